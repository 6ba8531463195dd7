//! How often the blocks of a `.tar.harc` are fetched.
#![cfg(feature = "formats")]

use std::io::{self, Cursor, Read, Seek, SeekFrom, Write};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use harc::{Bundles, Encoder, Query, Source, Timeline, Workers};

/// Counts the bytes that are read. Every decode of a block reads it anew.
struct Counted(Cursor<Vec<u8>>, Arc<AtomicUsize>);

impl Read for Counted {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        self.0.read(out).inspect(|&len| _ = self.1.fetch_add(len, Ordering::Relaxed))
    }
}

impl Seek for Counted {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.0.seek(to)
    }
}

#[test]
fn merging_many_small_files_decodes_each_block_a_few_times() {
    let (hosts, hours, mut rng) = (24, 48, fastrand::Rng::with_seed(1));
    let mut tar = tar::Builder::new(Vec::new());
    for (host, hour) in (0..hosts).flat_map(|host| (0..hours).map(move |hour| (host, hour))) {
        let line =
            |minute| format!("2024-05-0{}T{:02}:{minute}:00Z id {}\n", 1 + hour / 24, hour % 24, rng.u64(..));
        let (text, mut header) = (String::from_iter((10..50).map(line)), tar::Header::new_gnu());
        header.set_size(text.len() as u64);
        tar.append_data(&mut header, format!("{host}/{hour}.log"), text.as_bytes()).unwrap();
    }
    let mut encoder = Encoder::with_options(Vec::new(), crate::small_blocks());
    encoder.write_all(&tar.into_inner().unwrap()).unwrap();
    let (archive, read, workers) = (encoder.finish().unwrap(), Arc::default(), Workers::default());
    let (len, mut timeline) = (archive.len(), Timeline::new(&workers));
    for file in
        Bundles::new(&workers).files(Source::from_seekable(Counted(Cursor::new(archive), Arc::clone(&read))))
    {
        timeline.add_reopening(&Query::new(), move || file.open()).unwrap();
    }
    let mut lines = 0;
    while let Some((_, text)) = timeline.next_text() {
        lines += text.unwrap().line_count();
    }
    assert_eq!(lines, hosts * hours * 40);
    let passes = read.load(Ordering::Relaxed) / len;
    assert!(passes <= 6, "the archive was read {passes} times");
}
