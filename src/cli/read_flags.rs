//! The flags that say how to read points.

use clap::error::ErrorKind;
use clap::{ArgMatches, Args, Command, FromArgMatches, Id};

use crate::formats::crs::Crs;
use crate::formats::points::{RawType, ReadOptions, Returns, Setting};

/// Flatten this into a subcommand that reads points. The values are checked as they are parsed, so
/// that an error names the flag, which the library's own check cannot.
#[derive(Clone, Debug)]
pub(super) struct ReadFlags(ReadOptions);

impl ReadFlags {
    pub fn options(&self) -> ReadOptions {
        self.0.clone()
    }
}

impl FromArgMatches for ReadFlags {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let options = Unchecked::from_arg_matches(matches)?.options();
        match options.invalid_setting() {
            Some(setting) => Err(clap::Error::raw(ErrorKind::ValueValidation, misuse(setting))),
            None => Ok(Self(options)),
        }
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|flags| *self = flags)
    }
}

impl Args for ReadFlags {
    fn group_id() -> Option<Id> {
        Unchecked::group_id()
    }

    fn augment_args(command: Command) -> Command {
        Unchecked::augment_args(command)
    }

    fn augment_args_for_update(command: Command) -> Command {
        Unchecked::augment_args_for_update(command)
    }
}

/// Says what the flag of a setting takes.
fn misuse(setting: Setting) -> String {
    let flag = match setting {
        Setting::Bounds => "--bounds",
        Setting::Dims => "--dims",
        Setting::Columns => "--columns",
        Setting::Separator => "--separator",
        Setting::DecimalMark => "--decimal",
    };
    format!("{flag} takes {}", setting.requirement())
}

/// The flags as they were typed.
#[derive(Args)]
#[group(id = "ReadFlags")]
#[command(next_help_heading = "Reading points", about = None, long_about = None)]
struct Unchecked {
    /// Keep only these LAS classes, such as 2,9 for ground and water
    #[arg(long = "class", value_name = "LIST", value_delimiter = ',')]
    classes: Vec<u8>,
    /// Leave out these LAS classes, such as 7,18 for noise
    #[arg(long = "drop-class", value_name = "LIST", value_delimiter = ',')]
    drop_classes: Vec<u8>,
    /// Keep only one return of each LAS pulse
    #[arg(long, value_name = "WHICH")]
    returns: Option<Returns>,
    /// Keep only the points in this box, its border included
    #[arg(long, value_name = "MINX,MINY,MAXX,MAXY", value_parser = parse_bounds, allow_hyphen_values = true)]
    bounds: Option<[f64; 4]>,
    /// Skip the points with this z, which marks a missing height, such as -9999 or nan
    #[arg(long, value_name = "VALUE", allow_hyphen_values = true)]
    nodata: Option<f64>,
    /// Override the inputs' coordinate systems, without reprojecting
    #[arg(long, value_name = "EPSG:CODE[+CODE]|FILE.prj|none", value_parser = parse_crs)]
    crs: Option<Crs>,
    /// Read the inputs as bare little-endian numbers
    #[arg(long, value_name = "TYPE")]
    raw: Option<RawType>,
    /// Numbers per point in a raw file [default: 2]
    #[arg(long, value_name = "2|3", value_parser = clap::value_parser!(u8).range(2..=3))]
    dims: Option<u8>,
    /// A table's coordinate columns, by name or by position from 1
    #[arg(long, value_name = "X,Y[,Z]", value_delimiter = ',')]
    columns: Vec<String>,
    /// What separates a table's columns: tab, space or a mark such as ';' [default: detected]
    #[arg(long, value_name = "MARK", value_parser = parse_mark)]
    separator: Option<char>,
    /// A table's decimal mark [default: detected]
    #[arg(long, value_name = "point|comma", value_parser = parse_mark)]
    decimal: Option<char>,
    /// Pass over this many lines at the top of a table
    #[arg(long, value_name = "N")]
    skip_lines: Option<u64>,
}

impl Unchecked {
    fn options(&self) -> ReadOptions {
        ReadOptions {
            classes: self.classes.clone(),
            drop_classes: self.drop_classes.clone(),
            returns: self.returns,
            bounds: self.bounds,
            nodata: self.nodata,
            crs: self.crs.clone(),
            raw: self.raw,
            dims: self.dims,
            columns: self.columns.iter().map(|column| column.trim().to_owned()).collect(),
            separator: self.separator,
            decimal_mark: self.decimal,
            skip_lines: self.skip_lines.unwrap_or(0),
        }
    }
}

/// Parses `MINX,MINY,MAXX,MAXY`.
pub(super) fn parse_bounds(text: &str) -> Result<[f64; 4], String> {
    let numbers: Option<Vec<f64>> =
        text.split(',').map(|number| number.trim().parse().ok()).collect();
    let bounds = numbers.and_then(|numbers| numbers.try_into().ok());
    let bounds = bounds.ok_or("expected four numbers: MINX,MINY,MAXX,MAXY")?;
    let options = ReadOptions { bounds: Some(bounds), ..ReadOptions::default() };
    options.invalid_setting().map_or(Ok(bounds), |setting| Err(misuse(setting)))
}

pub(super) fn parse_crs(text: &str) -> Result<Crs, String> {
    let lower = text.to_ascii_lowercase();
    if lower == "none" {
        return Ok(Crs::default());
    }
    if lower.starts_with("epsg:") {
        return text.parse::<Crs>().map_err(|error| error.to_string());
    }
    Crs::from_file(text.as_ref()).map_err(|error| error.to_string())
}

pub(crate) fn parse_mark(text: &str) -> Result<char, &'static str> {
    match text {
        "tab" | "\\t" => Ok('\t'),
        "space" => Ok(' '),
        "comma" => Ok(','),
        "semicolon" => Ok(';'),
        "point" => Ok('.'),
        _ => text
            .parse()
            .map_err(|_| "expected one character, or tab, space, comma, semicolon or point"),
    }
}
