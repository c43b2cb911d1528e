//! The value of an expression in a case: what functions such as `H` and `rate` give.
//!
//! `rate(best)` and `rate(converse)` rest on many rows, of which the budget may leave some unfinished. The envelope's own
//! value grows with the budget. There are two main ways to ask, which differ only in what they make of that:
//!
//! - [`Case::evaluate`] gives the best of what was finished, with a notice. It is for showing to a user.
//! - [`Case::certified_value`] gives an enclosure that contains the value at every budget. Each verdict uses this one.

use std::cmp::Ordering;

use itertools::Itertools;
use num_rational::BigRational;

use super::symbolic::only_at_template;
use super::{Case, show_point};
use crate::base::error::{Error, Result};
use crate::bounds::{Entropies, Rate, Status, ranked};
use crate::exact::Real;
use crate::expr::{Context, Expr, Measures, Numbers, Scope};

/// The cost of expanding the matrices of one entropy or one row, which the engines do not record: a fixed part, and a part
/// for each entry of the source. They were fitted to `rate(best)` on `ternary m=2` and `crossed m=100 l=20`.
const SECONDS_FOR_A_MEASURE: f64 = 2e-4;
const SECONDS_FOR_AN_ENTRY: f64 = 1e-5;

/// The indices of the symbolic parameters that say where `rate(best)` and `rate(converse)` lie between their bounds: from
/// 0 at the lower to 1 at the upper. Each may have another value at every point of a range.
const UNKNOWN_POSITIONS: [usize; 2] = [28, 29];

impl Case {
    /// The value of an expression as a user is shown it.
    pub(crate) fn evaluate(&self, expr: &Expr) -> Result<Real> {
        self.run().set_label(expr.text());
        CaseMeasures { case: self, unfinished: UnfinishedRows::LeftOut }.value(expr)
    }

    /// The value of an expression, or an enclosure of it, that no larger budget can contradict.
    pub(crate) fn certified_value(&self, expr: &Expr) -> Result<Real> {
        CaseMeasures { case: self, unfinished: UnfinishedRows::Enclosed }.value(expr)
    }

    /// Like [`Self::certified_value`], in a case with one symbolic parameter. If a row has no formula, `rate(best)` and
    /// `rate(converse)` have none either. Here each is written with one of the [`UNKNOWN_POSITIONS`] instead.
    pub(crate) fn formula_with_unknowns(&self, expr: &Expr) -> Result<Real> {
        CaseMeasures { case: self, unfinished: UnfinishedRows::Symbolic }.value(expr)
    }

    /// The estimated seconds of all work in this case so far.
    pub(crate) fn seconds_spent(&self) -> f64 {
        self.instance.measure.distribution.settings.total_work.spent()
    }

    fn entropies(&self) -> Entropies<'_> {
        Entropies { instance: &self.instance, scope: Scope::User, schemes: Some(&self.study) }
    }

    /// The entropy in nats of all that a scheme sends, given D.
    pub(super) fn leak(&self, id: &str) -> Result<Real> {
        self.entropies().leak(id)
    }

    /// Gives a notice, once for each source, if a row's number is used though it is neither achievable nor a valid bound.
    pub(crate) fn note_use_of(&self, rate: &Rate) {
        let Rate { id, status, .. } = rate;
        // With a symbolic size, the first sizes have given this notice already.
        let is_known_to_user = self.instance.grouping.is_some() || self.study.shows_statuses;
        if matches!(status, Status::Achievable | Status::Valid) || rate.sum.is_none() || is_known_to_user {
            return;
        }
        let source = self.study.source().name();
        let consequence = match status {
            _ if rate.is_converse => "its value is not known to be a bound",
            Status::Unproven | Status::Skipped => "its rate is not known to be achievable",
            _ => "its rate is not achievable",
        };
        self.run().notice_once(&format!("{source} {id} {status}"), || {
            format!("{id} is {status} on {source} {}, so {consequence}", show_point(&self.parameters))
        });
    }
}

