//! One handler or one uncontrollable in progress. It takes effect wholly or not at all.

use std::collections::BTreeMap;

use aggd_core::{Span, Text, Value};

use super::group::Group;
use crate::limits;
use crate::model::{Assignment, Command, Device, Expr, Handler, PlantEvent};
use crate::types::Type;

#[derive(Debug, thiserror::Error)]
pub(super) enum Cause {
    #[error("this event takes more than {} steps", limits::STEPS)]
    Steps,
    #[error("a group can list at most {} names", limits::GROUP_NAMES)]
    GroupSize,
    #[error("integer overflow")]
    Overflow,
    #[error("{value} does not fit in {ty}")]
    Unfit { value: Value, ty: Type },
    #[error("{name}{indices} is out of range for {ty}")]
    Index { name: Text, indices: Value, ty: Type },
}

pub(super) struct Fault {
    pub(super) cause: Cause,
    pub(super) span: Span,
}

pub(super) type Ran<T = ()> = Result<T, Box<Fault>>;

#[cold]
pub(super) fn fault<T>(span: Span, cause: Cause) -> Ran<T> {
    Err(Box::new(Fault { cause, span }))
}

/// A device's parameters, memory and groups.
pub(super) struct Tables {
    pub(super) variables: Vec<Value>,
    pub(super) groups: Vec<Group>,
}

/// What a transaction has done, kept apart until it is known to succeed.
#[derive(Default)]
pub(super) struct Changes {
    pub(super) variables: BTreeMap<usize, Value>,
    pub(super) groups: BTreeMap<usize, Group>,
    /// The event, its values, and who gets it.
    pub(super) raised: Vec<(Text, Vec<Value>, Group)>,
    /// The controllable and its arguments.
    pub(super) fired: Vec<(usize, Vec<Value>)>,
}

pub(super) struct Transaction<'t> {
    pub(super) device: &'t Device,
    pub(super) tables: &'t Tables,
    pub(super) me: &'t Text,
    /// The device itself, for an event from its plant.
    pub(super) you: &'t Text,
    pub(super) roster: &'t [Text],
    pub(super) changes: Changes,
    pub(super) steps: u64,
}

impl Transaction<'_> {
    pub(super) fn variable(&self, position: usize) -> &Value {
        self.changes.variables.get(&position).unwrap_or(&self.tables.variables[position])
    }

    pub(super) fn group(&self, position: usize) -> &Group {
        self.changes.groups.get(&position).unwrap_or(&self.tables.groups[position])
    }

    pub(super) fn spend(&mut self, steps: usize, span: Span) -> Ran {
        self.steps += steps as u64;
        if self.steps <= limits::STEPS { Ok(()) } else { fault(span, Cause::Steps) }
    }

    /// Rules Uncon-cond and Label-nomess, and their not-cond twins. Gives whether the event occurs.
    pub(super) fn occur(&mut self, event: &PlantEvent) -> Ran<bool> {
        if let Some(precondition) = &event.precondition
            && !self.holds(precondition)?
        {
            return Ok(false);
        }
        event.effects.iter().try_for_each(|effect| self.assign(effect))?;
        Ok(true)
    }

    /// Rules Input-E and Input-notE. Gives whether the sender is authorized.
    pub(super) fn handle(&mut self, handler: &Handler, values: Vec<Value>) -> Ran<bool> {
        if let Some(authorized) = &handler.authorized
            && !self.listed(authorized)?.includes(self.you)
        {
            return Ok(false);
        }
        self.changes.variables.extend(handler.params.iter().copied().zip(values));
        self.run(&handler.commands)?;
        Ok(true)
    }

    fn run(&mut self, commands: &[Command]) -> Ran {
        for command in commands {
            match command {
                Command::Choice(arms) => {
                    let chosen = self.chosen(arms)?;
                    self.run(chosen)?;
                }
                other => self.perform(other)?,
            }
        }
        Ok(())
    }

    /// The Choice rules: the first arm whose condition holds.
    fn chosen<'c>(&mut self, arms: &'c [(Expr, Vec<Command>)]) -> Ran<&'c [Command]> {
        for (condition, commands) in arms {
            if self.holds(condition)? {
                return Ok(commands);
            }
        }
        Ok(&[])
    }

    /// Out of line, so that nested choices need little stack.
    #[inline(never)]
    fn perform(&mut self, command: &Command) -> Ran {
        self.steps += 1;
        match command {
            Command::Choice(_) => self.run(std::slice::from_ref(command))?,
            Command::Assign(assignment) => self.assign(assignment)?,
            Command::Call { controllable, args } => {
                let args = self.arguments(args)?;
                if self.occur(&self.device.controllables[*controllable])? {
                    self.changes.fired.push((*controllable, args));
                }
            }
            Command::Raise(raise) => {
                let (values, audience) = (self.arguments(&raise.args)?, self.listed(&raise.audience)?);
                self.changes.raised.push((raise.event.clone(), values, audience));
            }
            Command::Add { group, devices } | Command::Remove { group, devices } => {
                let change = if matches!(command, Command::Add { .. }) { Group::add } else { Group::remove };
                let mut changed = self.group(*group).clone();
                self.spend(changed.size(), devices.span)?;
                change(&mut changed, self.listed(devices)?);
                if changed.size() > limits::GROUP_NAMES {
                    return fault(devices.span, Cause::GroupSize);
                }
                self.changes.groups.insert(*group, changed);
            }
        }
        Ok(())
    }

    fn arguments(&mut self, args: &[Expr]) -> Ran<Vec<Value>> {
        let evaluate = |arg: &Expr| {
            let value = self.value(arg)?;
            self.spend(value.weight() as usize, arg.span).map(|()| value)
        };
        args.iter().map(evaluate).collect()
    }

    /// Rule m-assign, and the same for a parameter.
    fn assign(&mut self, assignment: &Assignment) -> Ran {
        let Assignment { variable, indices, ty, value, span } = assignment;
        let (indices, value) = (self.arguments(indices)?, self.value(value)?);
        let Some(value) = ty.stored(&value) else {
            return fault(*span, Cause::Unfit { value, ty: ty.clone() });
        };
        let Some(whole) = replaced(self.variable(*variable), &indices, value) else {
            let (declared, indices) = (&self.device.variables[*variable], Value::tuple(indices));
            return fault(
                *span,
                Cause::Index { name: declared.name.clone(), indices, ty: declared.ty.clone() },
            );
        };
        self.spend(whole.weight() as usize, *span)?;
        self.changes.variables.insert(*variable, whole);
        Ok(())
    }
}

/// The position that `index` stands for in `array`, and the item there.
pub(super) fn item<'a>(array: &'a Value, index: &Value) -> Option<(usize, &'a Value)> {
    let Value::Int(index) = *index else { return None };
    let position = usize::try_from(index).ok()?;
    Some((position, array.items()?.get(position)?))
}

/// `whole` with `new` at `indices`; none if one is out of range.
fn replaced(whole: &Value, indices: &[Value], new: Value) -> Option<Value> {
    let Some((index, deeper)) = indices.split_first() else { return Some(new) };
    let ((position, old), mut items) = (item(whole, index)?, whole.items()?.to_vec());
    items[position] = replaced(old, deeper, new)?;
    Some(Value::Tuple(items.into()))
}
