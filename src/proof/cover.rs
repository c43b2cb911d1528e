//! Proving a claim in a box of several ranges, of which one may be every size.
//!
//! Inside the box each value is one formula. Each face is a box of its own, since the support may shrink there.

use std::cell::RefCell;
use std::ops::ControlFlow::{Break, Continue};

use itertools::Itertools;
use num_rational::BigRational;
use num_traits::ToPrimitive;

use super::edge::{BoxEdge, around, reaches, with_ends};
use super::judge::{Flow, Stop, flow};
use super::prover::{Prover, place_of};
use super::range::cause_of_doubt;
use super::truth::{Logic, as_reason, throughout};
use crate::base::error::{ErrorKind, Result};
use crate::engine::measure::UNKNOWN_SHARES;
use crate::exact::field::Field;
use crate::exact::{Real, fraction};
use crate::proof::signs::{Analysis, SignChart, Signs};
use crate::study::{Around, SizeClass};
use crate::study::{EverySize, Point};

/// Up to this size a face is computed as any other case is, and beyond it from the formula for every size.
const LARGEST_COMPUTED: i64 = 70;
/// Where all sizes at once have no proof, those from a later one on may. The sizes before it are then proved one by one.
const SIZES_SKIPPED: [i64; 5] = [1, 2, 4, 8, 16];
/// The counts at which a formula is tried for a counterexample go up to this.
const LARGEST_PROBED: i64 = 1 << 17;
const FIRST_SIZES_TRIED: i64 = 4;
/// Each split makes more faces, so their number is bounded.
const MOST_SPLITS: usize = 64;

/// What is found of the inside of a box.
enum Inside {
    True,
    /// It should be split, where this edge has this value.
    Cut(usize, BigRational),
    Doubt(String),
}

