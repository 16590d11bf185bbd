//! Records in random programs.

use std::rc::Rc;

use super::{Generator, builtin};
use crate::syntax::{Expr, Function, labels};
use crate::types::{RECORDS, Type};

/// Functions of any record with a part `m`.
pub(super) fn generic_defs() -> [Rc<Function>; 2] {
    let var = |name: &str| Expr::Var(name.into());
    let def = |name: &str, params: &[&str], body| {
        Rc::new(Function { name: name.into(), params: params.iter().map(|&it| it.into()).collect(), body })
    };
    [
        def("part", &["r"], builtin(".m", [var("r")])),
        def("with", &["r", "m"], builtin("..m", [var("r"), var("m")])),
    ]
}

/// The types of the parts of the record that `name` makes, in the order written.
pub(super) fn parts(name: &str, m: &Type) -> Vec<Type> {
    labels(name).map(|label| if label == 'm' { m.clone() } else { Type::Number }).collect()
}

impl Generator {
    pub(super) fn record_with(&mut self, part: &Type) -> Type {
        Type::Record(self.pick(&RECORDS), Rc::new(part.clone()))
    }

    /// The part `m` of `record`, in one of the three ways to take it.
    pub(super) fn part(&mut self, record: &Type, depth: u8) -> Expr {
        let record = self.expr(record, depth);
        match self.rng.u8(0..3) {
            0 => Expr::Apply(Box::new(Expr::Def("part".into())), vec![record]),
            1 => builtin("let m", [record]),
            _ => builtin(".m", [record]),
        }
    }
}
