//! The typing rules for records.
//!
//! Using a part demands a record with at least that part. Such a shape generalizes as an unknown one does, so a
//! function takes any record that has the parts it uses.

use std::collections::BTreeMap;

use aggd_core::{Diagnostic, Span};

use super::infer::Checker;
use super::store::{Extent, Form, Shape, Type};
use crate::fc::ast::{Expr, Part};

impl Checker<'_> {
    pub(super) fn record(&mut self, parts: &[Part<Expr>]) -> Type {
        let (mut shapes, mut levels) = (BTreeMap::new(), Vec::new());
        for part in parts {
            let value = self.expr(&part.value);
            shapes.insert(part.label.clone(), value.shape);
            levels.push(value.level);
        }
        self.store.shape(Form::Record(shapes, Extent::Exactly)).at(self.store.levels.join(levels))
    }

    pub(super) fn update(&mut self, original: &Expr, parts: &[Part<Expr>], span: Span) -> Type {
        let record = self.expr(original);
        self.store.note_shape(span, record.shape);
        let mut levels = vec![record.level];
        for (part, shape) in parts.iter().zip(self.parts_of(record, parts, original.span)) {
            let value = self.expr(&part.value);
            let context = format!("as the part `{}`", part.label.0);
            let reason = Some((original.span, "a copy has the type of this"));
            self.expect(shape.at(value.level), value, part.value.span, &context, reason);
            levels.push(value.level);
        }
        record.shape.at(self.store.levels.join(levels))
    }

    pub(super) fn select(&mut self, part: &Part<Expr>) -> Type {
        let record = self.expr(&part.value);
        self.store.note_shape(part.span, record.shape);
        self.parts_of(record, std::slice::from_ref(part), part.value.span)[0].at(record.level)
    }

    /// The shapes of these `parts` of `record`, which is written `at`.
    pub(super) fn parts_of<T>(&mut self, record: Type, parts: &[Part<T>], at: Span) -> Vec<Shape> {
        let (mut shapes, mut demanded) = (Vec::new(), BTreeMap::new());
        for Part { label, span, .. } in parts {
            shapes.push(match &self.store.node(record.shape).form {
                Form::Record(known, _) if known.contains_key(label) => known[label],
                Form::Record(known, Extent::Exactly) => {
                    let error = Diagnostic::error(*span, format!("this record has no part `{}`", label.0))
                        .label(format!("it is {}", self.store.describe(record.shape)));
                    let hint = self.store.suggestion(label, known.keys());
                    self.store.report(Diagnostic { hint, ..error });
                    self.store.shape(Form::Unknown)
                }
                _ => *demanded.entry(label.clone()).or_insert(self.store.shape(Form::Unknown)),
            });
        }
        if let Some(first) = demanded.keys().next() {
            let context = format!("to take `{}` from", first.0);
            let expected = self.store.shape(Form::Record(demanded, Extent::AtLeast));
            self.expect(expected.at(record.level), record, at, &context, None);
        }
        shapes
    }
}
