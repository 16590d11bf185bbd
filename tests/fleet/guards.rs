//! Who and what a daemon refuses. Each test also checks that the daemon goes on working.

use std::fs;
use std::os::unix::fs::PermissionsExt;

use aggd_core::{Export, Slot, Value};
use aggd_proto::wire::{self, CloseCode, answer, command, frame, question};
use aggd_proto::{FRAME_BYTES, HELLO_BYTES, Message, SecretKey, Signable, pack_tree, unpack_value};
use serde_json::json;

use crate::support::{Daemon, Fleet, GRADIENT, Run, wait_for};
use crate::visitor::Visitor;

fn operator_secret(fleet: &Fleet) -> String {
    fs::read_to_string(fleet.path("fleet/operator.key"))
        .unwrap()
        .trim()
        .rsplit('.')
        .next()
        .unwrap()
        .to_owned()
}

fn operator_key(fleet: &Fleet) -> SecretKey {
    let hex = operator_secret(fleet);
    let bytes: Vec<u8> = (0..32).map(|at| u8::from_str_radix(&hex[2 * at..][..2], 16).unwrap()).collect();
    SecretKey::from_bytes(&bytes).unwrap()
}

fn new_token(fleet: &Fleet, label: &str) -> String {
    format!(
        "{:?}",
        Run::of(fleet.aggctl(&[]).args(["token", "new", "--label", label])).exits(0).stdout.trim()
    )
}

fn wait_for_remark(fleet: &Fleet, node: &Daemon, words: &str) {
    wait_for(words, || fleet.ask(node, &["nodes"]), |run| run.stdout.contains(words));
}

fn setting_x(report: &wire::Report, value: f64) -> wire::Command {
    let sensors = vec![wire::NamedValue::new("x", &value.into())];
    wire::Command {
        node: report.member.clone().unwrap().key,
        session: report.session,
        turn: report.turn,
        nonce: 0,
        kind: Some(command::Kind::Set(wire::SensorValues { sensors })),
        permit: Vec::new(),
    }
}

#[test]
fn another_fleets_node_and_operator_are_refused_and_told_why() {
    let (ours, theirs) = (Fleet::init(), Fleet::init());
    let [a] = &ours.chain(["a"]);
    let stranger = theirs.node("stranger").peers(&[a]).start();
    wait_for_remark(&ours, a, &format!("not linked to {}: it belongs to another fleet", stranger.address));
    wait_for_remark(&theirs, &stranger, &format!("not linked to {}: it belongs to another fleet", a.address));
    theirs.deploy(a, "theirs.fc", "2").exits(1).says("it belongs to another fleet");
    ours.deploy(a, "count.fc", "countHood()").exits(0).says("runs on 1 node");
    assert_eq!(theirs.ask(&stranger, &["programs", "--json"]).json()["programs"], json!([]));
    ours.wait_for_field(a, "count", &json!({ "a": 0 }));
}

#[test]
fn a_certificate_is_good_only_with_its_key_and_a_common_protocol() {
    let fleet = Fleet::init();
    let [a] = &fleet.chain(["a"]);
    let (mut thief, mut owner) = (Visitor::connect(a), Visitor::connect(a));
    thief.say(frame::Kind::Hello(owner.hello(&fleet)));
    assert_eq!(thief.thrown_out(), Some(CloseCode::OtherFleet));
    owner.say(frame::Kind::Hello(wire::Hello {
        oldest_protocol: 98,
        newest_protocol: 99,
        ..owner.hello(&fleet)
    }));
    assert_eq!(owner.thrown_out(), Some(CloseCode::Incompatible));
    fleet.ask(a, &["nodes"]).exits(0).says("incompatible version");
}

#[test]
fn a_host_that_does_not_answer_is_listed_with_that_reason() {
    let (fleet, silent) = (Fleet::init(), std::net::UdpSocket::bind("127.0.0.1:0").unwrap());
    let address = silent.local_addr().unwrap();
    let a = fleet.node("a").with("network.peers", format!("['{address}']")).start();
    wait_for_remark(&fleet, &a, &format!("not linked to {address}: no UDP answer"));
}

