//! `mintin._native`, the compiled half of the Python package.
//!
//! The other half, in `python/mintin/`, is the public one. It checks the arguments, and passes
//! options as dictionaries and coordinates as C-ordered arrays. Results go back as arrays and JSON.
//!
//! [`triangulate`], [`files`] and [`reader`] hold the calls, and [`options`] what they share. Each
//! long call runs on a [`worker`] thread, [`errors`] words its failure in Python's keywords, and
//! [`arrays`] hands its results to NumPy. [`command`] is the wheel's `mintin` command. Nothing else
//! changes the state of the process, and nothing uses rayon's global pool, which a fork would break.

mod arrays;
mod command;
mod errors;
mod files;
mod options;
mod reader;
mod triangulate;
mod worker;

use pyo3::prelude::*;

#[pymodule]
#[pyo3(name = "_native")]
fn native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    crate::cli::silence_laz_decoder();
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add_class::<reader::Reader>()?;
    module.add_function(wrap_pyfunction!(command::run_command, module)?)?;
    module.add_function(wrap_pyfunction!(files::export, module)?)?;
    module.add_function(wrap_pyfunction!(files::raster, module)?)?;
    module.add_function(wrap_pyfunction!(files::solve, module)?)?;
    module.add_function(wrap_pyfunction!(files::verify, module)?)?;
    module.add_function(wrap_pyfunction!(options::parse_size, module)?)?;
    module.add_function(wrap_pyfunction!(triangulate::triangulate, module)?)?;
    module.add_function(wrap_pyfunction!(worker::panic_in_pool, module)?)
}
