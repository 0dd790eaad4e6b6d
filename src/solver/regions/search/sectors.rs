//! Tests the edges between deferred vertices at one end, a leaf of 16 targets at a time.
//!
//! Each source keeps the distance to the nearest known point in each of 256 *bins* of direction.
//! The least of those over the bins within the base angle says how long an edge can be before that
//! side of its diamond is blocked. The source looks ever further out, through a tree of discs, and
//! skips the discs in which both sides are blocked. The result is two bits for each pair.

use fearless_simd::{f32x8, prelude::*};
use rayon::prelude::*;

use super::angle::{ANGLE_ERROR, BASE_ANGLE, TURN, angle, rough_angle};
use super::sorting::{self, LEAF, PairBits};
use crate::collections::csr::Csr;
use crate::geometry::{Point, Rect};
use crate::simd::{self, dispatch};
use crate::solver::budget::{Allowance, Cost, Meter, Step};
use crate::solver::region::Region;
use crate::solver::regions::graph::{Graph, HalfEdge};

const FAN_OUT: usize = 4;
/// A direction is within half a bin and `ANGLE_ERROR` of its bin's middle. So a point this many
/// bins to one side of an edge is truly on that side, and within the base angle.
const NEAREST_BIN: usize = 2;
const FURTHEST_BIN: usize = (BASE_ANGLE - 1.0 - 2.0 * ANGLE_ERROR) as usize;
/// The square of a diamond's base over its leg is 2.40691. The excess is 10⁴ times the rounding of
/// two squared f32 offsets.
const BASE_OVER_LEG_SQUARED: f32 = 2.41;
/// Offsets are scaled to at most 1, so none overflows. Below this square they may have lost bits to
/// underflow, so such a point blocks nothing, and no edge to it is ever blocked.
const TINY_SQUARE: f32 = 1e-30;
/// Each round looks this much further, squared.
const ROUND_GROWTH: f32 = 9.0;
/// Leaves of sources between two looks at the memory.
const LEAVES_PER_BATCH: usize = 64;
/// The operations for a round, a disc, an opened leaf, and an edge that passes.
const ROUND_WORK: u64 = 200;
const DISC_WORK: u64 = 20;
const LEAF_WORK: u64 = 80;
const EDGE_WORK: u64 = 30;
/// The operations and the memory for listing a known edge, and for a vertex.
const KNOWN_EDGE_COST: Cost = Cost { work: 80, bytes: 8 };
const VERTEX_COST: Cost = Cost { work: 200, bytes: 60 };

pub(super) struct SectorSearch<'a, 'b> {
    region: &'a Region,
    /// The sources, which are also the targets.
    deferred: &'b [u32],
    /// The fixed edges and the candidates of each vertex.
    known: Csr<HalfEdge>,
    /// The x and the y of each leaf of `deferred`. The last is filled up with NaN.
    leaves: Vec<[[f64; LEAF]; 2]>,
    /// The centre and the radius of the disc around each node, from the leaves up.
    discs: Vec<Vec<(Point, f64)>>,
    scale: f64,
    bytes: usize,
}

impl<'a, 'b> SectorSearch<'a, 'b> {
    pub fn new(region: &'a Region, deferred: &'b [u32], allowance: &mut Allowance) -> Step<Self> {
        let edges = region.fixed_edges.len() + region.candidates.len();
        let vertices = region.points.len();
        let bytes = edges * KNOWN_EDGE_COST.bytes + vertices * VERTEX_COST.bytes;
        let work = edges as u64 * KNOWN_EDGE_COST.work + vertices as u64 * VERTEX_COST.work;
        allowance.pay(Cost { work, bytes })?;

        let at = |vertex: &u32| region.points[*vertex as usize];
        let columns = |leaf: &[u32]| {
            let point = |lane: usize| leaf.get(lane).map_or(Point::new(f64::NAN, f64::NAN), at);
            [std::array::from_fn(|lane| point(lane).x), std::array::from_fn(|lane| point(lane).y)]
        };
        let boxes = deferred.chunks(LEAF).map(|leaf| Rect::around(leaf.iter().map(at)));
        let levels = Rect::tree(boxes.collect(), FAN_OUT);
        let extent = Rect::around(region.points.iter().copied());
        Ok(Self {
            region,
            deferred,
            known: sorting::known_half_edges(region),
            leaves: deferred.chunks(LEAF).map(columns).collect(),
            discs: levels.iter().map(|boxes| boxes.iter().map(disc_around).collect()).collect(),
            scale: 1.0 / extent.min.distance(extent.max),
            bytes,
        })
    }

