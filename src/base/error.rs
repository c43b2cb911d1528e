//! The crate's one error type.
//!
//! An [`Error`] has a cause, and may have a hint on how to fix it and a [`Span`]: the part of a file or an expression
//! that is at fault. It is displayed as a compiler's error is, with that part underlined.

mod stored;

use std::fmt;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use annotate_snippets::{AnnotationKind, Level, Renderer, Snippet};
use itertools::Itertools;

pub(crate) use stored::StoredError;

use crate::base::option::{Spelling, as_flag, is_mark, spell};

/// The result of anything here that can fail.
pub type Result<T> = std::result::Result<T, Error>;

/// What sort of failure an [`Error`] is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The input is wrong.
    Input,
    /// A value is not defined at this point, as a quotient by zero is not.
    Undefined,
    /// The job is over a limit, or over the budget.
    TooLarge,
    /// The input asks for field arithmetic on symbols that are only labels.
    NoArithmetic,
    /// A file could not be read or written.
    Io,
    /// One of the checks that sumrate makes on its own results failed.
    Internal,
    /// The run was cancelled.
    Cancelled,
    /// Work that was shared with another process failed there, or came back missing, doubled, damaged or mismatched.
    Executor,
}

/// A failure. Its `Display` shows the cause, the place in the input, and how to fix it.
#[derive(Clone)]
pub struct Error(Box<Details>);

impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?}: {self}", self.kind())
    }
}

#[derive(Clone)]
struct Details {
    kind: ErrorKind,
    /// The cause. In it and in `help`, the names of options are still marked, as `option.rs` describes.
    message: String,
    /// How the user can fix it.
    help: Option<String>,
    span: Option<Span>,
    spelling: Spelling,
    /// `message` with its options spelled out. It is cached because [`Error::message`] returns a reference.
    spelled_message: OnceLock<String>,
}

impl Error {
    pub(crate) fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        let (message, spelled_message) = (message.into(), OnceLock::new());
        Self(Box::new(Details { kind, message, help: None, span: None, spelling: as_flag, spelled_message }))
    }

    pub(crate) fn input(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Input, message)
    }

    pub(crate) fn undefined(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Undefined, message)
    }

    pub(crate) fn too_large(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::TooLarge, message)
    }

    pub(crate) fn internal(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Internal, message).help("this is a fault in sumrate: please report the command")
    }

    pub(crate) fn io(action: &str, path: &std::path::Path, cause: &std::io::Error) -> Self {
        Self::new(ErrorKind::Io, format!("cannot {action} {}: {cause}", path.display()))
    }

    /// The error for a `name` that is not among the `known` ones. Its hint suggests a similar name, or lists them.
    pub(crate) fn unknown<S: AsRef<str>>(what: &str, name: &str, known: impl IntoIterator<Item = S>) -> Self {
        Self::not_among(what, name, known.into_iter().map(|name| name.as_ref().to_owned()).collect())
    }

    /// The body of [`Self::unknown`], which is not generic so that it is compiled once.
    fn not_among(what: &str, name: &str, known: Vec<String>) -> Self {
        let known = known.into_iter().unique().collect_vec();
        Self::input(format!("unknown {what} `{}`", shorten(name))).help(match nearest(name, &known) {
            Some(near) => format!("did you mean `{near}`?"),
            None if known.is_empty() => format!("no {what} is known here"),
            None => format!("choose from: {}", known.iter().take(40).join(", ")),
        })
    }

    /// Sets the hint on how to fix the error.
    pub(crate) fn help(mut self, help: impl Into<String>) -> Self {
        self.0.help = Some(help.into());
        self
    }

    /// Appends another possible fix to the hint.
    pub(crate) fn or_else(self, other_fix: &str) -> Self {
        let help = match &self.0.help {
            None => other_fix.to_owned(),
            Some(question) if question.ends_with('?') => format!("{question} {other_fix}"),
            Some(first_fix) => format!("{first_fix}; {other_fix}"),
        };
        self.help(help)
    }

    /// Points the error at `span`. A span that it has already is kept, since inner calls know the place more closely.
    pub(crate) fn at(mut self, span: &Span) -> Self {
        self.0.span.get_or_insert_with(|| span.clone());
        self
    }

    /// Removes the span, for text that the user did not write in that form.
    pub(crate) fn unplaced(mut self) -> Self {
        self.0.span = None;
        self
    }

    /// Puts a file's name before the message: `pmf.csv: ...`, or `pmf.csv, line 3: ...` if it starts with a line.
    pub(crate) fn in_file(self, name: &str) -> Self {
        let separator = if self.0.message.starts_with("line ") { ',' } else { ':' };
        self.prefixed(&format!("{name}{separator} "))
    }

    /// Puts `context` and a colon before the message.
    pub(crate) fn context(self, context: impl fmt::Display) -> Self {
        self.prefixed(&format!("{context}: "))
    }

    fn prefixed(mut self, prefix: &str) -> Self {
        self.0.message.insert_str(0, prefix);
        self.0.spelled_message.take();
        self
    }

    /// The error with the options that it names written as a front end has them.
    ///
    /// ```
    /// use sumrate::{ReadOptions, Source};
    ///
    /// let error = Source::from_table("t", b"a,b,p\n0,0,1/2\n", &ReadOptions::default()).err().unwrap();
    /// assert!(error.to_string().ends_with("with --normalize"));
    /// assert!(error.spelled(|name, _| format!("{name}=True")).to_string().ends_with("with normalize=True"));
    /// ```
    #[must_use]
    pub fn spelled(mut self, spelling: Spelling) -> Self {
        self.0.spelling = spelling;
        self.0.spelled_message.take();
        self
    }

    /// The sort of failure.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The cause alone, on one line.
    pub fn message(&self) -> &str {
        self.0.spelled_message.get_or_init(|| spell(&self.0.message, self.0.spelling))
    }

    /// The cause and the hint on one line, with the names of options still marked.
    pub(crate) fn reason(&self) -> String {
        match &self.0.help {
            Some(help) => format!("{}; {help}", self.0.message),
            None => self.0.message.clone(),
        }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Details { help, span, spelling, .. } = &*self.0;
        let message = printable(self.message());
        match span {
            Some(span) => {
                let (line, column) = span.line_and_column();
                let (excerpt, range) = span.excerpt();
                let place = span.document.name.as_ref().map(|name| format!("{name}, line {line}, column {column}: "));
                let snippet =
                    Snippet::source(&excerpt).line_start(line).annotation(AnnotationKind::Primary.span(range));
                let title = Level::ERROR.primary_title(format!("{}{message}", place.unwrap_or_default()));
                let report = Renderer::plain().render(&[title.element(snippet)]);
                f.write_str(report.strip_prefix("error: ").unwrap_or(&report))?;
            }
            None => f.write_str(&message)?,
        }
        help.iter().try_for_each(|help| write!(f, "\n  = help: {}", printable(&spell(help, *spelling))))
    }
}

