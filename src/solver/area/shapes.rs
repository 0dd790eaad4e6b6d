//! Turns drawn lines and rings into pieces on the grid: rounded, joined and closed.

use std::cmp::Ordering;

use rustc_hash::FxHashSet;

use super::arrangement::{Kind, Piece};
use super::drawing::{Drawing, no_usable_shape, polylines, position};
use super::limits::Limits;
use super::nearest::Nearest;
use super::rounding::Rounding;
use super::survey::Survey;
use crate::error::Result;
use crate::geometry::features::{Features, Polyline};
use crate::geometry::{Point, Rect, hilbert, orient};
use crate::remedy::Warning;

/// What was wrong with the shapes.
#[derive(Default)]
pub(super) struct Repairs {
    unclosed: u64,
    skipped: u64,
    pub crossings: u64,
    pub dissolved: u64,
    pub repeated: u64,
}

impl Repairs {
    pub fn warning(&self) -> Option<Warning> {
        let counts = [
            ("unclosed rings closed", self.unclosed),
            ("shapes without length or area skipped", self.skipped),
            ("crossings of rings resolved", self.crossings),
            ("segments of overlapping or adjoining rings removed", self.dissolved),
            ("repeated segments merged", self.repeated),
        ];
        let made = counts.iter().filter(|(_, count)| *count > 0);
        let made: Vec<_> = made.map(|(what, count)| format!("{what}: {count}")).collect();
        (!made.is_empty())
            .then(|| Warning::new(format!("some shapes were repaired ({})", made.join("; "))))
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Role {
    /// A polygon's first ring.
    Outline,
    /// One of its others.
    Inner,
    /// A ring that was drawn as lines.
    Line,
}

pub(super) struct Ring {
    /// The number of the first ring of its polygon, or of its file's lines.
    pub group: u32,
    pub role: Role,
    pub file: u32,
}

/// The shapes of one kind. The `shape` of a piece is its ring, and breaklines have none.
#[derive(Default)]
pub(super) struct Shapes {
    pub pieces: Vec<Piece>,
    pub rings: Vec<Ring>,
    /// Those of the files.
    pub names: Vec<String>,
}

pub(super) struct ShapeReader<'a> {
    rounding: &'a Rounding,
    /// The bits of the positions that are not rounded.
    spared: FxHashSet<[u64; 2]>,
    survey_extent: Rect,
    limits: Limits<'a>,
}

impl<'a> ShapeReader<'a> {
    pub fn new(
        drawing: &Drawing,
        rounding: &'a Rounding,
        survey: &Survey,
        limits: Limits<'a>,
    ) -> Result<Self> {
        let mut spared = FxHashSet::default();
        if rounding.spares_survey_points {
            let vertices = drawing.files().flat_map(polylines).flatten().map(unsigned_zeros);
            let moved: Vec<Point> = vertices.filter(|&at| rounding.vertex(at) != at).collect();
            let mut order = Vec::new();
            hilbert::sort::<2>(bytemuck::cast_slice(&moved), &mut order);
            let mut nearest = Nearest::new(survey);
            for vertex in order.into_iter().map(|index| moved[index as usize]) {
                (limits.check_stop)()?;
                if nearest.has_point_at(vertex)? {
                    spared.insert(bytemuck::cast(vertex));
                }
            }
        }
        Ok(Self { rounding, spared, survey_extent: survey.extent(), limits })
    }

    pub fn read(&self, files: Vec<Features>, kind: Kind, repairs: &mut Repairs) -> Result<Shapes> {
        let mut shapes = Shapes::default();
        for mut file in files {
            let extent = Rect::around(polylines(&file).flatten().map(position));
            let polygons = file.polygons.iter_mut().flatten();
            file.lines.iter_mut().chain(polygons).flatten().for_each(|vertex| self.round(vertex));
            let before = shapes.pieces.len();
            for rings in file.polygons {
                let group = shapes.rings.len() as u32;
                for (index, ring) in rings.into_iter().enumerate() {
                    let role = if index == 0 { Role::Outline } else { Role::Inner };
                    add_ring(ring, kind, (group, role), &mut shapes, repairs);
                }
            }
            if kind == Kind::Breakline {
                for line in file.lines {
                    let has_length = add_line(&line, kind, 0, &mut shapes.pieces);
                    repairs.skipped += u64::from(!has_length);
                }
            } else {
                let group = shapes.rings.len() as u32;
                for ring in join(file.lines, repairs) {
                    add_ring(ring, kind, (group, Role::Line), &mut shapes, repairs);
                }
            }
            if shapes.pieces.len() == before {
                let has_areas = kind != Kind::Breakline;
                return Err(no_usable_shape(&file.name, has_areas, &extent, &self.survey_extent));
            }
            shapes.names.push(file.name);
            self.limits.check(shapes.pieces.len() as u64)?;
        }
        Ok(shapes)
    }

