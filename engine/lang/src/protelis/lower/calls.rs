//! Lowers calls and method calls, to the IR's own nodes wherever one means the same.

use aggd_core::{Diagnostic, Span, Value};
use aggd_vm::ir::{BinaryOp, Expr, Kind, Members, Reduction, Sensor};
use aggd_vm::{Fields, Native};

use super::globals::{failing, not_of_self};
use super::{Lowering, checked};
use crate::protelis::modules::Global;
use crate::protelis::runtime::java::{Member, Static, builtins};
use crate::protelis::runtime::methods::{self, Method};
use crate::protelis::runtime::{constructs, device};
use crate::protelis::syntax::{Form, Hood, Node};

impl<'a> Lowering<'a> {
    pub(super) fn call(&mut self, callee: &'a Node, args: &'a [Node], span: Span) -> Kind {
        if let Form::Name(name) = &callee.form
            && self.scopes.declarations(name) == 0
        {
            let fused = name.strip_suffix("PlusSelf").and_then(Hood::named);
            match (self.modules.resolve(self.module, name), fused, args) {
                (Some(Global::Java { member: Member::Function(_, function), is_later }), ..) => {
                    if is_later {
                        self.too_new(span, format!("has no `{name}`"));
                    }
                    return self.static_call(function, args, span);
                }
                (Some(global), ..) => self.check_count(&global, name, args.len(), span),
                (None, Some(hood), [field]) => return self.hood(hood, Members::PlusSelf, field),
                (None, _, []) if name == "nbrRange" => return Kind::Sensor(Sensor::Range),
                _ => {}
            }
        }
        if let Form::Literal(_) | Form::Tuple(_) | Form::Call(..) | Form::Method(..) = callee.form
            && self.module.starts_line(span)
        {
            let warning = Diagnostic::warning(span, "this line continues the previous one, as a call");
            self.warn(warning.hint("if it is a new statement, end the previous line with `;`"));
        }
        let (callee, args) = (self.value(callee), self.values(args));
        if matches!(callee.kind, Kind::Function(_)) || !args.iter().any(depends_on_alignment) {
            return Kind::Call(Box::new(callee), args);
        }
        // Devices that call different functions must not meet in the arguments either.
        let var = self.scopes.temporary();
        let call = Kind::Call(Box::new(Kind::Var(var).at(span)), args);
        Kind::Align(Box::new([Kind::Let(var, Box::new(callee)).at(span), call.at(span)]))
    }

    fn static_call(&mut self, function: &'static Static, args: &'a [Node], span: Span) -> Kind {
        let mut args = self.nullables(args);
        if let Some(message) = function.miscount(args.len()) {
            return self.failure(failing(span, message), args);
        }
        if matches!(function.native.name, "foldSum" | "reduceSum") && args.first().is_some_and(is_vector) {
            self.too_new(span, "joins these tuples, where later ones add them".to_owned());
        }
        let reduce = |reduction, members, field| Kind::Hood(reduction, members, Box::new(field));
        match (function.native.name, args.as_slice()) {
            ("local", _) => Kind::Local(Box::new(args.remove(0))),
            ("all", _) => reduce(Reduction::All, Members::PlusSelf, args.remove(0)),
            ("any", _) => reduce(Reduction::Any, Members::PlusSelf, args.remove(0)),
            // The usual ways to write a gradient. The last `min` refuses a mix of kinds.
            ("foldMin", [_]) => {
                let var = self.scopes.temporary();
                let own = Kind::Local(Box::new(Kind::Let(var, Box::new(args.remove(0))).at(span)));
                let least = reduce(Reduction::Min, Members::PlusSelf, Kind::Var(var).at(span));
                Kind::Native(&builtins::MIN.native, vec![own.at(span), least.at(span)])
            }
            // The seed hides the infinity of an empty neighborhood.
            ("foldMin", [Expr { kind: Kind::Const(Value::Number(seed)), .. }, _]) if !seed.is_nan() => {
                let least = reduce(Reduction::Min, Members::Neighbors, args.remove(1));
                Kind::Native(&builtins::MIN.native, vec![least.at(span), args.remove(0)])
            }
            _ => Kind::Native(&function.native, args),
        }
    }

