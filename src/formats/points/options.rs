//! Which points to read, and how.

use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};
use crate::formats::crs::Crs;

/// Which points to take from the input files, and how to read files that do not explain themselves.
///
/// ```
/// let mut ground = mintin::ReadOptions::default();
/// ground.classes = vec![2];
/// ground.returns = Some(mintin::Returns::Last);
/// ```
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct ReadOptions {
    /// Keep only these LAS classes. Empty keeps all.
    pub classes: Vec<u8>,
    /// Leave out these LAS classes.
    pub drop_classes: Vec<u8>,
    /// Keep only one return of each LAS pulse.
    pub returns: Option<Returns>,
    /// Keep only the points in the closed box `[min x, min y, max x, max y]`.
    pub bounds: Option<[f64; 4]>,
    /// Skip the points with this z, which marks a missing height. It may be NaN or infinite.
    #[serde(with = "as_text")]
    pub nodata: Option<f64>,
    /// Take this as every file's coordinate system, whatever it says. Nothing is reprojected.
    pub crs: Option<Crs>,
    /// Read the files as bare little-endian numbers of this type.
    pub raw: Option<RawType>,
    /// The numbers per point in a raw file: 2, which is the default, or 3.
    pub dims: Option<u8>,
    /// The x, y and optional z columns of a table, each a name or a position counted from 1.
    pub columns: Vec<String>,
    /// What stands between a table's columns. A space means any run of spaces and tabs.
    pub separator: Option<char>,
    /// A table's decimal mark, `.` or `,`.
    pub decimal_mark: Option<char>,
    /// The lines to pass over at the top of a table.
    pub skip_lines: u64,
}

/// A NaN for [`ReadOptions::nodata`] equals itself, or a job with it could never be resumed.
impl PartialEq for ReadOptions {
    fn eq(&self, other: &Self) -> bool {
        // Without `..`, a new field cannot be forgotten here.
        let Self {
            classes,
            drop_classes,
            returns,
            bounds,
            nodata,
            crs,
            raw,
            dims,
            columns,
            separator,
            decimal_mark,
            skip_lines,
        } = self;
        let is_nan = |value: Option<f64>| value.is_some_and(f64::is_nan);
        (*nodata == other.nodata || is_nan(*nodata) && is_nan(other.nodata))
            && (classes, drop_classes) == (&other.classes, &other.drop_classes)
            && (returns, bounds, crs) == (&other.returns, &other.bounds, &other.crs)
            && (raw, dims, columns) == (&other.raw, &other.dims, &other.columns)
            && (separator, decimal_mark) == (&other.separator, &other.decimal_mark)
            && *skip_lines == other.skip_lines
    }
}

/// Saves a number as text, since JSON has no NaN or infinity.
mod as_text {
    use serde::de::Error;
    use serde::{Deserialize, Deserializer, Serialize, Serializer};

    pub fn serialize<S: Serializer>(value: &Option<f64>, to: S) -> Result<S::Ok, S::Error> {
        value.map(|value| format!("{value:e}")).serialize(to)
    }

    pub fn deserialize<'a, D: Deserializer<'a>>(from: D) -> Result<Option<f64>, D::Error> {
        let text = Option::<String>::deserialize(from)?;
        text.map(|text| text.parse().map_err(D::Error::custom)).transpose()
    }
}

/// One return of each laser pulse.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Returns {
    /// The first: treetops and roofs
    First,
    /// The last: mostly ground and roofs
    Last,
}

/// The type of the numbers in a raw file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum RawType {
    /// 32-bit floating point
    F32,
    /// 64-bit floating point
    F64,
    /// 32-bit signed integer
    I32,
}

/// The separators that are recognised, the least likely to be there by chance first.
pub(crate) const SEPARATORS: [u8; 5] = *b"\t;|, ";

/// An option that can hold a senseless value.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Setting {
    Bounds,
    Dims,
    Columns,
    Separator,
    DecimalMark,
}

impl Setting {
    /// The field's name in [`ReadOptions`].
    fn name(self) -> &'static str {
        match self {
            Self::Bounds => "bounds",
            Self::Dims => "dims",
            Self::Columns => "columns",
            Self::Separator => "separator",
            Self::DecimalMark => "decimal_mark",
        }
    }

    /// The values that it takes.
    pub fn requirement(self) -> &'static str {
        match self {
            Self::Bounds => "finite MINX,MINY,MAXX,MAXY, with no minimum above its maximum",
            Self::Dims => "2 or 3",
            Self::Columns => "X,Y or X,Y,Z, each a name or a position counted from 1",
            Self::Separator => "tab, space or a punctuation mark that is no part of a number",
            Self::DecimalMark => "point or comma",
        }
    }
}

impl ReadOptions {
    /// Refuses values that make no sense.
    pub(crate) fn check(&self) -> Result<()> {
        self.invalid_setting().map_or(Ok(()), |setting| {
            let (name, requirement) = (setting.name(), setting.requirement());
            Err(Error::Usage(format!("the reading option `{name}` takes {requirement}")))
        })
    }

    /// The first option whose value makes no sense.
    pub(crate) fn invalid_setting(&self) -> Option<Setting> {
        let is_box =
            |b: [f64; 4]| b.iter().all(|edge| edge.is_finite()) && b[0] <= b[2] && b[1] <= b[3];
        let can_separate = |mark: char| {
            mark == '\t' || mark == ' ' || mark.is_ascii_punctuation() && !"\"+-.".contains(mark)
        };
        let is_column = |column: &String| !column.is_empty() && column.parse() != Ok(0usize);
        let are_columns =
            matches!(self.columns.len(), 0 | 2 | 3) && self.columns.iter().all(is_column);
        let validity = [
            (Setting::Bounds, self.bounds.is_none_or(is_box)),
            (Setting::Dims, matches!(self.dims, None | Some(2 | 3))),
            (Setting::Columns, are_columns),
            (Setting::Separator, self.separator.is_none_or(can_separate)),
            (Setting::DecimalMark, matches!(self.decimal_mark, None | Some('.' | ','))),
        ];
        validity.into_iter().find(|&(_, is_valid)| !is_valid).map(|(setting, _)| setting)
    }

    /// Whether a filter needs what only LAS points have.
    pub(crate) fn needs_las(&self) -> bool {
        !self.classes.is_empty() || !self.drop_classes.is_empty() || self.returns.is_some()
    }
}
