//! An error on its way from another process.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::{Error, ErrorKind, Span};

/// With its options still marked.
#[derive(Serialize, Deserialize)]
pub struct StoredError {
    #[serde(with = "StoredKind")]
    kind: ErrorKind,
    message: String,
    help: Option<String>,
    /// The name and the text of a document, and a stretch of it.
    place: Option<(Option<String>, String, Range<usize>)>,
}

#[derive(Serialize, Deserialize)]
#[serde(remote = "ErrorKind")]
enum StoredKind {
    Input,
    Undefined,
    TooLarge,
    NoArithmetic,
    Io,
    Internal,
    Cancelled,
    Executor,
}

impl From<Error> for StoredError {
    fn from(Error(details): Error) -> Self {
        let place = details.span.map(|span| (span.document.name.clone(), span.document.text.clone(), span.range));
        Self { kind: details.kind, message: details.message, help: details.help, place }
    }
}

impl From<StoredError> for Error {
    fn from(StoredError { kind, message, help, place }: StoredError) -> Self {
        let mut error = Self::new(kind, message);
        error.0.help = help;
        error.0.span = place.map(|(name, text, range)| Span::whole(name.as_deref(), text).with_range(range));
        error
    }
}
