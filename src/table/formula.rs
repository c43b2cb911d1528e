//! Cells such as `(1-p)/2`, and the weights of a table that has them.

use std::sync::Arc;

use itertools::Itertools;
use num_rational::BigRational;
use num_traits::{Signed, ToPrimitive};
use serde::{Deserialize, Serialize};

use super::record::Place;
use super::weights::{Scale, not_a_number};
use super::{limits, names, number, symbols};
use crate::base::error::{Error, Result, shorten};
use crate::base::option::option;
use crate::exact::{Real, fraction, show_rational};
use crate::expr::{Context, Expr, Numbers, parse_text};
use crate::source::factorization::{Probabilities, over_one_denominator};
use crate::source::{Law, Weights};

/// A parameter that is written as a Greek letter is set by its name.
#[rustfmt::skip]
const GREEK: [(char, &str); 38] = [
    ('α', "alpha"), ('β', "beta"), ('γ', "gamma"), ('δ', "delta"), ('ε', "epsilon"), ('ϵ', "epsilon"),
    ('ζ', "zeta"), ('η', "eta"), ('θ', "theta"), ('ϑ', "theta"), ('ι', "iota"), ('κ', "kappa"), ('λ', "lambda"),
    ('μ', "mu"), ('µ', "mu"), ('ν', "nu"), ('ξ', "xi"), ('ο', "omicron"), ('π', "pi"), ('ρ', "rho"), ('σ', "sigma"),
    ('τ', "tau"), ('υ', "upsilon"), ('φ', "phi"), ('ϕ', "phi"), ('χ', "chi"), ('ψ', "psi"), ('ω', "omega"),
    ('Γ', "Gamma"), ('Δ', "Delta"), ('Θ', "Theta"), ('Λ', "Lambda"), ('Ξ', "Xi"), ('Π', "Pi"), ('Σ', "Sigma"),
    ('Φ', "Phi"), ('Ψ', "Psi"), ('Ω', "Omega"),
];

/// Arithmetic in numbers and parameters.
#[derive(Clone, Serialize, Deserialize)]
pub struct CellFormula {
    #[serde(with = "as_typed")]
    expr: Expr,
    pub parameters: Vec<String>,
    /// `None` for a value of the marginal.
    pub place: Option<Place>,
}

/// Whether a name is one that people give to a parameter: `p`, `p01`, `p_e`, `eps` or a Greek letter.
pub fn is_like_a_parameter(name: &str) -> bool {
    let stem = name.split(|c: char| !c.is_ascii_alphabetic()).next().unwrap_or_default();
    stem.len() == 1 || stem == "eps" || GREEK.iter().any(|(_, greek)| *greek == stem.trim_start_matches("var"))
}

/// Whether a cell is the name of a parameter and nothing more. Capital letters are more often labels.
pub fn is_bare_parameter(cell: &str) -> bool {
    let is_a_parameter = |formula: CellFormula| formula.is_bare() && is_like_a_parameter(&formula.parameters[0]);
    !cell.starts_with(|c: char| c.is_ascii_uppercase()) && CellFormula::parse(cell, None).is_some_and(is_a_parameter)
}

