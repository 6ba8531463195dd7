//! One member of an lzip file. The bundled xz library is built without its lzip reader, but a member is only an LZMA
//! stream between a header and a trailer.

use std::io::{self, BufRead, Read};

use liblzma::bufread::XzDecoder;
use liblzma::stream::{Action, Stream};

const HEADER: usize = 6;
const TRAILER: usize = 20;
/// The `.lzma` header that stands for lzip's: a byte of settings, the dictionary's size, and the length.
const LZMA_HEADER: usize = 13;
const LZMA_SETTINGS: u8 = 0x5d;

pub(super) struct LzipDecoder<R> {
    lzma: XzDecoder<R>,
    /// `None` once the trailer has been checked.
    crc: Option<crc32fast::Hasher>,
}

fn invalid(what: &str) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, what)
}

impl<R: BufRead> LzipDecoder<R> {
    pub fn new(mut input: R, memory: u64) -> io::Result<Self> {
        let mut header = [0; HEADER];
        input.read_exact(&mut header)?;
        let [b'L', b'Z', b'I', b'P', 1, size] = header else { return Err(invalid("the header is damaged")) };
        // A power of two, less some sixteenths of it.
        let power = 1u32 << (size & 31);
        let dictionary = power - power / 16 * u32::from(size >> 5);
        let unknown_length = [0xff; 8];
        let lzma_header = [&[LZMA_SETTINGS][..], &dictionary.to_le_bytes(), &unknown_length].concat();
        let mut stream = Stream::new_lzma_decoder(memory)?;
        // The decoder takes no input unless it has room for output.
        stream.process(&lzma_header, &mut [0], Action::Run)?;
        Ok(Self { lzma: XzDecoder::new_stream(input, stream), crc: Some(crc32fast::Hasher::new()) })
    }

    pub fn into_inner(self) -> R {
        self.lzma.into_inner()
    }

    fn check_trailer(&mut self, crc: u32) -> io::Result<()> {
        let member_len = self.lzma.total_in() + (HEADER + TRAILER - LZMA_HEADER) as u64;
        let expected =
            [&crc.to_le_bytes()[..], &self.lzma.total_out().to_le_bytes(), &member_len.to_le_bytes()]
                .concat();
        let mut found = [0; TRAILER];
        self.lzma.get_mut().read_exact(&mut found)?;
        if found[..] == expected { Ok(()) } else { Err(invalid("the trailer does not match the data")) }
    }
}

impl<R: BufRead> Read for LzipDecoder<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let Some(crc) = self.crc.as_mut().filter(|_| !out.is_empty()) else { return Ok(0) };
        let read = self.lzma.read(out)?;
        crc.update(&out[..read]);
        if let Some(crc) = self.crc.take_if(|_| read == 0) {
            self.check_trailer(crc.finalize())?;
        }
        Ok(read)
    }
}
