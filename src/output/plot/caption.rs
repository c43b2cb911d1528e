//! The text of a title or a label, which may contain formulas, and breaking it into lines.

use itertools::Itertools;

use super::font::Font;
use super::math;
use super::text_box::TextBox;
use crate::base::error::{Error, Result, printable};
use crate::base::tex;

/// A longer text is truncated.
pub const MAX_CHARACTERS: usize = 3000;

#[derive(Clone)]
enum Fragment {
    Words(String),
    Formula(TextBox),
    NewLine,
}

/// A text in the three forms that the formats need: fragments to draw, plain text, and LaTeX.
#[derive(Clone, Default)]
pub struct Caption {
    fragments: Vec<Fragment>,
    /// The text as it was given.
    pub text: String,
    pub latex: String,
}

/// A caption that is broken into lines. `size` is its font size, and all lengths are in page units.
#[derive(Clone, Default)]
pub struct Paragraph {
    pub caption: Caption,
    pub lines: Vec<TextBox>,
    pub size: f64,
    /// The distance from one baseline to the next.
    pub leading: f64,
}

impl Caption {
    /// Text that is drawn as it stands.
    pub fn plain(text: &str) -> Self {
        let mut shown = text.to_owned();
        if let Some((end, _)) = text.char_indices().nth(MAX_CHARACTERS) {
            shown.replace_range(end.., "…");
        }
        let lines = shown.split('\n').map(printable).collect_vec();
        let fragments = lines.iter().flat_map(|line| [Fragment::NewLine, Fragment::Words(line.clone())]).skip(1);
        let latex = lines.iter().map(|line| tex::text(line).replace("  ", r" \ ")).join(r"\strut\\");
        Self { fragments: fragments.collect(), text: text.to_owned(), latex }
    }

    /// Text with mathematics between each two `$`. `\$` is a dollar sign.
    pub fn with_math(text: &str) -> Result<Self> {
        let mut is_escaped = false;
        let parts = text.split(|c| {
            let is_dollar = c == '$' && !is_escaped;
            is_escaped = c == '\\' && !is_escaped;
            is_dollar
        });
        let (parts, mut combined) = (parts.collect_vec(), Self::default());
        if text.chars().count() > MAX_CHARACTERS {
            return Err(Error::too_large(format!("a text with mathematics may have {MAX_CHARACTERS} characters")));
        } else if parts.len() % 2 == 0 {
            return Err(Error::input("a `$` is never closed").help("write \\$ for a dollar sign"));
        }
        for (index, part) in parts.into_iter().enumerate() {
            if index % 2 == 0 {
                combined = combined.and(&Self::plain(&part.replace(r"\$", "$")));
            } else if part.contains(char::is_control) {
                return Err(Error::input("this formula holds a control character").help(
                    "put the text in single quotes, since \\r, \\t, \\n, \\b and \\f are escapes in double ones",
                ));
            } else if part.trim().is_empty() {
                return Err(Error::input("this formula is empty").help("put one `$` on each side of a formula"));
            } else {
                let formula = math::typeset(part)
                    .map_err(|error| error.context(format!("in ${}$", crate::base::error::shorten(part))));
                combined.fragments.push(Fragment::Formula(formula?));
                combined.latex += &format!("${}$", math::for_latex(part));
            }
        }
        Ok(Self { text: text.to_owned(), ..combined })
    }

    /// Plain text with a separate form for LaTeX.
    pub fn with_latex(text: &str, latex: String) -> Self {
        Self { latex, ..Self::plain(text) }
    }

    /// The name of a parameter, which LaTeX sets as a variable.
    pub fn of_parameter(name: &str) -> Self {
        Self::with_latex(name, format!("${}$", tex::name(name)))
    }

    /// An expression of sumrate's language, which LaTeX sets as mathematics where it can.
    pub fn of_expression(text: &str) -> Self {
        match crate::output::report::latex_expression(text) {
            Some(math) => Self::with_latex(text, format!("${math}$")),
            None => Self::plain(text),
        }
    }