/// What a value makes of the rows that the budget left unfinished.
#[derive(Clone, Copy, PartialEq)]
enum UnfinishedRows {
    LeftOut,
    Enclosed,
    /// Enclosed by formulas, with one of the [`UNKNOWN_POSITIONS`].
    Symbolic,
}

/// The two ids that stand for the best of many rows, unless a user's scheme has taken them.
#[derive(Clone, Copy, PartialEq)]
enum Best {
    /// `best`: the least sum rate of an achievable scheme.
    Scheme,
    /// `converse`: the largest bound on the sum rate of a valid converse.
    Converse,
}

impl Best {
    fn id(self) -> &'static str {
        if self == Self::Scheme { "best" } else { "converse" }
    }

    fn better(self, x: Real, y: Real) -> Real {
        // Two formulas may have no order, and a maximum of equal ones would only be harder to work with.
        if (&x - &y).is_zero() == Some(true) {
            return x;
        }
        if self == Self::Scheme { x.min(&y) } else { x.max(&y) }
    }
}

/// An unknown value between two others, or the one value if they are equal.
///
/// It is written as lower + θ·(upper − lower), with an unknown θ in [0, 1]. So its ends stay exact, and a comparison with
/// one of them can still be decided.
fn unknown_between(lower: Real, upper: Real) -> Result<Real> {
    if lower.compare(&upper).is_some_and(Ordering::is_ge) {
        return Ok(lower);
    }
    let theta = Real::between(0.0, 1.0).ok_or_else(|| Error::internal("0 and 1 have no enclosure"))?;
    Ok(&lower + theta * (upper - &lower))
}

/// Two rational numbers that a row's sum lies between, if it has a sum or an enclosure.
fn bounds_on_sum(rate: &Rate) -> Option<[Real; 2]> {
    let (lower, upper) = rate.enclosure.as_ref().or(rate.sum.as_ref())?.bounds()?;
    let exactly = |float: f64| BigRational::from_float(float).map(Real::rational);
    Some([exactly(lower.max(0.0))?, exactly(upper)?])
}

struct CaseMeasures<'a> {
    case: &'a Case,
    unfinished: UnfinishedRows,
}

