//! Values of parameters as users type them: one, a list, or a range.

use itertools::Itertools;
use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::ToPrimitive;

use super::Source;
use crate::error::{Error, Result, shorten};
use crate::exact::{parse_number, show_rational};
use crate::expr::is_name;
use crate::field::Field;
use crate::file::Item;
use crate::limits;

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
}

/// Every combination of the values of some parameters.
#[derive(Clone, Debug, Default)]
pub struct Grid(pub Vec<Values>);

impl Values {
    fn parse(name: &str, text: &str, source: &Source) -> Result<Self> {
        let values =
            |points, is_interval| Ok(Self { name: name.to_owned(), text: text.to_owned(), points, is_interval });
        let Some((low, rest)) = text.split_once("..") else {
            if text
                .split(',')
                .skip(1)
                .any(|item| item.len() > 1 && item.starts_with('0') && item.bytes().all(|c| c.is_ascii_digit()))
            {
                return Err(
                    Error::input("this looks like a decimal comma").help("write a decimal point; a comma makes a list")
                );
            }
            return values(text.split(',').map(parse_number).try_collect()?, false);
        };
        let (high, count) = rest.split_once(':').map_or((rest, None), |(high, count)| (high, Some(count)));
        if high.starts_with('.') {
            return Err(Error::input("a range has two dots").help("write it as 0..1, or 0..0.5"));
        }
        let (low, high) = (parse_number(low)?, parse_number(high)?);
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
        values(points, !source.is_shaped_by(name))
    }

    pub fn ends(&self) -> (&BigRational, &BigRational) {
        (&self.points[0], &self.points[self.points.len() - 1])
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
        let mut grid = Self::default();
        for setting in settings.iter().map(AsRef::as_ref) {
            let Some((name, text)) = setting.split_once('=').filter(|_| Self::is_setting(setting)) else {
                return Err(Error::input(format!("expected name=value, but found `{}`", shorten(setting))));
            };
            if grid.get(name.trim()).is_some() {
                return Err(Error::input(format!("{} is set twice", name.trim()))
                    .help("give several values as a list, as in m=2,4"));
            }
            grid.0.push(
                Values::parse(name.trim(), text.trim(), source).map_err(|error| error.context(shorten(setting)))?,
            );
        }
        let count = grid.0.iter().try_fold(1, |count: usize, values| count.checked_mul(values.points.len()));
        count.filter(|&count| count <= limits::POINTS).ok_or_else(too_many_points)?;
        Ok(grid)
    }

    /// Settings in one string of a file, separated by spaces.
    pub fn from_item(item: &Item, source: &Source) -> Result<Self> {
        Self::parse(&item.string()?.split_whitespace().collect_vec(), source).map_err(|error| error.at(&item.span))
    }

    /// As typed.
    pub fn text(&self) -> String {
        self.0.iter().map(|values| format!("{}={}", values.name, values.text)).join(" ")
    }

    pub fn get(&self, name: &str) -> Option<&Values> {
        self.0.iter().find(|values| values.name == name)
    }

    pub fn without(&self, name: &str) -> Self {
        Self(self.0.iter().filter(|values| values.name != name).cloned().collect())
    }

    /// The parameters with more than one value.
    pub fn varying(&self) -> impl Iterator<Item = &Values> {
        self.0.iter().filter(|values| values.points.len() > 1)
    }

    pub fn intervals(&self) -> impl Iterator<Item = &Values> {
        self.0.iter().filter(|values| values.is_interval)
    }

    /// The last parameter changes fastest.
    pub fn points(&self) -> Vec<Point> {
        let each = self.0.iter().map(|values| values.points.iter().map(|value| (values.name.clone(), value.clone())));
        each.multi_cartesian_product().collect()
    }
}