/// The values of the cells that are formulas, at one point of their parameters. Each cell comes and goes with a number.
///
/// `x-1`, `2b` and `18-25` are more often labels. So the parameters are taken only from cells that are plainly
/// arithmetic, and any other cell counts only if it holds those parameters.
pub fn trial_values(cells: &[(usize, &str)]) -> Vec<(usize, f64)> {
    let plain_formula = |cell: &str| {
        let starts_with_digit = |text: &str| text.starts_with(|c: char| c.is_ascii_digit());
        let has_operator = cell.contains(['*', '^'])
            || cell.split('/').skip(1).any(starts_with_digit)
            || cell.contains(['-', '−']) && cell.contains('(');
        let is_a_sum = starts_with_digit(cell) && cell.contains(['-', '−', '+']);
        if !has_operator && !is_a_sum
            || names::argument_of_probability(cell).is_some_and(|inside| !inside.contains(['-', '−', '+']))
        {
            return None;
        }
        let formula = CellFormula::parse(cell, None)?;
        let has_only_parameters = formula.parameters.iter().all(|name| is_like_a_parameter(name));
        (has_only_parameters && (has_operator || !formula.parameters.is_empty())).then_some(formula)
    };
    let plain = cells.iter().map(|(_, cell)| plain_formula(cell)).collect_vec();
    let parameters =
        plain.iter().flatten().flat_map(|formula| formula.parameters.clone()).unique().take(100).collect_vec();
    let mut numbers = Numbers::default();
    for (name, position) in parameters.iter().zip(0..) {
        numbers = numbers.with(name, Real::rational(fraction(1, 7 * parameters.len() as i64 + 2 * position)));
    }
    let value = |(&(number, cell), plain): (&(usize, &str), Option<CellFormula>)| {
        let formula = match plain {
            Some(formula) => formula,
            None if parameters.is_empty() => return None,
            None => CellFormula::parse(cell, None).filter(|formula| !formula.parameters.is_empty())?,
        };
        Some((number, formula.at(&numbers).ok()?.to_rational()?.to_f64()?))
    };
    cells.iter().zip(plain).filter_map(value).collect()
}

/// The letter that LaTeX writes as `\name`.
pub fn greek_letter(name: &str) -> Option<char> {
    GREEK.iter().find(|(_, known)| *known == name.trim_start_matches("var")).map(|(letter, _)| *letter)
}

pub fn too_many_rows() -> Error {
    Error::too_large(format!("a table with parameters may have at most {} rows", limits::FORMULA_ROWS))
}

/// The cell in the syntax of expressions, and the names in it. A Greek letter becomes its name, and a `*` is put where
/// a textbook leaves it out, as in `2p`. `None` if the cell has other characters, or is ambiguous.
fn spelled_out(cell: &str) -> Option<(String, Vec<String>)> {
    let (mut text, mut names, mut follows_a_value) = (String::new(), Vec::new(), false);
    let cell = number::plain(cell).replace(['·', '×'], "*").replace('²', "^2").replace('³', "^3");
    let mut rest = cell.trim_start();
    while let Some(first) = rest.chars().next() {
        let end = |is_inside: fn(char) -> bool| rest.find(|c| !is_inside(c)).unwrap_or(rest.len());
        let (length, name) = match GREEK.iter().find(|(letter, _)| *letter == first) {
            Some((letter, name)) => (letter.len_utf8(), Some(*name)),
            None if first.is_ascii_alphabetic() => {
                let length = end(|c| c.is_ascii_alphanumeric() || c == '_');
                (length, Some(&rest[..length]))
            }
            None if first.is_ascii_digit() || first == '.' => (number_length(rest), None),
            None if "+-*/^()".contains(first) => (1, None),
            None => return None,
        };
        if follows_a_value && (name.is_some() || first == '(') {
            // `1/2p` may be p/2 or 1/(2p).
            let follows_a_divisor =
                text.trim_end_matches(|c: char| c.is_ascii_alphanumeric() || c == '.').ends_with('/');
            if follows_a_divisor && first != '(' && !cell[..cell.len() - rest.len()].ends_with(' ') {
                return None;
            }
            text.push('*');
        } else if follows_a_value && !"+-*/^)".contains(first) {
            return None;
        }
        text += name.unwrap_or(rest[..length].strip_suffix('.').unwrap_or(&rest[..length]));
        names.extend(name.map(str::to_owned));
        follows_a_value = !"+-*/^(".contains(first);
        rest = rest[length..].trim_start();
    }
    Some((text, names.into_iter().unique().collect()))
}

