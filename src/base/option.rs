//! Options in messages. The core names an option, and the front end spells it.

/// How a front end writes an option in a message, from its name and perhaps a value: `("budget", Some("90"))`.
///
/// The default gives `--budget 90`.
pub type Spelling = fn(&str, Option<&str>) -> String;

/// Unicode keeps these two for a program's internal use.
const OPEN: char = '\u{fdd0}';
const CLOSE: char = '\u{fdd1}';

/// An option's name, and perhaps a space and a value, marked for [`spell`].
pub fn option(name_and_value: impl std::fmt::Display) -> String {
    format!("{OPEN}{name_and_value}{CLOSE}")
}

pub fn is_mark(c: char) -> bool {
    c == OPEN || c == CLOSE
}

pub fn as_flag(name: &str, value: Option<&str>) -> String {
    match value {
        Some(value) => format!("--{name} {value}"),
        None => format!("--{name}"),
    }
}

/// Leaves an option marked, for the process that shows the message to spell.
pub fn as_marked(name: &str, value: Option<&str>) -> String {
    value.map_or_else(|| option(name), |value| option(format!("{name} {value}")))
}

/// The text with each marked option written out.
pub fn spell(marked: &str, spelling: Spelling) -> String {
    let (mut text, mut rest) = (String::new(), marked);
    while let Some((before, after)) = rest.split_once(OPEN)
        && let Some((option, after)) = after.split_once(CLOSE)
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
