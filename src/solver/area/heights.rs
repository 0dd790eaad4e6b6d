//! The heights of the vertices on constraints.
//!
//! A vertex takes the first of these that it has: the height drawn for a shore, the lowest height
//! drawn for another line, the level of the water that it is in or beside, and a height from the
//! nearest survey points. A level shore goes before a sloping one, so that a stream which meets a
//! lake does not tilt it.

use super::arrangement::{Kind, Piece};
use super::limits::Limits;
use super::nearest::fill_heights;
use super::overlay::Overlay;
use super::survey::SurveyPoints;
use crate::error::Result;
use crate::geometry::Point;
use crate::remedy::Warning;

/// Heights agree if they differ by no more than this, and what the lines rise in one step.
const TOLERANCE: f64 = 0.01;
/// A warning names this many places.
const NAMED_PLACES: usize = 3;

pub(super) struct Heights<'a> {
    overlay: &'a Overlay<'a>,
    points: SurveyPoints<'a>,
    limits: Limits<'a>,
    /// For each connected water. NaN if its whole shore is drawn with heights that differ.
    levels: Vec<f64>,
}

/// The height that the pieces were drawn with at `point`, or NaN.
fn drawn<'a>(pieces: impl Iterator<Item = &'a Piece>, point: Point) -> f64 {
    // The lowest of level shores, of other shores, and of other lines.
    let mut lowest = [f64::NAN; 3];
    for piece in pieces {
        let class = if piece.kind == Kind::Lake { usize::from(!piece.is_level) } else { 2 };
        lowest[class] = lowest[class].min(piece.height_at(point) + 0.0);
    }
    lowest.into_iter().find(|height| !height.is_nan()).unwrap_or(f64::NAN)
}

/// A height on a shore. Those that sort first give the level.
struct Sample {
    water: u32,
    is_from_survey: bool,
    is_outside: bool,
    height: f64,
}

impl<'a> Heights<'a> {
    /// Finds the level of each water: the lower median of the heights drawn on its shore, or else
    /// of the survey's heights there. Parts of the shore outside the area count only if all are.
    pub fn new(
        overlay: &'a Overlay<'a>,
        points: SurveyPoints<'a>,
        limits: Limits<'a>,
    ) -> Result<Self> {
        let (mut samples, mut places) = (Vec::new(), Vec::new());
        for star in overlay.stars.iter() {
            let shores =
                star.iter().map(|half_edge| half_edge / 2).filter(|&e| overlay.is_shore(e));
            let Some(water) = shores.clone().find_map(|edge| overlay.water_beside(edge)) else {
                continue;
            };
            let point = overlay.arrangement.origin(star[0]);
            let pieces = shores.clone().flat_map(|edge| overlay.arrangement.pieces_of(edge));
            let height = drawn(pieces.filter(|piece| piece.kind == Kind::Lake), point);
            let is_outside = shores.clone().all(|edge| overlay.constraint(edge).is_none());
            samples.push(Sample { water, is_from_survey: height.is_nan(), is_outside, height });
            places.push([point.x, point.y, height]);
        }
        fill_heights(&mut places, &points, limits)?;
        samples.iter_mut().zip(places).for_each(|(sample, place)| sample.height = place[2]);
        let class = |sample: &Sample| (sample.water, sample.is_from_survey, sample.is_outside);
        samples
            .sort_unstable_by(|a, b| class(a).cmp(&class(b)).then(a.height.total_cmp(&b.height)));

        let mut levels = vec![f64::NAN; overlay.shapes];
        for shore in samples.chunk_by(|a, b| a.water == b.water) {
            let best = shore.partition_point(|sample| class(sample) == class(&shore[0]));
            let is_level = shore[0].height == shore[best - 1].height;
            if is_level || shore[shore.len() - 1].is_from_survey {
                levels[shore[0].water as usize] = shore[(best - 1) / 2].height;
            }
        }
        Ok(Self { overlay, points, limits, levels })
    }

