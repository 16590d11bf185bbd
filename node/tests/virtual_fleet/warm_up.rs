//! What reaches the actuators after a start or a deploy.

use aggd_core::Value;
use aggd_node::Time;

use crate::world::{World, deployment, ms};

/// Only the host with the least id pumps, once it has heard of all others.
const PUMP: &str = r#"output("pump", share (self()) { (ids) => min(self(), minHood(ids)) } == self())"#;

fn pumping(world: World, source: &str) -> World {
    let mut world = world.started();
    world.publish(0, &deployment(1, source));
    world.run(ms(30_000));
    world
}

/// What a host's actuator was given, in order.
fn given(world: &World, host: usize) -> Vec<Option<Value>> {
    world.hosts[host].outputs.iter().map(|(_, outputs)| Some(outputs.as_ref()?[0].1.clone())).collect()
}

#[test]
fn no_restart_or_deploy_gives_a_false_output() {
    let restless = format!("let _ = nbr{{now()}}; {PUMP}");
    for (source, loss) in [(PUMP, 0.0), (PUMP, 0.3), (&restless, 0.0)] {
        for world in
            [World::lan(1, 4), World::line(6), World::lan(1, 20).with(|_, it| it.neighbors.max = Some(4))]
        {
            let mut world = pumping(world, source);
            world.network.weather.loss = loss;
            let hosts = 0..world.hosts.len();
            let leader =
                hosts.clone().min_by_key(|&host| world.hosts[host].settings.key.public().device_id());
            let is_right = |world: &World, host| {
                given(world, host).iter().all(|it| *it == Some((Some(host) == leader).into()))
            };
            assert!(hosts.clone().all(|host| is_right(&world, host) && given(&world, host).len() == 1));
            world.publish(0, &deployment(2, source));
            world.run(ms(20_000));
            assert!(hosts.clone().all(|host| is_right(&world, host)), "loss {loss}");
            for host in hosts.take(4) {
                world.hosts[host].outputs.clear();
                world.restart(host);
                world.run(ms(20_000));
                assert!(is_right(&world, host) && given(&world, host).len() == 1, "n{host}, loss {loss}");
            }
        }
    }
}

#[test]
fn a_lone_host_waits_briefly_and_goes_on() {
    for (size, period, longest) in [(1, 1000, 2100), (3, 1000, 5100), (3, 3_600_000, 6100)] {
        let mut world =
            pumping(World::lan(1, size).with(|_, settings| settings.rounds.period = ms(period)), PUMP);
        (0..size).for_each(|host| world.kill(host));
        world.hosts[0].outputs.clear();
        world.start(0);
        world.run(ms(longest));
        assert_eq!(given(&world, 0), [Some(true.into())], "{size} hosts, {period} ms");
    }
}

#[test]
fn across_a_deploy_the_actuator_holds_for_fifteen_periods_at_most() {
    let after_deploy = |source: &str, is_stuck: bool| -> Vec<(Time, bool)> {
        let mut world = pumping(World::lan(1, 2), r#"output("fan", 1)"#);
        world.hosts[0].outputs.clear();
        world.hosts[0].is_stuck = is_stuck;
        let deployed_at = world.now;
        world.publish(0, &deployment(2, source));
        world.run(ms(30_000));
        world.hosts[0].outputs.iter().map(|(at, values)| (*at - deployed_at, values.is_some())).collect()
    };
    assert!(matches!(after_deploy(r#"output("fan", 2)"#, false)[..], [(at, true)] if at < ms(4000)));
    assert!(matches!(after_deploy(r#"output("fan", 2)"#, true)[..], [(at, false)] if at == ms(15_000)));
    assert!(
        matches!(after_deploy(r#"output("fan", sense("source", 1))"#, false)[..], [(at, false)] if at < ms(100))
    );
}
