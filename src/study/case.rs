//! A study at one point of its parameters: the values of expressions, and the row of each scheme and converse.
//!
//! All computing is in nats, and a result is converted to the study's unit when it is returned. `frame.rs` builds a
//! case, and `measures.rs` supplies the functions such as `H` and `rate` that expressions call.

use std::sync::OnceLock;

use itertools::Itertools;

use super::{Row, Study, Unit};
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::run::{Engine, Run};
use crate::bounds::{ENVELOPE, Instance, Rate, Region, Scheme, Schemes, Status, Weighting, ranked};
use crate::engine::measure::{Cache, Measure};
use crate::exact::field::Field;
use crate::exact::{Real, fraction};
use crate::expr::{ENCODERS, Poly, Program, Scope, WANTED, parse_text};
use crate::study::Point;

/// One joint law of A and B, ready for questions. It computes each joint entropy once.
///
/// ```
/// use sumrate::{Source, Status, Study};
///
/// let case = Study::new(Source::builtin("crossed")?).case(&["m=4", "p=1/10"])?;
/// let best = &case.rates()?[0];
/// assert_eq!((best.id.as_str(), best.status), ("z6", Status::Achievable));
/// assert_eq!(case.eval("rate(km)")?.to_string(), "4.43976474871");
/// # Ok::<(), sumrate::Error>(())
/// ```
pub struct Case {
    pub(crate) study: Study,
    /// The parameters that the user gave, without defaults.
    pub(super) point: Point,
    /// Every parameter with its value, q, m and l first. A symbolic one is left out.
    pub(crate) parameters: Point,
    pub(crate) instance: Instance,
    /// The functions of the symbolic parameters that the probabilities divide by. Where one is zero, the source may
    /// not be defined.
    pub(crate) divisors: Vec<Real>,
    /// The nats in one unit.
    pub(crate) unit: Real,
    /// The rows that were computed so far, by id, in nats.
    rates: Cache<String, Result<Rate>>,
    /// The cached results of [`Self::rate_by_blocks`], by id.
    pub(super) block_rates: Cache<String, Result<Option<Rate>>>,
    /// The cached rows from the template, by id.
    pub(super) template_rates: Cache<String, Result<Option<Rate>>>,
    /// The cached result of [`Self::for_all_rows`].
    for_all_rows: OnceLock<Box<Case>>,
    /// The cached result of [`Self::enclosing`].
    enclosing: OnceLock<Box<Case>>,
}

impl Case {
    /// The id of Slepian–Wolf. A scheme's gain is this row's sum rate divided by its own.
    pub(crate) const BASELINE: &str = "sw";

    pub(super) fn new(
        study: Study,
        point: Point,
        parameters: Point,
        instance: Instance,
        divisors: Vec<Real>,
    ) -> Result<Self> {
        let field = instance.schema().field;
        if study.unit == Unit::Q && field == Field::LABELS {
            return Err(Error::input("the unit q needs a field, but the symbols are labels"));
        }
        let unit = study.unit.base(field).map_or_else(|| Real::integer(1), Real::ln_integer);
        let (rates, block_rates, template_rates, for_all_rows, enclosing) = Default::default();
        Ok(Self {
            study,
            point,
            parameters,
            instance,
            divisors,
            unit,
            rates,
            block_rates,
            template_rates,
            for_all_rows,
            enclosing,
        })
    }

    /// The value of an expression such as `H(U,V|W)`, `I(A;B)`, `HG(A|B)` or `rate(km)/rate(sw)`.
    pub fn eval(&self, expression: &str) -> Result<Real> {
        self.run().install(|| {
            let expr = parse_text(expression)?;
            let study = self.study.asking([&expr]);
            if study.source().depends_on_question() {
                study.case_at(&self.point, None)?.evaluate(&expr)
            } else {
                self.evaluate(&expr)
            }
        })
    }

    /// The row of one scheme or converse. One that is too large is [`Skipped`](crate::Status::Skipped), and not an error.
    /// But a scheme that is shown to decode may get an upper bound on its rate instead, and an
    /// [`enclosure`](Rate::enclosure).
    ///
    /// If a converse refutes an [`Unproven`](crate::Status::Unproven) rate, the row's reason names it.
    pub fn rate(&self, id: &str) -> Result<Rate> {
        self.rate_in_table(id, &[])
    }

