//! Resolves names and checks types. It goes on after an error, to report as many as it can.

mod commands;
mod expressions;
mod pathologies;

use std::collections::{BTreeMap, HashMap};

use aggd_core::{Diagnostic, Span, Text, Value};

use crate::limits;
use crate::model::{Device, DeviceList, Handler, PlantEvent, Variable};
use crate::syntax::ast::{self, Name};
use crate::types::Type;

/// Only the first unknown names get a suggestion, since each looks through every declaration.
const MOST_SUGGESTIONS: usize = 20;

/// The devices, if they have no errors.
pub(crate) fn devices(
    mut written: Vec<ast::Device>,
    diagnostics: &mut Vec<Diagnostic>,
) -> Option<Vec<Device>> {
    if let Some(extra) = written.get(limits::DEVICES) {
        diagnostics.push(too_many(&extra.name, limits::DEVICES, "devices in a file"));
        return None;
    }
    let (mut found, mut names) = (Vec::new(), Names::default());
    for index in 0..written.len() {
        found.extend(names.declare(&written[index].name, "device"));
        share_plant(&mut written[..=index]);
    }
    let devices: Vec<Device> = written.iter().map(|device| Checker::new(&mut found).device(device)).collect();
    let is_sound = !found.iter().any(Diagnostic::is_error);
    diagnostics.append(&mut found);
    is_sound.then(|| {
        pathologies::report(&devices, diagnostics);
        devices
    })
}

/// `plant Other` gives the last device what it does not itself declare of an earlier device's plant.
fn share_plant(devices: &mut [ast::Device]) {
    fn extend<T: Clone>(own: &mut Vec<T>, shared: &[T], name: fn(&T) -> &Text) {
        let taken: std::collections::HashSet<Text> = own.iter().map(name).cloned().collect();
        own.splice(..0, shared.iter().filter(|item| !taken.contains(name(item))).cloned());
    }
    let Some((device, earlier)) = devices.split_last_mut() else { return };
    let is_meant =
        |other: &&ast::Device| device.plant_name.as_ref().is_some_and(|name| name.text == other.name.text);
    let Some(ast::Device { plant: shared, .. }) = earlier.iter().find(is_meant) else { return };
    extend(&mut device.plant.parameters, &shared.parameters, |variable| &variable.name.text);
    extend(&mut device.plant.uncontrollables, &shared.uncontrollables, |event| &event.name.text);
    extend(&mut device.plant.controllables, &shared.controllables, |event| &event.name.text);
}

fn too_many(name: &Name, limit: usize, what: &str) -> Diagnostic {
    Diagnostic::error(name.span, format!("there can be at most {limit} {what}"))
}

/// The position and the place of each declaration of one kind.
#[derive(Default)]
struct Names {
    by_name: HashMap<Text, (usize, Span)>,
    count: usize,
}

impl Names {
    /// Gives the error if the name is taken.
    fn declare(&mut self, name: &Name, kind: &str) -> Option<Diagnostic> {
        let &mut (position, first) = self.by_name.entry(name.text.clone()).or_insert((self.count, name.span));
        self.count += 1;
        let message = format!("the {kind} `{}` is declared twice", name.text);
        (position + 1 != self.count)
            .then(|| Diagnostic::error(name.span, message).related(first, "first here"))
    }

    fn position(&self, name: &str) -> Option<usize> {
        self.by_name.get(name).map(|entry| entry.0)
    }

    fn iter(&self) -> impl Iterator<Item = &str> {
        self.by_name.keys().map(Text::as_str)
    }
}

/// The part of a device that is being checked.
#[derive(Clone, Copy, PartialEq)]
enum Part {
    Groups,
    Precondition,
    Effects,
    Handler,
}

struct Checker<'d> {
    diagnostics: &'d mut Vec<Diagnostic>,
    part: Part,
    variables: Vec<Variable>,
    variable_names: Names,
    groups: Vec<(Text, DeviceList)>,
    group_names: Names,
    controllable_names: Names,
}

