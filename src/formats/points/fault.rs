//! What is wrong with a row or a point, before the file and the place are added.

use crate::error::Error;
use crate::remedy::Remedy;

/// A cause and its remedy. The code that finds it seldom knows the line or the record number, so
/// its caller turns it into an [`Error`].
#[derive(Debug)]
pub(crate) struct Fault {
    cause: String,
    remedy: Option<Remedy>,
}

impl Fault {
    pub fn new(cause: impl Into<String>) -> Self {
        Self { cause: cause.into(), remedy: None }
    }

    /// Adds a remedy. One that is there already stays, since it was chosen nearer to the cause.
    pub fn with_remedy(self, remedy: Remedy) -> Self {
        Self { remedy: self.remedy.or(Some(remedy)), ..self }
    }

    /// `locate` makes the error from the cause, adding the file and the place.
    pub fn into_error(self, locate: impl FnOnce(String) -> Error) -> Error {
        self.remedy.into_iter().fold(locate(self.cause), Error::with_remedy)
    }
}
