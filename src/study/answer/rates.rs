//! The question of `rates`: the table of schemes and converses at each point.

use super::tasks::{TaskQuestion, TaskRow};
use super::{AtPoint, Question, Swept, cause_of_nothing};
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::option::option;
use crate::base::run::{Engine, cancelled};
use crate::bounds::{Rate, Standing, Status, ranked};
use crate::exact::Real;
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
    /// The Slepian–Wolf sum rate, which is the numerator of every gain.
    pub(crate) baseline: Option<Real>,
    /// Whether [`Rows::leaks`] was set.
    pub(crate) has_leaks: bool,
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
        if rate.is_converse {
            return None;
        }
        Some(self.baseline.as_ref()? / rate.sum.as_ref()?)
    }

    fn best(&self, status: Status) -> Option<&Rate> {
        self.get(Standing::of(&ranked(self.rows.clone()), status)?.ids.first()?)
    }
}

/// A part of a [`RateTable`] that is delivered as soon as it is computed. Each goes into the field of the same name.
pub(crate) enum TablePart {
    Rate(Rate),
    Confusion(String, Option<[String; 2]>),
    Leak(String, Option<Real>),
    Baseline(Option<Real>),
}

/// What a scheme reveals beyond D, in the case's unit. `None` if that is too large to compute.
fn leak(case: &Case, id: &str) -> Result<Option<Real>> {
    match case.leak(id) {
        Ok(nats) => Ok(Some(nats.over(&case.unit))),
        Err(error) if error.kind() == ErrorKind::TooLarge => Ok(None),
        Err(error) => Err(error),
    }
}

/// Computes each row in `rows.only`, which must name them all, with the extras that `rows` asks for.
pub(super) fn compute_rows(case: &Case, rows: &Rows, deliver: &dyn Fn(TablePart)) -> Result<()> {
    let steps = case.run().steps(rows.only.len());
    for id in &rows.only {
        let rate = case.rate_in_table(id, &rows.only)?;
        let wants_confusion = rate.status == Status::Undecodable && rows.why.contains(id);
        let wants_leak = rows.leaks && !rate.is_converse && rate.sum.is_some();
        rate.sum.iter().for_each(Real::prepare_digits);
        deliver(TablePart::Rate(rate));
        if wants_leak {
            deliver(TablePart::Leak(id.clone(), leak(case, id)?));
        }
        if wants_confusion {
            deliver(TablePart::Confusion(id.clone(), case.confusion(id)?));
        }
        if id == Case::BASELINE {
            deliver(TablePart::Baseline(case.baseline()?));
        }
        steps.advance()?;
    }
    Ok(())
}

/// The table of rates to compute at each point.
pub(crate) struct RatesQuestion {
    /// What the user asked for, with the id of every row in `only`.
    rows: Rows,
    /// See [`RateTable::has_all_rows`].
    has_all_rows: bool,
    /// Whether Slepian–Wolf is computed for the gains even if it is not among the rows.
    always_has_baseline: bool,
    /// For each row, the result to show if the run is cancelled before it is reached.
    unreached: Vec<Rate>,
}

impl RatesQuestion {
    pub(crate) fn new(sweep: &Sweep, rows: &Rows) -> Result<Self> {
        let (study, has_all_rows) = (&sweep.study, rows.only.is_empty());
        let ids: Vec<_> = if rows.schemes_only && has_all_rows {
            study.all_schemes()?.map(|scheme| scheme.id().to_owned()).collect()
        } else {
            study.chosen_ids(&rows.only)?
        };
        if let Some(id) = rows.why.iter().find(|id| !ids.contains(id)) {
            return Err(Error::unknown("row", id, &ids));
        }
        let unreached = |id: &String| Ok(study.row(id)?.skipped(Some(cancelled().reason())));
        Ok(Self {
            unreached: ids.iter().map(unreached).collect::<Result<_>>()?,
            rows: Rows { only: ids, ..rows.clone() },
            has_all_rows,
            // With a forced engine, or at many points, a row that was not asked for could take much of the time.
            always_has_baseline: study.run.engine == Engine::Auto && sweep.varying().next().is_none(),
        })
    }
}

/// What the points so far have shown about the rows.
#[derive(Default)]
pub(crate) struct RatesReview {
    has_a_sum: bool,
    /// Why the first row that was skipped was skipped.
    first_reason_to_skip: Option<String>,
}

impl Question for RatesQuestion {
    type Row = TablePart;
    type Results = RateTable;
    type Review = RatesReview;

    fn compute(&self, case: &Case, deliver: &dyn Fn(TablePart)) -> Result<()> {
        compute_rows(case, &self.rows, deliver)?;
        if self.always_has_baseline {
            deliver(TablePart::Baseline(case.baseline()?));
        }
        Ok(())
    }

    fn assemble(&self, parts: Vec<TablePart>) -> RateTable {
        let mut table =
            RateTable { has_leaks: self.rows.leaks, has_all_rows: self.has_all_rows, ..RateTable::default() };
        for part in parts {
            match part {
                TablePart::Rate(rate) => table.rows.push(rate),
                TablePart::Confusion(id, outcomes) => table.confusions.push((id, outcomes)),
                TablePart::Leak(id, leak) => table.leaks.push((id, leak)),
                TablePart::Baseline(sum) => table.baseline = sum,
            }
        }
        table.rows.extend_from_slice(&self.unreached[table.rows.len()..]);
        table
    }

    fn review(&self, review: &mut RatesReview, sweep: &Sweep, point: &AtPoint<RateTable>) -> bool {
        for Rate { id, status, reason, .. } in &point.results.rows {
            if *status == Status::Skipped && review.first_reason_to_skip.is_none() {
                review.first_reason_to_skip = Some(reason.clone().unwrap_or_default());
            }
            if *status != Status::Undecodable && self.rows.why.contains(id) {
                sweep.study.run.notice(format!("{id} is {status}, so {} has nothing to show", option("why")));
            }
        }
        let has_a_sum = point.results.rows.iter().any(|rate| rate.sum.is_some());
        review.has_a_sum |= has_a_sum;
        has_a_sum
    }

    /// A table without any sum rate is an error if rows were skipped, but an answer if they only do not apply.
    fn conclude(&self, review: RatesReview, _: &Sweep, mut unfinished: Vec<Error>) -> Result<Vec<Error>> {
        match review.first_reason_to_skip {
            Some(reason) if !review.has_a_sum => {
                unfinished.insert(0, Error::too_large(reason));
                Err(cause_of_nothing(unfinished))
            }
            _ => Ok(unfinished),
        }
    }

    fn for_workers(&self) -> TaskQuestion {
        let Rows { only, why, leaks, .. } = self.rows.clone();
        TaskQuestion::Rates { only, why, leaks }
    }

    fn row_of_worker(row: TaskRow) -> Option<TablePart> {
        if let TaskRow::Table(part) = row { Some(part) } else { None }
    }
}

impl Sweep {
    /// The schemes and converses at each point. A row that is too large is [`Status::Skipped`], and so is one that a
    /// cancelled run did not reach.
    pub fn rates(&self, rows: &Rows) -> Result<Swept<RateTable>> {
        self.for_rows(&rows.only).answer(RatesQuestion::new(self, rows)?)
    }
}
