//! Synthetic point sets. Each point depends on its index alone, so any number of threads make the
//! same file, in bounded memory.
//!
//! A [`Pattern`] gives the point for an index: [`patterns`] has the flat ones, and [`terrain`] an
//! imitation of a laser survey. [`write()`] makes the points in blocks on all threads, and stores them
//! as raw numbers, as text, or through [`las`]. A [`county`] is made tile by tile, and [`folder`] can
//! write each of its tiles to a file of its own.

mod county;
mod folder;
mod las;
mod patterns;
mod terrain;

use std::io::{self, Write};
use std::ops::Range;
use std::path::Path;

use rayon::prelude::*;

use crate::error::{Error, Result};
use crate::formats::meshes::AtomicFile;
use crate::geometry::frame::Decimal;
use crate::random::SplitMix64;
pub(crate) use county::County;
pub(crate) use folder::{names_folder, write_tiles};
pub(crate) use patterns::{Grid, Lake, Normal, TiledWheels, Uniform, Wheel};
pub(crate) use terrain::Terrain;

/// Up to here every pattern's coordinates fit the 32-bit integers of LAS.
pub(crate) const MAX_POINTS: u64 = 200_000_000_000;
/// The unit of work, and the usual size of a LAZ chunk.
const BLOCK_POINTS: u64 = 50_000;
/// Enough that threads seldom wait for a round's last block.
const BLOCKS_PER_THREAD: usize = 8;

/// Told how many more points are done, from any thread.
type OnProgress<'a> = &'a (dyn Fn(u64) + Sync);

/// Numbered points, of which any range can be made by itself.
pub(crate) trait PointSet: Sync {
    fn points(&self, indices: Range<u64>) -> Vec<GeneratedPoint>;
    fn units(&self) -> Units;
}

impl<P: Pattern> PointSet for P {
    fn points(&self, indices: Range<u64>) -> Vec<GeneratedPoint> {
        indices.map(|index| self.point(index)).collect()
    }

    fn units(&self) -> Units {
        Pattern::units(self)
    }
}

/// A [`PointSet`] that is given point by point.
pub(crate) trait Pattern: Sync {
    fn point(&self, index: u64) -> GeneratedPoint;

    /// By default the stored integers are the coordinates.
    fn units(&self) -> Units {
        Units { decimals: 0, offset: [0; 3] }
    }
}

/// A coordinate is `offset + stored / 10^decimals`.
#[derive(Clone, Copy)]
pub(crate) struct Units {
    decimals: u8,
    offset: [i32; 3],
}

impl Units {
    /// Centimetres, at an easting and a northing like those of UTM.
    const SURVEY: Self = Self { decimals: 2, offset: [500_000, 5_000_000, 0] };

    fn real(&self, stored: [i32; 3]) -> [f64; 3] {
        let per_unit = 10i128.pow(self.decimals.into());
        let digits =
            |axis: usize| i128::from(self.offset[axis]) * per_unit + i128::from(stored[axis]);
        [0, 1, 2].map(|axis| Decimal::round(digits(axis), -i32::from(self.decimals)))
    }
}

/// A point, with what LAS says about it.
#[derive(Clone, Copy)]
pub(crate) struct GeneratedPoint {
    /// x, y and z in the pattern's [`Units`].
    stored: [i32; 3],
    class: u8,
    /// Which of its pulse's `returns` this is, counted from 1.
    return_number: u8,
    returns: u8,
    /// The flight line, which LAS calls the point source.
    strip: u16,
}

impl GeneratedPoint {
    // The classes, as LAS numbers them.
    const GROUND: u8 = 2;
    const HIGH_VEGETATION: u8 = 5;

    fn flat(x: i32, y: i32) -> Self {
        Self { stored: [x, y, 0], class: 0, return_number: 1, returns: 1, strip: 0 }
    }

    /// The integer point nearest to `radius` from the origin, at an angle in whole turns.
    fn polar(radius: f64, turns: f64) -> Self {
        let (sin, cos) = (turns * std::f64::consts::TAU).sin_cos();
        Self::flat((radius * cos).round() as i32, (radius * sin).round() as i32)
    }
}

