//! An input is one handle's life: its config and its calls, compared with the naive model's.

use knn::ffi::{KNN_ERROR_INTERNAL, KNN_MAX_K};
use knn_model::{Bytes, Call, Script, Sizes, Source, Tally, any_config, check, create};

pub fn run(input: &[u8], tally: &mut Tally) {
    let source = &mut Bytes::new(input);
    let config = any_config(source);
    let sizes = sizes(source);
    let Some(library) = create(&config, tally) else { return };
    let script = match source.one_in(4) {
        true => Script::history(source, Sizes { calls: 400, ids: 1_500, flood: 100, ..sizes }),
        false => Script::draw(source, sizes),
    };
    let script = Script { dimensions: config.dimensions, ..script };

    // This handle is destroyed with its ticks in flight.
    for call in script.calls.iter().take(8) {
        if let Call::Submit(tick) = call {
            let status = library.submit(tick).err().map(|refusal| refusal.status);
            assert_ne!(status, Some(KNN_ERROR_INTERNAL));
        }
    }
    drop(library);

    check(&config, &script, tally);
}

/// Brute force is quadratic, so large worlds are rare and brief.
fn sizes(source: &mut impl Source) -> Sizes {
    match source.below(256) {
        0..90 => Sizes { calls: 100, ids: 8, k: 6, flood: 30 },
        90..190 => Sizes { calls: 40, ids: 150, k: 70, flood: 500 },
        190..200 => Sizes { calls: 20, ids: 30, k: KNN_MAX_K, flood: 20_000 },
        200..245 => Sizes { calls: 12, ids: 1_000, k: 40, flood: 6_000 },
        245..251 => Sizes { calls: 6, ids: 1_300, k: KNN_MAX_K, flood: 100 },
        251..255 => Sizes { calls: 5, ids: 6_000, k: 200, flood: 100 },
        _ => Sizes { calls: 3, ids: 20_000, k: 64, flood: 100 },
    }
}
