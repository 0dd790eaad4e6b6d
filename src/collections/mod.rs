//! Containers that know nothing of geometry.

pub(crate) mod allocator;
pub(crate) mod bit_matrix;
pub(crate) mod buffer;
pub(crate) mod csr;
pub(crate) mod lock;
pub(crate) mod paged;
pub(crate) mod sorter;
pub(crate) mod union_find;
