//! The lines of a text that is decoded as it streams in.

use std::io::Read;

use super::{START_BYTES, read_up_to};
use crate::base::error::Result;
use crate::file::TextDecoder;
use crate::table::limits;

pub struct Lines<'a> {
    /// `None` once everything is in the buffer.
    rest: Option<(&'a mut dyn Read, TextDecoder)>,
    is_code_page: bool,
    buffer: String,
    /// Where the next line starts in the buffer.
    position: usize,
    /// That of the last line given out.
    number: usize,
    bytes_read: u64,
}

impl<'a> Lines<'a> {
    /// The first [`START_BYTES`] of a file, which tell its format.
    pub fn read_start(file: &mut dyn Read) -> Result<Vec<u8>> {
        let mut start = Vec::new();
        read_up_to(file, START_BYTES, &mut start).map(|()| start)
    }

    /// The text whose first [`START_BYTES`] were read already.
    pub fn new(start: &[u8], rest: &'a mut dyn Read) -> Result<Self> {
        let mut lines = Self { rest: Some((rest, TextDecoder::new(start))), ..Self::of_text("", false) };
        lines.append(start)?;
        lines.position = lines.buffer.len() - lines.buffer.trim_start_matches('\u{feff}').len();
        Ok(lines)
    }

    pub fn of_text(text: &str, is_code_page: bool) -> Self {
        Self { rest: None, is_code_page, buffer: text.to_owned(), position: 0, number: 0, bytes_read: 0 }
    }

    pub fn is_code_page(&self) -> bool {
        self.is_code_page
    }

    /// The text that has been decoded and not yet given out.
    pub fn start(&self) -> &str {
        &self.buffer[self.position..]
    }

    /// Whether [`Self::start`] is all that is left.
    pub fn is_all_read(&self) -> bool {
        self.rest.is_none()
    }

    /// All that is left, with every line ended by `\n`.
    pub fn whole_text(&mut self) -> Result<String> {
        while !self.is_all_read() {
            self.read_more("the text has")?;
        }
        Ok(self.start().replace("\r\n", "\n").replace('\r', "\n"))
    }

    fn append(&mut self, bytes: &[u8]) -> Result<()> {
        let Some((_, decoder)) = &mut self.rest else { return Ok(()) };
        let is_last = (bytes.len() as u64) < START_BYTES;
        decoder.decode(bytes, is_last, &mut self.buffer)?;
        self.is_code_page = decoder.is_code_page();
        self.bytes_read += bytes.len() as u64;
        if is_last {
            // DOS ended a file with this character.
            self.buffer.truncate(self.buffer.trim_end_matches('\u{1a}').len());
            self.rest = None;
        }
        Ok(())
    }

    fn read_more(&mut self, subject: &str) -> Result<()> {
        self.buffer.drain(..std::mem::take(&mut self.position));
        if self.buffer.len() > limits::LINE_BYTES {
            return Err(limits::too_many_bytes(subject, limits::LINE_BYTES as u64));
        } else if self.bytes_read > limits::STREAMED_BYTES {
            return Err(limits::too_many_bytes("the text has", limits::STREAMED_BYTES));
        }
        let mut bytes = Vec::with_capacity(START_BYTES as usize);
        if let Some((reader, _)) = &mut self.rest {
            read_up_to(reader, START_BYTES, &mut bytes)?;
        }
        self.append(&bytes)
    }

    /// The next line with its number, and without its end.
    #[inline]
    pub fn next_line(&mut self) -> Result<Option<(usize, &str)>> {
        loop {
            let ahead = &self.buffer.as_bytes()[self.position..];
            let length = memchr::memchr2(b'\n', b'\r', ahead).unwrap_or(ahead.len());
            // The end of a line may be as long as `\r\r\n`.
            if length + 3 > ahead.len() && !self.is_all_read() {
                self.read_more(&format!("line {} has", self.number + 1))?;
                continue;
            }
            let ending = match ahead[length..] {
                [] if length == 0 => return Ok(None),
                [] => 0,
                [b'\r', b'\n', ..] => 2,
                [b'\r', b'\r', b'\n', ..] => 3,
                _ => 1,
            };
            let start = self.position;
            self.position += length + ending;
            self.number += 1;
            return Ok(Some((self.number, &self.buffer[start..start + length])));
        }
    }
}
