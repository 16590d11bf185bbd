//! The intermediate representation that every field language is lowered to.
//!
//! It is dynamically typed. Operators, `Mux`, `Tuple`, `Get` and lifting natives apply to each entry when
//! an operand is a field, over the devices that all their fields have in common.
//!
//! Places are numbered by walking this tree, and that numbering is part of the wire format: once
//! released, a front end must lower the same source to the same aggregate constructs, in the same
//! order, with the same function numbers.

use std::sync::Arc;

use aggd_core::{Sources, Span, Value};

use crate::{Native, Semantics};

/// A whole program.
pub struct Module {
    /// Every `def` and lambda, indexed by [`FunctionId`].
    pub functions: Vec<Function>,
    /// The function that a round runs; it has no parameters.
    pub main: FunctionId,
    /// What the language does where languages differ.
    pub semantics: Arc<dyn Semantics>,
    /// The files that spans point into.
    pub sources: Sources,
}

/// A position in [`Module::functions`]. Two function values align when these are equal.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct FunctionId(pub u32);

/// A variable, numbered from 0 across the module, and declared in exactly one place: as a parameter,
/// or by a `Let`, a `Rep` or a `Share`.
///
/// It is visible from its declaration to the end of that function's call, whatever expression the
/// declaration is in, and in the lambdas made meanwhile. Reading one that holds a field restricts it
/// to the neighbors aligned at the read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Var(pub u32);

/// A `def` or a lambda. The compiler works out which variables it captures.
#[derive(Clone, Debug)]
pub struct Function {
    /// Shown in chains of calls; empty for the main block.
    pub name: String,
    /// The parameters.
    pub params: Vec<Var>,
    /// The body.
    pub body: Expr,
}

/// An expression, with the source to blame when it fails.
#[derive(Clone, Debug)]
pub struct Expr {
    /// What it computes.
    pub kind: Kind,
    /// Where it is written.
    pub span: Span,
}

/// The kinds of expression. Operands are evaluated in the order written.
#[derive(Clone, Debug)]
pub enum Kind {
    /// A constant.
    Const(Value),
    /// A variable's value.
    Var(Var),
    /// Declares a variable, and gives its value.
    Let(Var, Box<Expr>),
    /// Changes a variable, and gives its new value. From inside a lambda this needs
    /// [`Semantics::shares_variables`].
    Assign(Var, Box<Expr>),
    /// Evaluates each expression and gives the last value; null if there is none.
    Block(Vec<Expr>),
    /// A tuple.
    Tuple(Vec<Expr>),
    /// The item of a tuple at a fixed index.
    Get(Box<Expr>, u32),
    /// A prefix operator.
    Unary(UnaryOp, Box<Expr>),
    /// An infix operator; both sides are always evaluated.
    Binary(BinaryOp, Box<[Expr; 2]>),
    /// Evaluates a condition and both choices, and selects one.
    Mux(Box<[Expr; 3]>),
    /// Evaluates a condition, which must be a plain boolean, and then one branch, among the neighbors
    /// that took the same one.
    If(Box<[Expr; 3]>),
    /// A function as a value, with what it captures.
    Function(FunctionId),
    /// Evaluates the callee, then the arguments, and calls. A callee that is a [`Kind::Function`] is
    /// resolved at compile time. Any other aligns only with neighbors that call the same function here.
    Call(Box<Expr>, Vec<Expr>),
    /// Calls a function written in Rust.
    Native(&'static Native, Vec<Expr>),
    /// Evaluates a key, then a body among the neighbors that are here with an equal key. A function
    /// as a key counts by its number alone.
    Align(Box<[Expr; 2]>),
    /// Exports a local value, and gives the field of it. The own entry is this round's.
    Nbr(Box<Expr>),
    /// State that is never sent.
    Rep(Box<Rep>),
    /// State that is sent.
    Share(Box<Share>),
    /// Reduces a field to a local value.
    Hood(Reduction, Members, Box<Expr>),
    /// The own entry of a field.
    Local(Box<Expr>),
    /// Something that the platform knows.
    Sensor(Sensor),
}

/// Evaluates `init`, binds `var` to the body's previous result or else to `init`, and stores and gives
/// the body's result. Null can be stored, so a null `init` tells the first round from the others.
#[derive(Clone, Debug)]
pub struct Rep {
    /// The previous result.
    pub var: Var,
    /// Evaluated every round.
    pub init: Expr,
    /// The next state.
    pub body: Expr,
}

/// Like [`Rep`], but the result is also exported, and the body sees what the neighbors exported.
#[derive(Clone, Debug)]
pub struct Share {
    /// The field of the neighbors' results. The own entry is the previous result, or `init`.
    pub heard: Var,
    /// If wanted, the previous result or `init` on its own.
    pub own: Option<Var>,
    /// Evaluated every round.
    pub init: Expr,
    /// The value to send, and the value of the whole expression.
    pub body: Expr,
    /// Whether neighbors may be sent different values.
    pub delivery: Delivery,
}

/// How a [`Share`] sends its result.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Delivery {
    /// The result is a local value, the same for all.
    Broadcast,
    /// The result may be a field: each neighbor gets its own entry, and a device outside the field gets
    /// the sender's.
    Exchange,
    /// `Broadcast` unless `init` is a field. Then the result must be a field too, and each neighbor gets
    /// its own entry. A neighbor that addressed nothing to this device has its `init` entry in `heard`,
    /// and `own` is the previous result over the current neighbors, completed from `init`.
    AsInit,
}

