//! A study at one point of its parameters.

use std::sync::Arc;

use itertools::Itertools;

use super::{Frame, Study, Unit};
use crate::engine::show_count;
use crate::error::{Error, Result};
use crate::exact::{Real, show_rational};
use crate::expr::{Context, Expander, Expr, Matrix, Measures, Numbers, Poly, Program, Shape, Variables, parse_text};
use crate::field::Field;
use crate::graph::Problem;
use crate::measure::{Cache, Measure};
use crate::progress::Progress;
use crate::scheme::{CONVERSES, Rate, Region, Scheme, Status, ranked};
use crate::source::Point;

/// One joint law of A and B, ready for questions. It computes each joint entropy once.
///
/// ```
/// use sumrate::{Source, Status, Study};
///
/// let case = Study::new(Source::builtin("crossed")?).case(&["m=4", "p=1/10"])?;
/// let best = &case.rates()?[0];
/// assert_eq!((best.id.as_str(), best.status), ("km", Status::Achievable));
/// assert_eq!(case.eval("rate(km)")?.to_string(), "4.43976474871");
/// # Ok::<(), sumrate::Error>(())
/// ```
pub struct Case {
    study: Study,
    point: Point,
    numbers: Numbers,
    frame: Arc<Frame>,
    measure: Measure,
    /// The nats in one unit.
    unit: Real,
    /// In nats.
    rates: Cache<String, Result<Rate>>,
}

impl Case {
    pub(super) fn new(
        study: Study,
        point: Point,
        numbers: Numbers,
        frame: Arc<Frame>,
        measure: Measure,
    ) -> Result<Self> {
        let field = frame.layout.shape.field;
        if study.unit == Unit::Q && field == Field::LABELS {
            return Err(Error::input("the unit q needs a field, but the symbols are labels"));
        }
        let unit = study.unit.base(field).map_or_else(|| Real::integer(1), Real::ln_integer);
        if frame.condition.as_ref().is_some_and(Poly::is_zero) {
            return Err(Error::input("the condition is never true").help("weaken --given"));
        }
        Ok(Self { study, point, numbers, frame, measure, unit, rates: Cache::default() })
    }

    /// The value of an expression such as `H(U,V|W)`, `I(A;B)`, `HG(A|B)` or `rate(km)/rate(sw)`.
    pub fn eval(&self, expression: &str) -> Result<Real> {
        self.evaluate(&parse_text(expression)?)
    }

    /// The row of one scheme or converse. One that is too large is [`Status::Skipped`], and not an error.
    pub fn rate(&self, id: &str) -> Result<Rate> {
        self.progress().set_label(id);
        Ok(self.rate_in_nats(id)?.in_units_of(&self.unit))
    }

    /// Every scheme, the best achievable one first, and then every converse, the strongest valid one first.
    pub fn rates(&self) -> Result<Vec<Rate>> {
        self.rates_of(&self.study.ids()?).map(ranked)
    }

    /// The inner and outer regions of all schemes and converses.
    pub fn region(&self) -> Result<Region> {
        Ok(Region::of(&self.rates()?))
    }

    /// Two outcomes that a scheme confuses, each written as `A = [0; 1], B = [1; 1], D = 1`. `None` if the scheme
    /// decodes, or if the source is too large to find them in.
    pub fn confusion(&self, id: &str) -> Result<Option<[String; 2]>> {
        let Some(outcomes) = self.scheme(id)?.confusion(self)? else { return Ok(None) };
        let matrices: Vec<_> =
            ["A", "B", "D"].into_iter().map(|name| self.matrix(name).map(|matrix| (name, matrix))).try_collect()?;
        let show = |matrix: &Matrix, outcome: &[u32]| {
            let mut program = Program::new(&matrix.iter().cloned().collect_vec(), &self.variables().algebra);
            let values = program
                .run(outcome)
                .map(|value| self.frame.layout.show_symbol(value, matrix[[0, 0]].field))
                .collect_vec();
            let text = values.chunks(matrix.ncols()).map(|row| row.join(", ")).join("; ");
            if values.len() == 1 { text } else { format!("[{text}]") }
        };
        Ok(Some(outcomes.map(|outcome| {
            matrices.iter().map(|(name, matrix)| format!("{name} = {}", show(matrix, &outcome))).join(", ")
        })))
    }

    pub(crate) fn evaluate(&self, expr: &Expr) -> Result<Real> {
        self.progress().set_label(expr.text());
        self.context().real(expr)
    }

