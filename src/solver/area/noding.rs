//! Cuts pieces where they cross or touch, until they meet only at their ends.
//!
//! A crossing is rounded to the grid, which bends both edges and may make them cross others. So the
//! work goes in rounds. Where an end of one edge lies right beside the other, that other edge is
//! led through it, and no vertex is added. The late rounds allow only this, and so they end: one
//! corner of the quadrilateral of two crossing edges is not acute, and leading its diagonal through
//! that corner replaces an edge by two shorter ones between the same finite set of vertices.
//!
//! Classic snap rounding, as in the `i_overlay` crate, does not fit. It also bends lines that only
//! pass near a vertex, and it needs all vertices on one integer grid, which the points of a survey
//! without a lattice are not.

use super::arrangement::{Arrangement, Kind, Piece, sort_along};
use super::border::Border;
use super::contacts;
use super::limits::Limits;
use super::path::Ends;
use super::rounding::Rounding;
use super::survey::SurveyPoints;
use crate::error::{Error, Result};
use crate::geometry::{Point, Rect, on_open_segment, orient, segments_cross};

/// The rounds in which a crossing may become a new vertex.
const ROUNDS_WITH_NEW_VERTICES: usize = 12;
/// The argument above holds for exact lengths. This guards against their rounding.
const MAX_ROUNDS: usize = 1000;

pub(super) struct Noder<'a> {
    pub rounding: &'a Rounding,
    pub points: SurveyPoints<'a>,
    pub limits: Limits<'a>,
}

/// An edge that is crossed.
#[derive(Clone, Copy)]
struct Crossed {
    ends: Ends,
    /// Positive if it is a border with the points on its left, negative if on its right, else zero.
    inner_side: f64,
}

impl Crossed {
    fn new(arrangement: &Arrangement, edge: u32) -> Self {
        let border = arrangement.pieces_of(edge).iter().filter(|piece| piece.kind == Kind::Border);
        let inner_side = border.map(|piece| f64::from(piece.change)).sum();
        Self { ends: arrangement.ends[edge as usize], inner_side }
    }

    fn side(&self, point: Point) -> f64 {
        orient(self.ends[0], self.ends[1], point)
    }

    /// Whether a detour through `point` could leave survey points outside the border.
    fn loses_area(&self, point: Point) -> bool {
        self.inner_side * self.side(point) > 0.0
    }

    fn distance(&self, point: Point) -> f64 {
        self.side(point).abs() / self.ends[0].distance(self.ends[1])
    }

    /// Whether the edge is seen from `point` at an acute angle, so that a detour may be no shorter.
    fn is_acute_at(&self, point: Point) -> bool {
        let [a, b] = self.ends;
        (a.x - point.x) * (b.x - point.x) + (a.y - point.y) * (b.y - point.y) > 0.0
    }
}

impl Noder<'_> {
    /// Returns the arrangement, and the number of crossings among `pieces`.
    ///
    /// It includes the edges of the border that the pieces touch, and with each of those all that
    /// share an end with it.
    pub fn node(
        &self,
        mut pieces: Vec<Piece>,
        mut border: Option<&mut Border>,
    ) -> Result<(Arrangement, u64)> {
        let mut first_crossings = None;
        for round in 0..MAX_ROUNDS {
            if let Some(border) = &mut border {
                border.take_touched(&mut pieces)?;
            }
            self.limits.check(pieces.len() as u64)?;
            let mut arrangement = Arrangement::new(pieces);
            let (cuts, crossings) = self.find_cuts(&arrangement, round)?;
            let crossings = *first_crossings.get_or_insert(crossings);
            if cuts.is_empty() {
                return Ok((add_neighbours(arrangement, border)?, crossings));
            }
            let swept = swept_by_border(&arrangement, &cuts);
            arrangement.pieces.iter_mut().for_each(|piece| piece.is_new = false);
            pieces = arrangement.cut(&cuts, self.limits)?;
            if let Some(border) = &mut border {
                border.take_within(swept, &mut pieces)?;
            }
        }
        Err(Error::Internal("rounding the crossings of the lines does not end".into()))
    }

    /// The points through which each edge must lead, in order, and the number of crossings.
    fn find_cuts(
        &self,
        arrangement: &Arrangement,
        round: usize,
    ) -> Result<(Vec<(u32, Point)>, u64)> {
        let edges = &arrangement.ends;
        let is_new = |edge| arrangement.pieces_of(edge).iter().any(|piece| piece.is_new);
        let is_new: Vec<bool> = arrangement.edges().map(is_new).collect();
        let (mut cuts, mut bent, mut crossings) = (Vec::new(), Vec::new(), 0);
        for pair in contacts::find(edges, &is_new, self.limits)? {
            let [[a, b], [c, d]] = pair.map(|edge| edges[edge as usize]);
            if segments_cross(a, b, c, d) {
                crossings += 1;
                let crossed = pair.map(|edge| Crossed::new(arrangement, edge));
                let vertex = self.common_vertex(crossed, round);
                for (edge, crossed) in pair.into_iter().zip(crossed) {
                    cuts.extend((!crossed.ends.contains(&vertex)).then_some((edge, vertex)));
                    bent.extend((crossed.side(vertex) != 0.0).then_some(edge));
                }
            } else {
                let [first, second] = pair;
                for (edge, end) in [(first, c), (first, d), (second, a), (second, b)] {
                    let [from, to] = edges[edge as usize];
                    cuts.extend(on_open_segment(from, to, end).then_some((edge, end)));
                }
            }
        }
        if round < ROUNDS_WITH_NEW_VERTICES {
            // A line that is bent stays on the survey points that it passes through.
            bent.sort_unstable();
            bent.dedup();
            cuts.extend(self.points.on_edges(edges, &bent, self.limits)?);
        }
        sort_along(edges, &mut cuts);
        Ok((cuts, crossings))
    }

    /// The vertex at which two crossing edges will meet.
    fn common_vertex(&self, [first, second]: [Crossed; 2], round: usize) -> Point {
        let ([a, b], [c, d]) = (first.ends, second.ends);
        let detours = [(first, c), (first, d), (second, a), (second, b)].into_iter();
        if round >= ROUNDS_WITH_NEW_VERTICES {
            let cost = |(edge, end): (Crossed, Point)| (edge.is_acute_at(end), edge.distance(end));
            return least(detours, cost).map_or(a, |(_, end)| end);
        }
        let has_border = first.inner_side != 0.0 || second.inner_side != 0.0;
        let grid = if has_border { &self.rounding.finest } else { &self.rounding.grid };
        let (before, after) = (second.side(a), second.side(b));
        let share = before / (before - after);
        let crossing = Point::new(a.x + (b.x - a.x) * share, a.y + (b.y - a.y) * share);
        let cost = |corner: Point| {
            let losses = u8::from(first.loses_area(corner)) + u8::from(second.loses_area(corner));
            (losses, corner.distance_squared(crossing))
        };
        let rounded = least(grid.corners_around(crossing).into_iter(), cost).unwrap_or(a);
        if first.side(rounded) == 0.0 && second.side(rounded) == 0.0 {
            return rounded;
        }
        // At first this catches lines that overshoot by rounding, and later those that were bent
        // past a vertex.
        let reach = grid.step() * if round == 0 { 0.5 } else { 1.0 };
        let slight = detours.filter(|&(edge, end)| {
            edge.distance(end) <= reach && !edge.is_acute_at(end) && !edge.loses_area(end)
        });
        least(slight, |(edge, end)| edge.distance(end)).map_or(rounded, |(_, end)| end)
    }
}

