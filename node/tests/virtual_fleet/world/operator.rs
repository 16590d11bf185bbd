//! What `aggctl` does, over the same frames.

use std::collections::{BTreeSet, VecDeque};

use aggd_core::Value;
use aggd_node::Notice;
use aggd_proto::wire::{self, answer, command, frame, permit::Role, question, response};
use aggd_proto::{Message, Signable, Signer, pack_value, unpack_value};

use super::{World, ms};

const PROGRAM: &str = "field";
const TIMEOUT_MILLIS: u32 = 3000;

/// A program whose value is `[mark, hops from a source, neighbors whose padding arrived whole]`.
pub(crate) fn gradient(mark: u64, padding: usize) -> String {
    let padding: String = ('a'..='z').cycle().take(padding).collect();
    format!(
        r#"let padding = "{padding}";
        let hops = share (infinity) {{ (d) => mux(sense("source", false), 0, minHood(d) + 1) }};
        [{mark}, output("hops", hops), sumHood(mux(nbr{{padding}} == padding, 1, 0))]"#
    )
}

/// The right values of [`gradient`] on the hosts that are up, by breadth-first search.
pub(crate) fn gradient_field(world: &World, mark: u64, sources: &[usize]) -> Vec<Option<Value>> {
    field_over(world, mark, sources, |host| {
        world.network.around(host).filter(|&other| world.is_up(other)).collect()
    })
}

/// The same where each host has the neighbors that `around` gives.
pub(crate) fn field_over(
    world: &World,
    mark: u64,
    sources: &[usize],
    around: impl Fn(usize) -> Vec<usize>,
) -> Vec<Option<Value>> {
    let mut hops = vec![f64::INFINITY; world.hosts.len()];
    let mut frontier: VecDeque<_> = sources.iter().map(|&source| (source, 0.0)).collect();
    while let Some((host, distance)) = frontier.pop_front() {
        if distance < hops[host] {
            hops[host] = distance;
            frontier.extend(around(host).into_iter().map(|other| (other, distance + 1.0)));
        }
    }
    let value = |host| Value::tuple([mark as f64, hops[host], around(host).len() as f64].map(Value::from));
    (0..world.hosts.len()).map(|host| world.is_up(host).then(|| value(host))).collect()
}

/// A version of the one program that most tests run.
pub(crate) fn deployment(version: u64, source: &str) -> wire::Record {
    wire::Record::deploying(
        PROGRAM,
        version,
        wire::Deployment { bundle: Some(bundle(source)), ..Default::default() },
    )
}

fn bundle(source: &str) -> wire::Bundle {
    let files = vec![wire::SourceFile { name: "field.fc".to_owned(), text: source.to_owned() }];
    wire::Bundle { entry: "field.fc".to_owned(), files }
}

/// The `count`th staging of that program. Without a `source` it aborts.
pub(crate) fn staging(count: u64, version: u64, source: Option<&str>) -> wire::Record {
    let bundle = source.map(bundle);
    wire::Record::staging(PROGRAM, count, wire::Staging { bundle, version, stamp: None })
}

/// What makes that staging live.
pub(crate) fn promotion(staging_digest: Vec<u8>, version: u64, source: &str) -> wire::Record {
    let deployment =
        wire::Deployment { bundle: Some(bundle(source)), continues: staging_digest, ..Default::default() };
    wire::Record::deploying(PROGRAM, version, deployment)
}

/// A rule for a setting if `name` has a dot, and else for a sensor.
pub(crate) fn rule(
    version: u64,
    conditions: &[(&str, Value)],
    name: &str,
    value: impl Into<Value>,
) -> wire::Record {
    let rule = wire::Rule {
        conditions: conditions.iter().map(|(name, value)| wire::Label::new(name, value)).collect(),
        scope: if name.contains('.') { wire::rule::Scope::Setting } else { wire::rule::Scope::Sensor }.into(),
        name: name.to_owned(),
        value: pack_value(&value.into()),
        stamp: None,
    };
    wire::Record::new(rule.subject(), version, wire::record::Kind::Rule(rule))
}

/// What [`World::reach`] expects of hosts that are all up.
pub(crate) fn numbers<const N: usize>(values: [i32; N]) -> [Option<Value>; N] {
    values.map(|value| Some(f64::from(value).into()))
}

