//! Closes the seams within one window, in a given amount of memory.

#[cfg(test)]
pub(super) mod tests;

use super::{Kernel, Outcome, merge_bytes};
use crate::error::Result;
use crate::geometry::{Point, Rect, VertexId};
use crate::solver::skeleton::{PointBlocks, Residual, Scope, Window};

/// A window that is too large is cut by at most twice this many of its vertices.
const SAMPLES: usize = 4096;

/// The residuals of ranges that together hold all ranks.
pub(crate) struct TileResiduals<'a> {
    /// The `diagonal_bounds` of each.
    pub bounds: &'a [Rect],
    pub read: &'a dyn Fn(usize) -> Result<Residual>,
}

/// What the residuals have in a window.
#[derive(Default)]
struct Contents {
    /// Left empty once they are too large.
    parts: Vec<Residual>,
    bytes: usize,
    /// Evenly spaced in the order of ranks.
    samples: Vec<(VertexId, Point)>,
}

impl Kernel {
    /// Merges a window, or else parts of it that each take at most `max_bytes`. `keep` gets the
    /// outcome of each.
    pub fn merge_window(
        &mut self,
        store: &dyn PointBlocks,
        tiles: &TileResiduals,
        window: Window,
        max_bytes: usize,
        mut keep: impl FnMut(Outcome) -> Result<()>,
    ) -> Result<()> {
        let meeting = |window: &Window, among: &[usize]| -> Vec<usize> {
            among.iter().copied().filter(|&tile| window.meets(&tiles.bounds[tile])).collect()
        };
        let mut open = vec![(window, meeting(&window, &Vec::from_iter(0..tiles.bounds.len())))];
        while let Some((window, near)) = open.pop() {
            let Contents { parts, bytes, mut samples } = tiles.clip(window, &near, max_bytes)?;
            if !parts.is_empty() {
                let scope = Scope { ranks: 0..store.point_count(), window };
                keep(self.merge_within(store, scope, parts)?)?;
            } else if !samples.is_empty() {
                // A little more than is needed, so that few parts are too large again.
                let count = (bytes + bytes / 8).div_ceil(max_bytes);
                let smaller = window.split(&mut samples, count).into_iter().rev();
                open.extend(smaller.map(|window| (window, meeting(&window, &near))));
            }
        }
        Ok(())
    }
}

impl TileResiduals<'_> {
    fn clip(&self, window: Window, tiles: &[usize], max_bytes: usize) -> Result<Contents> {
        let mut contents = Contents::default();
        let (mut vertices, mut edges, mut own, mut stride) = (0, 0, 0, 1);
        for &tile in tiles {
            let part = (self.read)(tile)?.clipped(window);
            for vertex in part.own_vertices() {
                contents.samples.extend((own % stride == 0).then_some(vertex));
                own += 1;
                if contents.samples.len() == 2 * SAMPLES {
                    contents.samples = contents.samples.into_iter().step_by(2).collect();
                    stride *= 2;
                }
            }
            (vertices, edges) = (vertices + part.vertices.len(), edges + part.edges.len());
            contents.bytes = merge_bytes(vertices, edges);
            contents.parts.extend(Some(part).filter(|part| !part.vertices.is_empty()));
            // One vertex cannot be cut, and has fewer edges than its tile had.
            if contents.bytes > max_bytes && own > 1 {
                contents.parts.clear();
            }
        }
        Ok(contents)
    }
}
