//! Programs with records, on daemons.

use serde_json::json;

use crate::support::Fleet;

const AIR: &str = r#"const usual = {heat: 20, open: false};
let air = sense("air", usual);
{near: maxHood(nbr{air}).heat, own: air}"#;

#[test]
fn an_object_goes_from_a_sensor_to_the_neighbors_and_into_results() {
    let fleet = Fleet::init();
    let [a, _b] = &fleet.chain(["a", "b"]);
    fleet.deploy(a, "air.fc", AIR).exits(0);
    fleet.ask(a, &["set", "b", r#"air={"open": true, "rssi": -60, "heat": 31}"#]).exits(0);
    let field = json!({
        "a": { "near": 31, "own": { "heat": 20, "open": false } },
        "b": { "near": 20, "own": { "heat": 31, "open": true } },
    });
    fleet.wait_for_field(a, "air", &field);
}

#[test]
fn a_node_that_is_off_is_warned_of_only_if_the_first_release_cannot_run_the_program() {
    let fleet = Fleet::init();
    let [a, mut b] = fleet.chain(["a", "b"]);
    b.terminate();
    fleet.deploy(&a, "air.fc", AIR).exits(3).says("b: did not answer; on the first release");
    let inside = fleet.deploy(&a, "inside.fc", "{heat: 20, open: false}.heat").exits(3);
    assert!(!inside.stderr.contains("first release"), "{}", inside.stderr);
    fleet.wait_for_field(&a, "inside", &json!({ "a": 20 }));
}
