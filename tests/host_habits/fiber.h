// Runs a function on a stack of 64 KB, as a fiber would.
#include <sys/mman.h>
#include <ucontext.h>

enum { STACK = 64 * 1024, GUARD = 1024 * 1024, PAINT = 0xA5 };

static inline int stack_used_by(void (*body)(void)) {
    static ucontext_t fiber, home;
    unsigned char *guard = mmap(NULL, GUARD + STACK, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    REQUIRE(guard != MAP_FAILED && mprotect(guard + GUARD, STACK, PROT_READ | PROT_WRITE) == 0);
    memset(guard + GUARD, PAINT, STACK);
    REQUIRE(getcontext(&fiber) == 0);
    fiber.uc_stack = (stack_t){.ss_sp = guard + GUARD, .ss_size = STACK};
    fiber.uc_link = &home;
    makecontext(&fiber, body, 0);
    REQUIRE(swapcontext(&home, &fiber) == 0);

    int untouched = 0;
    while (guard[GUARD + untouched] == PAINT) untouched++;
    printf("%d bytes of stack used\n", STACK - untouched);
    fflush(stdout);
    return STACK - untouched;
}
