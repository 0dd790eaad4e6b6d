//! The shapes of a job as they were read, and the checks that come before any work on them.

use super::limits::bytes_for;
use super::path::meets;
use super::rounding::Rounding;
use super::survey::Survey;
use crate::error::{Error, Result};
use crate::geometry::features::{Features, Polyline};
use crate::geometry::{MAX_COORDINATE, Point, Rect};

/// Room for the hull and a few crossings.
const SPARE_SEGMENTS: u64 = 10_000;
/// What the allocator adds to each block.
const ALLOCATION_BYTES: usize = 16;

/// The shapes of a job's files, by what they are for.
#[derive(Clone, Debug, Default)]
pub(crate) struct Drawing {
    pub breaklines: Vec<Features>,
    pub lakes: Vec<Features>,
    pub holes: Vec<Features>,
    pub boundaries: Vec<Features>,
    /// The greatest length of a segment's pieces, in input units.
    pub densify: Option<f64>,
    /// The step to which vertices are rounded, in input units.
    pub snap: Option<f64>,
}

pub(super) fn polylines(file: &Features) -> impl Iterator<Item = &Polyline> {
    file.lines.iter().chain(file.polygons.iter().flatten())
}

pub(super) fn position(vertex: &[f64; 3]) -> Point {
    Point::new(vertex[0], vertex[1])
}

impl Drawing {
    /// A bound on the bytes that the layout takes, this drawing included, if few lines cross.
    pub fn bytes_needed(&self) -> u64 {
        bytes_for(self.segment_count().saturating_add(SPARE_SEGMENTS)).saturating_add(self.bytes())
    }

    pub(super) fn files(&self) -> impl Iterator<Item = &Features> {
        self.breaklines.iter().chain(self.polygon_files())
    }

    fn polygon_files(&self) -> impl Iterator<Item = &Features> {
        self.lakes.iter().chain(&self.holes).chain(&self.boundaries)
    }

    pub(super) fn bytes(&self) -> u64 {
        let list = size_of::<Polyline>() + ALLOCATION_BYTES;
        let line = |line: &Polyline| list + line.capacity() * size_of::<[f64; 3]>();
        let file =
            |file: &Features| polylines(file).map(line).sum::<usize>() + file.polygons.len() * list;
        self.files().map(file).sum::<usize>() as u64
    }

    /// The number of segments after densifying, with one to close each ring.
    pub(super) fn segment_count(&self) -> u64 {
        let pieces = |a: &[f64; 3], b: &[f64; 3]| {
            let count = self.densify.map_or(1.0, |most| position(a).distance(position(b)) / most);
            if count.is_finite() { count.ceil().max(1.0) } else { 1.0 }
        };
        let open = |line: &Polyline| line.windows(2).map(|v| pieces(&v[0], &v[1])).sum::<f64>();
        let closed = |ring: &Polyline| {
            open(ring) + ring.first().zip(ring.last()).map_or(0.0, |(a, b)| pieces(a, b))
        };
        let lines = self.breaklines.iter().flat_map(|file| &file.lines);
        let rings = self.breaklines.iter().flat_map(|file| file.polygons.iter().flatten());
        let rings = rings.chain(self.polygon_files().flat_map(polylines));
        (lines.map(open).sum::<f64>() + rings.map(closed).sum::<f64>()) as u64
    }

