//! Who is dropped, and when. Periods here are a second.

use std::time::Duration;

use aggd_core::Value;
use aggd_node::Notice;

use crate::world::{Weather, World, deployment, ms};

/// Its value is the fewest neighbors that a host has had since the sensor `armed` came on.
const FEWEST: &str = r#"rep (infinity) { (n) => mux(sense("armed", false), min(n, countHood()), infinity) }"#;

/// Running `source`, long enough for the turns to ask to be given out.
fn running(world: World, source: &str) -> World {
    let mut world = world.started();
    world.publish(0, &deployment(1, source));
    let pause = ms(world.rng.u64(40_000..70_000));
    world.run(pause);
    for host in 0..world.hosts.len() {
        world.tell(host, Notice::Sensed { name: "armed".into(), value: Some(true.into()), problem: None });
    }
    world.run(ms(1000));
    world
}

fn counts(world: &World) -> Vec<usize> {
    (0..world.hosts.len())
        .filter(|&host| world.is_up(host))
        .map(|host| world.node(host).stats().neighbors)
        .collect()
}

fn time_until(world: &mut World, is_done: impl Fn(&mut World) -> bool) -> Duration {
    let start = world.now;
    while !is_done(world) && world.now < start + ms(60_000) {
        world.run(ms(50));
    }
    world.now - start
}

#[test]
fn loss_bursts_and_short_outages_drop_nobody() {
    let lossy = |loss| Weather { loss, ..Weather::default() };
    let bursts = Weather { burst: ms(1000), ..lossy(0.2) };
    for (weather, lasts) in [(lossy(0.5), 300_000), (bursts, 300_000), (lossy(1.0), 2500)] {
        let mut world = running(World::lan(1, 12), FEWEST);
        world.network.weather = weather;
        world.run(ms(lasts));
        world.network.weather = Weather::default();
        world.run(ms(10_000));
        assert_eq!(world.values(), vec![Some(11.0.into()); 12]);
    }
}

#[test]
fn dead_hosts_are_dropped_by_all_within_seven_periods() {
    for (seed, (size, dead)) in (0..).zip([(2, 1), (5, 1), (12, 1), (12, 6), (40, 1), (40, 3)].repeat(3)) {
        let mut world = running(World::lan(seed, size), "1");
        (0..dead).for_each(|host| world.kill(host));
        let took =
            time_until(&mut world, |world| counts(world).iter().all(|&count| count == size - dead - 1));
        assert!(took <= ms(7000), "seed {seed}: {took:?}");
    }
}

#[test]
fn so_is_one_whose_neighbors_do_not_know_each_other() {
    let sparse = |seed| World::lan(seed, 60).with(|_, settings| settings.neighbors.max = Some(8));
    let star =
        |seed| World::new(seed, 12, (1..12).map(|leaf| (0, leaf))).with(|_, it| it.rounds.period = ms(1000));
    for (seed, world) in (0..4).flat_map(|seed| [(seed, sparse(seed)), (seed, star(seed))]) {
        let mut world = running(world, "anyHood(nbr{deviceName()} == \"n0\")");
        world.kill(0);
        let took = time_until(&mut world, |world| !world.values().contains(&Some(true.into())));
        assert!(took <= ms(7000), "seed {seed}: {took:?}");
    }
}

#[test]
fn so_is_one_that_was_sending_all_the_time_or_has_just_stopped() {
    for (seed, pause) in (0..).zip([0, 1000, 2500, 5000, 12_000]) {
        let world = World::lan(seed, 30).with(|_, settings| settings.neighbors.max = Some(8));
        let mut world = running(
            world,
            r#"let _ = nbr{mux(sense("still", false), 0, now())}; anyHood(nbr{deviceName()} == "n0")"#,
        );
        world.tell(0, Notice::Sensed { name: "still".into(), value: Some(true.into()), problem: None });
        world.run(ms(pause));
        world.kill(0);
        let took = time_until(&mut world, |world| !world.values().contains(&Some(true.into())));
        assert!(took <= ms(7000), "seed {seed}: {took:?}");
    }
}

#[test]
fn with_short_periods_that_takes_a_second() {
    let mut world = running(World::lan(1, 6).with(|_, settings| settings.rounds.period = ms(20)), "1");
    world.kill(0);
    assert!(time_until(&mut world, |world| counts(world) == [4; 5]) <= ms(1000));
}

#[test]
fn a_link_that_is_cut_either_way_is_dropped_within_thirty_periods_and_no_other_is() {
    for (seed, cuts) in (0..).zip([&[(0, 1)][..], &[(1, 0)], &[(0, 1), (1, 0)]].repeat(2)) {
        let mut world = running(World::lan(seed, 40), FEWEST);
        world.network.blocked.extend(cuts);
        world.run(ms(30_000));
        let expected = (0..40).map(|host| Some(Value::from(if host < 2 { 38.0 } else { 39.0 })));
        assert_eq!(world.values(), Vec::from_iter(expected), "seed {seed}");
        assert_eq!(world.survey(0).len(), 40);
    }
}

#[test]
fn an_explicit_timeout_counts_from_the_last_sign_of_life() {
    let patient =
        |timeout| World::lan(1, 6).with(|_, settings| settings.neighbors.timeout = Some(ms(timeout)));
    let mut world = running(patient(10_000), FEWEST);
    world.network.partition(&[0, 1]);
    world.run(ms(7000));
    world.network.blocked.clear();
    world.run(ms(20_000));
    assert_eq!(world.values(), vec![Some(5.0.into()); 6]);
    for timeout in [1500, 10_000, 50_000] {
        let mut world = running(patient(timeout), FEWEST);
        world.kill(0);
        let took = time_until(&mut world, |world| world.values()[1] == Some(4.0.into()));
        assert!((ms(timeout * 3 / 4)..=ms(timeout + 1100)).contains(&took), "{took:?}");
    }
}

#[test]
fn a_host_whose_rounds_fail_or_are_stuck_stops_counting_and_says_so() {
    for is_stuck in [false, true] {
        let mut world = running(World::lan(1, 3), r#"sumHood(nbr{sense("x", 1)})"#);
        let sense = |world: &mut World, value| {
            world.tell(0, Notice::Sensed { name: "x".into(), value, problem: None })
        };
        world.hosts[0].is_stuck = is_stuck;
        sense(&mut world, Some("text".into()));
        let took =
            time_until(&mut world, |world| world.values()[1..] == [Some(1.0.into()), Some(1.0.into())]);
        assert!((ms(5000)..=ms(7100)).contains(&took), "{took:?}");
        assert_eq!([0, 1].map(|host| world.report(1, host).unwrap().programs[0].stale), [true, false]);
        if !is_stuck {
            sense(&mut world, None);
            world.run(ms(2100));
            assert_eq!(world.values(), vec![Some(2.0.into()); 3]);
        }
    }
}

#[test]
fn lag_is_the_age_of_the_neighbors_last_round_whether_or_not_it_was_sent() {
    let lags = |export: &str| {
        let mut world = World::lan(1, 2);
        world.start(0);
        world.run(ms(300));
        let mut world = running(world, &format!("let _ = nbr{{{export}}}; minHood(nbrLag())"));
        world.run(ms(100_000));
        Vec::from_iter(
            world.values().into_iter().map(|lag| (lag.unwrap().as_number().unwrap() * 10.0).round()),
        )
    };
    assert_eq!([lags("1"), lags("now()")], [[7.0, 3.0], [7.0, 3.0]]);
}
