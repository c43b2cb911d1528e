//! The parameter grid: the values of the parameters as users type them, and the points that they span.
//!
//! A setting is one value (`p=1/10`), a list (`m=2,4`), a range (`p=0..1`, `p=0..1:21`), a range of a size without an
//! end (`m=2..inf`), or an expression in other parameters (`p=1/m`), which is called a dependent parameter. `sizes.rs`
//! removes the sizes that a model rejects, and `resolve.rs` completes a point with defaults and dependent parameters.

mod resolve;
mod sizes;

use itertools::Itertools;
use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::ToPrimitive;
use rustc_hash::FxHashSet;

use super::Source;
use crate::base::error::{Error, Result, shorten};
use crate::base::limits;
use crate::exact::field::Field;
use crate::exact::{Written, parse_number, show_rational};
use crate::expr::{Expr, is_name, parse_text};
use crate::file::Item;
pub use resolve::Dependents;
use resolve::SIZES;

/// The number of points of a range that gives none, unless it runs over whole sizes.
const POINTS_IN_A_RANGE: usize = 101;

/// One value for each of some parameters.
pub type Point = Vec<(String, BigRational)>;

/// Writes a point as the user would type it: `m=4 p=1/10`.
pub fn show_point(point: &Point) -> String {
    point.iter().map(|(name, value)| format!("{name}={}", show_rational(value))).join(" ")
}

/// The values that one parameter takes: one axis of the parameter grid.
#[derive(Clone, Debug)]
pub struct Values {
    pub name: String,
    /// What the user typed after the `=`.
    pub text: String,
    /// The values at which results are computed. There is at least one.
    pub points: Vec<BigRational>,
    /// Whether this is a range of a parameter that changes only probabilities, such as `p=0..1`. Such a parameter can
    /// be symbolic, and its points are samples of a curve.
    pub is_interval: bool,
    /// Whether the range stands for all real numbers between its ends, so that a proof must cover them all. A list does
    /// not, nor does a range of whole sizes such as `m=2..8`.
    pub is_continuous: bool,
    /// The first and the last value as typed, even if the model rejects them.
    pub typed_ends: [BigRational; 2],
}

/// A size that takes every whole value from its first on: `m=2..inf`.
#[derive(Clone, Debug)]
pub struct EverySize {
    pub name: String,
    /// What the user typed after the `=`.
    pub text: String,
    pub first: i64,
}

/// The parameter grid: every combination of the parameters' values, except for the sizes in a range that the model
/// rejects. Those are said to be passed over: `m=2..5` has only m = 2 and m = 4 if the model requires an even m.
#[derive(Clone, Debug, Default)]
pub struct Grid {
    pub values: Vec<Values>,
    pub dependents: Dependents,
    /// The range without an end, if there is one. The grid's points give that parameter no value.
    pub every_size: Option<EverySize>,
    /// The names of the parameters that belong to the size. It is filled in only if one of them has a range.
    sizes: Vec<String>,
    /// The sizes that are passed over, each as the values of the parameters in `sizes`.
    passed_over: FxHashSet<Vec<BigRational>>,
    /// The model's reason for rejecting the smallest size that is passed over.
    pub reason_to_pass_over: Option<String>,
}

/// Splits a list at its commas. A comma within brackets belongs to an expression, and does not split.
fn items(text: &str) -> Vec<&str> {
    let mut depth = 0;
    let ends_an_item = move |c: char| {
        depth += i32::from(c == '(') - i32::from(c == ')');
        c == ',' && depth == 0
    };
    text.split(ends_an_item).collect()
}

/// Parses one value, which is a plain number or an expression in the source's parameters.
fn parse_value(text: &str, source: &Source) -> Result<Expr> {
    if let Some(number) = Written::parse(text)? {
        return Ok(Expr::of_number(number.value(), crate::base::error::Span::whole(None, text)));
    }
    let is_a_stray_word = |expr: &Expr| expr.name().is_some_and(|name| !source.parameter_names().contains(&name));
    parse_text(text).ok().filter(|expr| !is_a_stray_word(expr)).ok_or_else(|| {
        Error::input(format!("`{}` is not a number", shorten(text)))
            .help("write an integer, a fraction, a decimal or an expression, such as 4, 1/10, 1e-3 or 1/m")
    })
}