    pub(crate) fn context(&self) -> Context<'_> {
        Context::new(&self.numbers, self, &self.unit)
    }

    pub(crate) fn rates_of(&self, ids: &[&str]) -> Result<Vec<Rate>> {
        let steps = self.progress().steps(ids.len());
        ids.iter().map(|id| self.rate(id).inspect(|_| steps.advance())).collect()
    }

    fn scheme(&self, id: &str) -> Result<&Scheme> {
        let ids = || self.study.all_schemes().into_iter().flatten().map(Scheme::id);
        self.study.all_schemes()?.find(|scheme| scheme.id() == id).ok_or_else(|| Error::unknown("scheme", id, ids()))
    }

    fn rate_in_nats(&self, id: &str) -> Result<Rate> {
        self.rates.get_or(id.to_owned(), || {
            match (CONVERSES.iter().find(|converse| converse.id == id), self.scheme(id)) {
                (Some(converse), _) => (converse.rate)(self)
                    .or_else(|error| Rate::of_converse(id, Status::Skipped, None).without_verdict(error)),
                (_, Ok(scheme)) => scheme
                    .rate(self)
                    .or_else(|error| Rate::of_scheme(id, Status::Skipped, Vec::new(), None).without_verdict(error)),
                (None, Err(_)) => Err(Error::unknown("scheme or converse", id, self.study.ids()?)),
            }
        })
    }

    /// A rate that a scheme file states in bits, in nats.
    pub(crate) fn claimed_rate(&self, expr: &Expr) -> Result<Real> {
        let bit = Real::ln_integer(2);
        Ok(&Context::new(&self.numbers, &Entropies(self), &bit).real(expr)? * &bit)
    }

    fn matrix(&self, name: &str) -> Result<Arc<Matrix>> {
        let matrix = Expander::new(self.variables(), &self.numbers).variable(name);
        matrix.unwrap_or_else(|| Err(Error::internal(format!("{name} is not defined"))))
    }

    /// The entries of D.
    pub(crate) fn wanted(&self) -> Result<Vec<Poly>> {
        Ok(self.matrix("D")?.iter().cloned().collect())
    }

    pub(crate) fn seen_by(&self, encoder: usize) -> Vec<Poly> {
        self.shape().matrix(encoder).into_iter().collect()
    }

    fn symbols(&self, list: &[&Expr], numbers: &Numbers) -> Result<Vec<Poly>> {
        list.iter().map(|expr| Expander::new(self.variables(), numbers).symbols(expr)).flatten_ok().collect()
    }

    pub(crate) fn study(&self) -> &Study {
        &self.study
    }

    pub(crate) fn numbers(&self) -> &Numbers {
        &self.numbers
    }

    pub(crate) fn variables(&self) -> &Variables {
        &self.frame.variables
    }

    pub(crate) fn shape(&self) -> Shape {
        self.frame.layout.shape
    }

    pub(crate) fn measure(&self) -> &Measure {
        &self.measure
    }

    pub(crate) fn progress(&self) -> &Progress {
        &self.study.settings.progress
    }

    pub(crate) fn unit_base(&self) -> Option<u32> {
        self.study.unit.base(self.shape().field)
    }

    pub(crate) fn unit_in_nats(&self) -> &Real {
        &self.unit
    }

    /// Every parameter with its value, q, m and l first. An open one is left out.
    pub(crate) fn parameters(&self) -> Vec<(String, String)> {
        let names = ["q", "m", "l"].into_iter().chain(self.point.iter().map(|(name, _)| name.as_str())).unique();
        names
            .filter_map(|name| Some((name.to_owned(), show_rational(self.numbers.get(name)?.as_rational()?))))
            .collect()
    }

    /// The number of outcomes of positive probability, as text.
    pub(crate) fn count_outcomes(&self) -> Result<String> {
        let distribution = &self.measure.distribution;
        let all = show_count(distribution.sizes());
        if !distribution.is_conditioned() {
            return Ok(all);
        }
        Ok(distribution.support()?.map_or_else(|| format!("at most {all}"), |count| count.to_string()))
    }

    /// What the receiver wants, as text.
    pub(crate) fn function_text(&self) -> &str {
        let default = if self.frame.layout.function_column.is_some() { "the column f" } else { "A'*B" };
        self.study.function.as_ref().map_or(default, Expr::text)
    }
}

impl Measures for Case {
    fn entropy(&self, of: &[&Expr], given: &[&Expr], numbers: &Numbers) -> Result<Real> {
        self.measure.entropy(&self.symbols(of, numbers)?, &self.symbols(given, numbers)?)
    }

    fn graph_entropy(&self, of: &[&Expr], given: &[&Expr], numbers: &Numbers) -> Result<Real> {
        let problem = Problem {
            seen: &self.symbols(of, numbers)?,
            known: &self.symbols(given, numbers)?,
            wanted: &self.wanted()?,
        };
        problem.entropy(&self.measure)?.ok_or_else(|| {
            Error::input("this graph entropy is not defined: its variables together do not determine D")
                .help("condition on more, as in HG(A|B)")
        })
    }

    fn of_scheme(&self, function: &str, id: &str) -> Result<Real> {
        if function == "residual" {
            return self.scheme(id)?.residual(self);
        }
        let rate = self.rate_in_nats(id)?;
        let value = match function {
            "rate" => rate.sum.clone(),
            _ => rate.corners.first().map(|corner| corner[usize::from(function == "rate2")].clone()),
        };
        value.ok_or_else(|| {
            let message =
                format!("{id} has no such rate here: {}", rate.reason.as_deref().unwrap_or("it bounds the sum only"));
            if rate.status == Status::Skipped { Error::too_large(message) } else { Error::input(message) }
        })
    }

    fn is_variable(&self, name: &str) -> bool {
        self.variables().names().any(|known| known == name)
    }
}

/// The measures without the rates, so that a scheme cannot state its rate in terms of itself.
struct Entropies<'a>(&'a Case);

impl Measures for Entropies<'_> {
    fn entropy(&self, of: &[&Expr], given: &[&Expr], numbers: &Numbers) -> Result<Real> {
        self.0.entropy(of, given, numbers)
    }

    fn graph_entropy(&self, of: &[&Expr], given: &[&Expr], numbers: &Numbers) -> Result<Real> {
        self.0.graph_entropy(of, given, numbers)
    }

    fn of_scheme(&self, _: &str, _: &str) -> Result<Real> {
        Err(Error::input("a scheme file cannot use the rate of a scheme").help("write the entropies out"))
    }

    fn is_variable(&self, name: &str) -> bool {
        self.0.is_variable(name)
    }
}
