//! The tiles that hold too many vertices to be drawn on demand.
//!
//! The index tells which they are, so the pyramid is deep only where the ground is dense. Each is
//! made from its four quarters: a quarter of the overview is halved, and any other is drawn. So
//! every chunk is read about once. Until a tile is built, a *draft* stands in for it, and the tiles
//! that the user looks at are built first.

use std::sync::{Condvar, Mutex, PoisonError};
use std::time::{Duration, Instant};

use rustc_hash::FxHashMap;

use super::chunks::{Chunks, Entry};
use super::drawing::TileMaker;
use super::grid::{Grid, TILE_PIXELS, Tile};
use super::lock;
use super::relief::{Relief, Style};
use super::tile_store::{StoredTile, TileStore};
use crate::error::Result;
use crate::geometry::Rect;

/// About one and a half to a pixel. More would slow the views just below the overview, and fewer
/// would make the overview larger.
pub(super) const MAX_VERTICES_ON_DEMAND: f64 = 100_000.0;
/// A draft shows the built tiles down to this many levels below it.
const DRAFT_DEPTH: u32 = 2;
/// The page asks for its drafts again and again, so one that it has not for this long is out of
/// view.
const WANTED_TIME: Duration = Duration::from_secs(3);
const BARE_GROUND: Style = Style { edge_width: 0, shows_imposed: true };

pub(super) struct Overview {
    store: TileStore,
    state: Mutex<State>,
    /// Signalled when a tile is built, or the building fails.
    changed: Condvar,
}

#[derive(Default)]
struct State {
    tiles: FxHashMap<Tile, Stage>,
    built: usize,
    /// The drafts in view, and when each was last asked for. They are in the order of the page's
    /// first requests, which is from the middle outward.
    wanted: Vec<(Tile, Instant)>,
    failure: Option<String>,
}

enum Stage {
    Planned,
    Started,
    Built(StoredTile),
}

pub(super) struct Progress {
    pub built: usize,
    pub planned: usize,
    /// Why the building has stopped early.
    pub failure: Option<String>,
}

impl Overview {
    /// Plans the tiles with more than `max_vertices`, without reading a chunk.
    pub fn plan(chunks: &Chunks, grid: &Grid, max_vertices: f64, store: TileStore) -> Self {
        let mut state = State::default();
        let mut pending = vec![(Tile::ROOT, chunks.entries.iter().collect::<Vec<_>>())];
        while let Some((tile, mut entries)) = pending.pop() {
            let area = grid.area(tile);
            entries.retain(|entry| entry.extent.rect().intersects(&area));
            if entries.iter().map(|entry| vertices_in(area, entry)).sum::<f64>() > max_vertices {
                state.tiles.insert(tile, Stage::Planned);
                if tile.level < grid.max_level {
                    pending.extend(tile.children().map(|child| (child, entries.clone())));
                }
            }
        }
        Self { store, state: Mutex::new(state), changed: Condvar::new() }
    }

    pub fn progress(&self) -> Progress {
        let state = lock(&self.state);
        Progress { built: state.built, planned: state.tiles.len(), failure: state.failure.clone() }
    }

    /// A tile, and whether it is only a draft. `None` if it is not of the overview.
    pub fn get(&self, maker: &TileMaker, tile: Tile) -> Result<Option<(Relief, bool)>> {
        let mut state = lock(&self.state);
        match state.tiles.get(&tile) {
            None => Ok(None),
            Some(Stage::Built(stored)) => {
                let stored = stored.clone();
                drop(state);
                Ok(Some((self.store.get(&stored)?, false)))
            }
            Some(_) => {
                state.want(tile);
                drop(state);
                let mut draft = maker.sketch(tile);
                self.paste_built(maker, tile, tile, &mut draft)?;
                Ok(Some((draft, true)))
            }
        }
    }

    /// Builds tiles until none is left. Any number of threads may. `give_way` is called between
    /// small steps.
    pub fn build(&self, maker: &TileMaker, give_way: impl Fn()) {
        while let Some(tile) = self.start_next() {
            let stored = self.make(maker, tile, &give_way).and_then(|made| self.store.put(&made));
            let mut state = lock(&self.state);
            match stored {
                Ok(stored) => {
                    state.tiles.insert(tile, Stage::Built(stored));
                    state.built += 1;
                }
                Err(error) => state.failure = Some(error.to_string()),
            }
            self.changed.notify_all();
        }
    }

