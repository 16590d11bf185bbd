use serde_json::json;

use crate::browser::Browser;
use crate::support::{Fleet, GRADIENT};
use crate::web::{dashboard, http_address};

const NAME: &str = "<img src=x onerror=hit=1>";
const VALUE: &str = "</dd><script>hit=2</script><b>";
const PLACES: &str =
    "[...document.querySelectorAll('.node .body')].map(disc => disc.getBoundingClientRect())";

#[test]
fn the_page_follows_a_real_fleet_and_keeps_html_as_text() {
    let fleet = Fleet::init();
    let first = fleet.node("odd").with("name", format!("{NAME:?}")).with("position", "[0, 0]");
    let first = first.with("sensors.source", "true").with("sensors.note", format!("{VALUE:?}")).start();
    let mut hall = fleet.node("hall").with("position", "[4, 0]").peers(&[&first]).start();
    let mut roof = fleet.node("roof").with("position", "[4, 3]").peers(&[&hall]).start();
    fleet.wait_for_nodes(&first, 3);
    let (server, address) = dashboard(&fleet, &first);
    let mut page = Browser::start();
    page.open(&format!("http://{address}/"));
    page.await_texts("#nodes .name", &[NAME, "hall", "roof"]);

    let program = format!("let note = output(\"<i>note\", sense(\"note\", \"\"));\n{GRADIENT}");
    fleet.deploy(&first, "hops.fc", &program).exits(0);
    page.await_texts("#series option[value^=program]", &["hops"]);
    page.await_texts(".node .value", &["0", "1", "2"]);
    page.await_texts("#legend > *", &["hops", "02"]);
    page.await_value(
        "new Set([...document.querySelectorAll('.body')].map(disc => disc.style.fill)).size",
        json!(3),
    );
    page.await_value("document.querySelector('.links.live').getAttribute('d').match(/M/g).length", json!(2));
    let slope = format!(
        "(([a, b, c]) => [Math.round(b.y - a.y), Math.round(100 * (b.y - c.y) / (b.x - a.x))])({PLACES})"
    );
    page.await_value(&slope, json!([0, 75]));

    page.click(".node .body");
    page.await_texts("#details h2", &[NAME]);
    page.evaluate("series.value = 'output/hops/<i>note'; series.dispatchEvent(new Event('change'))");
    page.await_texts("#legend strong", &["hops › <i>note"]);
    let quoted = format!("{VALUE:?}");
    page.await_texts("#details dl:first-of-type dd", &[&quoted]);
    fleet.ask(&first, &["set", NAME, "note=later"]).exits(0);
    page.await_texts("#details dl:first-of-type dd", &["\"later\"", &quoted]);
    page.await_value(
        "[typeof hit, document.querySelectorAll('main img, main script, b, i').length]",
        json!(["undefined", 0]),
    );

    fleet.ask(&first, &["set", "hall", "source=7"]).exits(0);
    roof.terminate();
    page.await_texts("#summary li", &["3 nodes", "1 unreachable", "1 failing"]);
    page.await_texts(".node.unreachable .name, .node.failing .name", &["hall", "roof"]);
    page.click(".node.failing .body");
    page.await_value(
        "document.querySelector('.problem.failing').textContent.includes('hops.fc:2')",
        json!(true),
    );
    hall.terminate();
    page.await_texts("#summary li", &["3 nodes", "2 unreachable"]);
    assert_eq!(page.complaints, [] as [serde_json::Value; 0]);

    drop(server);
    page.await_texts("#status", &["Offline"]);
}

#[test]
fn nan_has_a_key_and_a_color_that_is_not_on_the_ramp() {
    let fleet = Fleet::init();
    let nodes = fleet.chain(["a", "b", "c"]);
    let program = r#"mux(deviceName() == "a", 0 / 0, mux(deviceName() == "b", 1, 2))"#;
    fleet.deploy(&nodes[0], "odd.fc", program).exits(0);
    let (_server, address) = dashboard(&fleet, &nodes[0]);
    let mut page = Browser::start();
    page.open(&format!("http://{address}/"));
    page.await_texts("#legend > *", &["odd", "12", "NaN"]);
    page.await_value("document.querySelector('.body').style.fill", json!("rgb(232, 40, 160)"));
}

