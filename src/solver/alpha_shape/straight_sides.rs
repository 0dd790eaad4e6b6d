//! Remembers which nodes end at a straight side of the points.
//!
//! Along a slanted side every box juts out over the line, so with a large D each source on the side
//! would read all leaves along it. The sources share the line, so one reading serves them all.

use rustc_hash::FxHashMap;

use super::search::Search;
use crate::error::Result;
use crate::geometry::{Point, orient};
use crate::solver::skeleton::Node;

/// A source asks about a few nodes of each level, and the next source about nearly the same.
const MAX_ANSWERS: usize = 3000;
/// A hash table is at least a quarter full, even while it grows.
pub(super) const STRAIGHT_SIDES_BYTES: usize = 4 * MAX_ANSWERS * size_of::<(Question, Answer)>();

/// A node's level and index, and which way the line runs, as a narrow node lies on two sides.
type Question = (u32, u64, bool);
/// The line, and whether the node has a point left of it.
type Answer = ([Point; 2], bool);

#[derive(Default)]
pub(super) struct StraightSides {
    answers: FxHashMap<Question, Answer>,
}

impl StraightSides {
    /// Whether a point of `node` is strictly left of the line.
    pub fn has_point_left_of(
        &mut self,
        [from, to]: [Point; 2],
        node: &Node,
        search: &mut Search,
    ) -> Result<bool> {
        let question = (node.level, node.index, from.compare(to).is_lt());
        if let Some(&(line, answer)) = self.answers.get(&question)
            && line.iter().all(|&point| orient(from, to, point) == 0.0)
        {
            return Ok(answer);
        }
        if self.answers.len() == MAX_ANSWERS {
            self.answers.clear();
        }
        let answer = look_left_of([from, to], node, search)?;
        self.answers.insert(question, ([from, to], answer));
        Ok(answer)
    }
}

fn look_left_of([from, to]: [Point; 2], node: &Node, search: &mut Search) -> Result<bool> {
    let is_left = |point: &Point| orient(from, to, *point) > 0.0;
    if !is_left(&node.bounds.corner_towards(from.y - to.y, to.x - from.x)) {
        return Ok(false);
    }
    if node.level == 0 {
        return Ok(search.points(node)?.iter().any(is_left));
    }
    for child in search.children(node)?.iter().flatten() {
        if look_left_of([from, to], child, search)? {
            return Ok(true);
        }
    }
    Ok(false)
}
