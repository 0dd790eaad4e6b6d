//! The choice of the tile size, which changes speed and memory but never the mesh.
//!
//! A tile is a range of vertices in Hilbert order. Its *seam* is the strip along its border that it
//! cannot decide alone, and leaves to the merges.

use serde::{Deserialize, Serialize};

use super::options::TILE_GRANULE;
use super::settings::Settings;
use super::task_graph::TaskGraph;
use crate::error::Result;
use crate::solver::kernel;

/// Larger tiles fall out of the cache, and smaller ones have more seam.
const BEST_TILE_POINTS: u64 = 1 << 16;
/// Tiles are not made smaller than this for the sake of more threads.
const MIN_SHARED_TILE_POINTS: u64 = 1 << 12;
/// Nor smaller than this to give each thread several.
const SMALL_TILE_POINTS: u64 = 12_000;
/// Tiles differ in cost, so the last ones should be a small part of a thread's work.
const TILES_PER_THREAD: u64 = 4;
/// Beyond this a tile's half-edges could outnumber their 32-bit ids.
const MAX_TILE_POINTS: u64 = 1 << 26;

/// What decides the tile size, once the number of vertices is known.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) enum Tiling {
    /// The caller has chosen the points in a tile.
    Given(u64),
    /// Tiles of at most `max_points`, in a number that keeps `threads` equally busy.
    Balanced { max_points: u64, threads: u64 },
}

impl Tiling {
    /// Unless a size is given, takes the largest tiles that every thread can hold at once.
    pub fn new(settings: &Settings) -> Result<Self> {
        if let Some(points) = settings.tile_points {
            return Ok(Self::Given(points.min(MAX_TILE_POINTS)));
        }
        let share = settings.budget()?.task_bytes() / settings.threads;
        let mut sizes = (1..=BEST_TILE_POINTS / 1024).rev().map(|size| size * 1024);
        let max_points = sizes.find(|&points| kernel::tile_bytes(points as usize) <= share);
        Ok(Self::Balanced {
            max_points: max_points.unwrap_or(1024),
            threads: settings.all_threads(),
        })
    }

    /// For the in-memory solver, which has no budget for tiles.
    pub fn balanced(threads: usize) -> Self {
        Self::Balanced { max_points: BEST_TILE_POINTS, threads: threads as u64 }
    }

    /// Whether a job that was planned with more memory can keep its tiles.
    pub fn fits(self, task_bytes: usize) -> bool {
        match self {
            Self::Given(_) => true,
            Self::Balanced { max_points, .. } => {
                kernel::tile_bytes(max_points as usize) <= task_bytes
            }
        }
    }

    /// The tiles and merges of this many vertices.
    pub fn task_graph(self, vertices: u64) -> TaskGraph {
        match self {
            Self::Given(points) => TaskGraph::new(vertices, points, points.min(BEST_TILE_POINTS)),
            Self::Balanced { max_points, threads } => {
                let worthwhile = (vertices / (SMALL_TILE_POINTS * threads)).min(TILES_PER_THREAD);
                let rounds = vertices.div_ceil(max_points * threads).max(worthwhile);
                let points = vertices.div_ceil(rounds * threads).max(MIN_SHARED_TILE_POINTS);
                let points = points.next_multiple_of(TILE_GRANULE).min(max_points);
                TaskGraph::new(vertices, points, max_points)
            }
        }
    }
}
