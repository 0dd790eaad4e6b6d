//! Packs a block of nearby points without loss, so that any one of them can be read on its own.
//!
//! Each coordinate is a column of integers of one width, counted from the least. They are the
//! values times a power of ten where that is exact, and otherwise the values' bits. Centimetre
//! LiDAR takes about four bytes a point.

use bytemuck::{Pod, Zeroable};

/// Powers of ten that an f64 holds exactly. A quotient of two exact numbers is correctly rounded,
/// so dividing by one gives back a decimal as it was read.
const POWERS: [f64; 13] = [1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12];
/// Adding this rounds a number below 2⁵¹ to an integer, which then stands in the lowest bits.
const ROUNDER: f64 = (3u64 << 51) as f64;
/// A wider integer would not fit one unaligned 64-bit load, and is stored whole.
const MAX_PACKED_BITS: u32 = 56;

/// How one coordinate is packed: each integer is `least + (stored << shift)`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, packed)]
struct Column {
    least: i64,
    /// An index into `POWERS`, or beyond it for raw bits.
    decimals: u8,
    /// Low bits that all the integers share with the least.
    shift: u8,
    /// The bits stored for each point.
    width: u8,
}

/// Begins a block. The bits of x, y and z follow, each from a byte boundary.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, packed)]
struct Header {
    count: u16,
    columns: [Column; 3],
}

/// Fills `integers` from `values`, and returns the fewest decimals that give every value back
/// exactly. If none do, the integers are the raw bits, and the result is `POWERS.len()`.
fn to_integers(values: &[f64], integers: &mut Vec<i64>) -> usize {
    integers.clear();
    for (decimals, &power) in POWERS.iter().enumerate() {
        // Without a branch, so that the loop is vectorised.
        let are_exact = |values: &[f64]| {
            let faults = values.iter().map(|value| {
                let shifted = value * power + ROUNDER;
                let out_of_range = (shifted.to_bits() ^ ROUNDER.to_bits()) >> 52;
                (((shifted - ROUNDER) / power).to_bits() ^ value.to_bits()) | out_of_range
            });
            faults.fold(0, |all, fault| all | fault) == 0
        };
        // The first few values rule out most powers cheaply.
        if are_exact(&values[..values.len().min(4)]) && are_exact(values) {
            let integer =
                |value: &f64| (value * power + ROUNDER).to_bits() as i64 - ROUNDER.to_bits() as i64;
            integers.extend(values.iter().map(integer));
            return decimals;
        }
    }
    integers.extend(values.iter().map(|value| value.to_bits() as i64));
    POWERS.len()
}

/// Packs at most 65,535 points.
pub(super) fn encode(points: &[[f64; 3]]) -> Vec<u8> {
    let mut bytes = Vec::with_capacity(size_of::<Header>() + size_of_val(points) + 8);
    bytes.resize(size_of::<Header>(), 0);
    let mut integers = Vec::with_capacity(points.len());
    let columns = [0, 1, 2].map(|axis| {
        let values: Vec<_> = points.iter().map(|point| point[axis]).collect();
        let decimals = to_integers(&values, &mut integers) as u8;
        let least = integers.iter().copied().min().unwrap_or(0);
        let offsets = integers.iter().map(|integer| integer.wrapping_sub(least) as u64);
        let used_bits = offsets.clone().fold(0, |used, offset| used | offset);
        let shift = used_bits.trailing_zeros() % u64::BITS;
        let width = u64::BITS - (used_bits >> shift).leading_zeros();
        let width = if width > MAX_PACKED_BITS { u64::BITS } else { width };
        // Bits collect in `pending` until they fill a word.
        let (mut pending, mut filled) = (0u64, 0);
        for offset in offsets.map(|offset| offset >> shift) {
            pending |= offset << filled;
            filled += width;
            if filled >= u64::BITS {
                bytes.extend_from_slice(&pending.to_le_bytes());
                filled -= u64::BITS;
                pending = offset.unbounded_shr(width - filled);
            }
        }
        bytes.extend_from_slice(&pending.to_le_bytes()[..filled.div_ceil(8) as usize]);
        Column { least, decimals, shift: shift as u8, width: width as u8 }
    });
    // Room for the load of the last integer.
    bytes.extend_from_slice(&[0; 8]);
    let header = Header { count: points.len() as u16, columns };
    bytes[..size_of::<Header>()].copy_from_slice(bytemuck::bytes_of(&header));
    bytes
}

fn header(block: &[u8]) -> Header {
    bytemuck::pod_read_unaligned(&block[..size_of::<Header>()])
}

pub(super) fn point_count(block: &[u8]) -> usize {
    header(block).count.into()
}

/// Fills `points` with the first `N` coordinates of the block's points from `first` on.
pub(super) fn decode<const N: usize>(block: &[u8], first: usize, points: &mut [[f64; N]]) {
    let Header { count, columns } = header(block);
    let mut bytes = &block[size_of::<Header>()..];
    for (axis, Column { least, decimals, shift, width }) in columns.into_iter().enumerate().take(N)
    {
        let mask = u64::MAX.unbounded_shr(u64::BITS - u32::from(width));
        let integer = |index: usize| {
            let bit = index * usize::from(width);
            let word =
                u64::from_le_bytes(bytemuck::pod_read_unaligned(&bytes[bit / 8..bit / 8 + 8]));
            least.wrapping_add((((word >> (bit % 8)) & mask) << shift) as i64)
        };
        let targets = (first..).zip(points.iter_mut().map(|point| &mut point[axis]));
        match POWERS.get(usize::from(decimals)) {
            Some(power) => targets.for_each(|(index, to)| *to = integer(index) as f64 / power),
            None => targets.for_each(|(index, to)| *to = f64::from_bits(integer(index) as u64)),
        }
        bytes = &bytes[(usize::from(count) * usize::from(width)).div_ceil(8)..];
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::SplitMix64;

    #[test]
    fn any_values_come_back_bit_for_bit_from_any_start() {
        let mut random = SplitMix64(3);
        for _ in 0..500 {
            let kinds = [0; 3].map(|_| (random.below(5), random.below(64)));
            let count = 1 + random.below(300) as usize;
            let mut value = |(kind, bits): (u64, u64)| {
                let integer = (random.next_u64() as i64 >> bits) as f64;
                match kind {
                    0 => integer,
                    1 => integer / 1000.0,
                    2 => f64::from(integer as f32 / 7.0),
                    3 => integer * 1e20,
                    _ => f64::from_bits(random.next_u64() >> bits),
                }
            };
            let points: Vec<_> = (0..count).map(|_| kinds.map(&mut value)).collect();
            let block = encode(&points);
            let first = random.below(count as u64) as usize;
            let mut decoded = vec![[0.0; 3]; point_count(&block) - first];
            decode(&block, first, &mut decoded);
            let bits = bytemuck::cast_slice::<[f64; 3], u64>;
            assert_eq!(bits(&decoded), bits(&points[first..]));
        }
    }

    #[test]
    fn centimetres_take_about_four_bytes_a_point() {
        let mut random = SplitMix64(4);
        let corner = [63_701_200, 684_902_800, 41_000];
        let point = |_| corner.map(|least| (least + random.below(1000)) as f64 / 100.0);
        let points: Vec<_> = (0..1024).map(point).collect();
        assert!(encode(&points).len() < 4 * points.len());
    }
}
