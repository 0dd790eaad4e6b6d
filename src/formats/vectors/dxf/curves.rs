//! The positions along one DXF entity, in the drawing's world coordinates.
//!
//! Lines and 3D polylines are given in those. The other entities are flat, and are given in the
//! coordinates of their own plane, whose normal is their *extrusion direction*. Mirroring a polyline
//! often just turns that normal downward, which reverses x.

use super::entities::{
    BULGE, ELEVATION, END_ANGLE, END_X, EXTRUSION_X, Entity, Numbers, RADIUS, START_ANGLE,
    VERTEX_COUNT, X, Y, Z,
};
use crate::formats::vectors::arcs;
use crate::formats::vectors::findings::{Parsed, Position, check_vertex_count, position};
use crate::geometry::features::Polyline;

/// Flags of a polyline.
const CLOSED: u32 = 1;
const IS_3D: u32 = 8;
const IS_MESH: u32 = 16 | 64;
/// The flag of a vertex that steers a spline, and does not lie on it.
const CONTROL_POINT: u32 = 16;
/// A smaller tilt of the extrusion direction is rounding noise. It would turn a z of 0 into a height.
const MIN_TILT: f64 = 1e-9;

/// A vertex, and the bulge of the arc from it to the next.
type Corner = (Position, f64);

/// `None` for an entity that is no line, polyline, arc or circle. A closed one ends where it starts.
/// Adds its arcs to `arc_count`.
pub(super) fn read(entity: &Entity, arc_count: &mut usize) -> Parsed<Option<Polyline>> {
    let numbers = &entity.numbers;
    let (mut corners, is_flat) = match entity.kind.as_str() {
        "LINE" => (vec![(point(numbers, X)?, 0.0), (point(numbers, END_X)?, 0.0)], false),
        "LWPOLYLINE" => (lightweight_corners(numbers)?, true),
        "POLYLINE" if !numbers.has_flag(IS_MESH) => {
            (polyline_corners(entity)?, !numbers.has_flag(IS_3D))
        }
        "ARC" => (
            arc_corners(numbers, required(numbers, START_ANGLE)?, required(numbers, END_ANGLE)?)?,
            true,
        ),
        "CIRCLE" => (arc_corners(numbers, 0.0, 360.0)?, true),
        _ => return Ok(None),
    };
    if let [first, .., last] = corners[..]
        && numbers.has_flag(CLOSED)
        && first.0[..2] != last.0[..2]
    {
        corners.push(first);
    }
    let mut line = Vec::with_capacity(corners.len());
    line.extend(corners.first().map(|corner| corner.0));
    let mut bulges = 0;
    for pair in corners.windows(2) {
        let ((from, bulge), (to, _)) = (pair[0], pair[1]);
        let bulge = if is_flat { bulge } else { 0.0 };
        bulges += usize::from(bulge != 0.0);
        arcs::append(&mut line, from, to, bulge);
        check_vertex_count(line.len())?;
    }
    *arc_count += if entity.kind.ends_with("POLYLINE") { bulges } else { bulges.min(1) };
    let axes = if is_flat { plane_axes(numbers)? } else { None };
    for vertex in &mut line {
        let [x, y, z] = axes.map_or(*vertex, |axes| in_world(*vertex, axes));
        *vertex = position(x, y, (!z.is_nan()).then_some(z))?;
    }
    Ok(Some(line))
}

fn required(numbers: &Numbers, code: i16) -> Parsed<f64> {
    numbers.get(code).ok_or_else(|| format!("the group {code} is missing"))
}

/// The point whose x has this code. The oldest drawings give z as the entity's elevation.
fn point(numbers: &Numbers, code: i16) -> Parsed<Position> {
    let z = numbers.get(code + 20).or_else(|| numbers.get(ELEVATION));
    Ok([required(numbers, code)?, required(numbers, code + 10)?, z.unwrap_or(f64::NAN)])
}

