//! Takes a fingerprint of the code, so that machines which share work can tell whether they run the same.
//!
//! The version would not do: two commits may have one version, and yet cut an enumeration into different shares.

use std::hash::Hasher;
use std::io;
use std::path::Path;

use siphasher::sip::SipHasher13;

fn add(path: &Path, hasher: &mut SipHasher13) -> io::Result<()> {
    if path.is_dir() {
        let mut paths = path.read_dir()?.map(|entry| Ok(entry?.path())).collect::<io::Result<Vec<_>>>()?;
        paths.sort();
        return paths.iter().try_for_each(|path| add(path, hasher));
    }
    let is_code = path.extension().is_some_and(|ending| ending == "rs" || ending == "toml");
    // An editor's lock may be a link to nothing.
    if is_code && path.is_file() {
        let mut bytes = std::fs::read(path)?;
        // A checkout may have other line ends.
        bytes.retain(|&byte| byte != b'\r');
        hasher.write(&bytes);
    }
    Ok(())
}

fn main() -> io::Result<()> {
    let mut hasher = SipHasher13::new();
    for folder in ["src", "schemes"] {
        println!("cargo::rerun-if-changed={folder}");
        add(Path::new(folder), &mut hasher)?;
    }
    println!("cargo::rustc-env=SUMRATE_FINGERPRINT={:016x}", hasher.finish());
    Ok(())
}
