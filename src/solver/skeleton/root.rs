//! Puts together the faces that no window has enclosed, one group of fragments at a time.
//!
//! Fragments that name the same vertex are in one *group*. So a group holds whole chains of certain
//! edges, and both listings of each cut edge. It may still be an island or a stray point in another
//! group's face. It then has a hole or a free vertex that finds no face, and a ray from there to
//! the west, through all fragments, shows which group to join. The joined group is put together anew.
//!
//! Once everything has found a face, that is the right one. If a hole lay in a face F of its group
//! and in a smaller one of another, it would be within a hole of F that F's group lacks. That hole
//! would have found a wrong face too, larger than F, and so on without end.
//!
//! Groups that are too large for memory are joined into one, which is paged to disk. It goes last,
//! when all others have found their faces or joined it.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use rayon::prelude::*;

use super::enclosure::Faces;
use super::fragments::{Fragment, Link, WindowSummary};
use super::join::Joined;
use super::paged_graph::PagedGraph;
use super::paged_hull::PagedHull;
use super::residual::{Hull, Residual, ResidualVertex};
use super::segment_tree::{SegmentTree, WestwardRay};
use super::window::{Scope, Window};
use crate::collections::paged::PagedVec;
use crate::collections::union_find::UnionFind;
use crate::error::{Error, Result};
use crate::geometry::Point;
use crate::solver::paging::Paging;
use crate::solver::region::PendingRegion;

/// Groups up to this size go first, so that most islands join their lake before it is read.
const SMALL_GROUP_BYTES: usize = 1 << 20;
/// The most hull edges that are held at once.
const HULL_EDGES_AT_ONCE: usize = 1 << 14;
/// Its summary, its boxes in the tree, and its place in a group.
const BYTES_PER_FRAGMENT: usize = 200;
/// When so many free vertices of a paged group lie in other groups' faces, those are joined to it
/// first. Each has cost a ray, and the next ones are likely to find the same groups.
const MAX_STRAYS: usize = 1024;

/// Where the windows have left their [`Fragments`](super::Fragments).
pub(crate) trait FragmentSource: Sync {
    fn links(&self, window: usize) -> Result<Vec<Link>>;
    fn residual(&self, window: usize, fragment: usize) -> Result<Residual>;
}

/// Fragments that are read together.
#[derive(Default)]
pub(crate) struct Group {
    /// Rising.
    fragments: Vec<u32>,
    pub vertices: usize,
    edges: usize,
}

impl Group {
    /// The peak memory of [`Root::assemble`], with its regions.
    pub fn bytes(&self) -> usize {
        // A vertex has about one certain edge, with its rings and its place in a tree of segments.
        // An edge is held as such, by its two faces, and in the growing list of its region.
        150 * self.vertices + 36 * self.edges
    }

    /// Whether it can be put together in memory, and each of its regions be solved there.
    pub fn fits(&self, paging: &Paging) -> bool {
        self.bytes() <= paging.limits.memory_bytes
            && paging.fits(self.vertices as u64, self.edges as u64)
    }
}

/// What has become of a group.
pub(crate) enum Assembled<T> {
    /// Its regions, or what the caller has made of them.
    Enclosed(T),
    /// Parts of it lie in faces of these fragments.
    Beside(Vec<u32>),
}

/// The summaries of all fragments, which are numbered window by window, and how they hang together.
pub(crate) struct Root<'a> {
    source: &'a dyn FragmentSource,
    point_count: u64,
    windows: Vec<Window>,
    /// The first fragment of each window, and then the first of those that hold `hull_edges`.
    starts: Vec<usize>,
    fragments: Vec<Fragment>,
    hull_edges: Option<Mutex<PagedVec<'a, [ResidualVertex; 2]>>>,
    /// The `hull_edges` that each such fragment holds.
    hull_runs: Vec<Range<usize>>,
    /// Each fragment's box, as its diagonal.
    boxes: SegmentTree,
    groups: UnionFind,
}

