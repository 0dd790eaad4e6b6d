//! What a table's extension says about its columns.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Dialect {
    /// Nothing is known.
    Any,
    /// `.xy`: x and y come first, unless there are signs to the contrary.
    Xy,
    /// `.xyz`: three columns are x, y and z. More may start with a point number.
    Xyz,
    /// Leica's `.pts`: x, y and z come first, and a line with a count comes before each scan.
    Pts,
    /// CG:SHOP's `.instance`: an index, x and y.
    Instance,
}

impl Dialect {
    pub fn of(extension: &str) -> Self {
        match extension {
            "xy" => Self::Xy,
            "xyz" => Self::Xyz,
            "pts" => Self::Pts,
            "instance" => Self::Instance,
            _ => Self::Any,
        }
    }

    /// The count of points, if this line announces a scan.
    pub fn scan_count(self, line: &[u8]) -> Option<u64> {
        if self != Self::Pts {
            return None;
        }
        str::from_utf8(line).ok()?.trim().parse().ok()
    }
}
