use super::*;

#[test]
fn a_small_grid_shows_its_values_in_place_and_a_summary() {
    let shown = Desk::with(GRADIENT).run("--grid 3x2 --radius 1 --set 0:source=true");
    assert!(shown.starts_with(" 1 2 3\n 0 1 2\n"), "{shown}");
    assert_has(&shown, &["settled at round 4", "0 to 3, mean 1.5", "bytes on average"]);
}

#[test]
fn a_large_field_is_a_map_that_fits_the_terminal() {
    let shown = Desk::with(GRADIENT).run("--line 200 --rounds 50 --set 0:source=true");
    let map = shown.lines().next().unwrap();
    assert!(map.starts_with('▁') && map.ends_with('∞') && map.chars().count() == 80, "{shown}");
    assert_has(&shown, &["0 ▁▂▃▄▅▆▇█ 49", "Infinity on 150", "not settled"]);
}

#[test]
fn a_named_output_can_be_shown_in_place_of_the_result() {
    let shown = Desk::with("output(\"odd\", self() % 2 == 1) || true").run("--line 2 --output odd");
    assert!(shown.starts_with(" false  true\n"), "{shown}");
}

#[test]
fn text_cannot_steer_the_terminal() {
    let desk = Desk::with("output(deviceName(), deviceName())");
    desk.write("s.toml", r#"node = [{ id = 0, name = "a\u001b[2Jb" }]"#);
    let shown = desk.run("--scenario s.toml");
    assert!(!shown.contains('\u{1b}') && shown.contains("[2Jb"), "{shown}");
}