#[test]
fn a_revoked_node_is_shut_out_also_at_a_node_that_was_away() {
    let fleet = Fleet::init();
    let [a, away, thief] = &mut fleet.chain(["a", "away", "thief"]);
    fleet.deploy(a, "count.fc", "countHood()").exits(0);
    let back = away.kill();
    let run = fleet.ask(a, &["revoke", "thief", "--wait", "1s"]).exits(3);
    run.says("unreachable: away").says("`default` still admits new nodes");
    *away = back.start();
    wait_for_remark(&fleet, away, "its key or token was revoked");
    fleet.wait_for_field(a, "count", &json!({ "a": 1, "away": 1 }));
    fleet.ask(a, &["query"]).exits(0);
    fleet.ask(thief, &["query"]).exits(1).says("revoked");

    a.kill();
    // Nobody has waited for its disk, and a stop finishes the writes.
    assert!(away.terminate().success());
    away.restart();
    thief.restart();
    thief.wait_for_log("it refuses this node, whose key or token was revoked");
}

#[test]
fn a_new_node_whose_only_peer_is_revoked_hears_of_it_from_aggctl() {
    let fleet = Fleet::init();
    let [a, thief] = &mut fleet.chain(["a", "thief"]);
    let back = thief.kill();
    fleet.ask(a, &["revoke", "thief", "--wait", "60s"]).exits(0);
    a.kill();
    *thief = back.start();
    let newcomer = fleet.node("newcomer").peers(&[thief]).start();
    wait_for_remark(&fleet, &newcomer, "its key or token was revoked");
}

#[test]
fn a_revoked_token_shuts_out_its_nodes_and_admits_no_more() {
    let fleet = Fleet::init();
    let ([a], guests, unused) =
        (&fleet.chain(["a"]), new_token(&fleet, "guests"), new_token(&fleet, "unused"));
    let guest = fleet.node("guest").with("fleet.token", &guests).peers(&[a]).start();
    fleet.wait_for_nodes(&guest, 2);
    fleet
        .ask(&guest, &["revoke", "guests"])
        .exits(0)
        .says("guests is revoked on 1 node")
        .says("shut out: guest");
    fleet.change(a, &["revoke", "unused"]).exits(0);
    for (name, token) in [("late", guests), ("later", unused)] {
        fleet.node(name).with("fleet.token", token).peers(&[a]).start().wait_for_log("was revoked");
    }
    fleet.ask(a, &["revoke", "default"]).exits(1).says("--force");
    fleet.ask(a, &["revoke", "nobody"]).exits(1).says("no node or token called `nobody`");
    assert_eq!(fleet.wait_for_nodes(a, 1)["nodes"][0]["neighbors"], json!([]));
}

#[test]
fn a_member_can_neither_deploy_nor_bring_back_an_old_deployment() {
    let fleet = Fleet::init();
    let [a] = &fleet.chain(["a"]);
    fleet.deploy(a, "p.fc", "1").exits(0);
    let answer::Kind::Record(old) =
        Visitor::join(&fleet, a).relay(question::Kind::Fetch("program/p".to_owned()))
    else {
        panic!("a member may read a deployment");
    };
    fleet.deploy(a, "p.fc", "2").exits(3).says("unreachable: visitor");

    let mut member = Visitor::join(&fleet, a);
    let forged = wire::Record { version: 9, ..wire::Record::open(&old).unwrap().0 }.sign(&member.key);
    member.say(frame::Kind::Record(old.clone()));
    for record in [old, forged.clone()] {
        assert!(matches!(member.relay(question::Kind::Publish(record)), answer::Kind::Refused(_)));
    }
    member.say(frame::Kind::Record(forged));
    assert_eq!(member.thrown_out(), Some(CloseCode::Malformed));
    a.wait_for_log(
        "refused a deployment or revocation from visitor: it is not signed by this fleet's operator",
    );
    assert_eq!(fleet.wait_for_field(a, "p", &json!({ "a": 2 }))["version"], 2);
}

#[test]
fn a_member_can_neither_set_a_sensor_nor_replay_a_set() {
    let fleet = Fleet::init();
    let ([a], operator) = (&mut fleet.chain(["a"]), operator_key(&fleet));
    let x = |member: &mut Visitor| {
        let sensor = member.report().sensors.into_iter().find(|sensor| sensor.name == "x");
        sensor.map(|sensor| unpack_value(&sensor.value.unwrap()).unwrap())
    };
    let mut member = Visitor::join(&fleet, a);
    let report = member.report();
    let unsigned = setting_x(&report, 6.0).sign(&member.key);
    let for_another = wire::Command { node: vec![7; 32], ..setting_x(&report, 6.0) }.sign(&operator);
    for command in [unsigned, for_another] {
        assert!(matches!(member.relay(question::Kind::Command(command)), answer::Kind::Refused(_)));
    }
    assert_eq!(x(&mut member), None);

    let [first, held_back] = [1.0, 3.0].map(|value| setting_x(&report, value).sign(&operator));
    assert!(matches!(member.relay(question::Kind::Command(first.clone())), answer::Kind::Accepted(_)));
    let second = setting_x(&member.report(), 2.0).sign(&operator);
    member.relay(question::Kind::Command(second));
    for _ in ["before a restart", "after it"] {
        member.relay(question::Kind::Command(first.clone()));
        member.relay(question::Kind::Command(held_back.clone()));
        assert_eq!(x(&mut member), Some(2.0.into()));
        a.restart();
        member = Visitor::join(&fleet, a);
    }
}

