//! The pieces of an SVG file.

use std::fmt::Write;

use super::view::View;
use crate::geometry::{Point, Rect};

pub(super) const END: &str = "</svg>\n";
/// Some XML parsers refuse an attribute of ten megabytes, and viewers draw short paths faster.
const SHAPES_PER_PATH: usize = 1000;

/// The opening tag, and a white background.
pub(super) fn start(&View { width, height, .. }: &View) -> String {
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" xmlns:xlink=\"http://www.w3.org/1999/xlink\" \
         width=\"{width}\" height=\"{height}\" viewBox=\"0 0 {width} {height}\">\n\
         <rect width=\"{width}\" height=\"{height}\" fill=\"white\"/>\n"
    )
}

pub(super) fn colour([red, green, blue]: [u8; 3]) -> String {
    format!("#{red:02x}{green:02x}{blue:02x}")
}

/// Appends a closed shape to the data of a path.
pub(super) fn push_ring(data: &mut String, corners: impl IntoIterator<Item = Point>) {
    data.push('M');
    for Point { x, y } in corners {
        let _ = write!(data, "{x:.2} {y:.2} ");
    }
    data.pop();
    data.push('Z');
}

/// The outlines of `shapes`, which are edges or polygons.
pub(super) fn strokes<const N: usize>(shapes: &[[Point; N]], ink: [u8; 3], width: f64) -> String {
    let style = format!("fill=\"none\" stroke=\"{}\" stroke-width=\"{width}\"", colour(ink));
    let path = |shapes: &[[Point; N]]| {
        let mut data = String::new();
        shapes.iter().for_each(|&corners| push_ring(&mut data, corners));
        format!("<path {style} stroke-linejoin=\"round\" d=\"{data}\"/>\n")
    };
    shapes.chunks(SHAPES_PER_PATH).map(path).collect()
}

pub(super) fn corners(&Rect { min, max }: &Rect) -> [Point; 4] {
    [min, Point::new(max.x, min.y), max, Point::new(min.x, max.y)]
}

/// Embeds a PNG, in base 64, so that it fills the view.
pub(super) fn image(&View { width, height, .. }: &View, png: &[u8]) -> String {
    const DIGITS: &[u8] = b"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
    let mut out =
        format!("<image width=\"{width}\" height=\"{height}\" xlink:href=\"data:image/png;base64,");
    for group in png.chunks(3) {
        let bits = (0..3).fold(0, |bits, i| bits << 8 | usize::from(*group.get(i).unwrap_or(&0)));
        let digit = |i| if i <= group.len() { DIGITS[bits >> (18 - 6 * i) & 63] } else { b'=' };
        out.extend((0..4).map(digit).map(char::from));
    }
    out + "\"/>\n"
}
