//! Values as bytes for another process. The bytes name the build that wrote them, and carry a checksum.

use serde::{Deserialize, Serialize};
use siphasher::sip128::SipHasher13;

use crate::base::error::{Error, ErrorKind, Result, shorten};

const NAME: &[u8] = b"sumrate ";
const BUILD: &str = concat!(env!("CARGO_PKG_VERSION"), "+", env!("SUMRATE_FINGERPRINT"));

/// It tells contents apart that differ by accident. It is no defence against forgery.
pub type Digest = [u8; 16];

pub fn digest(bytes: &[u8]) -> Digest {
    SipHasher13::new().hash(bytes).as_bytes()
}

pub fn encode(value: &impl Serialize) -> Result<Vec<u8>> {
    postcard::to_allocvec(value).map_err(|cause| Error::internal(format!("cannot store a value: {cause}")))
}

/// Only for bytes that came within a seal.
pub fn decode<'a, T: Deserialize<'a>>(bytes: &'a [u8]) -> Result<T> {
    postcard::from_bytes(bytes).map_err(|cause| Error::internal(format!("cannot restore a value: {cause}")))
}

/// A line that names the build, the digest of the value, and the value. Every version must keep that line.
pub fn seal(value: &impl Serialize) -> Result<Vec<u8>> {
    let body = encode(value)?;
    Ok([NAME, BUILD.as_bytes(), b"\n", &digest(&body), &body].concat())
}

/// The value that [`seal`] wrote. Messages call it `what`.
pub fn unseal<'a, T: Deserialize<'a>>(bytes: &'a [u8], what: &str) -> Result<T> {
    let damaged = || Error::new(ErrorKind::Executor, format!("{what} is damaged"));
    let rest = bytes.strip_prefix(NAME).ok_or_else(damaged)?;
    let (build, rest) = rest.split_at(memchr::memchr(b'\n', rest).ok_or_else(damaged)?);
    if build != BUILD.as_bytes() {
        let other = shorten(&String::from_utf8_lossy(build));
        let message = format!("{what} is from another version of sumrate: {other}, and this is {BUILD}");
        return Err(Error::new(ErrorKind::Executor, message).help("install the same version everywhere"));
    }
    let (_, body) = rest[1..].split_first_chunk().filter(|(sum, body)| **sum == digest(body)).ok_or_else(damaged)?;
    postcard::from_bytes(body).map_err(|_| damaged())
}
