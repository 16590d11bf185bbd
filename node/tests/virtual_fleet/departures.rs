//! Hosts that are gone: what they cost, and how they are found again.

use aggd_node::Notice;

use crate::world::{World, ms};

/// Host 0 has heard of `count` hosts that never answer, and has had time to give up on them.
fn haunted(world: World, count: usize) -> World {
    let mut world = world.started();
    for number in 0..count {
        let address = format!("gone{number}:4747");
        world.tell(0, Notice::Discovered { address, session: Some(number as u64), network: String::new() });
    }
    world.run(ms(300_000));
    world
}

fn unlinked_addresses(world: &mut World) -> Vec<String> {
    world.report(0, 0).unwrap().unlinked.into_iter().map(|host| host.address).collect()
}

#[test]
fn hosts_that_are_gone_are_dialed_one_at_a_time_and_forgotten_after_an_hour() {
    let mut world = haunted(World::line(1), 20);
    world.network.dials.clear();
    world.run(ms(130_000));
    let dials = &world.network.dials;
    assert!(dials.is_sorted_by(|earlier, later| earlier.0 + ms(3000) <= later.0), "{dials:?}");
    assert!((0..20).all(|number| dials.iter().any(|dial| dial.1 == format!("gone{number}:4747"))));
    assert_eq!(unlinked_addresses(&mut world).len(), 20);
    world.run(ms(3_300_000));
    assert!(unlinked_addresses(&mut world).is_empty());
}

#[test]
fn a_host_that_was_lost_last_is_tried_before_those_long_gone() {
    let mut world = haunted(World::line(2), 20);
    world.run(ms(600_000));
    world.kill(1);
    world.run(ms(10_000));
    world.network.dials.clear();
    world.run(ms(20_000));
    assert!(world.network.dials.iter().any(|dial| dial.1 == world.hosts[1].address));
}

#[test]
fn the_old_address_of_a_host_that_has_moved_is_forgotten() {
    let mut world = World::line(2).started();
    world.hosts[1].address = "elsewhere:4747".to_owned();
    world.restart(1);
    world.run(ms(20_000));
    assert!(unlinked_addresses(&mut world).is_empty());
}

#[test]
fn a_linked_host_keeps_its_address_when_a_late_dial_fails() {
    let mut world = World::line(2).started();
    let address = world.hosts[1].address.clone();
    world.tell(0, Notice::DialFailed { address: address.clone(), reason: "no answer".into() });
    world.run(ms(30_000));
    world.kill(1);
    world.run(ms(15_000));
    assert_eq!(unlinked_addresses(&mut world), [address]);
}
