#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| aggd_proto::decode_everything(bytes));
