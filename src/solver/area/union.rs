//! The union of the polygons of one kind.
//!
//! A ring holds the places that it winds around, in either direction. Each ring has a *depth* in
//! its group: an outline's is 0, and a ring within others is one deeper than the deepest of them. A
//! group covers a place if the deepest ring that holds it has an even depth.

use super::arrangement::{Kind, Piece, Stars};
use super::noding::Noder;
use super::shapes::{Repairs, Ring, Role, Shapes};
use super::slivers;
use super::winding::{Outlines, Windings};
use crate::collections::union_find::UnionFind;
use crate::error::{Error, Result};

/// The most closed lines of a file, or inner rings of a polygon, that may lie over one place.
const MAX_NESTING: usize = 64;
const NO_RING: u32 = u32::MAX;

/// Returns the pieces that bound the union, which winds once around what it covers.
pub(super) fn unite(shapes: Shapes, noder: &Noder, repairs: &mut Repairs) -> Result<Vec<Piece>> {
    let Shapes { mut pieces, rings, names } = shapes;
    if rings.len() > 1 {
        pieces = slivers::close(pieces, noder.rounding.grid.step(), noder.limits)?;
    }
    let (arrangement, crossings) = noder.node(pieces, None)?;
    repairs.crossings += crossings;
    let stars = Stars::new(&arrangement);
    let outlines = Outlines::new(&arrangement, rings.len());
    let depths = depths(&outlines, &stars, &rings).map_err(|ring| {
        let name = &names[rings[ring].file as usize];
        Error::Geometry(format!("{name}: more than {MAX_NESTING} rings lie over one place"))
    })?;
    (noder.limits.check_stop)()?;

    // Left of each half-edge, one of the rings that cover the place. Rings that cover one connected
    // area are joined.
    let mut covers = vec![NO_RING; 2 * arrangement.ends.len()];
    let mut connected = UnionFind::new(rings.len());
    let mut deepest = vec![0; rings.len()];
    let cover = |_, half_edge: u32, windings: &Windings| {
        let around = || {
            let describe =
                |&ring: &u32| (rings[ring as usize].group as usize, depths[ring as usize]);
            windings.around().iter().map(describe)
        };
        around().for_each(|(group, _)| deepest[group] = 0);
        around().for_each(|(group, depth)| deepest[group] = depth.max(deepest[group]));
        for (&ring, (group, depth)) in windings.around().iter().zip(around()) {
            if depth == deepest[group] && depth % 2 == 0 {
                for side in [half_edge, half_edge ^ 1].map(|side| covers[side as usize]) {
                    connected.union(ring, if side == NO_RING { ring } else { side });
                }
                covers[half_edge as usize] = ring;
            }
        }
    };
    outlines.visit_sides(&stars, |_| true, cover);

    let mut united = Vec::new();
    for (edge, sides) in arrangement.edges().zip(covers.chunks(2)) {
        let pieces = arrangement.pieces_of(edge);
        let (ring, mut change) = match [sides[0], sides[1]] {
            [left, NO_RING] if left != NO_RING => (left, 1),
            [NO_RING, right] if right != NO_RING => (right, -1),
            _ => {
                repairs.dissolved += 1;
                continue;
            }
        };
        repairs.repeated += pieces.len() as u64 - 1;
        for piece in pieces {
            let lake = if piece.kind == Kind::Lake { connected.find(ring) } else { 0 };
            united.push(Piece { shape: piece.kind.shape() + lake, change, is_new: true, ..*piece });
            // The others stay for their heights.
            change = 0;
        }
    }
    Ok(united)
}

/// The depth of each ring, or else a ring that lies too deep.
fn depths(
    outlines: &Outlines,
    stars: &Stars,
    rings: &[Ring],
) -> std::result::Result<Vec<u8>, usize> {
    let mut depths: Vec<u8> = rings.iter().map(|ring| u8::from(ring.role == Role::Inner)).collect();
    let may_nest = |a: &Ring, b: &Ring| a.group == b.group && a.role == b.role;
    if !rings.windows(2).any(|pair| may_nest(&pair[0], &pair[1])) {
        return Ok(depths);
    }
    // For each ring, those that hold every place which it holds, itself included.
    let mut holders = vec![Vec::new(); rings.len()];
    let mut too_deep = None;
    let narrow = |_, _, windings: &Windings| {
        for &ring in windings.around() {
            let (ring, list) = (ring as usize, &mut holders[ring as usize]);
            if too_deep.is_some() || rings[ring].role == Role::Outline {
                continue;
            }
            if list.is_empty() {
                let around = windings.around().iter().copied();
                list.extend(around.filter(|&other| may_nest(&rings[ring], &rings[other as usize])));
                too_deep = (list.len() > MAX_NESTING).then_some(ring);
            }
            list.retain(|&other| windings.of(other) != 0);
        }
    };
    outlines.visit_sides(stars, |_| true, narrow);
    if let Some(ring) = too_deep {
        return Err(ring);
    }
    // A holder has fewer holders itself, unless the two rings hold the same places.
    let mut order: Vec<usize> = (0..rings.len()).collect();
    order.sort_by_key(|&ring| holders[ring].len());
    for ring in order {
        let outer = holders[ring].iter().map(|&other| other as usize);
        let outer = outer.filter(|&other| holders[other].len() < holders[ring].len());
        depths[ring] = outer.map(|other| depths[other] + 1).max().unwrap_or(depths[ring]);
    }
    Ok(depths)
}
