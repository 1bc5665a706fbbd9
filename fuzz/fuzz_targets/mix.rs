#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    pzip_fuzz::payload(7, input);
    pzip_fuzz::payload(9, input);
    pzip_fuzz::payload(13, input);
});
