//! One scale of tints and of shade for the whole mesh, so that tiles fit together.
//!
//! It must be known before the first tile, so it comes from the index and a sample of chunks.
//! Ground is steeper over a metre than over a kilometre, so each level of zoom has its own
//! exaggeration.

use super::chunks::Chunks;
use super::grid::Grid;
use crate::formats::meshes::Extent;
use crate::geometry::Point;
use crate::products::render::paint::MEAN_SLOPE;

const SAMPLED_CHUNKS: usize = 32;
/// The most pairs of points that one chunk gives for each baseline.
const PAIRS: usize = 256;
/// This share of the chunks may lie beyond each end of the tints, so that a few stray heights do
/// not leave all ground in one colour.
const STRAY_SHARE: f64 = 0.02;
/// Without relief, the tints span triangles from half the usual size to 2⁵ times it.
const SIZE_OCTAVES: [f64; 2] = [-1.0, 5.0];

pub(super) struct Shading {
    /// The median length of an edge.
    pub spacing: f64,
    /// The heights of the lowest tint and of the highest. `None` if all heights are equal.
    pub tinted_heights: Option<[f64; 2]>,
    /// For each level, the factor that brings the usual slope to [`MEAN_SLOPE`].
    exaggerations: Vec<f64>,
}

/// The distances and the differences in height of pairs of points that are about equally far apart.
#[derive(Default)]
struct Baseline {
    distances: Vec<f64>,
    rises: Vec<f64>,
}

impl Shading {
    pub fn sample(chunks: &Chunks, grid: &Grid, extent: Extent) -> Self {
        let count = chunks.entries.len();
        let sampled = count.min(SAMPLED_CHUNKS);
        let indices = (0..sampled).map(|sample| (2 * sample + 1) * count / (2 * sampled));
        let (mut edges, mut within_chunks, mut between_chunks) =
            (Vec::new(), Vec::new(), Vec::new());
        // A damaged chunk has been noted, and the page will tell.
        for chunk in indices.filter_map(|index| chunks.get(index).ok()) {
            let mean_side = |[a, b, c]: [u32; 3]| {
                let [a, b, c] = [a, b, c].map(|corner| chunk.point(corner));
                (a.distance(b) + b.distance(c) + c.distance(a)) / 3.0
            };
            let some = chunk.runs().flat_map(|(_, run)| run.iter().copied().step_by(8));
            edges.extend(some.map(mean_side));
            measure(chunk.vertices().to_vec(), &mut within_chunks);
        }
        let centres = chunks.entries.iter().map(|entry| {
            std::array::from_fn(|axis| entry.extent.0[axis].midpoint(entry.extent.0[axis + 3]))
        });
        measure(centres.collect(), &mut between_chunks);

        let spacing = quantile(edges, 0.5).filter(|&length| length > 0.0);
        let even_spacing = grid.side / (chunks.mesh.header().vertices as f64).sqrt();
        let tinted_heights = tinted_heights(chunks, extent);
        let baselines = within_chunks.into_iter().chain(between_chunks);
        let slopes: Vec<_> = baselines.filter_map(Baseline::distance_and_slope).collect();
        let exaggeration = |level| {
            let Some([lowest, highest]) = tinted_heights else { return 0.0 };
            // A pixel is the mean of fewer points than lie under it, so it is as rough as a smaller
            // patch.
            let distance = grid.pixel_size(level) / 2.0;
            let misfit = |pair: &(f64, f64)| (pair.0 / distance).ln().abs();
            let nearest = slopes.iter().min_by(|a, b| misfit(a).total_cmp(&misfit(b)));
            // Where most ground is level, the rest must not turn black and white.
            let least = (highest - lowest) / grid.side / 2.0;
            MEAN_SLOPE / nearest.map_or(least, |&(_, slope)| slope.max(least))
        };
        Self {
            spacing: spacing.unwrap_or(even_spacing),
            tinted_heights,
            exaggerations: (0..=grid.max_level).map(exaggeration).collect(),
        }
    }

    /// What slopes are multiplied by on a level of the grid. Zero without relief.
    pub fn exaggeration(&self, level: u32) -> f64 {
        self.exaggerations[level as usize]
    }

    /// The place among the tints, from 0 to 1, for edges of this length in a mesh without relief.
    pub fn tint_of_size(&self, length: f64) -> f64 {
        let [least, most] = SIZE_OCTAVES;
        ((length / self.spacing).log2() - least) / (most - least)
    }
}

impl Baseline {
    /// The usual distance, and the usual slope over it. For normal differences in one direction,
    /// their upper quartile is near the mean of the steepest slope.
    fn distance_and_slope(self) -> Option<(f64, f64)> {
        let distance = quantile(self.distances, 0.5).filter(|&distance| distance > 0.0)?;
        Some((distance, quantile(self.rises, 0.75)? / distance))
    }
}

/// Adds neighbours among `points` to the first baseline, the means of pairs of them to the second,
/// and so on. Points along the Hilbert curve thus stand for ever larger patches of ground.
fn measure(mut points: Vec<[f64; 3]>, baselines: &mut Vec<Baseline>) {
    // Fewer pairs than this would say little about the usual slope.
    const MIN_PAIRS: usize = 4;
    for depth in 0.. {
        let pairs = points.as_chunks::<2>().0;
        if pairs.len() < MIN_PAIRS {
            return;
        }
        if baselines.len() == depth {
            baselines.push(Baseline::default());
        }
        for [a, b] in pairs.iter().step_by(pairs.len().div_ceil(PAIRS)) {
            baselines[depth]
                .distances
                .push(Point::new(a[0], a[1]).distance(Point::new(b[0], b[1])));
            baselines[depth].rises.push((a[2] - b[2]).abs());
        }
        let mean = |[a, b]: &[[f64; 3]; 2]| std::array::from_fn(|axis| a[axis].midpoint(b[axis]));
        points = pairs.iter().map(mean).collect();
    }
}

fn tinted_heights(
    chunks: &Chunks,
    Extent([_, _, lowest, _, _, highest]): Extent,
) -> Option<[f64; 2]> {
    let of_chunks = |side: usize, share| {
        quantile(chunks.entries.iter().map(|entry| entry.extent.0[side]).collect(), share)
    };
    let usual = [of_chunks(2, STRAY_SHARE)?, of_chunks(5, 1.0 - STRAY_SHARE)?];
    [usual, [lowest, highest]]
        .into_iter()
        .find(|[low, high]| low < high && (high - low).is_normal())
}

/// The value that `share` of the others lie below.
fn quantile(mut values: Vec<f64>, share: f64) -> Option<f64> {
    let rank = (values.len().checked_sub(1)? as f64 * share).round() as usize;
    Some(*values.select_nth_unstable_by(rank, f64::total_cmp).1)
}
