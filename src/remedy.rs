//! Advice that goes with an error or a warning.
//!
//! The library says what is wrong and which setting would help. A front, such as the command, words
//! that advice with its own name for the setting.

use serde::{Deserialize, Serialize};

/// A change of settings that would avoid an error or a warning.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Remedy {
    /// Raise the memory budget.
    MoreMemory,
    /// Raise the memory budget, and discard the work so far.
    MoreMemoryAndRestart,
    /// Raise the memory budget, or else discard the work so far.
    MoreMemoryOrRestart,
    /// Discard the work directory, or use another.
    Restart,
    /// Keep the earlier job's rule for duplicates, or else discard its work.
    SameDuplicates,
    /// Keep the earlier job's effort, or else discard its work.
    SameEffort,
    /// Keep the earlier job's limit on edges, or else discard its work.
    SameMaxEdge,
    /// Free some disk space, or put the work directory elsewhere.
    OtherWorkDir,
    /// Choose a rule that merges points at one place.
    MergeDuplicates,
    /// Say which columns of a table are x, y and z.
    Columns,
    /// Name only the columns of x and y.
    ColumnsWithoutHeight,
    /// Correct the table, or state its columns, separator, decimal mark or lines to skip.
    TableLayout,
    /// Skip a table's first line, or say which columns are x, y and z.
    SkipFirstLine,
    /// State a table's separator or lines to skip, or read the file as bare binary numbers.
    TableOrRaw,
    /// State the decimal mark.
    Decimal,
    /// State the type and count of the numbers in a file without a header.
    Raw,
    /// Check the filters by class, return and bounds.
    Filters,
    /// Choose other bounds.
    Bounds,
    /// State the coordinate system, overriding the files.
    Crs,
    /// Write the native format, and export parts of it.
    ExportParts,
    /// Skip the points whose height is this marker for a missing value.
    #[non_exhaustive]
    Nodata {
        /// The marker, as it would be typed.
        value: String,
    },
    /// Keep the earlier job's vector files and the lengths that go with them, or else discard its
    /// work.
    SameConstraints,
    /// Give a raster larger cells, or smaller bounds.
    LargerCell,
    /// Give a raster smaller cells.
    SmallerCell,
}

/// Something that the user should know, though the work goes on.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Warning {
    pub text: String,
    pub remedy: Option<Remedy>,
}

impl Warning {
    pub fn new(text: impl Into<String>) -> Self {
        Self { text: text.into(), remedy: None }
    }

    pub fn with_remedy(self, remedy: Remedy) -> Self {
        Self { remedy: Some(remedy), ..self }
    }
}
