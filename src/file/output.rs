//! Writing a result to a file, so that a failure leaves the old contents intact.
//!
//! The bytes go to a temporary file in the same folder, which is then renamed to the target. Where that would change
//! more than the contents, or is not possible, the file is overwritten in place. Streams, pipes and devices are written
//! to directly.

use std::fs::{File, Metadata};
use std::io::{self, Cursor, ErrorKind, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use super::system;
use crate::base::error::{Error, Result};

/// The symbolic links that are followed, which is as many as Linux follows.
const MAX_LINKS: usize = 40;

/// A file that a result will go to. Making it finds a bad path before any long work is done.
#[derive(Clone, Debug)]
pub struct OutputFile(PathBuf);

/// Bytes that can be read more than once.
pub trait Rereadable: Read + Seek {}

impl<T: Read + Seek> Rereadable for T {}

/// What a path leads to, once its links are followed.
enum Destination {
    /// A stream that the process has open, such as standard output. Opening it anew would lose its position or its
    /// contents.
    Stream(File),
    /// A device or a named pipe.
    Device(PathBuf),
    /// A regular file, opened for writing.
    Existing(PathBuf, File),
    /// A file that does not exist yet, in a folder that does.
    New(PathBuf),
}

impl OutputFile {
    /// Fails if the path is a folder, if its folder does not exist, or if it may not be written. Nothing is written yet.
    pub fn new(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        if let Destination::New(target) = Destination::of(path)? {
            temporary_beside(&target).map_err(|cause| Error::io("write", path, &cause))?;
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
        self.copy_from(&mut Cursor::new(bytes))
    }

    /// Like [`Self::write`], for contents that need not fit in memory. `produce` writes them to a temporary file, and
    /// this file stays as it is if that fails.
    pub fn write_with<T>(&self, produce: impl FnOnce(&mut dyn Write) -> Result<T>) -> Result<T> {
        let spool = match Destination::of(&self.0)? {
            Destination::Existing(target, _) | Destination::New(target) => {
                tempfile::tempfile_in(folder_of(&target)).or_else(|_| tempfile::tempfile())
            }
            Destination::Stream(_) | Destination::Device(_) => tempfile::tempfile(),
        };
        let mut spool = spool.map_err(|cause| Error::io("write", &self.0, &cause))?;
        let result = produce(&mut spool)?;
        self.copy_from(&mut spool).map(|()| result)
    }

    fn copy_from(&self, contents: &mut dyn Rereadable) -> Result<()> {
        let written = match Destination::of(&self.0)? {
            Destination::Stream(mut stream) => copy_all(contents, &mut stream),
            Destination::Device(device) => File::create(device).and_then(|mut device| copy_all(contents, &mut device)),
            Destination::Existing(target, file) => replace(&target, file, contents),
            Destination::New(target) => {
                temporary_beside(&target).and_then(|temporary| rename_to(filled(temporary, contents)?, &target))
            }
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
        for _ in 0..MAX_LINKS {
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

/// Opens a file for writing, without truncating it.
fn open(path: &Path) -> io::Result<File> {
    File::options().write(true).open(path)
}

pub(super) fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// An empty file in the folder of `target`. It is deleted when dropped, unless it has been renamed.
fn temporary_beside(target: &Path) -> io::Result<NamedTempFile> {
    tempfile::Builder::new().prefix(".sumrate").make_in(folder_of(target), |path| File::create_new(path))
}

/// Writes the contents from their start.
fn copy_all(contents: &mut dyn Rereadable, file: &mut File) -> io::Result<()> {
    contents.rewind()?;
    io::copy(&mut io::BufReader::with_capacity(1 << 18, contents), file).map(drop)
}

/// The temporary file, once the contents have reached the disk.
fn filled(mut temporary: NamedTempFile, contents: &mut dyn Rereadable) -> io::Result<NamedTempFile> {
    copy_all(contents, temporary.as_file_mut())?;
    temporary.as_file().sync_all()?;
    Ok(temporary)
}

fn rename_to(temporary: NamedTempFile, target: &Path) -> io::Result<()> {
    temporary.persist(target).map(drop).map_err(|failure| failure.error)
}

/// A temporary file with the owner and the permissions of an existing one. `None` if the existing file has other hard
/// links, if its owner cannot be kept, or if its folder takes no new file.
fn replacement_for(target: &Path, old: &Metadata) -> Option<NamedTempFile> {
    let temporary = temporary_beside(target).ok().filter(|temporary| system::passes_for(temporary.as_file(), old))?;
    temporary.as_file().set_permissions(old.permissions()).ok().map(|()| temporary)
}

/// Gives an existing file new contents.
fn replace(target: &Path, mut file: File, contents: &mut dyn Rereadable) -> io::Result<()> {
    if let Some(temporary) = replacement_for(target, &file.metadata()?)
        && rename_to(filled(temporary, contents)?, target).is_ok()
    {
        return Ok(());
    }
    // The file is overwritten in place. The bytes that this destroys are kept, to be put back after a failure.
    let (old_length, new_length, mut overwritten) =
        (file.metadata()?.len(), contents.seek(SeekFrom::End(0))?, Vec::new());
    if let Ok(old) = File::open(target) {
        old.take(new_length).read_to_end(&mut overwritten)?;
    }
    let mut put = |contents: &mut dyn Rereadable, length: u64| {
        file.rewind()?;
        copy_all(contents, &mut file).and(file.sync_all())?;
        file.set_len(length)
    };
    put(contents, new_length).inspect_err(|_| drop(put(&mut Cursor::new(overwritten), old_length)))
}
