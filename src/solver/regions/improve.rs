//! Makes a triangulation light in near-linear time, without a proof.
//!
//! Triangles that form a tree across their shared edges make up a polygon, and Klincsek's program
//! can triangulate that anew. Each round cuts the mesh into such polygons along its shortest edges,
//! and runs the program over a thinned set of chords that includes the present ones.

use rayon::prelude::*;

use super::mesh::Mesh;
use crate::collections::csr::Csr;
use crate::collections::union_find::UnionFind;
use crate::error::{Error, Result};
use crate::geometry::{Point, orient};
use crate::random::SplitMix64;
use crate::solver::polygon::ChordRows;
use crate::solver::region::Region;
use crate::solver::{Effort, Limits};

/// The most triangles in a polygon. It bounds each thread's memory, to a few MB, and the cost of
/// a fan, which is quadratic in this.
const POLYGON_TRIANGLES: u32 = 4096;
/// At each scale, a chosen corner may have a chord to so many chosen corners that follow it.
const SPAN: usize = 12;
/// At each scale, either end of a present chord may move by so many chosen corners.
const SHIFT: usize = 2;
/// The rounds at low effort; other levels get twice as many. Two find the long edges, and the rest
/// gain ever less.
const ROUNDS: usize = 6;
/// A small face gets further rounds, until they have been through so many triangles.
const EXTRA_TRIANGLES: usize = 50_000;
/// Two rounds in a row that gain less than this share of the weight are the last.
const NEGLIGIBLE_GAIN: f64 = 1e-6;

/// The passes of flips that may follow the last round, each of at most four flips a triangle.
const FINAL_FLIP_PASSES: usize = 16;

/// Returns a mesh no heavier than `mesh`. No flip shortens an edge of it, unless that would have
/// taken more than linearly many flips.
pub(super) fn improve(face: &Region, mut mesh: Mesh, limits: &Limits) -> Result<Mesh> {
    let mut rounds = if limits.effort == Effort::Low { ROUNDS } else { 2 * ROUNDS };
    rounds += EXTRA_TRIANGLES / mesh.triangles.len();
    let mut idle_rounds = 0;
    let mut random = SplitMix64(1);
    let mut weight = mesh.inner_weight(&face.points);
    for _ in 0..rounds + FINAL_FLIP_PASSES {
        limits.check_stop()?;
        if rounds > 0 {
            let thinning = [Thinning::Even, Thinning::ByLength][rounds % 2];
            let polygons = cut_into_polygons(&mesh, &face.points, &mut random);
            let solved = polygons
                .par_iter()
                .map(|polygon| polygon.triangulate(&face.points, thinning, limits));
            drop(mesh);
            mesh = Mesh::new(solved.collect::<Result<Vec<_>>>()?.concat(), &face.fixed_edges);
            rounds -= 1;
        }
        // Flips alone can need quadratic time, so they leave the bulk of the work to the rounds.
        let is_minimal = mesh.flip_to_shorter(&face.points, 4 * mesh.triangles.len());
        let before = std::mem::replace(&mut weight, mesh.inner_weight(&face.points));
        idle_rounds = if before - weight <= NEGLIGIBLE_GAIN * weight { idle_rounds + 1 } else { 0 };
        if is_minimal && (rounds == 0 || idle_rounds >= 2) {
            break;
        }
    }
    Ok(mesh)
}

/// Which corners stay for the next coarser scale. Both prefer those with long present chords.
#[derive(Clone, Copy)]
enum Thinning {
    /// One of each two neighbours. It finds the balanced mesh of a round lake.
    Even,
    /// The better half of all. It finds the few capes that carry the edges across a bay.
    ByLength,
}

impl Thinning {
    /// Tells which of the `chosen` corners stay. `longest` has the squared length of the longest
    /// present chord at each corner.
    fn halve(self, chosen: &[u32], longest: &[f64]) -> Vec<bool> {
        let merits: Vec<_> = chosen.iter().map(|&c| (longest[c as usize].to_bits(), c)).collect();
        match self {
            Self::Even => {
                let wins =
                    |index: usize| merits.get(index ^ 1).is_none_or(|rival| merits[index] > *rival);
                (0..merits.len()).map(wins).collect()
            }
            Self::ByLength => {
                let median = *merits.clone().select_nth_unstable(merits.len() / 2).1;
                merits.iter().map(|&merit| merit >= median).collect()
            }
        }
    }
}

/// A weakly simple polygon: a vertex may stand at several corners.
struct Polygon {
    /// The vertex at each corner, counter-clockwise.
    corners: Vec<u32>,
    /// Its present triangulation, as pairs of corners.
    chords: Vec<[u32; 2]>,
}

