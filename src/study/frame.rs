//! From a study and a point to a case, through what all points of one size share.

use std::sync::{Arc, Once};

use itertools::Itertools;

use super::{Case, Study};
use crate::base::error::Result;
use crate::base::option::option;
use crate::bounds::scheme::{Instance, Schemes};
use crate::engine::measure::{Cache, Measure};
use crate::engine::{Distribution, Enumerations, Settings};
use crate::exact::Real;
use crate::expr::{Expander, Expr, Kind, Member, Numbers, OfRow, Poly, Scope, Variables, WANTED, parse_text};
use crate::source::Factorization;
use crate::study::Point;

/// The sizes of a source whose enumerations are kept at one time.
const MOST_FRAMES: usize = 64;

/// By the size, and by whether q was guessed.
pub type Frames = Cache<(Point, bool), Result<Arc<Frame>>>;

/// What all points with one size of the source share.
pub struct Frame {
    factorization: Factorization,
    variables: Arc<Variables>,
    /// The model's own, and the user's.
    conditions: [Option<Poly>; 2],
    /// Looking whether the user's condition is always true.
    condition_check: Once,
    enumerations: Arc<Enumerations>,
}

impl Study {
    /// The case at a point, with the parameter `open` left as an unknown.
    pub(crate) fn case_at(&self, given: &Point, open: Option<&str>) -> Result<Case> {
        if let Some(size) = self.every_size.as_ref().filter(|size| given.iter().all(|(name, _)| *name != size.name)) {
            return Err(size.refusal());
        }
        let open = open.map(|name| (name.to_owned(), Real::parameter()));
        self.case_with(given, self.source.numbers(given, &self.dependents, open.as_slice())?, open.is_some())
    }

    /// The case that has these `numbers` at a point. If it `is_symbolic`, they may be functions.
    pub(super) fn case_with(&self, given: &Point, numbers: Numbers, is_symbolic: bool) -> Result<Case> {
        let value = |name: &str| Some((name.to_owned(), numbers.get(name)?.as_rational()?.clone()));
        let parameters: Point = ["q", "m", "l"].into_iter().chain(numbers.names()).unique().filter_map(value).collect();
        let sets_q = given
            .iter()
            .map(|(name, _)| name)
            .chain(self.dependents.iter().map(|(name, _)| name))
            .any(|name| name == "q");
        let has_guessed_order = self.source.is_table() && !sets_q;
        self.frames.clear_above(MOST_FRAMES);
        let frame = self.frames.get_or((self.size_at(&parameters), has_guessed_order), || {
            self.frame(&numbers, has_guessed_order).map(Arc::new)
        })?;
        let (weights, divisors) = frame.factorization.weights_and_divisors(&numbers, is_symbolic)?;
        let mut distribution = Distribution::new(
            &frame.factorization,
            weights,
            frame.conditions[0].clone(),
            self.source.has_parameters().then(|| frame.enumerations.clone()),
            Settings::new(&self.run, self.sharing_points)?,
        );
        if let (Some(condition), Some(text)) = (&frame.conditions[1], self.condition_text()) {
            // At an end of a range the support shrinks, which may make true what is not so elsewhere.
            if self.sharing_points == 1 || !distribution.has_zero_cells() {
                frame.condition_check.call_once(|| {
                    if distribution.is_certain(condition) {
                        self.run.notice(format!("the condition `{text}` is always true here, so it changes nothing"));
                    }
                });
            }
            distribution = distribution.given(condition);
        }
        let numbers = with_shapes(&numbers, &frame.variables);
        let instance = Instance::new(numbers, frame.variables.clone(), Measure::new(distribution, &self.bases));
        if let (Some(condition), Some(text)) = (&frame.conditions[1], self.condition_text()) {
            instance.note_wrapping(text, std::slice::from_ref(condition));
        }
        Case::new(self.clone(), given.clone(), parameters, instance, divisors)
    }

    fn frame(&self, numbers: &Numbers, has_guessed_order: bool) -> Result<Frame> {
        let factorization = self.source.factorization(numbers)?;
        for notice in &factorization.notices {
            self.run.notice(format!("{}: {notice}", self.source.name()));
        }
        let mut variables = Variables::standard(&factorization.schema, self.function.as_ref())?;
        (variables.has_guessed_order, variables.run) = (has_guessed_order, self.run.clone());
        let numbers = &with_shapes(numbers, &variables);
        for (name, value) in &self.definitions {
            if numbers.is_taken(name) {
                return Err(value.error(format!("`{name}` already names a parameter")).help("choose another name"));
            }
            variables.define(name, value)?;
        }
        let defined = || self.definitions.iter().map(|(name, _)| name.as_str());
        for name in defined().chain(numbers.names()).filter(|name| variables.is_builtin(name)) {
            self.run
                .notice(format!("your `{name}` hides the built-in variable; built-in schemes keep its usual meaning"));
        }
        // What the user wrote is checked now, whether or not a result needs it.
        let names =
            defined().map(|name| (name, Scope::User)).chain(self.function.as_ref().map(|_| (WANTED, Scope::Builtin)));
        for (name, scope) in names {
            let name = parse_text(name)?;
            for Member { expr: member, scope, .. } in variables.members(&name, scope, numbers) {
                let mut expander = Expander::new(&variables, numbers).in_scope(scope);
                match (&member.kind, member.name().and_then(|name| expander.variable(name))) {
                    (_, Some(matrix)) => drop(matrix?),
                    (Kind::OfRow(OfRow::Sent, id), _) => {
                        self.scheme_named(id).map_err(|error| error.at(&member.span))?;
                    }
                    _ => drop(expander.matrix(member)?),
                }
            }
        }
        let mend = format!("weaken {}", option("given"));
        let of_model = self.source.condition().map(|given| self.condition_of_model(given, &variables, numbers));
        let conditions = [
            of_model.transpose()?,
            self.given.as_ref().map(|given| condition(given, &variables, numbers, &mend)).transpose()?,
        ];
        Ok(Frame {
            factorization,
            variables: Arc::new(variables),
            conditions,
            condition_check: Once::new(),
            enumerations: Arc::default(),
        })
    }

    /// It sees none of the user's definitions, but its D is the user's.
    fn condition_of_model(&self, given: &Expr, of_user: &Variables, numbers: &Numbers) -> Result<Poly> {
        let mut variables = Variables::standard(&of_user.schema, None)?;
        if self.function.is_some() && given.mentions(WANTED) && variables.is_builtin_in_use(WANTED) {
            variables.want(Expander::new(of_user, numbers).in_scope(Scope::Builtin).matrix(&parse_text(WANTED)?)?);
            let (name, function) = (self.source.name(), option("function"));
            self.run.notice(format!("{name}: its condition reads D, so {function} changes the source too"));
        }
        condition(given, &variables, numbers, "weaken it")
    }
}

/// The numbers with m, l and n, the sizes of A and B, where the source has no parameters of those names.
fn with_shapes(numbers: &Numbers, variables: &Variables) -> Numbers {
    let ([a, b], mut numbers) = (&variables.schema.encoders, numbers.clone());
    for (name, size) in [("m", a.rows()), ("l", a.columns()), ("n", b.columns())] {
        if numbers.get(name).is_none() {
            numbers = numbers.with(name, Real::integer(size));
        }
    }
    numbers
}

fn condition(expr: &Expr, variables: &Variables, numbers: &Numbers, mend: &str) -> Result<Poly> {
    let condition = Expander::new(variables, numbers).condition(expr)?;
    if condition.is_zero() { Err(expr.error("the condition is never true").help(mend)) } else { Ok(condition) }
}
