#![no_main]

use std::io::{Cursor, Read};

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let archive = harc_fuzz::archive(data);
    let streamed = harc_fuzz::on_every_kernel(|kernel, _| {
        let blocks: Result<Vec<_>, _> = harc::internals::blocks(kernel, &archive).collect();
        blocks.map(|blocks| blocks.concat()).map_err(|error| error.to_string())
    });
    let indexed = harc::Reader::new(Cursor::new(&archive)).and_then(|mut reader| {
        let mut all = Vec::new();
        reader.seek_line(reader.newlines() / 2)?;
        reader.seek_line(0)?;
        reader.read_to_end(&mut all)?;
        Ok(all)
    });
    if let Ok(streamed) = streamed {
        assert!(indexed.is_ok_and(|indexed| indexed == streamed));
    }
});