    /// The degree and the work of some sources, given as indices into `deferred`.
    pub fn sample(&self, sources: &[usize], allowance: &mut Allowance) -> Step<Vec<(usize, u64)>> {
        if sources.is_empty() {
            return Ok(Vec::new());
        }
        allowance.metered(|meter| {
            let mut view = View::default();
            let cost = |&source: &usize| {
                let (degree, work) = self.look(source, &mut view, |_, _| {});
                // The edges are not sorted, so their share is not spent.
                meter.charge(work - degree as u64 * EDGE_WORK).map(|()| (degree, work))
            };
            sources.iter().map_while(cost).collect()
        })
    }

    pub fn run(self, allowance: &mut Allowance) -> Step<Graph<'a>> {
        let mut pairs: Vec<Vec<PairBits>> = Vec::with_capacity(self.leaves.len());
        let mut bytes = self.bytes;
        for first in (0..self.leaves.len()).step_by(LEAVES_PER_BATCH) {
            let batch = first..self.leaves.len().min(first + LEAVES_PER_BATCH);
            allowance.metered(|meter| {
                let search = |view: &mut View, leaf| self.search_leaf(leaf, view, meter);
                let batch = batch.into_par_iter().with_min_len(4);
                pairs.par_extend(batch.map_init(View::default, search));
            })?;
            bytes += pairs[first..].iter().map(|bits| size_of_val(&bits[..])).sum::<usize>();
            allowance.check_memory(bytes)?;
        }
        sorting::build_graph(self.region, self.deferred, self.known, pairs, bytes, allowance)
    }

    /// The bits of all sources of a leaf, by rising leaf of targets.
    fn search_leaf(&self, leaf: usize, view: &mut View, meter: &Meter) -> Vec<PairBits> {
        let mut all: Vec<PairBits> = Vec::new();
        let mut indices = rustc_hash::FxHashMap::default();
        for source in leaf * LEAF..self.deferred.len().min((leaf + 1) * LEAF) {
            let (_, work) = self.look(source, view, |targets, open| {
                let index = *indices.entry(targets).or_insert_with(|| {
                    all.push(PairBits { targets, open: [[0; 2]; LEAF] });
                    all.len() - 1
                });
                all[index].open[source % LEAF] = open;
            });
            if meter.charge(work).is_none() {
                break;
            }
        }
        all.sort_unstable_by_key(|bits| bits.targets);
        all.shrink_to_fit();
        all
    }

    /// Reports each leaf with the targets whose left and whose right side is open. Returns their
    /// number, and the work done.
    fn look(
        &self,
        source: usize,
        view: &mut View,
        mut report: impl FnMut(u32, [u16; 2]),
    ) -> (usize, u64) {
        let work = self.explore(source, view);
        let mut degree = 0;
        for opened in &view.opened {
            let itself = u16::from(opened.leaf as usize == source / LEAF) << (source % LEAF);
            let open = view.table.open_sides(opened).map(|lanes| lanes & !itself);
            if open != [0; 2] {
                degree += (open[0] | open[1]).count_ones() as usize;
                report(opened.leaf, open);
            }
        }
        (degree, work + view.opened.len() as u64 * LEAF_WORK + degree as u64 * EDGE_WORK)
    }

    /// Opens every leaf that may hold the end of an edge. Returns the work for rounds and discs.
    fn explore(&self, source: usize, view: &mut View) -> u64 {
        dispatch!(simd::level(), simd => self.explore_with(simd, source, view))
    }

    #[inline(always)]
    fn explore_with<S: Simd>(&self, simd: S, source: usize, view: &mut View) -> u64 {
        let View { table, opened, due, postponed } = view;
        let vertex = self.deferred[source];
        let eye = self.region.points[vertex as usize];
        table.nearest = [f32::INFINITY; TURN];
        for half_edge in self.known.of(vertex) {
            let point = self.region.points[half_edge.to() as usize];
            let (square, bin) = self.locate(eye, point.x, point.y);
            table.add(square, bin);
        }
        opened.clear();
        self.open(eye, source / LEAF, table, opened);
        let least = table.nearest.iter().fold(f32::INFINITY, |least, &square| least.min(square));
        let (mut radius_squared, mut work) = (least * ROUND_GROWTH, 0);
        postponed.clear();
        postponed.push(self.disc_seen_from(eye, self.discs.len() - 1, 0));
        loop {
            let (longest, known) = (table.refresh(simd), opened.len());
            work += ROUND_WORK + postponed.len() as u64;
            postponed.retain(|disc| disc.gap_squared <= longest);
            // Rounds that open nothing leave the table as it is.
            while opened.len() == known {
                let gaps = postponed.iter().map(|disc| disc.gap_squared);
                let Some(nearest) = gaps.reduce(f32::min) else { return work };
                radius_squared = (radius_squared * ROUND_GROWTH).max(nearest);
                work += postponed.len() as u64;
                std::mem::swap(due, postponed);
                while let Some(disc) = due.pop() {
                    let (level, index) = (disc.level as usize, disc.index as usize);
                    if disc.gap_squared > radius_squared {
                        postponed.push(disc);
                    } else if !table.may_reach(simd, &disc) {
                        continue;
                    } else if let Some(level) = level.checked_sub(1) {
                        let end = self.discs[level].len().min((index + 1) * FAN_OUT);
                        for child in index * FAN_OUT..end {
                            due.push(self.disc_seen_from(eye, level, child));
                            work += DISC_WORK;
                        }
                    } else if index != source / LEAF {
                        self.open(eye, index, table, opened);
                    }
                }
            }
        }
    }

    /// The scaled square of a point's distance, and its bin.
    #[inline(always)]
    fn locate(&self, eye: Point, x: f64, y: f64) -> (f32, u32) {
        let (x, y) = (((x - eye.x) * self.scale) as f32, ((y - eye.y) * self.scale) as f32);
        // Adding 2²³ leaves the nearest integer in the lowest bits.
        (x * x + y * y, (rough_angle(x, y) + 8_388_608.0).to_bits() % TURN as u32)
    }

    #[inline(always)]
    fn open(&self, eye: Point, leaf: usize, table: &mut Table, opened: &mut Vec<OpenedLeaf>) {
        let [xs, ys] = &self.leaves[leaf];
        let (mut squares, mut bins) = ([0.0; LEAF], [0; LEAF]);
        for lane in 0..LEAF {
            (squares[lane], bins[lane]) = self.locate(eye, xs[lane], ys[lane]);
        }
        (0..LEAF).for_each(|lane| table.add(squares[lane], bins[lane]));
        opened.push(OpenedLeaf { leaf: leaf as u32, squares, bins });
    }

    #[inline(always)]
    fn disc_seen_from(&self, eye: Point, level: usize, index: usize) -> Disc {
        let (centre, radius) = self.discs[level][index];
        // Far more than the rounding of the distance, and of the targets' own f32 squares.
        let distance = eye.distance(centre) * 0.999;
        let gap = (distance - radius).max(0.0) * self.scale;
        // asin(s) ≤ s + (π/2 − 1)s³. The added bins cover the error of the angles, and take in the
        // points that could block the disc's own.
        let sine = (radius / distance).min(1.0);
        let half =
            (sine + 0.571 * sine * sine * sine) * (TURN as f64 / std::f64::consts::TAU) + 4.0;
        let first = angle(centre.x - eye.x, centre.y - eye.y) - half + TURN as f64;
        Disc {
            gap_squared: (gap * gap) as f32,
            first_bin: first as u32 % TURN as u32,
            bins: 2 * half as u32 + 2,
            level: level as u32,
            index: index as u32,
        }
    }
}