impl std::error::Error for Error {}

/// The known name that is most like `name`, if it is close enough for `name` to be a typing error: at most a third of
/// the characters may differ, and never all of them. Case is ignored.
fn nearest<'a>(name: &str, known: &'a [String]) -> Option<&'a String> {
    let name = shorten(name).to_lowercase();
    let length = name.chars().count();
    let max_distance = length.div_ceil(3).min(length.saturating_sub(1));
    let distances = known.iter().map(|candidate| (strsim::osa_distance(&name, &candidate.to_lowercase()), candidate));
    let (distance, nearest) = distances.min_by_key(|(distance, _)| *distance)?;
    (distance <= max_distance).then_some(nearest)
}

/// Prepares users' text for quoting in a message: it is truncated, and cannot pass for a marked option.
pub(crate) fn shorten(text: &str) -> String {
    let shortened = match text.char_indices().nth(60) {
        Some((end, _)) => format!("{}...", &text[..end]),
        None => text.to_owned(),
    };
    shortened.replace(is_mark, " ")
}

/// Users' text without control characters, which a terminal would obey and XML forbids.
pub(crate) fn printable(text: &str) -> String {
    text.chars().map(|c| if c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}') { ' ' } else { c }).collect()
}

/// A text that errors can point into: a file, or an expression as typed.
#[derive(Debug)]
pub(crate) struct Document {
    pub name: Option<String>,
    pub text: String,
}

/// A range of bytes in a [`Document`].
#[derive(Clone)]
pub(crate) struct Span {
    pub document: Arc<Document>,
    pub range: Range<usize>,
}

impl fmt::Debug for Span {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?}", shorten(self.text()))
    }
}

impl Span {
    /// The whole of a new document. A file has a `name`, and an expression that was typed has none.
    pub fn whole(name: Option<&str>, text: impl Into<String>) -> Self {
        let document = Arc::new(Document { name: name.map(str::to_owned), text: text.into() });
        Self { range: 0..document.text.len(), document }
    }

    /// Another range of the same document, widened to whole characters.
    pub fn with_range(&self, range: Range<usize>) -> Self {
        let text = &self.document.text;
        let start = text.floor_char_boundary(range.start);
        Self { document: self.document.clone(), range: start..text.ceil_char_boundary(range.end).max(start) }
    }

    pub fn text(&self) -> &str {
        &self.document.text[self.range.clone()]
    }

    /// An error of kind [`ErrorKind::Input`] that points at this span.
    pub fn error(&self, message: impl Into<String>) -> Error {
        Error::input(message).at(self)
    }

    fn line_start(&self) -> usize {
        self.document.text[..self.range.start].rfind('\n').map_or(0, |newline| newline + 1)
    }

    /// Where the span starts. Both numbers count from 1.
    pub fn line_and_column(&self) -> (usize, usize) {
        let before = &self.document.text[..self.range.start];
        (before.matches('\n').count() + 1, before[self.line_start()..].chars().count() + 1)
    }

    /// The text that an error quotes, and the range in it to underline. The text is the span's first line, limited to
    /// some bytes on each side of the span's start.
    fn excerpt(&self) -> (String, Range<usize>) {
        const CONTEXT_BYTES: usize = 60;
        let (text, start) = (&self.document.text, self.range.start);
        let line_end = text[start..].find(['\r', '\n']).map_or(text.len(), |offset| start + offset);
        let from = text.ceil_char_boundary(start.saturating_sub(CONTEXT_BYTES).max(self.line_start()));
        let to = text.floor_char_boundary((start + CONTEXT_BYTES).min(line_end));
        let end = self.range.end.min(to);
        let [before, inside, after] = [from..start, start..end, end..to].map(|part| printable(&text[part]));
        let range = before.len()..before.len() + inside.len();
        (before + &inside + &after, range)
    }
}
