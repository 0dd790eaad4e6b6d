//! Containers that know nothing of geometry.

pub(crate) mod buffer;
pub(crate) mod csr;