/// The bytes of the decimal that a text starts with. In `2e`, the `e` is a parameter and no exponent.
fn number_length(text: &str) -> usize {
    let mantissa = text.find(|c: char| !c.is_ascii_digit() && c != '.').unwrap_or(text.len());
    let exponent = text[mantissa..].strip_prefix(['e', 'E']).map(|rest| rest.strip_prefix(['+', '-']).unwrap_or(rest));
    match exponent.filter(|digits| digits.starts_with(|c: char| c.is_ascii_digit())) {
        Some(digits) => text.len() - digits.trim_start_matches(|c: char| c.is_ascii_digit()).len(),
        None => mantissa,
    }
}

impl CellFormula {
    /// `None` if the cell is no arithmetic in numbers and names. The `place` is for errors.
    pub fn parse(cell: &str, place: impl Into<Option<Place>>) -> Option<Self> {
        if cell.len() > limits::FORMULA_BYTES || symbols::is_missing(cell) {
            return None;
        }
        let (text, parameters) = spelled_out(cell)?;
        let is_function = |name: &String| ["sqrt", "exp", "log", "log2", "ln", "sin", "cos"].contains(&name.as_str());
        if parameters.iter().any(is_function) {
            return None;
        }
        let expr = parse_text(&text).ok()?;
        Some(Self { expr, parameters, place: place.into() })
    }

    /// The formula divided by 100.
    pub fn in_percent(self) -> Self {
        Self { expr: parse_text(&format!("({})/100", self.expr.text())).unwrap_or(self.expr), ..self }
    }

    /// Whether it is a name and nothing more.
    pub fn is_bare(&self) -> bool {
        self.expr.name().is_some()
    }

    pub fn at(&self, numbers: &Numbers) -> Result<Real> {
        Context::plain(numbers).real(&self.expr).map_err(|error| self.locate(error.unplaced()))
    }

    /// The value of a formula that has no parameters.
    pub fn constant(&self) -> Result<BigRational> {
        self.at(&Numbers::default())?.to_rational().ok_or_else(|| self.not_rational())
    }

    fn locate(&self, error: Error) -> Error {
        match self.place {
            Some(place) => place.locate(error),
            None => error.context(option("marginal")),
        }
    }

    fn not_rational(&self) -> Error {
        self.locate(Error::input(format!("`{}` is not rational, as a probability must be", shorten(self.expr.text()))))
    }

    /// The value at these parameters, which must be rational in them and not negative.
    fn probability(&self, numbers: &Numbers) -> Result<Real> {
        let value = self.at(numbers)?;
        value.as_ratio().ok_or_else(|| self.not_rational())?;
        match value.to_rational().filter(Signed::is_negative) {
            Some(value) => Err(self.locate(Error::input(format!(
                "the probability {} is {}, outside [0, 1]",
                shorten(self.expr.text()),
                show_rational(&value)
            )))),
            None => Ok(value),
        }
    }
}

/// The parameters of a table, in the order in which they appear.
pub fn parameters<'a>(formulas: impl Iterator<Item = &'a CellFormula> + Clone, scale: Scale) -> Result<Vec<String>> {
    let in_arithmetic = formulas.clone().filter(|formula| !formula.is_bare()).flat_map(|formula| &formula.parameters);
    let in_arithmetic: rustc_hash::FxHashSet<_> = in_arithmetic.collect();
    for formula in formulas.clone() {
        for name in &formula.parameters {
            // A word alone is more often a slip, and among counts no sum would expose it.
            let may_stand_alone = is_like_a_parameter(name) && (scale != Scale::Count || formula.place.is_none());
            if !may_stand_alone && !in_arithmetic.contains(name) {
                return Err(formula.locate(not_a_number(name)));
            } else if ["q", "m", "l", "n"].contains(&name.as_str()) {
                let error =
                    Error::input(format!("`{name}` cannot be a parameter, as q, m, l and n are a table's sizes"));
                return Err(formula.locate(error.help("give it another name")));
            }
        }
    }
    Ok(formulas.flat_map(|formula| &formula.parameters).unique().cloned().collect())
}