    /// Waits for a tile whose quarters are ready.
    fn start_next(&self) -> Option<Tile> {
        let mut state = lock(&self.state);
        while state.built < state.tiles.len() && state.failure.is_none() {
            let ready = (state.wanted.iter().map(|&(tile, _)| tile).chain([Tile::ROOT]))
                .find_map(|tile| state.first_ready_in(tile));
            if let Some(tile) = ready {
                state.tiles.insert(tile, Stage::Started);
                return Some(tile);
            }
            state = self.changed.wait(state).unwrap_or_else(PoisonError::into_inner);
        }
        None
    }

    fn make(&self, maker: &TileMaker, tile: Tile, give_way: impl Fn()) -> Result<Relief> {
        let mut relief = Relief::blank(TILE_PIXELS);
        for child in tile.children() {
            give_way();
            let quarter = match self.shrunk(maker, child, tile.level)? {
                Some(quarter) => quarter,
                None => maker.draw(child, TILE_PIXELS / 2, BARE_GROUND, &|| false)?,
            };
            relief.paste(&quarter, child.offset_in(tile));
        }
        Ok(relief)
    }

    /// Puts what is built below `tile` into the draft of `drafted`, which is it or an ancestor.
    fn paste_built(
        &self,
        maker: &TileMaker,
        tile: Tile,
        drafted: Tile,
        draft: &mut Relief,
    ) -> Result<()> {
        for child in tile.children() {
            if let Some(part) = self.shrunk(maker, child, drafted.level)? {
                draft.paste(&part, child.offset_in(drafted));
            } else if child.level < drafted.level + DRAFT_DEPTH {
                self.paste_built(maker, child, drafted, draft)?;
            }
        }
        Ok(())
    }

    /// A tile at the resolution of a coarser level, if it is built.
    fn shrunk(&self, maker: &TileMaker, tile: Tile, level: u32) -> Result<Option<Relief>> {
        let stored = match lock(&self.state).tiles.get(&tile) {
            Some(Stage::Built(stored)) => stored.clone(),
            _ => return Ok(None),
        };
        let halve = |relief: Relief, coarser: u32| {
            let [new, old] = [coarser, coarser + 1].map(|level| maker.shading.exaggeration(level));
            relief.halved(if old > 0.0 { new / old } else { 0.0 })
        };
        Ok(Some((level..tile.level).rev().fold(self.store.get(&stored)?, halve)))
    }
}

impl State {
    fn want(&mut self, tile: Tile) {
        self.wanted
            .retain(|(other, asked)| other.level == tile.level && asked.elapsed() < WANTED_TIME);
        match self.wanted.iter_mut().find(|(other, _)| *other == tile) {
            Some((_, asked)) => *asked = Instant::now(),
            None => self.wanted.push((tile, Instant::now())),
        }
    }

    /// The first tile at or below `tile` that can be started. Going depth first keeps the work in
    /// one place, where the chunks are cached.
    fn first_ready_in(&self, tile: Tile) -> Option<Tile> {
        let Some(Stage::Planned) = self.tiles.get(&tile) else { return None };
        let is_ready = |child: &Tile| matches!(self.tiles.get(child), None | Some(Stage::Built(_)));
        if tile.children().iter().all(is_ready) {
            return Some(tile);
        }
        tile.children().into_iter().find_map(|child| self.first_ready_in(child))
    }
}

/// How many vertices of a chunk that meets `area` lie in it, if they are spread evenly over their
/// box. The tiles of a level thus share out the mesh's vertices, however the boxes overlap.
fn vertices_in(area: Rect, entry: &Entry) -> f64 {
    let Rect { min, max } = entry.extent.rect();
    let share = |low: f64, high: f64, from: f64, to: f64| {
        if low < high { (high.min(to) - low.max(from)) / (high - low) } else { 1.0 }
    };
    entry.vertices as f64
        * share(min.x, max.x, area.min.x, area.max.x)
        * share(min.y, max.y, area.min.y, area.max.y)
}
