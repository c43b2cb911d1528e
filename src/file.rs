//! Reading and writing files.
//!
//! A path goes in, and text comes out, in whichever common encoding the file had. [`Section::parse`] turns TOML text
//! into values that know their place in the file, for error messages. [`OutputFile`] writes a result whole or not at
//! all. Read `toml.rs` first.

mod encoding;
mod output;
mod system;
mod toml;

use std::fs::File;
use std::io::Read;
use std::path::Path;

pub use self::encoding::TextDecoder;
pub use self::output::{OutputFile, Rereadable};
pub use self::toml::{Item, Section, quoted};
use crate::base::error::{Error, Result};
use crate::base::limits;

/// The bytes of a file, or an error if there are more than `max_bytes`. The length of a pipe shows only as it is read.
pub fn read(path: &Path, max_bytes: u64) -> Result<Vec<u8>> {
    let file = File::open(path).map_err(|cause| Error::io("read", path, &cause))?;
    if file.metadata().is_ok_and(|metadata| metadata.len() > max_bytes) {
        return Err(oversized(path, max_bytes));
    }
    let mut bytes = Vec::new();
    file.take(max_bytes + 1).read_to_end(&mut bytes).map_err(|cause| Error::io("read", path, &cause))?;
    if bytes.len() as u64 > max_bytes { Err(oversized(path, max_bytes)) } else { Ok(bytes) }
}

fn oversized(path: &Path, max_bytes: u64) -> Error {
    Error::too_large(format!("{} is larger than {} MiB", path.display(), max_bytes >> 20))
}

/// The text of a model, scheme, claim or figure file.
pub fn read_toml(path: &Path) -> Result<String> {
    read_toml_and_encoding(path).map(|(text, _)| text)
}

/// The same text, and whether the file is in a one-byte code page, so that its letters beyond ASCII are only a guess.
pub fn read_toml_and_encoding(path: &Path) -> Result<(String, bool)> {
    decode(&read(path, limits::TOML_BYTES)?).map_err(|error| error.context(path.display()))
}

/// Decodes a whole file, and ends every line with `\n`. It drops a byte-order mark, and the Ctrl-Z with which DOS ends
/// a file. The flag tells whether the file is in a code page.
fn decode(bytes: &[u8]) -> Result<(String, bool)> {
    let (mut text, mut decoder) = (String::new(), TextDecoder::new(bytes));
    decoder.decode(bytes, true, &mut text)?;
    let text = text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}');
    Ok((text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n"), decoder.is_code_page()))
}
