//! The largest or least value of an expression in its range, and where it is reached.

use std::cmp::Ordering;

use itertools::Itertools;

use super::Stretch;
use super::solutions::OneRange;
use crate::base::error::{Error, ErrorKind, Result};
use crate::exact::Real;
use crate::expr::{Expr, parse_text};
use crate::proof::OnRange;
use crate::proof::signs::{Contender, Height, Locus, Segment, Signs};
use crate::study::answer::Swept;
use crate::study::{Point, show_point};
use crate::study::{Study, Sweep};

/// The largest value of an expression, or its least.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Extremum {
    /// The expression as it was given.
    pub id: String,
    /// The parameter that has the range.
    pub parameter: String,
    /// False for the least value.
    pub is_maximum: bool,
    /// Exact, or an enclosure. `None` if the expression has no bound.
    pub value: Option<Real>,
    /// False if the expression only tends to it.
    pub is_reached: bool,
    /// Where that happens, from left to right. Never empty.
    pub at: Vec<Stretch>,
    /// False if it is only known to happen somewhere among those, as with two peaks that no enclosure tells apart.
    pub is_placed: bool,
}

/// An expression to be made large.
struct Objective<'a> {
    expr: &'a Expr,
    /// −1 to make it small.
    sign: i64,
}

impl Objective<'_> {
    /// Nothing if it has no value there.
    fn at(&self, study: &Study, point: &Point, place: &Locus) -> Result<Option<Contender>> {
        match study.case_at(point, None).and_then(|case| case.evaluate(self.expr)) {
            Ok(value) => Ok(Some(Contender::at(place, Height::Finite(value.scaled(self.sign)), true))),
            Err(error) if error.kind() == ErrorKind::Undefined => Ok(None),
            Err(error) => Err(error.context(format!("at {}", show_point(point)))),
        }
    }

    fn contenders_along(&self, range: &OnRange) -> Result<Vec<Contender>> {
        let (cuts, mut contenders) = (range.cuts(self.expr)?, Vec::new());
        let exactly =
            |place: &Locus| place.as_fraction().map_or(Ok(None), |x| self.at(range.study, &range.point(&x), place));
        let unknown = cuts.segments().filter(|(_, signs)| *signs == Signs::UNKNOWN);
        if let Some((segment, _)) = unknown.min_by_key(|(segment, _)| !segment.is_stretch()) {
            return Err(not_found(range, segment.ends(), &range.reason()));
        }
        for (segment, _) in cuts.segments() {
            let (ends, sample) = (segment.ends(), segment.sample());
            match (segment, sample) {
                (Segment::At(cut), None) if !range.is_bridged(self.expr, &cuts, cut) => {
                    return Err(not_found(
                        range,
                        ends,
                        "the support, a status or a requirement changes at an irrational point",
                    ));
                }
                (Segment::Between(..), Some(x)) => {
                    // A fault of the expression shows here, where it cannot be taken for the lack of a formula.
                    self.at(range.study, &range.point(&x), ends[0])?;
                    let formula = range.case_around(&x)?.evaluate(self.expr)?.scaled(self.sign);
                    let domain = range.analysis.domain(&formula, &segment.hull());
                    let on_stretch = cuts.part_of(&domain, segment);
                    for (part, signs) in on_stretch.segments().filter(|(_, signs)| signs.has(Signs::UNDEFINED)) {
                        if let Some(x) = part.sample().filter(|_| part.is_stretch() && signs == Signs::UNDEFINED) {
                            let point = range.point(&x);
                            let value = range.study.case_at(&point, None).and_then(|case| case.evaluate(self.expr));
                            value.map_err(|error| error.context(format!("at {}", show_point(&point))))?;
                        }
                        if part.is_stretch() {
                            return Err(not_found(range, part.ends(), "it may have no value there"));
                        }
                        contenders.extend(exactly(part.ends()[0])?);
                    }
                    for mut contender in range.analysis.contenders(&formula, &cuts, segment) {
                        // At an irrational cut an entropy has the value that it tends to.
                        let is_its_cut = |end: &&Locus| {
                            end.as_fraction().is_none() && end.compare(&contender.ends[0]) == Some(Ordering::Equal)
                        };
                        if let Some(cut) = ends.into_iter().find(is_its_cut) {
                            match cuts.part_of(&domain, Segment::At(cut)).all() {
                                Signs::UNDEFINED => {}
                                Signs::POSITIVE | Signs::ZERO => contender.is_reached = true,
                                _ => return Err(not_found(range, [cut, cut], "it may have no value there")),
                            }
                        }
                        contenders.push(contender);
                    }
                }
                _ => contenders.extend(exactly(ends[0])?),
            }
        }
        range.study.run.checkpoint()?;
        match contenders.iter().find(|own| leaves_it_open(own, &contenders)) {
            Some(own) => Err(not_found(
                range,
                own.ends.each_ref(),
                &range.cause_of_doubt("it has no close bound that could be certified"),
            )),
            None => Ok(contenders),
        }
    }

    fn extremum(&self, range: &OneRange) -> Result<Extremum> {
        let contenders = match range.continuous() {
            Some(continuous) => self.contenders_along(&continuous)?,
            None => range
                .sizes()
                .map(|(size, point)| self.at(range.study, &point, &size.clone().into()))
                .flatten_ok()
                .try_collect()?,
        };
        let heights = contenders
            .iter()
            .filter_map(|own| if let Height::Finite(height) = &own.height { Some(height) } else { None });
        let is_unbounded = |own: &&Contender| matches!(own.height, Height::Infinite(Ordering::Greater));
        let (value, mut best, mut is_placed) =
            (heights.cloned().reduce(larger), contenders.iter().filter(is_unbounded).collect_vec(), true);
        let value = value.filter(|_| best.is_empty());
        if let Some(value) = &value {
            let order = |own: &Contender| {
                if let Height::Finite(height) = &own.height {
                    (height - value).exact_sign()
                } else {
                    Some(Ordering::Less)
                }
            };
            best = contenders.iter().filter(|own| order(own) != Some(Ordering::Less)).collect();
            let is_one_place = best
                .iter()
                .all(|own| own.ends.iter().all(|end| end.compare(&best[0].ends[0]) == Some(Ordering::Equal)));
            is_placed = is_one_place || best.iter().all(|own| !own.is_rough && order(own).is_some());
        }
        let is_reached = best.iter().any(|own| own.is_reached);
        best.retain(|own| own.is_reached || !is_reached || !is_placed);
        if best.is_empty() {
            return Err(Error::undefined(format!("`{}` has no value in this range", self.expr.text())));
        }
        Ok(Extremum {
            id: self.expr.span.document.text.clone(),
            parameter: range.range.name.clone(),
            is_maximum: self.sign > 0,
            value: value.map(|value| value.scaled(self.sign)),
            is_reached,
            at: stretches(best),
            is_placed,
        })
    }
}

