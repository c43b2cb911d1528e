//! Model files: TOML files that describe a source by independent blocks, with probabilities that depend on parameters.
//!
//! This file reads the top level and the parameters. `matrices.rs` has the shapes of the matrices, `blocks.rs` their
//! laws, and `probabilities.rs` the values of the probabilities. `groups.rs` analyses a model whose size is symbolic.

mod blocks;
mod groups;
mod matrices;
mod probabilities;

use std::cmp::Ordering;

use itertools::Itertools;
use num_rational::BigRational;

use super::{Factorization, Requirement, factorization};
use crate::base::error::{Error, Result};
use crate::exact::{Real, show_rational};
use crate::expr::{Context, Expr, Numbers, is_name, parse_text};
use crate::file::{Item, Section};
use blocks::BlockRule;
use matrices::Matrices;

/// A parsed model file. It gives a source for each value of its parameters.
pub struct Model {
    name: String,
    /// The text of the file.
    pub text: String,
    pub title: String,
    pub parameters: Vec<Parameter>,
    /// The sizes among q, m and l that the file fixes, instead of making them parameters.
    pub fixed: Vec<(&'static str, Expr)>,
    pub requirements: Vec<Requirement>,
    /// The event that the source is conditioned on.
    pub given: Option<Expr>,
    matrices: Matrices,
    blocks: Vec<BlockRule>,
}

/// An entry of the section `[parameters]`.
pub struct Parameter {
    pub name: String,
    /// The value that is used if the user gives none. It may depend on other parameters.
    pub default: Expr,
    /// The least and the greatest value that is allowed.
    bounds: [Option<BigRational>; 2],
}

impl Model {
    /// Reads the text of a model file. Messages call the file `name`.
    pub fn parse(name: &str, text: &str) -> Result<Self> {
        let top = Section::parse(
            name,
            text,
            &["title", "q", "m", "l", "parameters", "require", "given", "matrices", "block"],
        )?;
        let declared = top.optional("parameters", Item::table)?.into_iter().flat_map(Section::entries);
        let parameters: Vec<_> = declared.map(|(name, item)| Parameter::parse(name, item)).try_collect()?;
        let is_parameter = |name: &str| parameters.iter().any(|parameter| parameter.name == name);
        let is_number = |name: &str| is_parameter(name) || ["q", "m", "l"].contains(&name);
        let matrices = top.optional("matrices", |item| Matrices::parse(item.table()?, is_number))?.unwrap_or_default();
        let mut fixed = Vec::new();
        for key in ["q", "m", "l"] {
            let is_needed = key == "q" || matrices.needs_default_shape() || matrices.mentions(key);
            match (top.get(key), is_parameter(key)) {
                (Some(item), true) => return Err(item.span.error(format!("{key} is both fixed here and a parameter"))),
                (Some(item), false) => fixed.push((key, item.expr()?)),
                (None, false) if is_needed && key == "l" => fixed.push((key, parse_text("1")?)),
                (None, false) if is_needed => {
                    return Err(top
                        .span
                        .error(format!("the model does not give {key}"))
                        .help("set it at the top, or under [parameters]"));
                }
                (None, _) => {}
            }
        }
        top.require("block")?;
        Ok(Self {
            name: name.to_owned(),
            text: text.to_owned(),
            title: top.text("title")?,
            requirements: Requirement::list(&top)?,
            given: top.optional("given", Item::expr)?,
            blocks: top.list("block", BlockRule::parse)?,
            parameters,
            fixed,
            matrices,
        })
    }

    /// Whether a parameter affects more than the probabilities: a size, the support, or the condition.
    pub fn is_shaped_by(&self, name: &str) -> bool {
        self.fixed.iter().map(|(_, value)| value).chain(&self.given).any(|expr| expr.mentions(name))
            || self.matrices.mentions(name)
            || self.blocks.iter().any(|block| block.is_shaped_by(name))
    }

    /// Checks the bounds of the `given` parameters, and adds the sizes that the model fixes.
    pub fn with_sizes(&self, given: &Numbers) -> Result<Numbers> {
        self.parameters.iter().try_for_each(|parameter| parameter.check(given))?;
        let mut numbers = given.clone();
        for (name, expr) in &self.fixed {
            let value = Real::rational(Context::plain(&numbers).rational(expr)?);
            if given.get(name).is_some_and(|given| given.compare(&value) != Some(Ordering::Equal)) {
                return Err(Error::input(format!("{} fixes {name} = {}", self.name, expr.text()))
                    .help(format!("leave {name}= out")));
            }
            numbers = numbers.with(name, value);
        }
        factorization::shape(&numbers)?;
        factorization::field(&numbers)?;
        Ok(numbers)
    }

    /// Functions of the symbolic parameters. The requirements and the bounds can change their truth only where one of
    /// these changes its sign.
    pub fn breakpoints(&self, numbers: &Numbers) -> Result<Vec<Real>> {
        let mut breakpoints = Requirement::breakpoints(&self.requirements, numbers)?;
        for Parameter { name, bounds, .. } in &self.parameters {
            let value = numbers.get(name).into_iter().cartesian_product(bounds.iter().flatten());
            breakpoints.extend(value.map(|(value, bound)| value - Real::rational(bound.clone())));
        }
        Ok(breakpoints)
    }

    /// Whether a requirement or a bound is known to be false at all values of the symbolic parameters.
    pub fn rules_out(&self, numbers: &Numbers) -> bool {
        self.parameters.iter().any(|parameter| parameter.check(numbers).is_err())
            || self.requirements.iter().any(|requirement| requirement.is_false_throughout(numbers))
    }

    /// The source at the size that `numbers` give.
    pub fn factorization(&self, numbers: &Numbers) -> Result<Factorization> {
        blocks::factorization(&self.blocks, &self.matrices, numbers)
    }
}

impl Parameter {
    fn parse(name: &str, item: &Item) -> Result<Self> {
        if !is_name(name) {
            return Err(item
                .span
                .error(format!("`{name}` cannot name a parameter"))
                .help("use a letter, then letters, digits or _"));
        }
        let (default, bounds) = if item.is_table() {
            let section = item.section(&["default", "min", "max"])?;
            (
                section.require("default")?,
                [section.optional("min", Item::number)?, section.optional("max", Item::number)?],
            )
        } else {
            (item, [None, None])
        };
        let default = match default.number() {
            Ok(number) => Expr::of_number(number, default.text()?),
            Err(_) => default.expr()?,
        };
        Ok(Self { name: name.to_owned(), default, bounds })
    }

    /// An error if the parameter has a rational value outside its bounds.
    fn check(&self, numbers: &Numbers) -> Result<()> {
        let Some(value) = numbers.get(&self.name).and_then(Real::as_rational) else { return Ok(()) };
        let [min, max] = &self.bounds;
        if min.as_ref().is_some_and(|min| value < min) || max.as_ref().is_some_and(|max| value > max) {
            let [min, max] =
                [(min, "-∞"), (max, "∞")].map(|(end, none)| end.as_ref().map_or(none.to_owned(), show_rational));
            let error = Error::input(format!("{} = {} is outside [{min}, {max}]", self.name, show_rational(value)));
            return Err(error.help(format!(
                "give a value in that range, such as {}={}",
                self.name,
                self.default.text()
            )));
        }
        Ok(())
    }
}