impl<'a> Root<'a> {
    /// Follows the links of all windows on the current rayon pool, and closes the hull.
    /// Imposed edges bring their own border, so they have no `hull`, and an empty one is returned.
    pub fn new(
        source: &'a dyn FragmentSource,
        summaries: Vec<WindowSummary>,
        hull: Option<PagedHull<'a>>,
        point_count: u64,
    ) -> Result<(Self, Hull)> {
        let (hull, unlisted) = hull.map(PagedHull::close).transpose()?.unzip();
        let (mut windows, mut starts, mut fragments) = (Vec::new(), vec![0], Vec::new());
        for summary in summaries {
            windows.push(summary.window);
            fragments.extend(summary.fragments);
            starts.push(fragments.len());
        }
        let mut root = Self {
            source,
            point_count,
            windows,
            starts,
            boxes: boxes_of(&fragments),
            fragments,
            hull_edges: None,
            hull_runs: Vec::new(),
            groups: UnionFind::new(0),
        };
        let linked = (0..root.windows.len()).into_par_iter().map(|window| root.linked(window));
        let mut pairs = linked.collect::<Result<Vec<_>>>()?.concat();
        if let Some(mut unlisted) = unlisted {
            for first in (0..unlisted.len()).step_by(HULL_EDGES_AT_ONCE) {
                let edges = unlisted.read(first..first + HULL_EDGES_AT_ONCE)?;
                pairs.extend(root.add_hull_edges(&edges)?);
            }
            (root.hull_edges, root.boxes) = (Some(Mutex::new(unlisted)), boxes_of(&root.fragments));
        }
        root.groups = UnionFind::from_edges(root.fragments.len(), &pairs);
        Ok((root, hull.unwrap_or_default()))
    }

    /// The memory that it holds besides the groups that it reads.
    pub fn bytes(&self) -> usize {
        BYTES_PER_FRAGMENT * self.fragments.len()
    }

    /// Has `assemble_all` call [`Self::assemble`] for lists of groups, the largest first, until
    /// each face is whole. A group for which `fits` is false comes alone, for [`Self::assemble_paged`].
    /// Once that is enclosed, so are all.
    /// Returns what it has made of the groups that were not joined to others afterwards.
    pub fn enclose<T>(
        mut self,
        fits: impl Fn(&Group) -> bool,
        mut assemble_all: impl FnMut(&Self, &[Group]) -> Result<Vec<Assembled<T>>>,
    ) -> Result<Vec<T>> {
        // A group only grows, so its first fragment and their number name it.
        let name = |group: &Group| (group.fragments[0], group.fragments.len());
        let mut enclosed = BTreeMap::new();
        loop {
            let (done, due): (Vec<_>, Vec<_>) =
                self.groups().partition(|group| enclosed.contains_key(&name(group)));
            if due.is_empty() {
                return Ok(done.iter().filter_map(|group| enclosed.remove(&name(group))).collect());
            }
            let (mut due, mut large): (Vec<_>, Vec<_>) = due.into_iter().partition(&fits);
            if large.len() > 1 {
                large
                    .iter()
                    .for_each(|any| self.groups.union(large[0].fragments[0], any.fragments[0]));
                continue;
            }
            if due.is_empty() {
                due.append(&mut large);
            }
            due.sort_by_key(|group| std::cmp::Reverse(group.bytes()));
            let small = due.partition_point(|group| group.bytes() > SMALL_GROUP_BYTES);
            let due = if small < due.len() { &due[small..] } else { &due[..] };
            for (group, assembled) in due.iter().zip(assemble_all(&self, due)?) {
                match assembled {
                    Assembled::Enclosed(result) => drop(enclosed.insert(name(group), result)),
                    Assembled::Beside(others) => others
                        .into_iter()
                        .for_each(|other| self.groups.union(group.fragments[0], other)),
                }
            }
        }
    }