    /// Parameters with their values, as in `m = 2, p = 1/10`.
    pub fn of_settings<'a>(settings: impl IntoIterator<Item = (&'a str, String)>) -> Self {
        Self::list(
            settings.into_iter().map(|(name, value)| {
                Self::of_expression(&format!("{name} == {value}")).retitled(&format!("{name} = {value}"))
            }),
            ", ",
        )
    }

    /// The same LaTeX with another plain text.
    fn retitled(self, text: &str) -> Self {
        Self::with_latex(text, self.latex)
    }

    /// Joins the captions that are not empty, with a separator between them.
    pub fn list(captions: impl IntoIterator<Item = Self>, separator: &str) -> Self {
        let filled = captions.into_iter().filter(|caption| !caption.is_empty());
        filled.reduce(|list, next| list.then(separator).and(&next)).unwrap_or_default()
    }

    /// This caption followed by another.
    pub fn and(mut self, other: &Self) -> Self {
        self.fragments.extend_from_slice(&other.fragments);
        Self { text: self.text + &other.text, latex: self.latex + &other.latex, ..self }
    }

    /// This caption followed by plain text.
    pub fn then(self, text: &str) -> Self {
        self.and(&Self::plain(text))
    }

    pub fn is_empty(&self) -> bool {
        self.text.trim().is_empty()
    }

    pub fn is_truncated(&self) -> bool {
        self.text.chars().nth(MAX_CHARACTERS).is_some()
    }

    pub fn characters(&self) -> impl Iterator<Item = char> {
        self.text.chars().take(MAX_CHARACTERS)
    }

    /// Breaks the caption into lines of at most `width`, at the font size `size`. The lines are `leading` apart, or
    /// more if a formula needs that.
    pub fn paragraph(&self, size: f64, leading: f64, width: f64) -> Paragraph {
        let width_in_ems = (width / size).max(2.0);
        if self.is_empty() {
            return Paragraph { caption: self.clone(), lines: Vec::new(), size, leading };
        }
        let given = self.fragments.split(|fragment| matches!(fragment, Fragment::NewLine));
        // A formula cannot be broken, so a line that is still too wide is scaled down.
        let fitted = |line: TextBox| {
            let scale = width_in_ems / line.width.max(width_in_ems);
            line.scaled(scale)
        };
        let lines = given.flat_map(|line| break_into_lines(line, width_in_ems)).map(fitted).collect_vec();
        let half_height = lines.iter().map(|line| (line.top - 0.3).max(0.3 - line.bottom)).fold(0.0, f64::max);
        Paragraph { caption: self.clone(), lines, size, leading: leading.max(2.0 * half_height * size) }
    }
}

/// Sets fragments as one line. Neighbouring words are shaped together, so that they keep their order in a right-to-left
/// script.
fn set_line(fragments: &[Fragment]) -> TextBox {
    let (mut line, mut words) = (TextBox::default(), String::new());
    for fragment in fragments.iter().chain([&Fragment::NewLine]) {
        if let Fragment::Words(more) = fragment {
            words += more;
        } else if !words.is_empty() {
            line.append(TextBox::text(&std::mem::take(&mut words), Font::Upright));
        }
        if let Fragment::Formula(formula) = fragment {
            line.append(formula.clone());
        }
    }
    line
}

/// Breaks fragments into lines at spaces, and within a word only if that is longer than a line.
fn break_into_lines(fragments: &[Fragment], width_in_ems: f64) -> Vec<TextBox> {
    let combined = set_line(fragments);
    if combined.width <= width_in_ems {
        return vec![combined];
    }
    let letters = fragments.iter().flat_map(|fragment| match fragment {
        Fragment::Words(words) => words.chars().map(|c| Fragment::Words(c.into())).collect(),
        other => vec![other.clone()],
    });
    let letters = letters.collect_vec();
    let is_space = |letter: &Fragment| matches!(letter, Fragment::Words(text) if text == " ");
    let (mut lines, mut rest) = (Vec::new(), &letters[..]);
    while !rest.is_empty() {
        // No letter is narrower than a fifth of an em, but for marks that take no room.
        let lengths = (1..=rest.len().min(5 * width_in_ems as usize + 5)).collect_vec();
        let mut end = lengths.partition_point(|&length| set_line(&rest[..length]).width <= width_in_ems).max(1);
        if end < rest.len() {
            end = rest[..=end].iter().rposition(is_space).filter(|&space| space > 0).unwrap_or(end);
        }
        lines.push(set_line(&rest[..end]));
        rest = &rest[end + rest[end..].iter().take_while(|letter| is_space(letter)).count()..];
    }
    lines
}

impl Paragraph {
    pub fn width(&self) -> f64 {
        self.size * self.lines.iter().map(|line| line.width).fold(0.0, f64::max)
    }

    pub fn height(&self) -> f64 {
        self.leading * self.lines.len() as f64
    }
}
