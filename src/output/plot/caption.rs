//! A title or a label: text, perhaps with formulas in it, and its lines at some width.

use itertools::Itertools;

use super::font::Font;
use super::math;
use super::typeset::Typeset;
use crate::base::error::{Error, Result, printable};
use crate::base::tex;

/// The characters that are drawn of one text.
pub const LONGEST: usize = 3000;

#[derive(Clone)]
enum Fragment {
    Words(String),
    Formula(Typeset),
    NewLine,
}

#[derive(Clone, Default)]
pub struct Caption {
    fragments: Vec<Fragment>,
    /// As it was given.
    pub text: String,
    pub latex: String,
}

/// A caption that is broken into lines. Its lengths are those of the page.
#[derive(Clone, Default)]
pub struct Paragraph {
    pub caption: Caption,
    pub lines: Vec<Typeset>,
    pub size: f64,
    /// From one line to the next.
    pub leading: f64,
}

impl Caption {
    /// Text that is drawn as it stands.
    pub fn plain(text: &str) -> Self {
        let mut shown = text.to_owned();
        if let Some((end, _)) = text.char_indices().nth(LONGEST) {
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
        let (parts, mut whole) = (parts.collect_vec(), Self::default());
        if text.chars().count() > LONGEST {
            return Err(Error::too_large(format!("a text with mathematics may have {LONGEST} characters")));
        } else if parts.len() % 2 == 0 {
            return Err(Error::input("a `$` is never closed").help("write \\$ for a dollar sign"));
        }
        for (index, part) in parts.into_iter().enumerate() {
            if index % 2 == 0 {
                whole = whole.and(&Self::plain(&part.replace(r"\$", "$")));
            } else if part.contains(char::is_control) {
                return Err(Error::input("this formula holds a control character").help(
                    "put the text in single quotes, since \\r, \\t, \\n, \\b and \\f are escapes in double ones",
                ));
            } else if part.trim().is_empty() {
                return Err(Error::input("this formula is empty").help("put one `$` on each side of a formula"));
            } else {
                let set = math::typeset(part)
                    .map_err(|error| error.context(format!("in ${}$", crate::base::error::shorten(part))));
                whole.fragments.push(Fragment::Formula(set?));
                whole.latex += &format!("${}$", math::for_latex(part));
            }
        }
        Ok(Self { text: text.to_owned(), ..whole })
    }

    /// Text that sumrate writes, with better LaTeX for it.
    pub fn with_latex(text: &str, latex: String) -> Self {
        Self { latex, ..Self::plain(text) }
    }

    pub fn of_parameter(name: &str) -> Self {
        Self::with_latex(name, format!("${}$", tex::name(name)))
    }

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

    fn retitled(self, text: &str) -> Self {
        Self::with_latex(text, self.latex)
    }

    /// Those that are not empty, with a separator between them.
    pub fn list(captions: impl IntoIterator<Item = Self>, separator: &str) -> Self {
        let filled = captions.into_iter().filter(|caption| !caption.is_empty());
        filled.reduce(|list, next| list.then(separator).and(&next)).unwrap_or_default()
    }

    pub fn and(mut self, other: &Self) -> Self {
        self.fragments.extend_from_slice(&other.fragments);
        Self { text: self.text + &other.text, latex: self.latex + &other.latex, ..self }
    }

    pub fn then(self, text: &str) -> Self {
        self.and(&Self::plain(text))
    }

    pub fn is_empty(&self) -> bool {
        self.text.trim().is_empty()
    }

    pub fn is_cut(&self) -> bool {
        self.text.chars().nth(LONGEST).is_some()
    }

    pub fn characters(&self) -> impl Iterator<Item = char> {
        self.text.chars().take(LONGEST)
    }

    /// Lines of at most `width`, in type of some size. They are `leading` apart, or more if a formula needs that.
    pub fn paragraph(&self, size: f64, leading: f64, width: f64) -> Paragraph {
        let room = (width / size).max(2.0);
        let given = self.fragments.split(|fragment| matches!(fragment, Fragment::NewLine)).filter(|_| !self.is_empty());
        // Only a formula can be too wide by now.
        let fitted = |line: Typeset| {
            let scale = room / line.width.max(room);
            line.scaled(scale)
        };
        let lines = given.flat_map(|line| broken(line, room)).map(fitted).collect_vec();
        let reach = lines.iter().map(|line| (line.top - 0.3).max(0.3 - line.bottom)).fold(0.0, f64::max);
        Paragraph { caption: self.clone(), lines, size, leading: leading.max(2.0 * reach * size) }
    }
}

/// Neighbouring words are shaped together, so that they keep their order in a script that runs to the left.
fn set(fragments: &[Fragment]) -> Typeset {
    let (mut line, mut words) = (Typeset::default(), String::new());
    for fragment in fragments.iter().chain([&Fragment::NewLine]) {
        if let Fragment::Words(more) = fragment {
            words += more;
        } else if !words.is_empty() {
            line.append(Typeset::text(&std::mem::take(&mut words), Font::Upright));
        }
        if let Fragment::Formula(formula) = fragment {
            line.append(formula.clone());
        }
    }
    line
}

/// Broken at spaces, and within a word that is longer than a line.
fn broken(fragments: &[Fragment], room: f64) -> Vec<Typeset> {
    let whole = set(fragments);
    if whole.width <= room {
        return vec![whole];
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
        let lengths = (1..=rest.len().min(5 * room as usize + 5)).collect_vec();
        let mut end = lengths.partition_point(|&length| set(&rest[..length]).width <= room).max(1);
        if end < rest.len() {
            end = rest[..=end].iter().rposition(is_space).filter(|&space| space > 0).unwrap_or(end);
        }
        lines.push(set(&rest[..end]));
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
