#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    pzip_fuzz::payload(2, input);
    pzip_fuzz::payload(10, input);
});