fn lightweight_corners(numbers: &Numbers) -> Parsed<Vec<Corner>> {
    let elevation = numbers.get(ELEVATION).unwrap_or(f64::NAN);
    let mut corners: Vec<Corner> = Vec::new();
    for &(code, value) in &numbers.0 {
        match (code, corners.last_mut()) {
            (X, _) => corners.push(([value, f64::NAN, elevation], 0.0)),
            (Y, Some(([_, y, _], _))) if y.is_nan() => *y = value,
            (Y, _) => return Err("a vertex has no x".into()),
            // The format has no z here, but some writers give one.
            (Z, Some(([.., z], _))) if value != 0.0 => *z = value,
            (BULGE, Some((_, bulge))) => *bulge = value,
            _ => {}
        }
    }
    if corners.iter().any(|corner| corner.0[1].is_nan()) {
        return Err("a vertex has no y".into());
    }
    match numbers.get(VERTEX_COUNT) {
        Some(count) if count != corners.len() as f64 => {
            Err(format!("it states {count} vertices, and has {}", corners.len()))
        }
        _ => Ok(corners),
    }
}

fn polyline_corners(Entity { numbers, vertices, .. }: &Entity) -> Parsed<Vec<Corner>> {
    // A flat polyline has one elevation, but some writers leave it 0 and give each vertex a z.
    let elevation = numbers.get(Z).or_else(|| numbers.get(ELEVATION));
    let elevation = elevation.filter(|&z| z != 0.0 && !numbers.has_flag(IS_3D));
    let corner = |vertex: &Numbers| {
        let [x, y, z] = point(vertex, X)?;
        Ok(([x, y, elevation.unwrap_or(z)], vertex.get(BULGE).unwrap_or(0.0)))
    };
    vertices.iter().filter(|vertex| !vertex.has_flag(CONTROL_POINT)).map(corner).collect()
}

/// An arc runs counter-clockwise between two angles in degrees. It is given in two halves, since no
/// bulge makes a whole circle.
fn arc_corners(numbers: &Numbers, start: f64, end: f64) -> Parsed<Vec<Corner>> {
    let ([x, y, z], radius) = (point(numbers, X)?, required(numbers, RADIUS)?);
    let (sweep, end) = match (end - start).rem_euclid(360.0) {
        0.0 if end != start => (360.0, start),
        sweep => (sweep, end),
    };
    let [cos, sin] = arcs::cos_sin(sweep / 8.0);
    let at = |angle| {
        let [dx, dy] = arcs::cos_sin(angle);
        ([x + radius * dx, y + radius * dy, z], sin / cos)
    };
    Ok([start, start + sweep / 2.0, end].map(at).into())
}

/// The x, y and z axes of an entity's plane by DXF's "arbitrary axis algorithm", unless they are the
/// world's.
fn plane_axes(numbers: &Numbers) -> Parsed<Option<[[f64; 3]; 3]>> {
    let component = |offset, default| numbers.get(EXTRUSION_X + offset).unwrap_or(default);
    let normal = unit([component(0, 0.0), component(10, 0.0), component(20, 1.0)])?;
    let normal = unit(normal.map(|value| if value.abs() < MIN_TILT { 0.0 } else { value }))?;
    if normal == [0.0, 0.0, 1.0] {
        return Ok(None);
    }
    let is_upright = normal[0].abs() < 1.0 / 64.0 && normal[1].abs() < 1.0 / 64.0;
    let x_axis = unit(cross(if is_upright { [0.0, 1.0, 0.0] } else { [0.0, 0.0, 1.0] }, normal))?;
    Ok(Some([x_axis, cross(normal, x_axis), normal]))
}

/// A missing z is 0 in the plane's coordinates. It stays missing unless the plane is tilted.
fn in_world([x, y, z]: Position, [x_axis, y_axis, normal]: [[f64; 3]; 3]) -> Position {
    let elevation = if z.is_nan() { 0.0 } else { z };
    let world = |axis: usize| x * x_axis[axis] + y * y_axis[axis] + elevation * normal[axis];
    [world(0), world(1), if z.is_nan() && normal[..2] == [0.0; 2] { z } else { world(2) }]
}

fn cross(a: [f64; 3], b: [f64; 3]) -> [f64; 3] {
    [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]
}

fn unit(vector: [f64; 3]) -> Parsed<[f64; 3]> {
    let length = vector.iter().map(|value| value * value).sum::<f64>().sqrt();
    if !length.is_normal() {
        return Err("its extrusion direction has no valid length".into());
    }
    Ok(vector.map(|value| value / length))
}
