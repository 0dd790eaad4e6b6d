//! Words the library's advice in the command's flags.

use crate::error::Error;
use crate::remedy::{Remedy, Warning};
use crate::store::memory::NEEDED_BUDGET;

const RESTART: &str = "add --restart to discard it, or choose another --work-dir";

/// The error's message, followed by the flag that would help.
pub(super) fn explain_error(error: &Error) -> String {
    let message = error.without_advice();
    if error.remedy() == Some(&Remedy::MoreMemory)
        && let Some((cause, size)) = message.rsplit_once(NEEDED_BUDGET)
    {
        return format!("{cause}{NEEDED_BUDGET}--memory {size}");
    }
    with_flags(message, error.remedy())
}

/// The warning's text, followed by the flag that would help.
pub(super) fn explain_warning(warning: &Warning) -> String {
    with_flags(warning.text.clone(), warning.remedy.as_ref())
}

fn with_flags(message: String, remedy: Option<&Remedy>) -> String {
    let Some(remedy) = remedy else { return message };
    let advice = match remedy {
        Remedy::MoreMemory => "raise --memory",
        Remedy::MoreMemoryAndRestart => "raise --memory and add --restart",
        Remedy::MoreMemoryOrRestart => "raise --memory, or add --restart",
        Remedy::Restart => RESTART,
        Remedy::SameDuplicates => &format!("give the same --duplicates, {RESTART}"),
        Remedy::SameEffort => &format!("give the same --effort, {RESTART}"),
        Remedy::SameMaxEdge => &format!("give the same --max-edge, {RESTART}"),
        Remedy::SameConstraints => &format!(
            "give the same --breaklines, --lakes, --holes, --boundary, --max-gap, --densify and \
             --snap, {RESTART}"
        ),
        Remedy::OtherWorkDir => "make room, or choose another --work-dir",
        Remedy::MergeDuplicates => "--duplicates lowest, highest or mean merges them",
        Remedy::Columns => {
            "say where the coordinates are with --columns X,Y,Z, by name or counting from 1"
        }
        Remedy::ColumnsWithoutHeight => "leave it out with --columns X,Y",
        Remedy::TableLayout => {
            "correct the line, or see --columns, --separator, --decimal and --skip-lines"
        }
        Remedy::SkipFirstLine => {
            "--skip-lines 1 passes over it, and --columns X,Y,Z takes it as a row"
        }
        Remedy::TableOrRaw => "see --separator, --skip-lines and --raw",
        Remedy::Decimal => "say which with --decimal point or --decimal comma",
        Remedy::Raw => "for bare binary numbers use --raw f32|f64|i32 and --dims 2|3",
        Remedy::Filters => "see --class, --drop-class, --returns and --bounds",
        Remedy::Bounds => "choose other --bounds",
        Remedy::LargerCell => "choose a larger --cell, or smaller --bounds",
        Remedy::SmallerCell => "choose a smaller --cell",
        Remedy::Crs => "override the files with --crs EPSG:CODE, --crs FILE.prj or --crs none",
        Remedy::ExportParts => "write .mwt, then take parts of it with `mintin export --bounds`",
        Remedy::Nodata { value } => &format!("--nodata {value} skips such points"),
    };
    format!("{message}; {advice}")
}
