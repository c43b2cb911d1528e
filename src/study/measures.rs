//! What an expression can ask of a case, with a notice wherever it uses a rate that is no true one.

use super::Case;
use crate::base::error::{Error, Result};
use crate::bounds::scheme::{Entropies, Rate, Status, ranked};
use crate::exact::Real;
use crate::expr::{Expr, Measures, Numbers, Scope};
use crate::study::show_point;

/// Ids that stand for the best row of a status, unless a user's scheme has them.
const BEST: [(&str, Status); 2] = [("best", Status::Achievable), ("converse", Status::Valid)];

impl Case {
    fn entropies(&self) -> Entropies<'_> {
        Entropies { instance: &self.instance, scope: Scope::User, schemes: Some(&self.study) }
    }

    /// Says so, once for each source, if a row's number is used though it is neither achievable nor a valid bound.
    pub(crate) fn note_use_of(&self, rate: &Rate) {
        let Rate { id, status, .. } = rate;
        // Where the size is open, its first values have had their notices.
        let is_said = self.instance.grouping.is_some() || self.study.shows_statuses;
        if matches!(status, Status::Achievable | Status::Valid) || rate.sum.is_none() || is_said {
            return;
        }
        let source = self.study.source().name();
        let consequence = match status {
            _ if rate.is_converse => "its value is not known to be a bound",
            Status::Unproven => "its rate is not known to be achievable",
            _ => "its rate is not achievable",
        };
        self.run().notice_once(&format!("{source} {id} {status}"), || {
            format!("{id} is {status} on {source} {}, so {consequence}", show_point(&self.parameters))
        });
    }

    /// The least sum rate of the achievable schemes, or the largest of the valid bounds, in nats.
    fn best(&self, id: &str, status: Status) -> Result<Real> {
        let (case, mut rates) = (self.for_all_rows(), Vec::new());
        let is_wanted = |is_scheme: bool| is_scheme == (status == Status::Achievable);
        for row in self.study.rows()?.into_iter().filter(|row| is_wanted(row.scheme().is_some())) {
            rates.push(case.rate_in_nats(row.id())?);
            self.run().checkpoint()?;
        }
        let skipped: Vec<_> =
            rates.iter().filter(|rate| rate.status == Status::Skipped).map(|rate| rate.id.clone()).collect();
        if !skipped.is_empty() {
            let skipped = skipped.join(", ");
            if self.instance.measure.distribution.is_symbolic() {
                // At a single point those rows may have values, which a formula would leave out.
                return Err(Error::too_large(format!("rate({id}) has no formula, since {skipped} has none")));
            }
            self.run().notice(format!(
                "rate({id}) is the best of the rows that could be computed, which {skipped} could not"
            ));
        }
        // Enclosures, and functions of an open parameter, may have no order.
        let sums = ranked(rates).into_iter().filter(|rate| rate.status == status).filter_map(|rate| rate.sum);
        let best = sums.reduce(|best, sum| match (&best - &sum).is_zero() {
            Some(true) => best,
            _ if status == Status::Achievable => best.min(&sum),
            _ => best.max(&sum),
        });
        best.ok_or_else(|| Error::too_large(format!("too large: no row that rate({id}) needs can be computed")))
    }
}

impl Measures for Case {
    fn entropy(&self, of: &[&Expr], given: &[&Expr], numbers: &Numbers) -> Result<Real> {
        self.entropies().entropy(of, given, numbers)
    }

    fn graph_entropy(&self, of: &[&Expr], given: &[&Expr], numbers: &Numbers) -> Result<Real> {
        self.entropies().graph_entropy(of, given, numbers)
    }

    fn probability(&self, of: &[&Expr], given: &[&Expr], numbers: &Numbers) -> Result<Real> {
        self.entropies().probability(of, given, numbers)
    }

    fn rate(&self, id: &str, encoder: Option<usize>) -> Result<Real> {
        if let Some((_, status)) = BEST.into_iter().find(|(name, _)| *name == id && !self.study.has_own_scheme(id)) {
            let only_sums = || {
                Error::input(format!("`{id}` stands for a sum rate")).help(format!("write rate({id}), or name a row"))
            };
            return if encoder.is_some() { Err(only_sums()) } else { self.best(id, status) };
        }
        let rate = self.rate_in_nats(id)?;
        self.note_use_of(&rate);
        let value = match encoder {
            None => rate.sum.clone(),
            Some(encoder) => rate.corners.first().map(|corner| corner[encoder].clone()),
        };
        value.ok_or_else(|| {
            let message =
                format!("{id} has no such rate here: {}", rate.reason.as_deref().unwrap_or("it bounds the sum only"));
            if rate.status == Status::Skipped { Error::too_large(message) } else { Error::input(message) }
        })
    }

    fn residual(&self, id: &str) -> Result<Real> {
        self.entropies().residual(id)
    }

    fn leak(&self, id: &str) -> Result<Real> {
        self.entropies().leak(id)
    }

    fn is_variable(&self, name: &str, numbers: &Numbers) -> bool {
        self.entropies().is_variable(name, numbers)
    }

    fn notice(&self, text: String) {
        self.run().notice(text);
    }
}
