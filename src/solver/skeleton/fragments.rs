//! Cuts what a window leaves into *fragments*, so that the root can read one void without the others.
//!
//! A fragment is a connected part of the window's residual: a stretch of shore, or what is left
//! where the window's border crosses a seam.

use bytemuck::{Pod, Zeroable};
use serde::{Deserialize, Serialize};

use super::graph::{LocalVertex, Status};
use super::residual::{Residual, ResidualEdge, ResidualVertex};
use super::window::Window;
use crate::collections::union_find::UnionFind;
use crate::geometry::Rect;

/// What the root keeps of a fragment that it has not read.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Fragment {
    /// Of all its vertices, the foreign ones too.
    pub(super) bounds: Rect,
    pub(super) vertices: u32,
    pub(super) edges: u32,
}

impl Fragment {
    pub(super) fn of(residual: &Residual) -> Self {
        Self {
            bounds: Rect::around(residual.vertices.iter().map(|vertex| vertex.point)),
            vertices: residual.vertices.len() as u32,
            edges: residual.edges.len() as u32,
        }
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct WindowSummary {
    pub window: Window,
    pub fragments: Vec<Fragment>,
}

/// A vertex that the fragments of several windows may name, and this window's fragment that does.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Link {
    pub(super) vertex: ResidualVertex,
    pub(super) fragment: u64,
}

/// All that is left of one window.
pub(crate) struct Fragments {
    pub summary: WindowSummary,
    /// One for each fragment of the summary.
    pub residuals: Vec<Residual>,
    /// In rank order: the ends of cut edges, and the deferred vertices, which do not know theirs.
    pub links: Vec<Link>,
}

impl Fragments {
    pub fn of(whole: &Residual) -> Self {
        let (components, status) = (components(whole), whole.statuses());
        let mut is_link: Vec<_> = status.iter().map(|&status| status != Status::Complete).collect();
        let mut residuals = Vec::new();
        let mut of_component = vec![None; status.len()];
        // Each vertex's fragment, and its index there.
        let mut places = Vec::with_capacity(status.len());
        for (index, &vertex) in (0..).zip(&whole.vertices) {
            let fragment =
                *of_component[components.find(index) as usize].get_or_insert_with(|| {
                    residuals.push(Residual { scope: whole.scope.clone(), ..Residual::default() });
                    residuals.len() - 1
                });
            places.push((fragment, LocalVertex(residuals[fragment].vertices.len() as u32)));
            residuals[fragment].vertices.push(vertex);
        }
        for &ResidualEdge { ends, state } in &whole.edges {
            let [a, b] = ends.map(LocalVertex::index);
            residuals[places[a].0]
                .edges
                .push(ResidualEdge { ends: [places[a].1, places[b].1], state });
            if status[a] == Status::Foreign || status[b] == Status::Foreign {
                (is_link[a], is_link[b]) = (true, true);
            }
        }
        let link =
            |index: usize| Link { vertex: whole.vertices[index], fragment: places[index].0 as u64 };
        let fragments = residuals.iter().map(Fragment::of).collect();
        Self {
            summary: WindowSummary { window: whole.scope.window, fragments },
            residuals,
            links: (0..status.len()).filter(|&index| is_link[index]).map(link).collect(),
        }
    }
}

/// A deferred vertex without any edge goes with a neighbour on the Hilbert curve, which is nearly
/// always on the same void. Otherwise each would be a fragment. A wrong guess only makes one larger.
fn components(Residual { vertices, edges, .. }: &Residual) -> UnionFind {
    let (mut components, mut is_loose) =
        (UnionFind::new(vertices.len()), vec![true; vertices.len()]);
    for edge in edges {
        components.union(edge.ends[0].0, edge.ends[1].0);
        edge.ends.iter().for_each(|end| is_loose[end.index()] = false);
    }
    for (first, pair) in vertices.windows(2).enumerate() {
        if pair[0].id() + 1 == pair[1].id() && (is_loose[first] || is_loose[first + 1]) {
            components.union(first as u32, first as u32 + 1);
            is_loose[first + 1] = false;
        }
    }
    components
}
