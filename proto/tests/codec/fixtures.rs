//! Each wire message as the first release sent it, in `fixtures.hex`. Lines may be added, never changed.
//! The keys in them are for tests only.

use std::fmt::Debug;
use std::sync::Arc;

use aggd_core::{Child, Export, Slot, Value};
use aggd_proto::wire::{self, answer, command, frame, parcel, question, response};
use aggd_proto::{Certificate, Message, Record, Signable, Signer, Token, pack_tree, pack_value, unpack_tree};

use crate::trust::key;

/// The stored bytes called `name`, which must be what this release writes too.
#[track_caller]
fn stored(name: &str, written: &[u8]) -> Vec<u8> {
    let line = format!("{name} {}", data_encoding::HEXLOWER.encode(written));
    assert!(
        include_str!("fixtures.hex").lines().any(|stored| stored == line),
        "not in fixtures.hex:\n{line}"
    );
    written.to_vec()
}

#[track_caller]
fn check<M: Message + Default + PartialEq + Debug>(name: &str, message: M) {
    assert_eq!(M::decode(&*stored(name, &message.encode_to_vec())).unwrap(), message);
}

#[track_caller]
fn check_signed<M: Signable + PartialEq + Debug>(name: &str, message: M) {
    assert_eq!(M::open_from(&stored(name, &message.sign(&key(1))), key(1).public()), Ok(message));
}

fn certificate() -> Certificate {
    Token::grant(&key(1), key(2), "lab").admit(key(3).public(), "hall")
}

fn record_id() -> wire::RecordId {
    wire::RecordId { subject: "program/p".into(), version: 2, digest: vec![3] }
}

fn event() -> wire::Event {
    wire::Event { program: vec![1], name: "Ring".into(), values: pack_value(&Value::tuple([Value::Int(2)])) }
}

#[test]
fn exports() {
    let values = [
        Value::tuple([7.0, 300.0, -2.0, 0.5, f64::INFINITY].map(Value::from)),
        Value::tuple([Value::Null, false.into(), true.into(), Value::Int(-3), Value::Device(9), "é".into()]),
        Value::record([("a".into(), Value::Function(4, vec![Value::Tagged(5, Default::default())].into()))]),
    ];
    let inner = Export { slots: vec![Slot::Empty, Slot::Addressed(Arc::default())], children: Vec::new() };
    let tree = Export {
        slots: [Slot::Empty, Slot::Empty].into_iter().chain(values.map(Slot::Value)).collect(),
        children: vec![Child { place: 6, key: "k".into(), tree: inner }],
    };
    assert_eq!(unpack_tree(&stored("tree", &pack_tree(&tree, 0))), Ok(tree));
    check("export", wire::Export { handle: 1, sequence: 2, tree: vec![3], ..Default::default() });
    check("heartbeat", wire::Export { handle: 1, sequence: 4, same_as: 2, ..Default::default() });
}

#[test]
fn frames() {
    let hello = wire::Hello {
        oldest_protocol: 1,
        newest_protocol: 2,
        certificate: vec![3],
        session: 4,
        your_address: "a:5".into(),
        ..Default::default()
    };
    let subscriptions = vec![wire::Subscription { handle: 3, digest: vec![4] }];
    let state = wire::LinkState {
        hub: 1,
        position: vec![1.0, 2.0, 3.0],
        period_micros: 2,
        subscriptions,
        ..Default::default()
    };
    let member = Some(certificate().member());
    let advert = wire::Advert {
        member,
        session: 1,
        counter: 2,
        backbone: vec![3],
        event_programs: vec![vec![4]],
        ..Default::default()
    };
    let done = wire::Done { silent: vec![certificate().member()] };
    for (name, kind) in [
        ("hello", frame::Kind::Hello(hello)),
        ("link-state", frame::Kind::LinkState(state)),
        ("adverts", frame::Kind::Adverts(wire::Adverts { adverts: vec![advert] })),
        ("offer", frame::Kind::Offer(wire::Offer { records: vec![record_id()] })),
        ("pull", frame::Kind::Pull("program/p".into())),
        ("record", frame::Kind::Record(vec![1])),
        ("routed", frame::Kind::Routed(wire::Routed { from: 1, to: vec![2], hops_left: 3, parcel: vec![4] })),
        (
            "request",
            frame::Kind::Request(wire::Request { id: 1, to: vec![2], timeout_millis: 3, question: vec![4] }),
        ),
        (
            "response",
            frame::Kind::Response(wire::Response { id: 1, kind: Some(response::Kind::Answer(vec![2])) }),
        ),
        ("done", frame::Kind::Response(wire::Response { id: 1, kind: Some(response::Kind::Done(done)) })),
    ] {
        check(&format!("frame/{name}"), wire::Frame { kind: Some(kind) });
    }
}

