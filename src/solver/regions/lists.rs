//! Small containers over vertex numbers.

use super::mesh::NONE;
use crate::collections::csr::Csr;
use crate::solver::region::Region;

/// What a region says about its edges, by vertex.
pub(super) struct Listed<'a> {
    region: &'a Region,
    targets: Csr<u32>,
}

impl<'a> Listed<'a> {
    pub fn new(region: &'a Region) -> Self {
        let pairs = region.candidates.iter().flat_map(|&[a, b]| [(a, b), (b, a)]);
        Self { region, targets: Csr::sorted(region.points.len(), pairs) }
    }

    /// Whether the region leaves open that `ab`, which is no wall, is in the optimum.
    #[inline]
    pub fn allows(&self, a: u32, b: u32) -> bool {
        let is_complete = |vertex: u32| self.region.complete[vertex as usize];
        !(is_complete(a) || is_complete(b)) || self.targets.position(a, b).is_some()
    }

    /// No edge that is allowed at `vertex` has a larger square.
    pub fn reach_squared(&self, vertex: u32) -> f64 {
        let at = |vertex: u32| self.region.points[vertex as usize];
        if self.region.complete[vertex as usize] {
            self.targets
                .of(vertex)
                .iter()
                .map(|&to| at(vertex).distance_squared(at(to)))
                .fold(0.0, f64::max)
        } else {
            f64::INFINITY
        }
    }
}

const TILE_ROWS: usize = 32;
const TILE_COLUMNS: usize = 512;
type Tile = [[u64; TILE_COLUMNS / 64]; TILE_ROWS];

/// A bit matrix that stores only the tiles in use. Vertices are in Hilbert order, so a strip needs
/// few tiles, and a lake fills its tiles well.
pub(super) struct BitMatrix {
    tiles_per_row: usize,
    /// Tile 0 stays empty and stands for all that are not in use.
    directory: Vec<u32>,
    tiles: Vec<Tile>,
}

impl BitMatrix {
    /// Holds the `[row, column]` pairs of `bits`, unless that takes more than `most_bytes`.
    pub fn new(
        [rows, columns]: [usize; 2],
        bits: impl Iterator<Item = [u32; 2]> + Clone,
        most_bytes: usize,
    ) -> Option<Self> {
        let tiles_per_row = columns.div_ceil(TILE_COLUMNS);
        let entries = rows.div_ceil(TILE_ROWS) * tiles_per_row;
        let most_tiles = most_bytes.checked_sub(entries * size_of::<u32>())? / size_of::<Tile>();
        let mut matrix = Self { tiles_per_row, directory: vec![0; entries], tiles: Vec::new() };
        let mut count = 1;
        bits.clone().for_each(|[row, column]| {
            let entry = matrix.entry(row, column);
            if matrix.directory[entry] == 0 {
                matrix.directory[entry] = count;
                count += 1;
            }
        });
        if count as usize > most_tiles {
            return None;
        }
        matrix.tiles = vec![Tile::default(); count as usize];
        bits.for_each(|[row, column]| *matrix.word(row, column) |= 1 << (column % 64));
        Some(matrix)
    }

    #[inline]
    pub fn get(&self, row: u32, column: u32) -> bool {
        let tile = &self.tiles[self.directory[self.entry(row, column)] as usize];
        tile[row as usize % TILE_ROWS][column as usize % TILE_COLUMNS / 64] >> (column % 64) & 1
            == 1
    }

    pub fn clear(&mut self, row: u32, column: u32) {
        *self.word(row, column) &= !(1 << (column % 64));
    }

    #[inline]
    fn word(&mut self, row: u32, column: u32) -> &mut u64 {
        let tile = self.directory[self.entry(row, column)] as usize;
        &mut self.tiles[tile][row as usize % TILE_ROWS][column as usize % TILE_COLUMNS / 64]
    }

    #[inline]
    fn entry(&self, row: u32, column: u32) -> usize {
        row as usize / TILE_ROWS * self.tiles_per_row + column as usize / TILE_COLUMNS
    }
}

/// Disjoint sets.
pub(in crate::solver) struct Groups {
    /// `NONE` at a group's leader.
    parents: Vec<u32>,
    sizes: Vec<u32>,
}

impl Groups {
    pub fn new(members: usize) -> Self {
        Self { parents: vec![NONE; members], sizes: vec![1; members] }
    }

    /// The vertices, grouped by the walls that connect them.
    pub fn by_walls(vertices: usize, walls: &[[u32; 2]]) -> Self {
        let mut groups = Self::new(vertices);
        for &[a, b] in walls {
            groups.unite(a, b, u32::MAX);
        }
        groups
    }

    pub fn leader(&self, mut member: u32) -> u32 {
        while self.parents[member as usize] != NONE {
            member = self.parents[member as usize];
        }
        member
    }

    /// The leader of the largest group.
    pub fn largest(&self) -> u32 {
        (0..).zip(&self.sizes).max_by_key(|(_, size)| **size).map_or(NONE, |(leader, _)| leader)
    }

    /// Joins the groups of `a` and `b` if they are two, with at most `most` members together.
    pub fn unite(&mut self, a: u32, b: u32, most: u32) -> bool {
        let (a, b) = (self.leader(a) as usize, self.leader(b) as usize);
        let (smaller, larger) = if self.sizes[a] < self.sizes[b] { (a, b) } else { (b, a) };
        let may_join = a != b && self.sizes[a] + self.sizes[b] <= most;
        if may_join {
            self.parents[smaller] = larger as u32;
            self.sizes[larger] += self.sizes[smaller];
        }
        may_join
    }
}
