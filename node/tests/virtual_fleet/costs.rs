//! What a fleet sends and writes, counted exactly.

use aggd_core::Value;
use aggd_node::Notice;
use aggd_proto::wire;

use crate::world::{World, deployment, gradient, gradient_field, ms};

fn reactive(mut world: World) -> World {
    for host in &mut world.hosts {
        (host.settings.rounds.period, host.settings.rounds.reactive) = (ms(1000), true);
    }
    world.started()
}

#[test]
fn a_settled_fleet_writes_nothing_and_sends_only_probes() {
    let mut world = World::ring(5).started();
    world.publish(0, &deployment(1, &gradient(1, 0)));
    assert!(world.set(0, 2, "x", 1.0));
    world.run(ms(5000));
    let writes = |world: &World| world.hosts.iter().map(|host| host.writes).sum::<usize>();
    let before = (writes(&world), world.network.frame_bytes, world.network.exports);
    world.run(ms(60_000));
    assert_eq!((writes(&world), world.network.frame_bytes, world.network.exports), before);
    world.restart(2);
    world.settle(0, 1, &[0]);
    world.run(ms(10_000));
    assert_eq!(writes(&world), before.0, "nor does a restart write");
}

#[test]
fn what_a_settled_host_sends_does_not_grow_with_the_fleet() {
    for size in [10, 30, 90] {
        let mut world = World::lan(1, size).with(|_, settings| settings.neighbors.max = Some(8)).started();
        world.publish(0, &deployment(1, &gradient(1, 0)));
        world.run(ms(30_000));
        let (dials, frame_bytes) = (world.network.dials.len(), world.network.frame_bytes);
        (world.network.exports, world.network.datagrams) = (0, 0);
        world.run(ms(60_000));
        assert_eq!((world.network.exports, world.network.dials.len()), (0, dials), "{size} hosts");
        assert!(world.network.frame_bytes - frame_bytes < 200 * 60 * size, "{size} hosts");
        // A question and an answer each second.
        assert!(world.network.datagrams <= size * 60 * 21 / 10, "{size} hosts: {}", world.network.datagrams);
        let links: Vec<usize> = (0..size).map(|host| world.node(host).stats().links).collect();
        assert!(
            links.iter().sum::<usize>() <= size * (8 + 5) && links.iter().all(|&links| links <= 18),
            "{links:?}"
        );
    }
}

#[test]
fn a_network_that_has_become_slow_is_not_flooded_with_suspicions() {
    let mut world = World::lan(1, 30).started();
    world.run(ms(30_000));
    (world.network.weather.jitter, world.network.weather.burst) = (ms(1500), ms(1500));
    world.network.frame_bytes = 0;
    world.run(ms(120_000));
    assert!(world.network.frame_bytes < 30 * 120 * 2000, "{}", world.network.frame_bytes);
    assert!((0..30).all(|host| world.node(host).stats().neighbors == 29));
}

#[test]
fn the_exports_of_all_programs_go_together() {
    let mut world = World::lan(1, 3).started();
    for name in ["a", "b", "c", "d", "e"] {
        let subject = aggd_proto::program_subject(name);
        world
            .publish(0, &wire::Record { subject, ..deployment(1, "maxHood(nbr{rep (0) { (n) => n + 1 }})") });
        world.run(ms(330));
    }
    world.run(ms(5000));
    (world.network.exports, world.network.datagrams) = (0, 0);
    world.run(ms(10_000));
    assert_eq!((world.network.exports, world.network.datagrams), (3 * 2 * 10, 0));
}

#[test]
fn the_last_change_of_any_size_arrives_through_loss_and_is_not_sent_again() {
    for padding in [0, 50_000] {
        let mut world = World::line(4).started();
        world.network.weather.loss = 0.5;
        world.publish(0, &deployment(1, &gradient(1, padding)));
        world.settle(0, 1, &[0]);
        world.tell(3, Notice::Sensed { name: "source".into(), value: Some(true.into()), problem: None });
        world.run(ms(5000));
        world.network.exports = 0;
        world.run(ms(30_000));
        assert_eq!((world.values(), world.network.exports), (gradient_field(&world, 1, &[0, 3]), 0));
    }
}

