//! A study along the range of one parameter.
//!
//! The range is cut wherever the support can shrink, or a requirement turn. Between the cuts a value is one formula. At
//! each cut it is computed anew.

use std::cell::{Cell, RefCell};

use itertools::Itertools;
use num_rational::BigRational;

use super::domain::{cut_by, source_is_defined_at};
use super::truth::{Logic, as_reason, or_undefined, truth_at};
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::option::option;
use crate::exact::{Real, irregular_fraction, show_rational};
use crate::expr::Expr;
use crate::proof::signs::{Analysis, Locus, Segment, SignChart, Signs};
use crate::study::{Around, Case, Opened, Study};
use crate::study::{Point, show_point};

/// The part of an entropy's budget that may go into the signs on one range, or in one box.
const SHARE_OF_THE_BUDGET: f64 = 1.0 / 3.0;

pub fn analysis_for(study: &Study) -> Analysis {
    Analysis::new(&study.run, SHARE_OF_THE_BUDGET * study.run.entropy_budget())
}

/// Why some signs were not settled, where each value has a formula.
pub fn cause_of_doubt(analysis: &Analysis, otherwise: &str) -> String {
    if analysis.has_run_out() {
        format!("the budget ended the search; a larger {} may settle it", option("budget"))
    } else {
        otherwise.to_owned()
    }
}

pub struct OnRange<'a> {
    pub study: &'a Study,
    pub others: &'a Point,
    pub name: &'a str,
    pub ends: [BigRational; 2],
    pub analysis: Analysis,
    /// The first cause of an answer that is not certain, other than the analysis itself.
    reason: RefCell<Option<String>>,
    /// Whether a formula has a power that may have values where the formula has none.
    has_varying_powers: Cell<bool>,
}

impl<'a> OnRange<'a> {
    pub fn new(study: &'a Study, others: &'a Point, name: &'a str, ends: [BigRational; 2]) -> Self {
        let (reason, has_varying_powers) = Default::default();
        Self { study, others, name, ends, analysis: analysis_for(study), reason, has_varying_powers }
    }

    fn around(&self, x: &BigRational) -> Around {
        Around::new(self.others, vec![Opened { name: self.name.to_owned(), sample: x.clone(), sizes: None }])
    }

    pub fn point(&self, x: &BigRational) -> Point {
        self.around(x).point()
    }

    /// With the parameter open, and the schemes that apply at `x`. An error at `x` itself is no matter of formulas.
    pub fn case_around(&self, x: &BigRational) -> Result<Case> {
        self.study.case_around(&self.around(x))
    }

    fn case_inside(&self) -> Result<Case> {
        let [low, high] = &self.ends;
        self.case_around(&(low + (high - low) * irregular_fraction()))
    }

    /// Whether the formula beside a cut serves at it too. An entropy is continuous, but the source may not be defined.
    pub fn is_bridged(&self, expr: &Expr, cuts: &SignChart, cut: &Locus) -> bool {
        !self.study.may_jump(expr)
            && self.case_inside().is_ok_and(|case| source_is_defined_at(&case, &self.analysis, cuts, cut))
    }

    pub fn note(&self, reason: String) {
        self.reason.borrow_mut().get_or_insert(reason);
    }

    /// Why some stretch is not settled.
    pub fn reason(&self) -> String {
        self.cause_of_doubt("the sides touch there, or are too close, and no exact derivative parts them")
    }

    pub fn cause_of_doubt(&self, otherwise: &str) -> String {
        self.reason.borrow().clone().unwrap_or_else(|| cause_of_doubt(&self.analysis, otherwise))
    }

    /// Zero at the cuts, positive between them, and unknown where they are not known.
    pub fn cuts(&self, expr: &Expr) -> Result<SignChart> {
        let borders = self.case_inside().and_then(|case| {
            let weights = case.instance.measure.distribution.open_weights();
            Ok([weights, case.borders_of_source()?, case.borders_of_schemes(expr)?].concat())
        });
        let cuts = match borders {
            Ok(borders) => cut_by(&borders, &self.analysis, &self.ends),
            Err(error) => {
                self.note(as_reason(error)?);
                SignChart::constant(&self.ends, Signs::UNKNOWN)
            }
        };
        // A probability can turn negative only at a cut, so one point tells for each stretch.
        for x in cuts.segments().filter(|(segment, _)| segment.is_stretch()).filter_map(|(segment, _)| segment.sample())
        {
            let point = self.point(&x);
            or_undefined(self.study.case_at(&point, None).map(|_| Signs::TRUE))
                .map_err(|error| error.context(format!("at {}", show_point(&point))))?;
        }
        Ok(cuts)
    }