#[test]
fn parcels_and_questions() {
    for (name, kind) in [
        ("request", parcel::Kind::Request(wire::Request { id: 1, ..Default::default() })),
        ("response", parcel::Kind::Response(wire::Response { id: 1, kind: None })),
        ("events", parcel::Kind::Events(wire::SignedEvents { certificate: vec![1], batch: vec![2] })),
        ("events-taken", parcel::Kind::EventsTaken(1)),
    ] {
        check(&format!("parcel/{name}"), wire::Parcel { kind: Some(kind) });
    }
    let survey = wire::Survey { details: true, values: true, program: "p".into(), subject: "s".into() };
    for (name, kind) in [
        ("survey", question::Kind::Survey(survey)),
        ("inspect", question::Kind::Inspect("p".into())),
        ("command", question::Kind::Command(vec![1])),
        ("fetch", question::Kind::Fetch("s".into())),
        ("publish", question::Kind::Publish(vec![1])),
    ] {
        check(&format!("question/{name}"), wire::Question { kind: Some(kind) });
    }
}

#[test]
fn answers() {
    let program = wire::ProgramReport {
        name: "p".into(),
        version: 1,
        digest: vec![2],
        file: "p.fc".into(),
        round: 3,
        error: "e".into(),
        value: Some(vec![4]),
        outputs: vec![wire::NamedValue::new("o", &true.into())],
        rejected: 5,
        undeliverable: 6,
        ..Default::default()
    };
    let report = wire::Report {
        member: Some(certificate().member()),
        session: 1,
        turn: 2,
        release: "0.1.0".into(),
        address: "a:3".into(),
        position: vec![4.0, 5.0, 6.0],
        uptime_seconds: 7,
        programs: vec![program.clone()],
        record: Some(record_id()),
        record_saved: true,
        storage_error: "s".into(),
        warnings: vec!["w".into()],
        absent: vec![wire::Member::default()],
        links: vec![wire::LinkReport {
            name: "n".into(),
            id: 1,
            address: "a:2".into(),
            neighbor: true,
            round_trip_micros: 3,
            loss: 0.5,
            dropped: 0,
        }],
        unlinked: vec![wire::UnlinkedHost { address: "a:1".into(), name: "n".into(), reason: "r".into() }],
        sensors: vec![wire::SensorReport {
            name: "x".into(),
            value: Some(vec![1]),
            overridden: true,
            problem: "p".into(),
            ..Default::default()
        }],
        ..Default::default()
    };
    let (path, construct, file, text) = ("0".into(), "nbr".into(), "p.fc".into(), "t".into());
    let entries = vec![wire::TreeEntry { path, construct, file, line: 1, column: 2, text, value: vec![3] }];
    let trees = vec![wire::Tree { name: "n".into(), id: 1, age_micros: 2, entries }];
    for (name, kind) in [
        ("report", answer::Kind::Report(report)),
        ("inspection", answer::Kind::Inspection(wire::Inspection { program: Some(program), trees })),
        ("record", answer::Kind::Record(vec![1])),
        ("accepted", answer::Kind::Accepted(wire::Accepted { warning: "w".into() })),
        ("refused", answer::Kind::Refused(wire::Refused { reason: "r".into(), stale: true })),
    ] {
        check(&format!("answer/{name}"), wire::Answer { kind: Some(kind) });
    }
}

#[test]
fn signed_messages() {
    let encoded = stored("certificate", &certificate().encoded);
    assert_eq!(Certificate::verify(&encoded, key(1).public()), Ok(certificate()));
    let bundle = |text: &str| {
        Some(wire::Bundle {
            entry: "p.fc".into(),
            files: vec![wire::SourceFile { name: "p.fc".into(), text: text.into() }],
        })
    };
    check_signed(
        "deployment",
        wire::Record::deploying(
            "p",
            2,
            wire::Deployment { bundle: bundle("2"), previous: bundle("1"), ..Default::default() },
        ),
    );
    let revocation = stored("revocation", &wire::Record::revoking(key(2).public()).sign(&key(1)));
    assert_eq!(Record::verify(&revocation, key(1).public()).unwrap().revoked(), Some(key(2).public()));
    let set = wire::SensorValues { sensors: vec![wire::NamedValue::new("x", &1.0.into())] };
    for (name, kind) in
        [("command/set", command::Kind::Set(set)), ("command/raise", command::Kind::Raise(event()))]
    {
        check_signed(
            name,
            wire::Command {
                node: vec![1],
                session: 2,
                turn: 3,
                nonce: 4,
                kind: Some(kind),
                permit: Vec::new(),
            },
        );
    }
    check_signed(
        "event-batch",
        wire::EventBatch { from: 1, to: 2, oldest: 3, first: 4, events: vec![event()] },
    );
}

