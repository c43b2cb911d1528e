//! A source together with the question that is asked of it.

mod case;

use std::path::Path;
use std::sync::Arc;

use itertools::Itertools;
use ndarray::Array2;

pub use case::Case;

use crate::engine::{Distribution, Engine, Enumerations, Settings};
use crate::error::{Error, Result, Span};
use crate::exact::Real;
use crate::expr::{Atom, Expander, Expr, Numbers, Poly, Variables, parse, parse_binding};
use crate::field::Field;
use crate::file::{Item, Section};
use crate::measure::{Cache, Measure};
use crate::scheme::{CONVERSES, Scheme};
use crate::source::{Layout, Point, ReadOptions, Source, Sweep};

/// The sizes of a source whose enumerations are kept at one time.
const MOST_FRAMES: usize = 64;

/// The unit of entropies and rates.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Unit {
    /// Logarithms to base 2
    #[default]
    Bits,
    /// Logarithms to base q: q-ary digits
    Q,
    /// Natural logarithms
    Nats,
}

impl Unit {
    /// The base of the logarithms, unless they are natural.
    fn base(self, field: Field) -> Option<u32> {
        match self {
            Self::Bits => Some(2),
            Self::Nats => None,
            Self::Q => Some(field.order()),
        }
    }

    pub(crate) const NAMES: [(&str, Self); 3] = [("bits", Self::Bits), ("q", Self::Q), ("nats", Self::Nats)];

    pub(crate) fn name(self) -> &'static str {
        Self::NAMES[self as usize].0
    }

    pub(crate) fn in_words(self) -> &'static str {
        if self == Self::Q { "q-ary digits" } else { self.name() }
    }
}

/// A source, what the receiver wants from it, and how to compute. [`Study::case`] sets the parameters.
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
    pub(crate) settings: Settings,
    frames: Arc<Cache<Point, Result<Arc<Frame>>>>,
}

/// What all points with one size of the source share.
struct Frame {
    layout: Layout,
    variables: Variables,
    condition: Option<Poly>,
    enumerations: Arc<Enumerations>,
}

impl Study {
    /// The receiver wants A'B, or a table's column `f`.
    pub fn new(source: Source) -> Self {
        let (function, given, definitions, unit, schemes, settings, frames) = Default::default();
        Self { source, function, given, definitions, unit, schemes, settings, frames }
    }

    /// Sets what the receiver wants. `D` names it.
    pub fn function(self, expression: &str) -> Result<Self> {
        self.function_at(&Span::whole(None, expression))
    }

    /// Conditions the source, as in `D == D'`.
    pub fn given(self, condition: &str) -> Result<Self> {
        self.given_at(&Span::whole(None, condition))
    }

    /// Names a matrix for use in expressions and schemes.
    pub fn define(self, name: &str, expression: &str) -> Result<Self> {
        self.define_at(&Span::whole(None, format!("{name} = {expression}")))
    }

    pub(crate) fn function_at(self, span: &Span) -> Result<Self> {
        Ok(Self { function: Some(parse(span)?), frames: Arc::default(), ..self })
    }

    pub(crate) fn given_at(self, span: &Span) -> Result<Self> {
        Ok(Self { given: Some(parse(span)?), frames: Arc::default(), ..self })
    }

    pub(crate) fn define_at(mut self, binding: &Span) -> Result<Self> {
        self.definitions.push(parse_binding(binding)?);
        Ok(Self { frames: Arc::default(), ..self })
    }

