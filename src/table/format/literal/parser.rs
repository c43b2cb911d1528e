//! The syntax that the literals of several languages share: brackets, strings, and arithmetic between them.

use itertools::Itertools;

use crate::base::error::{Error, Result, shorten};
use crate::table::formula::CellFormula;
use crate::table::record::Place;
use crate::table::{limits, names};

/// Calls that give back the array or the dictionary inside them.
const WRAPPERS: [&str; 12] = [
    "array",
    "asarray",
    "matrix",
    "Matrix",
    "ImmutableMatrix",
    "tensor",
    "constant",
    "DataFrame",
    "Counter",
    "dict",
    "OrderedDict",
    "Distribution",
];
/// Calls that make a number.
const NUMBERS: [&str; 10] = ["Fraction", "Rational", "F", "R", "S", "Decimal", "float64", "float32", "int64", "int32"];

#[derive(Clone)]
pub enum LiteralValue {
    /// A number or a formula.
    Bare(String),
    Quoted(String),
    List(Vec<LiteralValue>),
    Map(Vec<(LiteralValue, LiteralValue)>),
}

impl LiteralValue {
    pub fn text(&self) -> Option<&str> {
        if let Self::Bare(text) | Self::Quoted(text) = self { Some(text) } else { None }
    }
}

/// A literal with what surrounds it, such as `P = [1 2; 3 4]' / 10;`.
pub struct Assignment {
    pub value: LiteralValue,
    /// What it is multiplied or divided by, each with its operator, as in `/(10)`.
    pub factors: Vec<String>,
    pub is_transposed: bool,
}

/// A recursive-descent parser.
struct Scanner<'a> {
    /// The whole text, for the places of errors.
    text: &'a str,
    /// What is yet to be read.
    rest: &'a str,
    /// The values so far, which have a limit.
    items: usize,
}

/// Whether the text may be a literal, by its first lines.
pub fn begins_one(start: &str) -> bool {
    let mut scanner = Scanner { text: start, rest: start, items: 0 };
    scanner.preamble();
    scanner.wrapper().is_some() || scanner.rest.starts_with(['[', '{']) || scanner.rest.starts_with("((")
}

/// The literal that a text holds. `None` if it cannot be parsed and may be another kind of table.
pub fn parse(text: &str) -> Result<Option<Assignment>> {
    let mut scanner = Scanner { text, rest: text, items: 0 };
    let mut factors = Vec::from_iter(scanner.preamble());
    // Other tables begin with a bracket too: R's `[,1] [,2]`, a label `[0,1)`, or a title.
    let first_line = scanner.rest.lines().next().unwrap_or_default();
    let closes_early =
        first_line.find([']', ')']).is_some_and(|end| !first_line[1..end.max(1)].contains(['[', '(', ';']));
    let is_doubtful = scanner.rest.starts_with('[') && closes_early;
    let assignment = scanner.value(0, false).and_then(|value| {
        let is_transposed = scanner.postscript(&mut factors)?;
        Ok(Assignment { value, factors, is_transposed })
    });
    if is_doubtful { Ok(assignment.ok()) } else { assignment.map(Some) }
}

impl<'a> Scanner<'a> {
    fn error(&self, message: impl Into<String>) -> Error {
        let before = &self.text[..self.text.len() - self.rest.len()];
        let column = before.rsplit('\n').next().unwrap_or_default().chars().count() + 1;
        Place { line: before.matches('\n').count() + 1, column }.error(message)
    }

    /// Passes over a token if it comes next, and says whether it did.
    fn eat(&mut self, token: &str) -> bool {
        self.rest.strip_prefix(token).map(|rest| self.rest = rest).is_some()
    }

    fn skip_past(&mut self, end: &str) {
        self.rest = self.rest.split_once(end).map_or(&self.rest[self.rest.len()..], |(_, rest)| rest);
    }