impl World {
    /// Connects to `via` and sends a question, without waiting. Gives the connection.
    pub(crate) fn begin(&mut self, via: usize, to: Vec<u64>, question: question::Kind) -> u64 {
        let (link, key) = (self.new_id(), self.operator.public());
        let question = wire::Question { kind: Some(question) }.encode_to_vec();
        let request = wire::Request { id: 1, to, timeout_millis: TIMEOUT_MILLIS, question };
        self.replies.insert(link, Vec::new());
        self.tell(via, Notice::Connected { link, key, address: "operator:1".to_owned(), dialed: None });
        for frame in [frame::Kind::Hello(wire::Hello::to("")), frame::Kind::Request(request)] {
            self.tell(via, Notice::Frame { link, bytes: frame.into_bytes() });
        }
        link
    }

    /// The answers that have come on a connection.
    pub(crate) fn answers(&self, link: u64) -> Vec<answer::Kind> {
        let answers = self.replies[&link].iter().filter_map(|bytes| match response_in(bytes)? {
            response::Kind::Answer(answer) => wire::Answer::decode(&*answer).unwrap().kind,
            response::Kind::Done(_) => None,
        });
        answers.collect()
    }

    pub(crate) fn ask(&mut self, via: usize, to: Vec<u64>, question: question::Kind) -> Vec<answer::Kind> {
        let link = self.begin(via, to, question);
        let is_done = |bytes: &Vec<u8>| matches!(response_in(bytes), Some(response::Kind::Done(_)));
        let seen = std::cell::Cell::new(0);
        self.run_until(ms(u64::from(TIMEOUT_MILLIS) + 500), |world| {
            let frames = &world.replies[&link];
            seen.replace(frames.len()) < frames.len() && frames.last().is_some_and(is_done)
        });
        self.tell(via, Notice::Closed { link, code: None });
        self.answers(link)
    }

    pub(crate) fn survey(&mut self, via: usize) -> Vec<wire::Report> {
        let subject = aggd_proto::program_subject(PROGRAM);
        let survey = wire::Survey { details: true, values: true, subject, ..Default::default() };
        let answers = self.ask(via, Vec::new(), question::Kind::Survey(survey)).into_iter();
        answers
            .filter_map(|answer| if let answer::Kind::Report(report) = answer { Some(report) } else { None })
            .collect()
    }

    /// Each host's neighbors, as a survey through `via` shows them; none for a host that does not answer.
    pub(crate) fn neighbors(&mut self, via: usize) -> Vec<Option<BTreeSet<usize>>> {
        let number = |name: &str| name[1..].parse::<usize>().unwrap();
        let mut all = vec![None; self.hosts.len()];
        for report in self.survey(via) {
            let neighbors = report.links.iter().filter(|link| link.neighbor).map(|link| number(&link.name));
            all[number(&report.member.unwrap().name)] = Some(neighbors.collect());
        }
        all
    }

    /// The report of `host`, if it answers through `via`.
    pub(crate) fn report(&mut self, via: usize, host: usize) -> Option<wire::Report> {
        let settings = &self.hosts[host].settings;
        let member = Some(settings.token.admit(settings.key.public(), &settings.name).member());
        self.survey(via).into_iter().find(|report| report.member == member)
    }

    /// Starts to publish a record through `via`. Gives the connection, for [`World::is_acknowledged`].
    pub(crate) fn begin_publish(&mut self, via: usize, record: &wire::Record) -> u64 {
        self.begin_publish_signed(via, record.sign(&self.operator))
    }

    fn begin_publish_signed(&mut self, via: usize, signed: Vec<u8>) -> u64 {
        // `aggctl` learns the session from the node's greeting.
        let greeting = self.begin(via, vec![0], question::Kind::Survey(Default::default()));
        self.run(ms(0));
        let session = self.replies[&greeting].first().map_or(0, |bytes| {
            match wire::Frame::decode(&**bytes).unwrap().kind {
                Some(frame::Kind::Hello(hello)) => hello.session,
                other => panic!("expected a greeting, not {other:?}"),
            }
        });
        self.begin(via, vec![session], question::Kind::Publish(signed))
    }

    /// Whether the node has answered that the change is on its disk.
    pub(crate) fn is_acknowledged(&self, link: u64) -> bool {
        self.answers(link) == [answer::Kind::Accepted(wire::Accepted::default())]
    }

