//! A sparse matrix of bits, for constant-time tests of whether two vertices have an edge.

const TILE_ROWS: usize = 128;
const TILE_COLUMNS: usize = 128;

/// Words of 32 columns, row after row, so that a cache line holds a near-square block.
#[derive(Clone)]
#[repr(align(64))]
struct Tile([[u32; TILE_ROWS]; TILE_COLUMNS / 32]);

/// Stores only the tiles that hold a set bit, so it is small if those bits are clustered, as the
/// edges between vertices in Hilbert order are.
pub(crate) struct BitMatrix {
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
        matrix.tiles = vec![Tile([[0; TILE_ROWS]; TILE_COLUMNS / 32]); count as usize];
        bits.for_each(|[row, column]| *matrix.word(row, column) |= 1 << (column % 32));
        Some(matrix)
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.directory[..]) + size_of_val(&self.tiles[..])
    }

    #[inline]
    pub fn get(&self, row: u32, column: u32) -> bool {
        let tile = &self.tiles[self.directory[self.entry(row, column)] as usize];
        tile.0[column as usize % TILE_COLUMNS / 32][row as usize % TILE_ROWS] >> (column % 32) & 1
            == 1
    }

    pub fn clear(&mut self, row: u32, column: u32) {
        *self.word(row, column) &= !(1 << (column % 32));
    }

    #[inline]
    fn word(&mut self, row: u32, column: u32) -> &mut u32 {
        let tile = self.directory[self.entry(row, column)] as usize;
        &mut self.tiles[tile].0[column as usize % TILE_COLUMNS / 32][row as usize % TILE_ROWS]
    }

    #[inline]
    fn entry(&self, row: u32, column: u32) -> usize {
        row as usize / TILE_ROWS * self.tiles_per_row + column as usize / TILE_COLUMNS
    }
}