fn disc_around(bounds: &Rect) -> (Point, f64) {
    let Rect { min, max } = *bounds;
    let centre = Point::new(min.x.midpoint(max.x), min.y.midpoint(max.y));
    let x = (centre.x - min.x).max(max.x - centre.x);
    let y = (centre.y - min.y).max(max.y - centre.y);
    (centre, (x * x + y * y).sqrt() * 1.001)
}

/// A thread's scratch space: what one source has seen.
#[derive(Default)]
struct View {
    table: Table,
    opened: Vec<OpenedLeaf>,
    /// The discs of this round, and those beyond it.
    due: Vec<Disc>,
    postponed: Vec<Disc>,
}

struct OpenedLeaf {
    leaf: u32,
    squares: [f32; LEAF],
    bins: [u32; LEAF],
}

/// A node of the tree as a source sees it. The gap is zero if the source is inside.
#[derive(Clone, Copy)]
struct Disc {
    gap_squared: f32,
    first_bin: u32,
    bins: u32,
    level: u32,
    index: u32,
}

/// The bins whose points block one side of an edge.
const WINDOW: usize = FURTHEST_BIN - NEAREST_BIN + 1;
/// How many bins the window for an edge's left side starts after that for its right.
const LEFT_WINDOW: usize = FURTHEST_BIN + NEAREST_BIN;
/// All windows' starts, in whole vectors.
const WINDOWS: usize = (TURN + LEFT_WINDOW + WINDOW).next_multiple_of(8);

