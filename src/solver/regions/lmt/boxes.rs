//! Bounding boxes over a long ring, by which a search passes 64 neighbours at a time.

use crate::geometry::{Point, Rect};

const BLOCK: usize = 64;
/// A shorter ring is quicker to scan than to box.
const MIN_BOXED: usize = 16 * BLOCK;

#[derive(Default)]
pub(super) struct Boxes(Vec<Rect>);

impl Boxes {
    pub fn load(&mut self, xs: &[f64], ys: &[f64]) {
        self.0.clear();
        if xs.len() >= MIN_BOXED {
            let around = |(xs, ys): (&[f64], &[f64])| {
                Rect::around(xs.iter().zip(ys).map(|(&x, &y)| Point::new(x, y)))
            };
            self.0.extend(xs.chunks(BLOCK).zip(ys.chunks(BLOCK)).map(around));
        }
    }

    /// How many points, from the one at `position` on and up or down to the end of its block, surely
    /// fail a test whose value is greatest at the corner towards `normal`.
    #[inline(always)]
    pub fn failing(
        &self,
        position: usize,
        is_up: bool,
        normal: [f64; 2],
        passes: impl Fn(Point) -> bool,
    ) -> usize {
        match self.0.get(position / BLOCK) {
            Some(bounds) if !passes(bounds.corner_towards(normal[0], normal[1])) => {
                if is_up {
                    BLOCK - position % BLOCK
                } else {
                    position % BLOCK + 1
                }
            }
            _ => 0,
        }
    }
}
