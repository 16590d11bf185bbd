//! What the operator asks of one node.

use std::time::Duration;

use aggd_core::{DeviceId, Value};
use aggd_net::transport;
use aggd_proto::pack_value;
use aggd_proto::wire::{self, answer, command, question};

use crate::client::{Client, unless_refused};
use crate::error::Error;

/// How often a command is signed anew because another took its turn.
const TURNS: usize = 20;

/// A node has carried out a command.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Receipt {
    /// The node's name.
    pub name: String,
    /// The node's id.
    pub id: DeviceId,
    /// Why the change, which is in effect, is not on the node's disk.
    pub unsaved: Option<String>,
}

impl Client {
    /// Sets sensors of the node with this name or id. Null gives a sensor back to `node.toml`.
    pub async fn set(&mut self, node: &str, sensors: &[(&str, Value)]) -> Result<Receipt, Error> {
        let sensors = sensors.iter().map(|(name, value)| wire::NamedValue::new(name, value)).collect();
        self.command(node, command::Kind::Set(wire::SensorValues { sensors })).await
    }

    /// Holds an actuator at `value` for `time`, whatever programs say. Null ends that.
    pub async fn hold(
        &mut self,
        node: &str,
        actuator: &str,
        value: &Value,
        time: Duration,
    ) -> Result<Receipt, Error> {
        let millis = time.as_millis().try_into().unwrap_or(u64::MAX);
        let hold = wire::Hold { actuator: actuator.to_owned(), value: pack_value(value), millis };
        self.command(node, command::Kind::Hold(hold)).await
    }

    /// Gives a node an uncontrollable event of a C3L program.
    pub async fn raise(&mut self, node: &str, event: &str, values: &[Value]) -> Result<Receipt, Error> {
        let values = Value::tuple(values.iter().cloned());
        if !values.is_within_limits() {
            return Err(Error::EventTooLarge);
        }
        let event = wire::Event { program: Vec::new(), name: event.to_owned(), values: pack_value(&values) };
        self.command(node, command::Kind::Raise(event)).await
    }

    /// A program, or the only one, on a node: its report, the node's own value tree, and those of its neighbors.
    pub async fn inspect(
        &mut self,
        node: &str,
        program: Option<&str>,
    ) -> Result<(wire::ProgramReport, Vec<wire::Tree>), Error> {
        let view = self.survey(wire::Survey::default()).await?;
        let program = view.pick_program(program);
        let node = view.find(node)?;
        match self.ask_node(node, question::Kind::Inspect(program?)).await? {
            answer::Kind::Inspection(wire::Inspection { program: Some(program), trees })
                if !trees.is_empty() =>
            {
                Ok((program, trees))
            }
            _ => Err(Error::UnexpectedAnswer { node: node.name().to_owned() }),
        }
    }

    async fn command(&mut self, target: &str, kind: command::Kind) -> Result<Receipt, Error> {
        self.operator.may_change()?;
        for _ in 0..TURNS {
            let view = self.survey(wire::Survey::default()).await?;
            let node = view.find(target)?;
            if self.operator.signer.permit().is_some() {
                node.require("a granted key")?;
            } else if matches!(kind, command::Kind::Hold(_)) {
                node.require("an override")?;
            }
            let session = node.report.session;
            let command = wire::Command {
                node: node.member.key.clone(),
                session,
                turn: node.report.turn,
                nonce: transport::random(),
                kind: Some(kind.clone()),
                ..Default::default()
            };
            let question = question::Kind::Command(self.operator.signer.sign_command(command));
            let (id, name) = (node.member.id(), node.name().to_owned());
            match self.ask_session(Some(session), &name, question).await? {
                answer::Kind::Refused(refusal) if refusal.stale => {}
                answer => match unless_refused(answer, &name)? {
                    answer::Kind::Accepted(wire::Accepted { warning }) => {
                        return Ok(Receipt { name, id, unsaved: (!warning.is_empty()).then_some(warning) });
                    }
                    _ => return Err(Error::UnexpectedAnswer { node: name }),
                },
            }
        }
        Err(Error::Busy { node: target.to_owned() })
    }
}
