//! A game server's tick: its removals, its updates, its players' queries, a submit and a fetch.

use std::time::{Duration, Instant};

use knn::{Changes, Engine, Error, Points, Queries, Results, Tick, Updates};
use knn_workloads::server::{Batch, Scene};

/// Row `p` of the results is player `p`'s. The time is that of the library's calls alone.
pub fn serve(engine: &Engine, scene: &Scene, batch: &Batch) -> Result<(Results, Duration), Error> {
    let each = |indices: &[u32], of: fn(&Scene, u32) -> u32| Vec::from_iter(indices.iter().map(|&at| of(scene, at)));
    let (despawned, ids) = (each(&batch.despawned, Scene::id), each(&batch.moved, Scene::id));
    // Layers and spaces never change, so only the tick that adds the objects gives them.
    let filters = (scene.has_filters && ids.len() == scene.objects)
        .then(|| (each(&batch.moved, Scene::layers), each(&batch.moved, Scene::space)));
    let positions = match scene.dimensions {
        2 => Points::interleaved(batch.positions.as_chunks::<2>().0),
        _ => Points::interleaved(batch.positions.as_chunks::<3>().0),
    };
    let updates = Updates::new(&ids, positions);
    let updates = filters.as_ref().map_or(updates, |(layers, spaces)| updates.layers(layers).spaces(spaces));
    let tick = Tick::stored(scene.k).issued_only().max_distance(scene.range).mask(scene.mask());

    let start = Instant::now();
    if !despawned.is_empty() {
        engine.remove(&despawned)?;
    }
    engine.update(&updates)?;
    engine.issue(&Queries::new(&ids[..scene.players]))?;
    engine.submit(&tick.changes(Changes { only: true, ..Changes::default() }))?;
    Ok((engine.fetch(None)?, start.elapsed()))
}