    fn round(&self, vertex: &mut [f64; 3]) {
        let real = unsigned_zeros(vertex);
        let is_spared = self.spared.contains(&bytemuck::cast::<_, [u64; 2]>(real));
        let Point { x, y } = if is_spared { real } else { self.rounding.vertex(real) };
        *vertex = [x, y, if vertex[2].is_nan() { f64::NAN } else { vertex[2] + 0.0 }];
    }
}

fn add_ring(
    mut ring: Polyline,
    kind: Kind,
    (group, role): (u32, Role),
    shapes: &mut Shapes,
    repairs: &mut Repairs,
) {
    let mut corners = ring.iter().map(position);
    let first = corners.next().unwrap_or_default();
    let is_usable = corners.find(|&corner| corner != first).is_some_and(|second| {
        kind == Kind::Breakline || corners.any(|third| orient(first, second, third) != 0.0)
    });
    if !is_usable {
        repairs.skipped += 1;
        return;
    }
    if !is_closed(&ring) {
        repairs.unclosed += 1;
        ring.push(ring[0]);
    }
    let first_piece = shapes.pieces.len();
    add_line(&ring, kind, shapes.rings.len() as u32, &mut shapes.pieces);
    let mut heights = ring.iter().map(|vertex| vertex[2]).filter(|z| !z.is_nan());
    let is_level = heights.next().is_some_and(|level| heights.all(|z| z == level));
    shapes.pieces[first_piece..].iter_mut().for_each(|piece| piece.is_level = is_level);
    if kind != Kind::Breakline {
        shapes.rings.push(Ring { group, role, file: shapes.names.len() as u32 });
    }
}

/// Returns whether the line has a length.
fn add_line(line: &Polyline, kind: Kind, ring: u32, pieces: &mut Vec<Piece>) -> bool {
    let before = pieces.len();
    for pair in line.windows(2).filter(|pair| position(&pair[0]) != position(&pair[1])) {
        let (ends, heights) = ([&pair[0], &pair[1]].map(position), [pair[0][2], pair[1][2]]);
        pieces.push(Piece::new(ends, heights, kind, ring, i8::from(kind != Kind::Breakline)));
    }
    pieces.len() > before
}

/// The position, with -0.0 turned into 0.0.
fn unsigned_zeros(vertex: &[f64; 3]) -> Point {
    Point::new(vertex[0] + 0.0, vertex[1] + 0.0)
}

fn is_closed(line: &Polyline) -> bool {
    line.first().map(position) == line.last().map(position)
}

/// Joins open lines wherever exactly two of their ends meet. Drawings often hold a ring as its
/// sides.
fn join(lines: Vec<Polyline>, repairs: &mut Repairs) -> Vec<Polyline> {
    let (mut joined, mut open): (Vec<_>, Vec<_>) = lines.into_iter().partition(is_closed);
    for line in &mut open {
        if position(&line[0]).compare(position(&line[line.len() - 1])).is_gt() {
            line.reverse();
        }
    }
    // A line would join its own copy, into a ring without area.
    let by_positions = |a: &Polyline, b: &Polyline| {
        let places = |vertex: &[f64; 3]| (vertex[0], vertex[1]);
        a.iter().map(places).partial_cmp(b.iter().map(places)).unwrap_or(Ordering::Equal)
    };
    let by_heights = |a: &Polyline, b: &Polyline| {
        let mut orders = a.iter().zip(b).map(|(p, q)| p[2].total_cmp(&q[2]));
        orders.find(|order| order.is_ne()).unwrap_or(Ordering::Equal)
    };
    open.sort_unstable_by(|a, b| by_positions(a, b).then_with(|| by_heights(a, b)));
    open.dedup_by(|copy, line| {
        let is_copy = by_positions(copy, line).is_eq();
        repairs.repeated += if is_copy { copy.len() as u64 - 1 } else { 0 };
        is_copy
    });

    // End `2i` is the first vertex of line `i`, and end `2i + 1` its last.
    let at = |end: usize| position(&open[end / 2][end % 2 * (open[end / 2].len() - 1)]);
    let mut ends: Vec<usize> = (0..2 * open.len()).collect();
    ends.sort_by(|&a, &b| at(a).compare(at(b)));
    let mut partners = vec![None; ends.len()];
    for meeting in ends.chunk_by(|&a, &b| at(a) == at(b)) {
        if let [a, b] = *meeting {
            (partners[a], partners[b]) = (Some(b), Some(a));
        }
    }
    // Chains with loose ends come first. What they leave are rings.
    let loose = (0..ends.len()).filter(|&end| partners[end].is_none());
    for start in loose.chain(0..ends.len()) {
        let (mut chain, mut next) = (Vec::new(), Some(start));
        while let Some(end) = next.filter(|end| !open[end / 2].is_empty()) {
            let mut line = std::mem::take(&mut open[end / 2]);
            if end % 2 == 1 {
                line.reverse();
            }
            chain.append(&mut line);
            next = partners[end ^ 1];
        }
        joined.extend((!chain.is_empty()).then_some(chain));
    }
    joined
}
