//! The points where languages differ. The machine handles floats and booleans, and asks about the rest.

use aggd_core::Value;

use crate::ir::{BinaryOp, Module, Order, Reduction, UnaryOp};
use crate::{Context, Fault};

/// What a language does with the values that have no fast path. No argument is ever a field.
pub trait Semantics: Send + Sync {
    /// An operator on anything but two floats, or `&&`, `||`, `==` and `!=` on two booleans.
    ///
    /// Where this takes a sample of two shapes that hold only floats, booleans and integers, the machine does the same
    /// for other values of those shapes: an integer counts as its float, arithmetic goes item by item, and comparison
    /// is lexicographic, by [`Semantics::order_of_items`].
    fn binary(&self, op: BinaryOp, left: &Value, right: &Value) -> Result<Value, Fault>;

    /// An operator on anything but `-` of a float and `!` of a boolean.
    fn unary(&self, op: UnaryOp, operand: &Value) -> Result<Value, Fault>;

    /// A reduction of `entries`, which may be empty; `own` is the device's entry, given for its shape.
    ///
    /// The machine may skip this for floats and for tuples of floats when none is NaN (`Min` and `Max`
    /// are then lexicographic), for `Sum` and `Mean` of floats, and for `Any` and `All` of booleans. With
    /// no entries those give infinity, -infinity, 0, NaN, false and true.
    fn reduce(&self, reduction: Reduction, entries: &[Value], own: &Value) -> Result<Value, Fault>;

    /// How floats compare inside tuples.
    fn order_of_items(&self) -> Order {
        Order::Partial
    }

    /// Whether the front end has checked that these have one type: the choices of an `if` or a `mux`, the sides of a
    /// comparison, and the initial and the next value of a state or a fold.
    fn is_typed(&self) -> bool {
        false
    }

    /// Whether `mux` takes its first choice on a condition that is not a boolean.
    fn selects_first(&self, condition: &Value) -> Result<bool, Fault> {
        Err(Fault::new(format!("the condition is {}, not a boolean", condition.kind())))
    }

    /// Whether a neighbor's entry can stand beside the device's own in a field. One that cannot is left
    /// out and counted. Entries of the same kind without items always can.
    fn is_same_shape(&self, _own: &Value, _entry: &Value) -> bool {
        true
    }

    /// Whether lambdas share variables with the code around them, rather than copying their values.
    ///
    /// A lambda that is stored or sent then loses its variables; when it is called, it reads the latest
    /// value given to each declaration on the calling device in that round.
    fn shares_variables(&self) -> bool {
        false
    }

    /// Calls a value that is not a function of the program.
    fn call_other(
        &self,
        _context: &mut dyn Context,
        callee: &Value,
        _args: &[Value],
    ) -> Result<Value, Fault> {
        Err(Fault::new(format!("{} cannot be called", callee.kind())))
    }

    /// Compiles text for [`Context::eval`].
    fn load(&self, _source: &str) -> Result<Module, Fault> {
        Err(Fault::new("this language cannot run text as a program"))
    }

    /// Turns a result or an output that holds functions or tagged values into plain data.
    fn present(&self, _context: &dyn Context, value: &Value) -> Result<Value, Fault> {
        Ok(value.clone())
    }
}
