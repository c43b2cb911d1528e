//! The basics of writing LaTeX, which tables and pictures both need: lengths, mathematical symbols and escaped text.
//!
//! Everything that is written here compiles with pdflatex and no package.

use itertools::Itertools;

use crate::base::error::{Error, Result, printable, shorten};

/// The number of TeX points in an inch. LaTeX gives lengths such as `\columnwidth` in these points.
pub const POINTS_IN_AN_INCH: f64 = 72.27;
/// The units of length that users may write, each with its size in TeX points.
const UNITS: [(&str, f64); 5] = [
    ("in", POINTS_IN_AN_INCH),
    ("cm", POINTS_IN_AN_INCH / 2.54),
    ("mm", POINTS_IN_AN_INCH / 25.4),
    ("pt", 1.0),
    ("bp", POINTS_IN_AN_INCH / 72.0),
];

/// Reads a length such as `3.5in`, and gives it in TeX points.
pub fn points(length: &str) -> Result<f64> {
    let length = length.trim().to_lowercase();
    let in_unit = |(unit, points): (&str, f64)| Some(length.strip_suffix(unit)?.trim().parse::<f64>().ok()? * points);
    UNITS.into_iter().find_map(in_unit).ok_or_else(|| {
        Error::input(format!("`{}` is not a length", shorten(&length)))
            .help("write a number and a unit, as in 3.5in, 8.8cm or 252pt")
    })
}

/// Like [`points`], for the width or height of a printed picture or table, which must be from 1 to 50 inches.
pub fn side(length: &str) -> Result<f64> {
    let points = points(length)?;
    // The slack admits either limit when it is written in another unit.
    if (0.999..=50.001).contains(&(points / POINTS_IN_AN_INCH)) {
        return Ok(points);
    }
    Err(Error::input(format!("a width or a height must be from 1in to 50in, and not {}", shorten(length.trim()))))
}

/// The class of a mathematical symbol, from which TeX derives the space around it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Spacing {
    /// A letter, which is set in italics.
    Letter,
    Ordinary,
    Binary,
    Relation,
    Opening,
    Closing,
    Punctuation,
    /// A large operator, or the name of a function.
    Operator,
}

/// The mathematical symbols of each class. An entry is a character followed by its command: `αalpha` is `\alpha`. If a
/// character has several entries, all are read and the first is written.
const SIGNS: [(Spacing, &str); 8] = [
    (
        Spacing::Letter,
        "αalpha βbeta γgamma δdelta ϵepsilon εvarepsilon ζzeta ηeta θtheta ϑvartheta ιiota κkappa λlambda μmu µmu νnu \
         ξxi πpi ϖvarpi ρrho ϱvarrho σsigma ςvarsigma τtau υupsilon ϕphi φvarphi χchi ψpsi ωomega",
    ),
    (
        Spacing::Ordinary,
        "ΓGamma ΔDelta ΘTheta ΛLambda ΞXi ΠPi ΣSigma ΥUpsilon ΦPhi ΨPsi ΩOmega ∞infty ∂partial ∇nabla ∅emptyset ∀forall \
         ∃exists ¬neg ¬lnot ⊤top ⊥bot ℓell ℏhbar ℜRe ℑIm ℵaleph ′prime √surd △triangle ∠angle …ldots …dots ⋯cdots ⋮vdots \
         ‖Vert |vert \\backslash ♯sharp ♭flat",
    ),
    (
        Spacing::Binary,
        "×times ·cdot ⋅cdot ±pm ∓mp ÷div ∗ast ⋆star ∘circ ∙bullet •bullet ⊕oplus ⊖ominus ⊗otimes ⊘oslash ⊙odot ∩cap ∪cup \
         ∧wedge ∧land ∨vee ∨lor ∖setminus ⋄diamond †dagger ‡ddagger",
    ),
    (
        Spacing::Relation,
        "≤le ≤leq ≥ge ≥geq ≠ne ≠neq ≈approx ∼sim ≃simeq ≅cong ≡equiv ≐doteq ≍asymp ∝propto ≪ll ≫gg ≺prec ≻succ ⪯preceq \
         ⪰succeq ∈in ∉notin ∋ni ⊂subset ⊃supset ⊆subseteq ⊇supseteq ∣mid ∥parallel ⟂perp →to →rightarrow ←leftarrow ←gets \
         ↔leftrightarrow ⇒Rightarrow ⇐Leftarrow ⇔Leftrightarrow ↦mapsto ↑uparrow ↓downarrow ↗nearrow ↘searrow \
         ⟶longrightarrow ⟹Longrightarrow ⟺iff",
    ),
    (Spacing::Opening, "⌊lfloor ⌈lceil ⟨langle {lbrace [lbrack"),
    (Spacing::Closing, "⌋rfloor ⌉rceil ⟩rangle }rbrace ]rbrack"),
    (Spacing::Punctuation, ":colon"),
    (Spacing::Operator, "∑sum ∏prod ∫int ⋃bigcup ⋂bigcap ⨁bigoplus ⨂bigotimes"),
];

