//! Types and pathologies.

use crate::compile;

/// A sound device whose line 4 is `declarations` and whose line 6 is `commands`.
fn diagnose(declarations: &str, commands: &str) -> Vec<String> {
    let source = format!(
        "device D parameter P integer (0) uncontrollable Start () () controllable Act () ()
         group Team := me end Others := all except me end Later := end
         memory I integer R real B boolean S string K const integer (1) A integer[2]
         {declarations}
         control event Other end event Start Act
         {commands}
         end end"
    );
    compile(&source).1
}

#[track_caller]
fn assert_only(diagnostics: &[String], line: &str, words: &str) {
    let is_it = diagnostics.len() == 1 && diagnostics[0].starts_with(line) && diagnostics[0].contains(words);
    assert!(is_it, "wanted {line} {words}, got {diagnostics:#?}");
}

#[test]
fn only_integer_converts_to_real() {
    assert_eq!(diagnose("", "R := I; R := 1; I := NULL; S := you; B := (I < R); I := floor(R);"), [""; 0]);
    for (commands, words) in [
        ("I := R;", "expected integer, but this is real"),
        ("I := (I + 0.5);", "expected integer, but this is real"),
        ("I := sqrt(4);", "expected integer, but this is real"),
        ("I := B;", "expected integer, but this is boolean"),
        ("B := 1;", "expected boolean, but this is integer"),
        ("S := 1;", "expected string, but this is integer"),
        ("A := 1;", "expected integer[2], but this is integer"),
        ("A[0] := 1.5;", "expected integer, but this is real"),
        ("I := I[0];", "not an array"),
        ("I := (S + 1);", "expected integer or real, but this is string"),
        ("choice (I) end", "expected boolean"),
        ("B := (B) and (1);", "expected boolean"),
        ("B := (S < 1);", "string cannot be compared with integer"),
        ("B := (A = A);", "cannot be compared"),
        ("B := (B < B);", "no order"),
        ("B := (1 in Team);", "expected a group"),
        ("gadd Team I end", "expected string"),
    ] {
        assert_only(&diagnose("", commands), "6: Error", words);
    }
}

#[test]
fn commands_use_what_is_declared_as_it_is_declared() {
    for (commands, words) in [
        ("P := 1;", "a handler cannot assign the parameter `P`"),
        ("end event Go (P)", "a handler cannot assign the parameter `P`"),
        ("K := 2;", "the constant `K` cannot be assigned"),
        ("Z := 1;", "unknown variable `Z`"),
        ("end event Other (Z)", "unknown variable `Z`"),
        ("I := sine(1);", "unknown function `sine`"),
        ("I := abs(1, 2);", "takes 1 argument, but got 2"),
        ("end event Go (I) end event Go (I)", "two handlers of `Go` take the same types"),
    ] {
        assert_only(&diagnose("", commands), "6: Error", words);
    }
}

#[test]
fn declarations_are_checked() {
    let many_groups: String = (0..254).map(|number| format!("G{number} := end ")).collect();
    for (declarations, words) in [
        ("P real", "the variable `P` is declared twice"),
        ("group Team := end", "the group `Team` is declared twice"),
        ("controllable Act () ()", "the controllable `Act` is declared twice"),
        ("X integer (1.5)", "expected integer, but this is real"),
        ("X integer[3] (1, 2)", "holds 3 values, but is given 2"),
        ("X const integer", "needs a value"),
        ("controllable Go () (I := 1;)", "the plant cannot assign the memory variable `I`"),
        ("controllable Go (P) ()", "expected boolean"),
        ("group G := you end", "`you` is the sender"),
        ("X integer[4000000000][4000000000][4000000000]", "at most 100000 values"),
        (&format!("group {many_groups}"), "at most 256 groups"),
    ] {
        assert_only(&diagnose(declarations, ""), "4: Error", words);
    }
    assert_only(&diagnose("Big integer[5000]", "Act(Big)"), "6: Error", "at most 4096 values");
}

#[test]
fn every_error_is_reported() {
    assert_eq!(diagnose("X real (true)", "I := R; P := 1;").len(), 3);
}

#[test]
fn pathology_3_a_controller_that_never_acts() {
    let plant = "\ndevice D uncontrollable Go () () controllable Act () () memory N integer control";
    assert_only(
        &compile(&format!("{plant} event Other Act end end")).1,
        "2: Warning",
        "no uncontrollable has a handler",
    );
    assert_only(
        &compile(&format!("{plant} event Go N := 1; end end")).1,
        "2: Warning",
        "no handler of an uncontrollable",
    );
    let driven = format!(
        "{plant} event Go choice (true) raise Ring end end end device Bell control event Ring end end"
    );
    assert_eq!(compile(&driven).1, [""; 0]);
}

#[test]
fn pathology_5_a_precondition_on_an_uninitialized_variable() {
    for precondition in ["I > 0", "(P > 0) or (B)", "A[0] = 1", "S in Team"] {
        let diagnostics = diagnose(&format!("uncontrollable Go ({precondition}) ()"), "");
        assert_only(&diagnostics, "4: Warning", "in a precondition without being initialized");
    }
    assert_eq!(diagnose("controllable Go (K > P) (P := I;)", "choice (I > 0) end"), [""; 0]);
}

#[test]
fn pathology_6_an_undefined_group() {
    for commands in ["raise Other direct Taem end", "gadd Taem me end", "end event Go authorize Taem end"] {
        assert_only(&diagnose("", commands), "6: Warning", "the group `Taem` is undefined");
    }
    assert_only(
        &diagnose("group First := Second end Second := end", ""),
        "4: Warning",
        "`Second` is undefined",
    );
}

#[test]
fn pathology_7_a_handler_that_floods_its_own_queue() {
    for commands in [
        "raise Start direct me end raise Start direct me end",
        "raise Other raise Start",
        "raise Start direct Team end choice (B) raise Other direct all end end",
        "gadd Later Team end raise Start direct Later end raise Other direct me end",
    ] {
        assert_only(&diagnose("", commands), "6: Warning", "self-DoS: `Start` raises 2 events");
    }
    for commands in [
        "raise Start direct me end raise Other direct Others end",
        "raise Other raise Other",
        "choice (B) raise Start cor (true) raise Other raise Other end",
        "raise Start direct Later end raise Start direct all except me end",
    ] {
        assert_eq!(diagnose("", commands), [""; 0], "{commands}");
    }
}

#[test]
fn what_runs_but_cannot_be_meant_gets_a_warning() {
    for (commands, words) in [
        ("Other", "`Other` is not a controllable"),
        ("raise Other(1, S)", "no handler takes `Other(integer, string)`"),
        ("I := A[2];", "not one of the integers 0 to 1"),
        ("B := (I = NULL);", "always false"),
    ] {
        assert_only(&diagnose("", commands), "6: Warning", words);
    }
}
