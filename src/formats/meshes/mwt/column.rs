//! The number codings inside a chunk.

use crate::geometry::frame::gcd;

/// 10²² is the largest power of ten that an f64 holds exactly.
const MAX_DECIMALS: u8 = 22;
/// Below this a scaled coordinate is an exact f64, and rounding the product recovers it.
const MAX_SCALED: f64 = (1u64 << 51) as f64;
/// The coding of a column that holds the bits of its values.
const BITS: u8 = 255;

/// Appends seven bits to a byte, lowest first. The top bit says that more follow.
#[inline]
pub(super) fn push_varint(out: &mut Vec<u8>, mut value: u64) {
    while value >= 0x80 {
        out.push(value as u8 | 0x80);
        value >>= 7;
    }
    out.push(value as u8);
}

/// Takes a number off the front of `bytes`. `None` if it is cut short or too long.
#[inline]
pub(super) fn take_varint(bytes: &mut &[u8]) -> Option<u64> {
    let mut value = 0;
    for shift in (0..64).step_by(7) {
        let byte = *bytes.split_off_first()?;
        value |= u64::from(byte & 0x7f) << shift;
        if byte < 0x80 {
            return Some(value);
        }
    }
    None
}

/// Maps 0, -1, 1, -2 to 0, 1, 2, 3, so that a small difference of either sign is a short varint.
#[inline]
fn zigzag(value: i64) -> u64 {
    ((value << 1) ^ (value >> 63)) as u64
}

#[inline]
fn unzigzag(value: u64) -> i64 {
    (value >> 1) as i64 ^ -((value & 1) as i64)
}

fn power_of_ten(decimals: u8) -> f64 {
    10u128.pow(decimals.into()) as f64
}

/// The integer that gives exactly `value` when divided by `scale`.
#[inline]
fn scaled(value: f64, scale: f64) -> Option<i64> {
    let product = value * scale;
    let integer = (product + 0.5f64.copysign(product)) as i64;
    let is_exact = (integer as f64 / scale).to_bits() == value.to_bits();
    (product.abs() < MAX_SCALED && is_exact).then_some(integer)
}

/// The fewest decimals that spell every value, if some number does.
fn decimals_of(values: impl Iterator<Item = f64> + Clone) -> Option<u8> {
    (0..=MAX_DECIMALS).find(|&decimals| {
        let scale = power_of_ten(decimals);
        values.clone().all(|value| scaled(value, scale).is_some())
    })
}

/// Encodes one coordinate of a chunk's points, as differences in a common unit.
pub(super) fn encode(values: &[f64]) -> Vec<u8> {
    let decimals = decimals_of(values.iter().copied());
    let integers: Vec<i64> = match decimals.map(power_of_ten) {
        Some(scale) => values.iter().filter_map(|&value| scaled(value, scale)).collect(),
        None => values.iter().map(|value| value.to_bits() as i64).collect(),
    };
    let steps = || integers.windows(2).map(|pair| pair[1].wrapping_sub(pair[0]));
    let mut unit = 0;
    for step in steps() {
        unit = gcd(step.unsigned_abs().into(), unit);
        if unit == 1 {
            break;
        }
    }
    let unit = i64::try_from(unit).unwrap_or(1).max(1);

    let mut out = Vec::with_capacity(2 * values.len() + 24);
    out.push(decimals.unwrap_or(BITS));
    push_varint(&mut out, unit as u64);
    push_varint(&mut out, zigzag(integers.first().copied().unwrap_or(0)));
    steps()
        .for_each(|step| push_varint(&mut out, zigzag(if unit == 1 { step } else { step / unit })));
    out
}

/// Fills `values` from a column, which must hold just as many.
pub(super) fn decode<'a>(
    mut bytes: &[u8],
    values: impl Iterator<Item = &'a mut f64>,
) -> Option<()> {
    let scale = match *bytes.split_off_first()? {
        BITS => None,
        decimals @ 0..=MAX_DECIMALS => Some(power_of_ten(decimals)),
        _ => return None,
    };
    let unit = take_varint(&mut bytes)? as i64;
    let (mut integer, mut factor) = (0i64, 1);
    for value in values {
        integer = integer.wrapping_add(unzigzag(take_varint(&mut bytes)?).wrapping_mul(factor));
        factor = unit;
        *value = scale.map_or(f64::from_bits(integer as u64), |scale| integer as f64 / scale);
    }
    bytes.is_empty().then_some(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::SplitMix64;

    #[test]
    fn every_kind_of_column_comes_back_bit_for_bit() {
        let mut random = SplitMix64(4);
        let mut column = |value: fn(u64) -> f64| -> Vec<f64> {
            (0..500).map(|_| value(random.next_u64())).collect()
        };
        let columns = [
            column(f64::from_bits),
            column(|bits| (bits >> 44) as f64 / 100.0 - 5000.0),
            column(|bits| ((bits >> 44) * 25) as f64 / 1e5),
            column(|bits| (bits >> (bits % 20)) as f64),
            column(|bits| f64::from(f32::from_bits(bits as u32))),
            vec![0.0, -0.0],
            vec![-0.0],
            vec![7.5; 3],
            vec![1e-22, 1e15, f64::MIN_POSITIVE, f64::MAX, f64::NEG_INFINITY],
        ];
        for values in columns {
            let mut decoded = vec![1.0; values.len()];
            decode(&encode(&values), decoded.iter_mut()).unwrap();
            assert_eq!(
                bytemuck::cast_slice::<_, u64>(&decoded),
                bytemuck::cast_slice::<_, u64>(&values)
            );
        }
    }
}
