use std::path::Path;

use crate::bench::parse;

fn error(config: &str) -> String {
    parse(config, Path::new("/nowhere")).expect_err(config).to_string()
}

#[test]
fn constants_and_defaults_are_the_initial_values() {
    let config = r#"[sensors]
        Source = true
        at = [1, 2]
        room = { value = { floor = 2 } }
        t = { file = "t", default = 20 }
        u = { file = "u" }"#;
    let initial = parse(config, Path::new("")).unwrap().initial;
    let shown: Vec<_> = initial.iter().map(|(name, value)| format!("{name} = {value}")).collect();
    assert_eq!(shown, ["Source = true", "at = [1, 2]", "room = {floor: 2}", "t = 20"]);
}

#[test]
fn a_mistake_is_named_with_its_key() {
    for (config, start) in [
        ("sensors.t = { file = 't', scael = 2 }", "sensors.t.scael: unknown key; did you mean `scale`?"),
        ("sensors.t = { fiel = 't' }", "sensors.t.fiel: unknown key; did you mean `file`?"),
        (
            "sensors.t = { scale = 2 }",
            "sensors.t: needs exactly one of these keys: file, command, mqtt, gpio, clock, value",
        ),
        ("sensors.t = { file = 't', command = 'c' }", "sensors.t: needs exactly one"),
        ("sensors.t = { value = 1, scale = 2 }", "sensors.t.scale: unknown key"),
        ("sensors.t = { file = '' }", "sensors.t.file: expected text"),
        (
            "sensors.t = { file = 't', scale = '0,001' }",
            "sensors.t.scale: expected a number, found \"0,001\"",
        ),
        ("sensors.t = { file = 't', scale = nan }", "sensors.t.scale: expected a number"),
        ("sensors.t = { file = 't', every = 5 }", "sensors.t.every: expected a duration such as \"500ms\""),
        ("sensors.t = { file = 't', every = '0s' }", "sensors.t.every: expected a duration"),
        (
            "sensors.t = { file = 't', every = '5s', stale_after = '2s' }",
            "sensors.t.stale_after: must be longer",
        ),
        (
            "sensors.t = { file = 't', type = 'bool', scale = 2 }",
            "sensors.t.type: `scale`, `offset`, `min` and `max` apply",
        ),
        ("sensors.t = { command = [] }", "sensors.t.command: expected a list of words"),
        ("sensors.t = { command = 'a | b' }", "sensors.t.command: commands do not run in a shell"),
        ("sensors.t = { mqtt = 'a' }", "sensors.t.mqtt: no broker is set"),
        ("mqtt.broker = 'b'\nsensors.t = { mqtt = 'a/#/b' }", "sensors.t.mqtt: \"a/#/b\" is not valid"),
        (
            "mqtt.broker = 'b'\nactuators.a = { mqtt = '{node}/+' }",
            "actuators.a.mqtt: \"hall/+\" is not valid",
        ),
        ("mqtt.broker = 'ws://b'", "mqtt.broker: only mqtt:// and mqtts://"),
        ("mqtt = { broker = 'mqtts://b', tls = false }", "mqtt.tls: is false, but"),
        ("mqtt = { broker = 'b', ca_file = 'ca' }", "mqtt.ca_file: cannot read /nowhere/ca"),
        ("mqtt = { broker = 'b', ca_file = '/dev/null' }", "mqtt.ca_file: the file holds no certificate"),
        (
            "mqtt = { broker = 'b', ca_file = '/dev/zero' }",
            "mqtt.ca_file: cannot read /dev/zero: file too large",
        ),
        ("mqtt = { broker = 'b', availability = 'a/#' }", "mqtt.availability: expected a topic"),
        ("mqtt.home_assistant = true", "mqtt.home_assistant: needs `broker`"),
        ("sensors.t = { file = 't', min = 5, max = 4 }", "sensors.t.max: must not be less than `min`"),
        ("sensors.t = { file = 't', on = 'a', off = 'A' }", "sensors.t.off: must differ from `on`"),
        ("sensors.t = { file = 't', on = 'a', max = 4 }", "sensors.t.on: applies only to a boolean"),
        ("sensors.t = { file = 't', debounce = '5ms' }", "sensors.t.debounce: applies only to a GPIO line"),
        ("sensors.t = { clock = 'moon' }", "sensors.t.clock: expected \"local\" or \"utc\""),
        ("sensors.t = { clock = 'utc', every = '1s' }", "sensors.t.every: does not apply to a clock"),
        ("sensors.t = { file = 't', trust = true }", "sensors.t.trust: applies only to a clock"),
        ("sensors.t = { gpio = 17 }", "sensors.t.gpio: expected a line's name, such as \"GPIO17\""),
        ("sensors.t = { gpio = 'G', bias = 'up' }", "sensors.t.bias: expected \"pull-up\""),
        (
            "sensors.t.gpio = 'G'\nactuators.a.gpio = 'G'",
            "actuators.a.gpio: `sensors.t` already has this line",
        ),
        ("actuators.a = { gpio = 'G', on = 0 }", "actuators.a.on: does not apply to a GPIO line"),
        ("actuators.a = { gpio = 'G', safe = 'off' }", "actuators.a.safe: a GPIO line takes a boolean"),
        ("actuators.a = { file = 'f', min_on = 120 }", "actuators.a.min_on: expected a duration"),
        ("mqtt.password = 'p'", "mqtt: has a password but no `username`"),
        ("mqtt.password_file = 'p'", "mqtt.password_file: cannot read /nowhere/p"),
        ("actuators.a = 'led'", "actuators.a: expected a table, found \"led\""),
        ("actuators.a = { file = 'f', save = 0 }", "actuators.a.save: unknown key; did you mean `safe`?"),
        ("actuators.a = { file = 'f', retain = true }", "actuators.a.retain: applies only to an MQTT topic"),
    ] {
        let error = error(config);
        assert!(error.starts_with(start), "{error}");
    }
}

#[test]
fn the_number_of_devices_is_limited() {
    let config: String = (0..65).map(|index| format!("sensors.s{index} = {{ file = 'f' }}\n")).collect();
    assert_eq!(error(&config), "sensors: has 65 files, commands, lines and topics; the limit is 64");
}

#[test]
fn the_password_is_in_no_message_and_no_debug_output() {
    let config = "mqtt = { broker = 'b', username = 'u', password = 'sesame' }\nsensors.t = { mqtt = 't' }";
    assert!(!format!("{:?}", parse(config, Path::new("")).unwrap()).contains("sesame"));
    assert!(!error("mqtt.password = 'sesame'").contains("sesame"));
}
