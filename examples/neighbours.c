#include <knn.h>
#include <stdio.h>

int main(void) {
    const char *names[] = {"archer", "knight", "wolf", "dragon"};
    const float x[] = {0, 3, 9, 500}, y[] = {0, 4, 4, 500};

    // Each object asks for its 2 nearest within a range of 8.
    knn_tick tick = {.struct_size = sizeof tick, .k = 2, .max_distance = 8};
    tick.objects = (knn_points){.x = x, .y = y, .count = 4};
    knn_results results = {.struct_size = sizeof results};
    knn_handle knn;
    if (knn_create(NULL, &knn) != KNN_OK || knn_submit_tick(knn, &tick, NULL) != KNN_OK ||
        knn_fetch_results(knn, KNN_WAIT_FOREVER, &results) != KNN_OK) {
        fprintf(stderr, "%s\n", knn_last_error());
        return 1;
    }
    for (uint32_t q = 0; q < results.query_count; q++) {
        const uint32_t *row = results.ids + (size_t)q * results.k; // Object q's neighbours, nearest first.
        printf("%s at (%g, %g) sees %u:", names[q], x[q], y[q], results.counts[q]);
        for (uint32_t i = 0; i < results.counts[q]; i++) printf(" %s", names[row[i]]);
        printf("\n");
    }
    knn_destroy(knn);
}
