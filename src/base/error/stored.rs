//! The serialisable form of an [`Error`], in which a worker process reports a failure to its client.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::{Error, ErrorKind, Span};

/// An error whose options are still marked, so that the client can spell them for its front end.
#[derive(Serialize, Deserialize)]
pub struct StoredError {
    #[serde(with = "StoredKind")]
    kind: ErrorKind,
    message: String,
    help: Option<String>,
    span: Option<StoredSpan>,
}

/// A [`Span`] with a copy of its document.
#[derive(Serialize, Deserialize)]
struct StoredSpan {
    name: Option<String>,
    text: String,
    range: Range<usize>,
}

/// Mirrors [`ErrorKind`], so that the public type need not implement serde's traits.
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
        let span = details.span.map(|Span { document, range }| StoredSpan {
            name: document.name.clone(),
            text: document.text.clone(),
            range,
        });
        Self { kind: details.kind, message: details.message, help: details.help, span }
    }
}

impl From<StoredError> for Error {
    fn from(StoredError { kind, message, help, span }: StoredError) -> Self {
        let mut error = Self::new(kind, message);
        error.0.help = help;
        error.0.span =
            span.map(|StoredSpan { name, text, range }| Span::whole(name.as_deref(), text).with_range(range));
        error
    }
}
