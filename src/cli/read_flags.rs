//! The flags that say how to read points.

use crate::formats::crs::Crs;
use crate::formats::points::{RawType, ReadOptions, Returns};

/// Flatten this into a subcommand that reads points.
#[derive(Clone, Debug, clap::Args)]
#[command(next_help_heading = "Reading points", about = None, long_about = None)]
pub(super) struct ReadFlags {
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

impl ReadFlags {
    /// The readers check the options, and answer a senseless one with a usage error.
    pub fn options(&self) -> ReadOptions {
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
    options.check().map(|()| bounds).map_err(|error| error.to_string())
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

fn parse_mark(text: &str) -> Result<char, &'static str> {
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
