//! Text and signs as LaTeX that pdflatex reads without any package, and TeX's lengths.

use itertools::Itertools;

use crate::base::error::{Error, Result, printable, shorten};

/// TeX's points, in which LaTeX gives `\columnwidth`.
pub const POINTS_IN_AN_INCH: f64 = 72.27;
const UNITS: [(&str, f64); 5] = [
    ("in", POINTS_IN_AN_INCH),
    ("cm", POINTS_IN_AN_INCH / 2.54),
    ("mm", POINTS_IN_AN_INCH / 25.4),
    ("pt", 1.0),
    ("bp", POINTS_IN_AN_INCH / 72.0),
];

/// A length such as `3.5in`, in points.
pub fn points(length: &str) -> Result<f64> {
    let length = length.trim().to_lowercase();
    let in_unit = |(unit, points): (&str, f64)| Some(length.strip_suffix(unit)?.trim().parse::<f64>().ok()? * points);
    UNITS.into_iter().find_map(in_unit).ok_or_else(|| {
        Error::input(format!("`{}` is not a length", shorten(&length)))
            .help("write a number and a unit, as in 3.5in, 8.8cm or 252pt")
    })
}

/// The same for a side of something that is printed.
pub fn side(length: &str) -> Result<f64> {
    Some(points(length)?).filter(|points| (0.999..=50.001).contains(&(points / POINTS_IN_AN_INCH))).ok_or_else(|| {
        Error::input(format!("a width or a height must be from 1in to 50in, and not {}", shorten(length.trim())))
    })
}

/// How a sign is set in a formula.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Spacing {
    /// Slanted.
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

/// Each character with its command. Where a character has several, the first is the one that is written.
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

/// Raised and lowered characters, each above the one that it stands for.
const RAISED: [&str; 2] = ["⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻⁼⁽⁾ⁿⁱᵀᵐᵏˡ", "0123456789+-=()niTmkl"];
const LOWERED: [&str; 2] = ["₀₁₂₃₄₅₆₇₈₉₊₋₌₍₎ₐₑᵢⱼₖₗₘₙₒₚᵣₛₜₓ", "0123456789+-=()aeijklmnoprstx"];
/// Letters that look like Latin ones, and have no commands of their own.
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

fn counterpart(c: char, [from, to]: [&str; 2]) -> Option<char> {
    from.chars().zip(to.chars()).find(|(own, _)| *own == c).map(|(_, other)| other)
}

/// `^` or `_`, and the character that a raised or lowered one stands for.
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
        _ => (signs().find(|(own, ..)| *own == c).map(|(_, command, _)| format!(r"\{command}")))
            .or_else(|| counterpart(c, LOOKALIKES).map(|letter| format!(r"\mathrm{{{letter}}}"))),
    }
}

fn character(c: char) -> String {
    let fixed = match c {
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
    fixed.to_owned()
}

/// Text that LaTeX prints as it stands. A character that its fonts lack shows as its code, such as `[U+4E2D]`.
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
    let (stem, index) = (stem.strip_suffix('_').filter(|_| stem != name).unwrap_or(stem), &name[stem.len()..]);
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