/// Joins triangles across their longest edges first, into trees of bounded size.
fn cut_into_polygons(mesh: &Mesh, points: &[Point], random: &mut SplitMix64) -> Vec<Polygon> {
    // Chance varies the edges that stay fixed from round to round.
    let mut edges: Vec<_> = mesh
        .inner_edges()
        .map(|edge| ((mesh.length(edge[0], points) * (1.0 + random.unit())).to_bits(), edge))
        .collect();
    edges.sort_unstable();
    let mut trees = UnionFind::new(mesh.triangles.len());
    let mut is_chord = vec![false; mesh.half_edges().len()];
    for (_, [edge, twin]) in edges.into_iter().rev() {
        if trees.union_up_to(edge.triangle(), twin.triangle(), POLYGON_TRIANGLES) {
            is_chord[edge.index()] = true;
            is_chord[twin.index()] = true;
        }
    }

    // Walking around each tree of triangles meets its sides in order, and each chord twice.
    const UNSEEN: u32 = u32::MAX;
    let mut corner_of = vec![UNSEEN; is_chord.len()];
    let mut polygons = Vec::new();
    for mut side in mesh.half_edges().filter(|&side| !is_chord[side.index()]) {
        let (mut corners, mut chords) = (Vec::new(), Vec::new());
        while corner_of[side.index()] == UNSEEN {
            let corner = corners.len() as u32;
            corner_of[side.index()] = corner;
            if let Some(twin) = mesh.twin(side).filter(|_| is_chord[side.index()]) {
                side = twin;
                let other = corner_of[side.index()];
                chords.extend((other != UNSEEN).then_some([other, corner]));
            } else {
                corners.push(mesh.origin(side));
            }
            side = side.next();
        }
        if !corners.is_empty() {
            // Chords that are met after the last side end at the first corner.
            let count = corners.len() as u32;
            chords.iter_mut().for_each(|chord| chord[1] %= count);
            polygons.push(Polygon { corners, chords });
        }
    }
    polygons
}

impl Polygon {
    /// Triangles that all turn left and fit together as a polygon's do cannot overlap, so no chord
    /// needs a test for visibility.
    fn triangulate(
        &self,
        points: &[Point],
        thinning: Thinning,
        limits: &Limits,
    ) -> Result<Vec<[u32; 3]>> {
        let at: Vec<_> = self.corners.iter().map(|&vertex| points[vertex as usize]).collect();
        let count = at.len();
        let chords = self.thinned_chords(&at, thinning);
        let targets = Csr::sorted(count, chords.iter().map(|&[from, to]| (from, to)));
        drop(chords);
        let point = |corner: u32| at[corner as usize];
        let length = |low, high| point(low).distance(point(high));
        let turns_left = |[a, b, c]: [u32; 3]| orient(point(a), point(b), point(c)) > 0.0;
        let sides = |low| [(low + 1, 0.0)];
        let rows =
            ChordRows::fill(count, &targets, sides, length, turns_left, |apex| apex, limits)?;

        let mut triangles = Vec::with_capacity(count - 2);
        let mut pending = vec![[0, count as u32 - 1]];
        while let Some([low, high]) = pending.pop() {
            if high > low + 1 {
                let lost = || Error::Internal("a polygon lost its own triangulation".into());
                let apex = rows.apex(low, high).ok_or_else(lost)?;
                triangles.push([low, apex, high].map(|corner| self.corners[corner as usize]));
                pending.extend([[low, apex], [apex, high]]);
            }
        }
        Ok(triangles)
    }

    /// The sides and the chords to try, lower corner first, some more than once.
    ///
    /// Each scale chooses half of the corners of the one before.
    fn thinned_chords(&self, at: &[Point], thinning: Thinning) -> Vec<[u32; 2]> {
        let mut longest = vec![0.0f64; at.len()];
        for [a, b] in self.chords.iter().map(|chord| chord.map(|corner| corner as usize)) {
            let square = at[a].distance_squared(at[b]);
            (longest[a], longest[b]) = (longest[a].max(square), longest[b].max(square));
        }
        let mut chords = Vec::new();
        let mut add = |a: u32, b: u32| chords.extend((a != b).then_some([a.min(b), a.max(b)]));
        let mut chosen: Vec<_> = (0..at.len() as u32).collect();
        let mut present: Vec<_> =
            self.chords.iter().map(|&[a, b]| [a.min(b) as usize, a.max(b) as usize]).collect();
        present.sort_unstable();
        loop {
            let count = chosen.len();
            for (index, &corner) in chosen.iter().enumerate() {
                (1..=SPAN.min(count / 2))
                    .for_each(|step| add(corner, chosen[(index + step) % count]));
            }
            if count <= 2 * SPAN {
                return chords;
            }
            present.retain(|[a, b]| (b - a).min(count - (b - a)) > SPAN - 2 * SHIFT);
            let near = |index: usize| {
                let indices = index + count - SHIFT..=index + count + SHIFT;
                indices.map(|index| chosen[index % count])
            };
            for &[a, b] in &present {
                near(a).for_each(|a| near(b).for_each(|b| add(a, b)));
            }
            let stays = thinning.halve(&chosen, &longest);
            // A corner that goes is represented by the last one before it that stays.
            let mut staying = 0;
            let count_staying = |&stays: &bool| {
                staying += usize::from(stays);
                staying.saturating_sub(1)
            };
            let indices: Vec<_> = stays.iter().map(count_staying).collect();
            present.iter_mut().flatten().for_each(|index| *index = indices[*index]);
            present.sort_unstable();
            present.dedup();
            chosen = chosen.iter().zip(stays).filter(|pair| pair.1).map(|pair| *pair.0).collect();
        }
    }
}
