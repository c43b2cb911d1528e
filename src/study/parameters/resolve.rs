//! Completing a point: from the parameters that the user set to the value of every parameter of a source.
//!
//! A parameter that is not set has a *rule*: an expression in other parameters, which is the user's dependent parameter
//! or the model's default. Rules are evaluated in the order in which they need each other. The result is then checked
//! against the bounds and the requirements of the model.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::Point;
use crate::base::error::{Error, Result};
use crate::base::limits;
use crate::exact::Real;
use crate::expr::{Bands, Context, Expr, MatrixOutline, Numbers};
use crate::source::Requirement;
use crate::study::source::{Origin, Source};

/// The parameters that every source has: the order of the field, and the rows and columns of A.
pub(super) const SIZES: [&str; 3] = ["q", "m", "l"];

/// Parameters that are given as expressions in the others.
pub type Dependents = Vec<(String, Expr)>;

/// The parameters that are symbolic, each with the symbolic expression that stands for its value.
pub type Unknowns = [(String, Real)];

/// Evaluates the rules of parameters, each after the rules that it uses.
struct Resolver<'a> {
    rules: Vec<(&'a str, &'a Expr)>,
    known: Numbers,
    /// The parameters whose rules are being evaluated, outermost first. Meeting one of them again is a cycle.
    pending: Vec<&'a str>,
}

impl<'a> Resolver<'a> {
    /// Adds the value of a parameter to `known`. Does nothing if it has a value already, or has no rule.
    fn resolve(&mut self, name: &str) -> Result<()> {
        if self.known.get(name).is_some() {
            return Ok(());
        }
        let Some(&(name, expr)) = self.rules.iter().find(|(defined, _)| *defined == name) else { return Ok(()) };
        if let Some(start) = self.pending.iter().position(|outer| *outer == name) {
            let cycle = self.pending[start..].iter().chain([&name]).join(" needs ");
            return Err(expr
                .error(format!("`{name}` is defined in terms of itself: {cycle}"))
                .help("give one of them a number"));
        }
        if self.pending.len() >= limits::NESTING {
            return Err(
                Error::too_large(format!("parameters are nested more than {} deep", limits::NESTING)).at(&expr.span)
            );
        }
        self.pending.push(name);
        expr.names().into_iter().try_for_each(|used| self.resolve(used))?;
        self.pending.pop();
        let mut value = Context::plain(&self.known).real(expr)?;
        if !value.is_symbolic() {
            value = Real::rational(
                value.to_rational().ok_or_else(|| expr.error(format!("{name} must be a rational number")))?,
            );
        }
        self.known = self.known.with(name, value);
        Ok(())
    }
}

impl Source {
    /// The parameters that can be set, in the source's order.
    pub fn parameter_names(&self) -> Vec<&str> {
        let declared = match &self.origin {
            Origin::Model(model) => model.parameters.iter().map(|parameter| parameter.name.as_str()).collect_vec(),
            Origin::Table(table) => table.parameters().iter().map(String::as_str).collect(),
        };
        declared.into_iter().chain(SIZES).unique().collect()
    }

    /// The name and the default of each parameter that the model declares. A table has no defaults.
    pub(crate) fn defaults(&self) -> Vec<(&str, &Expr)> {
        match &self.origin {
            Origin::Model(model) => {
                model.parameters.iter().map(|parameter| (parameter.name.as_str(), &parameter.default)).collect()
            }
            Origin::Table(_) => Vec::new(),
        }
    }

    /// Whether the blocks and their outcomes depend on a parameter, and not only their probabilities.
    pub(crate) fn is_shaped_by(&self, name: &str) -> bool {
        let changes_outcomes = |name: &str| {
            SIZES.contains(&name) || matches!(&self.origin, Origin::Model(model) if model.is_shaped_by(name))
        };
        self.reaches(name, &Dependents::new(), &changes_outcomes)
    }

    /// Whether a parameter shapes the source and takes whole values, as m does. One whose default is a fraction, such
    /// as a threshold in a condition, shapes the source but is taken to be real.
    pub(super) fn is_a_size(&self, name: &str) -> bool {
        let default = self.defaults().into_iter().find(|(declared, _)| *declared == name && !SIZES.contains(declared));
        let default = default.and_then(|(_, expr)| self.evaluate(expr, &Dependents::new()).ok()?.to_rational());
        self.is_shaped_by(name) && default.is_none_or(|default| default.is_integer())
    }