impl CaseMeasures<'_> {
    fn value(&self, expr: &Expr) -> Result<Real> {
        Context::new(self.case.instance.symbolic_numbers(), self, &self.case.unit).real(expr)
    }

    /// Computes one entropy, probability or row, and records the cost of expanding it.
    fn measured<T>(&self, compute: impl FnOnce(Entropies) -> Result<T>) -> Result<T> {
        let instance = &self.case.instance;
        let seconds = SECONDS_FOR_A_MEASURE + SECONDS_FOR_AN_ENTRY * instance.schema().atom_count() as f64;
        instance.measure.distribution.settings.total_work.record(seconds);
        let result = compute(self.case.entropies());
        if instance.grouping.is_some() { result.map_err(only_at_template) } else { result }
    }

    /// The best sum among the finished rows of one kind, in nats, and the rows that are not finished.
    fn best_finished(&self, best: Best) -> Result<(Real, Vec<Rate>)> {
        let (case, mut rates) = (self.case.for_all_rows(), Vec::new());
        for row in case.study.rows()? {
            if row.scheme().is_some() == (best == Best::Scheme) {
                rates.push(self.measured(|_| case.rate_in_nats(row.id()))?);
                case.run().checkpoint()?;
            }
        }
        let unfinished = rates.iter().filter(|rate| rate.status == Status::Skipped || rate.is_provisional).cloned();
        let unfinished = unfinished.collect_vec();
        if case.instance.measure.distribution.is_symbolic()
            && !unfinished.is_empty()
            && self.unfinished != UnfinishedRows::Symbolic
        {
            // At a single point those rows may have values, which a formula would leave out.
            let ids = unfinished.iter().map(|rate| &rate.id).join(", ");
            return Err(Error::too_large(format!("rate({}) has no formula, since {ids} has none", best.id())));
        }
        let counting =
            ranked(rates).into_iter().filter(|rate| matches!(rate.status, Status::Achievable | Status::Valid));
        match counting.filter_map(|rate| rate.sum).reduce(|x, y| best.better(x, y)) {
            Some(sum) => Ok((sum, unfinished)),
            None => Err(Error::too_large(format!("too large: no row that rate({}) needs can be computed", best.id()))),
        }
    }

    fn best(&self, best: Best) -> Result<Real> {
        let (finished, unfinished) = self.best_finished(best)?;
        if self.unfinished == UnfinishedRows::LeftOut {
            return self.best_of_the_table(best, finished, &unfinished);
        }
        if unfinished.is_empty() {
            return Ok(finished);
        }
        if self.unfinished == UnfinishedRows::Symbolic {
            let [for_scheme, for_converse] = UNKNOWN_POSITIONS.map(Real::symbolic);
            return Ok(match best {
                Best::Scheme => for_scheme * finished,
                Best::Converse => &finished + for_converse * (self.best_finished(Best::Scheme)?.0 - &finished),
            });
        }
        let value = match best {
            Best::Scheme => self.enclose_best_scheme(finished, &unfinished)?,
            Best::Converse => self.enclose_converse(finished, &unfinished)?,
        };
        self.note_enclosure(best.id(), &value, &unfinished);
        Ok(value)
    }

    /// The best sum that a table of rates shows: that of the `finished` rows, or an upper bound on another scheme.
    fn best_of_the_table(&self, best: Best, finished: Real, unfinished: &[Rate]) -> Result<Real> {
        let (mut value, mut skipped) = (finished, Vec::new());
        for Rate { id, .. } in unfinished.iter().filter(|rate| rate.status == Status::Skipped) {
            let rate = self.measured(|_| self.case.for_all_rows().rate_or_upper_bound(id))?;
            match (rate.status, rate.sum) {
                (Status::Undecodable, _) => {}
                (Status::Achievable, Some(bound)) if bound.compare(&value) == Some(Ordering::Less) => {
                    self.notice(format!("rate(best) counts {id} with an upper bound on its rate"));
                    value = bound;
                }
                _ => skipped.push(id),
            }
        }
        if !skipped.is_empty() {
            let (id, skipped) = (best.id(), skipped.iter().join(", "));
            self.notice(format!(
                "rate({id}) is the best of the rows that could be computed, which {skipped} could not"
            ));
        }
        Ok(value)
    }

    fn note_enclosure(&self, id: &str, value: &Real, unfinished: &[Rate]) {
        if value.is_enclosure() {
            let key = format!("rate({id}) is enclosed");
            let ids = unfinished.iter().map(|rate| &rate.id).join(", ");
            self.case
                .run()
                .notice_once(&key, || format!("rate({id}) has only bounds, since {ids} could not be finished"));
        }
    }

    /// The least sum rate of all schemes, given that of the finished ones. Each other scheme can lower it as far as the
    /// lower end of its enclosure, or to 0 if it has none. One that is known to decode does lower it to the upper end.
    fn enclose_best_scheme(&self, finished: Real, unfinished: &[Rate]) -> Result<Real> {
        let case = self.case.for_all_rows();
        let (mut lower, mut upper) = (finished.clone(), finished);
        for Rate { id, .. } in unfinished {
            // A rate that a file only states is never achievable.
            if case.study.row(id)?.scheme().is_some_and(|scheme| scheme.is_claimed()) {
                continue;
            }
            let rate = self.measured(|_| case.rate_with_enclosure(id))?;
            match (rate.status, bounds_on_sum(&rate)) {
                (Status::Undecodable | Status::Inapplicable, _) => {}
                (Status::Achievable, Some([least, most])) => (lower, upper) = (lower.min(&least), upper.min(&most)),
                (_, Some([least, _])) => lower = lower.min(&least),
                (_, None) => lower = Real::zero(),
            }
        }
        unknown_between(lower, upper)
    }

    /// A converse's bound, given the part of it that is `proved`. The unfinished rows can raise it as far as the upper ends
    /// of their enclosures, and never above a rate that is achievable.
    fn enclose_converse(&self, proved: Real, unfinished: &[Rate]) -> Result<Real> {
        let case = self.case.for_all_rows();
        let mut by_enclosures = Some(proved.clone());
        for rate in unfinished {
            let bounds = if rate.is_provisional {
                None
            } else {
                bounds_on_sum(&self.measured(|_| case.rate_with_enclosure(&rate.id))?)
            };
            by_enclosures = by_enclosures.zip(bounds).map(|(upper, [_, most])| upper.max(&most));
        }
        let upper = match by_enclosures {
            Some(upper) if upper.compare(&proved) == Some(Ordering::Equal) => upper,
            Some(upper) => upper.min(&self.best_finished(Best::Scheme)?.0),
            None => self.best_finished(Best::Scheme)?.0,
        };
        unknown_between(proved, upper)
    }
}

