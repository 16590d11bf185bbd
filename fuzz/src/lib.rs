//! What the language targets share.

use std::collections::BTreeMap;

use aggd_testkit::Network;

/// Compiles `bytes` as the file `name`, shows its diagnostics, and runs it if it compiles.
pub fn compile_and_run(name: &str, bytes: &[u8]) {
    let Ok(source) = aggd_core::text::decode(bytes) else { return };
    let report = match aggd_lang::build(name, &source, &BTreeMap::new()) {
        Ok(compiled) => {
            if let Err(report) = aggd_lang::backport(&compiled.bundle) {
                assert!(!report.diagnostics.is_empty(), "too new without a reason");
            }
            if let Err(error) = Network::line(compiled.program, 2, 1.0).run(3) {
                std::hint::black_box(error.to_string());
            }
            compiled.warnings
        }
        Err(errors) => {
            assert!(!errors.diagnostics.is_empty(), "refused without a reason");
            errors
        }
    };
    std::hint::black_box(report.render(false));
}
