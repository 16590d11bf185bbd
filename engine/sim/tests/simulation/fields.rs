use super::*;

const READING: &str = r#"sense("heat", -1)"#;

#[test]
fn a_field_follows_place_and_time() {
    let toml = "grid = [2, 2]\nperiod = 5\nrounds = 2\nfields.heat = \"100 * x + 1000 * y + z + t\"\n\
        change = [{ at = 2, node = 0, position = [7, 0, 0.5] }]";
    assert_eq!(by_step(READING, toml), ["[5, 105, 1005, 1105]", "[710.5, 110, 1010, 1110]"]);
}

#[test]
fn a_field_reads_the_sensors_of_the_device_and_draws_seeded_noise() {
    let toml = "line = 2\nrounds = 2\nnode = [{ id = 1, sensors = { bias = 10 } }]\n\
        fields.heat = 'sense(\"bias\", 0) + floor(random()) + self()'";
    assert_eq!(shown(&finish(READING, toml)), "[0, 11]");
    let noise = |seed| by_step(READING, &format!("seed = {seed}\nrounds = 2\nfields.heat = 'random()'"));
    assert!(noise(1) == noise(1) && noise(1) != noise(2) && noise(1)[0] != noise(1)[1]);
}

#[test]
fn a_field_that_fails_is_an_error_at_its_line() {
    let error = start(READING, "line = 2\n[fields]\nheat = 'clamp(1, t, 2)'").run().unwrap_err().to_string();
    assert!(error.contains("in round 3 of device 0") && error.contains("test.toml:3:8"), "{error}");
}
