//! A glTF primitive: the triangles of one chunk in one cell, with the vertices that they use.

use super::draft::Draft;
use super::placement::{Cell, Placement, cell_of, minus, translation};
use crate::formats::meshes::mesh::Extent;

const NO_INDEX: u32 = u32::MAX;

pub(super) struct Primitive {
    cell: Cell,
    positions: Vec<[f32; 3]>,
    /// Three for each triangle.
    indices: Vec<u32>,
    /// The most that rounding has moved a coordinate, in metres. Infinite if f32 cannot hold one.
    pub error: f64,
}

/// What the document says of a primitive. In the buffer, its indices follow its positions.
pub(super) struct Outline {
    pub cell: Cell,
    pub vertices: u64,
    pub indices: u64,
    /// Exactly that of the stored positions.
    pub extent: Extent,
}

/// A primitive for each cell in which `draft` has a triangle.
pub(super) fn split(mut draft: Draft, placement: &Placement) -> Vec<Primitive> {
    draft.positions.iter_mut().for_each(|position| *position = placement.in_model(*position));
    let cell = |triangle: [u32; 3]| match placement.has_cells {
        true => cell_of(triangle.map(|corner| draft.positions[corner as usize])),
        false => Cell::default(),
    };
    let mut placed: Vec<_> = draft.triangles.iter().map(|&each| (cell(each), each)).collect();
    placed.sort_by_key(|&(cell, _)| cell);

    let of_cell = |triangles: &[(Cell, [u32; 3])]| {
        let (cell, indices) = (triangles[0].0, Vec::with_capacity(3 * triangles.len()));
        let mut primitive = Primitive { cell, positions: Vec::new(), indices, error: 0.0 };
        let mut new_indices = vec![NO_INDEX; draft.positions.len()];
        for &corner in triangles.iter().flat_map(|(_, corners)| corners) {
            let index = &mut new_indices[corner as usize];
            if *index == NO_INDEX {
                *index = primitive.add_vertex(draft.positions[corner as usize], placement);
            }
            primitive.indices.push(*index);
        }
        primitive
    };
    placed.chunk_by(|a, b| a.0 == b.0).map(of_cell).collect()
}

impl Primitive {
    /// Takes a position in the model, and returns its index.
    fn add_vertex(&mut self, position: [f64; 3], placement: &Placement) -> u32 {
        let stored = placement.in_cell(position, self.cell);
        for moved in minus(minus(position, translation(self.cell)), stored.map(f64::from)) {
            self.error = self.error.max(if moved.is_nan() { f64::INFINITY } else { moved.abs() });
        }
        self.positions.push(stored);
        self.positions.len() as u32 - 1
    }

    pub fn outline(&self) -> Outline {
        Outline {
            cell: self.cell,
            vertices: self.positions.len() as u64,
            indices: self.indices.len() as u64,
            extent: Extent::around(self.positions.iter().map(|position| position.map(f64::from))),
        }
    }

    pub fn to_bytes(&self) -> Vec<u8> {
        let outline = self.outline();
        let mut out = Vec::with_capacity(outline.bytes() as usize);
        out.extend(self.positions.as_flattened().iter().flat_map(|value| value.to_le_bytes()));
        if outline.has_short_indices() {
            out.extend(self.indices.iter().flat_map(|&index| (index as u16).to_le_bytes()));
        } else {
            out.extend(self.indices.iter().flat_map(|index| index.to_le_bytes()));
        }
        out.resize(outline.bytes() as usize, 0);
        out
    }
}

impl Outline {
    /// Whether an index takes 16 bits, and not 32. glTF forbids the greatest value of either.
    pub fn has_short_indices(&self) -> bool {
        self.vertices <= u16::MAX.into()
    }

    pub fn position_bytes(&self) -> u64 {
        12 * self.vertices
    }

    pub fn index_bytes(&self) -> u64 {
        self.indices * if self.has_short_indices() { 2 } else { 4 }
    }

    /// With the padding that aligns the next primitive's positions.
    pub fn bytes(&self) -> u64 {
        (self.position_bytes() + self.index_bytes()).next_multiple_of(4)
    }
}