    /// Like [`Self::rate`], for a table that has the rows `listed`. In a sweep, only the converses among those are tried
    /// against an unproven rate, since the others would cost far more than the sweep itself.
    pub(crate) fn rate_in_table(&self, id: &str, listed: &[String]) -> Result<Rate> {
        self.run().install(|| {
            self.run().set_label(id);
            let mut rate = self.rate_with_enclosure(id)?;
            if rate.status == Status::Unproven {
                rate.reason = self.refutation_of(&rate, listed)?.or(rate.reason);
            }
            Ok(rate.presented(&self.unit, self.run()))
        })
    }

    /// Like [`Self::rate`], but no converse is computed to refute an unproven rate.
    pub(crate) fn rate_alone(&self, id: &str) -> Result<Rate> {
        self.run().install(|| {
            self.run().set_label(id);
            Ok(self.rate_with_enclosure(id)?.presented(&self.unit, self.run()))
        })
    }

    /// The reason that names the first converse to exclude a rate in nats. The cheap converses come first.
    fn refutation_of(&self, rate: &Rate, listed: &[String]) -> Result<Option<String>> {
        for row in self.study.rows()?.into_iter().filter(|row| row.scheme().is_none()) {
            let is_listed = listed.iter().any(|id| id == row.id());
            if is_listed || self.study.points_per_size == 1 {
                self.run().set_label(row.id());
                let converse = if is_listed { self } else { self.for_all_rows() }.rate_in_nats(row.id())?;
                if let Some(reason) = rate.refutation_by(&converse) {
                    return Ok(Some(reason));
                }
            }
        }
        Ok(None)
    }

    /// A row in nats, with an enclosure of its sum if that is too large to compute.
    pub(super) fn rate_with_enclosure(&self, id: &str) -> Result<Rate> {
        let mut rate = self.rate_or_upper_bound(id)?;
        if rate.status == Status::Skipped && rate.sum.is_none() && rate.enclosure.is_none() {
            rate.enclosure = self.enclose_row(id)?;
        }
        Ok(rate)
    }

    /// Like [`Self::rate_in_nats`], but a scheme that is too large gets the status and the upper bound that can be
    /// shown without its exact rate.
    pub(super) fn rate_or_upper_bound(&self, id: &str) -> Result<Rate> {
        let rate = self.rate_in_nats(id)?;
        let Some(scheme) = self.study.row(id)?.scheme() else { return Ok(rate) };
        if rate.status != Status::Skipped || rate.sum.is_some() {
            return Ok(rate);
        }
        Ok(match self.rate_by_blocks(scheme)? {
            Some(found)
                if found.status == Status::Skipped || found.corners.iter().flatten().any(Real::is_enclosure) =>
            {
                found.with_upper_bounds(rate.reason.as_deref().unwrap_or_default())
            }
            Some(exact) => exact,
            None => self.upper_bound_below_slepian_wolf(&rate)?.unwrap_or(rate),
        })
    }

    /// The row of a `skipped` scheme with an upper bound, where the source has no blocks that can be listed. There is one
    /// if the scheme is known to decode, and the enclosures of its entropies put it below H(A,B). A higher bound would
    /// say nothing, since Slepian–Wolf reaches that rate.
    fn upper_bound_below_slepian_wolf(&self, skipped: &Rate) -> Result<Option<Rate>> {
        let Some(case) = self.enclosing() else { return Ok(None) };
        let enclosed = case.rate_in_nats(&skipped.id)?;
        let (Status::Achievable, Some(sum)) = (enclosed.status, &enclosed.sum) else { return Ok(None) };
        let Ok(joint_entropy) = case.instance.measure.entropy(&case.instance.seen_by_either(), &[]) else {
            return Ok(None);
        };
        let saving = case.instance.per_letter(joint_entropy) - sum;
        if saving.bounds().is_none_or(|(least, _)| least <= 0.0) {
            return Ok(None);
        }
        Ok(Some(enclosed.with_upper_bounds(skipped.reason.as_deref().unwrap_or_default())))
    }

    /// This case in a form that gives an enclosure for each entropy that is too large to compute. `None` if the user
    /// forced an enumerating engine, or if a parameter is symbolic.
    pub(crate) fn enclosing(&self) -> Option<&Self> {
        let measure = &self.instance.measure;
        if matches!(self.run().engine, Engine::Reference | Engine::Sliced) || measure.distribution.is_symbolic() {
            return None;
        }
        Some(self.enclosing.get_or_init(|| Box::new(self.with_measure(self.study.clone(), measure.enclosing()))))
    }

