//! `bmmx._core`: NumPy arrays in and out of the core. The package checks input before it gets here.

mod blocks;
mod inputs;
mod prediction;
mod relabelling;
mod sampling;
mod timeline;
mod utilities;
mod worker;

#[pyo3::pymodule]
mod _core {
    use pyo3::prelude::*;

    #[pymodule_export]
    use crate::{
        blocks::{distances, expected_distances, log_normalizers, sample_mallows},
        prediction::{approximation_error, latent_ranks, pointwise, predict, predict_each},
        relabelling::{assign, compare_modes, relabel_jointly},
        sampling::{run_chains, run_on_samples},
        timeline::timeline_of,
        utilities::{
            best_sets, run_utilities, spectrum_scores, utility_draws, utility_fits,
            utility_summaries,
        },
        worker::{CycleError, OpenPool},
    };

    #[pyfunction]
    fn vector_paths() -> Vec<&'static str> {
        bmmx_core::support::Path::available().into_iter().map(|path| path.name()).collect()
    }

    #[pyfunction]
    fn available_threads() -> usize {
        std::thread::available_parallelism().map_or(1, usize::from)
    }

    #[pyfunction]
    fn move_names() -> Vec<&'static str> {
        bmmx_core::support::move_names().to_vec()
    }

    #[pymodule_init]
    fn init(module: &Bound<'_, PyModule>) -> PyResult<()> {
        module.add("WIDTH", bmmx_core::utilities::WIDTH)?;
        module.add("__version__", env!("CARGO_PKG_VERSION"))
    }
}
