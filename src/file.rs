//! Reading and writing files: sizes, encodings, TOML with places, and replacement that cannot be left half done.

mod encoding;
mod toml;

use std::fs::File;
use std::io::{Read, Write};
use std::path::{Path, PathBuf};

pub use self::encoding::TextDecoder;
pub use self::toml::{Item, Section, quoted};
use crate::error::{Error, Result};
use crate::limits;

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
    decode(&read(path, limits::TOML_BYTES)?).map_err(|error| error.context(path.display()))
}

/// Text in UTF-8, UTF-16 or a one-byte code page, with every line ended by `\n`.
fn decode(bytes: &[u8]) -> Result<String> {
    let mut text = String::new();
    TextDecoder::new(bytes).decode(bytes, true, &mut text)?;
    let text = text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}');
    Ok(text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n"))
}

/// A file that a result will go to. Making it finds a bad path before any long work is done.
#[derive(Clone, Debug)]
pub struct OutputFile(PathBuf);

impl OutputFile {
    /// Fails if the path is a folder, or if its folder does not exist. Nothing is written yet.
    pub fn new(path: impl AsRef<Path>) -> Result<Self> {
        check_writable(path.as_ref()).map(|()| Self(path.as_ref().to_owned()))
    }

    /// The path as it was given.
    pub fn path(&self) -> &Path {
        &self.0
    }

    /// Writes the file whole or not at all.
    pub fn write(&self, bytes: &[u8]) -> Result<()> {
        replace(&self.0, bytes)
    }
}

/// The bytes go to a new file beside the target, which then takes its name.
fn replace(path: &Path, bytes: &[u8]) -> Result<()> {
    let write = || {
        let target = path.canonicalize().unwrap_or_else(|_| path.to_owned());
        let existing = target.metadata().ok();
        if existing.as_ref().is_some_and(|metadata| !metadata.is_file()) {
            return std::fs::write(&target, bytes);
        }
        let folder = target.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        let mut draft = tempfile::Builder::new().prefix(".sumrate").make_in(folder, |path| File::create_new(path))?;
        draft.write_all(bytes)?;
        if let Some(metadata) = existing {
            draft.as_file().set_permissions(metadata.permissions())?;
        }
        draft.as_file().sync_all()?;
        draft.persist(&target).map(drop).map_err(|failure| failure.error)
    };
    write().map_err(|cause| Error::io("write", path, &cause))
}

fn check_writable(path: &Path) -> Result<()> {
    match path.parent().filter(|folder| !folder.as_os_str().is_empty() && !folder.is_dir()) {
        Some(folder) => {
            Err(Error::input(format!("cannot write {}: there is no folder {}", path.display(), folder.display())))
        }
        None if path.is_dir() => Err(Error::input(format!("cannot write {}: it is a folder", path.display()))),
        None => Ok(()),
    }
}
