//! Values of parameters as users type them: one, a list, a range, or an expression in the others.

mod sizes;
mod values;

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
pub use values::Dependents;
use values::SIZES;

const POINTS_IN_A_RANGE: usize = 101;

/// One value for each of some parameters.
pub type Point = Vec<(String, BigRational)>;

pub fn show_point(point: &Point) -> String {
    point.iter().map(|(name, value)| format!("{name}={}", show_rational(value))).join(" ")
}

#[derive(Clone, Debug)]
pub struct Values {
    pub name: String,
    /// As typed.
    pub text: String,
    pub points: Vec<BigRational>,
    /// Whether the points sample the whole interval from the first to the last.
    pub is_interval: bool,
    /// Whether a proof must cover all of an interval, and not only some values or whole sizes.
    pub is_continuous: bool,
    /// The first and the last value as typed, even if the model rejects them.
    pub typed_ends: [BigRational; 2],
}

/// A size that takes every whole value from its first on: `m=2..inf`.
#[derive(Clone, Debug)]
pub struct EverySize {
    pub name: String,
    /// As typed.
    pub text: String,
    pub first: i64,
}

/// Every combination of the values of some parameters, but for the sizes that a range passes over.
#[derive(Clone, Debug, Default)]
pub struct Grid {
    pub values: Vec<Values>,
    pub dependents: Dependents,
    /// It is no part of the points.
    pub every_size: Option<EverySize>,
    /// The parameters that set sizes, and the combinations of their values that the model rejects.
    sizes: Vec<String>,
    passed_over: FxHashSet<Vec<BigRational>>,
    /// The model's reason for the first of those.
    pub reason_to_pass_over: Option<String>,
}

/// The parts of a list. A comma within brackets belongs to an expression.
fn items(text: &str) -> Vec<&str> {
    let mut depth = 0;
    let ends_an_item = move |c: char| {
        depth += i32::from(c == '(') - i32::from(c == ')');
        c == ',' && depth == 0
    };
    text.split(ends_an_item).collect()
}

/// A plain number, or an expression.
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
    /// `number` reads an item of a list, or an end of a range.
    fn parse(name: &str, text: &str, source: &Source, number: impl Fn(&str) -> Result<BigRational>) -> Result<Self> {
        let Some((low, rest)) = text.split_once("..") else {
            let items = items(text);
            let is_a_fraction_part =
                |item: &&str| item.len() > 1 && item.starts_with('0') && item.bytes().all(|c| c.is_ascii_digit());
            if items[1..].iter().any(is_a_fraction_part) {
                return Err(
                    Error::input("this looks like a decimal comma").help("write a decimal point; a comma makes a list")
                );
            }
            return Ok(Self::list(name, text, items.into_iter().map(number).try_collect()?));
        };
        let (high, count) = rest.split_once(':').map_or((rest, None), |(high, count)| (high, Some(count)));
        if high.starts_with('.') {
            return Err(Error::input("a range has two dots").help("write it as 0..1, or 0..0.5"));
        }
        let (low, high) = (number(low)?, number(high)?);
        if low >= high {
            return Err(Error::input("a range must rise").help("write the smaller end first"));
        }
        let is_whole = source.is_shaped_by(name) && low.is_integer() && high.is_integer();
        let count = match count {
            Some(count) => parse_number(count).ok().filter(BigRational::is_integer).map(|count| count.to_integer()),
            None if is_whole => Some((&high - &low).to_integer() + 1),
            None => Some(POINTS_IN_A_RANGE.into()),
        };
        let count = count
            .filter(|count| *count >= 2.into())
            .ok_or_else(|| Error::input("a range needs a whole number of points, 2 or more"))?;
        let count = count.to_usize().filter(|&count| count <= limits::POINTS).ok_or_else(too_many_points)?;
        let mut points =
            (0..count).map(|index| &low + (&high - &low) * BigInt::from(index) / BigInt::from(count - 1)).collect_vec();
        let is_order = |q: &BigRational| q.to_integer().to_u64().is_some_and(Field::is_order);
        if name == "q" && !text.contains(':') && points.iter().any(is_order) {
            points.retain(is_order);
        }
        let is_continuous = !is_whole || !source.is_a_size(name) || !points.iter().all(BigRational::is_integer);
        Ok(Self { is_interval: !source.is_shaped_by(name), is_continuous, ..Self::list(name, text, points) })
    }

    fn list(name: &str, text: &str, points: Vec<BigRational>) -> Self {
        let (name, text) = (name.to_owned(), text.to_owned());
        let typed_ends = [points[0].clone(), points[points.len() - 1].clone()];
        Self { name, text, points, is_interval: false, is_continuous: false, typed_ends }
    }

    /// For a range that a reader could take for an interval, but that stands for whole numbers.
    pub fn caveat(&self) -> Option<String> {
        let Self { name, text, is_continuous, .. } = self;
        (!is_continuous && text.contains("..") && !SIZES.contains(&name.as_str()))
            .then(|| format!("{name} takes only whole values"))
    }

    pub fn ends(&self) -> (&BigRational, &BigRational) {
        (&self.points[0], &self.points[self.points.len() - 1])
    }

    /// For a range that stands for an interval, but whose points are its whole values.
    pub fn coarseness(&self) -> Option<String> {
        let Self { name, text, .. } = self;
        let is_coarse = self.is_continuous && !self.is_interval && !text.contains(':');
        (is_coarse && self.points.len() != POINTS_IN_A_RANGE).then(|| {
            format!(
                "{name} changes more than probabilities, so {name}={text} has its whole values as points; \
                 {name}={text}:{POINTS_IN_A_RANGE} has more"
            )
        })
    }
}