impl Values {
    /// Parses the text after `name=`. `number` evaluates an item of a list, or an end of a range.
    fn parse(name: &str, text: &str, source: &Source, number: impl Fn(&str) -> Result<BigRational>) -> Result<Self> {
        let Some((low, rest)) = text.split_once("..") else { return Self::parse_list(name, text, number) };
        let (high, typed_count) = rest.split_once(':').map_or((rest, None), |(high, count)| (high, Some(count)));
        if high.starts_with('.') {
            return Err(Error::input("a range has two dots").help("write it as 0..1, or 0..0.5"));
        }
        let (low, high) = (number(low)?, number(high)?);
        if low >= high {
            return Err(Error::input("a range must rise").help("write the smaller end first"));
        }
        let is_whole = source.is_shaped_by(name) && low.is_integer() && high.is_integer();
        let count = match typed_count.map(parse_number) {
            Some(Ok(count)) if count.is_integer() && count.to_integer() >= 2.into() => count.to_integer(),
            Some(_) => return Err(Error::input("a range needs a whole number of points, 2 or more")),
            None if is_whole => (&high - &low).to_integer() + 1,
            None => POINTS_IN_A_RANGE.into(),
        };
        let count = count.to_usize().filter(|&count| count <= limits::POINTS).ok_or_else(too_many_points)?;
        let mut points =
            (0..count).map(|index| &low + (&high - &low) * BigInt::from(index) / BigInt::from(count - 1)).collect_vec();
        // `q=2..9` means the orders of the finite fields in that range.
        let is_order = |q: &BigRational| q.to_integer().to_u64().is_some_and(Field::is_order);
        if name == "q" && typed_count.is_none() && points.iter().any(is_order) {
            points.retain(is_order);
        }
        let is_continuous = !is_whole || !source.is_a_size(name) || !points.iter().all(BigRational::is_integer);
        Ok(Self { is_interval: !source.is_shaped_by(name), is_continuous, ..Self::list(name, text, points) })
    }

    /// Parses one value or a list. `0,05` is refused, since it is more likely a decimal than the list of 0 and 5.
    fn parse_list(name: &str, text: &str, number: impl Fn(&str) -> Result<BigRational>) -> Result<Self> {
        let items = items(text);
        let has_a_leading_zero =
            |item: &&str| item.len() > 1 && item.starts_with('0') && item.bytes().all(|c| c.is_ascii_digit());
        if items[1..].iter().any(has_a_leading_zero) {
            return Err(
                Error::input("this looks like a decimal comma").help("write a decimal point; a comma makes a list")
            );
        }
        Ok(Self::list(name, text, items.into_iter().map(number).try_collect()?))
    }

    fn list(name: &str, text: &str, points: Vec<BigRational>) -> Self {
        let (name, text) = (name.to_owned(), text.to_owned());
        let typed_ends = [points[0].clone(), points[points.len() - 1].clone()];
        Self { name, text, points, is_interval: false, is_continuous: false, typed_ends }
    }

    /// A remark that the range has only whole values, where a reader might not expect it: that is, except for q, m and l.
    pub fn caveat(&self) -> Option<String> {
        let Self { name, text, is_continuous, .. } = self;
        if *is_continuous || !text.contains("..") || SIZES.contains(&name.as_str()) {
            return None;
        }
        Some(format!("{name} takes only whole values"))
    }

    /// The first and the last of the points.
    pub fn ends(&self) -> (&BigRational, &BigRational) {
        (&self.points[0], &self.points[self.points.len() - 1])
    }

    /// A notice for a range of a real parameter that has only its whole values as points, because the parameter belongs
    /// to the size. It says how to get more points.
    pub fn notice_of_few_points(&self) -> Option<String> {
        let Self { name, text, .. } = self;
        let has_whole_points = self.is_continuous && !self.is_interval && !text.contains(':');
        if !has_whole_points || self.points.len() == POINTS_IN_A_RANGE {
            return None;
        }
        Some(format!(
            "{name} changes more than probabilities, so {name}={text} has its whole values as points; \
             {name}={text}:{POINTS_IN_A_RANGE} has more"
        ))
    }
}

