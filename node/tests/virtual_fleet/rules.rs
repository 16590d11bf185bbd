//! Standing rules for sensors and settings.

use aggd_core::Value;
use aggd_proto::wire::permit::Role;

use crate::world::{World, deployment, ms, numbers, rule};

/// The first two are on floor 0, and the others on floor 1.
fn building() -> World {
    let mut world = World::line(4)
        .with(|host, settings| {
            settings
                .sensors
                .extend([("floor".into(), ((host / 2) as f64).into()), ("limit".into(), 1.0.into())]);
        })
        .started();
    world.publish(0, &deployment(1, r#"sense("limit", 0)"#));
    world
}

#[test]
fn a_set_beats_a_later_rule_which_beats_an_earlier_which_beats_the_file() {
    let (mut world, upstairs) = (building(), [("floor", Value::from(1.0))]);
    world.publish(0, &rule(2, &upstairs, "limit", 2.0));
    world.reach(&numbers([1, 1, 2, 2]));
    assert!(world.set(0, 3, "limit", 9.0));
    world.publish(0, &rule(4, &[], "limit", 3.0));
    world.reach(&numbers([3, 3, 3, 9]));
    world.publish(0, &rule(6, &[], "limit", Value::Null));
    assert!(world.set(0, 3, "limit", Value::Null) && world.set(0, 0, "floor", 1.0));
    world.reach(&numbers([2, 1, 2, 2]));
}

#[test]
fn a_rule_reaches_a_host_that_was_off_cut_off_or_replaced_and_outlasts_a_power_cut() {
    let mut world = building();
    world.kill(1);
    world.publish(0, &rule(2, &[], "limit", 5.0));
    world.hosts[3].disk.clear();
    world.restart(3);
    world.run(ms(10_000));
    assert_eq!(world.values()[2], Some(1.0.into()));
    world.start(1);
    world.reach(&numbers([5; 4]));
    (0..4).for_each(|host| world.kill(host));
    world.start(3);
    world.reach(&[None, None, None, Some(5.0.into())]);
}

#[test]
fn two_operators_on_two_sides_of_a_partition_end_with_one_value() {
    for versions in [[2, 4], [4, 2], [2, 2]] {
        let mut world = building();
        world.reach(&numbers([1; 4]));
        world.network.partition(&[0, 1]);
        world.publish(0, &rule(versions[0], &[], "limit", 10.0));
        assert!(world.publish_as(&world.granted(Role::Operator), 3, rule(versions[1], &[], "limit", 20.0)));
        world.reach(&numbers([10, 10, 20, 20]));
        world.network.blocked.clear();
        assert!(
            world.run_until(ms(120_000), |world| world.values().windows(2).all(|pair| pair[0] == pair[1]))
        );
        if versions[0] != versions[1] {
            world.reach(&numbers([if versions[0] > versions[1] { 10 } else { 20 }; 4]));
        }
    }
}

#[test]
fn no_setting_cuts_a_node_off_from_the_operator() {
    let mut world = World::lan(1, 12).started();
    world.publish(0, &deployment(1, "sumHood(nbr{1})"));
    for (version, (key, value)) in
        (1..).zip([("neighbors.allow", Value::tuple([])), ("neighbors.radius", 0.0.into())])
    {
        world.publish(0, &rule(4 * version, &[], key, value));
        world.reach(&numbers([0; 12]));
        world.restart(5);
        world.run(ms(120_000));
        assert_eq!(world.survey(0).len(), 12, "{key}");
        world.publish(0, &rule(4 * version + 2, &[], key, Value::Null));
        world.reach(&numbers([11; 12]));
    }
}

#[test]
fn a_new_period_counts_without_a_restart_and_drops_nobody() {
    let mut world = building();
    world.publish(
        0,
        &deployment(
            2,
            "let n = sumHood(nbr{1}); rep (0) { (most) => mux(n < most, infinity, max(most, n)) }",
        ),
    );
    world.reach(&numbers([1, 2, 2, 1]));
    for (version, period, expected) in [(2, "10s", 5..=7), (4, "100ms", 590..=610)] {
        world.publish(0, &rule(version, &[], "rounds.period", period));
        world.run(ms(2000));
        let before = world.node(3).stats().programs[0].rounds;
        world.run(ms(60_000));
        let rounds = world.node(3).stats().programs[0].rounds - before;
        assert!(expected.contains(&rounds), "{rounds} rounds at {period}");
        assert_eq!(world.values(), numbers([1, 2, 2, 1]));
    }
}
