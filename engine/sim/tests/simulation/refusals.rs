use super::*;

fn refusal(toml: &str) -> String {
    let built =
        Scenario::from_toml("s.toml", toml).and_then(|scenario| Simulation::new(compile("0"), &scenario));
    built.err().unwrap().to_string()
}

#[test]
fn a_wrong_scenario_is_refused_with_its_place() {
    for (toml, place, words) in [
        ("rounds = 5\nraduis = 2", "2:1", "did you mean `radius`?"),
        ("[[node]]\nid = 0\npositon = [0, 0]", "3:1", "did you mean `position`?"),
        ("line = 2\nlinks = [[0, 1], [1, 7]]", "2:22", "no device 7"),
        ("[[node]]\nid = 3\n[[node]]\nid = 3", "4:6", "duplicate id 3"),
        ("radius = -1", "1:10", "not negative"),
        ("radius = nan", "1:10", "not negative"),
        ("random = 10_000_000_000", "1:10", "limit of 5000000"),
        ("grid = [100000, 100000]", "1:8", "10000000000 devices"),
        ("rounds = 1e12", "1:10", "to 100000000"),
        ("rounds = \n", "1:10", "string values must be quoted"),
        ("schedule = \"asinc\"", "1:12", "did you mean `async`?"),
        ("schedule = “async”", "1:12", "use straight quotes"),
        ("rounds =\u{A0}5", "1:9", "invisible space (U+00A0)"),
        ("\u{200B}rounds = 5", "1:1", "invisible space (U+200B)"),
        ("```toml\nrounds = 5\n```", "1:8", "come from Markdown"),
        ("loss = 20", "1:8", "from 0 to 1"),
        ("period = 0", "1:10", "at least 1 ns"),
        ("delay = [2, 1]", "1:9", "[least, most]"),
        ("schedule = \"async\"\nexpiry = \"1year\"", "2:10", "1000 periods"),
        ("line = 2\ngrid = [2, 2]", "2:1", "keep one"),
        ("line = 2\norder = [0, 2]", "2:13", "no device 2"),
        ("node = [{ id = -1 }]", "1:16", "whole number"),
        ("node = [{ name = \"a\" }]", "1:9", "no `id`"),
        ("node = [{ id = 0, position = [inf, 0] }]", "1:31", "[x, y]"),
        ("node = [{ id = 0, position = [0, 0] }, { id = 1 }]", "1:47", "no `position`"),
        ("node = [{ id = 0 }, { id = 1, name = \"0\" }]", "1:38", "already called"),
        ("change = [{ at = 0, node = 0 }]", "1:18", "from 1"),
        ("change = [{ at = 1, node = 4 }]", "1:28", "no device 4"),
        ("change = [{ at = 1, node = 0, raise = [\"Knock\"] }]", "1:40", "no uncontrollable event `Knock`"),
        ("sensors.since = 2020-01-01", "1:17", "`since` must be"),
        ("mobility.model = \"waypoint\"", "1:18", "need positions"),
        ("mobility.alpha = 0", "1:18", "from 0.1 to 10"),
        (
            "node = [{ id = 0, name = \"hall\" }]\n[[change]]\nat = 1\nnode = \"hal\"",
            "4:8",
            "did you mean `hall`?",
        ),
        ("burst = 0", "1:9", "at least 1 ns"),
        ("loss_by_distance = [[5, 0], [2, 1]]", "1:20", "by rising distance"),
        ("loss_by_distance = [[5, 20]]", "1:20", "by rising distance"),
        ("schedule = \"async\"\nnode = [{ id = 0, period = 101 }]", "2:28", "within 100 times"),
        ("line = 2\n[[link]]\nfrom = 0", "2:1", "either `between`"),
        ("line = 2\n[[link]]\nbetween = [0, 2]", "3:15", "no device 2"),
        ("line = 3\n[[link]]\nbetween = [0, 1, 2]", "3:11", "two ids"),
        ("[[link]]\nbetween = [0, 1]\nat = 5\nuntil = 5", "4:9", "later than round 5"),
        ("[[wall]]\npoints = [[1, 1], [1, 1]]", "2:10", "two or more different points"),
        ("[[wall]]\npoints = [[1, 1], [1, nan]]", "2:23", "[x, y]"),
        ("[fields]\nheat = \"sine(t)\"", "2:8", "did you mean `sin`?"),
        ("replay = \"walk.csv\"", "1:10", "was not given"),
        ("[[expect]]\nat = 3", "1:1", "nothing to check"),
        ("[[expect]]\nat = 3\nto = 4\nequals = 1", "2:6", "either `at`"),
        ("[[expect]]\nfrom = 3\nto = 2\nequals = 1", "3:6", "before `from`"),
        ("[[expect]]\nmin = 3\nmax = 2", "3:7", "below `min`"),
        ("[[expect]]\nmin = 3\nequals = 2", "3:10", "either `equals`"),
        ("[[expect]]\nmin = 3\nwithin = 2", "3:10", "needs `equals`"),
        ("[[expect]]\nequals = true\nwithin = 2", "3:10", "for numbers"),
        ("[[expect]]\nequals = 1\nnode = []", "1:1", "lists no device"),
        ("faults.kinds = [\"restart\"]", "1:17", "did you mean `restarts`?"),
    ] {
        let message = refusal(toml);
        assert!(message.contains(&format!("s.toml:{place}\n")) && message.contains(words), "{message}");
    }
}

