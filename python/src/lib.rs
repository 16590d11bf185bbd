//! The module `aggd._native`. It converts values and releases the GIL; the rest is in `python/aggd/`.

mod errors;
mod fleet;
mod program;
mod scenario;
mod simulation;
mod threads;
mod values;

#[pyo3::pymodule]
mod _native {
    #[pymodule_export]
    use crate::fleet::Fleet;
    #[pymodule_export]
    use crate::program::Program;
    #[pymodule_export]
    use crate::scenario::{Scenario, read_text};
    #[pymodule_export]
    use crate::simulation::Simulation;

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
    #[pymodule_export]
    const MOST_ROUNDS: u32 = aggd::sim::limits::ROUNDS;
}
