//! Reads the part of a request's path that follows the token.
//!
//! Every parameter is a number between slashes, so nothing needs unescaping, and no path names a
//! file on disk. The server bounds the length.

use std::str::FromStr;

use super::drawing::MAX_EDGE_WIDTH;
use super::grid::Tile;
use super::page::{self, PageFile};
use super::relief::Style;
use super::server::Status;
use crate::geometry::{MAX_COORDINATE, Point};

#[derive(Debug, PartialEq)]
pub(super) enum Route {
    /// The page, or one of its files by name.
    File(&'static PageFile),
    /// `mesh`: its description.
    Mesh,
    /// `regions`: the unproven ones.
    Regions,
    /// `status`: the overview's progress, and any damage.
    Status,
    /// `tile/LEVEL/COLUMN/ROW/EDGE_WIDTH/SHOWS_IMPOSED`, the last as `true` or `false`.
    Tile(Tile, Style),
    /// `triangle/X/Y/REACH`
    Triangle { near: Point, reach: f64 },
    /// `edge/FROM/TO`, by vertex ids.
    Edge([u64; 2]),
    /// `flip/FROM/TO/LEFT/RIGHT`, by vertex ids.
    Flip { ends: [u64; 2], apexes: [u64; 2] },
}

impl Route {
    pub fn parse(path: &str) -> Result<Self, Status> {
        let parts: Vec<&str> = path.split('/').collect();
        Ok(match parts[..] {
            ["mesh"] => Self::Mesh,
            ["regions"] => Self::Regions,
            ["status"] => Self::Status,
            ["tile", level, column, row, edge_width, shows_imposed] => {
                let tile = Tile { level: value(level)?, column: value(column)?, row: value(row)? };
                let edge_width = value_if(edge_width, |&width| width <= MAX_EDGE_WIDTH)?;
                Self::Tile(tile, Style { edge_width, shows_imposed: value(shows_imposed)? })
            }
            ["triangle", x, y, reach] => {
                // The pointer may be well outside a mesh that has the largest coordinates.
                let limit = 1e3 * MAX_COORDINATE;
                let coordinate = |text| value_if(text, |number: &f64| number.abs() <= limit);
                let reach = value_if(reach, |reach| (0.0..=limit).contains(reach))?;
                Self::Triangle { near: Point::new(coordinate(x)?, coordinate(y)?), reach }
            }
            ["edge", from, to] => Self::Edge([value(from)?, value(to)?]),
            ["flip", from, to, left, right] => Self::Flip {
                ends: [value(from)?, value(to)?],
                apexes: [value(left)?, value(right)?],
            },
            ["tile" | "triangle" | "edge" | "flip", ..] => return Err(Status::BadRequest),
            _ => Self::File(page::file(path).ok_or(Status::NotFound)?),
        })
    }
}

fn value<T: FromStr>(text: &str) -> Result<T, Status> {
    value_if(text, |_| true)
}

fn value_if<T: FromStr>(text: &str, is_sensible: impl Fn(&T) -> bool) -> Result<T, Status> {
    text.parse().ok().filter(is_sensible).ok_or(Status::BadRequest)
}
