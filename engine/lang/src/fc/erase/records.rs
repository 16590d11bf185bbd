//! What each use of a record becomes.

use aggd_core::{Span, Value};

use super::{Erased, Eraser, MADE_UP, Scope, size};
use crate::fc::ast::{Expr, Function, Identifier, Kind, Part, Pattern, Target};
use crate::fc::builtins::{Builtin, GET, KEEP};
use crate::fc::order::Label;

impl Eraser<'_> {
    pub(super) fn select(&mut self, part: &Part<Expr>, span: Span, scope: Scope<'_>) -> Erased<Kind> {
        let index = self.layouts.labels(part.span, scope.here)?.partition_point(|label| *label < part.label);
        Ok(item(self.expr(&part.value, scope)?, index, span))
    }

    pub(super) fn update(
        &mut self,
        original: &Expr,
        parts: &[Part<Expr>],
        span: Span,
        scope: Scope<'_>,
    ) -> Erased<Kind> {
        let (original, labels) = (self.expr(original, scope)?, self.layouts.labels(span, scope.here)?);
        // A variable needs no second name, and a bare tuple is what `nbr` and `minHood` are quickest with.
        let (whole, lets) = match (&original.kind, original.target()) {
            (Kind::Name(text, _), Target::Variable(span)) => {
                (Identifier { text: text.clone(), span }, vec![])
            }
            _ => {
                let whole = Identifier { text: format!("original{MADE_UP}"), span };
                (whole.clone(), vec![(Pattern::Name(whole), original)])
            }
        };
        self.add(labels.len() * size(whole.text.len()), span)?;
        let items = labels.iter().enumerate().map(|(index, label)| match find(parts, label) {
            Some(changed) => self.expr(changed, scope),
            None => Ok(item(variable(&whole, span), index, span).at(span)),
        });
        let mut copy = Kind::Tuple(items.collect::<Erased<_>>()?);
        if parts.len() == labels.len() {
            // The copy of a field is a field, even if none of its parts stays.
            copy = item(Kind::Tuple(vec![copy.at(span), variable(&whole, span)]).at(span), 0, span);
        }
        Ok(if lets.is_empty() { copy } else { Kind::Block(lets, Box::new(copy.at(span))) })
    }

    pub(super) fn pattern(&mut self, pattern: &Pattern, scope: Scope<'_>) -> Erased<Pattern> {
        let (items, span): (Erased<_>, _) = match pattern {
            Pattern::Name(name) => {
                self.copy(size(name.text.len()), name.span, scope)?;
                return Ok(Pattern::Name(name.clone()));
            }
            Pattern::Tuple(items, span) => {
                self.copy(1, *span, scope)?;
                (items.iter().map(|item| self.pattern(item, scope)).collect(), *span)
            }
            &Pattern::Record(ref parts, span) => {
                let labels = self.layouts.labels(span, scope.here)?;
                self.add(labels.len(), span)?;
                let items = labels.iter().map(|label| match find(parts, label) {
                    Some(part) => self.pattern(part, scope),
                    None => Ok(Pattern::Name(Identifier { text: "_".to_owned(), span })),
                });
                (items.collect(), span)
            }
        };
        Ok(Pattern::Tuple(items?, span))
    }

    pub(super) fn call(&mut self, callee: &Expr, args: &[Expr], scope: Scope<'_>) -> Erased<Kind> {
        if let Target::Builtin(builtin) = callee.target()
            && let layouts @ [_, ..] = &self.layouts_for(builtin, callee.span, scope)?[..]
        {
            return Ok(labeling(builtin, callee.span, self.all(args, scope)?, layouts));
        }
        Ok(Kind::Call(Box::new(self.expr(callee, scope)?), self.all(args, scope)?))
    }

    /// A built-in as a value. One that needs a layout is wrapped in a lambda that gives it.
    pub(super) fn builtin(&mut self, builtin: &'static Builtin, at: Span, scope: Scope<'_>) -> Erased<Kind> {
        let layouts = self.layouts_for(builtin, at, scope)?;
        if layouts.is_empty() {
            return Ok(Kind::name(builtin.name, Target::Builtin(builtin)));
        }
        let param = |index| Identifier { text: format!("argument{MADE_UP}{index}"), span: at };
        let params: Vec<Identifier> = (0..builtin.params.len()).map(param).collect();
        let body = labeling(builtin, at, params.iter().map(|param| variable(param, at)).collect(), &layouts);
        let params = params.into_iter().map(Pattern::Name).collect();
        Ok(Kind::Lambda(Box::new(Function { params, body: body.at(at) })))
    }

    /// The layout that the built-in named `at` needs, if it shows or senses records. `keep` also gets its type.
    fn layouts_for(&mut self, builtin: &Builtin, at: Span, scope: Scope<'_>) -> Erased<Vec<Value>> {
        let layouts = match self.layouts.of_builtin(at, scope.here)? {
            layout if builtin.name == KEEP => vec![layout, self.layouts.pattern(at)?],
            Value::Null => Vec::new(),
            layout => vec![layout],
        };
        self.add(layouts.iter().map(|layout| layout.weight() as usize).sum(), at)?;
        Ok(layouts)
    }
}

/// A call of `builtin`, with `layouts` after its arguments.
pub(super) fn labeling(builtin: &'static Builtin, at: Span, mut args: Vec<Expr>, layouts: &[Value]) -> Kind {
    args.extend(layouts.iter().map(|layout| Kind::Const(layout.clone()).at(at)));
    call(builtin, at, args)
}

fn item(tuple: Expr, index: usize, at: Span) -> Kind {
    call(GET, at, vec![tuple, Kind::Const(Value::Number(index as f64)).at(at)])
}

fn call(builtin: &'static Builtin, at: Span, args: Vec<Expr>) -> Kind {
    Kind::Call(Box::new(Kind::name(builtin.name, Target::Builtin(builtin)).at(at)), args)
}

fn variable(name: &Identifier, at: Span) -> Expr {
    Kind::name(&name.text, Target::Variable(name.span)).at(at)
}

fn find<'p, T>(parts: &'p [Part<T>], label: &Label) -> Option<&'p T> {
    parts.binary_search_by(|part| part.label.cmp(label)).ok().map(|index| &parts[index].value)
}
