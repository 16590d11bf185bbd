//! Warnings that need the whole program. The numbers are those of the thesis's list of pathologies;
//! 5 and 6 are found where names are resolved.

use aggd_core::{Diagnostic, Span};

use crate::model::{Command, Device, DeviceList, Devices, Handler, Raise};

pub(super) fn report(devices: &[Device], diagnostics: &mut Vec<Diagnostic>) {
    for device in devices {
        let mut others = devices.iter().filter(|other| other.name != device.name);
        if !others.any(|other| raises(other).any(|raise| device.handles(raise))) {
            diagnostics.extend(idle_controller(device));
        }
        let is_lost = |raise: &&Raise| !devices.iter().any(|receiver| receiver.handles(raise));
        diagnostics.extend(raises(device).filter(is_lost).map(unhandled));
        let holds_me = groups_that_may_hold_me(device);
        for (name, handlers) in &device.handlers {
            let flood = |handler| SelfFlood { device, name, handler, holds_me: &holds_me }.warning();
            diagnostics.extend(handlers.iter().filter_map(flood));
        }
    }
}

fn raises(device: &Device) -> impl Iterator<Item = &Raise> {
    device
        .commands()
        .filter_map(|command| if let Command::Raise(raise) = command { Some(raise) } else { None })
}

/// Pathology 3, for a device that no other kind of device sets going.
fn idle_controller(device: &Device) -> Option<Diagnostic> {
    let handlers =
        || device.uncontrollables.iter().filter_map(|event| device.handlers.get(&event.name)).flatten();
    let acts = |command: &Command| matches!(command, Command::Raise(_) | Command::Call { .. });
    let cause = if handlers().next().is_none() {
        "no uncontrollable has a handler"
    } else if !handlers().flat_map(Handler::all_commands).any(acts) {
        "no handler of an uncontrollable raises an event or calls a controllable"
    } else {
        return None;
    };
    let warning = Diagnostic::warning(device.span, format!("`{}` never acts: {cause}", device.name));
    Some(
        warning.hint("events begin at the plant; an uncontrollable called `Start` occurs once, at the start"),
    )
}

fn unhandled(raise: &Raise) -> Diagnostic {
    let types: Vec<String> = raise.types.iter().map(ToString::to_string).collect();
    Diagnostic::warning(raise.span, format!("no handler takes `{}({})`", raise.event, types.join(", ")))
}

fn may_hold_me(list: &DeviceList, groups: &[bool]) -> bool {
    let may_be_me = |item: &Devices| match item {
        Devices::Me | Devices::All => true,
        Devices::Group(group) => groups[*group],
        _ => false,
    };
    list.included.iter().any(may_be_me) && !list.excepted.iter().any(may_be_me)
}

fn groups_that_may_hold_me(device: &Device) -> Vec<bool> {
    let declared = device.groups.iter().map(|(_, list)| list).enumerate();
    let added = device.commands().filter_map(|command| match command {
        Command::Add { group, devices } => Some((*group, devices)),
        _ => None,
    });
    let (sources, mut groups): (Vec<_>, _) =
        (declared.chain(added).collect(), vec![false; device.groups.len()]);
    while let Some(&(group, _)) =
        sources.iter().find(|(group, list)| !groups[*group] && may_hold_me(list, &groups))
    {
        groups[group] = true;
    }
    groups
}

/// The self-DoS of pathology 7: one run of a handler queues its own event and at least one more.
struct SelfFlood<'d> {
    device: &'d Device,
    name: &'d str,
    handler: &'d Handler,
    holds_me: &'d [bool],
}

/// The most events that one path through some commands raises to the device itself.
#[derive(Clone, Copy, Default)]
struct Raised {
    on_any_path: usize,
    /// Among the paths that raise the handler's own event, with a place where they do.
    with_own: Option<(usize, Span)>,
}

impl SelfFlood<'_> {
    fn warning(&self) -> Option<Diagnostic> {
        let (count, span) =
            self.raised_by(&self.handler.commands).with_own.filter(|(count, _)| *count > 1)?;
        let message =
            format!("self-DoS: `{}` raises {count} events to this device, itself among them", self.name);
        let warning = Diagnostic::warning(span, message).related(self.handler.span, "in this handler");
        Some(
            warning.hint("the queue may fill up; call controllables directly, or raise fewer events to `me`"),
        )
    }

    fn raised_by(&self, commands: &[Command]) -> Raised {
        commands.iter().map(|command| self.raised_by_one(command)).fold(Raised::default(), |before, next| {
            let plus =
                |own: Option<(usize, Span)>, more: usize| own.map(|(count, span)| (count + more, span));
            let with_own =
                plus(before.with_own, next.on_any_path).max(plus(next.with_own, before.on_any_path));
            Raised { on_any_path: before.on_any_path + next.on_any_path, with_own }
        })
    }

    fn raised_by_one(&self, command: &Command) -> Raised {
        match command {
            Command::Raise(raise) if may_hold_me(&raise.audience, self.holds_me) => {
                let is_own = raise.event == self.name && self.device.takes(self.handler, &raise.types);
                Raised { on_any_path: 1, with_own: is_own.then_some((1, raise.span)) }
            }
            Command::Choice(arms) => {
                arms.iter().map(|(_, arm)| self.raised_by(arm)).fold(Raised::default(), |most, arm| Raised {
                    on_any_path: most.on_any_path.max(arm.on_any_path),
                    with_own: most.with_own.max(arm.with_own),
                })
            }
            _ => Raised::default(),
        }
    }
}
