//! The keywords whose values are words, and those that say how to read points.

use std::path::{Path, PathBuf};

use clap::ValueEnum;
use pyo3::prelude::*;

use crate::cli;
use crate::error::{Error, Result};
use crate::formats::crs::Crs;
use crate::formats::points::{ReadOptions, Setting};

/// The bytes in a size such as `2G`, or nothing for other text.
#[pyfunction]
pub(super) fn parse_size(text: &str) -> Option<u64> {
    cli::parse_size(text).ok()
}

/// The variant that the command calls `word`.
pub(super) fn choice<T: ValueEnum>(keyword: &str, word: &str) -> Result<T> {
    T::from_str(word, false).map_err(|_| {
        let words = T::value_variants().iter().filter_map(T::to_possible_value);
        let words: Vec<_> = words.map(|word| format!("{:?}", word.get_name())).collect();
        Error::Usage(format!("{keyword} must be one of {}, not {word:?}", words.join(", ")))
    })
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub(super) struct ReadKeywords {
    classes: Vec<u8>,
    drop_classes: Vec<u8>,
    returns: Option<String>,
    bounds: Option<[f64; 4]>,
    nodata: Option<f64>,
    crs: Option<PathBuf>,
    raw: Option<String>,
    dims: Option<u8>,
    columns: Vec<String>,
    separator: Option<String>,
    decimal: Option<String>,
    skip_lines: u64,
}

impl ReadKeywords {
    pub fn options(self) -> Result<ReadOptions> {
        let mark = |text: Option<String>, setting| {
            text.map(|text| cli::parse_mark(&text).map_err(|_| misuse(setting))).transpose()
        };
        let options = ReadOptions {
            classes: self.classes,
            drop_classes: self.drop_classes,
            returns: self.returns.map(|word| choice("returns", &word)).transpose()?,
            bounds: self.bounds,
            nodata: self.nodata,
            crs: self.crs.as_deref().map(coordinate_system).transpose()?,
            raw: self.raw.map(|word| choice("raw", &word)).transpose()?,
            dims: self.dims,
            columns: self.columns,
            separator: mark(self.separator, Setting::Separator)?,
            decimal_mark: mark(self.decimal, Setting::DecimalMark)?,
            skip_lines: self.skip_lines,
        };
        options.invalid_setting().map_or(Ok(options), |setting| Err(misuse(setting)))
    }
}

fn misuse(setting: Setting) -> Error {
    let keyword = match setting {
        Setting::Bounds => "bounds",
        Setting::Dims => "dims",
        Setting::Columns => "columns",
        Setting::Separator => "separator",
        Setting::DecimalMark => "decimal",
    };
    Error::Usage(format!("{keyword} takes {}", setting.requirement()))
}

/// `name` is `none`, EPSG codes, or a `.prj` file.
fn coordinate_system(name: &Path) -> Result<Crs> {
    match name.to_string_lossy().to_ascii_uppercase().as_str() {
        "NONE" => Ok(Crs::default()),
        codes if codes.starts_with("EPSG:") => codes.parse(),
        _ => Crs::from_file(name),
    }
}
