//! The rows of a graph in one byte to a half-edge, so that one vector holds a row.
//!
//! A vertex's *tag* is a one-byte hash of its index. Indices follow the Hilbert order, so vertices
//! that are near each other seldom share a tag. Tags answer two questions, both erring toward yes:
//!
//! - Which neighbours of `a` are neighbours of `b` too? A vertex's *signature* has a bit for the tag
//!   of each of its neighbours, and a byte shuffle looks up a whole row in it.
//! - Which certificates does the death of an edge undo? Each half-edge has the tags of its apexes.
//!
//! A dead half-edge loses its tag, and stays in the graph's row until the loop ends.

use bytemuck::{Pod, Zeroable};
use fearless_simd::{prelude::*, u8x16, u8x32, u32x8};

use crate::simd::set_bits;
use crate::solver::skeleton::certificate::Search;
use crate::solver::skeleton::graph::{
    EdgeId, LocalVertex, ROW_PADDING, ROW_STEP, Row, TagBytes, View,
};

/// The half-edges in a vector of tags.
pub(super) const CHUNK: usize = 32;
const _: () = assert!(CHUNK <= ROW_PADDING);
/// Stands for a dead half-edge, or for no certificate. No vertex has it.
const NO_TAG: u8 = u8::MAX;

#[inline(always)]
fn tag_of(vertex: LocalVertex) -> u8 {
    (vertex.0 % u32::from(NO_TAG)) as u8
}

/// The tags for `CHUNK` half-edges of a row.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(32))]
struct Chunk {
    targets: [u8; CHUNK],
    apexes: [[u8; CHUNK]; 2],
}

impl Chunk {
    /// A bit for each half-edge with an apex that has the tag.
    #[inline(always)]
    fn with_apex<S: Simd>(&self, simd: S, tag: u8) -> u32 {
        matches(simd, &self.apexes[0], tag) | matches(simd, &self.apexes[1], tag)
    }
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(64))]
struct Vertex {
    /// Tag `t` is bit `t / 32` of byte `t % 32`.
    signature: [u8; 32],
    first_chunk: Chunk,
}

impl Vertex {
    #[inline(always)]
    fn forget(&mut self, tag: u8) {
        self.signature[usize::from(tag % 32)] &= !(1u32 << (tag / 32)) as u8;
    }
}

/// The chunks after the first, for the few rows that have any.
struct LaterChunks {
    chunks: Vec<Chunk>,
    /// Where each vertex's start.
    starts: Vec<u32>,
}

impl LaterChunks {
    #[inline(always)]
    fn index(&self, vertex: LocalVertex, position: usize) -> usize {
        self.starts[vertex.index()] as usize + position / CHUNK - 1
    }
}

pub(super) struct Tags<'a> {
    vertices: &'a mut [Vertex],
    later: LaterChunks,
}

impl<'a> Tags<'a> {
    /// `bytes` has an item for each vertex, and may hold anything.
    pub fn new(bytes: &'a mut [TagBytes]) -> Self {
        let later = LaterChunks { chunks: Vec::new(), starts: vec![0; bytes.len()] };
        Self { vertices: bytemuck::cast_slice_mut(bytes), later }
    }

    /// Must come before any other use of the vertex.
    #[inline(always)]
    pub fn add_row<S: Simd>(&mut self, simd: S, graph: &View, vertex: LocalVertex) {
        let (half_edges, tagged) =
            (graph.rows[vertex.index()].half_edges(), &mut self.vertices[vertex.index()]);
        if half_edges.len() > CHUNK {
            self.later.starts[vertex.index()] = self.later.chunks.len() as u32;
        }
        let (powers, mut signature) = (powers_of_two(simd), [0; 32]);
        for first in half_edges.clone().step_by(CHUNK) {
            let len = CHUNK.min(half_edges.end - first);
            let is_in_row = u8x32::from_fn(simd, |lane| lane as u8).simd_lt(len as u8);
            let tags = tags_of(simd, bytemuck::cast_slice(&graph.targets[first..first + CHUNK]));
            let tags = is_in_row.select(tags, u8x32::splat(simd, NO_TAG));
            let bits = powers.swizzle_dyn_within_blocks(tags >> 5).to_array();
            let bytes = (tags & 31).to_array();
            // Whole steps have fewer branches. The lanes past the row set the bit of `NO_TAG`.
            let steps = bytes.as_chunks::<ROW_STEP>().0.iter().zip(bits.as_chunks::<ROW_STEP>().0);
            for (bytes, bits) in steps.take(len.div_ceil(ROW_STEP)) {
                bytes
                    .iter()
                    .zip(bits)
                    .for_each(|(&byte, bit)| signature[usize::from(byte % 32)] |= bit);
            }
            let chunk = Chunk { targets: tags.to_array(), apexes: [[NO_TAG; CHUNK]; 2] };
            if first == half_edges.start {
                tagged.first_chunk = chunk;
            } else {
                self.later.chunks.push(chunk);
            }
        }
        tagged.signature = signature;
        tagged.forget(NO_TAG);
    }

