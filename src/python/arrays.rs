//! Between Rust's vectors and NumPy's arrays.

use numpy::{Element, PyArray1, PyArray2, PyArrayMethods, PyReadonlyArray2};
use pyo3::prelude::*;

pub(super) type Table<'py, T> = Bound<'py, PyArray2<T>>;

/// Gives `values` to NumPy as rows of `width`, without a copy.
pub(super) fn table<T: Element>(
    py: Python<'_>,
    values: Vec<T>,
    width: usize,
) -> PyResult<Table<'_, T>> {
    let rows = values.len() / width;
    PyArray1::from_vec(py, values).reshape([rows, width])
}

/// Indices are signed in NumPy: arithmetic on `uint64` and `int64` together gives floats.
pub(super) fn index_table<const N: usize>(
    py: Python<'_>,
    rows: Vec<[u64; N]>,
) -> PyResult<Table<'_, i64>> {
    table(py, bytemuck::cast_vec(rows.into_flattened()), N)
}

/// A copy of a C-ordered array with three columns.
pub(super) fn triples<T: Element + Copy>(array: &PyReadonlyArray2<'_, T>) -> PyResult<Vec<[T; 3]>> {
    Ok(array.as_slice()?.as_chunks().0.to_vec())
}