impl Measures for CaseMeasures<'_> {
    fn entropy(&self, of: &[&Expr], given: &[&Expr], numbers: &Numbers) -> Result<Real> {
        self.measured(|entropies| entropies.entropy(of, given, numbers))
    }

    fn graph_entropy(&self, of: &[&Expr], given: &[&Expr], numbers: &Numbers) -> Result<Real> {
        self.measured(|entropies| entropies.graph_entropy(of, given, numbers))
    }

    fn varentropy(&self, of: &[&Expr], given: &[&Expr], numbers: &Numbers) -> Result<Real> {
        self.measured(|entropies| entropies.varentropy(of, given, numbers))
    }

    fn probability(&self, of: &[&Expr], given: &[&Expr], numbers: &Numbers) -> Result<Real> {
        self.measured(|entropies| entropies.probability(of, given, numbers))
    }

    fn rate(&self, id: &str, encoder: Option<usize>) -> Result<Real> {
        let best = [Best::Scheme, Best::Converse].into_iter().find(|best| best.id() == id);
        if let Some(best) = best
            && !self.case.study.has_own_scheme(id)
        {
            if encoder.is_some() {
                return Err(Error::input(format!("`{id}` stands for a sum rate"))
                    .help(format!("write rate({id}), or name a row")));
            }
            return self.best(best);
        }
        let rate = self.measured(|_| self.case.rate_in_nats(id))?;
        self.case.note_use_of(&rate);
        let value = match encoder {
            None => rate.sum.clone(),
            Some(encoder) => rate.corners.first().map(|corner| corner[encoder].clone()),
        };
        let Some(value) = value else {
            let message =
                format!("{id} has no such rate here: {}", rate.reason.as_deref().unwrap_or("it bounds the sum only"));
            return Err(if rate.status == Status::Skipped { Error::too_large(message) } else { Error::input(message) });
        };
        if !rate.is_provisional || self.unfinished == UnfinishedRows::LeftOut {
            return Ok(value);
        }
        let unfinished = [rate];
        let value = self.enclose_converse(value, &unfinished)?;
        self.note_enclosure(id, &value, &unfinished);
        Ok(value)
    }

    fn residual(&self, id: &str) -> Result<Real> {
        self.measured(|entropies| entropies.residual(id))
    }

    fn leak(&self, id: &str) -> Result<Real> {
        self.measured(|entropies| entropies.leak(id))
    }

    fn is_variable(&self, name: &str, numbers: &Numbers) -> bool {
        self.case.entropies().is_variable(name, numbers)
    }

    fn notice(&self, text: String) {
        self.case.run().notice(text);
    }
}
