//! Disjoint sets of the numbers from zero up, joined by size.

const NO_PARENT: u32 = u32::MAX;

/// Each set is a tree, named by its root. Joining by size keeps the trees logarithmically deep, so
/// paths are not compressed and [`Self::find`] needs no `&mut`.
pub(crate) struct UnionFind {
    parents: Vec<u32>,
    /// Up to date only at roots.
    sizes: Vec<u32>,
}

impl UnionFind {
    /// Each member in a set of its own.
    pub fn new(members: usize) -> Self {
        Self { parents: vec![NO_PARENT; members], sizes: vec![1; members] }
    }

    /// The connected components of a graph.
    pub fn from_edges(vertices: usize, edges: &[[u32; 2]]) -> Self {
        let mut components = Self::new(vertices);
        edges.iter().for_each(|&[a, b]| components.union(a, b));
        components
    }

    /// The root of the set that holds `member`.
    pub fn find(&self, mut member: u32) -> u32 {
        while self.parents[member as usize] != NO_PARENT {
            member = self.parents[member as usize];
        }
        member
    }

    /// The root of the largest set, unless there are no members.
    pub fn largest(&self) -> Option<u32> {
        (0..).zip(&self.sizes).max_by_key(|(_, size)| **size).map(|(root, _)| root)
    }

    /// Joins the sets of `a` and `b`.
    pub fn union(&mut self, a: u32, b: u32) {
        self.union_up_to(a, b, u32::MAX);
    }

    /// Joins the sets of `a` and `b` if they are two, with at most `most` members together.
    /// Returns whether it did.
    pub fn union_up_to(&mut self, a: u32, b: u32, most: u32) -> bool {
        let (a, b) = (self.find(a) as usize, self.find(b) as usize);
        let (smaller, larger) = if self.sizes[a] < self.sizes[b] { (a, b) } else { (b, a) };
        let may_join = a != b && self.sizes[a] + self.sizes[b] <= most;
        if may_join {
            self.parents[smaller] = larger as u32;
            self.sizes[larger] += self.sizes[smaller];
        }
        may_join
    }
}
