//! A source together with the question that is asked of it, at one point of its parameters or at many.
//!
//! A [`Study`] takes a [`Source`], the function that the receiver wants, and the user's definitions and schemes.
//! Giving each parameter one value makes a [`Case`], which computes entropies and rates. Giving lists and ranges makes
//! a [`Sweep`], which visits each point of that parameter grid and returns the results that `output` writes.
//!
//! Read this file first, and then `case.rs` and `sweep.rs`. `parameters.rs` reads the parameter grid, `frame.rs` builds
//! the case at a point, and `answer.rs` collects the results of a sweep.
//!
//! Two terms recur. A *point* gives a value to each of some parameters. Its *size* is the part of it that determines
//! the outcomes of the source, such as q and m, and not only their probabilities, as p does. Points of one size can
//! reuse the same enumerations of outcomes.

pub mod answer;
mod by_blocks;
mod case;
mod frame;
mod heading;
mod measures;
mod no_source;
mod parameters;
mod rows;
mod source;
mod stored;
mod sweep;
mod symbolic;
mod unit;

use std::path::Path;
use std::sync::Arc;

use itertools::Itertools;

pub use case::Case;
use frame::Frames;
pub(crate) use heading::Heading;
pub(crate) use parameters::{Dependents, EverySize, Grid, Point, Values, show_point};
pub(crate) use rows::Row;
pub use source::Source;
pub(crate) use source::{BUILTIN, StoredSource};
pub(crate) use stored::StoredStudy;
pub use sweep::Sweep;
pub(crate) use symbolic::{SizeClass, SymbolicParameter, SymbolicPoint};
pub use unit::Unit;

use crate::base::error::{Error, Result, Span};
use crate::base::run::{Engine, Run};
use crate::bounds::Scheme;
use crate::engine::measure::Bases;
use crate::expr::{Expr, parse, parse_binding, parse_list};
use crate::file::{Item, Section};
use crate::table::ReadOptions;

/// A source, what the receiver wants from it, and how to compute. [`Study::case`] sets each parameter to one value,
/// and [`Study::sweep`] to lists and ranges.
///
/// The cases of one study share their enumerations, so a curve costs little more than one point.
///
/// ```
/// use sumrate::{Source, Study, Unit};
///
/// let study = Study::new(Source::builtin("crossed")?).given("D == D'")?.define("Z", "[U; V]")?.unit(Unit::Q);
/// let case = study.case(&["q=3", "m=2", "l=2", "p=1/10"])?;
/// assert_eq!(case.eval("H(Z) - H(U,V)")?.decimal(12).as_deref(), Some("0"));
/// # Ok::<(), sumrate::Error>(())
/// ```
#[derive(Clone)]
pub struct Study {
    source: Source,
    /// False if the source is only a placeholder. See `no_source.rs`.
    pub(crate) has_source: bool,
    /// What the receiver wants, if it is not the source's default.
    function: Option<Expr>,
    /// The event that the source is conditioned on.
    given: Option<Expr>,
    /// How many independent copies of the source are taken as one.
    letters: usize,
    /// The user's named matrices.
    definitions: Vec<(String, Expr)>,
    unit: Unit,
    /// Whether the user chose the unit. If not, a table for q > 2 shows q-ary digits beside the bits.
    has_chosen_unit: bool,
    /// The user's schemes.
    schemes: Vec<Scheme>,
    pub(crate) run: Run,
    /// How many points of the sweep have the same size. The planner spreads the cost of an enumeration over them.
    points_per_size: usize,
    /// The parameters that the user gave as expressions in others, as in `p=1/m`.
    pub(crate) dependents: Dependents,
    /// The sweep's range without an end, such as `m=2..inf`. A point must give that parameter a value to have a case.
    every_size: Option<EverySize>,
    /// Whether the output shows each row's status, so that using an unachievable rate needs no notice.
    shows_statuses: bool,
    /// The work that the cases of one size have in common. Changing the question resets it.
    frames: Arc<Frames>,
    /// The reduced lists of symbols that were found so far, which all cases reuse.
    bases: Arc<Bases>,
}

impl Study {
    /// The receiver wants A'B, or a table's column `f`.
    pub fn new(source: Source) -> Self {
        Self {
            source,
            has_source: true,
            function: None,
            given: None,
            letters: 1,
            definitions: Vec::new(),
            unit: Unit::default(),
            has_chosen_unit: false,
            schemes: Vec::new(),
            run: Run::new(),
            points_per_size: 1,
            dependents: Dependents::new(),
            every_size: None,
            shows_statuses: false,
            frames: Arc::default(),
            bases: Arc::default(),
        }
    }