impl<'d> Checker<'d> {
    fn new(diagnostics: &'d mut Vec<Diagnostic>) -> Checker<'d> {
        let (variables, variable_names, groups, group_names, controllable_names) = Default::default();
        Checker {
            diagnostics,
            part: Part::Groups,
            variables,
            variable_names,
            groups,
            group_names,
            controllable_names,
        }
    }

    fn device(mut self, written: &ast::Device) -> Device {
        let mut room = limits::VARIABLES_SIZE;
        written.plant.parameters.iter().for_each(|variable| self.variable(variable, true, &mut room));
        written.memory.iter().for_each(|variable| self.variable(variable, false, &mut room));
        for (name, list) in &written.groups {
            let list = self.device_list(list);
            self.declare_group(name, list);
        }
        written.handlers.iter().for_each(|handler| self.declare_changed_groups(&handler.commands));
        let (uncontrollables, _) = self.plant_events(&written.plant.uncontrollables, "uncontrollable");
        let (controllables, controllable_names) =
            self.plant_events(&written.plant.controllables, "controllable");
        (self.controllable_names, self.part) = (controllable_names, Part::Handler);
        let mut handlers = BTreeMap::new();
        for handler in &written.handlers {
            self.handler(handler, handlers.entry(handler.name.text.clone()).or_default());
        }
        let (Name { text: name, span }, Checker { variables, groups, .. }) = (written.name.clone(), self);
        Device { name, span, variables, groups, uncontrollables, controllables, handlers }
    }

    fn variable(&mut self, written: &ast::Variable, is_parameter: bool, room: &mut usize) {
        let ast::Variable { name, is_constant, ty, values } = written;
        self.diagnostics.extend(self.variable_names.declare(name, "variable"));
        let (cell, cells) = ty.cells();
        for (value, span) in values {
            self.require(cell, &expressions::type_of(value), *span);
        }
        if values.len() > 1 && values.len() != cells {
            self.error(
                name.span,
                format!("`{}` holds {cells} values, but is given {}", name.text, values.len()),
            );
        } else if *is_constant && values.is_empty() {
            self.error(name.span, format!("the constant `{}` needs a value", name.text));
        }
        let initial = if let Some(left) = room.checked_sub(ty.size()) {
            *room = left;
            ty.filled(&mut values.iter().map(|(value, _)| value.clone()).cycle())
        } else {
            let what = "values in a device's variables, where a string counts as 32";
            self.diagnostics.push(too_many(name, limits::VARIABLES_SIZE, what));
            Value::Null
        };
        let (Name { text: name, span }, ty) = (name.clone(), ty.clone());
        self.variables.push(Variable { name, span, is_parameter, is_constant: *is_constant, ty, initial });
    }

    fn declare_group(&mut self, name: &Name, list: DeviceList) {
        self.diagnostics.extend(self.group_names.declare(name, "group"));
        if self.groups.len() == limits::DECLARATIONS {
            self.diagnostics.push(too_many(name, limits::DECLARATIONS, "groups"));
        }
        self.groups.push((name.text.clone(), list));
    }

    /// By the rules, `gadd` and `grem` make their group if it does not exist.
    fn declare_changed_groups(&mut self, commands: &[ast::Command]) {
        for command in commands {
            match command {
                ast::Command::Choice(arms) => {
                    arms.iter().for_each(|(_, arm)| self.declare_changed_groups(arm))
                }
                ast::Command::Add(name, _) | ast::Command::Remove(name, _)
                    if self.group_names.position(&name.text).is_none() =>
                {
                    self.undeclared_group(name, "it starts empty");
                    self.declare_group(
                        name,
                        DeviceList { included: vec![], excepted: vec![], span: name.span },
                    );
                }
                _ => {}
            }
        }
    }

    /// Pathology 6.
    fn undeclared_group(&mut self, name: &Name, consequence: &str) {
        let warning = Diagnostic::warning(
            name.span,
            format!("the group `{}` is undefined, so {consequence}", name.text),
        );
        let warning = warning
            .hint("declare it under `group`, before any group that uses it; a device's name needs quotes");
        self.diagnostics.push(self.suggesting(warning, name, self.group_names.iter()));
    }

    fn plant_events(&mut self, written: &[ast::PlantEvent], kind: &str) -> (Vec<PlantEvent>, Names) {
        if let Some(extra) = written.get(limits::DECLARATIONS) {
            self.diagnostics.push(too_many(&extra.name, limits::DECLARATIONS, &format!("{kind}s")));
        }
        let mut names = Names::default();
        let check = |event: &ast::PlantEvent| {
            self.diagnostics.extend(names.declare(&event.name, kind));
            self.part = Part::Precondition;
            let precondition = event.precondition.as_ref().map(|condition| self.condition(condition));
            self.part = Part::Effects;
            let effects = event.effects.iter().filter_map(|effect| self.assignment(effect)).collect();
            PlantEvent { name: event.name.text.clone(), precondition, effects }
        };
        (written.iter().map(check).collect(), names)
    }

    /// Adds a handler to those of its name.
    fn handler(&mut self, written: &ast::Handler, namesakes: &mut Vec<Handler>) {
        let name = &written.name;
        let params: Vec<usize> = written.params.iter().filter_map(|param| self.assignable(param)).collect();
        let authorized = written.authorized.as_ref().map(|list| self.device_list(list));
        let handler =
            Handler { span: name.span, params, authorized, commands: self.commands(&written.commands) };
        let types = |handler: &Handler| -> Vec<&Type> {
            handler.params.iter().map(|&param| &self.variables[param].ty).collect()
        };
        let is_twin =
            |other: &&Handler| other.params.len() == handler.params.len() && types(other) == types(&handler);
        if handler.params.len() < written.params.len() {
            // Its types are not all known, and that has been reported.
        } else if let Some(twin) = namesakes.iter().find(is_twin) {
            let message = format!("two handlers of `{}` take the same types", name.text);
            self.diagnostics
                .push(Diagnostic::error(name.span, message).related(twin.span, "the first is here"));
        } else if namesakes.len() == limits::DECLARATIONS {
            self.diagnostics.push(too_many(name, limits::DECLARATIONS, "handlers of one name"));
        } else {
            namesakes.push(handler);
        }
    }

    fn error(&mut self, span: Span, message: impl Into<String>) {
        self.diagnostics.push(Diagnostic::error(span, message));
    }

    fn suggesting<'n>(
        &self,
        about: Diagnostic,
        name: &Name,
        known: impl Iterator<Item = &'n str>,
    ) -> Diagnostic {
        if self.diagnostics.len() < MOST_SUGGESTIONS { about.suggest(&name.text, known) } else { about }
    }
}
