//! Building the [`Case`] of a study at a point.
//!
//! This has two steps. The costly one depends only on the point's size: factorising the source, and expanding the
//! user's definitions and conditions. Its result is a [`Frame`], which is cached. The cheap one puts in the
//! probabilities of the point.

use std::sync::{Arc, Once};

use itertools::Itertools;

use super::{Case, Study};
use crate::base::error::Result;
use crate::base::option::option;
use crate::bounds::{Instance, Schemes};
use crate::engine::measure::{Cache, Measure};
use crate::engine::{Distribution, Enumerations, Settings};
use crate::exact::Real;
use crate::expr::{Expander, Expr, Kind, Member, Numbers, OfRow, Poly, Scope, Variables, WANTED, parse_text};
use crate::source::Factorization;
use crate::study::Point;

/// How many frames, and so how many sizes' enumerations, are cached at one time.
const MAX_FRAMES: usize = 64;

/// The frames that a study has built.
pub type Frames = Cache<FrameKey, Result<Arc<Frame>>>;

/// All that a frame depends on, besides its study.
#[derive(PartialEq, Eq, Hash)]
pub struct FrameKey {
    size: Point,
    /// Whether the source is a table and the user did not set q, so that q is the smallest that fits its symbols.
    has_guessed_order: bool,
}

/// The part of a case that is the same at all points of one size.
pub struct Frame {
    factorization: Arc<Factorization>,
    variables: Arc<Variables>,
    /// The event that the model file conditions its source on.
    model_condition: Option<Poly>,
    /// The event that the user conditions the source on.
    user_condition: Option<Poly>,
    /// Makes sure that the user's condition is tested for being always true at one point only.
    condition_check: Once,
    /// The counts of outcomes that the engines have found so far. They do not depend on the probabilities.
    enumerations: Arc<Enumerations>,
    /// If the study has several letters, the source that they form. The fields above are for one letter.
    letters: Option<StackedLetters>,
}

/// Several independent copies of a frame's source, as one source.
struct StackedLetters {
    factorization: Factorization,
    variables: Arc<Variables>,
    /// The event that the model's and the user's conditions hold in every letter.
    condition: Option<Poly>,
}

impl StackedLetters {
    fn new(one: &Frame, count: usize, numbers: &Numbers) -> Result<Self> {
        let factorization = one.factorization.letters(count)?;
        let (schema, algebra) = (&factorization.schema, &factorization.schema.algebra);
        let conditions = one.model_condition.iter().chain(&one.user_condition).cloned();
        let of_one_letter = conditions.reduce(|first, second| algebra.multiply(&first, &second));
        Ok(Self {
            variables: Arc::new(one.variables.of_letters(schema, numbers)),
            condition: of_one_letter.map(|condition| schema.letters.condition(&condition, algebra)),
            factorization,
        })
    }
}

impl Study {
    /// The case at the point `given`. If `symbolic` names a parameter, entropies are functions of it.
    pub(crate) fn case_at(&self, given: &Point, symbolic: Option<&str>) -> Result<Case> {
        if let Some(size) = &self.every_size
            && given.iter().all(|(name, _)| *name != size.name)
        {
            return Err(size.refusal());
        }
        let unknown = symbolic.map(|name| (name.to_owned(), Real::parameter()));
        self.case_with(given, self.source.numbers(given, &self.dependents, unknown.as_slice())?, unknown.is_some())
    }

    /// The case at the point `given`, where `numbers` has the value of every parameter. If `is_symbolic`, some of those
    /// values may be functions of symbolic parameters.
    pub(super) fn case_with(&self, given: &Point, numbers: Numbers, is_symbolic: bool) -> Result<Case> {
        let setting = |name: &str| Some((name.to_owned(), numbers.get(name)?.as_rational()?.clone()));
        let parameters: Point =
            ["q", "m", "l"].into_iter().chain(numbers.names()).unique().filter_map(setting).collect();
        let sets_q = given.iter().any(|(name, _)| name == "q") || self.dependents.iter().any(|(name, _)| name == "q");
        let has_guessed_order = self.source.is_table() && !sets_q;
        self.frames.clear_above(MAX_FRAMES);
        let key = FrameKey { size: self.size_at(&parameters), has_guessed_order };
        let frame = self.frames.get_or(key, || self.frame(&numbers, has_guessed_order).map(Arc::new))?;

        let (weights, divisors) = frame.factorization.weights_and_divisors(&numbers, is_symbolic)?;
        let enumerations = self.source.has_parameters().then(|| frame.enumerations.clone());
        let settings = Settings::new(&self.run, self.points_per_size)?;
        let distribution_of = |source: &Factorization, condition: &Option<Poly>| {
            Distribution::new(source, weights.clone(), condition.clone(), enumerations.clone(), settings.clone())
        };
        let mut distribution = distribution_of(&frame.factorization, &frame.model_condition);
        let user_condition = frame.user_condition.as_ref().zip(self.given.as_ref());
        if let Some((condition, written)) = user_condition {
            let text = written.text();
            // Where some probabilities vanish, as at an end of a range, the condition may be certain though it is not at
            // the other points. So such a point is tested only if it is the only one.
            if self.points_per_size == 1 || !distribution.has_zero_cells() {
                frame.condition_check.call_once(|| {
                    if distribution.is_certain(condition) {
                        self.run.notice(format!("the condition `{text}` is always true here, so it changes nothing"));
                    }
                });
            }
            distribution = distribution.given(condition);
        }
        let numbers = with_shapes(&numbers, &frame.variables);
        let mut instance = Instance::new(numbers, frame.variables.clone(), Measure::new(distribution, &self.bases));
        if let Some((condition, written)) = user_condition {
            instance.note_wrapping_in(written, &instance.numbers, Scope::User, std::slice::from_ref(condition));
        }
        if let Some(StackedLetters { factorization, variables, condition }) = &frame.letters {
            let measure = Measure::new(distribution_of(factorization, condition), &self.bases);
            instance = instance.into_letters(variables.clone(), measure);
        }
        Case::new(self.clone(), given.clone(), parameters, instance, divisors)
    }