/// The first of the items with the least cost.
fn least<T: Copy, C: PartialOrd>(
    items: impl Iterator<Item = T>,
    cost: impl Fn(T) -> C,
) -> Option<T> {
    items.reduce(|best, item| if cost(item) < cost(best) { item } else { best })
}

/// Boxes around all ground that the border passes over when it is led through the cuts.
fn swept_by_border(arrangement: &Arrangement, cuts: &[(u32, Point)]) -> Vec<Rect> {
    let around = |cuts: &[(u32, Point)]| {
        let border = arrangement.pieces_of(cuts[0].0).iter().find(|p| p.kind == Kind::Border)?;
        Some(Rect::around(cuts.iter().map(|&(_, point)| point).chain(border.ends)))
    };
    cuts.chunk_by(|a, b| a.0 == b.0).filter_map(around).collect()
}

/// Takes the edges of the border that share an end with one that is taken already. Then every edge
/// has an end at which no edge is missing, and from there its sides can be told.
fn add_neighbours(arrangement: Arrangement, border: Option<&mut Border>) -> Result<Arrangement> {
    let Some(border) = border else { return Ok(arrangement) };
    let taken = arrangement.pieces.iter().filter(|piece| piece.kind == Kind::Border);
    let ends = taken.flat_map(|piece| piece.ends).map(|end| Rect { min: end, max: end });
    let mut neighbours = Vec::new();
    border.take_within(ends.collect(), &mut neighbours)?;
    if neighbours.is_empty() {
        return Ok(arrangement);
    }
    let Arrangement { mut pieces, ends, .. } = arrangement;
    drop(ends);
    pieces.append(&mut neighbours);
    Ok(Arrangement::new(pieces))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::frame::Frame;
    use crate::random::SplitMix64;
    use crate::solver::area::Survey;
    use crate::solver::skeleton::SliceBlocks;

    /// Drawings seldom get as far as these rounds.
    #[test]
    fn the_late_rounds_alone_untangle_any_lines_without_new_vertices() {
        let mut random = SplitMix64(1);
        let origin = [Point::default()];
        let (blocks, frame) = (SliceBlocks::new(&origin), Frame::IDENTITY);
        let survey = Survey { points: &blocks, frame, read_heights: &|_, _| Ok(()) };
        let rounding = &Rounding::new(frame, &survey.extent(), 1.0, None).unwrap();
        let limits = Limits::new(u64::MAX, 0, &|| Ok(()));
        let noder = Noder { rounding, points: SurveyPoints::new(survey, frame), limits };
        let ends: Vec<Ends> =
            (0..30).map(|_| [0; 2].map(|_| Point::new(random.unit(), random.unit()))).collect();
        let piece = |&ends: &Ends| Piece::new(ends, [0.0; 2], Kind::Breakline, 0, 0);
        let mut arrangement = Arrangement::new(ends.iter().map(piece).collect());
        for _ in 0..20 {
            let (cuts, _) = noder.find_cuts(&arrangement, ROUNDS_WITH_NEW_VERTICES).unwrap();
            arrangement = Arrangement::new(arrangement.cut(&cuts, limits).unwrap());
        }
        let edges = &arrangement.ends;
        assert!(edges.len() > ends.len());
        assert!(edges.iter().all(|&a| edges.iter().all(|&b| !contacts::are_in_contact(a, b))));
        assert!(edges.as_flattened().iter().all(|end| ends.as_flattened().contains(end)));
    }
}
