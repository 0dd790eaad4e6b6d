//! The imposed edges that a file lists, and the sides of triangles that they are.
//!
//! An edge may be listed far from its triangles. So the list is first copied to an [`ImposedTable`]
//! on disk, in which each batch of triangles then looks up the edges between its corners.

use std::path::Path;

use bytemuck::{Pod, Zeroable};

use super::half_edge::{HalfEdge, Vertex};
use super::spool::{BLOCK_RECORDS, Spool};
use crate::error::Result;
use crate::formats::meshes::Chunk;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Record {
    /// As the file gives them.
    ends: [Vertex; 2],
    is_border: u64,
}

fn sorted_ids([from, to]: [Vertex; 2]) -> [u64; 2] {
    [from.id.min(to.id), from.id.max(to.id)]
}

/// The edges in the order of their lower ends, and then of their higher ones.
pub(super) struct ImposedTable {
    records: Spool<Record>,
    /// The lower end of each block's first edge.
    first_ids: Vec<u64>,
    last: Option<[u64; 2]>,
}

/// What the file says of a side of a triangle.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Listed {
    /// The area lies on both sides.
    Inner,
    /// The area lies only on the side of this triangle.
    Border,
    /// The area lies only on the other side.
    Outside,
}

pub(super) struct ImposedSide {
    pub half_edge: HalfEdge,
    /// The edge's place in the list.
    pub number: usize,
    pub listed: Listed,
}

/// The imposed sides of a batch's triangles, in the order of the list.
#[derive(Default)]
pub(super) struct ImposedSides(pub Vec<ImposedSide>);

impl ImposedSides {
    /// `None` unless its edge is imposed.
    pub fn listed(&self, half_edge: &HalfEdge) -> Option<Listed> {
        let key = |half_edge: &HalfEdge| sorted_ids([half_edge.from, half_edge.to]);
        let found = self.0.binary_search_by_key(&key(half_edge), |side| key(&side.half_edge));
        found.ok().map(|index| self.0[index].listed)
    }
}

/// A bit for each edge of the list: whether it has been seen in a triangle.
pub(super) struct Seen(Vec<u64>);

impl Seen {
    pub fn new(edges: usize) -> Self {
        Self(vec![0; edges.div_ceil(64)])
    }

    /// Returns whether it is seen for the first time.
    pub fn insert(&mut self, number: usize) -> bool {
        let (word, bit) = (&mut self.0[number / 64], 1 << (number % 64));
        std::mem::replace(word, *word | bit) & bit == 0
    }

    /// The least number that has not been seen. It may be past the list.
    fn first_missing(&self) -> usize {
        let full_words = self.0.iter().take_while(|&&word| word == u64::MAX).count();
        64 * full_words + self.0.get(full_words).map_or(0, |word| word.trailing_ones() as usize)
    }
}

impl ImposedTable {
    /// The memory that a table of so many edges takes, with its [`Seen`].
    pub fn bytes(edges: u64) -> u64 {
        edges / 8 + 16 * (edges / BLOCK_RECORDS as u64)
    }

    pub fn new(scratch: &Path) -> Self {
        Self { records: Spool::new(scratch), first_ids: Vec::new(), last: None }
    }

    pub fn len(&self) -> usize {
        self.records.len()
    }

    /// Adds the next edge. Returns false if it does not come after the last.
    pub fn push(&mut self, ends: [Vertex; 2], is_border: bool) -> Result<bool> {
        let ids = sorted_ids(ends);
        if self.last.replace(ids) >= Some(ids) {
            return Ok(false);
        }
        if self.len().is_multiple_of(BLOCK_RECORDS) {
            self.first_ids.push(ids[0]);
        }
        self.records.push(Record { ends, is_border: is_border.into() }).map(|()| true)
    }

    /// The ids of all ends, sorted.
    pub fn end_ids(&self) -> Result<Vec<u64>> {
        let mut ids = Vec::with_capacity(2 * self.len());
        for block in 0..self.records.block_count() {
            ids.extend(self.records.read_block(block)?.flat_map(|(_, edge)| sorted_ids(edge.ends)));
        }
        ids.sort_unstable();
        Ok(ids)
    }

    /// The ends of the first edge that is in no triangle.
    pub fn first_missing(&self, seen: &Seen) -> Result<Option<[Vertex; 2]>> {
        let missing = seen.first_missing();
        if missing >= self.len() {
            return Ok(None);
        }
        let mut block = self.records.read_block(missing / BLOCK_RECORDS)?;
        Ok(block.nth(missing % BLOCK_RECORDS).map(|(_, record)| record.ends))
    }

    /// The imposed sides of `triangles`, which index the batch's `corners`.
    pub fn sides_of(
        &self,
        batch: &Chunk,
        corners: &[Vertex],
        triangles: &[[u32; 3]],
    ) -> Result<ImposedSides> {
        let edges = self.between_corners(batch)?;
        let mut is_end = vec![false; corners.len()];
        let ends = edges.iter().flat_map(|(_, record)| record.ends);
        ends.filter_map(|end| batch.local_index(end.id)).for_each(|index| is_end[index] = true);

        let mut sides = Vec::new();
        for side in triangles.iter().flat_map(|&[a, b, c]| [[a, b, c], [b, c, a], [c, a, b]]) {
            if !(is_end[side[0] as usize] && is_end[side[1] as usize]) {
                continue;
            }
            let [from, to, apex] = side.map(|index| corners[index as usize]);
            let ids = sorted_ids([from, to]);
            if let Ok(index) = edges.binary_search_by_key(&ids, |(_, edge)| sorted_ids(edge.ends)) {
                let (number, record) = edges[index];
                let listed = match record.is_border {
                    0 => Listed::Inner,
                    _ if record.ends[0].id == from.id => Listed::Border,
                    _ => Listed::Outside,
                };
                let half_edge = HalfEdge { from, to, apex: apex.at };
                sides.push(ImposedSide { half_edge, number, listed });
            }
        }
        sides.sort_by_key(|side| side.number);
        Ok(ImposedSides(sides))
    }

    /// The edges of which the batch holds both ends, in order and with their numbers.
    fn between_corners(&self, batch: &Chunk) -> Result<Vec<(usize, Record)>> {
        let blocks_of = |ids: std::ops::Range<u64>| {
            let [start, end] =
                [ids.start, ids.end].map(|id| self.first_ids.partition_point(|&first| first < id));
            start.saturating_sub(1)..end
        };
        let foreign = batch.foreign.iter().map(|&(id, _)| id..id + 1);
        let mut blocks: Vec<_> = foreign.chain([batch.ids()]).flat_map(blocks_of).collect();
        blocks.sort_unstable();
        blocks.dedup();
        let is_held = |end: &Vertex| batch.local_index(end.id).is_some();
        let mut edges = Vec::new();
        for block in blocks {
            let records = self.records.read_block(block)?;
            edges.extend(records.filter(|(_, record)| record.ends.iter().all(is_held)));
        }
        Ok(edges)
    }
}
