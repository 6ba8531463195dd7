//! Compares what was stored with what it should be, by length and 128-bit hash.

use std::io::{self, Read, Seek, Write};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use harc::{Error, Query, Source, Workers};
use xxhash_rust::xxh3::Xxh3Default;

use super::output::NewFile;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Fingerprint {
    pub len: u64,
    hash: u128,
}

/// Takes the fingerprint of all that is added to it or to its clones.
#[derive(Clone, Default)]
pub struct Witness(Arc<Mutex<(u64, Xxh3Default)>>);

impl Witness {
    fn state(&self) -> MutexGuard<'_, (u64, Xxh3Default)> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn add(&self, bytes: &[u8]) {
        let mut state = self.state();
        state.0 += bytes.len() as u64;
        state.1.update(bytes);
    }

    pub fn add_plain(&self, mut input: impl Read) -> io::Result<()> {
        let mut bytes = vec![0; 128 << 10];
        loop {
            match input.read(&mut bytes) {
                Ok(0) => return Ok(()),
                Ok(len) => self.add(&bytes[..len]),
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => return Err(error),
            }
        }
    }

    /// Adds what `source` decodes to.
    pub fn add_decoded(&self, source: Source, workers: &Workers) -> Result<(), Error> {
        Query::new().run(source, workers)?.try_for_each(|text| text.map(|text| self.add(&text)))
    }

    pub fn fingerprint(&self) -> Fingerprint {
        let state = self.state();
        Fingerprint { len: state.0, hash: state.1.digest128() }
    }
}

/// A writer that shows `copy` whatever `output` has taken.
pub struct Tee<W, F> {
    pub output: W,
    pub copy: F,
}

impl<W: Write, F: FnMut(&[u8])> Write for Tee<W, F> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.output.write(bytes).inspect(|&len| (self.copy)(&bytes[..len]))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.output.flush()
    }
}

/// Reads what a channel is sent.
struct Received {
    channel: crossbeam_channel::Receiver<Vec<u8>>,
    bytes: io::Cursor<Vec<u8>>,
}

impl Read for Received {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        loop {
            match (self.bytes.read(out)?, out.is_empty()) {
                (0, false) => match self.channel.recv() {
                    Ok(bytes) => self.bytes = io::Cursor::new(bytes),
                    Err(_) => return Ok(0),
                },
                (len, _) => return Ok(len),
            }
        }
    }
}

/// For an output that cannot be read back: decodes the archive that `write` writes as it goes by, into `witness`.
/// Returns the result of `write`, and then that of the decoding.
pub fn decoding<T>(
    output: impl Write,
    witness: &Witness,
    workers: &Workers,
    write: impl FnOnce(&mut dyn Write) -> T,
) -> io::Result<(T, Result<(), Error>)> {
    let (sender, channel) = crossbeam_channel::bounded(2);
    let source =
        Source::from_reader(Received { channel, bytes: io::Cursor::default() }).promising(harc::Format::Harc);
    std::thread::scope(|scope| {
        let spawned =
            std::thread::Builder::new().spawn_scoped(scope, || witness.add_decoded(source, workers));
        let Ok(decoder) = spawned else { return decoding_afterwards(output, witness, workers, write) };
        // Sending fails only once the decoder has, and it says why.
        let written = write(&mut Tee { output, copy: move |bytes: &[u8]| _ = sender.send(bytes.to_vec()) });
        Ok((written, decoder.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))))
    })
}

/// The same where the system refuses a thread: a copy of the archive waits in a temporary file.
fn decoding_afterwards<T>(
    output: impl Write,
    witness: &Witness,
    workers: &Workers,
    write: impl FnOnce(&mut dyn Write) -> T,
) -> io::Result<(T, Result<(), Error>)> {
    let (mut spool, mut copied) = (NewFile::create(std::env::temp_dir().join("a copy to verify"))?, Ok(()));
    let copy = |bytes: &[u8]| {
        if copied.is_ok() {
            copied = spool.sink.write_all(bytes);
        }
    };
    let written = write(&mut Tee { output, copy });
    copied?;
    spool.sink.file.rewind()?;
    let source = Source::from_file(spool.sink.file.try_clone()?).promising(harc::Format::Harc);
    Ok((written, witness.add_decoded(source, workers)))
}
