//! The type of one use of a built-in.

use aggd_core::Span;

use super::levels::Level;
use super::rules::Rule;
use super::scheme::Mention;
use super::store::{Evidence, Form, Shape, Signature, Store, Type};
use crate::fc::builtins::{Builtin, Sig};

impl Store {
    pub(super) fn builtin_type(&mut self, builtin: &'static Builtin, mention: Mention<'_>) -> Type {
        if builtin.is_constant() {
            return Shape::NUMBER.at(Level::LOCAL);
        }
        let mut reader = Reader {
            store: self,
            name: builtin.name,
            named_at: mention.name,
            at: mention.name,
            variables: [None; 3],
        };
        let mut params = Vec::new();
        for (index, param) in builtin.params.iter().enumerate() {
            reader.at = mention.of_param(Some(index));
            let level = reader.store.unknown_level();
            match param {
                Sig::Field(_) => {
                    reader.store.bound(Level::FIELD, level, Rule::Field(builtin.name), reader.at)
                }
                _ if builtin.lifts() => {}
                _ => reader.store.require_local(level, Rule::Local(builtin.name), reader.at),
            }
            params.push(reader.shape(param).at(level));
        }
        let result = reader.shape(&builtin.result).at(match builtin.result {
            Sig::Field(_) => Level::FIELD,
            _ if builtin.lifts() => self.levels.join(params.iter().map(|param| param.level).collect()),
            _ => Level::LOCAL,
        });
        let aggregate = self.unknown_level();
        if builtin.is_aggregate() {
            self.flow(Level::FIELD, aggregate);
        }
        self.shape(Form::Function(Signature { params, result, aggregate })).at(Level::LOCAL)
    }
}

struct Reader<'a> {
    store: &'a mut Store,
    name: &'static str,
    /// Where the built-in is named.
    named_at: Span,
    /// The argument being read.
    at: Span,
    variables: [Option<Shape>; 3],
}

impl Reader<'_> {
    fn shape(&mut self, sig: &Sig) -> Shape {
        let form = match *sig {
            Sig::Number => return Shape::NUMBER,
            Sig::Bool => return Shape::BOOL,
            Sig::Text => return Shape::TEXT,
            Sig::A => return self.variable(0),
            Sig::B => return self.variable(1),
            Sig::Numeric => {
                let shape = self.variable(2);
                self.store.node_mut(shape).is_numeric = true;
                return shape;
            }
            Sig::Field(inner) => return self.shape(inner),
            Sig::Sent(inner) => {
                let shape = self.shape(inner);
                self.store.require_local(self.store.node(shape).captures, Rule::Captures, self.at);
                return shape;
            }
            Sig::Labeled(inner) => {
                let shape = self.shape(inner);
                self.store.require_labels(shape);
                self.store.note_shape(self.named_at, shape);
                return shape;
            }
            Sig::Coordinates => Form::List(Shape::NUMBER, Evidence::Coordinates),
            Sig::List(item) => Form::List(self.shape(item), Evidence::Use),
            Sig::Pair(first, second) => Form::Tuple(vec![self.shape(first), self.shape(second)]),
            Sig::Pure(params, result) | Sig::Aligned(params, result) => {
                let (level, aggregate) = (self.store.unknown_level(), self.store.unknown_level());
                self.store.require_local(level, Rule::Gives(self.name), self.at);
                if matches!(sig, Sig::Pure(..)) {
                    self.store.require_local(aggregate, Rule::Pure(self.name), self.at);
                }
                let params = params.iter().map(|param| self.shape(param).at(Level::LOCAL)).collect();
                Form::Function(Signature { params, result: self.shape(result).at(level), aggregate })
            }
        };
        self.store.shape(form)
    }

    fn variable(&mut self, index: usize) -> Shape {
        *self.variables[index].get_or_insert_with(|| self.store.shape(Form::Unknown))
    }
}
