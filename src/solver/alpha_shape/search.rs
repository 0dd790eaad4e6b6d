//! Hands out the nodes of the point tree by their distance from a target.

use crate::error::Result;
use crate::geometry::{Point, Rect};
use crate::solver::skeleton::{FAN_OUT, Node, PointBlocks, PointTree};

/// With more nodes waiting, the search goes depth first, which bounds its memory.
const MAX_SORTED_NODES: usize = 128;

pub(super) struct Search<'a> {
    pub tree: PointTree<'a>,
    first_nodes: Vec<Node>,
    target: Point,
    /// With the squares of their distances, the nearest last.
    waiting: Vec<(f64, Node)>,
}

impl<'a> Search<'a> {
    pub fn new(store: &'a dyn PointBlocks) -> Self {
        let tree = PointTree::new(store);
        Self { tree, first_nodes: Vec::new(), target: Point::default(), waiting: Vec::new() }
    }

    /// Sets the nodes that each later search begins with, to spare it the way down from the root.
    pub fn start_from<'n>(&mut self, nodes: impl Iterator<Item = &'n Node>) {
        self.first_nodes.clear();
        self.first_nodes.extend(nodes);
    }

    pub fn restart(&mut self, target: Point, is_wanted: impl Fn(&Node) -> bool) {
        self.target = target;
        self.waiting.clear();
        for node in self.first_nodes.iter().filter(|node| is_wanted(node)) {
            insert(&mut self.waiting, 0, target, *node);
        }
    }

    pub fn pop_nearest(&mut self) -> Option<Node> {
        self.waiting.pop().map(|(_, node)| node)
    }

    /// Adds the children of `node`, which is no leaf.
    pub fn open(&mut self, node: &Node, is_wanted: impl Fn(&Node) -> bool) -> Result<()> {
        let first_place =
            if self.waiting.len() < MAX_SORTED_NODES { 0 } else { self.waiting.len() };
        self.tree.for_children(node, |child| {
            if is_wanted(&child) {
                insert(&mut self.waiting, first_place, self.target, child);
            }
        })
    }

    pub fn children(&mut self, node: &Node) -> Result<[Option<Node>; FAN_OUT as usize]> {
        let mut children = [None; FAN_OUT as usize];
        self.tree.for_children(node, |child| {
            children[(child.index % FAN_OUT) as usize] = Some(child);
        })?;
        Ok(children)
    }

    pub fn points(&mut self, leaf: &Node) -> Result<&[Point]> {
        let len = self.tree.leaf_len(leaf.index);
        Ok(&self.tree.leaf(leaf.index)?[..len])
    }
}

#[inline]
pub(super) fn distance_squared(point: Point, node: &Node) -> f64 {
    node.bounds.gap_squared(&Rect { min: point, max: point })
}

#[inline]
fn insert(waiting: &mut Vec<(f64, Node)>, first_place: usize, target: Point, node: Node) {
    let entry = (distance_squared(target, &node), node);
    let mut place = waiting.len();
    waiting.push(entry);
    while place > first_place && waiting[place - 1].0 < entry.0 {
        waiting[place] = waiting[place - 1];
        place -= 1;
    }
    waiting[place] = entry;
}
