//! Rust's errors as the exceptions of `aggd/_errors.py`.

use std::io;

use aggd::error::ReadError;
use aggd::{fleet, sim, source};
use pyo3::prelude::*;

mod exceptions {
    pyo3::import_exception!(aggd._errors, Error);
    pyo3::import_exception!(aggd._errors, CompileError);
    pyo3::import_exception!(aggd._errors, FleetError);
    pyo3::import_exception!(aggd._errors, ScenarioError);
}

pub(crate) type Result<T> = std::result::Result<T, Error>;

/// Lets `?` turn the errors of two other crates into each other.
pub(crate) struct Error(PyErr);

#[derive(IntoPyObject)]
struct Diagnostic {
    severity: &'static str,
    message: String,
    file: String,
    line: u32,
    column: u32,
    hint: Option<String>,
}

impl Error {
    pub(crate) fn closed() -> Error {
        Error(exceptions::FleetError::new_err("this fleet's connection is closed"))
    }

    pub(crate) fn poisoned() -> Error {
        Error(exceptions::Error::new_err("an earlier call on this object has panicked"))
    }
}

impl From<Error> for PyErr {
    fn from(error: Error) -> PyErr {
        error.0
    }
}

impl From<PyErr> for Error {
    fn from(error: PyErr) -> Error {
        Error(error)
    }
}

impl From<sim::Error> for Error {
    fn from(error: sim::Error) -> Error {
        Error(exceptions::ScenarioError::new_err(error.to_string()))
    }
}

impl From<fleet::Error> for Error {
    fn from(error: fleet::Error) -> Error {
        Error(exceptions::FleetError::new_err(error.to_string()))
    }
}

impl From<ReadError> for Error {
    fn from(whole: ReadError) -> Error {
        Error(match &whole {
            ReadError::Io { error, .. } => io::Error::new(error.kind(), whole.to_string()).into(),
            _ => exceptions::Error::new_err(whole.to_string()),
        })
    }
}

impl From<source::Error> for Error {
    fn from(error: source::Error) -> Error {
        match error {
            source::Error::Read(error) => error.into(),
            source::Error::DoesNotCompile(all) => {
                let each = all.iter().map(
                    |source::Diagnostic { severity, message, file, line, column, hint, .. }| Diagnostic {
                        severity,
                        message,
                        file,
                        line,
                        column,
                        hint,
                    },
                );
                Error(exceptions::CompileError::new_err((all.render(false), Vec::from_iter(each))))
            }
            other => Error(exceptions::Error::new_err(other.to_string())),
        }
    }
}