impl Prover<'_> {
    /// For each size from the first on, and the other ranges.
    pub(super) fn cover_every_size(&mut self, point: &Point, edges: &[BoxEdge], size: &EverySize) -> Flow {
        // The first sizes show a fault of the claim, which could otherwise be taken for the lack of a formula.
        for small in size.first..size.first + FIRST_SIZES_TRIED {
            let around = around(&[&[(size.name.clone(), fraction(small, 1))], &point[..]].concat(), edges, 0);
            if !self.study.rules_out(&around) && (size.name != "q" || Field::is_order(small.unsigned_abs())) {
                self.try_point(&around.point())?;
            }
        }
        let with_size = |low: BigRational, sizes| {
            [edges, &[BoxEdge { name: size.name.clone(), low, high: None, sizes: Some(sizes) }]].concat()
        };
        let serves = |class: SizeClass| {
            let around = around(point, &with_size(class.count_from(size.first), class), 0);
            if self.study.never_allows(&around)? {
                return Ok(());
            }
            let case = self.study.case_around(&around)?;
            let fixed_signs = |difference: &Real, mask: &SignChart| {
                throughout(mask, difference.to_rational().map(|x| x.cmp(&fraction(0, 1))).into())
            };
            case.borders_of_schemes(&self.claim.expr)
                .and_then(|_| Logic::new(case.context(), &fixed_signs).truth_throughout(&self.claim.expr))
                .map(drop)
        };
        let classes = match self.study.size_classes(serves) {
            Ok(classes) => classes,
            Err(error) => return self.doubt(point, &format!("{}={}", size.name, size.text), &flow(as_reason(error))?),
        };
        for class in &classes {
            self.cover(point, &with_size(class.count_from(size.first), *class))?;
        }
        (size.first..classes[0].first)
            .try_for_each(|small| self.cover_one_size(point, edges, (size.name.clone(), fraction(small, 1))))
    }

    fn cover_one_size(&mut self, point: &Point, edges: &[BoxEdge], size: (String, BigRational)) -> Flow {
        let point = [&[size][..], point].concat();
        if self.study.rules_out(&around(&point, edges, 0)) { Continue(()) } else { self.cover(&point, edges) }
    }

    /// For a box with its faces.
    pub(super) fn cover(&mut self, point: &Point, edges: &[BoxEdge]) -> Flow {
        if let Some(index) = edges.iter().position(BoxEdge::is_flat) {
            let (flat, mut others) = (edges[index].at(edges[index].low.clone()), edges.to_vec());
            others.remove(index);
            match flat.sizes {
                None => return self.cover(&[&point[..], &[(flat.name, flat.sample)]].concat(), &others),
                Some(_) if flat.value() <= fraction(LARGEST_COMPUTED, 1) => {
                    return self.cover_one_size(point, &others, (flat.name.clone(), flat.value()));
                }
                Some(_) if others.iter().all(|edge| !edge.is_flat()) => {}
                // The size goes last, so that the others are taken out first.
                Some(_) => return self.cover(point, &[others, vec![edges[index].clone()]].concat()),
            }
        }
        if !self.covered.insert((point.iter().cloned().sorted().collect(), edges.to_vec())) {
            return Continue(());
        }
        match edges {
            [] => self.at_point(point),
            [BoxEdge { name, low, high: Some(high), sizes: None }] => {
                self.along(point, name, [low.clone(), high.clone()])
            }
            _ => self.cover_box(point, edges),
        }
    }

    fn cover_box(&mut self, point: &Point, edges: &[BoxEdge]) -> Flow {
        if edges.iter().all(|edge| edge.sizes.is_none()) {
            self.try_point(&around(point, edges, 0).point())?;
        }
        let has_no_inside = |edge: &BoxEdge| {
            edge.sizes.is_some() && edge.high.as_ref().is_some_and(|high| high - &edge.low == fraction(1, 1))
        };
        match if edges.iter().any(has_no_inside) { Inside::True } else { flow(self.inside(point, edges))? } {
            Inside::True => {}
            Inside::Cut(index, at) => {
                let BoxEdge { low, high, sizes, .. } = &edges[index];
                let (before, after) = if sizes.is_some() { (at.floor(), at.ceil()) } else { (at.clone(), at) };
                self.splits += 1;
                self.cover(point, &with_ends(edges, index, low, Some(&before)))?;
                return self.cover(point, &with_ends(edges, index, &after, high.as_ref()));
            }
            Inside::Doubt(reason) => {
                self.probe(point, edges)?;
                let Some((index, later)) = flow(self.later_start(point, edges))? else {
                    self.doubt(point, &edges.iter().map(BoxEdge::describe).join(" "), &reason)?;
                    return self.cover_faces(point, edges);
                };
                let counts =
                    std::iter::successors(Some(edges[index].low.clone()), |count| Some(count + fraction(1, 1)));
                counts
                    .take_while(|count| *count < later)
                    .try_for_each(|count| self.cover(point, &with_ends(edges, index, &count, Some(&count))))?;
                return self.cover(point, &with_ends(edges, index, &later, edges[index].high.as_ref()));
            }
        }
        self.cover_faces(point, edges)
    }

    fn cover_faces(&mut self, point: &Point, edges: &[BoxEdge]) -> Flow {
        for (index, edge) in edges.iter().enumerate().filter(|(_, edge)| !edge.is_flat()) {
            for end in std::iter::once(&edge.low).chain(&edge.high) {
                let outer = std::mem::replace(&mut self.is_on_a_face, edge.sizes.is_none());
                self.is_on_a_face |= outer;
                self.cover(point, &with_ends(edges, index, end, Some(end)))?;
                self.is_on_a_face = outer;
            }
        }
        Continue(())
    }

    /// The size among the edges, and a count a little past its first from which on the inside has a proof.
    fn later_start(&mut self, point: &Point, edges: &[BoxEdge]) -> Result<Option<(usize, BigRational)>> {
        let Some(index) = edges.iter().position(|edge| edge.sizes.is_some() && !edge.is_flat()) else {
            return Ok(None);
        };
        for skipped in SIZES_SKIPPED {
            if self.analysis.has_run_out() {
                break;
            }
            let mut later = edges.to_vec();
            later[index].low += fraction(skipped, 1);
            if let Some(last) = edges[index].high.clone().filter(|last| *last <= later[index].low) {
                return Ok(Some((index, last)));
            } else if matches!(self.inside(point, &later)?, Inside::True) {
                return Ok(Some((index, later.swap_remove(index).low)));
            }
        }
        Ok(None)
    }

    fn inside(&mut self, point: &Point, edges: &[BoxEdge]) -> Result<Inside> {
        let mut around = around(point, edges, 0);
        let mut found = self.inside_with(&around, edges).or_else(|error| as_reason(error).map(Inside::Doubt))?;
        // Powers of the size that depend on each other can hide what a plain bound shows.
        if matches!(found, Inside::Doubt(_)) && edges.iter().any(|edge| edge.sizes.is_some()) {
            around.bounds_only = true;
            if matches!(self.inside_with(&around, edges), Ok(Inside::True)) {
                found = Inside::True;
            }
        }
        self.study.run.checkpoint().map(|()| found)
    }

    fn inside_with(&mut self, around: &Around, edges: &[BoxEdge]) -> Result<Inside> {
        let (analysis, reaches, expr) = (&self.analysis, reaches(edges), &self.claim.expr);
        let on_box = |function: &Real| {
            let mut flat = edges.iter().enumerate().filter(|(_, edge)| edge.is_flat());
            flat.try_fold(function.clone(), |own, (index, edge)| own.with(index, &Real::rational(edge.low.clone())))
        };
        let signs = |function: &Real| {
            on_box(function).map_or(Signs::UNKNOWN, |own| analysis.throughout(&own, &reaches).doubting_gaps())
        };
        let unsettled = |functions: &[Real], reason: &str| {
            let parts =
                functions.iter().filter_map(on_box).flat_map(|own| own.critical_parts().into_iter().chain([own]));
            let cut = parts.filter(|_| self.splits < MOST_SPLITS).find_map(|part| first_cut(analysis, &part, edges));
            cut.unwrap_or_else(|| Inside::Doubt(cause_of_doubt(analysis, reason)))
        };
        let borders = self.study.borders(around)?;
        if !borders.iter().all(|border| signs(border).is_certain()) {
            return Ok(unsettled(&borders, "the model may not allow all of this"));
        } else if edges.iter().any(|edge| edge.sizes.is_some()) && self.study.rules_out(around) {
            return Ok(Inside::True);
        }
        let case = match self.study.case_around(around) {
            // The divisor of a probability is 0 on all of this face.
            Err(error) if error.kind() == ErrorKind::Undefined && self.is_on_a_face => {
                return Ok(self.undefined_on(&around.fixed, edges));
            }
            case => case?,
        };
        let borders = [case.borders_of_schemes(expr)?, case.divisors.clone()].concat();
        let weights = case.instance.measure.distribution.open_weights();
        let may_change =
            || unsettled(&[&borders[..], &weights].concat(), "the support or a status may change inside this");
        if !borders.iter().all(|border| signs(border).is_certain()) {
            return Ok(may_change());
        }
        let mut touching = Vec::new();
        for weight in &weights {
            match signs(weight) {
                own if own.is_strict() => {}
                own if own.without(Signs::ZERO).is_strict() && !self.study.may_jump(expr) => {
                    touching.push(weight.clone())
                }
                _ => return Ok(may_change()),
            }
        }
        // No probability changes its sign, so one point shows that none is negative.
        let mut first = around.clone();
        first.open.iter_mut().filter(|own| own.sizes.is_some()).for_each(|size| size.sample = fraction(0, 1));
        self.study.check_probabilities(&first.point())?;
        // An entropy is not smooth where a probability touches 0. It is continuous, so a strict sign may become 0 there.
        let (at_contacts, differences) = (Signs::ZERO.only_if(!touching.is_empty()), RefCell::new(touching));
        let signs_of = |difference: &Real, mask: &SignChart| {
            differences.borrow_mut().push(difference.clone());
            throughout(mask, signs(difference) | at_contacts.only_if(difference.has_entropies()))
        };
        Ok(match Logic::new(case.context(), &signs_of).truth_throughout(expr)? {
            Signs::TRUE => Inside::True,
            Signs::UNDEFINED if self.is_on_a_face => self.undefined_on(&around.fixed, edges),
            _ if differences.borrow().iter().any(|own| UNKNOWN_SHARES.clone().any(|share| own.depends_on(share))) => {
                unsettled(
                    &differences.take(),
                    "the entropy of a sum over all groups has only bounds, which do not settle it",
                )
            }
            _ => unsettled(&differences.take(), "no rule for several ranges settles it"),
        })
    }

    fn undefined_on(&mut self, point: &Point, edges: &[BoxEdge]) -> Inside {
        self.undefined.push(place_of(point, &edges.iter().map(BoxEdge::describe).join(" ")));
        Inside::True
    }

    /// Looks for a counterexample inside a box: by computing it at small sizes, and by its formula at large ones.
    fn probe(&mut self, point: &Point, edges: &[BoxEdge]) -> Flow {
        let size = edges.iter().position(|edge| edge.sizes.is_some());
        let steps = std::iter::successors(Some(1), |step| Some(step * 2)).take_while(|step| *step <= LARGEST_PROBED);
        for (step, number) in steps.take(if size.is_some() { usize::MAX } else { 1 }).cartesian_product(0..6) {
            let mut around = around(point, edges, number);
            if let Some(index) = size {
                let BoxEdge { low, high, .. } = &edges[index];
                around.open[index].sample = high.iter().cloned().fold(low + fraction(step, 1), BigRational::min);
                if self.study.rules_out(&around) || number > 0 && edges.len() == 1 {
                    continue;
                } else if around.open[index]
                    .value()
                    .to_integer()
                    .to_i64()
                    .is_none_or(|size| size > LARGEST_COMPUTED / 4)
                {
                    match self.claim.counterexample_by_formula(&self.study, &around) {
                        Some(witness) => return Break(Stop::Fails(Box::new(witness))),
                        None => continue,
                    }
                }
            }
            self.try_point(&around.point())?;
        }
        Continue(())
    }
}

/// A point inside one edge at which a function of that parameter alone changes. It is a fraction, unless it only has to
/// part whole sizes.
fn first_cut(analysis: &Analysis, function: &Real, edges: &[BoxEdge]) -> Option<Inside> {
    let index = function.parameters().exactly_one().ok()?;
    let edge = edges.get(index)?;
    let chart = analysis.chart_by_share(function, index, &edge.reach());
    let is_inner = |[low, high]: &[BigRational; 2]| fraction(0, 1) < *low && *high < fraction(1, 1);
    let mut places =
        chart.segments().filter(|(segment, _)| !segment.is_stretch()).map(|(place, _)| place.hull()).filter(is_inner);
    let [share, _] = places.find(|[low, high]| low == high || edge.sizes.is_some())?;
    Some(Inside::Cut(index, edge.reach().sample(&share)))
}