#[test]
fn exports_go_only_to_those_who_want_them() {
    let mut world = World::line(2);
    world.hosts[0].settings.neighbors.allow = Some(Vec::new());
    let mut world = world.started();
    world.publish(0, &deployment(1, "length(listHood(nbr{rep (0) { (n) => n + 1 }}))"));
    world.run(ms(1000));
    world.network.exports = 0;
    world.run(ms(5000));
    assert_eq!((world.network.exports, world.values()), (10, vec![Some(0.0.into()), Some(1.0.into())]));
}

#[test]
fn exchange_sends_each_neighbor_its_own_value() {
    let mut world = World::line(3).started();
    world.publish(0, &deployment(1, "exchange (0) { (n) => [allHood(n == self()), nbr{self()}] }"));
    world.run(ms(3000));
    assert_eq!(world.values(), vec![Some(Value::Bool(true)); 3]);
}

#[test]
fn a_reactive_change_crosses_ten_hops_at_once_and_then_nothing_is_sent() {
    let mut world = reactive(World::line(11));
    world.publish(0, &deployment(1, &gradient(1, 0)));
    world.settle(0, 1, &[0]);
    world.run(ms(1500));
    world.tell(10, Notice::Sensed { name: "source".into(), value: Some(true.into()), problem: None });
    world.tell(0, Notice::Sensed { name: "source".into(), value: None, problem: None });
    world.run(ms(100));
    assert_eq!(world.values(), gradient_field(&world, 1, &[10]));
    world.run(ms(1000));
    world.network.exports = 0;
    world.run(ms(10_000));
    assert_eq!(world.network.exports, 0);
}

#[test]
fn a_reactive_program_that_never_settles_is_held_to_min_period() {
    let mut world = reactive(World::line(3));
    world.publish(0, &deployment(1, "share (0) { (n) => maxHoodPlusSelf(n) + 1 }"));
    world.run(ms(2000));
    let rounds = world.node(1).stats().programs[0].rounds;
    assert!((190..=203).contains(&rounds), "{rounds}");
}

#[test]
fn on_a_flat_network_a_bundle_crosses_once_for_each_node_and_a_join_costs_little() {
    const SIZE: usize = 40;
    let mut world = World::lan(1, SIZE);
    (0..SIZE - 1).for_each(|host| world.start(host));
    world.run(ms(10_000));
    world.network.frame_bytes = 0;
    world.start(SIZE - 1);
    world.run(ms(1000));
    assert!(world.network.frame_bytes < SIZE * 6000, "{}", world.network.frame_bytes);
    let source = format!("1 // {}", "x".repeat(100_000));
    world.network.frame_bytes = 0;
    world.publish(7, &deployment(1, &source));
    world.run(ms(200));
    assert_eq!(world.values(), vec![Some(1.0.into()); SIZE]);
    assert!(world.network.frame_bytes < (SIZE + 2) * source.len(), "{}", world.network.frame_bytes);
}

#[test]
fn a_hundred_nodes_in_a_grid_take_a_deployment_and_answer_a_query_in_a_few_round_trips_a_hop() {
    let across = (0..100).filter(|host| host % 10 > 0).map(|host| (host - 1, host));
    let mut world = World::new(1, 100, across.chain((10..100).map(|host| (host - 10, host)))).started();
    world.run(ms(5000));
    world.publish(0, &deployment(1, "1"));
    world.run(ms(70));
    assert_eq!(world.values(), vec![Some(1.0.into()); 100]);
    let asked = world.now;
    assert_eq!(world.survey(99).len(), 100);
    assert!(world.now - asked <= ms(3 * 18), "{:?}", world.now - asked);
}
