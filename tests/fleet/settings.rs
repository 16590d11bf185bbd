//! `node.toml` and the environment, as people write them.

use serde_json::json;

use crate::support::{Fleet, Run, command};

fn check(fleet: &Fleet, settings: impl AsRef<[u8]>, variables: &[(&str, &str)]) -> Run {
    fleet.write("try.toml", settings);
    let mut aggd = command(&[], env!("CARGO_BIN_EXE_aggd"));
    let run = Run::of(
        aggd.arg("--config").arg(fleet.path("try.toml")).arg("--check").envs(variables.iter().copied()),
    );
    assert!(!run.stderr.contains(&fleet.token[fleet.token.len() - 30..]), "the token is shown: {run:?}");
    run
}

#[test]
fn a_mistake_is_named_with_its_line_and_never_shows_the_token() {
    let fleet = Fleet::init();
    let token = &fleet.token;
    for (line, message) in [
        ("rounds.peroid = '1s'", "`rounds.peroid`: unknown key; did you mean `period`?"),
        ("[netwrok]", "`netwrok`: unknown key; did you mean `network`?"),
        ("radius = 3", "`radius`: unknown key; did you mean `radius` under [neighbors]?"),
        ("rounds.period = 1", "`rounds.period`: expected a time with its unit"),
        ("rounds.period = '0s'", "`rounds.period`: expected a time with its unit"),
        ("rounds.min_period = '2s'", "`rounds.min_period`: it is longer than `period`"),
        ("position = [1]", "`position`: expected two or three numbers"),
        ("position = [1, nan]", "`position`: expected two or three numbers"),
        ("neighbors.radius = -1", "`neighbors.radius`: expected a number that is not negative"),
        ("network.listen = '4747'", "`network.listen`: expected an IP address and a port"),
        ("network.peers = ['a b']", "`network.peers`: \"a b\": expected HOST or HOST:PORT"),
        ("network.mdns = 'maybe'", "`network.mdns`: expected true or false"),
        ("neighbors.max = 1", "`neighbors.max`: expected a whole number from 2"),
        ("log.format = 'xml'", "`log.format`: expected \"text\" or \"json\""),
        ("broker = 'hub'", "`broker`: unknown key; did you mean `broker` under [mqtt]?"),
        ("'a.b' = 1", "`a`: unknown key"),
        ("sensors = 3", "`sensors`: expected a section, [sensors]"),
        ("sensors.t = { file = 't', scale = true }", "`sensors.t.scale`: expected a number"),
        (&format!("mqtt.password = ['{token}']"), "`mqtt.password`: expected text"),
        ("sensors.name = 'hall'", "`sensors.name`: `name` belongs at the top"),
        ("state_dir = '~/state'", "`state_dir`: only a shell knows `~`"),
        ("name = ''", "`name`: it is empty"),
        ("name = “hall”", "this is not valid TOML"),
        ("fleet.token_file = 'x'", "`fleet.token_file`: there is a `token` too"),
        (&format!("state_dir = {token}"), "this is not valid TOML"),
    ] {
        check(&fleet, format!("fleet.token = '{token}'\n{line}"), &[])
            .exits(1)
            .says(&format!("try.toml:2: {message}"));
    }
    check(&fleet, format!("fleet.token = '{}'", &token[..token.len() - 3]), &[])
        .exits(1)
        .says("cut off or damaged");
    check(&fleet, "name =\u{A0}'hall'", &[]).exits(1).says("try.toml:1:").says("invisible space (U+00A0)");
    check(&fleet, "name = “hall”", &[]).exits(1).says("use straight quotes");
    check(&fleet, format!("fleet.token_file = '{token}'"), &[]).exits(1).says("this is a token, not a file");
    check(&fleet, format!("fleet = '{token}'"), &[]).exits(1).says("expected a section");
    check(&fleet, "", &[]).exits(1).says("aggctl init");
    let misspelled = [("AGGD_FLEET__TOKEN", token.as_str()), ("AGGD_ROUNDS__PEROID", "1s")];
    check(&fleet, "", &misspelled)
        .exits(1)
        .says("the variable AGGD_ROUNDS__PEROID")
        .says("did you mean `period`?");
}

