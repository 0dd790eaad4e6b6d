//! A map of a `.mwt` file of any size, served to a browser.
//!
//! The map is a pyramid of square pictures, the *tiles* of a [`grid`].
//!
//! - **Reading.** [`chunks`] finds and caches the chunks under a box, each [`decoded`] and with its
//!   [`footprint`].
//! - **Drawing.** [`drawing`] rasterises chunks with the parts of `render`, on the one scale of
//!   [`shading`], into a [`relief`], which becomes a PNG. A tile with too many vertices to draw on
//!   demand belongs to the [`overview`], which is built in the background and kept in a
//!   [`tile_store`].
//! - **Asking.** [`edges`] answers what lies under the cursor, and what a flip would change. The
//!   page keeps the flips, so no request changes the mesh.
//! - **Serving.** [`server`] speaks HTTP and checks the token, and [`connections`] limits its
//!   clients. [`route`] reads a request's path, and [`Viewer`] answers it when its turn comes
//!   ([`turns`]). [`page`] embeds the browser's side, and [`description`] tells it about the mesh.

mod chunks;
mod connections;
mod decoded;
mod description;
mod drawing;
mod edges;
mod footprint;
mod grid;
mod overview;
mod page;
mod relief;
mod route;
mod server;
mod shading;
#[cfg(test)]
mod tests;
mod tile_store;
mod turns;

use std::num::NonZeroUsize;
use std::path::Path;
use std::sync::Arc;

use serde_json::{Value, json};

use super::resources::{Resources, scratch_beside};
use crate::collections::lock::lock;
use crate::error::{Error, Result};
use crate::formats::meshes::MeshFile;
use chunks::Chunks;
use drawing::TileMaker;
use grid::{Grid, Tile};
use overview::Overview;
use relief::Style;
use route::Route;
pub(crate) use server::Server;
use server::{Response, Status};
use shading::Shading;
use tile_store::TileStore;
use turns::Turns;

/// A browser asks for few tiles at once, and a login node's other cores belong to other people.
const DEFAULT_THREADS: usize = 4;
/// More cached chunks than this hardly speed up a view, however large the budget is.
const MAX_CACHE_BYTES: u64 = 384 << 20;
/// The overview of about a hundred million vertices. The rest goes to a scratch file.
const MAX_OVERVIEW_BYTES: u64 = 128 << 20;
/// A chunk's entries in the file's index, in [`Chunks`] and in the plan of the overview.
const BYTES_PER_CHUNK: u64 = 210;
/// An unproven region in the header, and as text.
const BYTES_PER_REGION: u64 = 200;

/// Tells whether the browser has stopped waiting for an answer.
type IsDropped<'a> = dyn Fn() -> bool + 'a;

/// An open mesh, ready to answer the page's requests from any number of threads.
pub(crate) struct Viewer {
    maker: TileMaker,
    overview: Overview,
    turns: Turns,
    threads: usize,
    /// The answer to [`Route::Regions`], which may take megabytes.
    regions: Arc<[u8]>,
}

