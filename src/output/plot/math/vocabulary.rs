//! The commands that a formula may use.

use itertools::Itertools;

use super::spacing_of;
use crate::base::error::Error;
use crate::base::tex::{self, Spacing};
use crate::output::plot::font::Font;
use crate::output::plot::typeset::Typeset;

#[derive(Clone, Copy, PartialEq)]
pub enum Lettering {
    Default,
    Upright,
    Bold,
    Calligraphic,
    Blackboard,
}

#[derive(Clone, Copy)]
pub enum Word {
    Sign(char, Spacing),
    /// In ems.
    Space(f64),
    /// Such as `\log`.
    Function,
    Modulo,
    /// `\operatorname`.
    Operator,
    /// For the rest of the group. `None` for one that changes nothing here.
    Switch(Option<Lettering>),
    Group,
    Letters(Lettering),
    Text(Font),
    Fraction,
    Binomial,
    Root,
    /// The mark, and its size.
    Accent(&'static str, f64),
    Rule {
        is_above: bool,
    },
    /// Before a bracket.
    Big,
    Left,
}

const COMMANDS: [(&str, Word); 38] = [
    ("log ln lg exp max min sup inf lim limsup liminf det dim deg gcd ker arg Pr sin cos tan", Word::Function),
    ("bmod", Word::Modulo),
    ("operatorname", Word::Operator),
    ("rm sf tt", Word::Switch(Some(Lettering::Upright))),
    ("it", Word::Switch(Some(Lettering::Default))),
    ("bf", Word::Switch(Some(Lettering::Bold))),
    ("cal", Word::Switch(Some(Lettering::Calligraphic))),
    ("displaystyle textstyle", Word::Switch(None)),
    ("mathrm mathsf mathtt", Word::Letters(Lettering::Upright)),
    ("mathit", Word::Letters(Lettering::Default)),
    ("mathbf boldsymbol bm", Word::Letters(Lettering::Bold)),
    ("mathcal", Word::Letters(Lettering::Calligraphic)),
    ("mathbb", Word::Letters(Lettering::Blackboard)),
    ("text textrm textsf texttt textnormal mbox", Word::Text(Font::Upright)),
    ("textit", Word::Text(Font::Slanted)),
    ("textbf", Word::Text(Font::Bold)),
    ("frac tfrac dfrac", Word::Fraction),
    ("binom", Word::Binomial),
    ("sqrt", Word::Root),
    ("hat widehat", Word::Accent("ˆ", 1.0)),
    ("tilde widetilde", Word::Accent("˜", 1.0)),
    ("bar", Word::Accent("¯", 1.1)),
    ("dot", Word::Accent("˙", 1.0)),
    ("ddot", Word::Accent("¨", 1.0)),
    ("check", Word::Accent("ˇ", 1.0)),
    ("vec", Word::Accent("→", 0.6)),
    ("overline", Word::Rule { is_above: true }),
    ("underline", Word::Rule { is_above: false }),
    ("big Big bigg Bigg bigl Bigl biggl Biggl bigr Bigr biggr Biggr", Word::Big),
    ("left", Word::Left),
    (",", Word::Space(0.17)),
    (": >", Word::Space(0.22)),
    (";", Word::Space(0.28)),
    ("!", Word::Space(-0.17)),
    ("quad", Word::Space(1.0)),
    ("qquad", Word::Space(2.0)),
    ("|", Word::Sign('‖', Spacing::Ordinary)),
    ("intercal", Word::Sign('⊤', Spacing::Ordinary)),
];

/// Signs from the AMS's packages, each with what stands in for it in a document without those.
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

/// The same for other commands, with their arguments.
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
pub fn look_up(token: &str) -> Option<Word> {
    let sign = |c| Some(Word::Sign(c, spacing_of(c)));
    let Some(name) = token.strip_prefix('\\') else {
        return match token.chars().next()? {
            '{' => Some(Word::Group),
            '~' => Some(Word::Space(0.32)),
            '-' => sign('−'),
            '*' => sign('∗'),
            '%' | '&' | '#' => None,
            c => sign(c),
        };
    };
    match name {
        " " => return Some(Word::Space(0.32)),
        "{" | "}" | "%" | "&" | "#" | "_" | "$" => return sign(name.chars().next()?),
        _ => {}
    }
    let command = COMMANDS.iter().find(|(names, _)| names.split(' ').contains(&name)).map(|(_, word)| *word);
    command.or_else(|| {
        let ams = AMS_SIGNS.into_iter().map(|(name, c, spacing, _)| (c, name, spacing));
        tex::signs().chain(ams).find(|(_, own, _)| *own == name).map(|(c, _, spacing)| Word::Sign(c, spacing))
    })
}

pub fn unknown(token: &str) -> Error {
    if !token.starts_with('\\') {
        return Error::input(format!("`{token}` cannot stand in a formula")).help(format!("write \\{token}"));
    }
    let names = COMMANDS.iter().flat_map(|(names, _)| names.split(' ')).chain(AMS_SIGNS.map(|(name, ..)| name));
    Error::unknown("command", token, names.chain(tex::signs().map(|(_, name, _)| name)).map(|name| format!(r"\{name}")))
}

/// A formula with its characters beyond ASCII as commands.
pub fn for_latex(source: &str) -> String {
    let written = |c: char| match (tex::sign(c), spacing_of(c)) {
        _ if c.is_ascii() => c.to_string(),
        (Some(sign), Spacing::Binary | Spacing::Relation) => format!(r"\ensuremath{{{sign}}}"),
        (Some(sign), _) => format!(r"{{\ensuremath{{{sign}}}}}"),
        (None, _) => format!(r"{{\mbox{{{}}}}}", tex::text(&c.to_string())),
    };
    source.chars().map(written).collect()
}

/// Definitions of the commands in some code that LaTeX has only with a package. They give way to that package's.
pub fn fallbacks(code: &str) -> Vec<String> {
    let used = code.split('\\').skip(1).filter_map(|rest| rest.split(|c: char| !c.is_ascii_alphabetic()).next());
    let used = used.unique().collect_vec();
    let signs = AMS_SIGNS.into_iter().map(|(name, .., plain)| (name, format!("{{{plain}}}")));
    let all = signs.chain(AMS_COMMANDS.map(|(name, definition)| (name, definition.to_owned())));
    all.filter(|(name, _)| used.contains(name))
        .map(|(name, body)| format!(r"\providecommand{{\{name}}}{body}"))
        .collect()
}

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

impl Lettering {
    pub fn set(self, c: char, spacing: Spacing) -> Typeset {
        let (c, font) = match self {
            Self::Default if spacing == Spacing::Letter => (c, Font::Slanted),
            Self::Bold if c.is_alphanumeric() => (c, Font::Bold),
            Self::Calligraphic if spacing == Spacing::Letter => (c, Font::SerifItalic),
            Self::Blackboard => (blackboard(c).unwrap_or(c), Font::Upright),
            _ => (if c == '⟂' { '⊥' } else { c }, Font::Upright),
        };
        Typeset::text(&c.to_string(), font)
    }
}
