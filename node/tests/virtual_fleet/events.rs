//! The transport of events, with a program that numbers what it sends and lists what it gets.

use std::sync::Arc;

use aggd_core::{Audience, Export, Input, Outcome, Program, Raised, RoundError, Runner, State, Value};
use aggd_node::{BuiltIn, Notice, limits};
use aggd_proto::wire::{self, frame, parcel};
use aggd_proto::{Message, Signable, pack_value};

use crate::world::{Weather, World, key, ms};

/// Each round sends as many events as the sensor `rate` says, to the node that `to` names or else to all.
struct Chatter;

#[derive(Default)]
struct Log {
    sent: i64,
    received: Vec<Value>,
}

impl Program for Chatter {
    fn start(&self) -> State {
        Box::new(Log::default())
    }

    fn runner(&self) -> Box<dyn Runner> {
        Box::new(Chatter)
    }

    fn uses_events(&self) -> bool {
        true
    }
}

impl Runner for Chatter {
    fn round(
        &mut self,
        input: &Input<'_>,
        state: &mut State,
        _: &mut Export,
        out: &mut Outcome,
    ) -> Result<(), RoundError> {
        let log: &mut Log = state.downcast_mut().unwrap();
        let received = input
            .events
            .iter()
            .map(|event| [Value::Text(event.sender.clone().unwrap()), event.values[0].clone()]);
        log.received.extend(received.map(Value::tuple));
        let audience = match input.sensors.get("to") {
            Some(Value::Text(name)) => Audience::Only(vec![name.clone()]),
            _ => Audience::AllExcept(Vec::new()),
        };
        for _ in 0..input.sensors.get("rate").and_then(Value::as_number).unwrap_or(0.0) as usize {
            log.sent += 1;
            out.raised.push(Raised {
                name: "Tick".into(),
                values: vec![Value::Int(log.sent)],
                audience: audience.clone(),
            });
        }
        out.value = Value::tuple(log.received.clone());
        out.outputs = vec![
            ("sent".into(), Value::Int(log.sent)),
            ("roster".into(), Value::tuple(input.roster.iter().cloned().map(Value::Text))),
        ];
        Ok(())
    }
}

fn chatting(mut world: World) -> World {
    for host in &mut world.hosts {
        host.settings.built_in =
            vec![BuiltIn { name: "chat".to_owned(), version: 1, program: Arc::new(Chatter) }];
    }
    world
}

fn sense(world: &mut World, host: usize, name: &str, value: impl Into<Value>) {
    world.tell(host, Notice::Sensed { name: name.into(), value: Some(value.into()), problem: None });
}

fn output(world: &World, host: usize, index: usize) -> Value {
    world.node(host).stats().programs[0].outputs[index].1.clone()
}

fn sent(world: &World, host: usize) -> i64 {
    output(world, host, 0).as_number().unwrap() as i64
}

/// The numbers that `host` has got from `sender`, in the order that it got them.
fn received(world: &World, host: usize, sender: &str) -> Vec<i64> {
    let log = world.values()[host].clone().unwrap();
    let entries = log.items().unwrap().iter().map(|entry| entry.items().unwrap());
    entries
        .filter(|entry| entry[0] == sender.into())
        .map(|entry| entry[1].as_number().unwrap() as i64)
        .collect()
}

#[test]
fn events_cross_hops_in_order_and_once_through_loss_and_a_change_of_route() {
    for seed in 0..10 {
        let mut world = chatting(World::ring(5));
        world.rng.seed(seed);
        let mut world = world.started();
        world.network.weather = Weather { loss: 0.3, duplication: 0.2, jitter: ms(50), ..Weather::default() };
        sense(&mut world, 0, "rate", 2.0);
        sense(&mut world, 0, "to", "n2");
        world.run(ms(3000));
        world.kill(1);
        world.run(ms(9000));
        world.replay(world.network.overheard.clone());
        sense(&mut world, 0, "rate", 0.0);
        world.run(ms(10_000));
        assert_eq!(received(&world, 2, "n0"), Vec::from_iter(1..=sent(&world, 0)), "seed {seed}");
        assert_eq!((received(&world, 3, "n0"), world.node(0).stats().programs[0].undeliverable), (vec![], 0));
    }
}

