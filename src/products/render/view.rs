//! The map from the ground to pixels.

use crate::geometry::{Point, Rect};

/// The share of the longer side that is left blank around a whole mesh, so that its hull shows.
const MARGIN: f64 = 0.01;

#[derive(Clone, Copy, Debug)]
pub(in crate::products) struct View {
    /// The ground that the picture shows.
    pub area: Rect,
    /// Pixels per unit of length.
    pub scale: f64,
    pub width: usize,
    pub height: usize,
}

impl View {
    /// `None` if `area` is a point, empty or infinite. The longer side gets `size` pixels.
    pub fn new(area: Rect, size: u32) -> Option<Self> {
        let (across, up) = (area.max.x - area.min.x, area.max.y - area.min.y);
        let scale = f64::from(size) / across.max(up);
        let pixels = |length: f64| (length * scale).round().max(1.0) as usize;
        (across >= 0.0 && up >= 0.0 && scale.is_normal()).then(|| Self {
            area,
            scale,
            width: pixels(across),
            height: pixels(up),
        })
    }

    /// Like [`Self::new`], with a blank [`MARGIN`] all round.
    pub fn with_margin(Rect { min, max }: Rect, size: u32) -> Option<Self> {
        let margin = MARGIN * (max.x - min.x).max(max.y - min.y);
        let moved = |corner: Point, by: f64| Point::new(corner.x + by, corner.y + by);
        Self::new(Rect { min: moved(min, -margin), max: moved(max, margin) }, size)
    }

    /// From the top left corner of the picture.
    #[inline]
    pub fn pixel(&self, x: f64, y: f64) -> Point {
        Point::new((x - self.area.min.x) * self.scale, (self.area.max.y - y) * self.scale)
    }

    /// Whether the box around a shape, whose corners are in pixels, meets the picture.
    #[inline]
    pub fn may_show<const N: usize>(&self, corners: [Point; N]) -> bool {
        Rect::around(corners).intersects(&self.picture())
    }

    /// The picture, in pixels.
    pub fn picture(&self) -> Rect {
        Rect { min: Point::default(), max: Point::new(self.width as f64, self.height as f64) }
    }
}
