//! The limit on the work of a proof, in estimated seconds.

use std::rc::Rc;

use crate::base::error::Result;
use crate::base::meter::Meter;
use crate::base::option::option;
use crate::base::run::Run;
use crate::exact::Real;
use crate::expr::Expr;
use crate::study::Case;

/// A meter, together with those of the larger tasks that it is a part of. Work is recorded on all of them, and stops when
/// any is spent. Clones share their meters.
#[derive(Clone)]
pub struct Budget {
    /// The meter of the whole comes first.
    meters: Vec<Rc<Meter>>,
}

impl Budget {
    pub fn new(run: &Run, seconds: f64) -> Self {
        Self { meters: vec![Rc::new(Meter::new(seconds, run))] }
    }

    /// For a question whose steps have limits, but not their sum.
    pub fn unlimited(run: &Run) -> Self {
        Self::new(run, f64::INFINITY)
    }

    /// A budget for one step, which may use at most `seconds` of this one.
    pub fn part(&self, seconds: f64) -> Self {
        let mut part = self.clone();
        part.meters.push(Rc::new(Meter::new(seconds, self.run())));
        part
    }

    /// The limit for the signs on one range or in one box: a third of what one entropy may take. So a claim that no rule
    /// settles does not use up the whole budget.
    pub fn seconds_for_signs(run: &Run) -> f64 {
        run.entropy_budget() / 3.0
    }

    pub fn part_for_signs(&self) -> Self {
        self.part(Self::seconds_for_signs(self.run()))
    }

    fn run(&self) -> &Run {
        self.meters[0].run()
    }

    /// Whether no more work should start. That is also so once the run is cancelled.
    pub fn is_spent(&self) -> bool {
        self.meters.iter().any(|meter| meter.check(0.0).is_err())
    }

    pub fn record(&self, seconds: f64) {
        self.meters.iter().for_each(|meter| meter.record(seconds));
    }

    /// Records work that is about to be done, and returns whether it fits.
    pub fn spend(&self, seconds: f64) -> bool {
        self.record(seconds);
        !self.is_spent()
    }

    /// The [certified value](Case::certified_value) of an expression, with the work for it recorded.
    pub fn evaluate(&self, case: &Case, expr: &Expr) -> Result<Real> {
        self.record_work_in(case, || case.certified_value(expr))
    }

    /// Computes a value in a case, and records the work for it.
    pub fn record_work_in(&self, case: &Case, compute: impl FnOnce() -> Result<Real>) -> Result<Real> {
        let before = case.seconds_spent();
        let value = compute();
        self.record(case.seconds_spent() - before);
        value
    }

    /// The reason that is given for what a spent budget leaves undecided.
    pub fn reason() -> String {
        format!("the budget ended the search; a larger {} may settle it", option("budget"))
    }
}
