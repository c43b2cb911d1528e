//! The command line that repeats a comparison. Every front end gives it, since anyone can run it.

use itertools::Itertools;

use super::Claim;
use crate::base::option::as_flag;
use crate::exact::Real;
use crate::study::{Point, show_point};

/// The digits that the command prints unless it is asked for more.
const USUAL_DIGITS: usize = 12;

impl Claim {
    /// The source and its options, as words of a command line.
    pub fn words(&self, parameters: &str) -> String {
        let source = self.study.source();
        let reading = source.options().iter().map(|(name, value)| match value {
            Some(value) => shell_word(&format!("{}={value}", as_flag(name, None))),
            None => as_flag(name, None),
        });
        let question = self.study.options().into_iter().map(|(name, value)| as_flag(name, Some(&shell_word(&value))));
        let words = [shell_word(source.name()), parameters.to_owned()].into_iter().chain(reading).chain(question);
        words.filter(|word| !word.is_empty()).join(" ")
    }

    /// A command that prints two expressions at a point, with enough digits to tell their values apart.
    pub(super) fn command(&self, point: &Point, expressions: &[String; 2], values: &[Real; 2]) -> String {
        // A leading minus would be taken for an option.
        let word = |text: &String| shell_word(&if text.starts_with('-') { format!("({text})") } else { text.clone() });
        let command =
            format!("sumrate eval {} {}", self.words(&show_point(point)), expressions.iter().map(word).join(" "));
        match Real::digits_to_tell_apart(values) {
            digits if digits > USUAL_DIGITS => format!("{command} {}", as_flag("digits", Some(&digits.to_string()))),
            _ => command,
        }
    }
}

/// Text that a POSIX shell reads as one word.
fn shell_word(text: &str) -> String {
    if text.chars().all(|c| c.is_alphanumeric() || "-_./=".contains(c)) {
        text.to_owned()
    } else if text.contains(['"', '$', '`', '\\', '!']) {
        format!("'{}'", text.replace('\'', r"'\''"))
    } else {
        format!("\"{text}\"")
    }
}