    /// An enclosure, in nats, of the sum rate of a row that was skipped. `None` if none can be found.
    ///
    /// The row is computed again from enclosures of its entropies. If that gives no sum, the rate is still at least 0
    /// and at most k·H(A,B), where k is 1 for a converse, and for a scheme follows from its stages.
    fn enclose_row(&self, id: &str) -> Result<Option<Real>> {
        let Some(case) = self.enclosing() else { return Ok(None) };
        let rate = case.rate_in_nats(id)?;
        // From enclosures the envelope proves a weaker bound than it would from exact values. So its result is a lower
        // bound on the skipped row, and no upper bound.
        let is_only_a_lower_bound = rate.is_converse && id == ENVELOPE;
        let lower = match rate.sum.map(|sum| sum.bounds()) {
            Some(ends) if !is_only_a_lower_bound => {
                return Ok(ends.and_then(|(lower, upper)| Real::between(lower, upper)));
            }
            Some(Some((lower, _))) => lower,
            _ => 0.0,
        };
        let both_matrices = [0, 1].map(|encoder| self.instance.seen_by(encoder)).concat();
        let copies = self.study.row(id)?.scheme().map_or(Some(1), Scheme::max_copies);
        let (Ok(joint_entropy), Some(copies)) = (case.instance.measure.entropy(&both_matrices, &[]), copies) else {
            return Ok(None);
        };
        Ok(joint_entropy.scaled(copies).bounds().and_then(|(_, upper)| Real::between(lower, upper)))
    }

    /// A copy of this case that computes its entropies with another measure, and has no cached rows.
    fn with_measure(&self, study: Study, measure: Measure) -> Self {
        Self {
            parameters: self.parameters.clone(),
            study,
            point: self.point.clone(),
            instance: self.instance.with_measure(measure),
            divisors: self.divisors.clone(),
            unit: self.unit.clone(),
            rates: Cache::default(),
            block_rates: Cache::default(),
            template_rates: Cache::default(),
            for_all_rows: OnceLock::new(),
            enclosing: OnceLock::new(),
        }
    }

    /// Every scheme, the best achievable one first, and then every converse, the strongest valid one first.
    ///
    /// Unless a budget is set, each entropy gets the [smaller default](Run::budget) of a table of all rows.
    pub fn rates(&self) -> Result<Vec<Rate>> {
        self.run().install(|| self.all_rows(Self::rate))
    }

    /// The inner and outer regions of all schemes and converses.
    pub fn region(&self) -> Result<Region> {
        let sum = [fraction(1, 1), fraction(1, 1)];
        self.run().install(|| Ok(Region::of(&self.all_rows(|case, id| case.rate_around(id, &sum))?)))
    }

    /// Computes every scheme and converse with `row`, at the budget for all rows, and ranks them.
    pub(crate) fn all_rows(&self, row: impl Fn(&Self, &str) -> Result<Rate>) -> Result<Vec<Rate>> {
        let (case, ids) = (self.for_all_rows(), self.study.chosen_ids(&[])?);
        let (mut rates, steps) = (Vec::new(), self.run().steps(ids.len()));
        for id in &ids {
            rates.push(row(case, id)?);
            steps.advance()?;
        }
        Ok(ranked(rates))
    }

    /// Like [`Self::rate`], but a converse bounds the whole rate region and not only the sum rate. Its bound is
    /// tightest for the weighted sum of R1 and R2 with these weights.
    pub(crate) fn rate_around(&self, id: &str, weights: &Weighting) -> Result<Rate> {
        let row = self.study.row(id)?;
        if row.scheme().is_some() {
            return self.rate_alone(id);
        }
        self.run().set_label(id);
        Ok(row.rate_around(&self.instance, Some(weights))?.presented(&self.unit, self.run()))
    }

    /// Two outcomes that a scheme confuses, each written as `A = [0; 1], B = [1; 1], D = 1`. `None` if the scheme
    /// decodes, or if the source is too large to find them in.
    pub fn confusion(&self, id: &str) -> Result<Option<[String; 2]>> {
        self.run().install(|| {
            let Some(outcomes) = self.study.scheme_named(id)?.confusion(&self.instance)? else { return Ok(None) };
            let mut texts = [Vec::new(), Vec::new()];
            for name in ENCODERS.into_iter().chain([WANTED]) {
                let (symbols, columns) = self.entries_of(name)?;
                for (text, outcome) in texts.iter_mut().zip(&outcomes) {
                    text.push(format!("{name} = {}", self.show_matrix(&symbols, columns, outcome)));
                }
            }
            Ok(Some(texts.map(|parts| parts.join(", "))))
        })
    }

