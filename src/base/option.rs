//! How messages refer to options.
//!
//! The command writes an option as `--budget 90`, and Python as `budget=90`. So the library never writes either form.
//! It puts the option's name between two marker characters with [`option`], and [`spell`] later replaces each marked
//! name with the form that the front end uses.

/// How a front end writes an option in a message, from its name and perhaps a value: `("budget", Some("90"))`.
///
/// The default gives `--budget 90`.
pub type Spelling = fn(&str, Option<&str>) -> String;

/// The markers around an option's name. They are noncharacters, which Unicode reserves for a program's internal use.
const START_MARK: char = '\u{fdd0}';
const END_MARK: char = '\u{fdd1}';

/// Marks an option for [`spell`]. The text is the option's name, or its name, a space and a value.
pub fn option(name_and_value: impl std::fmt::Display) -> String {
    format!("{START_MARK}{name_and_value}{END_MARK}")
}

/// Whether a character is one of the two markers, which must be removed from users' text.
pub fn is_mark(c: char) -> bool {
    c == START_MARK || c == END_MARK
}

/// The spelling of the command line.
pub fn as_flag(name: &str, value: Option<&str>) -> String {
    match value {
        Some(value) => format!("--{name} {value}"),
        None => format!("--{name}"),
    }
}

/// The spelling of a worker process, which leaves the option marked so that the client can spell it.
pub fn as_marked(name: &str, value: Option<&str>) -> String {
    value.map_or_else(|| option(name), |value| option(format!("{name} {value}")))
}

/// The text with each marked option written out.
pub fn spell(marked: &str, spelling: Spelling) -> String {
    let (mut text, mut rest) = (String::new(), marked);
    while let Some((before, after)) = rest.split_once(START_MARK)
        && let Some((option, after)) = after.split_once(END_MARK)
    {
        text += before;
        text += &match option.split_once(' ') {
            Some((name, value)) => spelling(name, Some(value)),
            None => spelling(option, None),
        };
        rest = after;
    }
    text + rest
}