    /// Sets what the receiver wants: a matrix, or a list such as `A,B`. `D` names it.
    pub fn function(self, expression: &str) -> Result<Self> {
        self.function_at(&Span::whole(None, expression))
    }

    /// Conditions the source, as in `D == D'`.
    pub fn given(self, condition: &str) -> Result<Self> {
        self.given_at(&Span::whole(None, condition))
    }

    /// Takes `count` independent copies of the source, called letters, as one source.
    ///
    /// The parameters, the function, the condition and the definitions describe one letter. Every named matrix is then
    /// the stack of its copies, so that a scheme can work across letters. Rates are per letter, and entropies are those
    /// of the stacks.
    ///
    /// ```
    /// use sumrate::{Source, Study};
    ///
    /// let study = Study::new(Source::builtin("uniform")?).function("A + B")?.letters(3)?;
    /// let case = study.case(&["q=2", "m=1"])?;
    /// assert_eq!(case.eval("H(D)")?.exact().as_deref(), Some("3"));
    /// assert_eq!(case.eval("rate(sw)")?.exact().as_deref(), Some("2"));
    /// # Ok::<(), sumrate::Error>(())
    /// ```
    pub fn letters(self, count: usize) -> Result<Self> {
        if count == 0 {
            return Err(Error::input("a source needs at least one letter"));
        }
        Ok(Self { letters: count, frames: Arc::default(), ..self })
    }

    /// Names a matrix for use in expressions and schemes. The name hides a built-in one, and only A and B are reserved.
    pub fn define(self, name: &str, expression: &str) -> Result<Self> {
        self.bind(&format!("{name} = {expression}"))
    }

    /// Like [`Self::define`], from one text such as `Z = A - B`.
    pub fn bind(self, binding: &str) -> Result<Self> {
        self.define_at(&Span::whole(None, binding))
    }

    fn function_at(self, span: &Span) -> Result<Self> {
        Ok(Self { function: Some(parse_list(span)?), frames: Arc::default(), ..self })
    }

    fn given_at(self, span: &Span) -> Result<Self> {
        Ok(Self { given: Some(parse(span)?), frames: Arc::default(), ..self })
    }

    fn define_at(mut self, binding: &Span) -> Result<Self> {
        self.definitions.push(parse_binding(binding)?);
        Ok(Self { frames: Arc::default(), ..self })
    }

    /// Adds a scheme. If a built-in row has its id, it takes that row's place.
    pub fn scheme(mut self, scheme: Scheme) -> Result<Self> {
        if self.schemes.iter().any(|added| added.id() == scheme.id()) {
            return Err(Error::input(format!("there is a row `{}` already", scheme.id()))
                .help("give the scheme another `id` in its file"));
        }
        self.schemes.push(scheme);
        Ok(self)
    }

    /// Sets the unit of `H`, `I`, `HG`, `h` and of rates. By default it is bits, and for q > 2 a table also shows q-ary
    /// digits.
    #[must_use]
    pub fn unit(self, unit: Unit) -> Self {
        Self { unit, has_chosen_unit: true, ..self }
    }

    /// Makes all work on this study part of `run`, with its budget, engine and threads.
    #[must_use]
    pub fn run(self, run: &Run) -> Self {
        Self { run: run.clone(), frames: Arc::default(), ..self }
    }

    /// Sets the engine of its run. See [`Run::engine`].
    #[must_use]
    pub fn engine(self, engine: Engine) -> Self {
        Self { run: self.run.engine(engine), frames: Arc::default(), ..self }
    }

    /// Sets the budget of its run. See [`Run::budget`].
    #[must_use]
    pub fn budget(self, budget: std::time::Duration) -> Self {
        Self { run: self.run.budget(budget), ..self }
    }

    /// The source at one value of each parameter, given as in `["m=4", "p=1/10"]`. The others keep their defaults.
    pub fn case(&self, parameters: &[&str]) -> Result<Case> {
        self.announce();
        self.run.install(|| {
            let grid = Grid::parse(parameters, &self.source)?;
            let point =
                grid.points().into_iter().exactly_one().map_err(|_| {
                    Error::input("a case needs one value for each parameter, and not a list or a range")
                })?;
            let study = self.shared_by(&grid);
            // A fault in what the encoders see still leaves the other columns of a table to ask about.
            let study = if study.source.check_rates().is_ok() { study } else { study.asking([]) };
            study.case_at(&point, None)
        })
    }

