//! State that outlives deploys and restarts.

use aggd_core::Value;

use crate::world::{World, deployment, ms, numbers, staging};

const COUNT: &str = r#"keep("n", 0, (n) => n + sense("step", 1))"#;

fn counting() -> World {
    let mut world = World::line(1).started();
    world.publish(0, &deployment(1, COUNT));
    world.run(ms(1000));
    world
}

fn count(world: &World) -> f64 {
    world.values()[0].as_ref().and_then(Value::as_number).unwrap()
}

#[test]
fn it_is_written_once_a_minute_and_not_at_all_while_it_stays() {
    let mut world = counting();
    let before = world.hosts[0].writes;
    world.run(ms(600_000));
    assert_eq!(world.hosts[0].writes - before, 10);
    assert!(world.set(0, 0, "step", 0.0));
    world.run(ms(61_000));
    let before = world.hosts[0].writes;
    world.run(ms(600_000));
    world.stop(0);
    assert_eq!(world.hosts[0].writes, before);
}

#[test]
fn a_deploy_and_a_clean_stop_lose_nothing_and_a_pulled_plug_a_minute_at_most() {
    let mut world = counting();
    world.run(ms(100_000));
    let before = count(&world);
    world.publish(0, &deployment(2, &format!("let unused = 1; {COUNT}")));
    world.run(ms(100));
    world.stop(0);
    world.start(0);
    world.run(ms(1000));
    assert!((before + 2.0..before + 6.0).contains(&count(&world)), "{before}, then {}", count(&world));
    world.run(ms(110_000));
    let before = count(&world);
    world.restart(0);
    world.run(ms(1000));
    assert!((before - 120.0..before).contains(&count(&world)));
}

#[test]
fn a_value_of_another_type_gives_the_initial_one_with_a_warning() {
    let mut world = counting();
    world.publish(0, &deployment(2, r#"keep("n", "new", (text) => text)"#));
    world.reach(&[Some("new".into())]);
    assert!(world.survey(0)[0].programs[0].warnings[0].contains('n'));
}

#[test]
fn a_staged_version_works_on_a_copy() {
    let mut world = World::line(1).started();
    world.publish(0, &deployment(1, r#"keep("n", 7, (n) => n)"#));
    world.reach(&numbers([7]));
    world.publish(0, &staging(1, 2, Some(r#"keep("n", 0, (n) => max(n * 100 % 1000, n))"#)));
    world.run(ms(70_000));
    let staged = world.survey(0)[0].staged[0].value.clone().unwrap();
    assert_eq!(aggd_proto::unpack_value(&staged), Ok(700.0.into()));
    world.stop(0);
    world.start(0);
    world.run(ms(5000));
    assert_eq!(world.values(), numbers([7]));
}
