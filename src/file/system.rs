//! The parts of writing files that depend on the operating system: owners, named pipes, and paths that name open
//! streams.

#[cfg(not(unix))]
pub use elsewhere::*;
#[cfg(unix)]
pub use unix::*;

#[cfg(unix)]
mod unix {
    use std::fs::{File, Metadata};
    use std::io::{self, Write};
    use std::os::fd::{BorrowedFd, RawFd};
    use std::os::unix::fs::{FileTypeExt, MetadataExt, fchown};
    use std::path::Path;

    use crate::file::output::folder_of;

    const OUTPUT_STREAMS: [RawFd; 2] = [1, 2];

    fn identity(file: &Metadata) -> (u64, u64) {
        (file.dev(), file.ino())
    }

    pub fn is_same_file(one: &Path, other: &Path) -> bool {
        matches!((one.metadata(), other.metadata()), (Ok(one), Ok(other)) if identity(&one) == identity(&other))
    }

    /// Whether a file is a named pipe. Opening one blocks until it has a reader.
    pub fn is_pipe(file: &Metadata) -> bool {
        file.file_type().is_fifo()
    }

    /// Gives a new file the owner of an old one, and tells whether it can then replace that. It cannot if the old file
    /// has other hard links.
    pub fn passes_for(new: &File, old: &Metadata) -> bool {
        old.nlink() == 1 && fchown(new, Some(old.uid()), Some(old.gid())).is_ok()
    }

    #[allow(unsafe_code)]
    fn duplicate(descriptor: RawFd) -> io::Result<File> {
        // SAFETY: the descriptor is a standard one, or was just seen in the list of open ones. It is borrowed only to
        // be duplicated.
        unsafe { BorrowedFd::borrow_raw(descriptor) }.try_clone_to_owned().map(File::from)
    }

    /// The stream that a path such as `/dev/fd/1` names.
    pub fn named_stream(path: &Path) -> Option<io::Result<File>> {
        let descriptor = path.file_name()?.to_str()?.parse::<u16>().ok()?;
        let folder = folder_of(path).canonicalize().ok()?;
        let lists = ["/dev/fd", "/proc/self/fd", "/proc/thread-self/fd"];
        lists.iter().find(|list| Path::new(list).canonicalize().is_ok_and(|list| list == folder))?;
        // Writing nothing finds a stream that is open for reading only.
        let writable = |mut stream: File| stream.write(&[]).map(|_| stream);
        Some(path.symlink_metadata().and_then(|_| duplicate(descriptor.into())).and_then(writable))
    }

    /// Standard output or standard error, if it goes to this file.
    pub fn standard_stream_to(file: &Metadata) -> Option<File> {
        let mut streams = OUTPUT_STREAMS.into_iter().filter_map(|descriptor| duplicate(descriptor).ok());
        streams.find(|stream| stream.metadata().is_ok_and(|found| identity(&found) == identity(file)))
    }
}

#[cfg(not(unix))]
mod elsewhere {
    use std::fs::{File, Metadata};
    use std::path::Path;

    pub fn is_same_file(one: &Path, other: &Path) -> bool {
        matches!((one.canonicalize(), other.canonicalize()), (Ok(one), Ok(other)) if one == other)
    }

    pub fn is_pipe(_: &Metadata) -> bool {
        false
    }

    pub fn passes_for(_: &File, _: &Metadata) -> bool {
        true
    }

    pub fn named_stream(_: &Path) -> Option<std::io::Result<File>> {
        None
    }

    pub fn standard_stream_to(_: &Metadata) -> Option<File> {
        None
    }
}