#[test]
fn what_protocol_2_adds() {
    let export =
        wire::Export { handle: 1, sequence: 2, tree: vec![3], same_as: 0, made_micros: 4, stalled: true };
    check("2/exports", wire::Exports { exports: vec![export], sent_micros: 5 });
    check("2/probe", wire::Probe { kind: wire::probe::Kind::Answer.into(), next_turn_millis: 1 });
    let (adjacency, stance) = (wire::Adjacency::Configured.into(), wire::Stance::Willing.into());
    let (needed, backbone, limited, tier) = (true, true, true, Some(0));
    check(
        "2/link-state",
        wire::LinkState { adjacency, needed, backbone, limited, stance, tier, ..Default::default() },
    );
    let card =
        Some(wire::Card { addresses: vec!["a:1".into()], position: vec![2.0], radius: Some(3.0), limited });
    check("2/advert", wire::Advert { card, suspects: vec![4], ..Default::default() });
    let programs = vec![wire::ProgramReport { stale: true, warming_up: true, ..Default::default() }];
    let (links, former) =
        (vec![wire::LinkReport { dropped: 1, ..Default::default() }], vec![wire::Member::default()]);
    check("2/members", wire::Members { former: former.clone(), ..Default::default() });
    check(
        "2/report",
        wire::Report { programs, links, protocol: 2, passed_over: vec![3], former, ..Default::default() },
    );
}

#[test]
fn records_of_rules_trials_versions_and_grants() {
    let stamp =
        Some(wire::Stamp { unix_seconds: 1, user: "u".into(), restores: 2, act: wire::Act::Rollback.into() });
    let files = vec![wire::SourceFile { name: "p.fc".into(), text: "1".into() }];
    let bundle = Some(wire::Bundle { entry: "p.fc".into(), files });
    let rule = wire::Rule {
        conditions: vec![wire::Label::new("floor", &2.0.into())],
        scope: wire::rule::Scope::Setting.into(),
        name: "neighbors.max".into(),
        value: pack_value(&8.0.into()),
        stamp: stamp.clone(),
    };
    let staging = wire::Staging { bundle: bundle.clone(), version: 3, stamp: stamp.clone() };
    let archived =
        wire::Archived { version: 2, bundle: bundle.clone(), stamp: stamp.clone(), operator: "bea".into() };
    let promotion = wire::Record::deploying(
        "p",
        3,
        wire::Deployment { bundle, previous: None, stamp, continues: vec![4] },
    );
    let (first, granted) =
        (Signer::first(key(1)), Signer::grant(&key(1), key(4), "bea", wire::permit::Role::Operator));
    for (name, signer, record) in [
        ("rule", &first, wire::Record::new(rule.subject(), 2, wire::record::Kind::Rule(rule))),
        ("staging", &first, wire::Record::staging("p", 1, staging)),
        ("archived", &first, wire::Record::archiving("p", archived)),
        ("grant", &first, granted.permit().unwrap().record()),
        ("granted-deployment", &granted, promotion),
    ] {
        let opened = Record::verify(
            &stored(&format!("2/{name}"), &signer.sign_record(record.clone())),
            key(1).public(),
        );
        assert_eq!(
            opened.map(|it| (it.kind, it.permit.is_some())),
            Ok((record.kind, signer.permit().is_some()))
        );
    }
    let key_file = String::from_utf8(stored("2/granted-key", granted.expose().as_bytes())).unwrap();
    assert_eq!(Signer::parse(&key_file).unwrap().permit().unwrap().label, "bea");
}

#[test]
fn state_files_of_holds_and_kept_values() {
    check(
        "2/holds",
        wire::Holds { holds: vec![wire::Hold { actuator: "fan".into(), value: vec![1], millis: 2 }] },
    );
    let values = vec![wire::NamedValue::new("hours", &1.5.into())];
    check(
        "2/kept",
        wire::KeptValues { programs: vec![wire::kept_values::OfProgram { program: "p".into(), values }] },
    );
}