/// A weight that may depend on parameters.
#[derive(Clone, Serialize, Deserialize)]
pub enum Amount {
    Fixed(BigRational),
    Formula(CellFormula),
}

impl Amount {
    pub fn number(&self) -> Option<&BigRational> {
        if let Self::Fixed(value) = self { Some(value) } else { None }
    }

    pub fn formula(&self) -> Option<&CellFormula> {
        if let Self::Formula(formula) = self { Some(formula) } else { None }
    }

    fn at(&self, numbers: &Numbers) -> Result<Real> {
        match self {
            Self::Fixed(value) => Ok(Real::rational(value.clone())),
            Self::Formula(formula) => formula.probability(numbers),
        }
    }
}

/// Rows whose weights sum to 1: all of a table, or those of one input of a channel.
#[derive(Serialize, Deserialize)]
pub struct Branch {
    /// What messages call the rows.
    pub subject: String,
    pub probability: Amount,
    /// For each row, the index of its outcome's probability, and its weight.
    pub rows: Vec<(usize, Amount)>,
}

/// The weights of a table that has parameters.
#[derive(Serialize, Deserialize)]
pub struct SymbolicWeights {
    pub branches: Vec<Branch>,
    /// The number of probabilities that the rows refer to.
    pub count: usize,
    /// Whether the rows of a branch are scaled to sum to 1, and need not do so themselves.
    pub is_relative: bool,
}

fn require_one(total: &Real, subject: &str) -> Result<()> {
    if (total - &Real::integer(1)).is_identically_zero() {
        return Ok(());
    }
    let sum = total.to_rational().map_or_else(|| "a function of the parameter".to_owned(), |sum| show_rational(&sum));
    Err(Error::input(format!("{subject} sum to {sum}, not 1")))
}

impl SymbolicWeights {
    /// The probability of each outcome at these parameters: its weight within its branch, times that branch's
    /// probability.
    fn probabilities(&self, numbers: &Numbers) -> Result<Vec<Real>> {
        let marginal: Vec<Real> = self.branches.iter().map(|branch| branch.probability.at(numbers)).try_collect()?;
        require_one(&Real::sum(marginal.clone()), "the values of the marginal")?;
        let mut terms = vec![Vec::new(); self.count];
        for (branch, probability) in self.branches.iter().zip(marginal) {
            let values: Vec<Real> = branch.rows.iter().map(|(_, amount)| amount.at(numbers)).try_collect()?;
            let total = Real::sum(values.clone());
            if !self.is_relative {
                let help = format!("correct the cells, or scale them with {}", option("normalize"));
                require_one(&total, &branch.subject).map_err(|error| error.help(help))?;
            } else if total.is_identically_zero() {
                return Err(Error::input(format!("{} are all zero", branch.subject)));
            }
            let factor = probability.divide(&total)?;
            for ((index, _), value) in branch.rows.iter().zip(values) {
                terms[*index].push(&value * &factor);
            }
        }
        Ok(terms.into_iter().map(Real::sum).collect())
    }
}

impl Probabilities for Arc<SymbolicWeights> {
    fn weights(&self, _: &[Arc<Law>], numbers: &Numbers, is_symbolic: bool) -> Result<(Weights, Vec<Real>)> {
        let probabilities = self.probabilities(numbers)?;
        let ratios: Option<Vec<_>> = probabilities.iter().map(Real::as_ratio).collect();
        let ratios = ratios.ok_or_else(|| Error::input("a probability must be rational in the parameters"))?;
        Ok((Weights::new(over_one_denominator(&ratios), is_symbolic), probabilities))
    }
}

/// Stores an expression as the text that it was parsed from, which must hold nothing else.
mod as_typed {
    use serde::{Deserialize, Deserializer, Serializer, de};

    use crate::expr::{Expr, parse_text};

    pub fn serialize<S: Serializer>(expr: &Expr, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&expr.span.document.text)
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Expr, D::Error> {
        parse_text(&String::deserialize(deserializer)?).map_err(de::Error::custom)
    }
}
