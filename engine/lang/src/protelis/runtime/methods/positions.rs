//! The methods of Alchemist's positions, which here are tuples of numbers.

use aggd_core::Value;
use aggd_vm::Fault;

use super::{Method, Reply};
use crate::protelis::runtime::arguments::{count, items, number, position};

pub(super) fn method(own: &[Value], method: Method, args: &[Value]) -> Reply {
    let moved = |other: &Value, sign: f64| -> Result<Vec<f64>, Fault> {
        let other = items(other)?;
        let axes = 0..own.len().max(other.len());
        axes.map(|axis| Ok(coordinate(own, axis)? + sign * coordinate(other, axis)?)).collect()
    };
    let tuple = |coordinates: Vec<f64>| Value::tuple(coordinates.into_iter().map(Value::Number));
    Ok(Some(match (method, args) {
        (Method::getX, []) => coordinate(own, 0)?.into(),
        (Method::getY, []) => coordinate(own, 1)?.into(),
        (Method::getZ, []) => coordinate(own, 2)?.into(),
        (Method::getCoordinate, [axis]) => coordinate(own, position(axis, own.len(), own.len())?)?.into(),
        (Method::getCoordinates | Method::getCartesianCoordinates, []) => Value::tuple(own.iter().cloned()),
        (Method::getDimensions, []) => count(own.len()),
        (Method::distanceTo | Method::getDistanceTo, [other]) => moved(other, -1.0)?
            .iter()
            .map(|gap| gap * gap)
            .fold(0.0, |sum, square| sum + square)
            .sqrt()
            .into(),
        (Method::plus, [other]) => tuple(moved(other, 1.0)?),
        (Method::minus, [other]) => tuple(moved(other, -1.0)?),
        (Method::boundingBox, [range]) => {
            let reach = Value::tuple(vec![number(range)?.into(); own.len()]);
            Value::tuple([tuple(moved(&reach, -1.0)?), tuple(moved(&reach, 1.0)?)])
        }
        _ => return Ok(None),
    }))
}

/// A device in the plane has two coordinates, and its neighbor may have three.
fn coordinate(position: &[Value], axis: usize) -> Result<f64, Fault> {
    position.get(axis).map_or(Ok(0.0), number)
}
