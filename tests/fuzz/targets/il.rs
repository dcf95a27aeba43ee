#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| ilsym_fuzz::il(bytes));
