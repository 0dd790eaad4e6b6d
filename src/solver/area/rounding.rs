//! The grid to which drawn vertices are rounded, and the frame that holds it and the survey.

use crate::geometry::frame::{Decimal, Evidence, Frame, Lattice, Progression};
use crate::geometry::{MAX_COORDINATE, MIN_COORDINATE, Point, Rect};

/// The default step is at most 10 to this power.
const COARSEST_EXPONENT: i32 = -2;
/// Without a lattice, the survey spans at least 10 to this power of default steps.
const SPAN_EXPONENT: i32 = 6;
/// Up to this index, a grid's lines and the midpoints between them are distinct `f64` values.
const MAX_INDEX: f64 = (1u64 << 49) as f64;

/// The `f64` values nearest to `origin + index · step`.
#[derive(Clone, Copy)]
struct Axis {
    origin: f64,
    step: f64,
    /// In half steps, so that the odd ones are the midpoints.
    halves: Progression,
}

impl Axis {
    fn new(origin: Decimal, step: Decimal) -> Option<Self> {
        let half = Decimal::new(step.digits().checked_mul(5)?, step.exponent() - 1);
        let halves = Progression::new(origin, half)?;
        Some(Self { origin: origin.to_f64(), step: step.to_f64(), halves })
    }

    fn at(&self, index: i64) -> f64 {
        self.halves.at(2 * index)
    }

    /// The index of the last grid line that is not above `value`.
    fn index_below(&self, value: f64) -> i64 {
        let mut index = ((value - self.origin) / self.step) as i64;
        while self.at(index) > value {
            index -= 1;
        }
        while self.at(index + 1) <= value {
            index += 1;
        }
        index
    }

    /// Rounds as on paper: 1.005 is half way to 1.01, although its `f64` is a little less, and
    /// halves go away from zero.
    fn round(&self, value: f64) -> f64 {
        let index = self.index_below(value);
        let (below, middle) = (self.at(index), self.halves.at(2 * index + 1));
        let goes_up = value > middle || (value == middle && value > below && value > 0.0);
        if goes_up { self.at(index + 1) } else { below }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Grid([Axis; 2]);

impl Grid {
    fn new(Lattice { origin: [x, y], step }: Lattice) -> Option<Self> {
        Some(Self([Axis::new(x, step)?, Axis::new(y, step)?]))
    }

    pub fn step(&self) -> f64 {
        self.0[0].step
    }

    pub fn round(&self, point: Point) -> Point {
        Point::new(self.0[0].round(point.x), self.0[1].round(point.y))
    }

    /// The corners of the cell that holds `point`.
    pub fn corners_around(&self, point: Point) -> [Point; 4] {
        let [x, y] = &self.0;
        let (column, row) = (x.index_below(point.x), y.index_below(point.y));
        [(0, 0), (0, 1), (1, 0), (1, 1)].map(|(i, j)| Point::new(x.at(column + i), y.at(row + j)))
    }
}

pub(super) struct Rounding {
    /// The mesh's frame.
    pub frame: Frame,
    /// The step of `grid`, in input units.
    pub step: f64,
    /// For the vertices of shapes and their crossings, in working coordinates.
    pub grid: Grid,
    /// For crossings with the border of the points, which a coarse grid should not bend.
    pub finest: Grid,
    /// Whether a vertex that is a survey point stays where it is, though it is not on the grid.
    pub spares_survey_points: bool,
    /// `grid` in real coordinates.
    real: Grid,
}

impl Rounding {
    /// For a survey with this frame and real extent, and coordinates up to `magnitude`. `None` if
    /// they and the step have too many digits together.
    pub fn new(survey: Frame, extent: &Rect, magnitude: f64, snap: Option<f64>) -> Option<Self> {
        let snap = match snap {
            Some(step) => Some(Decimal::shortest(step)?),
            None => None,
        };
        let Some(own) = survey.lattice() else { return Self::unaligned(extent, magnitude, snap) };
        let with_grid = |grid| Self::aligned(own, grid, magnitude);
        let with_step = |step| {
            with_grid(Lattice { step, ..Lattice::ORIGIN })
                .or_else(|| with_grid(Lattice { step, ..own }))
        };
        let coarsest = Decimal::new(1, COARSEST_EXPONENT);
        match snap {
            Some(step) => with_step(step),
            None if own.step.to_f64() <= coarsest.to_f64() => with_grid(own),
            None => with_step(coarsest).or_else(|| with_grid(own)),
        }
    }

    /// For points on the lattice `own`.
    fn aligned(own: Lattice, grid: Lattice, magnitude: f64) -> Option<Self> {
        let step = grid.step.to_f64();
        // Rounding may move a vertex outward.
        let frame = Evidence::On(own).merge(Evidence::On(grid)).frame(magnitude + 2.0 * step);
        frame.lattice()?;
        let whole = |value: f64| Decimal::new(value.round() as i128, 0);
        let origin = frame.to_working(grid.origin[0].to_f64(), grid.origin[1].to_f64());
        let working =
            Lattice { origin: [origin.x, origin.y].map(whole), step: whole(step / frame.step()) };
        Some(Self {
            frame,
            step,
            grid: Grid::new(working)?,
            finest: Grid::new(Lattice::decimal(0))?,
            spares_survey_points: false,
            real: Grid::new(grid)?,
        })
    }

    /// For points without a lattice, which stay their own working coordinates.
    fn unaligned(Rect { min, max }: &Rect, magnitude: f64, snap: Option<Decimal>) -> Option<Self> {
        let is_usable = |step: &Decimal| {
            let step = step.to_f64();
            step >= MIN_COORDINATE
                && magnitude / step < MAX_INDEX
                && magnitude + 2.0 * step <= MAX_COORDINATE
        };
        let span = Decimal::shortest((max.x - min.x).max(max.y - min.y))?;
        let wanted = span.digits().checked_ilog10().map_or(COARSEST_EXPONENT, |digits| {
            (span.exponent() + digits as i32 - SPAN_EXPONENT).min(COARSEST_EXPONENT)
        });
        let default = (wanted..40).map(|exponent| Decimal::new(1, exponent)).find(is_usable)?;
        let step = Some(snap.unwrap_or(default)).filter(is_usable)?;
        let multiples = |step| Grid::new(Lattice { step, ..Lattice::ORIGIN });
        let grid = multiples(step)?;
        Some(Self {
            frame: Frame::IDENTITY,
            step: grid.step(),
            grid,
            finest: if grid.step() < default.to_f64() { grid } else { multiples(default)? },
            spares_survey_points: snap.is_none(),
            real: grid,
        })
    }

    /// The working coordinates of the grid point nearest to a real position.
    pub fn vertex(&self, real: Point) -> Point {
        let Point { x, y } = self.real.round(real);
        self.frame.to_working(x, y)
    }
}