impl Viewer {
    /// Reads the index and a few chunks, whatever the size of the mesh.
    pub fn open(path: &Path, Resources { memory, threads }: Resources) -> Result<Self> {
        if !path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("mwt")) {
            let cause = "a mesh to view must be a .mwt file, since no other format has an index";
            return Err(Error::input(path, cause));
        }
        let scratch = scratch_beside(path);
        let mesh = MeshFile::open(path, &scratch)?;
        let fixed = BYTES_PER_CHUNK * mesh.vertex_batches() as u64
            + BYTES_PER_REGION * mesh.header().unproven_regions.len() as u64;
        // Each thread that answers requests has a twin that builds the overview. Neither keeps the
        // tables per triangle that `bytes_per_batch` allows for.
        let per_thread = mesh.bytes_per_batch() * 5 / 4;
        let cores = std::thread::available_parallelism().map_or(1, NonZeroUsize::get);
        let threads = threads.or(Some(cores.min(DEFAULT_THREADS)));
        Resources { memory, threads }.run("viewing this mesh", fixed, per_thread, |spare| {
            let extent = mesh.extent()?;
            let grid = Grid::over(extent, mesh.header().frame)
                .ok_or_else(|| Error::input(path, "there is no area to draw"))?;
            let regions = description::regions(mesh.header());
            let chunks = Chunks::new(mesh, (spare / 3 * 2).min(MAX_CACHE_BYTES) as usize);
            let shading = Shading::sample(&chunks, &grid, extent);
            let store = TileStore::new((spare / 4).min(MAX_OVERVIEW_BYTES), scratch);
            let overview = Overview::plan(&chunks, &grid, overview::MAX_VERTICES_ON_DEMAND, store);
            let (maker, threads) =
                (TileMaker { chunks, grid, shading }, rayon::current_num_threads());
            Ok(Self { maker, overview, turns: Turns::new(threads), threads, regions })
        })
    }

    /// Starts the threads that build the overview and serve the page. They end with the process.
    pub fn start(self, server: Server) -> Result<()> {
        let viewer = Arc::new(self);
        for _ in 0..viewer.threads {
            let viewer = Arc::clone(&viewer);
            spawn(move || {
                // Only on Linux does this concern the one thread. A refusal does no harm.
                #[cfg(target_os = "linux")]
                let _ = rustix::process::nice(5);
                viewer.overview.build(&viewer.maker, || viewer.turns.wait_until_idle());
            })?;
        }
        spawn(move || server.serve(&|path, is_dropped| viewer.respond(path, is_dropped)))
    }

    /// `path` is what follows the token.
    fn respond(&self, path: &str, is_dropped: &IsDropped) -> Response {
        let answer = |route| {
            self.answer(route, is_dropped).unwrap_or_else(|error| match error {
                Error::Usage(cause) => Response::refusal(Status::BadRequest, &cause),
                _ => Response::refusal(Status::Failed, &error.to_string()),
            })
        };
        match Route::parse(path) {
            Ok(route) => answer(route),
            Err(status) => Response::refusal(status, "no such address"),
        }
    }

    fn answer(&self, route: Route, is_dropped: &IsDropped) -> Result<Response> {
        let chunks = &self.maker.chunks;
        let in_turn = |ask: &dyn Fn() -> Result<Value>| {
            let _turn = self.turns.take(is_dropped)?;
            ask()
        };
        let value = match route {
            Route::File(file) => return Ok(Response::new(file.media_type, file.text.as_bytes())),
            Route::Regions => return Ok(Response::new(server::JSON, Arc::clone(&self.regions))),
            Route::Tile(tile, style) => return self.tile(tile, style, is_dropped),
            Route::Mesh => description::mesh(&self.maker),
            Route::Status => self.status(),
            Route::Triangle { near, reach } => in_turn(&|| edges::triangle(chunks, near, reach))?,
            Route::Edge(ends) => in_turn(&|| edges::edge(chunks, ends))?,
            Route::Flip { ends, apexes } => in_turn(&|| edges::flip(chunks, ends, apexes))?,
        };
        Ok(Response::new(server::JSON, value.to_string().into_bytes()))
    }

    fn tile(&self, tile: Tile, style: Style, is_dropped: &IsDropped) -> Result<Response> {
        if !self.maker.grid.holds(tile) {
            return Err(Error::Usage("the map has no such tile".into()));
        }
        let _turn = self.turns.take(is_dropped)?;
        let (relief, is_draft) = match self.overview.get(&self.maker, tile)? {
            Some(found) => found,
            None => (self.maker.draw(tile, grid::TILE_PIXELS, style, is_dropped)?, false),
        };
        Ok(Response { is_draft, ..Response::new("image/png", relief.to_png(style)?) })
    }

    fn status(&self) -> Value {
        let overview::Progress { built, planned, failure } = self.overview.progress();
        let (damaged_chunks, damage) = self.maker.chunks.damage();
        json!({
            "built": built,
            "planned": planned,
            "failure": failure,
            "damagedChunks": damaged_chunks,
            "damage": damage,
        })
    }
}

fn spawn(work: impl FnOnce() + Send + 'static) -> Result<()> {
    let started = std::thread::Builder::new().spawn(work);
    started.map(drop).map_err(|error| Error::Memory(format!("cannot start threads: {error}")))
}
