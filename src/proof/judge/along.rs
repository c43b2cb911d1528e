//! Checking a claim along one range: by its normal form, and at the points where it is likeliest to fail.

use std::cmp::Ordering;
use std::ops::ControlFlow::{Break, Continue};

use itertools::Itertools;
use num_rational::BigRational;

use super::{Flow, Judge, Stop, flow, thinned, with};
use crate::base::error::{Error, ErrorKind, Result};
use crate::exact::{Real, fraction};
use crate::expr::Expr;
use crate::proof::domain::{cuts_of_source, where_it_applies};
use crate::proof::margin::{Landmarks, MARGIN_BITS, STEPS_WITH_FORMULA, borders, dips, near_zeros, off_grid};
use crate::proof::range::analysis_for;
use crate::proof::signs::{Analysis, Signs};
use crate::proof::statement::Link;
use crate::study::Case;
use crate::study::{Point, Values, show_point};

/// Narrowings of a dip in the margin, where each needs a case of its own.
const STEPS_WITHOUT: usize = 30;

/// For finding where an identity has no value. That only adds points to try, and is slow where a divisor is nearly 0.
const SECONDS_FOR_GAPS: f64 = 0.03;

/// One comparison of the claim, with the parameter open.
struct OpenLink<'a> {
    link: &'a Link,
    /// The left side less the right, if that has a formula.
    difference: Option<Real>,
    is_identity: bool,
}

impl<'a> OpenLink<'a> {
    fn new(link: &'a Link, open: Option<&Case>) -> Self {
        let difference = open.and_then(|case| difference(case, link));
        let is_zero = || difference.as_ref().is_some_and(|difference| difference.is_zero() == Some(true));
        Self { link, is_identity: link.operator.accepts(Ordering::Equal) && is_zero(), difference }
    }
}

fn difference(case: &Case, link: &Link) -> Option<Real> {
    link.values(case).ok().map(|[left, right]| &left - &right)
}

/// What the formulas tell of a claim along a range, before any point is tried.
struct Survey<'a> {
    links: Vec<OpenLink<'a>>,
    /// Whether each link is an identity that holds wherever its sides have values.
    is_proved: bool,
    /// Points at and between those where the truth may turn.
    probes: Vec<BigRational>,
    /// The functions at whose zeros it may turn too, and which are not ratios of polynomials.
    curved: Vec<Real>,
}