/// Superscript and subscript characters. The second string of each pair has their plain forms, in the same order.
const RAISED: [&str; 2] = ["⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻⁼⁽⁾ⁿⁱᵀᵐᵏˡ", "0123456789+-=()niTmkl"];
const LOWERED: [&str; 2] = ["₀₁₂₃₄₅₆₇₈₉₊₋₌₍₎ₐₑᵢⱼₖₗₘₙₒₚᵣₛₜₓ", "0123456789+-=()aeijklmnoprstx"];
/// Letters that have no command, and the Latin letters that look like them, in the same order.
const LOOKALIKES: [&str; 2] = ["ΑΒΕΖΗΙΚΜΝΟΡΤΧοℂ𝔼𝔽ℕℙℚℝℤ", "ABEZHIKMNOPTXoCEFNPQRZ"];
/// The letters of Latin-1 and Latin Extended-A that LaTeX's default fonts lack.
const MISSING_LETTERS: &str = "ÐÞðþĄąĐđĘęĦħĮįĸĿŀŉŊŋŦŧŲųſ";

/// Each character that has a command, with the command and its spacing.
pub fn signs() -> impl Iterator<Item = (char, &'static str, Spacing)> {
    SIGNS.into_iter().flat_map(|(spacing, list)| {
        list.split_whitespace().filter_map(move |entry| {
            let mut rest = entry.chars();
            Some((rest.next()?, rest.as_str(), spacing))
        })
    })
}

/// The character of `to` that is at the position of `c` in `from`.
fn counterpart(c: char, [from, to]: [&str; 2]) -> Option<char> {
    from.chars().zip(to.chars()).find(|(listed, _)| *listed == c).map(|(_, other)| other)
}

/// Splits a superscript or subscript character into `^` or `_` and its plain form: `²` gives `('^', '2')`.
pub fn script(c: char) -> Option<(char, char)> {
    [('^', RAISED), ('_', LOWERED)].into_iter().find_map(|(mark, table)| Some((mark, counterpart(c, table)?)))
}

/// The command for a character beyond ASCII, for mathematics mode.
pub fn sign(c: char) -> Option<String> {
    match c {
        _ if c.is_ascii() => None,
        '−' => Some("-".to_owned()),
        '°' => Some(r"{}^\circ".to_owned()),
        '½' => Some(r"\frac{1}{2}".to_owned()),
        _ => (signs().find(|(listed, ..)| *listed == c).map(|(_, command, _)| format!(r"\{command}")))
            .or_else(|| counterpart(c, LOOKALIKES).map(|letter| format!(r"\mathrm{{{letter}}}"))),
    }
}

/// One character as LaTeX for text mode.
fn character(c: char) -> String {
    let command = match c {
        '&' | '%' | '$' | '#' | '_' | '{' | '}' => return format!(r"\{c}"),
        '\\' => r"\textbackslash{}",
        '^' => r"\textasciicircum{}",
        '~' => r"\textasciitilde{}",
        '|' => r"\textbar{}",
        '<' => r"\textless{}",
        '>' => r"\textgreater{}",
        '"' => r"\texttt{\char34}",
        // After the `\\` that ends a row, a bare bracket or star would be its option. A backtick would join a `!`.
        '[' | '*' | '`' => return format!("{{{c}}}"),
        '…' => r"\ldots{}",
        '\u{a0}' => "~",
        _ if c.is_whitespace() => " ",
        _ if c.is_ascii() || "–—‘’“”§¶¡¿£©".contains(c) => return c.into(),
        'À'..='ſ' if c.is_alphabetic() && !MISSING_LETTERS.contains(c) => return c.into(),
        _ => return sign(c).map_or_else(|| format!("{{[U+{:04X}]}}", u32::from(c)), |sign| format!("${sign}$")),
    };
    command.to_owned()
}

/// Escapes a text so that LaTeX prints it literally. A character that LaTeX's fonts lack is shown as its code point,
/// such as `[U+4E2D]`.
pub fn text(text: &str) -> String {
    let mut written = String::new();
    for (mark, run) in &printable(text).chars().chunk_by(|&c| script(c).map(|(mark, _)| mark)) {
        match mark {
            Some(mark) => {
                written += &format!("${mark}{{{}}}$", run.filter_map(script).map(|(_, c)| c).collect::<String>())
            }
            None => {
                for c in run {
                    // Two hyphens would become a dash.
                    if c == '-' && written.ends_with('-') {
                        written += "{}";
                    }
                    written += &character(c);
                }
            }
        }
    }
    written
}

/// The name of a parameter or a variable, for mathematics mode: `zeta` is a letter, and `A1` has a subscript.
pub fn name(name: &str) -> String {
    let stem = name.trim_end_matches(|c: char| c.is_ascii_digit());
    let index = &name[stem.len()..];
    // `A_1` is written like `A1`.
    let stem = if index.is_empty() { stem } else { stem.strip_suffix('_').unwrap_or(stem) };
    let is_greek = |c: char| ('Α'..='ϵ').contains(&c);
    let greek = signs().find(|(c, command, _)| is_greek(*c) && (*command == stem || stem.chars().eq([*c])));
    let letter = match greek {
        Some((_, command, _)) => format!(r"\{command} "),
        None if stem.len() == 1 && stem.bytes().all(|c| c.is_ascii_alphabetic()) => stem.to_owned(),
        None if name.bytes().all(|c| c.is_ascii_alphanumeric() || c == b'_') => {
            return format!(r"\mathit{{{}}}", text(name));
        }
        None => return format!(r"\mbox{{\textit{{{}}}}}", text(name)),
    };
    if index.is_empty() { letter } else { format!("{}_{{{index}}}", letter.trim_end()) }
}
