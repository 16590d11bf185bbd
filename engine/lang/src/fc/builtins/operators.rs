//! The operators, and `mux`.

use aggd_vm::ir::{BinaryOp, UnaryOp};

use super::Sig::{A, Bool, Numeric};
use super::{Builtin, Form, NEGATE, builtin};

pub(super) static ALL: &[Builtin] = &[
    arithmetic("+", BinaryOp::Add),
    arithmetic("-", BinaryOp::Sub),
    arithmetic("*", BinaryOp::Mul),
    arithmetic("/", BinaryOp::Div),
    arithmetic("%", BinaryOp::Rem),
    comparison("==", BinaryOp::Eq),
    comparison("!=", BinaryOp::Ne),
    comparison("<", BinaryOp::Lt),
    comparison("<=", BinaryOp::Le),
    comparison(">", BinaryOp::Gt),
    comparison(">=", BinaryOp::Ge),
    builtin("&&", &[Bool, Bool], Bool, Form::Binary(BinaryOp::And)),
    builtin("||", &[Bool, Bool], Bool, Form::Binary(BinaryOp::Or)),
    builtin("!", &[Bool], Bool, Form::Unary(UnaryOp::Not)),
    builtin(NEGATE, &[Numeric], Numeric, Form::Unary(UnaryOp::Negate)),
    builtin("mux", &[Bool, A, A], A, Form::Mux),
];

const fn arithmetic(name: &'static str, op: BinaryOp) -> Builtin {
    builtin(name, &[Numeric, Numeric], Numeric, Form::Binary(op))
}

const fn comparison(name: &'static str, op: BinaryOp) -> Builtin {
    builtin(name, &[A, A], Bool, Form::Binary(op))
}
