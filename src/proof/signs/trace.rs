//! Branch and bound along one range, for a function without maxima.

use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::One;

use super::contact::contact;
use super::germ::Approach;
use super::jet::{self, Bounds};
use super::{Analysis, Locus, SignChart, Signs, bits_of};
use crate::exact::interval::Interval;
use crate::exact::{Polynomial, Real, Weight, simplest_inside};

/// A stretch is split until it is 2 to minus this of the range. That finds a point of contact at any fraction of up to
/// 30 digits, and a margin down to 1e-140 at any other point.
const MOST_BITS: u64 = 240;
/// With about this many of them left, and at the last, a point of contact is tried as the root of a polynomial.
const BITS_AT_A_CONTACT: std::ops::Range<u64> = 199..201;
/// An end that this many splits have not settled gets an expansion, though the function is not 0 there.
const SPLITS_BEFORE_EXPANDING: u32 = 10;
/// Estimated seconds for each part of a function on one stretch, at 128 bits, fitted to the paper's claims.
const SECONDS_FOR_A_PART: f64 = 1e-4;

#[derive(Clone)]
struct End {
    at: BigRational,
    signs: Signs,
    /// How often a stretch that it ends was split. `None` once it has been expanded.
    splits: Option<u32>,
}

impl End {
    fn wants_expanding(&self) -> bool {
        self.splits.is_some_and(|splits| !self.signs.is_strict() || splits >= SPLITS_BEFORE_EXPANDING)
    }

    fn after_a_split(&self) -> Self {
        Self { splits: self.splits.map(|splits| splits + 1), ..self.clone() }
    }
}

struct Tracer<'a> {
    analysis: &'a Analysis,
    function: &'a Real,
    seconds_for_a_stretch: f64,
    chart: SignChart,
}

impl Analysis {
    /// The signs wherever the function is defined. Between the ends, that must be all but a few points.
    pub(super) fn trace(&self, function: &Real, [low, high]: &[BigRational; 2]) -> SignChart {
        let [left, right] = [low, high].map(|at| End { at: at.clone(), signs: function.signs_at(at), splits: Some(0) });
        let (seconds_for_a_stretch, chart) = (SECONDS_FOR_A_PART * function.size(), SignChart::point(low, left.signs));
        let mut tracer = Tracer { analysis: self, function, seconds_for_a_stretch, chart };
        tracer.between(left, right, &((high - low) / (BigInt::one() << MOST_BITS)));
        tracer.chart
    }

    /// The signs of a polynomial in the first parameter, by Descartes' rule on each of its square-free factors.
    pub(super) fn trace_polynomial(&self, polynomial: &Polynomial, ends: &[BigRational; 2]) -> SignChart {
        let sign_at = |of: &Polynomial, x: &BigRational| Signs::from(of.at(x).cmp(&BigRational::default()));
        let [low, high] = ends;
        if polynomial.max_roots_between(low, high) == 0 {
            let mut chart = SignChart::point(low, sign_at(polynomial, low));
            chart.push(
                sign_at(polynomial, &simplest_inside(low, high)),
                high.clone().into(),
                sign_at(polynomial, high),
            );
            return chart;
        }
        let mut whole = SignChart::constant(ends, polynomial.split_content().0.cmp(&BigInt::ZERO).into());
        for (factor, multiplicity) in
            polynomial.by_multiplicity().iter().zip(1..).filter(|(factor, _)| factor.degree() > 0)
        {
            let (mut chart, mut left, mut pending) =
                (SignChart::point(low, sign_at(factor, low)), low.clone(), vec![high.clone()]);
            while let Some(right) = pending.pop() {
                let (before, after, middle) =
                    (sign_at(factor, &left), sign_at(factor, &right), simplest_inside(&left, &right));
                let has_time = self.spend(1e-5 + 2e-8 * factor.words().powi(2) * (1 + bits_of(&middle) / 64) as f64);
                match factor.max_roots_between(&left, &right) {
                    0 => chart.push(sign_at(factor, &middle), right.clone().into(), after),
                    1 if before.is_strict() && after.is_strict() => {
                        chart.push(before, root_of(factor, [&left, &right], before), Signs::ZERO);
                        chart.push(after, right.clone().into(), after);
                    }
                    _ if has_time => {
                        pending.extend([right, middle]);
                        continue;
                    }
                    _ => chart.push(Signs::ANY, right.clone().into(), after),
                }
                left = right;
            }
            whole = whole.zip(&chart, |x, y| if multiplicity % 2 == 0 { x * y * y } else { x * y });
        }
        whole
    }
}