/// Whether a contender's height is only roughly known, and may yet be the greatest.
fn leaves_it_open(own: &Contender, all: &[Contender]) -> bool {
    /// Of the height, or of 1 if that is more.
    const WIDEST: f64 = 1e-13;
    match &own.height {
        Height::Finite(height) if own.is_rough => {
            let is_higher = |other: &Contender| match &other.height {
                Height::Finite(theirs) => theirs.compare(height) == Some(Ordering::Greater),
                theirs => matches!(theirs, Height::Infinite(Ordering::Greater)),
            };
            let is_close = height
                .bounds()
                .is_some_and(|(low, high)| high.is_finite() && high - low <= WIDEST * high.abs().max(1.0));
            !is_close && !all.iter().any(is_higher)
        }
        height => matches!(height, Height::Unknown),
    }
}

fn not_found(range: &OnRange, ends: [&Locus; 2], reason: &str) -> Error {
    Error::too_large(format!("the extreme value is not found, for at {} {reason}", range.describe(ends)))
}

fn larger(x: Real, y: Real) -> Real {
    match (&x - &y).exact_sign() {
        Some(Ordering::Less) => y,
        Some(_) => x,
        None => x.max(&y),
    }
}

/// In order, each once, and joined where one goes on from another.
fn stretches(mut contenders: Vec<&Contender>) -> Vec<Stretch> {
    let is_at = |x: &Locus, y: &Locus| x.compare(y) == Some(Ordering::Equal);
    contenders.sort_by_cached_key(|own| own.ends.each_ref().map(|end| end.to_real().estimate(0)));
    let each = contenders.into_iter().map(|Contender { ends, .. }| {
        let stretch = if is_at(&ends[0], &ends[1]) {
            Stretch::point(ends[0].to_real())
        } else {
            Stretch::open(ends.each_ref().map(Locus::to_real))
        };
        (ends.clone(), stretch)
    });
    let joined = each.coalesce(|(ends, stretch), (next_ends, next)| match is_at(&ends[1], &next_ends[0]) {
        true if next.is_a_point && stretch.includes[1] => Ok((ends, stretch)),
        true if next.is_a_point || stretch.includes[1] => Ok((next_ends, stretch.followed_by(next))),
        _ => Err(((ends, stretch), (next_ends, next))),
    });
    joined.map(|(_, stretch)| stretch).collect()
}

impl Sweep {
    /// The largest value of an expression in the one range, at each point of the other parameters.
    ///
    /// ```
    /// use sumrate::{Source, Study};
    ///
    /// let sweep = Study::new(Source::builtin("elementwise")?).sweep(&["m=3", "p=0..1"])?;
    /// let largest = &sweep.maximize("H(A|B)")?.points[0].results;
    /// assert_eq!(largest.value.as_ref().and_then(|value| value.exact()).as_deref(), Some("3"));
    /// assert_eq!(largest.at[0].ends[0].exact().as_deref(), Some("1/2"));
    /// # Ok::<(), sumrate::Error>(())
    /// ```
    pub fn maximize(&self, expression: &str) -> Result<Swept<Extremum>> {
        self.extremum(expression, 1)
    }

    /// Like [`Self::maximize`], for the least value.
    pub fn minimize(&self, expression: &str) -> Result<Swept<Extremum>> {
        self.extremum(expression, -1)
    }

    fn extremum(&self, expression: &str, sign: i64) -> Result<Swept<Extremum>> {
        let expr = self.study.run.install(|| parse_text(expression))?;
        self.on_one_range(move |range| Objective { expr: &expr, sign }.extremum(range))
    }
}
