//! Which tiles of the dense table hold a chord. Only those cost time and memory.

use rustc_hash::FxHashMap;

use super::super::chain::Chain;
use super::lanes::SIDE;
use super::square::{ChordMask, Square, used_rows};
use super::tile::Tile;
use crate::collections::csr::Csr;
use crate::solver::budget::Cost;

/// The side of a block, in tiles. A block's tiles are filled in one task, and share their operands
/// in the cache.
pub(super) const BLOCK: u32 = 4;
/// With fewer chords to a tile, lists take less than half the memory, and about as much time.
const LEAST_CHORDS_PER_TILE: usize = 24;
/// The operations for a tile, for each row in use and for each chord, apart from the pairs of tiles.
const TILE_WORK: u64 = 600;
const ROW_WORK: u64 = 150;
const CHORD_WORK: u64 = 1;
/// The operations for ranking a pair of tiles that hold apexes.
pub(super) const PAIR_WORK: u64 = 40;
/// For the estimate: how many of a tile's pairs the bounds do not rule out, and the operations that
/// each of those takes for a row.
const USUAL_PRODUCTS: u64 = 8;
const PRODUCT_WORK: u64 = 40;
const NO_TILE: u32 = u32::MAX;

/// The operations for the apexes among a tile's own rows and columns, its lengths and its bounds.
#[inline(always)]
pub(super) fn finishing_work(chords: &ChordMask) -> u64 {
    let rows = u64::from(used_rows(chords).count_ones());
    TILE_WORK + ROW_WORK * rows + CHORD_WORK * chord_count(chords) as u64
}

#[inline(always)]
fn chord_count(chords: &ChordMask) -> usize {
    chords.iter().map(|bits| bits.count_ones() as usize).sum()
}

/// A tile's row, and how many tiles right of the main diagonal it lies.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Place {
    pub row: u32,
    pub distance: u32,
}

/// Turns corners' numbers into rows and columns of the table. A ring is padded to whole blocks, so
/// that its tiles repeat from lap to lap.
#[derive(Clone, Copy)]
pub(super) struct Padding {
    pub count: u32,
    pub period: u32,
}

impl Padding {
    /// The row or column of a corner in the first two laps.
    #[inline]
    pub fn index(self, number: u32) -> u32 {
        if number < self.count { number } else { number - self.count + self.period }
    }

    /// The inverse of [`Self::index`].
    #[inline]
    pub fn number(self, index: u32) -> u32 {
        if index < self.period { index } else { index - self.period + self.count }
    }

    /// The tile of a chord, and its row and column in it.
    #[inline]
    pub fn locate(self, low: u32, high: u32) -> (Place, usize, usize) {
        let (low, high) = (low as usize, self.index(high) as usize);
        let place = Place { row: (low / SIDE) as u32, distance: (high / SIDE - low / SIDE) as u32 };
        (place, low % SIDE, high % SIDE)
    }

    /// The rows of tiles in a lap.
    #[inline]
    pub fn side(self) -> u32 {
        self.period / SIDE as u32
    }
}

/// Collects the chords of a [`Tiling`].
pub(in super::super) struct TileMasks {
    padding: Padding,
    /// The id at every place, by row and distance, if the places are fewer than the chords.
    every_id: Vec<u32>,
    /// Otherwise, the ids of the tiles in use.
    ids: FxHashMap<Place, u32>,
    places: Vec<Place>,
    chords: Vec<ChordMask>,
    most_tiles: usize,
}

impl TileMasks {
    pub fn new(chain: &Chain, chord_count: usize) -> Self {
        let count = chain.count();
        let padding = Padding { count, period: count.next_multiple_of(BLOCK * SIDE as u32) };
        let (rows, side) = (count.div_ceil(SIDE as u32), padding.side() as usize);
        let places = Some(side * (side + 1)).filter(|&places| places <= chord_count);
        let mut masks = Self {
            padding,
            every_id: vec![NO_TILE; places.unwrap_or(0)],
            ids: FxHashMap::default(),
            places: Vec::new(),
            chords: Vec::new(),
            most_tiles: 64 + 2 * side + chord_count / LEAST_CHORDS_PER_TILE,
        };
        (0..rows).for_each(|row| masks.add_tile(Place { row, distance: 0 }, [0; SIDE]));
        masks
    }

    #[inline(always)]
    pub fn insert(&mut self, low: u32, high: u32) {
        let (place, row, column) = self.padding.locate(low, high);
        let id = match self.every_id.get(self.slot(place)) {
            Some(&id) => id,
            None => self.ids.get(&place).copied().unwrap_or(NO_TILE),
        };
        match self.chords.get_mut(id as usize) {
            Some(chords) => chords[row] |= 1 << column,
            None => self.add_tile(place, std::array::from_fn(|r| u32::from(r == row) << column)),
        }
    }

