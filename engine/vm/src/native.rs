//! Built-in functions written in Rust, and what they may ask of the round.

use std::fmt;

use aggd_core::{DeviceId, Input, Items, Keeping, Neighbor, Position, Text, Value};

use crate::Fault;
use crate::ir::{Members, Order, Sort};

/// A built-in function. The front end checks the number of arguments.
pub struct Native {
    /// Shown in errors and value trees.
    pub name: &'static str,
    /// How it treats fields.
    pub fields: Fields,
    /// Whether it needs a place of its own: to call a function, or to use [`Context::heard`], [`Context::send`],
    /// [`Context::aligned`] or [`Context::eval`]. This is part of the wire format.
    pub has_place: bool,
    /// The function.
    pub run: fn(&mut dyn Context, &[Value]) -> Result<Value, Fault>,
    /// What the machine may do in place of `run`, with the same result.
    pub shortcut: Option<Shortcut>,
    /// What the front end's types say of its result; for a lifted one, of each entry of it.
    pub gives: Gives,
}

/// What the machine may expect of a result. If one is otherwise, that round takes the general route.
#[derive(Clone, Copy, Debug)]
pub enum Gives {
    /// Nothing is known.
    Anything,
    /// It is no field, and perhaps of one sort.
    Local(Option<Sort>),
    /// It is a field over the aligned neighbors.
    Field(Option<Sort>),
    /// It has the shape of this argument.
    Like(usize),
    /// It is this argument. That is not checked.
    Argument(usize),
}

/// A quicker way to the result of a [`Native`], for arguments that are floats or booleans.
#[derive(Clone, Copy, Debug)]
pub enum Shortcut {
    /// Of one float or two, or each entry of fields of them, it gives this function of the first and the last.
    Math(fn(f64, f64) -> f64),
    /// It gives the lesser of two values of one shape, in lexicographic order; the first of equals.
    Least(Order),
    /// The greater; the second of equals.
    Greatest(Order),
    /// It gives back its one argument, if that is a float or a tuple and no field.
    KeepsLocal,
    /// It gives back its one argument, unless a neighbor is at a range of 0.
    KeepsWhenApart,
    /// It takes a name and perhaps a fallback, and gives this function of them. That need be right only
    /// where it gives the same kind of value as it does without a reading.
    Senses(Sense),
    /// It gives back its first argument, which the front end knows to have the shape of the second.
    KeepsShaped,
    /// It takes a name and a value, and gives that value after [`Context::output`].
    Outputs,
    /// It gives the field of the ids, as floats.
    NeighborIds,
    /// It gives the field of the lags, with 0 for the device itself.
    NeighborLags,
    /// It folds a field, as this says for the arguments that are constants.
    Folds(fn(&[Option<Value>]) -> Option<Folding>),
}

/// Which arguments of a native make a fold. The function gets the value so far, and then an entry.
#[derive(Clone, Copy, Debug)]
pub struct Folding {
    /// The function.
    pub function: usize,
    /// The field.
    pub field: usize,
    /// The first value so far. Without one it is the own entry, which must be a member.
    pub start: Option<usize>,
    /// Whether the first neighbor's entry is the first value so far, and `start` is for a device that is alone.
    pub is_start_a_default: bool,
    /// Where the own entry is a member, it comes first.
    pub members: Members,
}

/// From what is [stored](Context::stored) under a name, and a fallback.
pub type Sense = for<'v> fn(Option<&'v Value>, Option<&'v Value>) -> Option<&'v Value>;

impl Native {
    /// A native that gets fields whole, and has no place and no shortcut.
    pub const fn new(
        name: &'static str,
        run: fn(&mut dyn Context, &[Value]) -> Result<Value, Fault>,
    ) -> Native {
        Native { name, fields: Fields::Whole, has_place: false, run, shortcut: None, gives: Gives::Anything }
    }

    /// The same, run for each entry of a field.
    pub const fn lifted(self) -> Native {
        Native { fields: Fields::Lifted, ..self }
    }

    /// The same, with a shortcut.
    pub const fn with(self, shortcut: Shortcut) -> Native {
        Native { shortcut: Some(shortcut), ..self }
    }

    /// The same, with what is known of its result.
    pub const fn giving(self, gives: Gives) -> Native {
        Native { gives, ..self }
    }
}

/// A native equals only itself.
impl PartialEq for Native {
    fn eq(&self, other: &Native) -> bool {
        std::ptr::eq(self, other)
    }
}

impl Eq for Native {}

/// How a [`Native`] treats an argument that is a field.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fields {
    /// It is run once for each entry, and the results make a field.
    Lifted,
    /// It gets the field as one value.
    Whole,
}

impl fmt::Debug for Native {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(self.name)
    }
}