#[test]
fn a_value_of_the_wrong_kind_fails_the_check_but_only_warns_at_the_start() {
    let fleet = Fleet::init();
    let with = |line: &str| check(&fleet, format!("fleet.token = '{}'\n{line}", fleet.token), &[]);
    for (key, value) in [
        ("neighbors.radius", "true"),
        ("neighbors.radius", "'on'"),
        ("network.peers", "[1, true]"),
        ("network.peers", "[4747]"),
        ("position", "[true, 2]"),
        ("rounds.reactive", "2"),
        ("name", "1.10"),
    ] {
        with(&format!("{key} = {value}")).exits(1).says(&format!("try.toml:2: `{key}`: "));
    }
    with("name = 7\nneighbors.radius = '5'\nnetwork.mdns = 0\nrounds.reactive = 'yes'")
        .exits(0)
        .says("\"7\"");

    let node = fleet.node("a").with("position", "[true, 2]").start();
    assert_eq!(fleet.wait_for_nodes(&node, 1)["nodes"][0]["position"], json!([1.0, 2.0, 0.0]));
    node.wait_for_log("`position`: expected a number");
}

#[test]
fn a_sensor_whose_accent_is_saved_apart_gets_a_warning() {
    let fleet = Fleet::init();
    let key = "sensors.'tempe\u{301}rature'";
    let checked = check(&fleet, format!("fleet.token = '{}'\n{key} = 1", fleet.token), &[]).exits(0);
    checked.says("warning: ").says("try.toml:2").says("saved apart from its letter");
    let node = fleet.node("a").with(key, "1").start();
    fleet.ask(&node, &["nodes"]).exits(0).says("saved apart from its letter");
}

#[test]
fn files_as_windows_saves_them_are_read() {
    let fleet = Fleet::init();
    let utf16 = |text: &str| text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<u8>>();
    let settings = "\u{FEFF}name = 'café'\r\n[fleet]\r\ntoken_file = 'token.txt'\r\n";
    let token = format!("\u{FEFF} {}\r\n", fleet.token);
    for (settings, token) in [(settings.into(), token.clone().into()), (utf16(settings), utf16(&token))] {
        fleet.write("token.txt", token);
        check(&fleet, settings, &[]).exits(0).says("\"café\"");
    }
    check(&fleet, b"\nname = 'caf\xE9'", &[]).exits(1).says("line 2 is not UTF-8");
}

#[test]
fn the_environment_overrides_any_key() {
    let fleet = Fleet::init();
    let [a] = &fleet.chain(["a"]);
    let setup =
        fleet.node("b").with("sensors.Dry", "false").with("sensors.'a.b'", "[1, 'x']").without("fleet.token");
    let mut aggd = setup.command();
    aggd.envs([
        ("AGGD_FLEET__TOKEN", format!("{}\n", fleet.token).as_str()),
        ("AGGD_NAME", "b007"),
        ("AGGD_POSITION", "[3, 4.5]"),
        ("AGGD_NETWORK__PEERS", &format!("{0}, {0}", a.address)),
        ("AGGD_SENSORS__DRY", "true"),
        ("AGGD_SENSORS__LEVEL", "[1, 2.5]"),
        ("AGGD_SENSORS__ROOM", "the hall"),
        ("AGGD_SENSORS__KÜCHE", "1"),
    ]);
    let _b = setup.start_as(aggd);
    let b = &fleet.wait_for_nodes(a, 2)["nodes"][1];
    assert_eq!((&b["name"], &b["position"]), (&json!("b007"), &json!([3.0, 4.5, 0.0])));
    let values = ["Dry", "level", "room", "a.b", "küche"].map(|name| b["sensors"][name]["value"].clone());
    assert_eq!(values, [json!(true), json!([1, 2.5]), json!("the hall"), json!([1, "x"]), json!(1)]);
}

#[test]
fn a_misspelled_log_level_does_not_silence_the_log() {
    let fleet = Fleet::init();
    let node = fleet.node("a");
    let mut command = node.command();
    command.env("AGGD_LOG", "verbose");
    node.start_as(command).wait_for_log("ignoring the log setting \"verbose\"");
}