fn root_of(factor: &Polynomial, ends: [&BigRational; 2], before: Signs) -> Locus {
    match factor.integers().collect::<Vec<_>>()[..] {
        [constant, slope] => BigRational::new(-constant, slope.clone()).into(),
        _ => Locus::root(&factor.to_real(), ends, before),
    }
}

impl Tracer<'_> {
    /// Charts what lies after `left`, up to and with `right`.
    fn between(&mut self, mut left: End, mut right: End, narrowest: &BigRational) {
        let width = &right.at - &left.at;
        if self.settles(&left, &right, &width) {
            return;
        }
        let room = &width / BigInt::from(4);
        let narrower = |radius: &BigRational| narrowest.clone().min(radius / (BigInt::one() << 32));
        if let Some((radius, signs)) = self.expand(&mut left, 1, &room) {
            let inner = End { at: &left.at + &radius, signs, splits: None };
            self.chart.push(signs, inner.at.clone().into(), signs);
            return self.between(inner, right, &narrower(&radius));
        } else if let Some((radius, signs)) = self.expand(&mut right, -1, &room) {
            self.between(left, End { at: &right.at - &radius, signs, splits: None }, &narrower(&radius));
            return self.chart.push(signs, right.at.into(), right.signs);
        }
        let spare = (&width / narrowest).to_integer().bits();
        if (spare == 0 || BITS_AT_A_CONTACT.contains(&spare))
            && !self.analysis.has_run_out()
            && let Some((root, [before, after])) = contact(self.function, [&left.at, &right.at])
        {
            self.chart.push(before, root, Signs::ZERO);
            return self.close(after, &right);
        }
        // Splitting at simple fractions meets a rational point of contact exactly.
        let at = simplest_inside(&left.at, &right.at);
        let signs =
            if self.analysis.has_run_out() || width < *narrowest { None } else { Some(self.function.signs_at(&at)) };
        match signs.filter(|&signs| signs.is_certain() && [left.signs, signs, right.signs] != [Signs::UNDEFINED; 3]) {
            Some(signs) => {
                let middle = End { at, signs, splits: Some(0) };
                self.between(left.after_a_split(), middle.clone(), narrowest);
                self.between(middle, right.after_a_split(), narrowest);
            }
            None => self.chart.push(Signs::ANY, right.at.into(), right.signs),
        }
    }

    fn expand(&self, end: &mut End, direction: i64, room: &BigRational) -> Option<(BigRational, Signs)> {
        end.wants_expanding().then_some(())?;
        end.splits = None;
        self.analysis.sign_beside(self.function, &Approach { point: &end.at, direction }, room)
    }

    /// Charts the stretch if the function keeps its sign on it, or is monotone.
    fn settles(&mut self, left: &End, right: &End, width: &BigRational) -> bool {
        let strict = |range: &Interval| range.sign().filter(|sign| sign.is_ne()).map(Signs::from);
        let first = 96 + width.denom().bits().saturating_sub(width.numer().bits());
        for bits in [first, 3 * first, 9 * first] {
            if !self.analysis.spend(self.seconds_for_a_stretch * (bits as f64 / 128.0).powf(1.3)) {
                return false;
            }
            let Some(Bounds { at_middle, derivatives }) = jet::bounds(self.function, &left.at, &right.at, bits) else {
                let range = self.function.range(&[Interval::between(&left.at, &right.at, bits)], bits);
                return range.as_ref().and_then(strict).map(|signs| self.close(signs, right)).is_some();
            };
            let has_a_sign = |end: &End| end.signs.is_strict() || end.signs == Signs::ZERO;
            let is_monotone = strict(&derivatives[1]).is_some() && has_a_sign(left) && has_a_sign(right);
            match strict(&derivatives[0]) {
                Some(signs) => self.close(signs, right),
                None if is_monotone && left.signs == -right.signs => {
                    self.chart.push(
                        left.signs,
                        Locus::root(self.function, [&left.at, &right.at], left.signs),
                        Signs::ZERO,
                    );
                    self.close(right.signs, right);
                }
                None if is_monotone => self.close(left.signs.plus(right.signs), right),
                // More precision can only help if rounding hides the value.
                None if at_middle.is_within(8) => return false,
                None => continue,
            }
            return true;
        }
        false
    }

    fn close(&mut self, signs: Signs, right: &End) {
        self.chart.push(signs, right.at.clone().into(), right.signs);
    }
}