/// Work for [`Context::aligned`].
pub type Body<'a> = &'a mut dyn FnMut(&mut dyn Context) -> Result<Value, Fault>;

/// Work for [`Context::lift`], given one entry of each argument.
pub type PerEntry<'a> = &'a mut dyn FnMut(&mut dyn Context, &[Value]) -> Result<Value, Fault>;

/// The round in progress, as a native sees it.
///
/// The machine charges the weight of a native's arguments and result to the round's budget, and checks
/// the result's size. A native that does more work than that, or builds a value whose size an
/// argument sets, calls [`Context::charge`] first.
pub trait Context {
    /// The round's inputs.
    fn input(&self) -> &Input<'_>;

    /// Whether this device has had no good round of this program yet.
    fn is_first_round(&self) -> bool;

    /// Uniform in [0, 1), fresh at each call.
    fn random(&mut self) -> f64;

    /// Takes `steps` from the round's budget.
    fn charge(&mut self, steps: u64) -> Result<(), Fault>;

    /// Items for a tuple, in recycled memory.
    fn items(&mut self, values: &[Value]) -> Items;

    /// Drops a value, and keeps its memory for [`Context::items`].
    fn recycle(&mut self, value: Value);

    /// Publishes a named output of this round; the last value given to a name wins.
    fn output(&mut self, name: &Text, value: &Value) -> Result<(), Fault>;

    /// What this round has so far for [`Outcome::kept`](aggd_core::Outcome::kept).
    fn kept(&mut self) -> &mut Vec<Keeping>;

    /// The value under `key` in the device's store, or else the sensor of that name.
    ///
    /// The store lasts across rounds, and its entries are also named outputs. An entry or a removal
    /// hides the sensor of its name until that sensor changes.
    fn stored(&self, key: &str) -> Option<Value>;

    /// Puts a value in the store, or with `None` removes one.
    fn store(&mut self, key: &Text, value: Option<&Value>) -> Result<(), Fault>;

    /// The sorted keys for which [`Context::stored`] has a value.
    fn stored_keys(&self) -> Vec<Text>;

    /// The number of entries in `field`, the own one included; an error if it is not a field.
    fn field_len(&self, field: &Value) -> Result<usize, Fault>;

    /// One entry of a field: neighbors come in ascending id, and the device itself last.
    fn field_entry(&mut self, field: &Value, index: usize) -> Result<(DeviceId, Value), Fault>;

    /// All the entries of a field, in the order of [`Context::field_entry`].
    fn field_entries(&mut self, field: &Value) -> Result<Vec<(DeviceId, Value)>, Fault> {
        (0..self.field_len(field)?).map(|index| self.field_entry(field, index)).collect()
    }

    /// A field of `own` and the neighbors' `entries`, given in ascending id. Other devices are ignored.
    fn field_from(&mut self, entries: &[(DeviceId, Value)], own: Value) -> Result<Value, Fault>;

    /// A field over the aligned neighbors, from what the platform knows of each.
    fn field_of(&mut self, own: Value, entry: &dyn Fn(&Neighbor<'_>) -> Value) -> Result<Value, Fault>;

    /// The same, for tuples of the first `axes` numbers of each vector.
    fn field_of_vectors(
        &mut self,
        axes: usize,
        own: Position,
        entry: &dyn Fn(&Neighbor<'_>) -> Position,
    ) -> Result<Value, Fault>;

    /// Runs `each` on the arguments: once if none is a field, else for each entry, giving a field.
    fn lift(&mut self, args: &[Value], each: PerEntry<'_>) -> Result<Value, Fault>;

    /// Calls a function, aligned with the neighbors that call the same one from this place. To keep
    /// several calls apart, make each inside [`Context::aligned`].
    fn call(&mut self, function: &Value, args: &[Value]) -> Result<Value, Fault>;

    /// Runs `body` among the neighbors that were here with an equal key, and that are in the field
    /// `among` if one is given. Inside, the native has a fresh place.
    fn aligned(&mut self, key: &Value, among: Option<&Value>, body: Body<'_>) -> Result<Value, Fault>;

    /// The field of what the aligned neighbors last sent from this place. The own entry is what this
    /// device last sent, or else `init`.
    fn heard(&mut self, init: &Value) -> Result<Value, Fault>;

    /// Exports a local value from this place.
    fn send(&mut self, value: &Value) -> Result<(), Fault>;

    /// Compiles `source` with [`Semantics::load`](crate::Semantics::load) and runs it at this place.
    fn eval(&mut self, source: &Text) -> Result<Value, Fault>;

    /// The name and the number of parameters of a function of the program.
    fn signature(&self, function: &Value) -> Option<(String, usize)>;
}
