use crate::{failure, line};

#[test]
fn endless_recursion_fails_the_round_with_its_line() {
    let error = failure("a.fc", "def down(n) {\n  down(n + 1) + 1\n}\ndown(0)");
    assert!(error.starts_with("a.fc:2:3: calls nest more than 10000 deep"), "{error}");
    assert!(error.ends_with("called at a.fc:4:1: down(0)"), "{error}");
}

#[test]
fn deep_recursion_runs_on_a_small_stack() {
    let source = "def total(n) { if (n == 0) { 0 } else { n + total(n - 1) } }\ntotal(9000)";
    let run = move || line("a.fc", source, 1).run(1).map(|values| values[0].to_string());
    let thread = std::thread::Builder::new().stack_size(128 * 1024).spawn(run).unwrap();
    assert_eq!(thread.join().unwrap().unwrap(), "40504500");
}

#[test]
fn recursion_that_reads_neighbors_is_limited_by_the_depth_of_an_export() {
    let error = failure("a.fc", "def down(n) { down(n + countHood()) }\ndown(0)");
    assert!(error.contains("nest 256 deep"), "{error}");
}

#[test]
fn branching_recursion_runs_out_of_budget() {
    let error =
        failure("a.fc", "def both(n) { if (n == 0) { 1 } else { both(n - 1) + both(n - 1) } }\nboth(80)");
    assert!(error.contains("used up its budget"), "{error}");
}

#[test]
fn calls_that_double_compile_quickly_and_run_out_of_budget() {
    let defs: String = (1..60).map(|n| format!("def f{n}(x) {{ f{0}(x) + f{0}(x) }}\n", n - 1)).collect();
    for leaf in ["x", "sumHood(nbr{x})"] {
        let error = failure("a.fc", &format!("def f0(x) {{ {leaf} }}\n{defs}f59(1)"));
        assert!(error.contains("budget") || error.contains("too much"), "{error}");
    }
}

#[test]
fn a_value_that_doubles_or_deepens_is_refused() {
    for (name, source) in [
        ("a.pt", "rep (x <- [1]) { [x, x] }"),
        ("a.pt", "rep (x <- [1]) { [x] }"),
        ("a.pt", "rep (x <- \"ab\") { x + x }"),
        ("a.pt", "def twice(f) { twice([f, f]) }\nminHood(twice(nbr(1)))"),
        ("a.fc", "let f = rep (() => 1) { (f) => { let g = f; () => f() + g() } }; 0"),
    ] {
        let error = failure(name, source);
        assert!(error.contains("too large") || error.contains("budget"), "{source}: {error}");
    }
}
