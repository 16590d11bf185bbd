//! A version on trial beside the live one.

use aggd_core::Value;
use aggd_proto::unpack_value;
use aggd_proto::wire::permit::Role;

use crate::world::{World, deployment, ms, numbers, promotion, staging};

const LIVE: &str = r#"output("fan", 1)"#;
/// The fan counts the neighbors, and the result the rounds.
const NEXT: &str = r#"let _ = output("fan", 10 + sumHood(nbr{1})); rep (0) { (n) => n + 1 }"#;

fn on_trial() -> World {
    let mut world = World::line(3).started();
    world.publish(0, &deployment(1, LIVE));
    world.publish(0, &staging(1, 2, Some(NEXT)));
    world.run(ms(30_000));
    world
}

fn staged_fans(world: &mut World) -> Vec<Value> {
    let staged = world.survey(0).into_iter().flat_map(|report| report.staged);
    let mut fans = Vec::from_iter(staged.map(|it| unpack_value(&it.outputs[0].value).unwrap()));
    fans.sort();
    fans
}

fn given(world: &World, host: usize) -> Vec<Option<Value>> {
    world.hosts[host].outputs.iter().map(|(_, outputs)| Some(outputs.as_ref()?[0].1.clone())).collect()
}

#[test]
fn it_aligns_with_itself_drives_nothing_and_is_promoted_warm() {
    let mut world = on_trial();
    assert_eq!(staged_fans(&mut world), [11.0, 11.0, 12.0].map(Value::from));
    assert_eq!(given(&world, 1), [Some(1.0.into())]);
    let digest = world.survey(0)[0].staged[0].digest.clone();
    world.publish(0, &promotion(digest, 2, NEXT));
    world.run(ms(10_000));
    assert!(world.values().iter().all(|rounds| rounds.as_ref().and_then(Value::as_number) > Some(70.0)));
    assert_eq!(given(&world, 1), [Some(1.0.into()), Some(12.0.into())]);
    assert_eq!(staged_fans(&mut world), []);
}

#[test]
fn it_outlasts_restarts_and_an_abort_reaches_a_host_that_was_cut_off() {
    let mut world = on_trial();
    (0..3).for_each(|host| world.restart(host));
    world.run(ms(10_000));
    assert_eq!(staged_fans(&mut world).len(), 3);
    world.network.partition(&[2]);
    world.publish(0, &staging(2, 2, None));
    world.run(ms(20_000));
    world.network.blocked.clear();
    world.run(ms(90_000));
    assert_eq!((world.survey(0).len(), staged_fans(&mut world)), (3, vec![]));
    assert!((0..3).all(|host| given(&world, host) == [Some(1.0.into())]));
}

#[test]
fn a_deploy_across_a_partition_ends_the_trial_and_a_failing_trial_harms_nothing() {
    let mut world = on_trial();
    world.publish(0, &staging(2, 2, Some(r#"sense("source", 0) + 1"#)));
    world.run(ms(5000));
    assert!(
        world
            .survey(0)
            .iter()
            .all(|report| report.staged[0].failures > 0 && report.programs[0].failures == 0)
    );
    world.network.partition(&[2]);
    world.publish(2, &deployment(2, r#"output("fan", 3)"#));
    world.network.blocked.clear();
    world.reach(&numbers([3; 3]));
    assert_eq!(staged_fans(&mut world), []);
}

#[test]
fn two_operators_who_stage_at_once_leave_one_trial_and_a_promotion_across_a_partition_ends_it() {
    let mut world = on_trial();
    let other = world.granted(Role::Operator);
    world.network.partition(&[2]);
    world.publish(0, &staging(2, 2, Some(r#"output("fan", 5)"#)));
    assert!(world.publish_as(&other, 2, staging(2, 2, Some(r#"output("fan", 6)"#))));
    world.run(ms(20_000));
    let digest = world.survey(2)[0].staged[0].digest.clone();
    world.network.blocked.clear();
    world.run(ms(90_000));
    let fans = staged_fans(&mut world);
    assert!([5.0, 6.0].iter().any(|&fan| fans == vec![Value::from(fan); 3]), "{fans:?}");

    world.network.partition(&[2]);
    world.publish(0, &staging(3, 2, Some(r#"output("fan", 7)"#)));
    assert!(world.publish_as(&other, 2, promotion(digest, 2, r#"output("fan", 6)"#)));
    world.run(ms(20_000));
    world.network.blocked.clear();
    world.reach(&numbers([6; 3]));
    world.run(ms(10_000));
    assert_eq!(staged_fans(&mut world), []);
    assert!((0..3).all(|host| given(&world, host) == [Some(1.0.into()), Some(6.0.into())]));
}
