//! A mesh for tests, made without the solver.

use std::collections::BTreeSet;
use std::path::Path;

use super::mesh::MeshHeader;
use super::writer::write_mesh;
use crate::geometry::frame::{Frame, Lattice};
use crate::random::SplitMix64;

#[derive(Clone)]
pub(crate) struct Sample {
    pub header: MeshHeader,
    pub vertices: Vec<[f64; 3]>,
    /// Cell by cell and row by row: the lower left triangle, then the upper right.
    pub triangles: Vec<[u64; 3]>,
}

impl Sample {
    /// A sheared grid in centimetres, far from the origin. Its inner points are shaken, too little
    /// for a flip to pay, and its slanted borders are straight only on the lattice.
    pub fn grid(side: u64) -> Self {
        let mut random = SplitMix64(side);
        let vertex = |id: u64| {
            let (column, row) = (id % side, id / side);
            let is_inner = [column, row].iter().all(|index| (1..side - 1).contains(index));
            let mut shake = || if is_inner { random.below(9) } else { 4 };
            let (x, y) = (101 * column + 43 * row + shake(), 89 * row + shake());
            [65_000_000 + x, 680_000_000 + y, 12_000 + random.below(300)]
                .map(|cm| cm as f64 / 100.0)
        };
        let vertices: Vec<_> = (0..side * side).map(vertex).collect();
        let cells = (0..side * (side - 1)).filter(|id| id % side < side - 1);
        let halves = |id| [[id, id + 1, id + side], [id + 1, id + side + 1, id + side]];
        let triangles: Vec<_> = cells.flat_map(halves).collect();

        let frame = Frame::on(Lattice::decimal(-2)).unwrap();
        let at = |id: u64| frame.to_working(vertices[id as usize][0], vertices[id as usize][1]);
        let sides = triangles.iter().flat_map(|&[a, b, c]| [(a, b), (b, c), (c, a)]);
        let edges: BTreeSet<_> = sides.map(|(a, b)| (a.min(b), a.max(b))).collect();
        let mut length = crate::geometry::ExactSum::default();
        edges.into_iter().for_each(|(a, b)| length.add(at(a).distance(at(b))));
        let weight = length.value() / 100.0;
        let header = MeshHeader {
            vertices: side * side,
            triangles: triangles.len() as u64,
            hull_vertices: 4 * (side - 1),
            weight,
            lower_bound: weight,
            optimal: true,
            frame,
            ..MeshHeader::default()
        };
        Self { header, vertices, triangles }
    }

    pub fn write(&self, path: &Path) {
        write_mesh(path, &self.header, &self.vertices, &self.triangles).unwrap();
    }
}

/// A copy of `bytes` with a few changed, inserted or removed.
pub(crate) fn mutate(bytes: &[u8], random: &mut SplitMix64) -> Vec<u8> {
    const INSERTS: [&[u8]; 7] =
        [b"9999999999999999999", b"e999", b"-", b"\n", b" ", b"0", &[0xff; 9]];
    let mut bytes = bytes.to_vec();
    for _ in 0..=random.below(3) {
        let at = random.below(bytes.len() as u64) as usize;
        let end = bytes.len().min(at + 1 + random.below(8) as usize);
        match random.below(8) {
            0 => bytes.truncate(at),
            1 => drop(bytes.drain(at..end)),
            2 => drop(bytes.splice(at..at, INSERTS[random.below(7) as usize].iter().copied())),
            3 => bytes[at..end].fill([0, 0xff, b'9'][random.below(3) as usize]),
            _ => bytes[at..end].iter_mut().take(1).for_each(|byte| *byte ^= 1 << random.below(8)),
        }
    }
    bytes
}
