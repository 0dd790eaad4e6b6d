//! To come.

pub(crate) mod api {}
