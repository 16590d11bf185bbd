//! Actuators that are held by hand.

use aggd_core::Value;

use crate::world::{World, ms};

#[test]
fn a_hold_ends_by_itself_without_the_operator_or_when_it_is_let_go() {
    let mut world = World::line(2).started();
    world.hold(1, &true.into(), 100);
    world.network.partition(&[1]);
    world.run(ms(99_000));
    assert_eq!(world.hosts[1].held, Some(true.into()));
    world.run(ms(1100));
    assert_eq!(world.hosts[1].held, None);
    world.hold(1, &false.into(), 100);
    world.hold(1, &Value::Null, 0);
    world.restart(1);
    world.run(ms(1000));
    assert_eq!(world.hosts[1].held, None);
}

#[test]
fn a_hold_outlasts_pulled_plugs_and_still_ends() {
    let mut world = World::line(1).started();
    world.hold(0, &true.into(), 300);
    let restarts = (0..100).take_while(|_| {
        world.restart(0);
        world.run(ms(20_000));
        world.hosts[0].held.is_some()
    });
    assert!((14..=60).contains(&restarts.count()));
}
