//! Both dialects, and text that is neither.

use crate::{Node, compile};

#[test]
fn the_grammar_and_the_listings_dialect_mean_the_same() {
    let grammar = "parameter N integer (0) controllable Up ((N ≤ 1) and (true)) (N := (N + 1);)
                   group G := “b” “é x” end";
    let listing =
        "parameter N integer (0) // a comment: end\n controllable Up ((N <= 1;) and (true;);) (N := N + 1)
                   group G := \"b\", \"é x\" end";
    for (sections, commands) in
        [(grammar, "choice (N=0) Up end Up Up"), (listing, "choice (N = 0;) Up() Up; Up end")]
    {
        assert_eq!(Node::after(sections, commands).show("N G"), r#"2 ["b", "é x"]"#);
    }
}

#[test]
fn names_may_have_accents_and_start_with_keywords() {
    let node =
        Node::after("memory Füllstand integer ending integer (2) Group real (-1.5)", "Füllstand := ending;");
    assert_eq!(node.show("Füllstand Group"), "2 -1.5");
}

#[test]
fn every_section_may_be_missing_or_empty() {
    let expected = "{parameters: {}, memory: {}, groups: {}}";
    for sections in ["", "plant Pump parameter uncontrollable controllable group memory control"] {
        assert_eq!(Node::new(sections).round(&[]).outcome.value.to_string(), expected);
    }
}

#[test]
fn a_syntax_error_says_what_was_expected_and_where() {
    for (source, expected) in [
        ("", "1: Error: expected `device`, but found the end of the file"),
        ("device D\nmemory N int (0)\nend", "2: Error: expected a type"),
        ("device D memory N integer[0] end", "a length of 1 or more"),
        ("device D\nuncontrollable Go ()\nend", "3: Error: expected assignments in parentheses"),
        ("device D event Go end end", "expected `control` before"),
        ("device D control event Go\nN = 1; end end", "2: Error: expected `:=`, but found `=`"),
        ("device D control event Go N := 1\nend end", "2: Error: expected `;`"),
        (
            "device D control event Go raise X direct me\nraise Y end end",
            "the list's `end`, but found `raise`",
        ),
        (
            "device D control event Go choice (true) end end\n",
            "the device's `end`, but found the end of the file",
        ),
        ("device D group G := \"b end\nend", "a string that is not closed"),
        ("device D memory N integer (9223372036854775808) end", "does not fit in 64 bits"),
        ("device D memory N integer # end", "but found `#`"),
        (&format!("device {} end", "x".repeat(256)), "longer than 255 bytes"),
    ] {
        let (_, diagnostics) = compile(source);
        assert!(diagnostics.len() == 1 && diagnostics[0].contains(expected), "{source}: {diagnostics:?}");
    }
}

fn deep_commands(depth: usize) -> [String; 5] {
    [
        format!("N := {}1{};", "(".repeat(depth), ")".repeat(depth)),
        format!("N := {}1{};", "abs(".repeat(depth), ")".repeat(depth)),
        format!("N := 1{};", " * 1".repeat(depth)),
        format!("choice ({}true) N := 1; end", "not not ".repeat(depth / 2)),
        format!("{}N := 1;{}", "choice (true) ".repeat(depth), " end".repeat(depth)),
    ]
}

#[test]
fn nesting_runs_up_to_its_limit_and_is_refused_beyond() {
    for commands in deep_commands(494) {
        assert_eq!(Node::after("memory N integer", &commands).show("N"), "1");
    }
    for commands in deep_commands(20_000) {
        let (_, diagnostics) = compile(&format!("device D control event Go {commands} end end"));
        assert_eq!(diagnostics, ["1: Error: this nests more than 500 deep"]);
    }
}

/// `compile` checks that a refusal always comes with an error.
#[test]
fn a_damaged_program_is_refused_or_runs() {
    let words: Vec<&str> =
        include_str!("../../../../examples/election.c3l").split_inclusive([' ', '(', ';']).collect();
    let mut ran = 0;
    aggd_testkit::for_all(500, [(); 3].map(|()| 0..words.len()), |[replaced, by, removed]| {
        let mut damaged = words.clone();
        damaged[replaced] = words[by];
        damaged.remove(removed);
        if compile(&damaged.concat()).0.is_some() {
            ran += usize::from(Node::of_file(&damaged.concat()).round(&[]).try_round(&[]).is_ok());
        }
    });
    assert!((1..500).contains(&ran), "{ran}");
}