    #[inline(always)]
    pub fn of<'b, S: Simd>(&'b mut self, simd: S, graph: &'b View) -> TaggedRows<'b, S> {
        let (vertices, later) = (&mut self.vertices[..graph.rows.len()], &mut self.later);
        let View { rows, targets, edge_ids, .. } = graph;
        TaggedRows { simd, vertices, later, rows, targets, edge_ids }
    }
}

/// The tags and the rows as plain slices, which a loop can keep in registers.
///
/// Nearly always a row is one chunk in which the tag at hand occurs once. All else is left to cold
/// functions, which take a copy so that the original's address is never needed.
pub(super) struct TaggedRows<'a, S: Simd> {
    simd: S,
    vertices: &'a mut [Vertex],
    later: &'a mut LaterChunks,
    pub rows: &'a [Row],
    targets: &'a [LocalVertex],
    edge_ids: &'a [EdgeId],
}

impl<S: Simd> TaggedRows<'_, S> {
    #[inline(always)]
    fn copy(&mut self) -> TaggedRows<'_, S> {
        TaggedRows { vertices: self.vertices, later: self.later, ..*self }
    }

    /// The chunk with this position of a row.
    #[inline(always)]
    fn chunk(&mut self, vertex: LocalVertex, position: usize) -> &mut Chunk {
        if position < CHUNK {
            return &mut self.vertices[vertex.index()].first_chunk;
        }
        let index = self.later.index(vertex, position);
        &mut self.later.chunks[index]
    }

    /// A bit for each half-edge of `a`, in the chunk at `first`, whose target may be a neighbour of `b`.
    #[inline(always)]
    pub fn shared(&mut self, [a, b]: [LocalVertex; 2], first: usize) -> u32 {
        let simd = self.simd;
        let signature = u8x32::load_array_ref(simd, &self.vertices[b.index()].signature);
        let tags = u8x32::load_array_ref(simd, &self.chunk(a, first).targets);
        let bits = powers_of_two(simd).swizzle_dyn_within_blocks(tags >> 5);
        (signature.swizzle_dyn(tags & 31) & bits).simd_eq(bits).to_bitmask() as u32
    }

    /// Appends the common neighbours of `a` and `b`, with a few more of `a` unless `is_exact`.
    #[inline(always)]
    pub fn list_shared(
        &mut self,
        [a, b]: [LocalVertex; 2],
        is_exact: bool,
        list: &mut Vec<LocalVertex>,
    ) {
        let neighbours = &self.targets[self.rows[a.index()].half_edges()];
        for first in (0..neighbours.len()).step_by(CHUNK) {
            for lane in set_bits(self.shared([a, b], first).into()) {
                let neighbour = neighbours[first + lane];
                if !is_exact || self.has_edge(b, neighbour) {
                    list.push(neighbour);
                }
            }
        }
    }

    /// The exact test for a live edge.
    #[inline(always)]
    pub fn has_edge(&mut self, from: LocalVertex, to: LocalVertex) -> bool {
        let first = self.rows[from.index()].start as usize;
        let alike =
            matches(self.simd, &self.vertices[from.index()].first_chunk.targets, tag_of(to));
        (alike != 0 && self.targets[first + alike.trailing_zeros() as usize] == to)
            || self.copy().find(from, to).is_some()
    }

    /// The position of a live half-edge, if its tag alone tells it.
    #[inline(always)]
    fn plain_position(&self, from: LocalVertex, to: LocalVertex) -> Option<usize> {
        let is_short = self.rows[from.index()].len as usize <= CHUNK;
        let alike =
            matches(self.simd, &self.vertices[from.index()].first_chunk.targets, tag_of(to));
        (is_short && alike.is_power_of_two()).then(|| alike.trailing_zeros() as usize)
    }

    #[cold]
    fn find(mut self, from: LocalVertex, to: LocalVertex) -> Option<usize> {
        let (simd, neighbours) = (self.simd, &self.targets[self.rows[from.index()].half_edges()]);
        simd.vectorize(
            #[inline(always)]
            || {
                for first in (0..neighbours.len()).step_by(CHUNK) {
                    let alike = matches(simd, &self.chunk(from, first).targets, tag_of(to));
                    for position in set_bits(alike.into()).map(|lane| first + lane) {
                        if neighbours[position] == to {
                            return Some(position);
                        }
                    }
                }
                None
            },
        )
    }

    /// Records the tags of an edge's apexes at one of its ends.
    #[inline(always)]
    fn set_apexes(&mut self, from: LocalVertex, to: LocalVertex, [left, right]: [u8; 2]) {
        let position = match self.plain_position(from, to) {
            Some(position) => position,
            None => self.copy().find(from, to).expect("a live edge is in its rows"),
        };
        let apexes = &mut self.chunk(from, position).apexes;
        (apexes[0][position % CHUNK], apexes[1][position % CHUNK]) = (left, right);
    }

    #[inline(always)]
    pub fn certify(&mut self, [a, b]: [LocalVertex; 2], [c, d]: [LocalVertex; 2]) {
        self.set_apexes(a, b, [tag_of(c), tag_of(d)]);
        self.set_apexes(b, a, [tag_of(c), tag_of(d)]);
    }

    /// Removes an edge that has no certificate. The edges whose certificates may have needed it
    /// lose them, and are added to `undone`.
    #[inline(always)]
    pub fn remove(&mut self, [a, b]: [LocalVertex; 2], undone: &mut Vec<Search>) {
        self.remove_half(a, b, undone);
        self.remove_half(b, a, undone);
    }

    #[inline(always)]
    fn remove_half(&mut self, from: LocalVertex, to: LocalVertex, undone: &mut Vec<Search>) {
        let (simd, tag) = (self.simd, tag_of(to));
        let Some(position) = self.plain_position(from, to) else {
            return self.copy().remove_any_half(from, to, undone);
        };
        let vertex = &mut self.vertices[from.index()];
        let lanes = vertex.first_chunk.with_apex(simd, tag);
        vertex.first_chunk.targets[position % CHUNK] = NO_TAG;
        vertex.forget(tag);
        if lanes != 0 {
            self.copy().undo(from, 0, lanes, undone);
        }
    }

    #[cold]
    fn remove_any_half(mut self, from: LocalVertex, to: LocalVertex, undone: &mut Vec<Search>) {
        let (simd, tag) = (self.simd, tag_of(to));
        let position = self.copy().find(from, to).expect("a live edge is in its rows");
        simd.vectorize(
            #[inline(always)]
            || {
                let mut alike = 0;
                for first in (0..self.rows[from.index()].len as usize).step_by(CHUNK) {
                    let chunk = self.chunk(from, first);
                    alike += matches(simd, &chunk.targets, tag).count_ones();
                    let lanes = chunk.with_apex(simd, tag);
                    if lanes != 0 {
                        self.copy().undo(from, first, lanes, undone);
                    }
                }
                self.chunk(from, position).targets[position % CHUNK] = NO_TAG;
                // The bit stays for as long as any neighbour has the tag.
                if alike == 1 {
                    self.vertices[from.index()].forget(tag);
                }
            },
        );
    }

    /// Takes the certificates from these `lanes` of the chunk at `first`, at both ends.
    #[cold]
    fn undo(mut self, from: LocalVertex, first: usize, lanes: u32, undone: &mut Vec<Search>) {
        self.simd.vectorize(
            #[inline(always)]
            || {
                for lane in set_bits(lanes.into()) {
                    let apexes = &mut self.chunk(from, first).apexes;
                    (apexes[0][lane], apexes[1][lane]) = (NO_TAG, NO_TAG);
                    let half_edge = self.rows[from.index()].start as usize + first + lane;
                    let (to, edge) = (self.targets[half_edge], self.edge_ids[half_edge]);
                    self.set_apexes(to, from, [NO_TAG; 2]);
                    undone.push(Search { edge, ends: [from, to] });
                }
            },
        );
    }
}

