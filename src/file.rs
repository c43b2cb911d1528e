//! Reading and writing files: sizes, encodings, TOML with places, and replacement that cannot be left half done.

mod encoding;
mod output;
mod system;
mod toml;

use std::fs::File;
use std::io::Read;
use std::path::Path;

pub use self::encoding::TextDecoder;
pub use self::output::OutputFile;
pub use self::toml::{Item, Section, quoted};
use crate::base::error::{Error, Result};
use crate::base::limits;

/// The bytes of a file, if there are at most `most`.
fn read(path: &Path, most: u64) -> Result<Vec<u8>> {
    let file = File::open(path).map_err(|cause| Error::io("read", path, &cause))?;
    if file.metadata().is_ok_and(|metadata| metadata.len() > most) {
        return Err(oversized(path, most));
    }
    let mut bytes = Vec::new();
    file.take(most + 1).read_to_end(&mut bytes).map_err(|cause| Error::io("read", path, &cause))?;
    if bytes.len() as u64 > most { Err(oversized(path, most)) } else { Ok(bytes) }
}

fn oversized(path: &Path, most: u64) -> Error {
    Error::too_large(format!("{} is larger than {} MiB", path.display(), most >> 20))
}

/// The text of a model, scheme, claim or figure file.
pub fn read_toml(path: &Path) -> Result<String> {
    read_toml_and_encoding(path).map(|(text, _)| text)
}

/// With whether the file is in a code page, so that its letters beyond ASCII are only a guess.
pub fn read_toml_and_encoding(path: &Path) -> Result<(String, bool)> {
    decode(&read(path, limits::TOML_BYTES)?).map_err(|error| error.context(path.display()))
}

/// Text in UTF-8, UTF-16 or a one-byte code page, with every line ended by `\n`.
fn decode(bytes: &[u8]) -> Result<(String, bool)> {
    let (mut text, mut decoder) = (String::new(), TextDecoder::new(bytes));
    decoder.decode(bytes, true, &mut text)?;
    let text = text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}');
    Ok((text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n"), decoder.is_code_page()))
}
