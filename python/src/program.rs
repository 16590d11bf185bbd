//! A compiled program.

use std::collections::BTreeMap;
use std::path::PathBuf;

use aggd::Source;
use aggd::source::{Bundle, Compiled};
use pyo3::prelude::*;

use crate::errors::Result;

#[pyclass(frozen, module = "aggd._native")]
pub(crate) struct Program(pub(crate) Compiled);

#[pymethods]
impl Program {
    /// From what `__getnewargs__` gave, so that a pickled program needs no file.
    #[new]
    fn load(py: Python<'_>, entry: String, files: BTreeMap<String, String>) -> Result<Program> {
        Ok(Program(py.detach(|| Compiled::load(&Bundle { entry, files }))?))
    }

    fn __getnewargs__(&self) -> (&str, &BTreeMap<String, String>) {
        (&self.0.bundle.entry, &self.0.bundle.files)
    }

    #[staticmethod]
    fn compile(
        py: Python<'_>,
        file: PathBuf,
        text: Option<String>,
        include: Vec<PathBuf>,
    ) -> Result<Program> {
        let source = include.into_iter().fold(Source::new(file), Source::include);
        let source = text.into_iter().fold(source, Source::text);
        Ok(Program(py.detach(|| source.compile())?))
    }

    fn warnings(&self) -> String {
        self.0.warnings.render(false)
    }
}