    /// Builds the frame of the size that `numbers` has.
    fn frame(&self, numbers: &Numbers, has_guessed_order: bool) -> Result<Frame> {
        let factorization = self.source.factorization(numbers)?;
        self.announce_question();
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
        let user_names = self.definitions.iter().map(|(name, _)| name.as_str()).chain(numbers.names());
        for name in user_names.filter(|name| variables.is_builtin(name)) {
            self.run
                .notice(format!("your `{name}` hides the built-in variable; built-in schemes keep its usual meaning"));
        }
        self.check_definitions(&variables, numbers)?;
        let model_condition =
            self.source.condition().map(|given| self.model_condition(given, &variables, numbers)).transpose()?;
        let fix = format!("weaken {}", option("given"));
        let user_condition =
            self.given.as_ref().map(|given| expand_condition(given, &variables, numbers, &fix)).transpose()?;
        let mut frame = Frame {
            factorization: Arc::new(factorization),
            variables: Arc::new(variables),
            model_condition,
            user_condition,
            condition_check: Once::new(),
            enumerations: Arc::default(),
            letters: None,
        };
        if self.letters > 1 {
            frame.letters = Some(StackedLetters::new(&frame, self.letters, numbers)?);
        }
        Ok(frame)
    }

    /// Expands the user's definitions and function, so that an error in one is reported even if no result uses it.
    fn check_definitions(&self, variables: &Variables, numbers: &Numbers) -> Result<()> {
        let defined = self.definitions.iter().map(|(name, _)| (name.as_str(), Scope::User));
        let function = self.function.as_ref().map(|_| (WANTED, Scope::Builtin));
        for (name, scope) in defined.chain(function) {
            let name = parse_text(name)?;
            for Member { expr: member, scope, .. } in variables.members(&name, scope, numbers) {
                let mut expander = Expander::new(variables, numbers).in_scope(scope);
                if let Some(matrix) = member.name().and_then(|name| expander.variable(name)) {
                    matrix?;
                } else if let Kind::OfRow(OfRow::Sent, id) = &member.kind {
                    self.scheme_named(id).map_err(|error| error.at(&member.span))?;
                } else {
                    expander.matrix(member)?;
                }
            }
        }
        Ok(())
    }

    /// Expands the condition in the model file. It cannot see the user's definitions, but its D is the user's function.
    fn model_condition(&self, given: &Expr, user_variables: &Variables, numbers: &Numbers) -> Result<Poly> {
        let mut variables = Variables::standard(&user_variables.schema, None)?;
        if self.function.is_some() && given.mentions(WANTED) && variables.is_builtin_in_use(WANTED) {
            let mut expander = Expander::new(user_variables, numbers).in_scope(Scope::Builtin);
            variables.want(expander.matrix(&parse_text(WANTED)?)?);
            let (name, function) = (self.source.name(), option("function"));
            self.run.notice(format!("{name}: its condition reads D, so {function} changes the source too"));
        }
        expand_condition(given, &variables, numbers, "weaken it")
    }
}

/// Adds m, l and n to the numbers, where A is m×l and B has n columns, unless the source has parameters of those names.
fn with_shapes(numbers: &Numbers, variables: &Variables) -> Numbers {
    let ([a, b], mut numbers) = (&variables.schema.encoders, numbers.clone());
    for (name, size) in [("m", a.rows()), ("l", a.columns()), ("n", b.columns())] {
        if numbers.get(name).is_none() {
            numbers = numbers.with(name, Real::integer(size));
        }
    }
    numbers
}

/// A condition as a polynomial in the source's entries. One that is never true is an error, with the hint `fix`.
fn expand_condition(expr: &Expr, variables: &Variables, numbers: &Numbers, fix: &str) -> Result<Poly> {
    let condition = Expander::new(variables, numbers).condition(expr)?;
    if condition.is_zero() { Err(expr.error("the condition is never true").help(fix)) } else { Ok(condition) }
}
