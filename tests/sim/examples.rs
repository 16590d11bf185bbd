//! The tests that come with the examples.

use super::*;

fn in_examples(words: &str) -> String {
    let mut command = Command::new(env!("CARGO_BIN_EXE_aggctl"));
    let ran =
        Ran::of(command.current_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/examples")).args(words.split(' ')));
    assert_eq!((ran.code, &ran.errors[..]), (Some(0), ""), "{}", ran.out);
    ran.out
}

#[test]
fn every_example_has_a_test_and_passes_it() {
    let report: Value = serde_json::from_str(&in_examples("test --seeds 2 --json")).unwrap();
    let tested = Vec::from_iter(report["tests"].as_array().unwrap().iter().map(|test| &test["program"]));
    for directory in ["", "fan/", "recipes/"] {
        for entry in
            std::fs::read_dir(format!("{}/examples/{directory}", env!("CARGO_MANIFEST_DIR"))).unwrap()
        {
            let name = format!("{directory}{}", entry.as_ref().unwrap().file_name().to_str().unwrap());
            let is_program =
                [".fc", ".pt", ".proto", ".c3l"].iter().any(|extension| name.ends_with(extension));
            assert!(!is_program || tested.contains(&&json!(name)), "{name} has no test");
        }
    }
}

#[test]
fn the_recipes_heal() {
    assert_eq!(in_examples("test recipes --faults").matches("rounds to heal: loss").count(), 4);
}

#[test]
fn no_two_take_their_turn_at_once_on_a_poor_network() {
    let trace = in_examples("sim recipes/turns.toml --trace --with schedule=async --with loss=0.3");
    let (mut on, mut served) = (std::collections::BTreeSet::new(), std::collections::BTreeSet::new());
    for firing in trace.lines().map(|line| serde_json::from_str::<Value>(line).unwrap()) {
        let id = firing["id"].as_u64().unwrap();
        _ = if firing["outputs"]["on"] == true { on.insert(id) } else { on.remove(&id) };
        assert!(on.len() <= 1, "{firing}");
        served.extend(on.clone());
    }
    assert_eq!(Vec::from_iter(served), [0, 1, 3]);
}

/// The blocks of a page that are in `language`.
fn blocks<'a>(page: &'a str, language: &str) -> Vec<&'a str> {
    let all = page.split("```").skip(1).step_by(2).filter_map(|block| block.split_once('\n'));
    all.filter(|block| block.0 == language).map(|block| block.1).collect()
}

#[test]
fn the_tutorials_test_tells_its_two_gradients_apart() {
    let (page, desk) = (include_str!("../../docs/tutorial.md"), Desk::with(""));
    let containing = |language, words| *blocks(page, language).iter().find(|it| it.contains(words)).unwrap();
    desk.write("lost-source.toml", containing("toml", "[[expect]]"));
    desk.write("main.fc", containing("fc", "\ndistanceTo("));
    assert_eq!(Ran::of(&mut desk.aggctl("test --faults")).code, Some(0));
    desk.write("main.fc", containing("fc", "share (infinity)"));
    assert_has(&Ran::of(&mut desk.aggctl("test")).out, &[containing("text", "lost-source")]);
}

#[test]
fn the_manuals_test_passes_and_fails_as_it_says() {
    let (page, desk) = (include_str!("../../docs/testing.md"), Desk::with(""));
    desk.write("thermostat.fc", include_str!("../../examples/thermostat.fc"));
    desk.write("warm.toml", blocks(page, "toml")[0]);
    assert_eq!(Ran::of(&mut desk.aggctl("test")).code, Some(0));
    desk.write("warm.toml", blocks(page, "toml")[0].replace("[0, 1]", "[0, 1, 2]"));
    assert_has(&Ran::of(&mut desk.aggctl("test")).out, &[blocks(page, "text")[0]]);
}
