//! Writing a file as a shell's `>` does, but whole or not at all, and without losing another.

use std::fs::{File, Metadata};
use std::io::{self, ErrorKind, Read, Seek, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use super::system;
use crate::base::error::{Error, Result};

/// As many as Linux follows.
const MOST_LINKS: usize = 40;

/// A file that a result will go to. Making it finds a bad path before any long work is done.
#[derive(Clone, Debug)]
pub struct OutputFile(PathBuf);

/// What a path leads to, once its links are followed.
enum Destination {
    /// A stream that the process has open. Opening it anew would lose its position, or all that it holds.
    Stream(File),
    /// A device or a named pipe.
    Device(PathBuf),
    Existing(PathBuf, File),
    New(PathBuf),
}

impl OutputFile {
    /// Fails if the path is a folder, if its folder does not exist, or if it may not be written. Nothing is written yet.
    pub fn new(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        if let Destination::New(target) = Destination::of(path)? {
            draft_beside(&target).map_err(|cause| Error::io("write", path, &cause))?;
        }
        Ok(Self(path.to_owned()))
    }

    /// The path as it was given.
    pub fn path(&self) -> &Path {
        &self.0
    }

    /// Writes the file whole or not at all. Links are followed, and a file keeps its owner and permissions. A name for
    /// a stream that is open, such as `/dev/stdout`, adds to that stream.
    pub fn write(&self, bytes: &[u8]) -> Result<()> {
        let written = match Destination::of(&self.0)? {
            Destination::Stream(mut stream) => stream.write_all(bytes),
            Destination::Device(device) => std::fs::write(device, bytes),
            Destination::Existing(target, file) => replace(&target, file, bytes),
            Destination::New(target) => draft_beside(&target).and_then(|draft| publish(filled(draft, bytes)?, &target)),
        };
        written.map_err(|cause| Error::io("write", &self.0, &cause))
    }

    /// Whether this is the file at `other`, by whatever name.
    pub fn is_at(&self, other: impl AsRef<Path>) -> bool {
        self.0.is_file() && system::is_same_file(&self.0, other.as_ref())
    }
}

impl Destination {
    fn of(path: &Path) -> Result<Self> {
        let refused = |why: &str| Error::input(format!("cannot write {}: {why}", path.display()));
        let failed = |cause: io::Error| Error::io("write", path, &cause);
        let mut target = path.to_owned();
        for _ in 0..MOST_LINKS {
            if let Some(stream) = system::named_stream(&target) {
                return stream.map(Self::Stream).map_err(failed);
            }
            let Ok(next) = target.read_link() else { break };
            target = folder_of(&target).join(next);
        }
        let is_folder_name =
            target.file_name().is_none() || target.to_string_lossy().ends_with(std::path::is_separator);
        match path.metadata() {
            Ok(found) if found.is_dir() => Err(refused("it is a folder")),
            Ok(found) if system::is_pipe(&found) => Ok(Self::Device(path.to_owned())),
            Ok(found) if !found.is_file() => open(path).map(|_| Self::Device(path.to_owned())).map_err(failed),
            Ok(found) if found.permissions().readonly() => Err(refused("it is read-only")),
            Ok(found) => match system::standard_stream_to(&found) {
                Some(stream) => Ok(Self::Stream(stream)),
                None => Ok(Self::Existing(target, open(path).map_err(failed)?)),
            },
            Err(cause) if !matches!(cause.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) => Err(failed(cause)),
            Err(_) if is_folder_name => Err(refused("this is not the name of a file")),
            Err(_) if folder_of(&target).is_dir() => Ok(Self::New(target)),
            Err(_) => Err(refused(&format!("there is no folder {}", folder_of(&target).display()))),
        }
    }
}

/// For writing, with what it holds left as it is.
fn open(path: &Path) -> io::Result<File> {
    File::options().write(true).open(path)
}

pub(super) fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// An empty file that vanishes unless it is published.
fn draft_beside(target: &Path) -> io::Result<NamedTempFile> {
    tempfile::Builder::new().prefix(".sumrate").make_in(folder_of(target), |path| File::create_new(path))
}

fn filled(mut draft: NamedTempFile, bytes: &[u8]) -> io::Result<NamedTempFile> {
    draft.as_file_mut().write_all(bytes)?;
    draft.as_file().sync_all()?;
    Ok(draft)
}

fn publish(draft: NamedTempFile, target: &Path) -> io::Result<()> {
    draft.persist(target).map(drop).map_err(|failure| failure.error)
}

/// A draft that can take the place of a file without anyone noticing: none if the file has other names, if its owner
/// cannot be kept, or if its folder takes no new file.
fn stand_in(target: &Path, old: &Metadata) -> Option<NamedTempFile> {
    let draft = draft_beside(target).ok().filter(|draft| system::passes_for(draft.as_file(), old))?;
    draft.as_file().set_permissions(old.permissions()).ok().map(|()| draft)
}

fn replace(target: &Path, mut file: File, bytes: &[u8]) -> io::Result<()> {
    if let Some(draft) = stand_in(target, &file.metadata()?)
        && publish(filled(draft, bytes)?, target).is_ok()
    {
        return Ok(());
    }
    // In place, then. What is written over is kept, to be put back after a failure.
    let (length, mut covered) = (file.metadata()?.len(), Vec::new());
    if let Ok(old) = File::open(target) {
        old.take(bytes.len() as u64).read_to_end(&mut covered)?;
    }
    let mut put = |bytes: &[u8], length: u64| {
        file.rewind()?;
        file.write_all(bytes).and(file.sync_all())?;
        file.set_len(length)
    };
    put(bytes, bytes.len() as u64).inspect_err(|_| drop(put(&covered, length)))
}
