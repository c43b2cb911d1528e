//! The byte format in which jobs and replies pass between processes.
//!
//! [`encode`] gives the bare bytes of a value. [`seal`] adds the name of the build and a checksum, so that [`unseal`]
//! can refuse bytes that are damaged or that another version wrote.

use serde::{Deserialize, Serialize};
use siphasher::sip128::SipHasher13;

use crate::base::error::{Error, ErrorKind, Result, shorten};

const NAME: &[u8] = b"sumrate ";
const BUILD: &str = concat!(env!("CARGO_PKG_VERSION"), "+", env!("SUMRATE_FINGERPRINT"));

/// A checksum. It detects accidental differences, and is no defence against forgery.
pub type Digest = [u8; 16];

pub fn digest(bytes: &[u8]) -> Digest {
    SipHasher13::new().hash(bytes).as_bytes()
}

pub fn encode(value: &impl Serialize) -> Result<Vec<u8>> {
    postcard::to_allocvec(value).map_err(|cause| Error::internal(format!("cannot store a value: {cause}")))
}

/// The inverse of [`encode`]. It is only for bytes from inside a checked seal, so a failure is an internal error.
pub fn decode<'a, T: Deserialize<'a>>(bytes: &'a [u8]) -> Result<T> {
    postcard::from_bytes(bytes).map_err(|cause| Error::internal(format!("cannot restore a value: {cause}")))
}

/// Writes a line that names the build, then the digest of the encoded value, then the encoded value. The format of the
/// line must never change, since it is how two versions find out that they differ.
pub fn seal(value: &impl Serialize) -> Result<Vec<u8>> {
    let body = encode(value)?;
    Ok([NAME, BUILD.as_bytes(), b"\n", &digest(&body), &body].concat())
}

/// Checks and decodes bytes that [`seal`] wrote. Error messages call them `what`.
pub fn unseal<'a, T: Deserialize<'a>>(bytes: &'a [u8], what: &str) -> Result<T> {
    let damaged = || Error::new(ErrorKind::Executor, format!("{what} is damaged"));
    let rest = bytes.strip_prefix(NAME).ok_or_else(damaged)?;
    let (build, rest) = rest.split_at(memchr::memchr(b'\n', rest).ok_or_else(damaged)?);
    if build != BUILD.as_bytes() {
        let other = shorten(&String::from_utf8_lossy(build));
        let message = format!("{what} is from another version of sumrate: {other}, and this is {BUILD}");
        return Err(Error::new(ErrorKind::Executor, message).help("install the same version everywhere"));
    }
    let (checksum, body) = rest[1..].split_first_chunk().ok_or_else(damaged)?;
    if *checksum != digest(body) {
        return Err(damaged());
    }
    postcard::from_bytes(body).map_err(|_| damaged())
}