    /// The rule of each parameter. The user's dependent parameter wins over the model's default, and that over a size
    /// that the model fixes.
    pub(crate) fn rules<'a>(&'a self, dependents: &'a Dependents) -> Vec<(&'a str, &'a Expr)> {
        let mut rules =
            dependents.iter().map(|(name, expr)| (name.as_str(), expr)).chain(self.defaults()).collect_vec();
        if let Origin::Model(model) = &self.origin {
            rules.extend(model.fixed.iter().map(|(name, expr)| (*name, expr)));
        }
        rules.into_iter().unique_by(|(name, _)| *name).collect()
    }

    /// Whether `test` holds for the parameter `name`, or for one whose rule uses `name` directly or through others.
    pub(crate) fn reaches(&self, name: &str, dependents: &Dependents, test: &dyn Fn(&str) -> bool) -> bool {
        let rules = self.rules(dependents);
        let (mut affected, mut next) = (vec![name], 0);
        while let Some(&used) = affected.get(next) {
            if test(used) {
                return true;
            }
            let users = rules.iter().filter(|(user, expr)| expr.mentions(used) && !affected.contains(user));
            affected.extend(users.map(|(user, _)| *user).collect_vec());
            next += 1;
        }
        false
    }

    /// The value of an expression in the parameters, each of which gets its value from `dependents` or its default.
    pub(super) fn evaluate(&self, expr: &Expr, dependents: &Dependents) -> Result<Real> {
        let mut resolver = self.resolver(&Point::new(), dependents, &[]);
        expr.names().into_iter().try_for_each(|name| resolver.resolve(name))?;
        Context::plain(&resolver.known).real(expr)
    }

    fn resolver<'a>(&'a self, given: &Point, dependents: &'a Dependents, unknowns: &Unknowns) -> Resolver<'a> {
        let mut known = Numbers::default();
        for (name, value) in given {
            let unknown = unknowns.iter().find(|(unknown, _)| unknown == name);
            known =
                known.with(name, unknown.map_or_else(|| Real::rational(value.clone()), |(_, symbol)| symbol.clone()));
        }
        Resolver { rules: self.rules(dependents), known, pending: Vec::new() }
    }

    /// The value of every parameter, in the source's order. Neither bounds nor requirements are checked.
    pub(crate) fn resolved_numbers(
        &self,
        given: &Point,
        dependents: &Dependents,
        unknowns: &Unknowns,
    ) -> Result<Numbers> {
        let (names, mut resolver) = (self.parameter_names(), self.resolver(given, dependents, unknowns));
        let set = given.iter().map(|(name, _)| name).chain(dependents.iter().map(|(name, _)| name));
        if let Some(name) = set.into_iter().find(|name| !names.contains(&name.as_str())) {
            return Err(Error::unknown("parameter", name, names).context(&self.name));
        }
        let mut numbers = Numbers::default();
        for name in names {
            resolver.resolve(name)?;
            if let Some(value) = resolver.known.get(name) {
                numbers = numbers.with(name, value.clone());
            }
        }
        Ok(numbers)
    }

    /// Like [`Self::resolved_numbers`], with the sizes that the source fixes. Bounds are checked, but requirements not.
    pub(crate) fn unchecked_numbers(
        &self,
        given: &Point,
        dependents: &Dependents,
        unknowns: &Unknowns,
    ) -> Result<Numbers> {
        let numbers = self.resolved_numbers(given, dependents, unknowns)?;
        match &self.origin {
            Origin::Model(model) => model.with_sizes(&numbers),
            Origin::Table(table) => table.with_sizes(&numbers).map_err(|error| error.context(&self.name)),
        }
    }

    fn unmet_requirement(&self, numbers: &Numbers) -> Result<Option<&str>> {
        Requirement::first_unmet(self.requirements(), numbers)
    }

    /// Why the model's `require` rejects a point, if it does.
    pub(super) fn rejection(&self, given: &Point, dependents: &Dependents) -> Option<&str> {
        self.unmet_requirement(&self.unchecked_numbers(given, dependents, &[]).ok()?).ok()?
    }

    /// The reason of a requirement that is false at a point for all values of the `unknowns`, if there is one.
    pub(super) fn rejection_throughout(
        &self,
        given: &Point,
        dependents: &Dependents,
        unknowns: &Unknowns,
    ) -> Option<&str> {
        let mut resolver = self.resolver(given, dependents, unknowns);
        for name in self.parameter_names() {
            // A parameter that has no formula in the unknowns stays without a value. A requirement that uses it is then
            // not shown to be false.
            if resolver.resolve(name).is_err() {
                resolver.pending.clear();
            }
        }
        self.requirements()
            .iter()
            .find(|requirement| requirement.is_false_throughout(&resolver.known))
            .map(Requirement::reason)
    }

    pub(crate) fn requirements(&self) -> &[Requirement] {
        if let Origin::Model(model) = &self.origin { &model.requirements } else { &[] }
    }

    /// Whether the model rejects these numbers at every value of the symbolic parameters.
    pub(crate) fn rules_out(&self, numbers: &Numbers) -> bool {
        matches!(&self.origin, Origin::Model(model) if model.rules_out(numbers))
    }

    /// Functions of the symbolic parameters. Only at their zeros can the model change between allowing and rejecting.
    pub(crate) fn breakpoints(&self, numbers: &Numbers) -> Result<Vec<Real>> {
        if let Origin::Model(model) = &self.origin { model.breakpoints(numbers) } else { Ok(Vec::new()) }
    }

    /// The shape of each matrix as a function of the number of repeated groups of rows, which is the symbolic parameter
    /// with the index `count`.
    pub(crate) fn outlines(
        &self,
        numbers: &Numbers,
        bands: &Bands,
        count: usize,
    ) -> Result<FxHashMap<String, MatrixOutline>> {
        match &self.origin {
            Origin::Model(model) => model.outlines(numbers, bands, count),
            Origin::Table(_) => Err(Error::too_large("a table has no groups of rows that could be repeated")),
        }
    }

    /// The value of every parameter and size at a point, fully checked: it is an error if the source rejects the point.
    pub(crate) fn numbers(&self, given: &Point, dependents: &Dependents, unknowns: &Unknowns) -> Result<Numbers> {
        let numbers = self.unchecked_numbers(given, dependents, unknowns)?;
        match self.unmet_requirement(&numbers)? {
            Some(reason) => Err(Error::input(format!("{}: {reason}", self.name))),
            None => Ok(numbers),
        }
    }
}
