//! A chunk's triangles with their true coordinates, as they wait in a scratch file.

use std::io::{self, Read};

use bytemuck::{bytes_of, bytes_of_mut, cast_slice, cast_slice_mut};

use crate::formats::meshes::mesh::Chunk;

pub(super) struct Draft {
    pub positions: Vec<[f64; 3]>,
    /// Indices into `positions`.
    pub triangles: Vec<[u32; 3]>,
}

/// The two counts and then the two lists, in this machine's byte order.
pub(super) fn encode(chunk: &Chunk) -> Vec<u8> {
    let positions: Vec<_> = chunk.positions().collect();
    let triangles: Vec<_> = chunk.local_triangles().collect();
    let counts = [positions.len() as u64, triangles.len() as u64];
    [bytes_of(&counts), cast_slice(&positions), cast_slice(&triangles)].concat()
}

impl Draft {
    /// The inverse of [`encode`].
    pub fn read(source: &mut impl Read) -> io::Result<Self> {
        let mut counts = [0_u64; 2];
        source.read_exact(bytes_of_mut(&mut counts))?;
        let mut positions = vec![[0.0; 3]; counts[0] as usize];
        let mut triangles = vec![[0; 3]; counts[1] as usize];
        source.read_exact(cast_slice_mut(&mut positions))?;
        source.read_exact(cast_slice_mut(&mut triangles))?;
        Ok(Self { positions, triangles })
    }
}
