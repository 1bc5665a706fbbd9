#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    pzip_fuzz::payload(6, input);
    pzip_fuzz::payload(8, input);
    pzip_fuzz::payload(12, input);
});