    /// Passes over spaces and comments. True if a line ended on the way.
    fn skip_space(&mut self) -> bool {
        let mut has_line_end = false;
        loop {
            let trimmed = self.rest.trim_start();
            has_line_end |= self.rest[..self.rest.len() - trimmed.len()].contains('\n');
            self.rest = trimmed;
            if self.eat("(*") {
                self.skip_past("*)");
            } else if self.rest.starts_with(['#', '%']) || self.rest.starts_with("```") {
                self.skip_past("\n");
                has_line_end = true;
            } else if self.rest.starts_with("...") && self.rest[3..].trim_start_matches(' ').starts_with(['\n', '%']) {
                self.skip_past("\n");
            } else {
                return has_line_end;
            }
        }
    }

    /// Passes over imports and `name =`, and gives a factor that stands before the literal.
    fn preamble(&mut self) -> Option<String> {
        self.skip_space();
        while self.rest.starts_with("import ") || self.rest.starts_with("from ") {
            self.skip_past("\n");
            self.skip_space();
        }
        if let Some((name, _)) = self.rest.split_once('=').filter(|(name, _)| names::is_identifier(name.trim_end())) {
            self.rest = &self.rest[name.len() + 1..];
            self.skip_space();
        }
        let line = self.rest.split(['\n', '[', '{']).next().unwrap_or_default();
        let (factor, _) = line.rsplit_once('*')?;
        CellFormula::parse(factor.trim_end_matches('.'), None)?;
        self.rest = self.rest[factor.len() + 1..].trim_start();
        Some(format!("*({})", factor.trim_end_matches('.')))
    }

    /// Reads what may follow the literal: factors, and marks of transposition. True if it is transposed.
    fn postscript(&mut self, factors: &mut Vec<String>) -> Result<bool> {
        let mut is_transposed = false;
        loop {
            self.skip_space();
            if ["'", ".'", ".T"].iter().any(|mark| self.eat(mark)) {
                is_transposed = !is_transposed;
            } else if self.eat(";") || self.eat("// MatrixForm") || self.eat("//MatrixForm") {
            } else if self.rest.is_empty() {
                return Ok(is_transposed);
            } else {
                let factor = self.rest.trim_start_matches('.').split([';', '\n', '#', '%']).next().unwrap_or_default();
                let is_a_product = factor.starts_with(['*', '/'])
                    && !factor.contains(['+', '-'])
                    && !factor.contains(char::is_alphabetic);
                if !is_a_product || CellFormula::parse(&format!("1{factor}"), None).is_none() {
                    let found = shorten(self.rest.lines().next().unwrap_or_default());
                    return Err(self
                        .error(format!("`{found}` follows the literal"))
                        .help("keep the one table alone in the file"));
                }
                factors.push(factor.to_owned());
                self.rest = &self.rest.trim_start_matches('.')[factor.len()..];
            }
        }
    }

    /// The name of a call such as `np.array(` that begins here, and the text after its bracket.
    fn wrapper(&self) -> Option<(&'a str, &'a str)> {
        let end = self.rest.bytes().take(60).position(|byte| !byte.is_ascii_alphanumeric() && byte != b'.')?;
        let name = self.rest[..end].rsplit('.').next()?;
        let rest = self.rest[end..].strip_prefix('(')?;
        WRAPPERS.contains(&name).then_some((name, rest))
    }

    /// Reads one value. `splits_at_spaces` is for the inside of square brackets, where MATLAB and NumPy's printouts
    /// leave commas out.
    fn value(&mut self, depth: usize, splits_at_spaces: bool) -> Result<LiteralValue> {
        self.skip_space();
        self.items += 1;
        limits::check_size(self.items / 2, 1)?;
        if depth > limits::DIMENSIONS {
            return Err(self.error(format!("the literal is nested more than {} deep", limits::DIMENSIONS)));
        }
        if let Some((name, rest)) = self.wrapper() {
            self.rest = rest;
            return self.call(name, depth);
        }
        match self.rest.chars().next() {
            Some('[') => self.sequence(']', depth),
            Some('{') => self.sequence('}', depth),
            Some('(') if self.opens_a_tuple() => self.sequence(')', depth),
            Some(quote @ ('"' | '\'')) => self.string(quote),
            _ => self.arithmetic(splits_at_spaces),
        }
    }

