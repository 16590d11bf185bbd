use aggd_sim::testing::heal;

use super::*;

/// The kinds of fault that it does not heal from.
fn wounds(source: &str, toml: &str) -> Vec<&'static str> {
    let trials = heal(&compile(source), &scenario(toml)).unwrap().unwrap();
    let mut kinds = Vec::from_iter(trials.iter().filter(|it| it.healed.is_err()).map(|it| it.fault.name()));
    kinds.dedup();
    kinds
}

#[test]
fn what_heals_is_not_blamed() {
    for more in
        ["", "schedule = \"async\"\nloss = 0.2\ndrift = 0.1", "mobility.model = \"waypoint\"\nradius = 9"]
    {
        let toml =
            format!("grid = [3, 2]\nrounds = 20\nchange = [{{ at = 9, node = 4, up = false }}]\n{more}");
        let source = format!("[{GRADIENT}, now(), random(), keep(\"n\", 0, (n) => n + 1)]");
        assert_eq!(wounds(&source, &toml), [""; 0], "{more}");
    }
}

#[test]
fn each_kind_of_fault_finds_the_program_that_is_weak_to_it() {
    let toml = "line = 4\nrounds = 10";
    assert_eq!(wounds("rep (0) { (n) => n + 1 }", toml), ["restarts"]);
    // It notes for good that a neighbor was missing for so many rounds in a row.
    let grudge = |rounds| {
        format!(
            "let most = keep(\"most\", 0, (most) => max(most, countHood()));
            let short = rep (0) {{ (short) => mux(countHood() < most, short + 1, 0) }};
            keep(\"hurt\", false, (hurt) => hurt || short >= {rounds})"
        )
    };
    assert_eq!(wounds(&grudge(1), toml), ["loss", "restarts", "partitions"]);
    assert_eq!(wounds(&grudge(40), toml), ["partitions"]);
}

#[test]
fn news_that_is_missed_during_a_fault_counts() {
    let source =
        r#"let rings = anyHood(nbr{sense("bell", false)}); keep("rung", false, (rung) => rung || rings)"#;
    let toml = "line = 2\nrounds = 30\nfaults.kinds = \"partitions\"\n\
        change = [{ at = 20, node = 0, sensors = { bell = true } }, { at = 22, node = 0, sensors = { bell = false } }]";
    assert_eq!(wounds(source, toml), ["partitions"]);
}

#[test]
fn the_table_of_faults_sets_the_patience_the_tolerance_and_what_is_compared() {
    let slow = "let _ = output(\"age\", rep (0) { (age) => min(age + 1, 400) }); 0";
    assert_eq!(wounds(slow, "rounds = 5"), ["restarts"]);
    for key in ["rounds = 500", "within = 60", "ignore = \"age\"", "kinds = [\"loss\"]"] {
        assert_eq!(wounds(slow, &format!("rounds = 5\nfaults.{key}")), [""; 0], "{key}");
    }
    let error = heal(&compile(slow), &scenario("faults.ignore = \"agee\"")).unwrap_err();
    assert!(error.to_string().contains("did you mean `age`?"), "{error}");
}