/// The random sequence of `seed`, as it stands after `draws` numbers. Skipping ahead is one
/// multiplication, which is what lets each point be made by itself.
fn random_at(seed: u64, draws: u64) -> SplitMix64 {
    /// What SplitMix64 adds to its state for each number.
    const INCREMENT: u64 = 0x9e37_79b9_7f4a_7c15;
    SplitMix64(seed.wrapping_add(draws.wrapping_mul(INCREMENT)))
}

/// Writes the first `count` points in the format that the extension names.
pub(crate) fn write(
    set: &dyn PointSet,
    count: u64,
    path: &Path,
    progress: OnProgress,
) -> Result<()> {
    type Writer = fn(&Generator, &mut AtomicFile) -> io::Result<()>;
    let extension = path.extension().unwrap_or_default().to_ascii_lowercase();
    let writer: Writer = match extension.to_str() {
        Some("f64") => write_raw,
        Some("xy") => |generator, file| write_text(generator, file, 2),
        Some("xyz") => |generator, file| write_text(generator, file, 3),
        Some("las") => |generator, file| las::write(generator, file, false),
        Some("laz") => |generator, file| las::write(generator, file, true),
        _ => {
            let path = path.display();
            return Err(Error::Usage(format!(
                "{path}: the name must end in .f64, .xy, .xyz, .las or .laz, \
                 or in / for a county's folder of tiles"
            )));
        }
    };
    let mut file = AtomicFile::create(path)?;
    writer(&Generator { set, count, progress }, &mut file).map_err(Error::io("write", path))?;
    file.commit()
}

/// The points that are to go into one file.
struct Generator<'a> {
    set: &'a dyn PointSet,
    count: u64,
    progress: OnProgress<'a>,
}

impl Generator<'_> {
    /// Encodes blocks of points on all threads, and hands them to `take` in order.
    fn stream<T: Send>(
        &self,
        encode: impl Fn(&[GeneratedPoint]) -> T + Sync,
        mut take: impl FnMut(T) -> io::Result<()>,
    ) -> io::Result<()> {
        let (set, count) = (self.set, self.count);
        let encode_block = |block: u64| {
            let indices = block * BLOCK_POINTS..count.min((block + 1) * BLOCK_POINTS);
            encode(&set.points(indices))
        };
        let (blocks, per_round) =
            (count.div_ceil(BLOCK_POINTS), BLOCKS_PER_THREAD * rayon::current_num_threads());
        for first in (0..blocks).step_by(per_round) {
            let round = first..blocks.min(first + per_round as u64);
            let encoded: Vec<T> = round.clone().into_par_iter().map(encode_block).collect();
            encoded.into_iter().try_for_each(&mut take)?;
            (self.progress)(count.min(round.end * BLOCK_POINTS) - first * BLOCK_POINTS);
        }
        Ok(())
    }
}

/// Bare little-endian pairs of x and y.
fn write_raw(generator: &Generator, file: &mut AtomicFile) -> io::Result<()> {
    let units = generator.set.units();
    let pair = |point: &GeneratedPoint| {
        let [x, y, _] = units.real(point.stored);
        [x.to_le_bytes(), y.to_le_bytes()]
    };
    let encode = |points: &[GeneratedPoint]| points.iter().map(pair).collect::<Vec<_>>();
    generator.stream(encode, |pairs| file.write_all(pairs.as_flattened().as_flattened()))
}

/// A line of `dims` numbers for each point.
fn write_text(generator: &Generator, file: &mut AtomicFile, dims: usize) -> io::Result<()> {
    let units = generator.set.units();
    let encode = |points: &[GeneratedPoint]| {
        let (mut text, mut number) = (String::new(), ryu::Buffer::new());
        for point in points {
            for (axis, &value) in units.real(point.stored)[..dims].iter().enumerate() {
                text += number.format_finite(value).trim_end_matches(".0");
                text.push(if axis + 1 == dims { '\n' } else { ' ' });
            }
        }
        text
    };
    generator.stream(encode, |text| file.write_all(text.as_bytes()))
}
