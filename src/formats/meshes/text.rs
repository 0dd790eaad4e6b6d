//! Numbers for the text formats, without the slow machinery of `std::fmt`.

pub(crate) fn push_integer(out: &mut Vec<u8>, value: u64) {
    out.extend_from_slice(itoa::Buffer::new().format(value).as_bytes());
}

/// Appends the shortest decimals that read back as the same three numbers.
pub(crate) fn push_position(out: &mut Vec<u8>, position: [f64; 3], separator: u8) {
    let mut buffer = ryu::Buffer::new();
    for coordinate in position {
        out.extend_from_slice(buffer.format(coordinate).as_bytes());
        out.push(separator);
    }
    out.pop();
}

/// Appends a space before each corner, counted from one.
pub(crate) fn push_corners(out: &mut Vec<u8>, triangle: [u64; 3]) {
    for id in triangle {
        out.push(b' ');
        push_integer(out, id + 1);
    }
}