impl EverySize {
    /// The text of the first value, if `text` is a range that ends at `inf`.
    fn start_in(text: &str) -> Option<&str> {
        let (first, end) = text.split_once("..")?;
        ["inf", "Inf", "∞"].contains(&end.trim()).then_some(first)
    }

    fn new(name: &str, text: &str, first: &BigRational, source: &Source) -> Result<Self> {
        if !source.is_a_size(name) {
            return Err(Error::input("only the range of a size, such as m, can end at inf"));
        }
        match first.to_integer().to_i32() {
            Some(whole) if first.is_integer() => {
                Ok(Self { name: name.to_owned(), text: text.to_owned(), first: whole.into() })
            }
            _ => Err(Error::input("a range that ends at inf must start at a whole number below 2^31")),
        }
    }

    /// The error of a command that cannot take a range without an end.
    pub fn refusal(&self) -> Error {
        let formula = crate::base::option::option("formula");
        Error::input(format!("{}={} has no end, so only `prove` and {formula} take it", self.name, self.text))
            .help(format!("give a list or an end, as in {}={}..{}", self.name, self.first, self.first + 10))
    }
}

fn too_many_points() -> Error {
    Error::too_large(format!("a run may have at most {} points", limits::POINTS)).help("use fewer, as in p=0..1:21")
}

/// One word of the form `name=text`.
struct Setting<'a> {
    name: &'a str,
    text: &'a str,
    /// The whole word, which an error quotes.
    word: &'a str,
}

impl<'a> Setting<'a> {
    fn parse(word: &'a str) -> Option<Self> {
        let (name, text) = word.split_once('=')?;
        // `x == 1` and `x => y` are claims.
        if !is_name(name.trim()) || text.starts_with(['=', '>']) {
            return None;
        }
        Some(Self { name: name.trim(), text: text.trim(), word })
    }

    /// Parses each word, and refuses a parameter that is set twice.
    fn parse_all(words: &'a [impl AsRef<str>]) -> Result<Vec<Self>> {
        let mut settings: Vec<Self> = Vec::new();
        for word in words.iter().map(AsRef::as_ref) {
            let Some(setting) = Self::parse(word) else {
                return Err(Error::input(format!("expected name=value, but found `{}`", shorten(word))));
            };
            if settings.iter().any(|earlier| earlier.name == setting.name) {
                return Err(Error::input(format!("{} is set twice", setting.name))
                    .help("give several values as a list, as in m=2,4"));
            }
            settings.push(setting);
        }
        Ok(settings)
    }

    fn has_several_values(&self) -> bool {
        self.text.contains("..") || items(self.text).len() > 1
    }
}

impl Grid {
    /// Whether a word of the command line is `name=value`, and not an expression.
    pub fn is_setting(word: &str) -> bool {
        Setting::parse(word).is_some()
    }

    /// Reads a grid from words such as `m=2,4` and `p=0..1`.
    pub fn parse(words: &[impl AsRef<str>], source: &Source) -> Result<Self> {
        let settings = Setting::parse_all(words)?;
        // Single values are parsed first, since lists and ranges may use them, as in `m=4 p=0..1/m`.
        let mut single = Dependents::new();
        for Setting { name, text, word } in settings.iter().filter(|setting| !setting.has_several_values()) {
            single.push(((*name).to_owned(), parse_value(text, source).map_err(|error| error.context(shorten(word)))?));
        }
        let several = settings.iter().filter(|setting| setting.has_several_values()).collect_vec();
        let number = |text: &str| {
            let expr = parse_value(text, source)?;
            let is_used = |name| source.reaches(name, &single, &|affected| expr.mentions(affected));
            if let Some(varying) = several.iter().map(|setting| setting.name).find(|name| is_used(name)) {
                return Err(Error::input(format!(
                    "a list or a range cannot depend on {varying}, which has several values"
                )));
            }
            source.evaluate(&expr, &single)?.to_rational().ok_or_else(|| Error::input("this must be a rational number"))
        };

        let parameters = source.parameter_names();
        let uses_a_parameter = |expr: &Expr| expr.names().iter().any(|name| parameters.contains(name));
        let dependents = single.iter().filter(|(_, expr)| uses_a_parameter(expr)).cloned().collect();
        let mut grid = Self { dependents, ..Self::default() };
        for &Setting { name, text, word } in &settings {
            let in_word = |error: Error| error.context(shorten(word));
            if grid.dependents.iter().any(|(dependent, _)| dependent == name) {
                continue;
            }
            if let Some(first) = EverySize::start_in(text) {
                let size = number(first).and_then(|first| EverySize::new(name, text, &first, source));
                if grid.every_size.replace(size.map_err(in_word)?).is_some() {
                    return Err(Error::input("only one range can end at inf").help("give the other sizes lists"));
                }
            } else {
                grid.values.push(Values::parse(name, text, source, number).map_err(in_word)?);
            }
        }
        let count = grid.values.iter().try_fold(1, |count: usize, values| count.checked_mul(values.points.len()));
        count.filter(|&count| count <= limits::POINTS).ok_or_else(too_many_points)?;
        grid.pass_over_rejected_sizes(source);
        Ok(grid)
    }

