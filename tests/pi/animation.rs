use serde_json::json;

use crate::browser::Browser;
use crate::support::{Fleet, GRADIENT, Run};

const NAME: &str = "</script><img src=x onerror=hit=1>";
/// The color in the middle of the map, where device 1 stands, as red, green and blue.
const MIDDLE: &str =
    "[...map.getContext('2d').getImageData(map.width / 2, map.height / 2, 1, 1).data].slice(0, 3)";

#[test]
fn the_animation_plays_follows_its_slider_and_keeps_html_as_text() {
    let desk = Fleet::init();
    desk.write("p.fc", format!("let _ = output(\"<b>late\", now() > 4);\n{GRADIENT}"));
    let nodes = format!("[{{ id = 0, sensors = {{ source = true }} }}, {{ id = 1, name = {NAME:?} }}]");
    desk.write("s.toml", format!("program = \"p.fc\"\nline = 3\nrounds = 6\nnode = {nodes}"));
    Run::of(desk.aggctl(&[]).args(["sim", "s.toml", "--animate", "run.html"])).exits(0);
    let mut page = Browser::start();
    page.open(&format!("file://{}", desk.path("run.html").display()));
    page.await_texts("#title, #moment, #legend > *", &["p.fc", "02", "Infinity", "round 1, 1 s"]);
    page.await_value(MIDDLE, json!([160, 160, 160]));

    page.click("#play");
    page.await_texts("#play, #moment", &["Play", "round 6, 6 s"]);
    page.await_value(MIDDLE, json!([33, 145, 140]));
    page.evaluate("time.value = 2; time.dispatchEvent(new Event('input'))");
    page.evaluate("quantity.selectedIndex = 1; quantity.dispatchEvent(new Event('change'))");
    page.click("#map");
    page.await_texts(
        "option:checked, #tip, #moment",
        &["<b>late", &format!("{NAME}: false"), "round 3, 3 s"],
    );
    page.await_value("[typeof hit, document.querySelectorAll('img, b').length]", json!(["undefined", 0]));
    assert_eq!(json!(page.complaints), json!([]));
}
