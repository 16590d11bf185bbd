//! Value trees, ranges, and runs that are replayed.

use super::*;

#[test]
fn a_tree_is_shown_at_a_round_beside_the_neighbors() {
    let desk = Desk::with(GRADIENT);
    let flags = "--line 4 --set 0:source=true --tree";
    let seen = desk.json(&format!("{flags} 2@2"));
    let neighbors =
        seen["neighbors"].as_array().unwrap().iter().map(|it| [&it["id"], &it["tree"][0]["value"]]);
    assert_eq!(
        json!([seen["round"], seen["tree"][0]["line"], seen["tree"][0]["value"]]),
        json!([2, 2, "Infinity"])
    );
    assert_eq!(json!(Vec::from_iter(neighbors)), json!([[1, 1], [3, "Infinity"]]));
    assert_has(&desk.run(&format!("{flags} 2")), &["p.fc on 2: round 100\nvalue: 2", "share at p.fc:2:1"]);
    assert_has(&desk.attempt(&format!("{flags} 2@101")).errors, &["ends with round 100"]);
    assert_has(&desk.attempt(&format!("{flags} 4")).errors, &["no device 4"]);
}

#[test]
fn a_sweep_takes_a_range() {
    let report =
        Desk::with("sense(\"k\", 0)").json("--rounds 1 --sweep sensors.k=0..0.3:0.1 --sweep line=1..2");
    let runs = report["runs"].as_array().unwrap().iter();
    let pairs = Vec::from_iter(
        runs.map(|run| format!("{} {}", run["last_round"]["value"]["mean"], run["parameters"]["line"])),
    );
    assert_eq!(pairs, ["0 1", "0 2", "0.1 1", "0.1 2", "0.2 1", "0.2 2", "0.3 1", "0.3 2"]);
}

#[test]
fn the_csv_of_a_walk_replays_to_the_same_run() {
    let desk = Desk::with("[position(), countHood()]");
    let walked = desk.values(
        "--random 12 --radius 2 --rounds 9 --with period=0.1 --with mobility.model=levy --csv walk.csv",
    );
    desk.write("sub/s.toml", "replay = \"../walk.csv\"\nradius = 2\nrounds = 9\nperiod = 0.1");
    assert_eq!(desk.values("--scenario sub/s.toml"), walked);
}

#[test]
fn a_plot_has_the_walls() {
    let desk = Desk::with("0");
    desk.write("s.toml", "grid = [2, 2]\nwall = [{ points = [[0.5, -1], [0.5, 0.5], [3, 0.5]] }]");
    desk.run("--scenario s.toml --plot p.svg");
    assert_eq!(desk.read("p.svg").matches("#323232").count(), 2);
}
