#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| harc_fuzz::decode_stream(harc_fuzz::LZ, data));