    /// A point with the first value of each list and the middle of each interval. Unlike an end, the middle has the
    /// support that almost all of the interval has.
    pub fn typical_point(&self) -> Point {
        let typical =
            |values: &Values| values.points[if values.is_interval { values.points.len() / 2 } else { 0 }].clone();
        self.values.iter().map(|values| (values.name.clone(), typical(values))).collect()
    }

    /// Reads a grid from a string in a TOML file, whose settings are separated by spaces.
    pub fn from_item(item: &Item, source: &Source) -> Result<Self> {
        Self::parse(&item.string()?.split_whitespace().collect_vec(), source).map_err(|error| error.at(&item.span))
    }

    /// Each parameter that is set, with its text as typed.
    pub fn typed(&self) -> impl Iterator<Item = (&str, &str)> {
        let dependents = self.dependents.iter().map(|(name, expr)| (name.as_str(), expr.text()));
        let every_size = self.every_size.iter().map(|size| (size.name.as_str(), size.text.as_str()));
        every_size
            .chain(self.values.iter().map(|values| (values.name.as_str(), values.text.as_str())))
            .chain(dependents)
    }

    /// The settings as the user typed them: `m=2,4 p=0..1`.
    pub fn text(&self) -> String {
        self.typed().map(|(name, text)| format!("{name}={text}")).join(" ")
    }

    /// Whether the user set this parameter.
    pub fn sets(&self, name: &str) -> bool {
        self.typed().any(|(typed, _)| typed == name)
    }

    /// A grid of one point, which sets only the dependent parameters of `other`.
    pub fn of_dependents(other: &Self) -> Self {
        Self { dependents: other.dependents.clone(), ..Self::default() }
    }

    /// The grid without the axis of one parameter.
    pub fn without(&self, name: &str) -> Self {
        Self { values: self.values.iter().filter(|values| values.name != name).cloned().collect(), ..self.clone() }
    }

    /// The grid in which each parameter that `point` sets has only that value.
    pub fn pinned(&self, point: &Point) -> Self {
        let mut grid = self.clone();
        for values in &mut grid.values {
            if let Some((_, value)) = point.iter().find(|(name, _)| *name == values.name) {
                *values = Values::list(&values.name, &show_rational(value), vec![value.clone()]);
            }
        }
        grid
    }

    /// The parameters with more than one value.
    pub fn varying(&self) -> impl Iterator<Item = &Values> {
        self.values.iter().filter(|values| values.points.len() > 1)
    }

    /// The parameters that range over an interval. See [`Values::is_interval`].
    pub fn intervals(&self) -> impl Iterator<Item = &Values> {
        self.values.iter().filter(|values| values.is_interval)
    }

    /// All points, with the last parameter changing fastest. A point has no value for a dependent parameter.
    pub fn points(&self) -> Vec<Point> {
        self.iter_points().collect()
    }

    /// Like [`Self::points`], but makes each point only when it is needed.
    pub fn iter_points(&self) -> impl Iterator<Item = Point> {
        self.all_points().filter(|point| !self.passes_over(point))
    }

    /// Every combination of the values, including the sizes that are passed over.
    fn all_points(&self) -> impl Iterator<Item = Point> {
        let each =
            self.values.iter().map(|values| values.points.iter().map(|value| (values.name.clone(), value.clone())));
        each.multi_cartesian_product()
    }
}
