//! Fitting text to the width of the terminal.

use sumrate::Style;
use terminal_size::{Height, Width, terminal_size_of};

/// A style whose width is the environment variable `COLUMNS`, or else that of the terminal. A pipe or a file has none.
fn style(terminal: Option<(Width, Height)>) -> Style {
    let columns = std::env::var("COLUMNS").ok().and_then(|text| text.trim().parse().ok());
    let mut style = Style::default();
    style.width = columns.filter(|&columns| columns > 0).or(terminal.map(|(Width(columns), _)| columns.into()));
    style
}

/// The style that fits standard output.
pub fn for_results() -> Style {
    style(terminal_size_of(std::io::stdout()))
}

/// Fits a notice or an error to standard error. A quoted line of the user's input is not broken, so that the marks below
/// it still point at the right place.
pub fn message(text: &str) -> String {
    let style = style(terminal_size_of(std::io::stderr()));
    let is_quoted = |line: &str| line.trim_start_matches(|c: char| c == ' ' || c.is_ascii_digit()).starts_with('|');
    text.lines()
        .map(|line| if is_quoted(line) { line.to_owned() } else { style.fit(line) })
        .collect::<Vec<_>>()
        .join("\n")
}
