#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| pzip_fuzz::utf16(input));