    /// The level of a connected water, or NaN.
    pub fn level(&self, water: Option<u32>) -> f64 {
        water.map_or(f64::NAN, |water| self.levels[water as usize])
    }

    /// The height of a point on these edges, or NaN if the survey has to give it.
    pub fn on_edges(&self, mut edges: impl Iterator<Item = u32> + Clone, point: Point) -> f64 {
        let pieces = edges.clone().flat_map(|edge| self.overlay.arrangement.pieces_of(edge));
        match drawn(pieces, point) {
            height if height.is_nan() => {
                self.level(edges.find_map(|edge| self.overlay.water_beside(edge)))
            }
            height => height,
        }
    }

    /// The ends of the edges that the mesh holds, in working coordinates, and a warning if lines
    /// that meet disagree. `step` is that of the rounding, in input units.
    pub fn vertices(&self, step: f64) -> Result<(Vec<[f64; 3]>, Option<Warning>)> {
        let Overlay { arrangement, stars, .. } = self.overlay;
        let is_held: Vec<bool> =
            arrangement.edges().map(|edge| self.overlay.constraint(edge).is_some()).collect();
        let mut vertices = Vec::with_capacity(stars.len());
        let mut disagreements = Disagreements::default();
        for star in stars.iter() {
            let edges = star.iter().map(|half_edge| half_edge / 2).filter(|&e| is_held[e as usize]);
            if edges.clone().next().is_some() {
                let point = arrangement.origin(star[0]);
                vertices.push([point.x, point.y, self.on_edges(edges.clone(), point)]);
                if let Some(range) = self.disagreement(edges, point, step) {
                    disagreements.add(self.points.frame.to_real(point), range);
                }
            }
        }
        fill_heights(&mut vertices, &self.points, self.limits)?;
        Ok((vertices, disagreements.warning()))
    }

    /// The lowest and highest height of the lines at a vertex, if they disagree.
    fn disagreement(
        &self,
        edges: impl Iterator<Item = u32>,
        point: Point,
        step: f64,
    ) -> Option<[f64; 2]> {
        let (mut lowest, mut highest, mut slope) = (f64::NAN, f64::NAN, 0.0f64);
        for edge in edges {
            for piece in self.overlay.arrangement.pieces_of(edge) {
                let mut height = piece.height_at(point);
                if height.is_nan() && piece.kind == Kind::Lake {
                    height = self.level(self.overlay.water_beside(edge));
                }
                (lowest, highest) = (lowest.min(height), highest.max(height));
                let ([a, b], [start, end]) = (piece.ends, piece.heights);
                slope = slope.max((end - start).abs() / a.distance(b));
            }
        }
        let tolerance = TOLERANCE + slope * step / self.points.frame.step();
        // The factor spares a difference of exactly the tolerance, in decimals.
        (highest - lowest > tolerance * (1.0 + 1e-6)).then_some([lowest, highest])
    }
}

#[derive(Default)]
struct Disagreements {
    count: u64,
    /// Real positions with their lowest and highest heights, the largest difference first.
    largest: Vec<([f64; 2], [f64; 2])>,
}

impl Disagreements {
    fn add(&mut self, place: [f64; 2], [lowest, highest]: [f64; 2]) {
        self.count += 1;
        let rank = self.largest.partition_point(|(_, [low, high])| high - low >= highest - lowest);
        self.largest.insert(rank, (place, [lowest, highest]));
        self.largest.truncate(NAMED_PLACES);
    }

    fn warning(&self) -> Option<Warning> {
        let describe = |([x, y], [lowest, highest]): &([f64; 2], [f64; 2])| {
            format!("{lowest:.3} and {highest:.3} at x = {x}, y = {y}")
        };
        let places = self.largest.iter().map(describe).collect::<Vec<_>>().join("; ");
        let count = match self.count {
            0 => return None,
            1 => "one place".to_owned(),
            count if count <= NAMED_PLACES as u64 => format!("{count} places"),
            count => format!("{count} places, most of all"),
        };
        Some(Warning::new(format!(
            "the heights of lines that cross or meet disagree in {count}: {places}"
        )))
    }
}
