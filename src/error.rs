//! What can go wrong.
//!
//! Every fallible call of the crate returns an [`Error`]. Its message says what is wrong in the
//! library's own words, and its [`Remedy`] lets a front add which of its settings would help.

use std::io;
use std::path::{Path, PathBuf};

use crate::remedy::Remedy;

/// The result of a fallible call.
pub type Result<T> = std::result::Result<T, Error>;

/// A failure. Its message names the file, the place and the cause, and [`Error::remedy`] says which
/// setting would help.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The operating system refused.
    #[error("{}: cannot {action}: {source}", path.display())]
    #[non_exhaustive]
    Io {
        /// The file or folder.
        path: PathBuf,
        /// What was tried.
        action: &'static str,
        /// The system's answer.
        source: io::Error,
    },
    /// A point file, polygon file or mesh file is not what it should be.
    #[error("{}: {cause}", path.display())]
    #[non_exhaustive]
    Input {
        /// The file.
        path: PathBuf,
        /// Where in the file, and what is wrong.
        cause: String,
        /// The setting that would help.
        remedy: Option<Remedy>,
    },
    /// The points or the polygon have no triangulation.
    #[error("{0}")]
    Geometry(String),
    /// The mesh cannot be written as asked.
    #[error("{}: {cause}", path.display())]
    #[non_exhaustive]
    Output {
        /// The output file.
        path: PathBuf,
        /// Why not.
        cause: String,
        /// The setting that would help.
        remedy: Option<Remedy>,
    },
    /// The work directory is in use, belongs to another job, is damaged or is too small.
    #[error("{}: {cause}", path.display())]
    #[non_exhaustive]
    WorkDir {
        /// The directory, or a file in it.
        path: PathBuf,
        /// What is wrong.
        cause: String,
        /// The setting that would help.
        remedy: Option<Remedy>,
    },
    /// The memory budget is too small.
    #[error("{0}")]
    Memory(String),
    /// The options are invalid or contradict each other.
    #[error("{0}")]
    Usage(String),
    /// The cluster's scheduler refused.
    #[error("{0}")]
    Scheduler(String),
    /// The job was asked to stop.
    #[error("interrupted")]
    Interrupted,
    /// One of the solver's own checks failed.
    #[error("internal error, please report it with the input: {0}")]
    Internal(String),
}

/// [`Error::Geometry`] and [`Error::Memory`] hold only text, and callers match on that shape. So
/// their remedy is kept as one of these endings of the text.
static REMEDIES_IN_TEXT: [(Remedy, &str); 4] = [
    (Remedy::MergeDuplicates, "; another rule for duplicates merges them"),
    (Remedy::Filters, "; check the filters by class, return and bounds"),
    (Remedy::MoreMemoryAndRestart, "; restart the job with more memory"),
    (Remedy::MoreMemoryOrRestart, "; a restarted job needs less"),
];

impl Error {
    /// The setting that would help, if there is one. The message leaves it out, since the command,
    /// the library and other fronts each have their own name for a setting.
    pub fn remedy(&self) -> Option<&Remedy> {
        match self {
            Self::Input { remedy, .. }
            | Self::Output { remedy, .. }
            | Self::WorkDir { remedy, .. } => remedy.as_ref(),
            _ if self.remedy_in_text().is_some() => self.remedy_in_text().map(|(remedy, _)| remedy),
            Self::Memory(_) => Some(&Remedy::MoreMemory),
            _ => None,
        }
    }

    fn remedy_in_text(&self) -> Option<&'static (Remedy, &'static str)> {
        let (Self::Geometry(text) | Self::Memory(text)) = self else { return None };
        REMEDIES_IN_TEXT.iter().find(|(_, ending)| text.ends_with(ending))
    }

    /// The message without any advice, for a front that words the remedy itself.
    pub(crate) fn without_advice(&self) -> String {
        let mut message = self.to_string();
        let advice = self.remedy_in_text().map_or(0, |(_, ending)| ending.len());
        message.truncate(message.len() - advice);
        message
    }

    /// Adds the remedy. An error that holds only text takes those of [`REMEDIES_IN_TEXT`].
    pub(crate) fn with_remedy(mut self, advice: Remedy) -> Self {
        match &mut self {
            Self::Input { remedy, .. }
            | Self::Output { remedy, .. }
            | Self::WorkDir { remedy, .. } => *remedy = Some(advice),
            Self::Geometry(text) | Self::Memory(text) => {
                let known = REMEDIES_IN_TEXT.iter().find(|(remedy, _)| *remedy == advice);
                text.extend(known.map(|(_, ending)| *ending));
            }
            _ => {}
        }
        self
    }

    /// For `map_err`: `File::open(path).map_err(Error::io("open", path))`.
    pub(crate) fn io(action: &'static str, path: &Path) -> impl FnOnce(io::Error) -> Self {
        move |source| Self::Io { path: path.to_owned(), action, source }
    }

    pub(crate) fn input(path: &Path, cause: impl Into<String>) -> Self {
        Self::Input { path: path.to_owned(), cause: cause.into(), remedy: None }
    }

    pub(crate) fn output(path: &Path, cause: impl Into<String>) -> Self {
        Self::Output { path: path.to_owned(), cause: cause.into(), remedy: None }
    }

    pub(crate) fn work_dir(path: &Path, cause: impl Into<String>) -> Self {
        Self::WorkDir { path: path.to_owned(), cause: cause.into(), remedy: None }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_error_that_holds_only_text_keeps_its_remedy() {
        for (remedy, _) in &REMEDIES_IN_TEXT {
            for variant in [Error::Geometry, Error::Memory] {
                let error = variant("the cause".into()).with_remedy(remedy.clone());
                assert_eq!(error.remedy(), Some(remedy));
                assert_eq!(error.without_advice(), "the cause");
            }
        }
        assert_eq!(Error::Geometry("a line".into()).remedy(), None);
        assert_eq!(Error::Memory("too little".into()).remedy(), Some(&Remedy::MoreMemory));
    }
}
