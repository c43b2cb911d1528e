//! The message file, which one encoder writes and the receiver reads.
//!
//! Format 1 has a header, the words, and a trailer. The header is the four bytes [`MAGIC`], the number of the format,
//! the letter of the encoder, and the digest of the code file. The trailer is the number of samples, and a digest of all
//! that comes before it. Each of the three numbers has eight bytes, the least significant first. The count comes last
//! so that an encoder can stream.

use std::hash::Hasher;
use std::io::{self, BufReader, BufWriter, Read, Seek, SeekFrom, Write};

use siphasher::sip::SipHasher24;

use super::blueprint::{self, hasher, unknown_format};
use super::limits;
use super::word::WordCoder;
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::run::Run;
use crate::expr::ENCODERS;
use crate::file::Rereadable;

pub const MAGIC: &[u8; 4] = b"\x93SRM";
const FORMAT: u8 = 1;
const HEADER_BYTES: u64 = 14;
const TRAILER_BYTES: u64 = 16;

/// The size of an encoder's message for `count` samples.
pub fn message_bytes(coder: &WordCoder, encoder: usize, count: u64) -> u64 {
    let length = coder.blueprint.length as u64;
    let bytes = |samples: u64| if samples == 0 { 0 } else { coder.word_bytes(encoder, samples as usize) as u64 };
    (count / length).saturating_mul(bytes(length)).saturating_add(HEADER_BYTES + bytes(count % length) + TRAILER_BYTES)
}

pub fn cannot(action: &str, cause: &io::Error) -> Error {
    Error::new(ErrorKind::Io, format!("cannot {action}: {cause}"))
}

pub struct MessageWriter<'a> {
    file: BufWriter<&'a mut dyn Write>,
    hasher: SipHasher24,
}

impl<'a> MessageWriter<'a> {
    pub fn new(file: &'a mut dyn Write, code_id: u64, encoder: usize) -> Result<Self> {
        let mut writer = Self { file: BufWriter::new(file), hasher: hasher() };
        writer.write(&[MAGIC.as_slice(), &[FORMAT], ENCODERS[encoder].as_bytes(), &code_id.to_le_bytes()].concat())?;
        Ok(writer)
    }

    pub fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.hasher.write(bytes);
        self.file.write_all(bytes).map_err(|cause| cannot("write the message", &cause))
    }

    pub fn finish(mut self, count: u64) -> Result<()> {
        self.write(&count.to_le_bytes())?;
        self.write(&self.hasher.finish().to_le_bytes())?;
        self.file.flush().map_err(|cause| cannot("write the message", &cause))
    }
}

/// A message that is whole, and belongs to the code and the encoder that it was opened for. It is read twice: once to
/// check that, and once to decode it.
pub struct MessageReader<'a> {
    file: BufReader<&'a mut dyn Rereadable>,
    pub count: u64,
}

fn damaged() -> Error {
    Error::input("this message is damaged or cut short").help("copy it again, as a binary file")
}

fn unreadable(cause: io::Error) -> Error {
    if cause.kind() == io::ErrorKind::UnexpectedEof { damaged() } else { cannot("read it", &cause) }
}

impl<'a> MessageReader<'a> {
    pub fn open(
        file: &'a mut dyn Rereadable,
        coder: &WordCoder,
        code_id: u64,
        encoder: usize,
        run: &Run,
    ) -> Result<Self> {
        let size = file.seek(SeekFrom::End(0)).map_err(unreadable)?;
        file.rewind().map_err(unreadable)?;
        let mut reader = Self { file: BufReader::new(file), count: 0 };
        let header = reader.read(size.min(HEADER_BYTES) as usize)?;
        if header.starts_with(blueprint::MAGIC) {
            return Err(Error::input("this is a code file, and not a message").help("the code file comes first"));
        } else if !header.starts_with(MAGIC) && !MAGIC.starts_with(&header) {
            return Err(Error::input("this is not a message").help("`sumrate encode` writes one"));
        }
        let mut word_bytes = size.checked_sub(HEADER_BYTES + TRAILER_BYTES).ok_or_else(damaged)?;
        let (format, letter, id) = (header[4], &header[5..6], &header[6..]);
        if format != FORMAT {
            return Err(unknown_format("message", format));
        }

        let mut hasher = hasher();
        hasher.write(&header);
        while word_bytes > 0 {
            run.checkpoint()?;
            let piece = reader.read(word_bytes.min(1 << 16) as usize)?;
            hasher.write(&piece);
            word_bytes -= piece.len() as u64;
        }
        reader.count = reader.read_number()?;
        hasher.write(&reader.count.to_le_bytes());
        if reader.read_number()? != hasher.finish() {
            return Err(damaged());
        } else if id != code_id.to_le_bytes() {
            return Err(Error::input("this message was made with another code")
                .help("the two encoders and the receiver need copies of one code file"));
        } else if letter != ENCODERS[encoder].as_bytes() {
            let (expected, found) = (ENCODERS[encoder], ENCODERS[1 - encoder]);
            return Err(Error::input(format!(
                "this message is from encoder {found}, but stands in the place of {expected}'s"
            ))
            .help("give A's message first, and B's second"));
        } else if !(1..=limits::SAMPLES).contains(&reader.count) || size != message_bytes(coder, encoder, reader.count)
        {
            return Err(damaged());
        }
        reader.file.seek(SeekFrom::Start(HEADER_BYTES)).map_err(unreadable)?;
        Ok(reader)
    }

    /// The next bytes.
    pub fn read(&mut self, count: usize) -> Result<Vec<u8>> {
        let mut bytes = vec![0; count];
        self.file.read_exact(&mut bytes).map_err(unreadable)?;
        Ok(bytes)
    }

    fn read_number(&mut self) -> Result<u64> {
        let mut bytes = [0; 8];
        self.file.read_exact(&mut bytes).map_err(unreadable)?;
        Ok(u64::from_le_bytes(bytes))
    }
}