/// A prefix operator.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum UnaryOp {
    /// `-`
    Negate,
    /// `!`
    Not,
}

/// An infix operator. On two floats each follows IEEE 754; `Rem` has the dividend's sign.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs, reason = "the names are the documentation")]
pub enum BinaryOp {
    Add,
    Sub,
    Mul,
    Div,
    Rem,
    Pow,
    Eq,
    Ne,
    Lt,
    Le,
    Gt,
    Ge,
    And,
    Or,
}

impl BinaryOp {
    /// The usual spelling, for messages.
    pub fn symbol(self) -> &'static str {
        ["+", "-", "*", "/", "%", "^", "==", "!=", "<", "<=", ">", ">=", "&&", "||"][self as usize]
    }

    /// The result on two floats; none for `And` and `Or`.
    #[inline]
    pub fn on_numbers(self, a: f64, b: f64) -> Option<Value> {
        Some(match self {
            Self::Add => (a + b).into(),
            Self::Sub => (a - b).into(),
            Self::Mul => (a * b).into(),
            Self::Div => (a / b).into(),
            Self::Rem => (a % b).into(),
            Self::Pow => a.powf(b).into(),
            Self::Eq => (a == b).into(),
            Self::Ne => (a != b).into(),
            Self::Lt => (a < b).into(),
            Self::Le => (a <= b).into(),
            Self::Gt => (a > b).into(),
            Self::Ge => (a >= b).into(),
            Self::And | Self::Or => return None,
        })
    }

    #[inline(always)]
    pub(crate) fn is_arithmetic(self) -> bool {
        matches!(self, Self::Add | Self::Sub | Self::Mul | Self::Div | Self::Rem | Self::Pow)
    }

    #[inline(always)]
    pub(crate) fn is_comparison(self) -> bool {
        matches!(self, Self::Eq | Self::Ne | Self::Lt | Self::Le | Self::Gt | Self::Ge)
    }

    #[inline(always)]
    pub(crate) fn takes_numbers(self) -> bool {
        !matches!(self, Self::And | Self::Or)
    }

    /// Whether it applies to two booleans.
    #[inline(always)]
    pub(crate) fn is_logic(self) -> bool {
        matches!(self, Self::Eq | Self::Ne | Self::And | Self::Or)
    }
}

/// How a field is reduced. Entries are taken in ascending device id, the own entry last.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reduction {
    /// The least entry; the first among equals.
    Min,
    /// The greatest entry; the last among equals.
    Max,
    /// The sum, from the left.
    Sum,
    /// The sum divided by the count.
    Mean,
    /// Whether any entry is true.
    Any,
    /// Whether every entry is true.
    All,
}