impl EverySize {
    fn new(name: &str, text: &str, first: Result<BigRational>, source: &Source) -> Result<Self> {
        let first = first?;
        match first.to_integer().to_i32().filter(|_| first.is_integer()) {
            _ if !source.is_a_size(name) => Err(Error::input("only the range of a size, such as m, can end at inf")),
            Some(first) => Ok(Self { name: name.to_owned(), text: text.to_owned(), first: first.into() }),
            None => Err(Error::input("a range that ends at inf must start at a whole number below 2^31")),
        }
    }

    /// For a question that takes no such range.
    pub fn refusal(&self) -> Error {
        let formula = crate::base::option::option("formula");
        Error::input(format!("{}={} has no end, so only `prove` and {formula} take it", self.name, self.text))
            .help(format!("give a list or an end, as in {}={}..{}", self.name, self.first, self.first + 10))
    }
}

fn too_many_points() -> Error {
    Error::too_large(format!("a run may have at most {} points", limits::POINTS)).help("use fewer, as in p=0..1:21")
}

impl Grid {
    /// Whether a word of the command line is `name=value`, and not an expression.
    pub fn is_setting(word: &str) -> bool {
        word.split_once('=').is_some_and(|(name, value)| is_name(name.trim()) && !value.starts_with(['=', '>']))
    }

    pub fn parse(settings: &[impl AsRef<str>], source: &Source) -> Result<Self> {
        let mut named: Vec<(&str, &str, &str)> = Vec::new();
        for setting in settings.iter().map(AsRef::as_ref) {
            let Some((name, text)) = setting.split_once('=').filter(|_| Self::is_setting(setting)) else {
                return Err(Error::input(format!("expected name=value, but found `{}`", shorten(setting))));
            };
            if named.iter().any(|(known, ..)| *known == name.trim()) {
                return Err(Error::input(format!("{} is set twice", name.trim()))
                    .help("give several values as a list, as in m=2,4"));
            }
            named.push((name.trim(), text.trim(), setting));
        }
        // Single values go first, since lists and ranges may use them.
        let (mut grid, mut single, mut several) = (Self::default(), Dependents::new(), Vec::new());
        for &(name, text, setting) in &named {
            if text.contains("..") || items(text).len() > 1 {
                several.push(name);
            } else {
                single.push((
                    name.to_owned(),
                    parse_value(text, source).map_err(|error| error.context(shorten(setting)))?,
                ));
            }
        }
        let parameters = source.parameter_names();
        let uses_a_parameter = |expr: &Expr| expr.names().iter().any(|name| parameters.contains(name));
        grid.dependents = single.iter().filter(|(_, expr)| uses_a_parameter(expr)).cloned().collect();
        let number = |text: &str| {
            let expr = parse_value(text, source)?;
            let is_used = |name: &&&str| source.reaches(name, &single, &|affected| expr.mentions(affected));
            if let Some(varying) = several.iter().find(is_used) {
                return Err(Error::input(format!(
                    "a list or a range cannot depend on {varying}, which has several values"
                )));
            }
            source.evaluate(&expr, &single)?.to_rational().ok_or_else(|| Error::input("this must be a rational number"))
        };
        for (name, text, setting) in
            named.into_iter().filter(|(name, ..)| grid.dependents.iter().all(|(own, _)| own != name))
        {
            if let Some((first, _)) = text.split_once("..").filter(|(_, end)| ["inf", "Inf", "∞"].contains(&end.trim()))
            {
                let size = EverySize::new(name, text, number(first), source)
                    .map_err(|error| error.context(shorten(setting)))?;
                if grid.every_size.replace(size).is_some() {
                    return Err(Error::input("only one range can end at inf").help("give the other sizes lists"));
                }
                continue;
            }
            let values = Values::parse(name, text, source, number);
            grid.values.push(values.map_err(|error| error.context(shorten(setting)))?);
        }
        let count = grid.values.iter().try_fold(1, |count: usize, values| count.checked_mul(values.points.len()));
        count.filter(|&count| count <= limits::POINTS).ok_or_else(too_many_points)?;
        grid.pass_over_rejected_sizes(source);
        Ok(grid)
    }

    /// The first of each list, and the middle of each range, where the support is the one that nearly all of it has.
    pub fn typical_point(&self) -> Point {
        let typical =
            |values: &Values| values.points[if values.is_interval { values.points.len() / 2 } else { 0 }].clone();
        self.values.iter().map(|values| (values.name.clone(), typical(values))).collect()
    }

    /// Settings in one string of a file, separated by spaces.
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

    /// As typed.
    pub fn text(&self) -> String {
        self.typed().map(|(name, text)| format!("{name}={text}")).join(" ")
    }

    pub fn sets(&self, name: &str) -> bool {
        self.typed().any(|(own, _)| own == name)
    }

    /// One point, with the dependent parameters of another grid.
    pub fn of_dependents(other: &Self) -> Self {
        Self { dependents: other.dependents.clone(), ..Self::default() }
    }

    pub fn without(&self, name: &str) -> Self {
        Self { values: self.values.iter().filter(|values| values.name != name).cloned().collect(), ..self.clone() }
    }

    /// The grid with one value for each parameter that a point sets.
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

    pub fn intervals(&self) -> impl Iterator<Item = &Values> {
        self.values.iter().filter(|values| values.is_interval)
    }

    /// The last parameter changes fastest. Dependent parameters are not among them.
    pub fn points(&self) -> Vec<Point> {
        self.all_points().filter(|point| !self.passes_over(point)).collect()
    }

    /// With those that are passed over.
    fn all_points(&self) -> impl Iterator<Item = Point> {
        let each =
            self.values.iter().map(|values| values.points.iter().map(|value| (values.name.clone(), value.clone())));
        each.multi_cartesian_product()
    }
}
