//! The `Write` and `Read` adapters with slow, interrupted and failing streams.

use std::io::{self, ErrorKind, Read, Write};

use harc::{BlockSize, Damage, Decoder, Encoder, Error};

use crate::logs::{self, Style};
use crate::{frames, small_blocks};

/// Moves a few bytes a call, is often interrupted, and fails once after `fails_after` calls.
struct Fitful<T> {
    inner: T,
    calls: usize,
    fails_after: usize,
}

impl<T> Fitful<T> {
    fn allowance(&mut self, wanted: usize) -> io::Result<usize> {
        self.calls += 1;
        match self.calls {
            calls if calls == self.fails_after => Err(ErrorKind::StorageFull.into()),
            calls if calls % 3 == 0 => Err(ErrorKind::Interrupted.into()),
            calls => Ok(wanted.min(1 + calls % 7)),
        }
    }
}

impl<T: Read> Read for Fitful<T> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        self.allowance(out.len()).and_then(|len| self.inner.read(&mut out[..len]))
    }
}

impl<T: Write> Write for Fitful<T> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.allowance(bytes.len()).and_then(|len| self.inner.write(&bytes[..len]))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[test]
fn short_and_interrupted_calls_change_nothing() {
    let text = logs::generate(Style::Json, 1, 200_000);
    let mut encoder =
        Encoder::with_options(Fitful { inner: Vec::new(), calls: 0, fails_after: 0 }, small_blocks());
    encoder.write_all(&text).unwrap();
    let (archive, mut returned) = (encoder.finish().unwrap().inner, Vec::new());
    assert!(archive == harc::compress_with(&text, small_blocks()));
    Decoder::new(Fitful { inner: &archive[..], calls: 0, fails_after: 0 })
        .read_to_end(&mut returned)
        .unwrap();
    assert!(returned == text);
}

#[test]
fn after_a_failed_write_nothing_succeeds() {
    let mut encoder = Encoder::with_options(
        Fitful { inner: Vec::new(), calls: 0, fails_after: 50 },
        small_blocks().threads(1),
    );
    assert_eq!(
        encoder.write_all(&logs::generate(Style::Json, 2, 200_000)).unwrap_err().kind(),
        ErrorKind::StorageFull
    );
    assert!(encoder.write(b"more").is_err() && encoder.flush().is_err() && encoder.finish().is_err());
}

#[test]
fn a_failed_read_is_not_taken_for_damage_or_the_end() {
    let archive = harc::compress(&logs::generate(Style::Json, 3, 20_000));
    let error = Decoder::new(Fitful { inner: &archive[..], calls: 0, fails_after: 200 })
        .read_to_end(&mut Vec::new())
        .unwrap_err();
    assert!(matches!(error.into(), Error::Io(error) if error.kind() == ErrorKind::StorageFull));
}

#[test]
fn a_dropped_encoder_leaves_no_archive_that_looks_whole() {
    let mut archive = Vec::new();
    let mut encoder = Encoder::new(&mut archive);
    encoder.write_all(b"half").and_then(|()| encoder.flush()).unwrap();
    drop(encoder);
    assert!(matches!(harc::decompress(&archive), Err(Error::Damaged { cause: Damage::Truncated, .. })));
}

#[test]
fn what_was_flushed_is_read_without_asking_for_more() {
    struct WouldHang;
    impl Read for WouldHang {
        fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
            panic!("the decoder read past a flush");
        }
    }
    for len in [10, BlockSize::MIN.get(), 3 * BlockSize::MIN.get() + 5] {
        let (text, mut encoder) =
            (logs::generate(Style::Gc, 4, len), Encoder::with_options(Vec::new(), small_blocks().threads(2)));
        encoder.write_all(&text).and_then(|()| encoder.flush()).unwrap();
        let mut returned = vec![0; len];
        Decoder::with_options((&encoder.get_ref()[..]).chain(WouldHang), small_blocks().threads(4))
            .read_exact(&mut returned)
            .unwrap();
        assert!(returned == text);
    }
}

#[test]
fn an_endless_stream_starts_new_members() {
    let text = logs::generate(Style::Csv, 5, 70_000);
    let archive = frames::in_blocks(text.chunks(1));
    assert_eq!(archive.windows(5).filter(|marker| marker == b"\x89HRCA").count(), 2);
    assert_eq!(frames::block_ranges(&archive).len(), text.len());
    assert!(harc::decompress(&archive).unwrap() == text);
}

#[test]
fn the_adapters_can_move_between_threads() {
    let archive = std::thread::spawn({
        let encoder = Encoder::new(Vec::new());
        move || encoder.finish().unwrap()
    });
    let archive = io::Cursor::new(archive.join().unwrap());
    let (mut decoder, mut reader) = (Decoder::new(archive.clone()), harc::Reader::new(archive).unwrap());
    assert_eq!(
        std::thread::spawn(move || decoder.read(&mut [0]).unwrap() + reader.read(&mut [0]).unwrap())
            .join()
            .unwrap(),
        0
    );
}

#[test]
fn a_flush_that_failed_fails_the_finish() {
    struct FlakyFlush(bool);
    impl Write for FlakyFlush {
        fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
            Ok(bytes.len())
        }

        fn flush(&mut self) -> std::io::Result<()> {
            if std::mem::take(&mut self.0) { Err(std::io::Error::other("lost")) } else { Ok(()) }
        }
    }
    let mut encoder = harc::Encoder::new(FlakyFlush(true));
    encoder.write_all(b"line\n").unwrap();
    assert!(encoder.flush().is_err() && encoder.finish().is_err());
}
