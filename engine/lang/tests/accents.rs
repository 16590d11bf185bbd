//! Accents that were saved apart from their letters.

use std::collections::BTreeMap;

fn report(name: &str, source: &str) -> String {
    let built = aggd_lang::build(name, source, &BTreeMap::new());
    built.map_or_else(|errors| errors, |compiled| compiled.warnings).to_string()
}

#[test]
fn one_in_a_name_is_refused_with_its_cause() {
    for (name, source) in [("p.fc", "let cafe\u{301} = 1; 2"), ("p.pt", "let cafe\u{301} = 1\n2")] {
        let said = report(name, source);
        assert!(said.starts_with("error") && said.contains("saved apart from its letter"), "{said}");
    }
}

#[test]
fn one_in_text_gets_a_warning_and_one_in_a_comment_does_not() {
    for (name, source) in [("p.fc", "sense(\"cafe\u{301}\", 0)"), ("p.pt", "env.get(\"cafe\u{301}\", 0)")] {
        let said = report(name, source);
        assert!(said.starts_with("warning: this text has an accent saved apart"), "{said}");
    }
    assert_eq!(report("p.fc", "// 3\" wide\nsense(\"café\", 0) // cafe\u{301}"), "");
}
