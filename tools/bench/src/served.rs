//! An engine that serves a game server's scene, timed and checked.

use anyhow::{Result, anyhow};
use knn::{Config, Engine, Results};
use knn_workloads::server::{Batch, Scene, Server};
use knn_workloads::visible::VisibleSet;

use crate::workload::SEED;

/// So many players are followed by brute force.
const CHECKED_PLAYERS: usize = 2;

pub struct Served {
    pub engine: Engine,
    server: Server,
    seen: [VisibleSet; CHECKED_PLAYERS],
    /// Of all ticks so far, those that kept the index.
    pub kept_ticks: usize,
}

pub struct ServedTick {
    pub batch: Batch,
    pub results: Results,
    pub ms: f64,
}

impl Served {
    pub fn new(config: &Config, scene: Scene) -> Result<Self> {
        let (engine, server) = (Engine::new(config)?, Server::new(scene, SEED));
        Ok(Self { engine, server, seen: Default::default(), kept_ticks: 0 })
    }

    pub fn tick(&mut self) -> Result<ServedTick> {
        let batch = self.server.next_batch();
        let (results, time) = knn_serving::serve(&self.engine, &self.server.scene, &batch)?;
        self.kept_ticks += usize::from(self.engine.stats().index_kept);
        Ok(ServedTick { batch, results, ms: time.as_secs_f64() * 1e3 })
    }

    /// Call it after every tick, or after none.
    pub fn check(&mut self, results: &Results) -> Result<()> {
        for (player, seen) in self.seen.iter_mut().enumerate().take(self.server.scene.players) {
            let expected = self.server.events(player as u32, seen);
            let compared = expected.compare(results.entered(player), results.left(player));
            compared.map_err(|fault| anyhow!("tick {}, player {player}: {fault}", results.tick()))?;
        }
        Ok(())
    }
}
