//! Answers the page's questions about triangles, edges and flips, as JSON.
//!
//! Vertex ids and exact lengths are strings, since a browser's numbers have only 53 bits.

use num_bigint::BigInt;
use num_traits::Float;
use serde_json::{Value, json};

use super::chunks::Chunks;
use super::decoded::DecodedChunk;
use crate::error::{Error, Result};
use crate::formats::meshes::rect_of;
use crate::geometry::{Point, Rect, orient, segments_cross};

/// An exact length is a whole number of 2⁻⁶⁰⁰ working units, rounded down. Coordinates lie within
/// 10^±40, so they are multiples of 2⁻¹⁸⁵ and lengths are below 2¹³⁵. Two lengths that differ thus
/// do so by 2⁻³⁷⁰ ÷ 2¹³⁶ or more, and two of these numbers are equal only for a true tie.
pub(super) const LENGTH_BITS: i32 = 600;
/// Bounds the search around a point outside the mesh. A pointer's reach meets far fewer.
const MAX_CHUNKS_IN_REACH: usize = 64;

/// The triangle that holds a point, or else the nearest within `reach` of it, or else null. Its
/// corners run counter-clockwise.
pub(super) fn triangle(chunks: &Chunks, near: Point, reach: f64) -> Result<Value> {
    let mut damage = None;
    for (reach, max_chunks) in [(0.0, usize::MAX), (reach, MAX_CHUNKS_IN_REACH)] {
        let area = rect_of([near.x - reach, near.y - reach, near.x + reach, near.y + reach]);
        let mut nearest: Option<(f64, Value)> = None;
        for index in chunks.under(area).take(max_chunks) {
            let Ok(chunk) = chunks.get(index).map_err(|error| damage = Some(error)) else {
                continue;
            };
            for corners in chunk.triangles_near(area) {
                let distance = distance_to(corners.map(|corner| chunk.point(corner)), near);
                if distance <= reach && nearest.as_ref().is_none_or(|best| distance < best.0) {
                    nearest = Some((distance, json!(corners.map(|corner| vertex(&chunk, corner)))));
                }
            }
        }
        if let Some((_, triangle)) = nearest {
            return Ok(triangle);
        }
    }
    damage.map_or(Ok(Value::Null), Err)
}

/// What the file says about the way between two vertices: its exact length, the apexes of the
/// triangles on its left and right, and the bits of its kinds if it is imposed.
pub(super) fn edge(chunks: &Chunks, [from, to]: [u64; 2]) -> Result<Value> {
    let ends = points(chunks, [from, to])?;
    // A triangle belongs to the chunk of its lowest corner, which may be the apex. So the search is
    // by place: a chunk with a triangle of this edge covers both ends.
    let [start, end] = ends.map(|end| Rect::around([end]));
    let at_end: Vec<usize> = chunks.under(end).collect();
    let (mut left, mut right) = (Value::Null, Value::Null);
    for index in chunks.under(start).filter(|index| at_end.contains(index)) {
        let chunk = chunks.get(index)?;
        for [a, b, c] in chunk.triangles_near(start) {
            for [first, second, apex] in [[a, b, c], [b, c, a], [c, a, b]] {
                let side = [chunk.id(first), chunk.id(second)];
                if side == [from, to] {
                    left = vertex(&chunk, apex);
                } else if side == [to, from] {
                    right = vertex(&chunk, apex);
                }
            }
        }
    }
    let sorted = [from.min(to), from.max(to)];
    let (owner, _) = chunks.owner_of(sorted[0])?;
    let imposed =
        owner.imposed_edges.iter().find(|(ends, _)| ends.map(|end| owner.id(end)) == sorted);
    Ok(json!({
        "length": exact_length(working(chunks, ends)).to_string(),
        "left": left,
        "right": right,
        "kinds": imposed.map(|(_, kinds)| kinds.bits()),
    }))
}

/// Whether the quadrilateral of an edge and two apexes is strictly convex, and the exact length of
/// its other diagonal. The edge need not be in the file, since an earlier flip may have made it.
pub(super) fn flip(chunks: &Chunks, ends: [u64; 2], apexes: [u64; 2]) -> Result<Value> {
    let [a, b] = working(chunks, points(chunks, ends)?);
    let [c, d] = working(chunks, points(chunks, apexes)?);
    Ok(
        json!({ "isConvex": segments_cross(a, b, c, d), "length": exact_length([c, d]).to_string() }),
    )
}

fn vertex(chunk: &DecodedChunk, corner: u32) -> Value {
    let [x, y, z] = chunk.position(corner);
    json!({ "id": chunk.id(corner).to_string(), "x": x, "y": y, "z": z })
}

fn points(chunks: &Chunks, [first, second]: [u64; 2]) -> Result<[Point; 2]> {
    if first == second {
        return Err(Error::Usage("an edge needs two different vertices".into()));
    }
    let point = |id| chunks.owner_of(id).map(|(chunk, corner)| chunk.point(corner));
    Ok([point(first)?, point(second)?])
}

/// On the mesh's lattice, where decimal points on a line are exactly on it.
fn working(chunks: &Chunks, points: [Point; 2]) -> [Point; 2] {
    points.map(|point| chunks.mesh.header().frame.to_working(point.x, point.y))
}

/// In the units of [`LENGTH_BITS`].
fn exact_length([from, to]: [Point; 2]) -> BigInt {
    let scaled = |coordinate: f64| {
        let (mantissa, exponent, sign) = coordinate.integer_decode();
        let (value, shift) = (BigInt::from(mantissa) * sign, i32::from(exponent) + LENGTH_BITS);
        if shift >= 0 { value << shift } else { value >> -shift }
    };
    let square = |from, to| (scaled(to) - scaled(from)).pow(2);
    (square(from.x, to.x) + square(from.y, to.y)).sqrt()
}

/// Zero just if the counter-clockwise triangle holds the point.
fn distance_to([a, b, c]: [Point; 3], point: Point) -> f64 {
    let sides = [(a, b), (b, c), (c, a)];
    if Rect::around([a, b, c]).contains(point)
        && sides.iter().all(|&(from, to)| orient(from, to, point) >= 0.0)
    {
        return 0.0;
    }
    let to_side = |(from, to): (Point, Point)| {
        let (along, offset) =
            ([to.x - from.x, to.y - from.y], [point.x - from.x, point.y - from.y]);
        let share = (along[0] * offset[0] + along[1] * offset[1]) / from.distance_squared(to);
        let [x, y] = [0, 1].map(|axis| offset[axis] - share.clamp(0.0, 1.0) * along[axis]);
        (x * x + y * y).sqrt()
    };
    sides.map(to_side).into_iter().fold(f64::INFINITY, f64::min).max(f64::MIN_POSITIVE)
}