    /// The entries of a built-in variable such as A or D, as polynomials in the source's random entries, and its number
    /// of columns. A list of matrices is flattened into one column.
    fn entries_of(&self, name: &str) -> Result<(Vec<Poly>, usize)> {
        let (expr, Instance { numbers, variables, .. }) = (parse_text(name)?, &self.instance);
        let (members, mut symbols, mut columns) = (variables.members(&expr, Scope::Builtin, numbers), Vec::new(), 1);
        for member in &members {
            let matrix = self.instance.expander(numbers, member.scope).matrix(member.expr)?;
            columns = if members.len() == 1 { matrix.ncols() } else { 1 };
            symbols.extend(matrix);
        }
        Ok((self.instance.schema().resolved(&symbols)?, columns))
    }

    /// Writes the value that a matrix with these entries has at one outcome of the source, as in `[0, 1; 1, 1]`.
    fn show_matrix(&self, symbols: &[Poly], columns: usize, outcome: &[u32]) -> String {
        let schema = self.instance.schema();
        let mut program = Program::new(symbols, &schema.algebra);
        let values = symbols.iter().zip(program.run(outcome)).map(|(symbol, value)| schema.show(symbol, value));
        let text = values.collect_vec().chunks(columns).map(|row| row.join(", ")).join("; ");
        if symbols.len() == 1 { text } else { format!("[{text}]") }
    }

    /// This case with the budget for computing all rows, which by default is smaller than that for one.
    pub(crate) fn for_all_rows(&self) -> &Self {
        let budget = self.run().full_table_budget();
        if budget == self.run().entropy_budget() {
            return self;
        }
        self.for_all_rows.get_or_init(|| {
            Box::new(self.with_measure(self.study.with_seconds(budget), self.instance.measure.with_budget(budget)))
        })
    }

    /// A new case at the same point, on which a search can try many schemes. It has its own budget and work meter, and
    /// gives no notices of its methods.
    pub(crate) fn for_trials(&self, budget: f64) -> Result<Self> {
        let mut study = self.study.with_seconds(budget);
        study.run = study.run.explain(false);
        study.case_at(&self.point, None)
    }

    pub(crate) fn run(&self) -> &Run {
        &self.study.run
    }

    pub(super) fn rate_in_nats(&self, id: &str) -> Result<Rate> {
        self.rates.get_or(id.to_owned(), || {
            let row = self.study.row(id)?;
            // A row that needs arithmetic on labels says so when it is computed in the usual way.
            match row.scheme().map(|scheme| self.preferred_rate_by_blocks(scheme)) {
                Some(Ok(Some(rate))) => Ok(rate),
                Some(Err(error)) if error.kind() != ErrorKind::NoArithmetic => Err(error),
                _ => row.rate(&self.instance),
            }
        })
    }

    /// The sum rate of the built-in Slepian–Wolf scheme, even if a user's scheme has taken its id. It is computed by
    /// any engine, since a forced engine applies only to the rows that the user asked for.
    pub(crate) fn baseline(&self) -> Result<Option<Real>> {
        if self.instance.run().engine != Engine::Auto {
            return self.with_measure(self.study.clone(), self.instance.measure.by_any_engine()).baseline();
        }
        if !self.study.has_own_scheme(Self::BASELINE) {
            return Ok(self.rate_in_nats(Self::BASELINE)?.sum.map(|sum| sum.over(&self.unit)));
        }
        let Some(builtin) = Scheme::builtins()?.iter().find(|scheme| scheme.id() == Self::BASELINE) else {
            return Ok(None);
        };
        Ok(Row::Scheme(builtin).rate(&self.instance)?.sum.map(|sum| sum.over(&self.unit)))
    }

    /// The base of the logarithms of the study's unit, or `None` for nats.
    pub(crate) fn unit_base(&self) -> Option<u32> {
        self.study.unit.base(self.instance.schema().field)
    }

    /// The factor from the study's unit to q-ary digits, if a table should show both. That is so for q > 2, unless the
    /// user chose a unit.
    pub(crate) fn to_digits(&self) -> Option<Real> {
        let field = self.instance.schema().field;
        if field == Field::LABELS || field.order() == 2 || self.study.has_chosen_unit {
            return None;
        }
        Some(self.unit.over(&Real::ln_integer(field.order())))
    }
}
