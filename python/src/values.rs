//! Between the values of programs and Python's objects and arrays.

use aggd::{Position, Value};
use numpy::{IntoPyArray, PyArrayMethods};
use pyo3::IntoPyObjectExt;
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyDict, PyFloat, PyList, PyString, PyTuple};

/// Above what a sensor needs, and low enough that a list which holds itself is refused at once.
const MOST_DEPTH: u32 = 32;
const MOST_PARTS: usize = 100_000;

/// A value as numbers, booleans, text, lists, dicts and `None`.
pub(crate) struct Plain(pub(crate) Value);

impl FromPyObject<'_, '_> for Plain {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, '_, PyAny>) -> PyResult<Plain> {
        value_of(&object, 0, &mut 0).map(Plain)
    }
}

fn value_of(object: &Bound<'_, PyAny>, depth: u32, parts: &mut usize) -> PyResult<Value> {
    *parts += 1;
    if depth > MOST_DEPTH || *parts > MOST_PARTS {
        let limits = format!("a sensor's value may nest {MOST_DEPTH} deep, and have {MOST_PARTS} parts");
        return Err(PyValueError::new_err(limits));
    }
    let mut inner = |item: &Bound<'_, PyAny>| value_of(item, depth + 1, parts);
    if object.is_none() {
        Ok(Value::Null)
    } else if let Ok(truth) = object.cast::<PyBool>() {
        Ok(truth.is_true().into())
    } else if let Ok(text) = object.cast::<PyString>() {
        Ok(Value::text(text.to_str()?))
    } else if let Ok(dict) = object.cast::<PyDict>() {
        let entries = dict.items().iter().map(|pair| {
            let (name, part): (String, Bound<'_, PyAny>) = pair.extract()?;
            Ok((name.into(), inner(&part)?))
        });
        Ok(Value::record(entries.collect::<PyResult<Vec<_>>>()?))
    } else if object.is_instance_of::<PyList>() || object.is_instance_of::<PyTuple>() {
        Ok(Value::tuple(object.try_iter()?.map(|item| inner(&item?)).collect::<PyResult<Vec<_>>>()?))
    } else if !object.is_instance_of::<PyFloat>() && object.hasattr("tolist")? {
        inner(&object.call_method0("tolist")?)
    } else {
        let refusal = |_| PyTypeError::new_err(format!("a sensor's value cannot be a {}", object.get_type()));
        object.extract().map(Value::Number).map_err(refusal)
    }
}

impl<'py> IntoPyObject<'py> for Plain {
    type Target = PyAny;
    type Output = Bound<'py, PyAny>;
    type Error = PyErr;

    fn into_pyobject(self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        match &self.0 {
            Value::Null => Ok(py.None().into_bound(py)),
            Value::Bool(truth) => truth.into_bound_py_any(py),
            Value::Number(number) => number.into_bound_py_any(py),
            Value::Int(integer) => integer.into_bound_py_any(py),
            Value::Device(id) => id.into_bound_py_any(py),
            Value::Text(text) => text.as_str().into_bound_py_any(py),
            Value::Tuple(items) | Value::Tagged(_, items) => {
                PyList::new(py, items.iter().cloned().map(Plain)).map(Bound::into_any)
            }
            Value::Record(_) => {
                let dict = PyDict::new(py);
                self.0
                    .entries()
                    .try_for_each(|(name, part)| dict.set_item(name.as_str(), Plain(part.clone())))?;
                Ok(dict.into_any())
            }
            other => other.to_string().into_bound_py_any(py),
        }
    }
}

/// Many values, in the plainest array that holds them.
pub(crate) enum Column {
    Booleans(Vec<bool>),
    Integers(Vec<i64>),
    /// NaN stands for null.
    Numbers(Vec<f64>),
    /// Rows of this many numbers.
    Vectors(Vec<f64>, usize),
    Objects(Vec<Value>),
}

/// Each with its title.
pub(crate) type Columns = Vec<(String, Column)>;

fn number_or_nan(value: &Value) -> Option<f64> {
    if matches!(value, Value::Null) { Some(f64::NAN) } else { value.as_number() }
}

impl Column {
    /// With one dimension, as a data frame needs.
    pub(crate) fn flat<'a>(values: impl Iterator<Item = &'a Value> + Clone) -> Column {
        let truth = |value: &Value| if let Value::Bool(truth) = value { Some(*truth) } else { None };
        let numbers = values.clone().map(number_or_nan).collect::<Option<_>>().map(Column::Numbers);
        let booleans = || values.clone().map(truth).collect::<Option<_>>().map(Column::Booleans);
        numbers.or_else(booleans).unwrap_or_else(|| Column::Objects(values.cloned().collect()))
    }

    /// Tuples of equally many numbers give two dimensions.
    pub(crate) fn of<'a>(values: impl Iterator<Item = &'a Value> + Clone) -> Column {
        let vectors = || {
            let width = values.clone().find(|value| !matches!(value, Value::Null))?.items()?.len();
            let mut cells = Vec::new();
            for value in values.clone() {
                match value {
                    Value::Null => cells.resize(cells.len() + width, f64::NAN),
                    Value::Tuple(items) if items.len() == width => {
                        items.iter().try_for_each(|item| item.as_number().map(|number| cells.push(number)))?
                    }
                    _ => return None,
                }
            }
            (width > 0).then_some(Column::Vectors(cells, width))
        };
        vectors().unwrap_or_else(|| Column::flat(values))
    }

    /// `x`, `y` and `z`, which are NaN where there is no position.
    pub(crate) fn positions(positions: impl Iterator<Item = Option<Position>>) -> Column {
        Column::Vectors(positions.flat_map(|position| position.unwrap_or([f64::NAN; 3])).collect(), 3)
    }
}

impl<'py> IntoPyObject<'py> for Column {
    type Target = PyAny;
    type Output = Bound<'py, PyAny>;
    type Error = PyErr;

    fn into_pyobject(self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        Ok(match self {
            Column::Booleans(cells) => cells.into_pyarray(py).into_any(),
            Column::Integers(cells) => cells.into_pyarray(py).into_any(),
            Column::Numbers(cells) => cells.into_pyarray(py).into_any(),
            Column::Vectors(cells, width) => {
                let shape = [cells.len() / width, width];
                cells.into_pyarray(py).reshape(shape)?.into_any()
            }
            Column::Objects(values) => {
                let objects = values.into_iter().map(|value| Plain(value).into_py_any(py));
                objects.collect::<PyResult<Vec<_>>>()?.into_pyarray(py).into_any()
            }
        })
    }
}
