//! Lowers what may come from Java: the names that are not variables, and the methods that a host adds to `self`.

use aggd_core::{Diagnostic, Span};
use aggd_vm::ir::{Expr, Kind};

use super::{Lowering, unit};
use crate::host::{self, Member};
use crate::protelis::java_imports::ways_in;
use crate::protelis::modules::{Global, SELF};
use crate::protelis::runtime::arguments::miscount;
use crate::protelis::runtime::object::Object;

impl Lowering<'_> {
    pub(super) fn global(&mut self, global: Global, name: &str, span: Span) -> Kind {
        match global {
            Global::Function(function) => Kind::Function(function),
            Global::Constant(function) => Kind::Call(Box::new(Kind::Function(function).at(span)), Vec::new()),
            Global::Java { member, is_later } => {
                if is_later {
                    self.too_new(span, format!("has no `{name}`"));
                }
                Kind::Const(member.into())
            }
            Global::Hosted(class, name) => {
                let path = format!("{class}.{name}");
                let value = match self.modules.host().member(&path) {
                    Some(Member::Constant(value)) if host::is_plain(value) => value.clone(),
                    Some(Member::Constant(_)) => {
                        let message = format!("the host's `{path}` is not plain data, or is too large");
                        self.diagnostics.push(Diagnostic::error(span, message));
                        return unit();
                    }
                    _ => Object::Static(&class, &name).into(),
                };
                self.needs.hosted.insert(path);
                Kind::Const(value)
            }
            Global::Unavailable(import) => {
                self.needs.missed.entry(import).or_insert(span);
                unit()
            }
        }
    }

    /// What to call for a method that `self` does not have of itself, if anything provides it.
    pub(super) fn added_method(&mut self, name: &str, arguments: usize, span: Span) -> Option<Box<Expr>> {
        let global = self.modules.method_of_self(name)?;
        self.check_count(&global, name, arguments, span);
        Some(Box::new(self.global(global, name, span).at(span)))
    }

    pub(super) fn check_count(&mut self, callee: &Global, name: &str, arguments: usize, span: Span) {
        if let Global::Function(function) = callee {
            let wanted = self.definitions[function.0 as usize].1.params.len();
            if let Some(message) = miscount(name, &(wanted..=wanted), arguments) {
                self.warn(failing(span, message));
            }
        }
    }

    /// Notes that the first release, which `lack` is said of, cannot run what is at `span`.
    pub(super) fn too_new(&mut self, span: Span, lack: String) {
        self.needs.too_new.push(Diagnostic::error(span, format!("the first release {lack}")));
    }
}

pub(super) fn failing(span: Span, message: String) -> Diagnostic {
    Diagnostic::warning(span, message).label("a round that gets here will fail")
}

/// The message has the remedy, since it is also that of the round.
pub(super) fn not_of_self(name: &str, span: Span) -> Diagnostic {
    failing(span, format!("`self` has no method `{name}`; {}", ways_in(&format!("{SELF}.pt"))))
}
