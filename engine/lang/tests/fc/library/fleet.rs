use aggd_core::Value;

use super::random_faults::{after_random_faults, is_source, x};
use super::world::{World, in_every_world};
use crate::support::{after, evaluate, line};

/// Sources have no reading.
const READING: &str = "mux(source, 0 / 0, x)";

/// What `fleetStats` should give for `devices`.
fn stats(world: &World, devices: &[usize]) -> Value {
    let readings =
        Vec::from_iter(devices.iter().filter(|&&id| !is_source(world, id)).map(|&id| x(world, id)));
    let (count, sum) = (readings.len() as f64, readings.iter().fold(0.0, |sum, reading| sum + reading));
    let extreme = |pick: fn(f64, f64) -> f64| readings.iter().copied().fold(f64::NAN, pick);
    let parts = [
        ("count", count),
        ("greatest", extreme(f64::max)),
        ("least", extreme(f64::min)),
        ("mean", sum / count),
        ("missing", devices.len() as f64 - count),
        ("sum", sum),
    ];
    Value::record(parts.map(|(name, number)| (name.into(), number.into())))
}

#[test]
fn single_figures_leave_out_missing_readings_before_and_after_the_leader_dies() {
    let source = "import fleet\nlet reading = mux(self() % 3 == 1, 0 / 0, sense(\"x\", 0));
        [fleetCount(reading > 4), fleetSum(reading), fleetMean(reading), fleetMin(reading), fleetMax(reading)]";
    in_every_world(source, |world| {
        let values = world.deal();
        for _ in 0..2 {
            world.settle(7).run(4);
            world.expect_text(|id| {
                let have_one = world.component(id).into_iter().filter(|id| id % 3 != 1);
                let readings = Vec::from_iter(have_one.map(|id| values[id]));
                let sum = readings.iter().fold(0.0, |sum, reading| sum + reading);
                let figures = [
                    readings.iter().filter(|&&reading| reading > 4.0).count() as f64,
                    sum,
                    sum / readings.len() as f64,
                    readings.iter().copied().fold(f64::NAN, f64::min),
                    readings.iter().copied().fold(f64::NAN, f64::max),
                ];
                Value::tuple(figures.map(Value::Number)).to_string()
            });
            world.network.set_up(0, false);
        }
    });
}

#[test]
fn stats_count_the_devices_without_a_reading() {
    after_random_faults("fleet", &format!("fleetStats({READING})"), |world| {
        world.expect_text(|id| stats(world, &world.component(id)).to_string());
    });
}

#[test]
fn groups_are_told_apart_by_key_wherever_their_members_are() {
    let expression = format!("[groupStats(self() % 3, {READING}), statsByKey(self() % 3, {READING})]");
    after_random_faults("fleet", &expression, |world| {
        world.expect_text(|id| {
            let group = |key| Vec::from_iter(world.component(id).into_iter().filter(|id| id % 3 == key));
            let keys = (0..3).filter(|&key| !group(key).is_empty());
            let rows = keys.map(|key| Value::tuple([(key as f64).into(), stats(world, &group(key))]));
            Value::tuple([stats(world, &group(id % 3)), Value::tuple(rows)]).to_string()
        });
    });
}

#[test]
fn a_device_that_moves_to_a_new_room_gives_its_own_figures_at_once() {
    let mut network = line("import fleet\ngroupStats(sense(\"room\", \"hall\"), self()).sum", 4);
    assert_eq!(after(&mut network, 20), "[6, 6, 6, 6]");
    assert_eq!(after(network.set(3, "room", "attic"), 1), "[6, 6, 6, 3]");
    assert_eq!(after(&mut network, 6), "[3, 3, 3, 3]");
}

#[test]
fn the_commonest_choice_wins_and_the_least_of_equals() {
    after_random_faults("fleet", "let {winner, votes, voters} = vote(x); [winner, votes, voters]", |world| {
        world.expect_text(|id| {
            let voters = world.component(id);
            let votes = |choice: u8| voters.iter().filter(|&&id| x(world, id) == f64::from(choice)).count();
            let winner = (0..12).rev().max_by_key(|&choice| votes(choice)).expect("a choice");
            format!("[{winner}, {}, {}]", votes(winner), voters.len())
        });
    });
    assert_eq!(evaluate("import fleet\nvote(\"tea\").winner"), "\"tea\"");
}
