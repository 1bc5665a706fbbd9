#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    pzip_fuzz::payload(5, input);
    pzip_fuzz::payload(11, input);
    pzip_fuzz::payload(14, input);
});