#[test]
fn a_malformed_oversized_or_misplaced_frame_costs_its_sender_the_link() {
    let fleet = Fleet::init();
    let [a] = &fleet.chain(["a"]);
    let request = frame::Kind::Request(wire::Request::default()).into_bytes();
    // Unknown groups are the one thing in these schemas that can nest.
    let nested = [0xFB, 0x01].repeat(100_000);
    for frame in [vec![0xFF; 40], vec![0; FRAME_BYTES + 1], nested, request.clone()] {
        let mut member = Visitor::join(&fleet, a);
        member.say_bytes(&frame);
        assert_eq!(member.thrown_out(), Some(CloseCode::Malformed));
    }
    for frame in [vec![0; HELLO_BYTES + 1], request, frame::Kind::Pull("program/p".to_owned()).into_bytes()] {
        let mut stranger = Visitor::connect(a);
        stranger.say_bytes(&frame);
        assert_eq!(stranger.thrown_out(), Some(CloseCode::Malformed));
    }
    fleet.wait_for_nodes(a, 1);
}

#[test]
fn a_bad_export_costs_only_that_neighbors_entry() {
    let fleet = Fleet::init();
    let [_a, _b, c] = &fleet.chain(["a", "b", "c"]);
    fleet.deploy(c, "hops.fc", GRADIENT).exits(0);
    let mut member = Visitor::join(&fleet, c);
    let handle = member.hear(|frame| match frame {
        frame::Kind::LinkState(state) => state.subscriptions.first().map(|wanted| wanted.handle),
        _ => None,
    });
    let holding =
        |value: Value| pack_tree(&Export { slots: vec![Slot::Value(value)], children: Vec::new() }, 0);
    let mut sequence = 0;
    // Sends `tree` until the node has the `expected` value and has refused more than `refused` entries.
    let mut export = |tree: Vec<u8>, expected: f64, refused: Option<u64>| {
        let look = || {
            sequence += 1;
            let export = wire::Export { handle, sequence, tree: tree.clone(), ..Default::default() };
            member.connection.send_datagram(export.encode_to_vec().into()).unwrap();
            member.report().programs.remove(0)
        };
        let program = wait_for("the node to take or refuse an export", look, |program| {
            program.value.as_deref().map(unpack_value) == Some(Ok(expected.into()))
                && Some(program.rejected) > refused
        });
        assert_eq!(program.error, "");
        Some(program.rejected)
    };
    let mut refused = export(holding(0.5.into()), 1.5, None);
    let too_deep = [[0x8A, 1].repeat(500), vec![0]].concat();
    for tree in [too_deep, vec![0x83, 1], holding("near".into()), holding(Value::tuple([Value::Null]))] {
        refused = export(tree, 2.0, refused);
    }
}

#[test]
fn keys_are_private_and_no_secret_reaches_the_log() {
    let fleet = Fleet::init();
    let setup = fleet.node("a");
    let mut command = setup.command();
    command.env("AGGD_LOG", "trace");
    let mut a = setup.start_as(command);
    let b = fleet.node("b").peers(&[&a]).start();
    fleet.wait_for_nodes(&b, 2);
    fleet.deploy(&a, "hops.fc", GRADIENT).exits(0);
    assert!(a.terminate().success());
    for file in fs::read_dir(a.setup.state()).unwrap() {
        assert_eq!(file.unwrap().metadata().unwrap().permissions().mode() & 0o777, 0o600);
    }
    let key_file = fs::read(a.setup.state().join("node.key")).unwrap();
    let node_secret = &key_file[key_file.len() - 32..];
    let hex: String = node_secret.iter().map(|byte| format!("{byte:02x}")).collect();
    let log = a.log();
    for secret in
        [&fleet.token[fleet.token.len() - 30..], &operator_secret(&fleet), &hex, &format!("{node_secret:?}")]
    {
        assert!(log.contains("linked to b") && !log.contains(secret));
    }
}
