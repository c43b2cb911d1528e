//! The commands that a formula may use.

use itertools::Itertools;

use super::spacing_of;
use crate::base::error::Error;
use crate::base::tex::{self, Spacing};
use crate::output::plot::font::Font;
use crate::output::plot::text_box::TextBox;

/// The math alphabet in which letters are set, as `\mathrm` or `\mathbb` chooses it.
#[derive(Clone, Copy, PartialEq)]
pub enum Alphabet {
    Default,
    Upright,
    Bold,
    Calligraphic,
    Blackboard,
}

/// The meaning of a token of a formula.
#[derive(Clone, Copy)]
pub enum Command {
    /// A single character, with its spacing class.
    Sign(char, Spacing),
    /// A space of this many ems.
    Space(f64),
    /// The name of a function, such as `\log`.
    Function,
    Modulo,
    /// `\operatorname`.
    Operator,
    /// A declaration such as `\rm`, which sets the alphabet for the rest of the group. `None` for one that is ignored.
    Switch(Option<Alphabet>),
    /// An opening brace.
    Group,
    /// A command such as `\mathrm`, which sets the alphabet of its argument.
    Letters(Alphabet),
    Text(Font),
    Fraction,
    Binomial,
    Root,
    /// An accent, and the factor by which it is scaled.
    Accent(&'static str, f64),
    Rule {
        is_above: bool,
    },
    /// A command such as `\big`, which comes before a bracket.
    Big,
    Left,
}

/// Each meaning, with the names of the commands that have it.
const COMMANDS: [(&str, Command); 38] = [
    ("log ln lg exp max min sup inf lim limsup liminf det dim deg gcd ker arg Pr sin cos tan", Command::Function),
    ("bmod", Command::Modulo),
    ("operatorname", Command::Operator),
    ("rm sf tt", Command::Switch(Some(Alphabet::Upright))),
    ("it", Command::Switch(Some(Alphabet::Default))),
    ("bf", Command::Switch(Some(Alphabet::Bold))),
    ("cal", Command::Switch(Some(Alphabet::Calligraphic))),
    ("displaystyle textstyle", Command::Switch(None)),
    ("mathrm mathsf mathtt", Command::Letters(Alphabet::Upright)),
    ("mathit", Command::Letters(Alphabet::Default)),
    ("mathbf boldsymbol bm", Command::Letters(Alphabet::Bold)),
    ("mathcal", Command::Letters(Alphabet::Calligraphic)),
    ("mathbb", Command::Letters(Alphabet::Blackboard)),
    ("text textrm textsf texttt textnormal mbox", Command::Text(Font::Upright)),
    ("textit", Command::Text(Font::Slanted)),
    ("textbf", Command::Text(Font::Bold)),
    ("frac tfrac dfrac", Command::Fraction),
    ("binom", Command::Binomial),
    ("sqrt", Command::Root),
    ("hat widehat", Command::Accent("ˆ", 1.0)),
    ("tilde widetilde", Command::Accent("˜", 1.0)),
    ("bar", Command::Accent("¯", 1.1)),
    ("dot", Command::Accent("˙", 1.0)),
    ("ddot", Command::Accent("¨", 1.0)),
    ("check", Command::Accent("ˇ", 1.0)),
    ("vec", Command::Accent("→", 0.6)),
    ("overline", Command::Rule { is_above: true }),
    ("underline", Command::Rule { is_above: false }),
    ("big Big bigg Bigg bigl Bigl biggl Biggl bigr Bigr biggr Biggr", Command::Big),
    ("left", Command::Left),
    (",", Command::Space(0.17)),
    (": >", Command::Space(0.22)),
    (";", Command::Space(0.28)),
    ("!", Command::Space(-0.17)),
    ("quad", Command::Space(1.0)),
    ("qquad", Command::Space(2.0)),
    ("|", Command::Sign('‖', Spacing::Ordinary)),
    ("intercal", Command::Sign('⊤', Spacing::Ordinary)),
];

/// Symbols from the AMS packages, each with a substitute for a document that does not load them.
const AMS_SIGNS: [(&str, char, Spacing, &str); 11] = [
    ("lvert", '|', Spacing::Opening, "|"),
    ("rvert", '|', Spacing::Closing, "|"),
    ("lVert", '‖', Spacing::Opening, r"\|"),
    ("rVert", '‖', Spacing::Closing, r"\|"),
    ("leqslant", '⩽', Spacing::Relation, r"\le"),
    ("geqslant", '⩾', Spacing::Relation, r"\ge"),
    ("lesssim", '≲', Spacing::Relation, r"\mathrel{\mathop{<}\limits_{\sim}}"),
    ("gtrsim", '≳', Spacing::Relation, r"\mathrel{\mathop{>}\limits_{\sim}}"),
    ("triangleq", '≜', Spacing::Relation, r"\stackrel{\triangle}{=}"),
    ("implies", '⟹', Spacing::Relation, r"\Longrightarrow"),
    ("varnothing", '∅', Spacing::Ordinary, r"\emptyset"),
];

/// Commands from the AMS packages, each with a substitute definition.
const AMS_COMMANDS: [(&str, &str); 9] = [
    ("text", r"[1]{{\mathchoice{\mbox{#1}}{\mbox{#1}}{\mbox{\tiny #1}}{\mbox{\tiny #1}}}}"),
    ("operatorname", r"[1]{\mathop{\mathrm{#1}}\nolimits}"),
    ("mathbb", r"[1]{{\mathbf{#1}}}"),
    ("boldsymbol", r"[1]{{\mbox{\boldmath$#1$}}}"),
    ("bm", r"[1]{{\mbox{\boldmath$#1$}}}"),
    ("tfrac", r"[2]{{\textstyle\frac{#1}{#2}}}"),
    ("dfrac", r"[2]{{\displaystyle\frac{#1}{#2}}}"),
    ("binom", r"[2]{{#1\choose #2}}"),
    ("intercal", r"{\top}"),
];

/// What a character or a command means.
pub fn look_up(token: &str) -> Option<Command> {
    let sign = |c| Some(Command::Sign(c, spacing_of(c)));
    let Some(name) = token.strip_prefix('\\') else {
        return match token.chars().next()? {
            '{' => Some(Command::Group),
            '~' => Some(Command::Space(0.32)),
            '-' => sign('−'),
            '*' => sign('∗'),
            '%' | '&' | '#' => None,
            c => sign(c),
        };
    };
    match name {
        " " => return Some(Command::Space(0.32)),
        "{" | "}" | "%" | "&" | "#" | "_" | "$" => return sign(name.chars().next()?),
        _ => {}
    }
    let command = COMMANDS.iter().find(|(names, _)| names.split(' ').contains(&name)).map(|(_, word)| *word);
    command.or_else(|| {
        let ams = AMS_SIGNS.into_iter().map(|(name, c, spacing, _)| (c, name, spacing));
        tex::signs().chain(ams).find(|(_, known, _)| *known == name).map(|(c, _, spacing)| Command::Sign(c, spacing))
    })
}

/// The error for a token that `look_up` does not know.
pub fn unknown(token: &str) -> Error {
    if !token.starts_with('\\') {
        return Error::input(format!("`{token}` cannot stand in a formula")).help(format!("write \\{token}"));
    }
    let names = COMMANDS.iter().flat_map(|(names, _)| names.split(' ')).chain(AMS_SIGNS.map(|(name, ..)| name));
    Error::unknown("command", token, names.chain(tex::signs().map(|(_, name, _)| name)).map(|name| format!(r"\{name}")))
}

/// A formula with each character beyond ASCII replaced by its LaTeX command.
pub fn for_latex(source: &str) -> String {
    let written = |c: char| match (tex::sign(c), spacing_of(c)) {
        _ if c.is_ascii() => c.to_string(),
        (Some(sign), Spacing::Binary | Spacing::Relation) => format!(r"\ensuremath{{{sign}}}"),
        (Some(sign), _) => format!(r"{{\ensuremath{{{sign}}}}}"),
        (None, _) => format!(r"{{\mbox{{{}}}}}", tex::text(&c.to_string())),
    };
    source.chars().map(written).collect()
}

/// A `\providecommand` for each command in `code` that LaTeX has only with a package.
pub fn fallbacks(code: &str) -> Vec<String> {
    let used = code.split('\\').skip(1).filter_map(|rest| rest.split(|c: char| !c.is_ascii_alphabetic()).next());
    let used = used.unique().collect_vec();
    let signs = AMS_SIGNS.into_iter().map(|(name, .., plain)| (name, format!("{{{plain}}}")));
    let all = signs.chain(AMS_COMMANDS.map(|(name, definition)| (name, definition.to_owned())));
    all.filter(|(name, _)| used.contains(name))
        .map(|(name, body)| format!(r"\providecommand{{\{name}}}{body}"))
        .collect()
}

/// The double-struck form of a letter or digit.
fn blackboard(c: char) -> Option<char> {
    // Unicode had these seven before it had the rest.
    let early = "CHNPQRZ".chars().zip("ℂℍℕℙℚℝℤ".chars()).find(|(plain, _)| *plain == c);
    let from = |first: char, start: u32| char::from_u32(start + u32::from(c) - u32::from(first));
    match c {
        'A'..='Z' => early.map(|(_, double)| double).or_else(|| from('A', 0x1d538)),
        'a'..='z' => from('a', 0x1d552),
        '0'..='9' => from('0', 0x1d7d8),
        _ => None,
    }
}

impl Alphabet {
    /// Sets one character in this alphabet.
    pub fn set(self, c: char, spacing: Spacing) -> TextBox {
        let (c, font) = match self {
            Self::Default if spacing == Spacing::Letter => (c, Font::Slanted),
            Self::Bold if c.is_alphanumeric() => (c, Font::Bold),
            Self::Calligraphic if spacing == Spacing::Letter => (c, Font::SerifItalic),
            Self::Blackboard => (blackboard(c).unwrap_or(c), Font::Upright),
            _ => (if c == '⟂' { '⊥' } else { c }, Font::Upright),
        };
        TextBox::text(&c.to_string(), font)
    }
}
