//! Turns text in another encoding into UTF-8.

use std::io::{self, Read};

use super::Source;
use crate::frame::{Error, Wide};

/// How a text's bytes stand for characters.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Encoding(Option<&'static encoding_rs::Encoding>);

impl Encoding {
    /// The bytes are taken as they are, even after a byte order mark.
    pub const NONE: Self = Self(None);

    /// The encoding with this [WHATWG label](https://encoding.spec.whatwg.org/#names-and-labels), such as
    /// `utf-16le`, `windows-1252` or `shift_jis`, or `none`. A byte order mark overrides all but `none`.
    ///
    /// # Errors
    /// [`Error::InvalidQuery`] for any other label.
    pub fn named(label: &str) -> Result<Self, Error> {
        match encoding_rs::Encoding::for_label_no_replacement(label.as_bytes()) {
            None if label != "none" => Err(Error::invalid(format_args!(
                "{label:?} is not an encoding such as utf-16le or windows-1252"
            ))),
            known => Ok(Self(known)),
        }
    }

    /// What the text that begins with `start` must be converted from, if anything.
    pub(super) fn to_convert(
        named: Option<Self>,
        start: &[u8],
    ) -> Result<Option<&'static encoding_rs::Encoding>, Error> {
        match (named, Wide::of(start)) {
            (Some(Self::NONE), _) | (None, None) => Ok(None),
            (_, Some(Wide::Utf32)) => Err(Error::Utf32),
            // The decoder takes the byte order from the mark.
            (_, Some(Wide::MarkedUtf16)) => Ok(Some(encoding_rs::UTF_16LE)),
            (None, Some(Wide::UnmarkedUtf16)) => Err(Error::UnmarkedUtf16),
            (Some(Self(named)), _) => Ok(named.filter(|&named| named != encoding_rs::UTF_8)),
        }
    }
}

/// What is malformed becomes U+FFFD.
pub(super) struct Converter {
    source: Source,
    /// `None` after the end.
    decoder: Option<encoding_rs::Decoder>,
    input: Vec<u8>,
    output: Vec<u8>,
    returned: usize,
}

impl Converter {
    pub fn new(encoding: &'static encoding_rs::Encoding, source: Source) -> Self {
        Self {
            source,
            decoder: Some(encoding.new_decoder()),
            input: vec![0; 64 << 10],
            output: Vec::new(),
            returned: 0,
        }
    }
}

impl Read for Converter {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        while self.returned == self.output.len() {
            let Some(decoder) = &mut self.decoder else { break };
            // A cut may fall inside a character, and what follows it starts with a whole one.
            let afresh = |_: &io::Error| *decoder = decoder.encoding().new_decoder();
            let len = self.source.read(&mut self.input).inspect_err(afresh)?;
            self.output.resize(decoder.max_utf8_buffer_length(len).expect("the input is short"), 0);
            let (_, _, written, _) = decoder.decode_to_utf8(&self.input[..len], &mut self.output, len == 0);
            self.output.truncate(written);
            self.returned = 0;
            self.decoder.take_if(|_| len == 0);
        }
        (&self.output[self.returned..]).read(out).inspect(|len| self.returned += len)
    }
}