#[test]
fn the_first_round_has_the_whole_roster_and_the_roster_follows_the_fleet() {
    let mut world = chatting(World::line(4));
    world.hosts[0].settings.sensors.insert("rate".into(), 1.0.into());
    world.hosts[2].settings.built_in[0].version = 2;
    let mut world = world.started();
    world.run(ms(2000));
    assert_eq!(output(&world, 0, 1).to_string(), r#"["n0", "n1", "n3"]"#);
    assert_eq!((received(&world, 3, "n0")[0], received(&world, 2, "n0")), (1, vec![]));
    world.kill(3);
    world.run(ms(8000));
    assert_eq!(output(&world, 0, 1).to_string(), r#"["n0", "n1"]"#);
}

#[test]
fn every_event_is_either_delivered_or_counted() {
    let mut world = chatting(World::line(3)).started();
    sense(&mut world, 0, "rate", 1.0);
    sense(&mut world, 0, "to", "n2");
    world.run(ms(2250));
    world.network.partition(&[2]);
    world.run(ms(20_000));
    world.network.blocked.clear();
    world.run(ms(8000));
    sense(&mut world, 0, "rate", 0.0);
    world.run(ms(2000));
    let (arrived, lost) = (received(&world, 2, "n0"), world.report(2, 0).unwrap().programs[0].undeliverable);
    assert!(lost > 0 && arrived.is_sorted_by(|a, b| a < b) && arrived.last() == Some(&sent(&world, 0)));
    assert_eq!(arrived.len() as i64 + lost as i64, sent(&world, 0));
}

#[test]
fn a_flood_from_one_sender_keeps_out_no_other() {
    let mut world = chatting(World::line(3)).started();
    sense(&mut world, 0, "rate", 1000.0);
    sense(&mut world, 2, "rate", 1.0);
    world.run(ms(500));
    [0, 2].into_iter().for_each(|host| sense(&mut world, host, "rate", 0.0));
    world.run(ms(2000));
    assert_eq!(received(&world, 1, "n0"), Vec::from_iter(1..=limits::INBOX_EVENTS as i64));
    assert_eq!(received(&world, 1, "n2"), [1]);
    assert_eq!(world.node(1).stats().programs[0].rejected, 1000 - limits::INBOX_EVENTS as u64);
}

#[test]
fn a_relay_cannot_speak_for_another_node() {
    let mut world = chatting(World::line(3)).started();
    let [origin, target] = [0, 2].map(|host| world.report(0, host).unwrap());
    let token = world.hosts[0].settings.token.clone();
    let program = target.programs[0].digest.clone();
    let mut send = |number: i64, certified: usize, signer: usize, to: u64| {
        let values = pack_value(&Value::tuple([Value::Int(number)]));
        let events = vec![wire::Event { program: program.clone(), name: "Tick".to_owned(), values }];
        let first = number as u64;
        let batch =
            wire::EventBatch { from: origin.session, to, oldest: first, first, events }.sign(&key(signer));
        let events =
            wire::SignedEvents { certificate: token.admit(key(certified).public(), "n0").encoded, batch };
        let parcel = wire::Parcel { kind: Some(parcel::Kind::Events(events)) }.encode_to_vec();
        let routed = wire::Routed { from: origin.session, to: vec![target.session], hops_left: 1, parcel };
        world.inject(1, 2, frame::Kind::Routed(routed).into_bytes());
    };
    // With the origin's certificate; with its own key admitted under that name; meant for another node; genuine.
    send(1, 0, 1, target.session);
    send(2, 1, 1, target.session);
    send(3, 0, 0, origin.session);
    send(4, 0, 0, target.session);
    world.run(ms(1000));
    assert_eq!(received(&world, 2, "n0"), [4]);
}