    pub(super) fn method(&mut self, receiver: &'a Node, name: &str, args: &'a [Node], span: Span) -> Kind {
        let (known, is_on_self) = (Method::named(name), matches!(receiver.form, Form::SelfHandle));
        let is_added = is_on_self && !known.is_some_and(Method::is_of_self);
        if is_added && let Some(callee) = self.added_method(name, args.len(), span) {
            return Kind::Call(callee, self.values(args));
        }
        let (object, mut args) = (self.value(receiver), self.nullables(args));
        let Some(method) = known.filter(|method| !(is_added && method.is_later())) else {
            let unknown = || failing(span, format!("no value has a method `{name}`"));
            let warning = if is_added { not_of_self(name, span) } else { unknown() };
            args.insert(0, object);
            let known = if self.may_suggest() { Method::NAMES } else { &[] };
            return self.failure(warning.suggest(name, known.iter().copied().filter(|&it| it != name)), args);
        };
        if is_added {
            self.warn(not_of_self(name, span));
        } else if !method.is_old_call(is_on_self, args.len()) {
            self.too_new(span, format!("has no such method `{name}`"));
        }
        match (&receiver.form, method, args.as_slice()) {
            (Form::SelfHandle, Method::nbrRange, []) => Kind::Sensor(Sensor::Range),
            (Form::SelfHandle, Method::nbrLag | Method::nbrDelay, []) => Kind::Sensor(Sensor::Lag),
            (Form::SelfHandle, Method::getDeltaTime, []) => Kind::Sensor(Sensor::Dt),
            (Form::SelfHandle, Method::getCurrentTime, []) => Kind::Sensor(Sensor::Now),
            (Form::SelfHandle, Method::getDeviceUID, []) => Kind::Native(&device::UID, args),
            (_, Method::getId, []) if is_native(&object, &device::UID) => Kind::Native(&device::ID, args),
            (Form::Env, Method::get, [_] | [_, _]) => Kind::Native(&device::ENV_GET, args),
            (Form::Env, Method::has, [_]) => Kind::Native(&device::ENV_HAS, args),
            (_, Method::get, &[Expr { kind: Kind::Const(Value::Number(index)), .. }])
                if !self.has_collections && (0.0..=u32::MAX.into()).contains(&index) =>
            {
                Kind::Get(Box::new(object), index as u32)
            }
            _ => {
                args.splice(0..0, [Kind::Const(method.into()).at(span), object]);
                Kind::Native(method.native(), args)
            }
        }
    }

    /// A call that can only fail. It stays a warning, as the program may never reach it.
    fn failure(&mut self, warning: Diagnostic, mut operands: Vec<Expr>) -> Kind {
        operands.insert(0, Kind::Const(Value::text(&warning.message)).at(warning.primary.span));
        self.warn(warning);
        Kind::Native(&constructs::FAIL, operands)
    }
}

/// An id that is compared with a float may as well be one, which the machine handles itself.
pub(super) fn binary(op: BinaryOp, [mut left, right]: [Expr; 2]) -> Kind {
    use BinaryOp::{Eq, Ge, Gt, Le, Lt, Ne};
    if let (Eq | Ne | Lt | Le | Gt | Ge, Kind::Const(Value::Number(_))) = (op, &right.kind)
        && is_native(&left, &device::ID)
    {
        left.kind = Kind::Sensor(Sensor::SelfId);
    }
    Kind::Binary(op, Box::new([left, right]))
}

/// Whether `expr` is a tuple of numbers, or a field of them, as far as its text tells.
fn is_vector(expr: &Expr) -> bool {
    match &expr.kind {
        Kind::Nbr(sent) => is_vector(sent),
        Kind::Tuple(items) => {
            !items.is_empty() && !items.iter().any(|item| matches!(item.kind, Kind::Const(Value::Text(_))))
        }
        _ => false,
    }
}

fn is_native(expr: &Expr, native: &Native) -> bool {
    matches!(expr.kind, Kind::Native(called, _) if std::ptr::eq(called, native))
}

/// `expr`, failing where it would give null. Only a few methods can, so nothing else pays for a check.
pub(super) fn without_null(expr: Expr) -> Expr {
    let is_env_get = is_native(&expr, &device::ENV_GET);
    match expr.kind {
        Kind::Native(_, args) if is_env_get => Kind::Native(&device::ENV_REQUIRE, args).at(expr.span),
        _ if may_be_null(&expr) => checked(&constructs::NOT_NULL, expr),
        _ => expr,
    }
}

fn may_be_null(expr: &Expr) -> bool {
    match &expr.kind {
        Kind::Const(Value::Null) => true,
        Kind::Mux(parts) => parts[1..].iter().any(may_be_null),
        _ => is_native(expr, &device::ENV_GET) || is_native(expr, &methods::LOOKUP),
    }
}

/// Whether `expr` may keep state or look at neighbors. A field that is only passed on is restricted by the callee.
fn depends_on_alignment(expr: &Expr) -> bool {
    match &expr.kind {
        Kind::Nbr(_) | Kind::Rep(_) | Kind::Share(_) | Kind::Call(..) | Kind::Hood(..) => true,
        Kind::Native(native, _) if native.has_place || native.fields == Fields::Whole => true,
        // The first release lowers these to a failure, which is such a native.
        _ if is_native(expr, &methods::LATER) => true,
        _ => expr.operands().into_iter().any(depends_on_alignment),
    }
}
