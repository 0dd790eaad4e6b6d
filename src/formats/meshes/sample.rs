//! A mesh for tests, made without the solver.

use std::path::Path;

use rustc_hash::FxHashSet;

use super::imposed::ImposedEdge;
use super::mesh::MeshHeader;
use super::writer::write_mesh;
use crate::error::Result;
use crate::formats::crs::Crs;
use crate::geometry::features::EdgeKinds;
use crate::geometry::frame::{Frame, Lattice};
use crate::random::SplitMix64;

#[derive(Clone)]
pub(crate) struct Sample {
    pub header: MeshHeader,
    pub vertices: Vec<[f64; 3]>,
    /// In a grid, cell by cell and row by row: the lower left triangle, then the upper right.
    pub triangles: Vec<[u64; 3]>,
    pub imposed_edges: Vec<ImposedEdge>,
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

        let header = MeshHeader {
            vertices: side * side,
            hull_vertices: 4 * (side - 1),
            optimal: true,
            frame: Frame::on(Lattice::decimal(-2)).unwrap(),
            ..MeshHeader::default()
        };
        let mut sample = Self { header, vertices, triangles, imposed_edges: Vec::new() };
        sample.weigh();
        sample
    }

    /// The grid with imposed edges, for a side of at least 6. Its first cell in the second row and
    /// the cell diagonally above that are left out, so that the border touches itself. The last
    /// cell but one of each higher row has its long diagonal, as a breakline.
    pub fn site(side: u64) -> Self {
        let mut sample = Self::grid(side);
        let first_triangle = |row: u64, column: u64| 2 * (row * (side - 1) + column) as usize;
        for row in 3..side - 1 {
            let ends = sample.flip(first_triangle(row, side - 3));
            sample.imposed_edges.push(ImposedEdge::new(ends, [true; 2], EdgeKinds::BREAKLINE));
        }
        for cell in [first_triangle(2, 1), first_triangle(1, 0)] {
            sample.triangles.drain(cell..cell + 2);
        }
        sample.impose_border();
        sample
    }

    /// Gives the other diagonal to the cell with this first triangle, and returns it.
    pub fn flip(&mut self, cell: usize) -> [u64; 2] {
        let ([a, b, c], [_, d, _]) = (self.triangles[cell], self.triangles[cell + 1]);
        self.triangles[cell..cell + 2].copy_from_slice(&[[a, b, d], [a, d, c]]);
        [a, d]
    }

    /// Records the edges with one triangle as the border, and makes the header true.
    pub fn impose_border(&mut self) {
        let sides = self.sides();
        let border = sides.iter().filter(|&&[from, to]| !sides.contains(&[to, from]));
        let border = border.map(|&ends| ImposedEdge::new(ends, [true, false], EdgeKinds::BOUNDARY));
        self.imposed_edges.retain(|edge| !edge.is_border);
        self.imposed_edges.extend(border);
        self.imposed_edges.sort_unstable_by_key(ImposedEdge::sorted_ends);
        self.header.constrained = true;
        self.header.imposed_edges = self.imposed_edges.len() as u64;
        self.header.hull_vertices =
            self.imposed_edges.iter().filter(|e| e.is_border).count() as u64;
        self.weigh();
    }

    fn sides(&self) -> FxHashSet<[u64; 2]> {
        self.triangles.iter().flat_map(|&[a, b, c]| [[a, b], [b, c], [c, a]]).collect()
    }

    /// Puts the triangles' count and weight into the header.
    fn weigh(&mut self) {
        let at = |id: u64| {
            let [x, y, _] = self.vertices[id as usize];
            self.header.frame.to_working(x, y)
        };
        let (sides, mut length) = (self.sides(), crate::geometry::ExactSum::default());
        let edges = sides.iter().filter(|&&[a, b]| a < b || !sides.contains(&[b, a]));
        edges.for_each(|&[a, b]| length.add(at(a).distance(at(b))));
        self.header.weight = length.value() / 100.0;
        self.header.lower_bound = self.header.weight;
        self.header.triangles = self.triangles.len() as u64;
    }

    /// Writes the mesh in the system `crs`, and returns the file's bytes and the warnings.
    pub fn written_as(&self, name: &str, crs: Option<Crs>) -> Result<(Vec<u8>, Vec<String>)> {
        let folder = tempfile::tempdir().unwrap();
        let (path, header) = (folder.path().join(name), MeshHeader { crs, ..self.header.clone() });
        let done =
            write_mesh(&path, &header, &self.vertices, &self.triangles, &self.imposed_edges)?;
        let warnings = done.warnings.into_iter().map(|warning| warning.text).collect();
        Ok((std::fs::read(&path).unwrap(), warnings))
    }

    pub fn write(&self, path: &Path) {
        write_mesh(path, &self.header, &self.vertices, &self.triangles, &self.imposed_edges)
            .unwrap();
    }
}

/// Panics unless there is one warning for each of `words`, in order, that holds them.
#[track_caller]
pub(crate) fn assert_warnings(warnings: &[String], words: &[&str]) {
    let all_match = warnings.iter().zip(words).all(|(warning, words)| warning.contains(words));
    assert!(warnings.len() == words.len() && all_match, "{warnings:?} are not about {words:?}");
}

/// A projected system without a code, in a unit of so many metres.
pub(crate) fn site_grid(name: &str, unit: f64) -> String {
    format!(
        r#"PROJCS["{name}",GEOGCS["g",DATUM["{name}",SPHEROID["GRS 1980",6378137,298.257222101]],PRIMEM["Greenwich",0],UNIT["degree",0.0174532925199433]],PROJECTION["Transverse_Mercator"],PARAMETER["central_meridian",3.5],UNIT["unit",{unit}]]"#
    )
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