impl Judge<'_> {
    /// Checks the claim along one range, with the other parameters at `point`.
    pub(super) fn check_along_range(
        &mut self,
        point: &Point,
        range: &Values,
        premise: Option<&Expr>,
        links: &[Link],
    ) -> Flow {
        let (low, high) = range.ends();
        let open = self.study.case_at(&with(point, &range.name, low), Some(&range.name)).ok();
        // The simplest points go first, so that a counterexample is easy to check by hand. The ends go last.
        let simplest_first = |points: &[BigRational]| {
            points.iter().cloned().sorted_by_key(|x| (x == low || x == high, x.denom().clone())).collect_vec()
        };
        self.check_points(point, range, simplest_first(&thinned(&range.points, 10)), premise, links)?;

        let analysis = analysis_for(&self.study);
        let Survey { links: open_links, is_proved, probes, curved } =
            self.survey(open.as_ref(), &analysis, range, premise, links);
        self.is_identity &= is_proved;
        self.check_points(point, range, probes, premise, links)?;
        if let Some(case) = &open {
            let cuts = cuts_of_source(case, &analysis, &range.typed_ends);
            if cuts.all_inside() != Signs::POSITIVE {
                let samples = cuts.segments().filter_map(|(segment, _)| segment.sample()).collect();
                self.check_points(point, range, samples, premise, links)?;
            }
            let identities = open_links.iter().flat_map(|own| &own.difference).filter(|_| is_proved).collect_vec();
            for x in flow(self.in_gaps(case, &analysis, &range.typed_ends, &identities))? {
                self.check_in_a_stretch(with(point, &range.name, &x), premise, links)?;
            }
        }
        if is_proved && curved.is_empty() {
            return Continue(());
        }
        let irregular = off_grid(low, high).into_iter().filter(|_| !is_proved);
        let points = simplest_first(&range.points).into_iter().chain(irregular).collect_vec();
        self.check_points(point, range, points.clone(), premise, links)?;

        let points = points.into_iter().sorted().dedup().collect_vec();
        let mut suspects = near_zeros(&curved, &points);
        for link in open_links.iter().filter(|link| !link.is_identity) {
            suspects.extend(self.least_margins(link, point, range, &points));
        }
        self.check_points(point, range, suspects, premise, links)
    }

    fn survey<'a>(
        &self,
        open: Option<&Case>,
        analysis: &Analysis,
        range: &Values,
        premise: Option<&Expr>,
        links: &'a [Link],
    ) -> Survey<'a> {
        let (low, high) = range.ends();
        let links = links.iter().map(|link| OpenLink::new(link, open)).collect_vec();
        let differences = || links.iter().flat_map(|link| &link.difference);
        let (vanishing, are_exact) =
            open.map_or((Vec::new(), false), |case| case.instance.measure.distribution.vanishing_points(low, high));
        // The normal form is wrong where a base is negative, and the probes must know where it is 0.
        let bases = differences().flat_map(Real::symbolic_bases).collect_vec();
        let is_never_negative = |base: &Real| !analysis.chart(base, &range.typed_ends).all().has(Signs::NEGATIVE);
        // The open case takes each requirement of a scheme as met, so the probes must find where it is not.
        let requirements = open.and_then(|case| case.borders_of_schemes(&self.claim.expr).ok());
        let keeps_its_schemes =
            requirements.as_ref().is_some_and(|own| own.is_empty() || !self.study.chooses_a_scheme(&self.claim.expr));
        let requirements = requirements.unwrap_or_default();
        let is_proved = (are_exact || !self.study.may_jump(&self.claim.expr))
            && keeps_its_schemes
            && links.iter().all(|link| link.is_identity)
            && Landmarks::new(low, high, Vec::new()).add_all([&bases[..], &requirements].concat()).is_empty()
            && bases.iter().all(is_never_negative);

        // An identity says nothing of the points where the support shrinks, or where a side is not defined.
        let mut landmarks = Landmarks::new(low, high, vanishing);
        let borders = premise.iter().zip(open).flat_map(|(premise, case)| borders(case.context(), premise));
        let curved = landmarks.add_all(differences().flat_map(Real::critical_parts).chain(borders).chain(requirements));
        for difference in links.iter().filter(|link| !link.is_identity).flat_map(|link| &link.difference) {
            landmarks.add_roots(difference);
        }
        Survey { links, is_proved, probes: landmarks.probes(), curved }
    }

    /// The places between `points` where an inequality comes closest to failing.
    fn least_margins(&self, own: &OpenLink, point: &Point, range: &Values, points: &[BigRational]) -> Vec<BigRational> {
        let sign = if own.link.operator.accepts(Ordering::Less) {
            -1
        } else if own.link.operator.accepts(Ordering::Greater) {
            1
        } else {
            // The sides of an equation are analytic between the landmarks, and would have differed at some probe.
            return Vec::new();
        };
        let at = |x: &BigRational| difference(&self.study.case_at(&with(point, &range.name, x), None).ok()?, own.link);
        match &own.difference {
            Some(formula) => dips(points, STEPS_WITH_FORMULA, &|x| formula.at(x)?.scaled(sign).estimate(MARGIN_BITS)),
            None => dips(points, STEPS_WITHOUT, &|x| at(x)?.scaled(sign).estimate(0)),
        }
    }

    /// A point in each stretch, however narrow, on which a scheme of the claim does not apply or a formula has no value.
    fn in_gaps(
        &self,
        open: &Case,
        analysis: &Analysis,
        ends: &[BigRational; 2],
        formulas: &[&Real],
    ) -> Result<Vec<BigRational>> {
        let mut points = Vec::new();
        for scheme in self.study.schemes_in(&self.claim.expr)? {
            // Without a formula for a requirement there is no proof, and the samples are all there is.
            if let Ok(truth) = where_it_applies(scheme, open, analysis, ends) {
                points.extend(truth.inside_stretches(Signs::FALSE));
            }
        }
        let analysis = Analysis::new(&self.study.run, SECONDS_FOR_GAPS);
        for formula in formulas {
            points.extend(analysis.domain(formula, ends).inside_stretches(Signs::UNDEFINED));
        }
        Ok(points)
    }

    /// At a point that is known not to be isolated if a side has no value there.
    fn check_in_a_stretch(&mut self, at: Point, premise: Option<&Expr>, links: &[Link]) -> Flow {
        let placed = |error: Error| error.context(format!("at {}", show_point(&at)));
        let is_unsettled = self.tried.insert(at.clone()) || self.undefined.contains(&at);
        if is_unsettled && let Some(witness) = flow(self.check_point(at.clone(), premise, links).map_err(placed))? {
            return Break(Stop::Fails(Box::new(witness)));
        }
        Continue(())
    }

    /// A side may be undefined at a few points of a range, such as its ends, but not along a stretch.
    fn check_points(
        &mut self,
        point: &Point,
        range: &Values,
        values: Vec<BigRational>,
        premise: Option<&Expr>,
        links: &[Link],
    ) -> Flow {
        for value in values {
            let at = with(point, &range.name, &value);
            if !self.tried.insert(at.clone()) {
                continue;
            }
            match self.check_point(at.clone(), premise, links) {
                Ok(None) => {}
                Ok(Some(witness)) => return Break(Stop::Fails(Box::new(witness))),
                Err(error)
                    if error.kind() == ErrorKind::Undefined
                        && self.is_isolated(point, range, &value, premise, links) =>
                {
                    self.undefined.push(at)
                }
                Err(error) => return Break(Stop::Error(error.context(format!("at {}", show_point(&at))))),
            }
        }
        Continue(())
    }

    fn is_isolated(
        &mut self,
        point: &Point,
        range: &Values,
        value: &BigRational,
        premise: Option<&Expr>,
        links: &[Link],
    ) -> bool {
        let (low, high) = range.ends();
        let step = (high - low) * fraction(1, 1_000_000_007).pow(5);
        let mut neighbours = [value - &step, value + &step].into_iter().filter(|x| low < x && x < high);
        let is_undefined = |error: Error| error.kind() == ErrorKind::Undefined;
        !neighbours.any(|x| self.check_point(with(point, &range.name, &x), premise, links).is_err_and(is_undefined))
    }
}
