//! The table of schemes and converses.

use super::stored::{AnswerRow, PointQuestion};
use super::{Swept, cause_of_nothing};
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::option::option;
use crate::base::run::{Engine, cancelled};
use crate::bounds::scheme::{Rate, Standing, Status, ranked};
use crate::exact::Real;
use crate::expr::Measures;
use crate::study::{Case, Sweep};

/// Which schemes and converses a question is about. The default is all of them.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Rows {
    /// The ids of the rows. The user's own schemes are always added.
    pub only: Vec<String>,
    /// The ids of schemes for which two outcomes that they confuse are looked for, where they are undecodable.
    pub why: Vec<String>,
    /// Whether each scheme's leak is computed: the entropy of all that it sends, given D.
    pub leaks: bool,
    /// Whether a table of all rows leaves out the converses, which often take the most time.
    pub schemes_only: bool,
}

impl Rows {
    /// The rows with these ids.
    pub fn only(ids: &[impl AsRef<str>]) -> Self {
        Self { only: ids.iter().map(|id| id.as_ref().to_owned()).collect(), ..Self::default() }
    }
}

/// The schemes and converses at one point.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct RateTable {
    /// In the same order at every point.
    pub rows: Vec<Rate>,
    /// For each undecodable scheme in [`Rows::why`], its id and what [`Case::confusion`] gives.
    pub confusions: Vec<(String, Option<[String; 2]>)>,
    /// With [`Rows::leaks`], the id and the leak of each scheme that has a rate. The leak is `None` if it is too large.
    pub leaks: Vec<(String, Option<Real>)>,
    /// The Slepian–Wolf sum rate, which gains are taken over.
    pub(crate) baseline: Option<Real>,
    /// Whether all rows were computed, and not a chosen few.
    pub(crate) has_all_rows: bool,
}

impl RateTable {
    /// The row with an id.
    pub fn get(&self, id: &str) -> Option<&Rate> {
        self.rows.iter().find(|rate| rate.id == id)
    }

    /// The achievable scheme with the least sum rate.
    pub fn best_scheme(&self) -> Option<&Rate> {
        self.best(Status::Achievable)
    }

    /// The valid converse with the largest bound on the sum rate.
    pub fn best_converse(&self) -> Option<&Rate> {
        self.best(Status::Valid)
    }

    /// The best scheme's sum rate less the best converse's.
    pub fn gap(&self) -> Option<Real> {
        Some(self.best_scheme()?.sum.as_ref()? - self.best_converse()?.sum.as_ref()?)
    }

    /// The Slepian–Wolf sum rate over a scheme's. An error says why the quotient is not defined.
    ///
    /// `None` for a converse, or if either rate is not known. Over several points, or with a forced engine, the first
    /// is known only if `sw` is among the rows.
    pub fn gain(&self, rate: &Rate) -> Option<Result<Real>> {
        Some(self.baseline.as_ref()? / rate.sum.as_ref().filter(|_| !rate.is_converse)?)
    }

    fn best(&self, status: Status) -> Option<&Rate> {
        self.get(Standing::of(&ranked(self.rows.clone()), status)?.ids.first()?)
    }
}

/// A piece of a [`RateTable`].
pub(super) enum TablePart {
    Rate(Rate),
    Confusion(String, Option<[String; 2]>),
    Leak(String, Option<Real>),
    Baseline(Option<Real>),
}

fn leak(case: &Case, id: &str) -> Result<Option<Real>> {
    match case.leak(id) {
        Ok(nats) => Ok(Some(nats.over(&case.unit))),
        Err(error) if error.kind() == ErrorKind::TooLarge => Ok(None),
        Err(error) => Err(error),
    }
}

pub(super) fn compute(case: &Case, rows: &Rows, wants_gains: bool, hand_in: &dyn Fn(TablePart)) -> Result<()> {
    let steps = case.run().steps(rows.only.len());
    for id in &rows.only {
        let rate = case.rate(id)?;
        let wants_confusion = rate.status == Status::Undecodable && rows.why.contains(id);
        let wants_leak = rows.leaks && !rate.is_converse && rate.sum.is_some();
        rate.sum.iter().for_each(Real::prepare_digits);
        hand_in(TablePart::Rate(rate));
        if wants_leak {
            hand_in(TablePart::Leak(id.clone(), leak(case, id)?));
        }
        if wants_confusion {
            hand_in(TablePart::Confusion(id.clone(), case.confusion(id)?));
        }
        if id == Case::BASELINE {
            hand_in(TablePart::Baseline(case.baseline()?));
        }
        steps.advance()?;
    }
    if wants_gains {
        hand_in(TablePart::Baseline(case.baseline()?));
    }
    Ok(())
}

impl Sweep {
    /// The schemes and converses at each point. A row that is too large is [`Status::Skipped`], and so is one that a
    /// cancelled run did not reach.
    pub fn rates(&self, rows: &Rows) -> Result<Swept<RateTable>> {
        let (study, run) = (&self.study, &self.study.run);
        let mut chosen = Rows { only: study.chosen_ids(&rows.only)?, ..rows.clone() };
        if rows.schemes_only && rows.only.is_empty() {
            chosen.only = study.all_schemes()?.map(|scheme| scheme.id().to_owned()).collect();
        }
        if let Some(id) = rows.why.iter().find(|id| !chosen.only.contains(id)) {
            return Err(Error::unknown("row", id, &chosen.only));
        }
        // A forced engine could take long over a row that was not asked for.
        let wants_gains = run.engine == Engine::Auto && self.varying().next().is_none();
        let unreached: Vec<_> = chosen
            .only
            .iter()
            .map(|id| Ok(study.row(id)?.skipped(Some(cancelled().reason()))))
            .collect::<Result<_>>()?;
        let Rows { only, why, leaks, .. } = chosen.clone();
        let pick = |row| if let AnswerRow::Table(part) = row { Some(part) } else { None };
        let here = move |case: &Case, hand_in: &dyn Fn(TablePart)| compute(case, &chosen, wants_gains, hand_in);
        let parts =
            self.for_rows(&rows.only).rows_from_anywhere(PointQuestion::Rates { only, why, leaks }, pick, here)?;
        let mut swept = parts.map(|parts| {
            let mut table = RateTable { has_all_rows: rows.only.is_empty(), ..RateTable::default() };
            for part in parts {
                match part {
                    TablePart::Rate(rate) => table.rows.push(rate),
                    TablePart::Confusion(id, outcomes) => table.confusions.push((id, outcomes)),
                    TablePart::Leak(id, leak) => table.leaks.push((id, leak)),
                    TablePart::Baseline(sum) => table.baseline = sum,
                }
            }
            table.rows.extend_from_slice(&unreached[table.rows.len()..]);
            table
        });
        let all = || swept.points.iter().flat_map(|point| &point.results.rows);
        if all().all(|rate| rate.sum.is_none())
            && let Some(skipped) = all().find(|rate| rate.status == Status::Skipped)
        {
            let too_large = Error::too_large(skipped.reason.clone().unwrap_or_default());
            swept.unfinished.insert(0, too_large);
            return Err(cause_of_nothing(swept.unfinished));
        }
        for rate in all().filter(|rate| rate.status != Status::Undecodable && rows.why.contains(&rate.id)) {
            run.notice(format!("{} is {}, so {} has nothing to show", rate.id, rate.status, option("why")));
        }
        Ok(swept)
    }
}
