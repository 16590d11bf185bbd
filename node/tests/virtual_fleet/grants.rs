//! Keys besides the first.

use aggd_proto::wire::{self, permit::Role};

use crate::world::{World, deployment, ms, numbers, rule};

#[test]
fn a_viewer_changes_nothing_and_an_operator_cannot_revoke() {
    let mut world = World::line(2).started();
    let (viewer, operator) = (world.granted(Role::Viewer), world.granted(Role::Operator));
    assert!(!world.publish_as(&viewer, 0, deployment(1, "1")));
    assert!(!world.publish_as(&viewer, 0, rule(2, &[], "x", 1.0)));
    assert!(!world.publish_as(&operator, 0, wire::Record::revoking(world.hosts[1].settings.key.public())));
    assert!(world.publish_as(&operator, 0, deployment(1, "2")));
    world.reach(&numbers([2, 2]));
}

#[test]
fn what_a_revoked_operator_signs_behind_a_partition_is_void_once_that_heals() {
    let mut world = World::line(4).started();
    let operator = world.granted(Role::Operator);
    world.publish(0, &deployment(1, r#"sense("x", 1)"#));
    world.reach(&numbers([1; 4]));
    world.network.partition(&[0, 1]);
    world.publish(0, &wire::Record::revoking(operator.key().public()));
    assert!(!world.publish_as(&operator, 0, deployment(2, "5")));
    assert!(world.publish_as(&operator, 3, deployment(1 << 52, r#"100 + sense("x", 1)"#)));
    assert!(world.publish_as(&operator, 3, rule(2, &[], "x", 7.0)));
    world.reach(&numbers([1, 1, 107, 107]));
    world.network.blocked.clear();
    world.run(ms(60_000));
    world.reach(&numbers([1; 4]));
    (0..4).for_each(|host| world.restart(host));
    world.reach(&numbers([1; 4]));
    world.publish(0, &deployment(2, "2"));
    world.reach(&numbers([2; 4]));
}