#[inline(always)]
fn powers_of_two<S: Simd>(simd: S) -> u8x32<S> {
    u8x32::block_splat(u8x16::from_fn(simd, |power| 1 << (power % 8)))
}

#[inline(always)]
fn matches<S: Simd>(simd: S, tags: &[u8; CHUNK], tag: u8) -> u32 {
    u8x32::load_array_ref(simd, tags).simd_eq(tag).to_bitmask() as u32
}

/// `tag_of` for a chunk of vertices. Modulo 255, a number is the sum of its bytes.
#[inline(always)]
fn tags_of<S: Simd>(simd: S, vertices: &[u32]) -> u8x32<S> {
    let mut sums = [u32x8::splat(simd, 0); 4];
    for (sum, vertices) in sums.iter_mut().zip(vertices.as_chunks().0) {
        let vertices = u32x8::load_array_ref(simd, vertices);
        let halves = (vertices & 0x00FF_00FF) + ((vertices >> 8) & 0x00FF_00FF);
        *sum = (halves + (halves << 16)) >> 16;
    }
    let mut halves = [sums[0].saturating_narrow(sums[1]), sums[2].saturating_narrow(sums[3])];
    for sums in &mut halves {
        // A sum is at most 1020, so this leaves at most 257.
        let folded = (*sums & 0xFF) + (*sums >> 8);
        *sums = folded.min(folded - 255);
    }
    halves[0].saturating_narrow(halves[1])
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::SplitMix64;
    use crate::simd::{dispatch, level};

    #[test]
    fn a_vector_of_tags_equals_the_tags_one_by_one() {
        let mut random = SplitMix64(1);
        let mut vertices: Vec<u32> = (0..1 << 12).chain(u32::MAX - 1023..=u32::MAX).collect();
        vertices.extend((0..1 << 14).map(|_| random.below(1 << 32) as u32));
        for chunk in vertices.as_chunks::<CHUNK>().0 {
            let tags = dispatch!(level(), simd => tags_of(simd, chunk).to_array());
            assert_eq!(tags, chunk.map(|vertex| tag_of(LocalVertex(vertex))));
        }
    }
}