    #[inline(always)]
    fn slot(&self, Place { row, distance }: Place) -> usize {
        row as usize * (self.padding.side() as usize + 1) + distance as usize
    }

    #[cold]
    fn add_tile(&mut self, place: Place, chords: ChordMask) {
        let (id, slot) = (self.places.len(), self.slot(place));
        if id <= self.most_tiles {
            match self.every_id.get_mut(slot) {
                Some(entry) => *entry = id as u32,
                None => drop(self.ids.insert(place, id as u32)),
            }
            self.places.push(place);
            self.chords.push(chords);
        }
    }

    /// `None` if the chords are spread over too many tiles.
    pub fn into_tiling(self) -> Option<Tiling> {
        let Self { padding, places, mut chords, most_tiles, .. } = self;
        chords.shrink_to_fit();
        (places.len() <= most_tiles).then(|| {
            let (side, tiles) = (padding.side(), places.iter().zip(0..));
            let by_row = tiles.clone().map(|(place, id)| (place.row, (place.distance, id)));
            let by_column = tiles.map(|(p, id)| ((p.row + p.distance) % side, (p.distance, id)));
            let rows = Csr::sorted(side as usize, by_row);
            let columns = Csr::sorted(side as usize, by_column);
            Tiling { padding, places, chords, rows, columns }
        })
    }
}

/// Tiles of one row or column: each one's distance and id, by distance.
type Line = [(u32, u32)];

/// The tiles in use, by id. A tile on the main diagonal has its row as its id.
pub(in super::super) struct Tiling {
    pub(super) padding: Padding,
    pub(super) places: Vec<Place>,
    pub(super) chords: Vec<ChordMask>,
    /// The distances and ids of the tiles in each row, and in each column, by distance.
    pub(super) rows: Csr<(u32, u32)>,
    pub(super) columns: Csr<(u32, u32)>,
}

impl Tiling {
    /// The memory, and an estimate of the work, which depends on how much the bounds rule out.
    pub fn cost(&self) -> Cost {
        let work = self.places.iter().zip(&self.chords).map(|(&place, chords)| {
            let (row, column) = self.lines(place);
            let pairs = row.len().min(column.len()).saturating_sub(2) as u64;
            let product = PRODUCT_WORK * u64::from(used_rows(chords).count_ones());
            finishing_work(chords) + PAIR_WORK * pairs + product * pairs.min(USUAL_PRODUCTS)
        });
        // The allocator pads each tile, and some lists have an entry for it.
        let tiles = self.places.len() * (size_of::<Tile>() + size_of::<ChordMask>() + 112);
        let weights = size_of::<f64>() * self.chords.iter().map(chord_count).sum::<usize>();
        let diagonal = self.padding.side() as usize * (size_of::<Square>() + 48 * SIDE);
        Cost { work: work.sum(), bytes: tiles + weights + diagonal }
    }

    #[inline]
    pub(super) fn find(&self, place: Place) -> Option<u32> {
        at_distance(self.rows.of(place.row), place.distance)
    }

    /// The tiles from the main diagonal to `place`, in its row and in its column.
    fn lines(&self, Place { row, distance }: Place) -> (&Line, &Line) {
        let column = (row + distance) % self.padding.side();
        let [row, column] = [self.rows.of(row), self.columns.of(column)]
            .map(|line| &line[..line.partition_point(|tile| tile.0 <= distance)]);
        (row, column)
    }

    /// Calls `visit` for each pair of tiles that may hold the two other sides of a triangle on a
    /// chord at `place`: with the distance and id of the one to the left, and the id of the one below.
    #[inline]
    pub(super) fn each_pair(&self, place: Place, mut visit: impl FnMut(u32, u32, u32)) {
        let (row, column) = self.lines(place);
        let is_by_row = row.len() <= column.len();
        let (shorter, longer) = if is_by_row { (row, column) } else { (column, row) };
        for &(distance, id) in shorter {
            let rest = place.distance - distance;
            match at_distance(longer, rest) {
                Some(other) if is_by_row => visit(distance, id, other),
                Some(other) => visit(rest, other, id),
                None => {}
            }
        }
    }
}

/// The id of the tile at `distance` in a row or column.
#[inline]
fn at_distance(line: &Line, distance: u32) -> Option<u32> {
    match line.get(distance as usize) {
        // In a lake, no tile is missing.
        Some(&(found, id)) if found == distance => Some(id),
        _ => line.binary_search_by_key(&distance, |tile| tile.0).ok().map(|index| line[index].1),
    }
}
