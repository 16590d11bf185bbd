//! The manual says what the code does.
//!
//! Each `fc` block runs on a line of devices, with the sensor `source` true on the first, and must give what
//! its last comment says. One without that comment must give the diagnostics in the block after it. One whose
//! first line is a file name in a comment is a module that later blocks may import.

use aggd_testkit::Network;

use crate::support::{after, build_with};

const TUTORIAL: &str = include_str!("../../../../docs/tutorial.md");
const LANGUAGE: &str = include_str!("../../../../docs/language.md");
const LIBRARY: &str = include_str!("../../../../docs/library.md");
const ROUNDS: usize = 40;

fn run_blocks(page: &str) {
    let blocks: Vec<(&str, &str)> =
        page.split("```").skip(1).step_by(2).filter_map(|block| block.split_once('\n')).collect();
    assert!(blocks.iter().any(|block| block.0 == "fc"));
    let mut modules = Vec::new();
    for (index, &(_, source)) in blocks.iter().enumerate().filter(|(_, block)| block.0 == "fc") {
        if let Some(name) = source
            .lines()
            .next()
            .and_then(|line| line.strip_prefix("// "))
            .filter(|name| name.ends_with(".fc"))
        {
            modules.push((name, source));
            continue;
        }
        let built = build_with(source, &modules);
        let Some((size, results)) =
            source.rsplit_once("// On ").and_then(|(_, claim)| claim.split_once(": "))
        else {
            let report = built.map_or_else(|errors| errors, |compiled| compiled.warnings);
            assert_eq!(report.to_string(), blocks[index + 1].1.trim_end(), "{report}");
            continue;
        };
        let compiled = built.unwrap_or_else(|report| panic!("{report}"));
        assert_eq!(compiled.warnings.to_string(), "");
        let size = size.strip_prefix("a line of ").map_or(1, |size| size.parse().expect("a size"));
        let mut network = Network::line(compiled.program, size, 1.0);
        assert_eq!(
            after(network.set(0, "source", true), ROUNDS),
            format!("[{}]", results.trim()),
            "{source}"
        );
    }
}

#[test]
fn the_tutorials_programs_give_what_it_says() {
    run_blocks(TUTORIAL);
}

#[test]
fn the_references_programs_give_what_they_say() {
    run_blocks(LANGUAGE);
    run_blocks(LIBRARY);
}