    /// Reads the arguments of a wrapper such as `array(…)`, and gives the value inside it.
    fn call(&mut self, name: &str, depth: usize) -> Result<LiteralValue> {
        let mut value = self.value(depth + 1, false)?;
        self.skip_space();
        if name == "Distribution" && self.eat(",") {
            value = match (value, self.value(depth + 1, false)?) {
                (LiteralValue::List(outcomes), LiteralValue::List(weights)) if outcomes.len() == weights.len() => {
                    LiteralValue::Map(outcomes.into_iter().zip(weights).collect())
                }
                _ => return Err(self.error("a distribution needs as many probabilities as outcomes")),
            };
        }
        while !self.eat(")") {
            if self.eat("dtype=") {
                self.rest = self.rest.trim_start_matches(|c| c != ')' && c != ',');
            } else if !self.eat(",") {
                return Err(self.error("expected `)`").help("write the table out, without further arguments"));
            }
            self.skip_space();
        }
        Ok(value)
    }

    /// Whether the bracket here holds a comma of its own, which `(1-p)/2` does not.
    fn opens_a_tuple(&self) -> bool {
        let mut depth = 0;
        for byte in self.rest.bytes().take(limits::FORMULA_BYTES) {
            match byte {
                b'(' | b'[' => depth += 1,
                b')' | b']' if depth == 1 => return false,
                b')' | b']' => depth -= 1,
                b',' if depth == 1 => return true,
                _ => {}
            }
        }
        true
    }

    /// Reads up to the bracket `close`: a list, a dictionary, or MATLAB's matrix, whose rows end in `;` or with their
    /// line. Equal lines that end in commas are refused, since MATLAB and Python read them differently.
    fn sequence(&mut self, close: char, depth: usize) -> Result<LiteralValue> {
        self.rest = &self.rest[1..];
        let (mut rows, mut entries, mut is_a_matrix) = (vec![Vec::new()], Vec::new(), false);
        // The numbers of items after which a line ended in a comma.
        let mut breaks = Vec::new();
        loop {
            self.skip_space();
            if self.eat(close.encode_utf8(&mut [0; 4])) {
                break;
            } else if self.rest.is_empty() {
                return Err(self.error(format!("the text ends before the closing `{close}`")));
            }
            let item = self.value(depth + 1, close == ']')?;
            let has_line_end = self.skip_space();
            if close == '}' && (self.eat(":") || self.eat("->")) {
                entries.push((item, self.value(depth + 1, false)?));
                self.skip_space();
                self.eat(",");
                continue;
            }
            let may_end_a_row =
                close == ']' && depth == 0 && item.text().is_some() && !self.rest.starts_with([']', ',']);
            let last = rows.len() - 1;
            rows[last].push(item);
            if self.eat(";") || has_line_end && may_end_a_row {
                is_a_matrix = true;
                rows.push(Vec::new());
            }
            if self.eat(",")
                && self.skip_space()
                && depth == 0
                && close == ']'
                && rows[last].iter().take(1).all(|item| item.text().is_some())
            {
                breaks.push(rows[last].len());
            }
        }
        if let Some(&length) = breaks.first().filter(|&&length| length > 1 && !is_a_matrix) {
            let has_equal_lines =
                breaks.iter().zip(1..).all(|(&end, line)| end == line * length) && rows[0].len() % length == 0;
            if has_equal_lines && rows[0].len() > length {
                let error = self.error("these lines are the rows of a matrix in MATLAB, but one list in Python");
                return Err(error.help("end each row with `;`, or write the list on one line"));
            }
        }
        rows.retain(|row| !row.is_empty());
        let row = |items: Vec<LiteralValue>| match <[LiteralValue; 1]>::try_from(items) {
            Ok([list @ LiteralValue::List(_)]) => list,
            Ok(single) => LiteralValue::List(single.into()),
            Err(items) => LiteralValue::List(items),
        };
        match (entries.is_empty(), is_a_matrix) {
            (false, _) if rows.is_empty() => Ok(LiteralValue::Map(entries)),
            (false, _) => Err(self.error("some items of this dictionary have no key")),
            (true, true) => Ok(LiteralValue::List(rows.into_iter().map(row).collect())),
            (true, false) => Ok(LiteralValue::List(rows.pop().unwrap_or_default())),
        }
    }

