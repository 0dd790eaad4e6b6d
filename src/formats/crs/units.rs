//! The sizes of a system's units, for the mesh formats that state or convert them.

use super::Crs;
use super::system::{Kind, Unit};
use crate::remedy::{Remedy, Warning};

/// In metres.
pub(crate) const FOOT: f64 = 0.3048;
pub(crate) const US_SURVEY_FOOT: f64 = 1200.0 / 3937.0;

/// The unit of x and y.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum PlanUnit {
    Metres(f64),
    Degrees(f64),
}

/// What one unit of x, y and z stands for. The metre and the two feet have exactly their sizes,
/// however a file has rounded them, so they can be compared with `==`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Units {
    pub plan: PlanUnit,
    /// The metres upward in one unit of z. Negative if z is a depth.
    pub height: f64,
    /// What the system leaves open, and what was taken for it.
    assumption: Option<&'static str>,
}

impl Units {
    /// A length that is not stated is taken from the other axes, or else is the metre.
    pub fn of(crs: Option<&Crs>) -> Self {
        let system = crs.map(Crs::system).unwrap_or_default();
        let (plan, height) = (system.horizontal.unit.as_ref(), system.vertical.unit.as_ref());
        let is_angular = system.horizontal.kind == Some(Kind::Geographic);
        let length = plan.filter(|_| !is_angular).map(metres_in);
        let is_one_unit = !is_angular && plan.zip(height).is_some_and(|both| !Unit::differ(both));
        let height = if is_one_unit { length } else { height.map(metres_in) };
        let assumption = match (length, height) {
            (_, None) if is_angular => Some("heights, so they are taken to be in metres"),
            (None, None) => Some("x, y and z, so they are taken to be in metres"),
            (None, Some(_)) if !is_angular => {
                Some("x and y, so they are taken to be in that of the heights")
            }
            // Only surveys in feet commonly have their heights in another unit.
            (Some(metres), None) if metres != 1.0 => {
                Some("heights, so they are taken to be in that of x and y")
            }
            _ => None,
        };
        let plan = if is_angular {
            PlanUnit::Degrees(plan.map_or(1.0, |unit| unit.size))
        } else {
            PlanUnit::Metres(length.or(height).unwrap_or(1.0))
        };
        let sign = if system.vertical.is_depth == Some(true) { -1.0 } else { 1.0 };
        Self { plan, height: sign * height.or(length).unwrap_or(1.0), assumption }
    }

    /// Tells of any unit that had to be assumed.
    pub fn warning(&self) -> Option<Warning> {
        let text = format!("the input names no unit for {}", self.assumption?);
        Some(Warning::new(text).with_remedy(Remedy::Crs))
    }
}

fn metres_in(unit: &Unit) -> f64 {
    let is_same = |&size: &f64| !Unit::differ((unit, &Unit { name: String::new(), size }));
    [1.0, FOOT, US_SURVEY_FOOT].into_iter().find(is_same).unwrap_or(unit.size)
}