#[test]
fn a_radius_that_links_a_multitude_is_refused() {
    assert!(refusal("line = 25000\nradius = 1e9").contains("use a smaller radius"));
}

#[test]
fn deep_nesting_is_refused() {
    assert!(refusal(&format!("sensors.deep = {}", "[".repeat(20_000))).contains("s.toml:1:"));
}

#[test]
fn a_wrong_table_is_refused_with_its_line() {
    for (table, line, words) in [
        ("0,0\n1,1\n", 1, "no header"),
        ("x,y\n", 1, "no rows"),
        ("x,y,X\n0,0,0\n", 1, "two columns"),
        ("x,y\n0,0\n\n1,north\n", 4, "`y` must be a number"),
        ("x,y\n# a note\n1,north\n", 3, "`y` must be a number"),
        ("name,x,y\n#1,0,0\n", 2, "put quotes around \"#1\""),
        ("x;y\n1,234;0\n", 2, "could be 1.234 or 1234"),
        ("x,y\n1,5,2,5\n", 2, "4 cells"),
        ("id,x,y\n1,0,0\n1,1,0\n", 3, "duplicate id 1"),
    ] {
        let scenario = Scenario::default().with_csv("t.csv", table);
        let message =
            scenario.and_then(|each| Simulation::new(compile("0"), &each)).err().unwrap().to_string();
        assert!(message.contains(&format!("t.csv:{line}:1")) && message.contains(words), "{message}");
    }
}

#[test]
fn a_key_without_effect_gets_a_warning() {
    for toml in ["loss = 0.1", "radius = 1\nlinks = []", "rounds = 2\norder = [0]", "mobility.speed = 2"] {
        let warnings = scenario(toml).warnings();
        assert!(warnings.len() == 1 && warnings[0].contains("test.toml:1:"), "{warnings:?}");
    }
    assert_eq!(scenario("loss = 0.1\nschedule = \"async\"").warnings(), [""; 0]);
}

#[test]
fn a_row_that_is_skipped_as_a_comment_gets_a_warning_if_it_could_be_a_device() {
    let warnings = |table| Scenario::default().with_csv("t.csv", table).unwrap().warnings().concat();
    let said = warnings("name,x,y\n#1,0,0\n#2,1,0\nhall,2,0");
    assert!(said.contains("t.csv:2:1") && said.contains("put quotes around \"#1\""), "{said}");
    assert_eq!(warnings("# name,x,y\nname,x,y\n# the hall, \"upstairs\n\"#1\",0,0"), "");
}

#[test]
fn a_caller_can_tell_the_cause() {
    let mut simulation = start("0", "line = 3");
    let error = simulation.set_sensor(7, "on", true).unwrap_err();
    assert_eq!(error.cause(), &aggd_sim::Cause::NoSuchDevice { id: 7, first: 0, last: 2 });
}

#[test]
fn a_capitalized_sensor_column_gets_a_warning() {
    let warnings = Scenario::default().with_csv("t.csv", "X,Y,Source\n0,0,true").unwrap().warnings();
    assert!(warnings.len() == 1 && warnings[0].contains("`Source`, which is not `source`"), "{warnings:?}");
}