    /// Gives notices of what was assumed in reading the source, and of built-in rows that the user's schemes replace.
    pub(crate) fn announce(&self) {
        for notice in &self.source.notices_of_reading {
            self.run.notice(format!("{}: {notice}", self.source.name()));
        }
        for scheme in self.schemes.iter().filter(|scheme| Row::is_builtin(scheme.id())) {
            self.run.notice(format!(
                "the scheme in {} takes the place of the built-in `{}`",
                scheme.file(),
                scheme.id()
            ));
        }
    }

    /// The keys of a claim or a figure that [`Self::from_section`] reads.
    pub(crate) const KEYS: [&str; 6] = ["source", "function", "given", "let", "unit", "schemes"];

    /// The study that a section of a claims file or a figure file describes. Paths in it are relative to `folder`.
    pub(crate) fn from_section(section: &Section, folder: &Path, options: &ReadOptions) -> Result<Self> {
        let name = section.require("source")?;
        let source = Source::named_in(name.string()?, folder, options).map_err(|error| error.at(&name.span))?;
        let unit = section.optional("unit", |unit| unit.choice("unit", &Unit::NAMES))?.unwrap_or_default();
        let mut study = Self::new(source).unit(unit).run(&options.run);
        for binding in section.list("let", Item::text)? {
            study = study.define_at(&binding)?;
        }
        if let Some(function) = section.optional("function", Item::text)? {
            study = study.function_at(&function)?;
        }
        if let Some(condition) = section.optional("given", Item::text)? {
            study = study.given_at(&condition)?;
        }
        for scheme in section.list("schemes", |path| Scheme::open(folder.join(path.string()?)))? {
            study = study.scheme(scheme)?;
        }
        Ok(study)
    }

    pub(crate) fn source(&self) -> &Source {
        &self.source
    }

    pub(crate) fn get_unit(&self) -> Unit {
        self.unit
    }

    pub(crate) fn function_text(&self) -> Option<&str> {
        self.function.as_ref().map(Expr::text)
    }

    pub(crate) fn letter_count(&self) -> usize {
        self.letters
    }

    pub(crate) fn condition_text(&self) -> Option<&str> {
        self.given.as_ref().map(Expr::text)
    }

    /// The name and value of each option that a command needs in order to ask this study's question.
    pub(crate) fn options(&self) -> Vec<(&'static str, String)> {
        let definitions = self.definitions.iter().map(|(name, value)| ("let", format!("{name} = {}", value.text())));
        let mut options = definitions.collect_vec();
        options.extend(self.function_text().map(|text| ("function", text.to_owned())));
        options.extend(self.condition_text().map(|text| ("given", text.to_owned())));
        if self.letters > 1 {
            options.push(("letters", self.letters.to_string()));
        }
        if self.unit != Unit::Bits {
            options.push(("unit", self.unit.name().to_owned()));
        }
        options.extend(self.schemes.iter().map(|scheme| ("scheme", scheme.file().to_owned())));
        options
    }

    /// The study with a budget of this many seconds for each entropy. It reuses this one's enumerations.
    pub(crate) fn with_seconds(&self, budget: f64) -> Self {
        Self { run: self.run.with_seconds(budget), ..self.clone() }
    }

    /// The study for an output that shows each row's status.
    pub(crate) fn showing_statuses(&self) -> Self {
        Self { shows_statuses: true, ..self.clone() }
    }

    /// Whether a parameter belongs to the size: it, or a parameter that depends on it, changes the outcomes of the
    /// source or appears in the question. Only the other parameters can be left symbolic.
    pub(crate) fn is_shaped_by(&self, name: &str) -> bool {
        let expressions =
            || self.function.iter().chain(&self.given).chain(self.definitions.iter().map(|(_, value)| value));
        let changes_size = |name: &str| self.source.is_shaped_by(name) || expressions().any(|expr| expr.mentions(name));
        self.source.reaches(name, &self.dependents, &changes_size)
    }

    /// The parameters of a point that fix the size of the source.
    pub(crate) fn size_at(&self, point: &Point) -> Point {
        point.iter().filter(|(name, _)| self.is_shaped_by(name)).cloned().collect()
    }
}
