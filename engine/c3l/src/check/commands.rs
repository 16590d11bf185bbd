//! Commands, assignments and lists of devices.

use aggd_core::{Diagnostic, Span, Value};

use super::{Checker, Part, too_many};
use crate::limits;
use crate::model::{Assignment, Command, DeviceList, Devices, Expr, Raise};
use crate::syntax::ast::{self, Name};
use crate::types::Type;

impl Checker<'_> {
    pub(super) fn commands(&mut self, written: &[ast::Command]) -> Vec<Command> {
        written.iter().filter_map(|command| self.command(command)).collect()
    }

    /// None for a command that is at fault or does nothing.
    fn command(&mut self, written: &ast::Command) -> Option<Command> {
        Some(match written {
            ast::Command::Assign(assignment) => Command::Assign(self.assignment(assignment)?),
            ast::Command::Call(name, args) => {
                let (args, _) = self.arguments(name, args);
                Command::Call { controllable: self.controllable(name)?, args }
            }
            ast::Command::Raise(name, args, audience) => {
                let (args, types) = self.arguments(name, args);
                let everyone =
                    || DeviceList { included: vec![Devices::All], excepted: vec![], span: name.span };
                let audience = audience.as_ref().map_or_else(everyone, |list| self.device_list(list));
                Command::Raise(Raise { event: name.text.clone(), span: name.span, args, types, audience })
            }
            ast::Command::Add(name, list) => Command::Add {
                group: self.group_names.position(&name.text)?,
                devices: self.device_list(list),
            },
            ast::Command::Remove(name, list) => Command::Remove {
                group: self.group_names.position(&name.text)?,
                devices: self.device_list(list),
            },
            ast::Command::Choice(arms) => Command::Choice(
                arms.iter().map(|(condition, arm)| (self.condition(condition), self.commands(arm))).collect(),
            ),
        })
    }

    /// Rule Label-notC: a label that is no controllable is skipped.
    fn controllable(&mut self, name: &Name) -> Option<usize> {
        let position = self.controllable_names.position(&name.text);
        if position.is_none() {
            let message = format!("`{}` is not a controllable, so this does nothing", name.text);
            let warning = Diagnostic::warning(name.span, message).hint("to run a handler, `raise` its event");
            self.diagnostics.push(self.suggesting(warning, name, self.controllable_names.iter()));
        }
        position
    }

    fn arguments(&mut self, name: &Name, written: &[ast::Expr]) -> (Vec<Expr>, Vec<Type>) {
        let (args, types): (_, Vec<Type>) = written.iter().map(|arg| self.expression(arg)).unzip();
        if types.iter().map(Type::size).fold(0, usize::saturating_add) > limits::ARGUMENTS_SIZE {
            let what = "values in the arguments, where a string counts as 32";
            self.diagnostics.push(too_many(name, limits::ARGUMENTS_SIZE, what));
        }
        (args, types)
    }

    pub(super) fn assignment(&mut self, written: &ast::Assignment) -> Option<Assignment> {
        let (value, given) = self.expression(&written.value);
        let variable = self.assignable(&written.target)?;
        let (indices, ty) = self.indices(variable, &written.indices);
        self.require(&ty, &given, value.span);
        Some(Assignment { variable, indices, ty, span: written.target.span.to(value.span), value })
    }

    /// The plant changes only parameters, and the controller only memory.
    pub(super) fn assignable(&mut self, name: &Name) -> Option<usize> {
        let position = self.known_variable(name)?;
        let (variable, text) = (&self.variables[position], &name.text);
        let (message, hint) = match (variable.is_constant, variable.is_parameter, self.part) {
            (true, ..) => (format!("the constant `{text}` cannot be assigned"), "declare it without `const`"),
            (_, true, Part::Handler) => (
                format!("a handler cannot assign the parameter `{text}`"),
                "call a controllable that assigns it",
            ),
            (_, false, Part::Effects) => {
                (format!("the plant cannot assign the memory variable `{text}`"), "assign it in a handler")
            }
            _ => return Some(position),
        };
        self.diagnostics
            .push(Diagnostic::error(name.span, message).related(variable.span, "declared here").hint(hint));
        None
    }

    pub(super) fn device_list(&mut self, written: &ast::DeviceList) -> DeviceList {
        let mut resolve = |items: &[ast::Expr]| items.iter().map(|item| self.devices(item)).collect();
        DeviceList {
            included: resolve(&written.included),
            excepted: resolve(&written.excepted),
            span: written.span,
        }
    }

    pub(super) fn devices(&mut self, written: &ast::Expr) -> Devices {
        match &written.kind {
            ast::Kind::Me => Devices::Me,
            ast::Kind::All => Devices::All,
            ast::Kind::You => {
                self.check_you(written.span);
                Devices::You
            }
            ast::Kind::Literal(Value::Text(name)) => Devices::Named(name.clone()),
            ast::Kind::Named(name, indices) if indices.is_empty() => self.named_devices(name),
            _ => {
                self.error(written.span, "expected a group, a string, `me`, `you` or `all`");
                Devices::Undefined
            }
        }
    }

    fn named_devices(&mut self, name: &Name) -> Devices {
        if let Some(group) = self.group_names.position(&name.text) {
            return Devices::Group(group);
        }
        let Some(variable) = self.variable_names.position(&name.text) else {
            self.undeclared_group(name, "it has no members");
            return Devices::Undefined;
        };
        self.note_read(variable, name.span);
        self.require(&Type::String, &self.variables[variable].ty.clone(), name.span);
        Devices::NamedBy(variable)
    }

    pub(super) fn check_you(&mut self, span: Span) {
        if self.part == Part::Groups {
            self.error(span, "`you` is the sender of an event, and there is none when groups are set up");
        }
    }
}