    /// Checks the settings and the files against the survey. `None` if there are no files.
    pub(super) fn rounding(&self, survey: &Survey) -> Result<Option<Rounding>> {
        let settings = [("length for densifying", self.densify), ("snapping step", self.snap)];
        for (name, value) in settings {
            if let Some(value) = value.filter(|value| !(*value > 0.0 && value.is_finite())) {
                return Err(Error::Usage(format!("the {name} must be positive, but is {value}")));
            }
        }
        let points = survey.extent();
        let mut farthest: Option<(&Features, Rect)> = None;
        for (index, file) in self.files().enumerate() {
            let extent = check_file(file, index >= self.breaklines.len(), &points)?;
            if farthest.is_none_or(|(_, other)| magnitude(&extent) > magnitude(&other)) {
                farthest = Some((file, extent));
            }
        }
        let Some((file, extent)) = farthest else { return Ok(None) };
        let reach = magnitude(&extent.union(points));
        let with_step = |snap| Rounding::new(survey.frame, &points, reach, snap);
        let Some(rounding) = with_step(self.snap) else {
            return Err(match self.snap.filter(|_| with_step(None).is_some()) {
                Some(snap) => Error::Usage(format!(
                    "the snapping step {snap} and coordinates up to {reach} need more than 15 \
                     digits together; choose a step with fewer digits"
                )),
                None => refusal(file, "it lies too far out for the points' precision", &points),
            });
        };
        match self.densify {
            Some(most) if most < rounding.step => Err(Error::Usage(format!(
                "the length for densifying, {most}, is less than the snapping step, {}",
                rounding.step
            ))),
            _ => Ok(Some(rounding)),
        }
    }
}

fn magnitude(Rect { min, max }: &Rect) -> f64 {
    [min.x, min.y, max.x, max.y].into_iter().fold(0.0, |most, value| value.abs().max(most))
}

fn extent(file: &Features) -> Rect {
    Rect::around(polylines(file).flatten().map(position))
}

/// Returns the file's extent, if its numbers are usable and it touches the extent of the points.
fn check_file(file: &Features, has_areas: bool, points: &Rect) -> Result<Rect> {
    let is_usable = |&[x, y, z]: &[f64; 3]| {
        x.abs() <= MAX_COORDINATE
            && y.abs() <= MAX_COORDINATE
            && (z.is_nan() || z.abs() <= MAX_COORDINATE)
    };
    if let Some(vertex) = polylines(file).flatten().find(|vertex| !is_usable(vertex)) {
        return Err(Error::Geometry(format!(
            "{}: a vertex is {vertex:?}, but coordinates must be numbers up to {MAX_COORDINATE:e} \
             in magnitude",
            file.name
        )));
    }
    let extent = extent(file);
    if extent == Rect::EMPTY {
        return Err(no_usable_shape(&file.name, has_areas, &extent, points));
    }
    let line_touches = |line: &Polyline| {
        line.windows(2).any(|pair| meets([position(&pair[0]), position(&pair[1])], points))
    };
    let ring_touches = |ring: &Polyline| Rect::around(ring.iter().map(position)).intersects(points);
    // Lines may join into a ring around all points.
    let lines_touch = match has_areas {
        true => Rect::around(file.lines.iter().flatten().map(position)).intersects(points),
        false => file.lines.iter().any(line_touches),
    };
    if lines_touch || file.polygons.iter().flatten().any(ring_touches) {
        Ok(extent)
    } else if polylines(file).all(|line| line.len() < 2) {
        Err(no_usable_shape(&file.name, has_areas, &extent, points))
    } else {
        Err(refusal(file, "none of its shapes touches the points", points))
    }
}

fn refusal(file: &Features, cause: &str, points: &Rect) -> Error {
    with_extents(&file.name, cause, &extent(file), points)
}

pub(super) fn no_usable_shape(name: &str, has_areas: bool, extent: &Rect, points: &Rect) -> Error {
    let cause = match has_areas {
        true => "it has no usable shape: no polygon or ring with an area",
        false => "it has no usable shape: no line or ring with a length",
    };
    with_extents(name, cause, extent, points)
}

fn with_extents(name: &str, cause: &str, shapes: &Rect, points: &Rect) -> Error {
    let describe = |&Rect { min, max }: &Rect| match min.x <= max.x {
        true => format!("x {} to {}, y {} to {}", min.x, max.x, min.y, max.y),
        false => "nothing".to_owned(),
    };
    let (shapes, points) = (describe(shapes), describe(points));
    Error::Geometry(format!("{name}: {cause}; it covers {shapes}, and the points cover {points}"))
}