    /// Reads a group and sorts it into faces. If all of it finds one, `keep` gets the regions.
    pub fn assemble<T>(
        &self,
        group: &Group,
        keep: impl FnOnce(Vec<PendingRegion>) -> Result<T>,
    ) -> Result<Assembled<T>> {
        let parts = group.fragments.iter().map(|&fragment| self.residual(fragment as usize));
        let joined =
            Joined::new(Scope::of_ranks(0..self.point_count), parts.collect::<Result<_>>()?);
        let faces = Faces::of_group(joined.into_residual())?;
        if let Some(corner) = faces.least_unplaced_corner() {
            return beside(self.other_fragment_west_of(corner, group)?.into_iter().collect());
        }
        // One that looks at a closed side is finished, and is only named by a dead edge.
        for point in faces.unplaced_free_points() {
            if let Some(fragment) = self.other_fragment_west_of(point, group)? {
                return beside(vec![fragment]);
            }
        }
        let regions = faces.regions();
        drop(faces);
        keep(regions).map(Assembled::Enclosed)
    }

    /// Reads a group of any size. If all of it finds a face, `keep` gets it.
    pub fn assemble_paged<'p, T>(
        &self,
        group: &Group,
        paging: Paging<'p>,
        keep: impl FnOnce(PagedGraph<'p>) -> Result<T>,
    ) -> Result<Assembled<T>> {
        let read = |part: usize| self.residual(group.fragments[part] as usize);
        let (mut graph, mut others) =
            (PagedGraph::join(group.fragments.len(), read, paging)?, Vec::new());
        let is_closed = graph.place_vertices(|point| {
            others.extend(self.other_fragment_west_of(point, group)?);
            Ok(others.len() < MAX_STRAYS)
        })?;
        if is_closed && others.is_empty() {
            keep(graph).map(Assembled::Enclosed)
        } else {
            beside(others)
        }
    }

    /// In the order of their first fragments.
    fn groups(&self) -> impl Iterator<Item = Group> + use<> {
        let (mut groups, mut indices) = (Vec::new(), vec![None; self.fragments.len()]);
        for (number, fragment) in (0..).zip(&self.fragments) {
            let index = *indices[self.groups.find(number) as usize].get_or_insert(groups.len());
            groups.resize_with(groups.len().max(index + 1), Group::default);
            let group: &mut Group = &mut groups[index];
            group.fragments.push(number);
            group.vertices += fragment.vertices as usize;
            group.edges += fragment.edges as usize;
        }
        groups.into_iter()
    }

    fn window_of(&self, fragment: usize) -> usize {
        self.starts.partition_point(|&start| start <= fragment) - 1
    }

    fn residual(&self, fragment: usize) -> Result<Residual> {
        let window = self.window_of(fragment);
        let index = fragment - self.starts[window];
        let Some(hull_edges) = self.hull_edges.as_ref().filter(|_| window == self.windows.len())
        else {
            return self.source.residual(window, index);
        };
        let mut hull_edges = hull_edges.lock().unwrap_or_else(PoisonError::into_inner);
        let run = hull_edges.read(self.hull_runs[index].clone())?;
        Ok(Residual::of_hull_edges(&run, self.point_count))
    }

    /// The pairs of a window's fragments and those that own their foreign vertices.
    fn linked(&self, window: usize) -> Result<Vec<[u32; 2]>> {
        let mut links = self.source.links(window)?;
        links.retain(|link| !self.windows[window].contains(link.vertex.id(), link.vertex.point));
        let vertices: Vec<_> = links.iter().map(|link| link.vertex).collect();
        let pair = |(link, owner): (&Link, Option<u32>)| {
            Some([self.starts[window] as u32 + link.fragment as u32, owner?])
        };
        let mut pairs: Vec<_> =
            links.iter().zip(self.owners(&vertices)?).filter_map(pair).collect();
        pairs.sort_unstable();
        pairs.dedup();
        pairs.shrink_to_fit();
        Ok(pairs)
    }