#[test]
fn nodes_without_positions_are_laid_out_apart_and_in_the_order_of_their_links() {
    let fleet = Fleet::init();
    let nodes = fleet.chain(["a", "b", "c", "d"]);
    let (_server, address) = dashboard(&fleet, &nodes[0]);
    let mut page = Browser::start();
    page.open(&format!("http://{address}/"));
    let distances = format!("{PLACES}.map((to, _, [from]) => Math.hypot(to.x - from.x, to.y - from.y))");
    page.await_value(
        &format!("{distances}.map((far, at, all) => at === 0 || far > all[at - 1] + 50)"),
        json!([true, true, true, true]),
    );
}

#[test]
fn another_page_cannot_read_the_fleet() {
    let fleet = Fleet::init();
    let node = fleet.node("secret-name").with("http.listen", "'127.0.0.1:0'").start();
    let (_server, address) = dashboard(&fleet, &node);
    let mut page = Browser::start();
    let attempts = format!(
        "Promise.allSettled(['cors', 'no-cors'].map(mode => fetch('http://{address}/fleet.json', {{mode}})))
            .then(all => all.map(attempt => attempt.status))"
    );
    page.open(&format!("http://{address}/"));
    assert_eq!(page.evaluate(&attempts), json!(["fulfilled", "fulfilled"]));
    page.open(&format!("http://{}/healthz", http_address(&node)));
    assert_eq!(page.evaluate(&attempts), json!(["rejected", "rejected"]));

    page.open(&format!("http://{}/fleet.json", address.replace("127.0.0.1", "rebound.test")));
    page.await_texts("pre", &["The dashboard answers only its own page, at 127.0.0.1 or localhost.\n"]);
}

#[test]
fn the_page_sorts_nodes_and_shows_the_past_a_trial_actuators_and_an_explanation() {
    let fleet = Fleet::init();
    let a = fleet
        .node("a")
        .with("sensors.t", "30")
        .with("actuators.fan", format!("{{ file = {:?} }}", fleet.path("fan")))
        .start();
    let _others = [("b", "9"), ("c", "100")]
        .map(|(name, t)| fleet.node(name).with("sensors.t", t).peers(&[&a]).start());
    fleet.wait_for_nodes(&a, 3);
    let program =
        |limit| format!("let t = sense(\"t\", 0); // {VALUE}\nlet _ = output(\"fan\", t > {limit});\nt");
    fleet.deploy(&a, "p.fc", &program(25)).exits(0);
    fleet.ask(&a, &["set", "a", "t=31"]).exits(0);
    fleet.write("p.fc", program(50));
    fleet.change(&a, &["deploy", "p.fc", "--stage"]).exits(0);
    let (_server, address) = dashboard(&fleet, &a);
    let mut page = Browser::start();
    page.open(&format!("http://{address}/#view=table"));
    page.await_texts("tbody th", &["a", "b", "c"]);
    for order in [["b", "a", "c"], ["c", "a", "b"]] {
        page.click("thead th:nth-child(3) button");
        page.await_texts("tbody th", &order);
    }
    page.click("tbody tr:nth-child(2) button");
    page.await_texts("#details dl:first-of-type dd", &["31", "30"]);
    page.await_texts("#details mark", &["true → false"]);
    page.await_texts("#details dl:nth-of-type(3) > *", &["fan", "true"]);
    page.click(".action");
    page.await_texts(
        "#explanation li:first-child > *",
        &[&format!("let t = sense(\"t\", 0); // {VALUE}"), "t = 31", "sensor t = 31  (from aggctl set)"],
    );
    page.await_value("typeof hit", json!("undefined"));
    assert_eq!(page.complaints, [] as [serde_json::Value; 0]);
}

#[test]
fn no_view_is_wider_than_a_phone_even_with_long_names_and_values() {
    let fleet = Fleet::init();
    let long = "w".repeat(60);
    let node = fleet.node(&long).with(&format!("sensors.{long}"), format!("{long:?}")).start();
    fleet.deploy(&node, &format!("{long}.fc"), &format!("output({long:?}, sense({long:?}, \"\"))")).exits(0);
    let (_server, address) = dashboard(&fleet, &node);
    let mut page = Browser::start();
    page.be_a_phone(360);
    page.open(&format!("http://{address}/"));
    for (button, shown) in [
        ("#nodes button", "#details h2"),
        (".action", "#explanation samp"),
        ("#views button[value=table]", "tbody th"),
    ] {
        page.await_value(&format!("document.querySelector({button:?}).click() || true"), json!(true));
        page.await_value(&format!("document.querySelector({shown:?}).offsetWidth > 0"), json!(true));
        assert_eq!(page.evaluate("document.documentElement.scrollWidth"), json!(360), "{shown}");
    }
    assert_eq!(page.complaints, [] as [serde_json::Value; 0]);
}