    fn string(&mut self, quote: char) -> Result<LiteralValue> {
        let mut is_escaped = false;
        let closes = |c: char| {
            let was_escaped = std::mem::replace(&mut is_escaped, false);
            is_escaped = c == '\\' && !was_escaped;
            c == quote && !was_escaped
        };
        let end = self.rest[1..].find(closes).ok_or_else(|| self.error("a quote opens here and does not close"))? + 2;
        let (quoted, rest) = self.rest.split_at(end);
        self.rest = rest;
        Ok(LiteralValue::Quoted(serde_json::from_str(quoted).unwrap_or_else(|_| quoted[1..end - 1].to_owned())))
    }

    /// Reads a number or a formula, up to the first separator outside its round brackets.
    fn arithmetic(&mut self, splits_at_spaces: bool) -> Result<LiteralValue> {
        let mut depth = 0;
        let ends = |&(at, c): &(usize, char)| match c {
            '(' => {
                depth += 1;
                false
            }
            ')' if depth > 0 => {
                depth -= 1;
                false
            }
            ',' | ' ' | '\t' if depth > 0 => false,
            ' ' | '\t' => splits_at_spaces && !joins(&self.rest[..at], &self.rest[at..]),
            '-' => self.rest[at..].starts_with("->"),
            _ => ",;:)]}[{\n#%".contains(c),
        };
        let end = self.rest.char_indices().take(10_000).find(ends).map_or(self.rest.len().min(10_000), |(at, _)| at);
        let (text, rest) = self.rest.split_at(self.rest.floor_char_boundary(end));
        if text.trim().is_empty() || text.contains("...") {
            let found = shorten(self.rest.lines().next().unwrap_or_default());
            let error = self.error(format!("expected a number, but found `{found}`"));
            return Err(if text.contains("...") {
                error.help("the printout leaves entries out; save the whole array")
            } else {
                error
            });
        }
        self.rest = rest;
        Ok(LiteralValue::Bare(plain_arithmetic(text.trim())))
    }
}

/// Whether spaces between these two texts lie inside one entry. In MATLAB, `1 - p` is one, and `1 -p` is two.
fn joins(before: &str, after: &str) -> bool {
    let after = after.trim_start_matches([' ', '\t']);
    before.trim_end().ends_with(['+', '-', '*', '/', '^'])
        || after.starts_with(['*', '/', '^'])
        || after.starts_with("+ ")
        || after.starts_with("- ")
}

/// A number without its language's own notation: `Fraction(1, 8)`, `np.float64(0.5)`, `1//8` or `1.5*^-3`.
fn plain_arithmetic(text: &str) -> String {
    if let Some((call, rest)) = text.split_once('(')
        && NUMBERS.contains(&call.rsplit('.').next().unwrap_or_default())
        && let Some((arguments, after)) = rest.split_once(')')
    {
        let number = arguments.split(',').map(|part| part.trim().trim_matches(['\'', '"'])).join("/");
        return if after.is_empty() || !number.contains('/') { number + after } else { format!("({number}){after}") };
    }
    // Mathematica writes a number's precision after a backtick.
    let mut parts = text.split('`');
    let first = parts.next().into_iter();
    let rest = parts.map(|part| part.trim_start_matches(|c: char| c.is_ascii_digit() || c == '.'));
    first.chain(rest).join("").replace("*^", "e").replace("//", "/")
}
