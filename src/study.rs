//! A source together with the question that is asked of it.

pub mod answer;
mod around;
mod case;
mod frame;
mod heading;
mod measures;
mod parameters;
mod rows;
mod source;
mod stored;
mod sweep;
mod unit;

use std::path::Path;
use std::sync::Arc;

use itertools::Itertools;

pub(crate) use around::{Around, Opened, SizeClass};
pub use case::Case;
use frame::Frames;
pub(crate) use heading::Heading;
pub(crate) use parameters::{Dependents, EverySize, Grid, Point, Values, show_point};
pub(crate) use rows::Row;
pub use source::Source;
pub(crate) use source::{BUILTIN, StoredSource};
pub(crate) use stored::StoredStudy;
pub use sweep::Sweep;
pub use unit::Unit;

use crate::base::error::{Error, ErrorKind, Result, Span};
use crate::base::run::{Engine, Run};
use crate::bounds::scheme::Scheme;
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
    function: Option<Expr>,
    given: Option<Expr>,
    definitions: Vec<(String, Expr)>,
    unit: Unit,
    schemes: Vec<Scheme>,
    pub(crate) run: Run,
    /// The parameter points that share each enumeration.
    sharing_points: usize,
    pub(crate) dependents: Dependents,
    /// A size that each point must set, since its grid does not.
    every_size: Option<EverySize>,
    /// Whether the answer shows each row's status, so that no notice needs to.
    shows_statuses: bool,
    frames: Arc<Frames>,
    bases: Arc<Bases>,
}

impl Study {
    /// The receiver wants A'B, or a table's column `f`.
    pub fn new(source: Source) -> Self {
        Self {
            source,
            function: None,
            given: None,
            definitions: Vec::new(),
            unit: Unit::default(),
            schemes: Vec::new(),
            run: Run::new(),
            sharing_points: 1,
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
        if self.schemes.iter().any(|own| own.id() == scheme.id()) {
            return Err(Error::input(format!("there is a row `{}` already", scheme.id()))
                .help("give the scheme another `id` in its file"));
        }
        self.schemes.push(scheme);
        Ok(self)
    }

    /// Sets the unit of `H`, `I`, `HG`, `h` and of rates. The default is bits.
    #[must_use]
    pub fn unit(self, unit: Unit) -> Self {
        Self { unit, ..self }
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
            self.shared_by(&grid).case_at(&point, None)
        })
    }

    /// Passes on what reading the source assumed, and which built-in rows are hidden.
    pub(crate) fn announce(&self) {
        for notice in self.source.notices() {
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

    /// The study that a claim or a figure describes. Its paths start at `folder`.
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

    pub(crate) fn condition_text(&self) -> Option<&str> {
        self.given.as_ref().map(Expr::text)
    }

    /// The options that ask the same question, by name.
    pub(crate) fn options(&self) -> Vec<(&'static str, String)> {
        let definitions = self.definitions.iter().map(|(name, value)| ("let", format!("{name} = {}", value.text())));
        let mut options = definitions.collect_vec();
        options.extend(self.function_text().map(|text| ("function", text.to_owned())));
        options.extend(self.condition_text().map(|text| ("given", text.to_owned())));
        options.extend((self.unit != Unit::Bits).then(|| ("unit", self.unit.name().to_owned())));
        options.extend(self.schemes.iter().map(|scheme| ("scheme", scheme.file().to_owned())));
        options
    }

    /// The study with this many seconds for each entropy. It shares its enumerations with this one.
    pub(crate) fn with_seconds(&self, budget: f64) -> Self {
        Self { run: self.run.with_seconds(budget), ..self.clone() }
    }

    pub(crate) fn showing_statuses(&self) -> Self {
        Self { shows_statuses: true, ..self.clone() }
    }

    /// Whether a parameter changes more than probabilities, so that it cannot be left open.
    pub(crate) fn is_shaped_by(&self, name: &str) -> bool {
        let expressions =
            || self.function.iter().chain(&self.given).chain(self.definitions.iter().map(|(_, value)| value));
        let shapes = |name: &str| self.source.is_shaped_by(name) || expressions().any(|expr| expr.mentions(name));
        self.source.reaches(name, &self.dependents, &shapes)
    }

    /// The parameters of a point that fix the size of the source.
    pub(crate) fn size_at(&self, point: &Point) -> Point {
        point.iter().filter(|(name, _)| self.is_shaped_by(name)).cloned().collect()
    }

    /// Finds a bad value at any point of a grid before work is spent on the others. A point that is only too large
    /// is left to fail in its turn.
    pub(crate) fn check_parameters(&self, grid: &Grid) -> Result<()> {
        if let Some(reason) = &grid.reason_to_pass_over {
            self.run.notice(format!("{}: some sizes of the range were passed over: {reason}", self.source.name()));
        }
        for coarseness in grid.values.iter().filter_map(Values::coarseness) {
            self.run.notice(coarseness);
        }
        for point in grid.with_first_sizes(&self.source).points() {
            match self.source.numbers(&point, &grid.dependents, &[]) {
                Err(error) if error.kind() != ErrorKind::TooLarge => return Err(error),
                _ => self.run.checkpoint()?,
            }
        }
        Ok(())
    }

    /// The study with a grid's dependent parameters, and told how many of its points will share each enumeration.
    pub(crate) fn shared_by(&self, grid: &Grid) -> Self {
        let study = Self { dependents: grid.dependents.clone(), every_size: grid.every_size.clone(), ..self.clone() };
        let others = grid.values.iter().filter(|values| !study.is_shaped_by(&values.name));
        Self { sharing_points: others.map(|values| values.points.len()).product(), ..study }
    }
}