    #[track_caller]
    pub(crate) fn publish(&mut self, via: usize, record: &wire::Record) {
        let link = self.begin_publish(via, record);
        assert!(self.run_until(ms(100), |world| world.is_acknowledged(link)), "{:?}", self.answers(link));
    }

    /// A further key of this fleet.
    pub(crate) fn granted(&self, role: Role) -> Signer {
        Signer::grant(&self.operator, super::key(usize::MAX - 2), "bea", role)
    }

    /// Says whether `via` has taken and saved what `signer` signs.
    pub(crate) fn publish_as(&mut self, signer: &Signer, via: usize, record: wire::Record) -> bool {
        let link = self.begin_publish_signed(via, signer.sign_record(record));
        self.run_until(ms(100), |world| world.is_acknowledged(link))
    }

    /// Holds the fan of `host`.
    pub(crate) fn hold(&mut self, host: usize, value: &Value, seconds: u64) {
        let report = self.report(host, host).unwrap();
        let hold =
            wire::Hold { actuator: "fan".to_owned(), value: pack_value(value), millis: seconds * 1000 };
        let command =
            wire::Command { kind: Some(command::Kind::Hold(hold)), ..self.set_command(&report, "", value) };
        let answers =
            self.ask(host, vec![report.session], question::Kind::Command(command.sign(&self.operator)));
        assert_eq!(answers, [answer::Kind::Accepted(wire::Accepted::default())]);
    }

    /// The command that sets a sensor in the turn that `report` names.
    pub(crate) fn set_command(
        &mut self,
        report: &wire::Report,
        sensor: &str,
        value: &Value,
    ) -> wire::Command {
        let sensors = vec![wire::NamedValue::new(sensor, value)];
        wire::Command {
            node: report.member.clone().unwrap().key,
            session: report.session,
            turn: report.turn,
            nonce: self.rng.u64(..),
            kind: Some(command::Kind::Set(wire::SensorValues { sensors })),
            permit: Vec::new(),
        }
    }

    /// Says whether the node answered that the change is on its disk.
    pub(crate) fn set(&mut self, via: usize, host: usize, sensor: &str, value: impl Into<Value>) -> bool {
        let Some(report) = self.report(via, host) else { return false };
        let signed = self.set_command(&report, sensor, &value.into()).sign(&self.operator);
        self.ask(via, vec![report.session], question::Kind::Command(signed))
            == [answer::Kind::Accepted(wire::Accepted::default())]
    }

    /// Each host's value of its first program, read from the host itself.
    pub(crate) fn values(&self) -> Vec<Option<Value>> {
        let value = |host| self.node(host).stats().programs.into_iter().next()?.value;
        (0..self.hosts.len()).map(|host| self.is_up(host).then(|| value(host)).flatten()).collect()
    }

    /// Runs until the hosts have the `expected` values, which they must within a minute.
    #[track_caller]
    pub(crate) fn reach(&mut self, expected: &[Option<Value>]) {
        let deadline = self.now + ms(60_000);
        while self.values() != expected && self.now < deadline {
            self.run(ms(250));
        }
        assert_eq!(self.values(), expected, "at {:?}", self.now);
    }

    /// Runs until [`gradient`] is right everywhere, also as a query through `via` shows it.
    #[track_caller]
    pub(crate) fn settle(&mut self, via: usize, mark: u64, sources: &[usize]) {
        let expected = gradient_field(self, mark, sources);
        let ids = self.hosts.iter().map(|host| host.settings.key.public().device_id());
        let mut by_id: Vec<_> = ids.zip(expected.clone()).filter(|(_, value)| value.is_some()).collect();
        by_id.sort();
        let mut queried = Vec::new();
        for _ in 0..20 {
            self.reach(&expected);
            let value = |report: &wire::Report| unpack_value(report.programs.first()?.value.as_ref()?).ok();
            queried = self
                .survey(via)
                .iter()
                .map(|report| (report.member.as_ref().unwrap().id(), value(report)))
                .collect();
            queried.sort();
            if queried == by_id {
                return;
            }
            self.run(ms(500));
        }
        assert_eq!(queried, by_id, "the query through host {via}");
    }
}

fn response_in(frame: &[u8]) -> Option<response::Kind> {
    match wire::Frame::decode(frame).unwrap().kind? {
        frame::Kind::Response(response) => response.kind,
        _ => None,
    }
}
