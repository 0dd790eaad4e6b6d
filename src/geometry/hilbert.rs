//! The Hilbert order.