/// Whose entries a reduction takes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Members {
    /// The aligned neighbors.
    Neighbors,
    /// Those and the device itself.
    PlusSelf,
}

/// What the platform knows. The fields cover the aligned neighbors.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sensor {
    /// This device's id, as a float.
    SelfId,
    /// Seconds since the previous round; the period in the first.
    Dt,
    /// Monotonic seconds.
    Now,
    /// The number of aligned neighbors, as a float.
    NeighborCount,
    /// The field of distances; 0 for self.
    Range,
    /// The field of the exports' ages; `Dt` for self.
    Lag,
}

/// A kind of value that the machine holds as a bare float.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Sort {
    /// A float.
    Number,
    /// A boolean, as 0 or 1.
    Bool,
    /// An integer that a float holds exactly.
    Int,
}

impl Sort {
    pub(crate) fn of(value: &Value) -> Option<(Sort, f64)> {
        [Sort::Number, Sort::Bool, Sort::Int].into_iter().find_map(|sort| Some((sort, sort.float(value)?)))
    }

    #[inline(always)]
    pub(crate) fn float(self, value: &Value) -> Option<f64> {
        match (self, value) {
            (Sort::Number, &Value::Number(number)) => Some(number),
            (Sort::Bool, &Value::Bool(truth)) => Some(truth.into()),
            (Sort::Int, &Value::Int(integer)) if integer.unsigned_abs() <= 1 << 53 => Some(integer as f64),
            _ => None,
        }
    }

    #[inline(always)]
    pub(crate) fn value(self, float: f64) -> Value {
        self.put(float, |value| value)
    }

    /// Makes the value where it stays: writing it in pieces and then moving it whole stalls the processor.
    #[inline(always)]
    pub(crate) fn put<T>(self, float: f64, put: impl FnOnce(Value) -> T) -> T {
        match self {
            Sort::Number => put(Value::Number(float)),
            Sort::Bool => put(Value::Bool(float != 0.0)),
            Sort::Int => put(Value::Int(float as i64)),
        }
    }
}

/// How two floats compare.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Order {
    /// As IEEE 754 says.
    Partial,
    /// The same, but NaN is above infinity and equal to itself.
    NanLast,
    /// As [`Value`]s do: like that, and -0 is below 0.
    Total,
}

impl Kind {
    /// This expression, written at `span`.
    pub fn at(self, span: Span) -> Expr {
        Expr { kind: self, span }
    }
}

/// Lists the operands of a borrowed [`Kind`], shared or mutable.
macro_rules! operands {
    ($kind:expr, $iter:ident $(, $mutable:tt)?) => {
        match $kind {
            Kind::Const(_) | Kind::Var(_) | Kind::Function(_) | Kind::Sensor(_) => vec![],
            Kind::Let(_, only)
            | Kind::Assign(_, only)
            | Kind::Get(only, _)
            | Kind::Unary(_, only)
            | Kind::Nbr(only)
            | Kind::Hood(_, _, only)
            | Kind::Local(only) => vec![only],
            Kind::Block(all) | Kind::Tuple(all) | Kind::Native(_, all) => all.$iter().collect(),
            Kind::Binary(_, pair) | Kind::Align(pair) => pair.$iter().collect(),
            Kind::Mux(three) | Kind::If(three) => three.$iter().collect(),
            Kind::Call(callee, args) => std::iter::once(&$($mutable)? **callee).chain(args).collect(),
            Kind::Rep(rep) => vec![&$($mutable)? rep.init, &$($mutable)? rep.body],
            Kind::Share(share) => vec![&$($mutable)? share.init, &$($mutable)? share.body],
        }
    };
}

impl Expr {
    /// The direct subexpressions, in the order of evaluation.
    pub fn operands(&self) -> Vec<&Expr> {
        operands!(&self.kind, iter)
    }

    /// The same, to change them.
    pub fn operands_mut(&mut self) -> Vec<&mut Expr> {
        operands!(&mut self.kind, iter_mut, mut)
    }
}
