//! Turns errors into the package's exceptions, and words the library's advice in its keywords.

use std::panic::{AssertUnwindSafe, catch_unwind};

use pyo3::prelude::*;

use crate::error::{Error, Result};
use crate::remedy::{Remedy, Warning};
use crate::store::memory::NEEDED_BUDGET;

const RESTART: &str = "pass restart=True to discard it, or choose another work_dir";

/// Runs `work`, and returns its panic as an error. PyO3's own exception for a panic is no
/// `Exception`, so it would pass through a program's handlers and end it.
pub(super) fn catch_panic<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|panic| {
        let text = panic.downcast_ref::<String>().map(String::as_str);
        let text = text.or(panic.downcast_ref::<&str>().copied());
        Err(Error::Internal(text.unwrap_or("a panic").into()))
    })
}

/// One of the classes in `python/mintin/_errors.py`.
pub(super) fn exception(py: Python<'_>, error: &Error) -> PyErr {
    exception_with(py, error, explain_error(error))
}

/// For the calls that work in memory. They have none of the keywords that the advice would name.
pub(super) fn exception_without_advice(py: Python<'_>, error: &Error) -> PyErr {
    exception_with(py, error, error.without_advice())
}

fn exception_with(py: Python<'_>, error: &Error, message: String) -> PyErr {
    let build = |module: Bound<'_, PyModule>| {
        let exception = match error {
            Error::Io { path, source, .. } => module
                .call_method1("file_error", (source.raw_os_error(), message, path.as_os_str())),
            Error::WorkDir { path, .. } => {
                module.call_method1("file_error", (None::<i32>, message, path.as_os_str()))
            }
            Error::Input { .. } | Error::Geometry(_) => {
                module.call_method1("InputError", (message,))
            }
            Error::Usage(_) | Error::Output { .. } => module.call_method1("UsageError", (message,)),
            Error::Memory(_) => module.call_method1("MemoryBudgetError", (message,)),
            // A call that was stopped raises what stopped it, and none talks to a scheduler.
            Error::Internal(_) | Error::Interrupted | Error::Scheduler(_) => {
                module.call_method1("InternalError", (message,))
            }
        };
        exception.map(PyErr::from_value)
    };
    py.import("mintin._errors").and_then(build).unwrap_or_else(|failure| failure)
}

fn explain_error(error: &Error) -> String {
    let message = error.without_advice();
    match message.rsplit_once(NEEDED_BUDGET) {
        Some((cause, size)) if error.remedy() == Some(&Remedy::MoreMemory) => {
            format!("{cause}{NEEDED_BUDGET}memory={size:?}")
        }
        _ => with_keywords(&message, error.remedy()),
    }
}

/// The warning's text, followed by the keyword that would help.
pub(super) fn explain_warning(warning: &Warning) -> String {
    with_keywords(&warning.text, warning.remedy.as_ref())
}

fn with_keywords(message: &str, remedy: Option<&Remedy>) -> String {
    let Some(remedy) = remedy else { return message.into() };
    let same = |keywords: &str| format!("give the same {keywords}, {RESTART}");
    let advice = match remedy {
        Remedy::MoreMemory => "pass a larger memory",
        Remedy::MoreMemoryAndRestart => "pass a larger memory and restart=True",
        Remedy::MoreMemoryOrRestart => "pass a larger memory, or restart=True",
        Remedy::Restart => RESTART,
        Remedy::SameDuplicates => &same("duplicates"),
        Remedy::SameEffort => &same("effort"),
        Remedy::SameMaxEdge => &same("max_edge"),
        Remedy::SameConstraints => {
            &same("breaklines, lakes, holes, boundary, max_gap, densify and snap")
        }
        Remedy::OtherWorkDir => "make room, or choose another work_dir",
        Remedy::MergeDuplicates => r#"duplicates="lowest", "highest" or "mean" merges them"#,
        Remedy::Columns => {
            "say where the coordinates are with columns=(x, y, z), by name or counting from 1"
        }
        Remedy::ColumnsWithoutHeight => "leave it out with columns=(x, y)",
        Remedy::TableLayout => {
            "correct the line, or see columns, separator, decimal and skip_lines"
        }
        Remedy::SkipFirstLine => {
            "skip_lines=1 passes over it, and columns=(x, y, z) takes it as a row"
        }
        Remedy::TableOrRaw => "see separator, skip_lines and raw",
        Remedy::Decimal => r#"say which with decimal="." or decimal=",""#,
        Remedy::Raw => r#"for bare binary numbers use raw="f32", "f64" or "i32", and dims=2 or 3"#,
        Remedy::Filters => "see classes, drop_classes, returns and bounds",
        Remedy::Bounds => "choose other bounds",
        Remedy::LargerCell => "choose a larger cell, or smaller bounds",
        Remedy::SmallerCell => "choose a smaller cell",
        Remedy::Crs => r#"override the files with crs="EPSG:CODE", crs="FILE.prj" or crs="none""#,
        Remedy::ExportParts => "write .mwt, then take parts of it with mintin.export(bounds=...)",
        Remedy::Nodata { value } if value.parse().is_ok_and(f64::is_finite) => {
            &format!("nodata={value} skips such points")
        }
        Remedy::Nodata { value } => &format!("nodata=float({value:?}) skips such points"),
    };
    format!("{message}; {advice}")
}
