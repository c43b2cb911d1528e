//! From the parameters that are given to the value of each: defaults, and expressions in the others.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::Point;
use crate::base::error::{Error, Result};
use crate::exact::Real;
use crate::expr::{Bands, Context, Expr, MatrixOutline, Numbers};
use crate::source::Requirement;
use crate::study::source::{Origin, Source};

pub(super) const SIZES: [&str; 3] = ["q", "m", "l"];

/// Parameters that are given as expressions in the others.
pub type Dependents = Vec<(String, Expr)>;

/// Parameters that are left open, each as a function of the open ones.
pub type Unknowns = [(String, Real)];

/// Finds the values of parameters, each after those that it uses.
struct Resolver<'a> {
    rules: Vec<(&'a str, &'a Expr)>,
    known: Numbers,
    pending: Vec<&'a str>,
}

impl<'a> Resolver<'a> {
    fn resolve(&mut self, name: &str) -> Result<()> {
        let rule = self.rules.iter().find(|(own, _)| *own == name).filter(|_| self.known.get(name).is_none());
        let Some(&(name, expr)) = rule else { return Ok(()) };
        if let Some(start) = self.pending.iter().position(|outer| *outer == name) {
            let circle = self.pending[start..].iter().chain([&name]).join(" needs ");
            return Err(expr
                .error(format!("`{name}` is defined in terms of itself: {circle}"))
                .help("give one of them a number"));
        } else if self.pending.len() >= crate::base::limits::NESTING {
            return Err(Error::too_large(format!(
                "parameters are nested more than {} deep",
                crate::base::limits::NESTING
            ))
            .at(&expr.span));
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

    /// Each parameter that has a default, with it.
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
        let shapes = |name: &str| {
            SIZES.contains(&name) || matches!(&self.origin, Origin::Model(model) if model.is_shaped_by(name))
        };
        self.reaches(name, &Dependents::new(), &shapes)
    }

    /// Whether it does so and counts something. One with a fraction as its default, such as a rate in a `given`, does not.
    pub(super) fn is_a_size(&self, name: &str) -> bool {
        let default = self.defaults().into_iter().find(|(own, _)| *own == name && !SIZES.contains(own));
        let default = default.and_then(|(_, expr)| self.evaluate(expr, &Dependents::new()).ok()?.to_rational());
        self.is_shaped_by(name) && default.is_none_or(|default| default.is_integer())
    }

    /// How each parameter that has no value is worked out: as a dependent, by its default, or as a size that is fixed.
    pub(crate) fn rules<'a>(&'a self, dependents: &'a Dependents) -> Vec<(&'a str, &'a Expr)> {
        let mut rules =
            dependents.iter().map(|(name, expr)| (name.as_str(), expr)).chain(self.defaults()).collect_vec();
        if let Origin::Model(model) = &self.origin {
            rules.extend(model.fixed.iter().map(|(name, expr)| (*name, expr)));
        }
        rules.into_iter().unique_by(|(name, _)| *name).collect()
    }

    /// Whether a parameter passes a test, or one that is worked out from it does.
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

    /// The value of an expression in the parameters, where only some `dependents` are set.
    pub(super) fn evaluate(&self, expr: &Expr, dependents: &Dependents) -> Result<Real> {
        let mut resolver = self.resolver(&Point::new(), dependents, &[]);
        expr.names().into_iter().try_for_each(|name| resolver.resolve(name))?;
        Context::plain(&resolver.known).real(expr)
    }

    fn resolver<'a>(&'a self, given: &Point, dependents: &'a Dependents, open: &Unknowns) -> Resolver<'a> {
        let mut known = Numbers::default();
        for (name, value) in given {
            let unknown = open.iter().find(|(own, _)| own == name);
            known = known.with(name, unknown.map_or_else(|| Real::rational(value.clone()), |(_, own)| own.clone()));
        }
        Resolver { rules: self.rules(dependents), known, pending: Vec::new() }
    }

    /// Every parameter in the source's order, with those in `open` left as unknowns. Nothing is checked.
    pub(crate) fn resolved_numbers(&self, given: &Point, dependents: &Dependents, open: &Unknowns) -> Result<Numbers> {
        let (names, mut resolver) = (self.parameter_names(), self.resolver(given, dependents, open));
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

    /// Those, and the sizes that the source fixes. Bounds are checked, but not yet the model's requirements.
    pub(crate) fn unchecked_numbers(&self, given: &Point, dependents: &Dependents, open: &Unknowns) -> Result<Numbers> {
        let numbers = self.resolved_numbers(given, dependents, open)?;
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

    /// The reason of a requirement that is false at a point, whatever the `open` parameters are.
    pub(super) fn rejection_throughout(&self, given: &Point, dependents: &Dependents, open: &Unknowns) -> Option<&str> {
        let mut resolver = self.resolver(given, dependents, open);
        for name in self.parameter_names() {
            // One without a formula is left out, and a requirement that needs it is then not false.
            if resolver.resolve(name).is_err() {
                resolver.pending.clear();
            }
        }
        self.requirements().iter().find(|own| own.is_false_throughout(&resolver.known)).map(Requirement::reason)
    }

    pub(crate) fn requirements(&self) -> &[Requirement] {
        if let Origin::Model(model) = &self.origin { &model.requirements } else { &[] }
    }

    /// Whether the model allows some numbers at no value of the open parameters.
    pub(crate) fn rules_out(&self, numbers: &Numbers) -> bool {
        matches!(&self.origin, Origin::Model(model) if model.rules_out(numbers))
    }

    /// The functions of the open parameters at whose zeros alone the source can start or stop allowing them.
    pub(crate) fn borders(&self, numbers: &Numbers) -> Result<Vec<Real>> {
        if let Origin::Model(model) = &self.origin { model.breakpoints(numbers) } else { Ok(Vec::new()) }
    }

    /// The outline of each matrix, where `numbers` depend on the size through the parameter `count`.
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

    /// Every parameter and size at a point that the source allows, with `open` left as an unknown.
    pub(crate) fn numbers(&self, given: &Point, dependents: &Dependents, open: &Unknowns) -> Result<Numbers> {
        let numbers = self.unchecked_numbers(given, dependents, open)?;
        match self.unmet_requirement(&numbers)? {
            Some(reason) => Err(Error::input(format!("{}: {reason}", self.name))),
            None => Ok(numbers),
        }
    }
}
