//! Parsing the command line, with a short help that fits a screen and a hint for a parameter typed as an option.

use std::ffi::OsString;

use clap::error::{ContextKind, ContextValue, ErrorKind};
use clap::{Command, CommandFactory, FromArgMatches};

use super::args::Arguments;

/// The options that `-h` lists for a command that has too many for one screen. `--help` lists them all.
const COMMON_OPTIONS: [&str; 18] = [
    "only", "all", "formula", "function", "digits", "format", "plot", "search", "weights", "out", "maximize",
    "minimize", "length", "use", "error", "trials", "count", "seed",
];
/// A command with at most this many options lists them all under `-h`.
const MAX_OPTIONS_IN_SHORT_HELP: usize = 12;

/// The arguments that some words give. For a usage error or a request for help, it prints that and ends the process.
pub fn parse(words: Vec<OsString>) -> Arguments {
    let mut command = Arguments::command();
    if words.iter().any(|word| word == "-h") {
        command = command.mut_subcommands(with_short_help);
    }
    let arguments = command.try_get_matches_from_mut(&words).and_then(|matches| Arguments::from_arg_matches(&matches));
    arguments.unwrap_or_else(|error| with_hint_on_parameter(error, &words).exit())
}

/// Hides a command's rarer options, and the headings that group them.
fn with_short_help(command: Command) -> Command {
    if command.get_opts().count() <= MAX_OPTIONS_IN_SHORT_HELP {
        return command;
    }
    command.mut_args(|argument| {
        let is_rare = argument.get_long().is_some_and(|name| !COMMON_OPTIONS.contains(&name));
        argument.hide_short_help(is_rare).help_heading(None)
    })
}

/// Suggests `m=4` if the error is about `--m 4`, `--m=4` or `-m 4`.
fn with_hint_on_parameter(mut error: clap::Error, words: &[OsString]) -> clap::Error {
    let (ErrorKind::UnknownArgument, Some(ContextValue::String(flag))) =
        (error.kind(), error.get(ContextKind::InvalidArg))
    else {
        return error;
    };
    let name = flag.trim_start_matches('-');
    let Some(value) = value_of(flag, words) else { return error };
    if !name.starts_with(char::is_alphabetic) || !value.starts_with(|c: char| c.is_ascii_digit()) {
        return error;
    }
    let hint = format!("a parameter of the source is set without dashes: {name}={}", super::printable(value));
    // A longer name may be a typing error in an option, so clap's guess at that stays.
    if name.chars().count() == 1 {
        error.remove(ContextKind::SuggestedArg);
    }
    error.remove(ContextKind::Usage);
    error.insert(ContextKind::Suggested, ContextValue::StyledStrs(vec![hint.into()]));
    error
}

/// What follows `flag` among the words: after its `=`, or as the next word.
fn value_of<'a>(flag: &str, words: &'a [OsString]) -> Option<&'a str> {
    let mut words = words.iter().filter_map(|word| word.to_str());
    while let Some(word) = words.next() {
        match word.strip_prefix(flag) {
            Some("") => return words.next(),
            Some(rest) if rest.starts_with('=') => return Some(&rest[1..]),
            _ => {}
        }
    }
    None
}