    /// Adds the next hull edges as fragments. Returns the pairs of those and the owners of their ends.
    fn add_hull_edges(&mut self, edges: &[[ResidualVertex; 2]]) -> Result<Vec<[u32; 2]>> {
        let owners = self.owners(edges.as_flattened())?;
        let (mut pairs, mut rest) = (Vec::new(), edges);
        for owners in owners.as_chunks::<2>().0.chunk_by(|a, b| a == b) {
            let (run, number) = (&rest[..owners.len()], self.fragments.len() as u32);
            pairs.extend(owners[0].into_iter().flatten().map(|owner| [number, owner]));
            self.fragments.push(Fragment::of(&Residual::of_hull_edges(run, self.point_count)));
            let first = self.hull_runs.last().map_or(0, |earlier| earlier.end);
            self.hull_runs.push(first..first + run.len());
            rest = &rest[owners.len()..];
        }
        Ok(pairs)
    }

    /// The fragment that each vertex is an own link of. None has one that is finished.
    fn owners(&self, vertices: &[ResidualVertex]) -> Result<Vec<Option<u32>>> {
        let mut by_window: BTreeMap<usize, Vec<usize>> = BTreeMap::new();
        let mut latest = None;
        for (index, vertex) in vertices.iter().enumerate() {
            let is_owner =
                |&window: &usize| self.windows[window].contains(vertex.id(), vertex.point);
            latest = latest.filter(is_owner);
            self.boxes.search(|bounds, fragment| {
                let is_near = latest.is_none() && bounds.contains(vertex.point);
                if is_near {
                    latest = fragment.map(|fragment| self.window_of(fragment)).filter(is_owner);
                }
                is_near
            });
            latest.inspect(|&window| by_window.entry(window).or_default().push(index));
        }
        let mut owners = vec![None; vertices.len()];
        for (window, indices) in by_window {
            let links = self.source.links(window)?;
            for index in indices {
                let found =
                    links.binary_search_by_key(&vertices[index].id(), |link| link.vertex.id());
                owners[index] =
                    found.ok().map(|at| self.starts[window] as u32 + links[at].fragment as u32);
            }
        }
        Ok(owners)
    }

    /// The fragment with the first certain edge west of `point`, if its near side is unfinished and
    /// it is not in `group`.
    fn other_fragment_west_of(&self, point: Point, group: &Group) -> Result<Option<u32>> {
        let (mut ray, mut found) = (WestwardRay::from(point), Ok(None));
        self.boxes.search(|bounds, fragment| {
            let is_near = found.is_ok() && ray.may_stop_in(bounds);
            let Some(fragment) = fragment.filter(|_| is_near) else { return is_near };
            match self.residual(fragment) {
                Err(error) => found = Err(error),
                Ok(residual) => {
                    for edge in residual.edges.iter().filter(|edge| edge.state.is_certain()) {
                        let [from, to] = edge.ends.map(|end| residual.point(end));
                        if ray.stops_at([from, to]) {
                            // The east is on the left of an edge that runs south.
                            let is_open = edge.state.is_open(usize::from(from.y < to.y));
                            found = Ok(is_open.then_some(fragment as u32));
                        }
                    }
                }
            }
            true
        });
        let own = self.groups.find(group.fragments[0]);
        Ok(found?.filter(|&other| self.groups.find(other) != own))
    }
}

/// For a group with a part that has found no face in it.
fn beside<T>(others: Vec<u32>) -> Result<Assembled<T>> {
    match others.is_empty() {
        true => Err(Error::Internal("a face is still open at the root".into())),
        false => Ok(Assembled::Beside(others)),
    }
}

fn boxes_of(fragments: &[Fragment]) -> SegmentTree {
    SegmentTree::new(fragments.iter().map(|f| [f.bounds.min, f.bounds.max]).collect())
}