/// Squared and scaled lengths, by bin.
struct Table {
    /// The distance to the nearest known point.
    nearest: [f32; TURN],
    /// At `bin`, the longest edge whose right side is open; at `bin + LEFT_WINDOW`, whose left is.
    open_up_to: [f32; WINDOWS + WINDOW],
    /// The longest edge with either side open. It is there twice, so that a range need not wrap.
    reach: [f32; 2 * TURN],
}

impl Default for Table {
    fn default() -> Self {
        Self { nearest: [0.0; TURN], open_up_to: [0.0; WINDOWS + WINDOW], reach: [0.0; 2 * TURN] }
    }
}

impl Table {
    /// NaN, which fills the last leaf, changes nothing.
    #[inline(always)]
    fn add(&mut self, square: f32, bin: u32) {
        let square = if square >= TINY_SQUARE { square } else { f32::INFINITY };
        let nearest = &mut self.nearest[bin as usize % TURN];
        *nearest = if square < *nearest { square } else { *nearest };
    }

    /// Works out the other two arrays from `nearest`. Returns the longest reach.
    #[inline(always)]
    fn refresh<S: Simd>(&mut self, simd: S) -> f32 {
        let Self { nearest, open_up_to: least, reach } = self;
        least[..FURTHEST_BIN].copy_from_slice(&nearest[TURN - FURTHEST_BIN..]);
        least[FURTHEST_BIN..][..TURN].copy_from_slice(nearest);
        least[FURTHEST_BIN + TURN..]
            .copy_from_slice(&nearest[..WINDOWS + WINDOW - FURTHEST_BIN - TURN]);
        // Each pass widens the windows by `shift` bins.
        for (shift, factor) in
            [(1, 1.0), (2, 1.0), (4, 1.0), (8, 1.0), (WINDOW - 16, BASE_OVER_LEG_SQUARED)]
        {
            for start in (0..WINDOWS).step_by(8) {
                let low = f32x8::from_slice(simd, &least[start..start + 8]);
                let high = f32x8::from_slice(simd, &least[start + shift..start + shift + 8]);
                (low.min(high) * factor).store_slice(&mut least[start..start + 8]);
            }
        }
        let mut longest = f32x8::splat(simd, 0.0);
        for start in (0..TURN).step_by(8) {
            let right = f32x8::from_slice(simd, &least[start..start + 8]);
            let either = right.max(f32x8::from_slice(simd, &least[start + LEFT_WINDOW..][..8]));
            either.store_slice(&mut reach[start..start + 8]);
            either.store_slice(&mut reach[TURN + start..][..8]);
            longest = longest.max(either);
        }
        longest.reduce_max()
    }

    /// False only if both sides are blocked for every edge into the disc.
    #[inline(always)]
    fn may_reach<S: Simd>(&self, simd: S, disc: &Disc) -> bool {
        let mut longest = f32x8::splat(simd, 0.0);
        for start in (disc.first_bin..disc.first_bin + disc.bins).step_by(8) {
            longest = longest.max(f32x8::from_slice(simd, &self.reach[start as usize..][..8]));
        }
        longest.simd_ge(disc.gap_squared).any_true()
    }

    /// A bit for each point of a leaf whose edge is open on the left, and on the right.
    #[inline(always)]
    fn open_sides(&self, leaf: &OpenedLeaf) -> [u16; 2] {
        let mut open = [0; 2];
        for (&square, &bin) in leaf.squares.iter().zip(&leaf.bins).rev() {
            let right = bin as usize % TURN;
            open[0] = 2 * open[0] + u16::from(square <= self.open_up_to[right + LEFT_WINDOW]);
            open[1] = 2 * open[1] + u16::from(square <= self.open_up_to[right]);
        }
        open
    }
}
