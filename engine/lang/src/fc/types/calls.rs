//! The typing rules for calls, which include the operators.

use aggd_core::{Diagnostic, Span};

use super::infer::Checker;
use super::rules::Rule;
use super::scheme::Mention;
use super::store::{Form, Shape, Signature, Type};
use crate::fc::ast::{Expr, Kind, Pattern, Target};
use crate::fc::builtins::NEGATE;
use crate::report::count;

impl Checker<'_> {
    pub(super) fn call(&mut self, callee: &Expr, args: &[Expr], span: Span) -> Type {
        if let (Target::Builtin(builtin), [left, right]) = (callee.target(), args) {
            match (builtin.name, right.as_index()) {
                ("get", Some(index)) => return self.item(left, index as usize),
                ("*" | "/" | "%", _) => return self.scale(builtin.name, left, right),
                _ => {}
            }
        }
        let (function, name) = match &callee.kind {
            Kind::Name(name, target) => {
                let args: Vec<Span> = args.iter().map(|arg| arg.span).collect();
                let function = self.name(target.get(), Mention { name: callee.span, args: &args });
                (function, format!("`{}`", if name == NEGATE { "-" } else { name }))
            }
            _ => (self.expr(callee), "this function".to_owned()),
        };
        self.store.require_local(function.level, Rule::Callee, callee.span);
        let Some(signature) = self.callable(function, callee, &name, args.len(), span) else {
            args.iter().for_each(|arg| _ = self.expr(arg));
            return self.store.unknown_type();
        };
        self.reach(signature.aggregate);

        // Lambdas go last, so that the other arguments have told them their parameters' types.
        let mut numbered: Vec<_> = args.iter().zip(signature.params).enumerate().collect();
        numbered.sort_by_key(|(_, (arg, _))| matches!(arg.kind, Kind::Lambda(_)));
        let mut agree = true;
        for (index, (arg, param)) in numbered {
            let found = match &arg.kind {
                Kind::Lambda(lambda) => {
                    self.lambda(lambda, self.store.signature(param.shape).map(|given| given.params.clone()))
                }
                _ => self.expr(arg),
            };
            let context = self.argument_context(callee, &name, index);
            agree &= self.expect(param, found, arg.span, &context, None);
        }
        // After a mismatch, the result would only cause more errors.
        if agree { signature.result } else { self.store.unknown_type() }
    }

    /// The signature of `function`, if it can be called with `arity` arguments.
    fn callable(
        &mut self,
        function: Type,
        callee: &Expr,
        name: &str,
        arity: usize,
        call: Span,
    ) -> Option<Signature> {
        let error = match self.store.signature(function.shape) {
            Some(signature) if signature.params.len() == arity => return Some(signature.clone()),
            Some(signature) => {
                let wanted = count(signature.params.len(), "argument");
                let error = Diagnostic::error(call, format!("{name} takes {wanted}, but is given {arity}"));
                match callee.target() {
                    Target::Def(def) => error.related(self.program.defs[def].name.span, "defined here"),
                    _ => error.hint(format!("it is {}", self.store.describe(function.shape))),
                }
            }
            None => {
                let params = self.unknown_types(arity);
                let (expected, signature) = self.function_type(params);
                if self.store.unify(expected.shape, function.shape).is_ok() {
                    return Some(signature);
                }
                let error = Diagnostic::error(callee.span, "only a function can be called");
                error.label(format!("this is {}", self.store.describe(function.shape)))
            }
        };
        self.store.report(error);
        None
    }

    fn argument_context(&self, callee: &Expr, name: &str, index: usize) -> String {
        let param = match callee.target() {
            Target::Def(def) => match self.program.defs[def].function.params.get(index) {
                Some(Pattern::Record(..)) | None => vec![],
                Some(param) => param.names(),
            },
            Target::Builtin(builtin) if builtin.is_operator() => return format!("as an operand of {name}"),
            _ => vec![],
        };
        match param[..] {
            [param] => format!("as the `{}` of {name}", param.text),
            _ => format!("as argument {} of {name}", index + 1),
        }
    }

    /// `get` with a literal index, which works on tuples whose items differ in type.
    fn item(&mut self, tuple: &Expr, index: usize) -> Type {
        let found = self.expr(tuple);
        if let Form::Tuple(items) = &self.store.node(found.shape).form
            && let Some(item) = items.get(index)
        {
            return item.at(found.level);
        }
        let item = self.store.shape(Form::Unknown);
        let expected = self.store.shape(Form::Partial([(index, item)].into()));
        self.expect(expected.at(found.level), found, tuple.span, &format!("to get item {index} from"), None);
        item.at(found.level)
    }

    /// `*`, `/` and `%`, which may scale a vector by a number. Of two unknowns, the second is the number.
    fn scale(&mut self, operator: &str, left: &Expr, right: &Expr) -> Type {
        let context = format!("as an operand of `{operator}`");
        let [first, second] = [left, right].map(|operand| {
            let (found, numeric) = (self.expr(operand), self.store.shape(Form::Unknown));
            self.store.node_mut(numeric).is_numeric = true;
            self.expect(numeric.at(found.level), found, operand.span, &context, None);
            numeric.at(found.level)
        });
        let level = self.store.levels.join(vec![first.level, second.level]);
        let is_vector = |each: Type| !self.store.node(each.shape).form.children().is_empty();
        let (result, other, needed, at) = match (is_vector(first), is_vector(second)) {
            (true, true) => (first, second, first.shape, right.span),
            (false, is_second) if is_second || self.store.root(first.shape) == Shape::NUMBER => {
                (second, first, Shape::NUMBER, left.span)
            }
            _ => (first, second, Shape::NUMBER, right.span),
        };
        self.expect(needed.at(other.level), other, at, &context, None);
        result.shape.at(level)
    }
}
