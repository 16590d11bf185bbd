#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| aggd_fuzz::compile_and_run("fuzz.fc", bytes));