    /// Adds a scheme to the built-in ones.
    pub fn scheme(mut self, scheme: Scheme) -> Result<Self> {
        if self.ids()?.contains(&scheme.id()) {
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

    /// Sets the engine. The default chooses by cost.
    #[must_use]
    pub fn engine(self, engine: Engine) -> Self {
        Self { settings: Settings { engine, ..self.settings }, frames: Arc::default(), ..self }
    }

    /// Sets how long one entropy may take, by estimate and on one core. The default is a minute.
    #[must_use]
    pub fn budget(self, budget: std::time::Duration) -> Self {
        Self { settings: Settings { budget: budget.as_secs_f64(), ..self.settings }, ..self }
    }

    /// The source at one value of each parameter, given as in `["m=4", "p=1/10"]`. The others keep their defaults.
    pub fn case(&self, parameters: &[&str]) -> Result<Case> {
        let sweep = Sweep::parse(parameters, &self.source)?;
        let points = sweep.points().into_iter().exactly_one();
        self.case_at(
            &points
                .map_err(|_| Error::input("a case needs one value for each parameter, and not a list or a range"))?,
            None,
        )
    }

    /// The keys of a claim or a figure that [`Self::from_section`] reads.
    pub(crate) const KEYS: [&str; 6] = ["source", "function", "given", "let", "unit", "schemes"];

    /// The study that a claim or a figure describes. Its paths start at `folder`.
    pub(crate) fn from_section(
        section: &Section,
        folder: &Path,
        options: &ReadOptions,
        settings: &Settings,
    ) -> Result<Self> {
        let name = section.require("source")?;
        let source = Source::named(name.string()?, folder, options).map_err(|error| error.at(&name.span))?;
        let unit = section.optional("unit", |unit| unit.choice("unit", &Unit::NAMES))?.unwrap_or_default();
        let mut study = Self { unit, settings: settings.clone(), ..Self::new(source) };
        study = section.list("let", Item::text)?.iter().try_fold(study, Self::define_at)?;
        study = section.optional("function", Item::text)?.iter().try_fold(study, Self::function_at)?;
        study = section.optional("given", Item::text)?.iter().try_fold(study, Self::given_at)?;
        section
            .list("schemes", |path| Scheme::open(folder.join(path.string()?)))?
            .into_iter()
            .try_fold(study, Self::scheme)
    }

    pub(crate) fn source(&self) -> &Source {
        &self.source
    }

    pub(crate) fn get_unit(&self) -> Unit {
        self.unit
    }

    pub(crate) fn all_schemes(&self) -> Result<impl Iterator<Item = &Scheme>> {
        Ok(Scheme::builtins()?.iter().chain(&self.schemes))
    }

    pub(crate) fn own_schemes(&self) -> &[Scheme] {
        &self.schemes
    }

    /// The ids of all schemes and converses.
    pub(crate) fn ids(&self) -> Result<Vec<&str>> {
        Ok(self.all_schemes()?.map(Scheme::id).chain(CONVERSES.iter().map(|converse| converse.id)).collect())
    }

    /// The options of the command line that ask the same question.
    pub(crate) fn options(&self) -> Vec<(&'static str, String)> {
        let definitions = self.definitions.iter().map(|(name, value)| ("--let", format!("{name} = {}", value.text())));
        let others = [("--function", &self.function), ("--given", &self.given)].into_iter();
        let unit = (self.unit != Unit::Bits).then(|| ("--unit", self.unit.name().to_owned()));
        let schemes = self.schemes.iter().map(|scheme| ("--scheme", scheme.file().to_owned()));
        definitions
            .chain(others.filter_map(|(flag, expr)| Some((flag, expr.as_ref()?.text().to_owned()))))
            .chain(unit)
            .chain(schemes)
            .collect()
    }

    /// Whether a parameter changes more than probabilities, so that it cannot be left open.
    pub(crate) fn is_shaped_by(&self, name: &str) -> bool {
        let mut expressions =
            self.function.iter().chain(&self.given).chain(self.definitions.iter().map(|(_, value)| value));
        self.source.is_shaped_by(name) || expressions.any(|expr| expr.mentions(name))
    }

    fn numbers(&self, point: &Point, open: Option<&str>) -> Result<Numbers> {
        let value = |name: &str, value| {
            if open == Some(name) { Real::parameter() } else { Real::rational(Clone::clone(value)) }
        };
        self.source
            .settle(&point.iter().fold(Numbers::default(), |numbers, (name, own)| numbers.with(name, value(name, own))))
    }

    /// The case at a point, with the parameter `open` left as an unknown.
    pub(crate) fn case_at(&self, given: &Point, open: Option<&str>) -> Result<Case> {
        let point = self.source.complete(given)?;
        let numbers = self.numbers(&point, open)?;
        self.frames.clear_above(MOST_FRAMES);
        let size = point.iter().filter(|(name, _)| self.is_shaped_by(name)).cloned().collect();
        let frame = self.frames.get_or(size, || self.frame(&numbers).map(Arc::new))?;
        let weights = frame.layout.weights(&numbers, open.is_some())?;
        let enumerations = (!self.source.is_table()).then(|| frame.enumerations.clone());
        let algebra = frame.variables.algebra.clone();
        let distribution = Distribution::new(
            &frame.layout,
            weights,
            frame.condition.clone(),
            algebra,
            enumerations,
            self.settings.clone(),
        );
        Case::new(self.clone(), point, numbers, frame, Measure::new(distribution))
    }

    fn frame(&self, numbers: &Numbers) -> Result<Frame> {
        let layout = self.source.layout(numbers)?;
        let mut variables = Variables::standard(layout.shape)?;
        let column = layout
            .function_column
            .map(|field| Array2::from_elem((1, 1), Poly::atom(field, 2 * layout.shape.entries() as Atom)));
        match (&self.function, &column) {
            (Some(function), _) => variables.define("D", function)?,
            (None, Some(column)) => variables.set("D", column.clone()),
            (None, None) => variables.define_builtin("D", "A'*B")?,
        }
        column.into_iter().for_each(|column| variables.set("f", column));
        for (name, value) in &self.definitions {
            if numbers.get(name).is_some() {
                return Err(value.error(format!("`{name}` already names a parameter")).help("choose another name"));
            }
            variables.define(name, value)?;
        }
        // What the user wrote is checked now, whether or not a result needs it.
        for name in self.definitions.iter().map(|(name, _)| name.as_str()).chain(self.function.as_ref().map(|_| "D")) {
            Expander::new(&variables, numbers).variable(name).transpose()?;
        }
        let condition =
            self.given.as_ref().map(|given| Expander::new(&variables, numbers).condition(given)).transpose()?;
        Ok(Frame { layout, variables, condition, enumerations: Arc::default() })
    }

    /// Finds a bad value at any point of a sweep before work is spent on the others.
    pub(crate) fn check_parameters(&self, sweep: &Sweep) -> Result<()> {
        sweep.points().iter().try_for_each(|point| self.numbers(&self.source.complete(point)?, None).map(drop))
    }

    /// Runs `compute` on each point of a sweep, after checking the parameters of all.
    pub(crate) fn sweep<T>(&self, sweep: &Sweep, mut compute: impl FnMut(&Case) -> Result<T>) -> Result<Vec<T>> {
        let points = sweep.points();
        self.check_parameters(sweep)?;
        let study = self.shared_by(sweep);
        // The support may shrink at the ends of a range. Counts from inside it serve them too, so those go first.
        let ends = |point: &Point| {
            point
                .iter()
                .zip(&sweep.0)
                .filter(|((name, value), values)| {
                    !self.is_shaped_by(name) && [values.ends().0, values.ends().1].contains(&value)
                })
                .count()
        };
        let size = |point: &Point| point.iter().filter(|(name, _)| self.is_shaped_by(name)).cloned().collect_vec();
        let steps = self.settings.progress.steps(points.len());
        let mut results = Vec::new();
        for (index, point) in points.iter().enumerate().sorted_by_cached_key(|(_, point)| (size(point), ends(point))) {
            let result = study.case_at(point, None).and_then(|case| compute(&case));
            let place = |error: Error| {
                if points.len() > 1 { error.context(format!("at {}", crate::source::show_point(point))) } else { error }
            };
            results.push((index, result.map_err(place)?));
            steps.advance();
        }
        Ok(results.into_iter().sorted_by_key(|(index, _)| *index).map(|(_, result)| result).collect())
    }

    /// The study, told how many points of a sweep will share each enumeration.
    pub(crate) fn shared_by(&self, sweep: &Sweep) -> Self {
        let points = sweep
            .0
            .iter()
            .filter(|values| !self.is_shaped_by(&values.name))
            .map(|values| values.points.len())
            .product();
        Self { settings: Settings { points, ..self.settings.clone() }, ..self.clone() }
    }
}