    /// Where a condition is true. It is an error if it has no value along a stretch.
    pub fn truth(&self, condition: &Expr) -> Result<SignChart> {
        let whole = self.by_formulas_alone(condition, |signs| signs)?;
        let has_formulas = self.reason.borrow().is_none();
        let confirmed = |(segment, signs): (Segment, Signs)| match self.confirmed(condition, segment, signs) {
            // A value such as exp(−1/p) is out of range near an end, which says nothing of the rest.
            Err(error) if error.kind() == ErrorKind::TooLarge && has_formulas => {
                if !signs.is_strict() {
                    self.note(error.reason());
                }
                Ok(if signs.is_strict() { signs } else { Signs::UNKNOWN })
            }
            truth => truth,
        };
        let exact: Vec<_> = whole.segments().map(confirmed).try_collect()?;
        self.study.run.checkpoint()?;
        let is_doubt = |index: Option<usize>| {
            index.and_then(|index| exact.get(index)).is_some_and(|truth: &Signs| !truth.is_certain())
        };
        // One true point between two doubtful stretches is not worth naming.
        let joined = |index: usize| match exact[index] {
            Signs::TRUE if is_doubt(index.checked_sub(1)) && is_doubt(Some(index + 1)) && index.is_multiple_of(2) => {
                exact[index + 1]
            }
            truth => truth,
        };
        let mut truths = (0..exact.len()).map(joined);
        Ok(whole.map_segments(|_, signs| truths.next().unwrap_or(signs)))
    }

    /// The same, with nothing at the cuts. `read` gives the signs of a difference from those of its formula.
    pub fn by_formulas_alone(&self, condition: &Expr, read: fn(Signs) -> Signs) -> Result<SignChart> {
        let cuts = self.cuts(condition)?;
        let mut whole = cuts.map(|signs| signs.only_if(signs == Signs::UNKNOWN));
        for (stretch, _) in cuts.segments().filter(|(_, signs)| *signs == Signs::POSITIVE) {
            let mut mask = cuts.only_on(stretch, Signs::TRUE);
            // Nothing can be computed at a cut that cannot be written down.
            for end in stretch
                .ends()
                .into_iter()
                .filter(|end| end.as_fraction().is_none() && self.is_bridged(condition, &cuts, end))
            {
                mask = mask.zip(&cuts.only_on(Segment::At(end), Signs::TRUE), |x, y| x | y);
            }
            whole = whole.zip(&self.by_formulas(condition, stretch, &mask, read)?, |x, y| x | y);
        }
        Ok(whole)
    }

    fn by_formulas(
        &self,
        condition: &Expr,
        stretch: Segment,
        mask: &SignChart,
        read: fn(Signs) -> Signs,
    ) -> Result<SignChart> {
        let signs_of = |difference: &Real, mask: &SignChart| {
            self.has_varying_powers.update(|known| known || !difference.symbolic_bases().is_empty());
            mask.where_it_has(|signs| signs != Signs::NONE, |hull| self.analysis.chart(difference, hull).map(read))
        };
        let case = self.case_around(&stretch.sample().unwrap_or_default());
        case.and_then(|case| Logic::new(case.context(), &signs_of).truth(condition, mask)).or_else(|error| {
            self.note(as_reason(error)?);
            Ok(mask.map(|signs| Signs::UNKNOWN.only_if(signs != Signs::NONE)))
        })
    }

    /// The truth on a segment, after an exact look at one of its points.
    fn confirmed(&self, condition: &Expr, segment: Segment, signs: Signs) -> Result<Signs> {
        let Some(x) = segment.sample() else {
            if signs == Signs::NONE {
                self.note(
                    "the support, a status or a requirement changes at an irrational point, where nothing can be computed".to_owned(),
                );
                return Ok(Signs::UNKNOWN);
            } else if signs.has(Signs::UNDEFINED) && self.has_varying_powers.get() {
                self.note("a power may have a value there, though its base is not positive".to_owned());
                return Ok(Signs::UNKNOWN);
            }
            return Ok(signs);
        };
        let point = self.point(&x);
        let exact = truth_at(self.study, &point, condition);
        if !segment.is_stretch() {
            return if signs.is_strict() { Ok(signs) } else { or_undefined(exact) };
        } else if signs == Signs::UNDEFINED {
            // A power of a negative base has values at single points.
            return exact.map(|_| Signs::UNKNOWN);
        }
        if signs.is_strict() && or_undefined(exact)? == -signs {
            return Err(Error::internal(format!("a proof and an exact value disagree at {}", show_point(&point))));
        }
        Ok(signs)
    }

    /// A segment in words, as in `p=1/2` or `p from 0.19 to 1/2`.
    pub fn describe(&self, [from, to]: [&Locus; 2]) -> String {
        let [from, to] =
            [from, to].map(|end| match end.as_fraction().map(|x| show_rational(&x)).filter(|text| text.len() <= 16) {
                Some(exact) => format!("={exact}"),
                None => format!("≈{}", end.to_real()),
            });
        let name = self.name;
        if from == to { format!("{name}{from}") } else { format!("{name}{from} to {name}{to}") }
    }
}
