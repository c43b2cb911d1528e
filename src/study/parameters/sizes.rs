//! The sizes in a parameter grid that a model rejects.
//!
//! A model may require, say, an even m. A range such as `m=2..9` then passes over the odd sizes, while a list such as
//! `m=2,3` names them on purpose and gets the model's error.

use itertools::Itertools;
use num_rational::BigRational;
use num_traits::ToPrimitive;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{EverySize, Grid, Point, Values};
use crate::exact::field::Field;
use crate::exact::{Real, fraction};
use crate::study::Source;

impl Grid {
    /// Replaces a range without an end by a list of the first few sizes in it that the model allows. A grid without
    /// such a range is returned as it is.
    pub fn with_first_sizes(&self, source: &Source) -> Self {
        const SIZES_KEPT: usize = 3;
        const MAX_SIZES_TRIED: i64 = 1000;
        let Some(EverySize { name, text, first }) = self.every_size.clone() else { return self.clone() };
        let is_allowed = |others: &Point, size: &BigRational| {
            let point = others.iter().cloned().chain([(name.clone(), size.clone())]).collect();
            source.resolved_numbers(&point, &self.dependents, &[]).is_ok_and(|numbers| !source.rules_out(&numbers))
        };
        let sizes = (first..first + MAX_SIZES_TRIED).map(|size| BigRational::from_integer(size.into()));
        let is_order = |size: &BigRational| name != "q" || size.to_integer().to_u64().is_some_and(Field::is_order);
        let mut points = Vec::new();
        // The other parameters are fixed at typical values, except for lists of sizes: each value in such a list was
        // named on purpose, so the result must have sizes that the model allows together with it.
        let can_be_fixed = |(name, _): &(String, BigRational)| {
            !source.is_shaped_by(name)
                || self.values.iter().any(|values| values.name == *name && values.text.contains(".."))
        };
        for others in self.pinned(&self.typical_point().into_iter().filter(can_be_fixed).collect()).all_points() {
            points.extend(sizes.clone().filter(is_order).filter(|size| is_allowed(&others, size)).take(SIZES_KEPT));
        }
        points = points.into_iter().sorted().dedup().collect();
        if points.is_empty() {
            // The first size is kept, so that the user gets the model's error for it.
            points.extend(sizes.take(1));
        }
        let mut grid = Self { every_size: None, ..self.clone() };
        grid.values.insert(0, Values::list(&name, &text, points));
        grid.passed_over.clear();
        grid.pass_over_rejected_sizes(source);
        grid
    }

    /// Removes from the grid each size in a range that the model rejects at all values of the other parameters. If it
    /// rejects every size, none is removed, so that the user gets the model's error.
    pub(super) fn pass_over_rejected_sizes(&mut self, source: &Source) {
        let sizes = self.values.iter().filter(|values| source.is_shaped_by(&values.name)).collect_vec();
        let (ranges, lists): (Vec<&Values>, Vec<_>) = sizes.iter().partition(|values| values.text.contains(".."));
        if ranges.is_empty() {
            return;
        }
        let lists = lists.iter().map(|values| values.name.clone()).collect_vec();
        self.sizes = sizes.iter().map(|values| values.name.clone()).collect();
        // `reasons` maps each rejected size to the model's reason.
        let (mut reasons, mut allowed) = (FxHashMap::default(), Vec::new());
        for point in self.points() {
            match self.rejection(source, &point) {
                Some(reason) => drop(reasons.entry(values_of(&point, &self.sizes)).or_insert(reason)),
                None => allowed.push(point),
            }
        }
        for point in &allowed {
            reasons.remove(&values_of(point, &self.sizes));
        }
        // A value in a list was named on purpose. If none of its points is allowed, they all stay and give an error.
        let allowed_in_lists: FxHashSet<_> = allowed.iter().map(|point| values_of(point, &lists)).collect();
        let part_in_lists =
            |size: &[BigRational]| values_of(&self.sizes.iter().cloned().zip(size.iter().cloned()).collect(), &lists);
        reasons.retain(|size, _| allowed_in_lists.contains(&part_in_lists(size)));
        self.reason_to_pass_over = reasons.iter().min().map(|(_, reason)| (*reason).to_owned());
        self.passed_over = reasons.into_keys().collect();
        // A value that no remaining point has is dropped from its axis.
        let remaining = self.points();
        for values in self.values.iter_mut().filter(|values| self.sizes.contains(&values.name)) {
            let used: FxHashSet<_> =
                remaining.iter().flat_map(|point| values_of(point, std::slice::from_ref(&values.name))).collect();
            values.points.retain(|value| used.contains(value));
        }
    }

    /// The model's reason for rejecting a point. With a range without an end, it must reject every size in that range.
    fn rejection<'a>(&self, source: &'a Source, point: &Point) -> Option<&'a str> {
        match self.every_size {
            Some(_) => self.rejection_throughout(source, point, &[]),
            None => source.rejection(point, &self.dependents),
        }
    }

    /// The model's reason for rejecting a point at all values of the `symbolic` parameters, and of the parameter whose
    /// range has no end.
    fn rejection_throughout<'a>(&self, source: &'a Source, point: &Point, symbolic: &[&String]) -> Option<&'a str> {
        let symbolic = symbolic.iter().copied().chain(self.every_size.iter().map(|size| &size.name));
        let unknowns = symbolic.enumerate().map(|(index, name)| (name.clone(), Real::symbolic(index))).collect_vec();
        let size = self.every_size.iter().map(|size| (size.name.clone(), fraction(size.first, 1)));
        source.rejection_throughout(&point.iter().cloned().chain(size).collect(), &self.dependents, &unknowns)
    }

    /// The sizes that were passed over because the model rejects them at each point of the grid, but that it may allow
    /// between the points of a continuous range. A proof for the whole range must not ignore them.
    pub fn sizes_in_doubt(&self, source: &Source) -> Vec<Point> {
        let ranges = self.values.iter().filter(|values| values.is_continuous).map(|values| &values.name).collect_vec();
        if ranges.is_empty() || self.passed_over.is_empty() {
            return Vec::new();
        }
        let mut others = self.clone();
        others.values.retain(|values| !self.sizes.contains(&values.name));
        others.values.iter_mut().filter(|values| values.is_continuous).for_each(|values| values.points.truncate(1));
        let others = others.all_points().collect_vec();
        let is_in_doubt = |size: &Point| {
            others
                .iter()
                .any(|point| self.rejection_throughout(source, &[&size[..], point].concat(), &ranges).is_none())
        };
        let sizes = self.passed_over.iter().sorted().map(|size| self.sizes.iter().cloned().zip(size.clone()).collect());
        sizes.filter(is_in_doubt).collect()
    }

    /// Whether a point has a size that a range passes over.
    pub fn passes_over(&self, point: &Point) -> bool {
        !self.passed_over.is_empty() && self.passed_over.contains(&values_of(point, &self.sizes))
    }
}

/// The values that a point has for some names, in their order.
fn values_of(point: &Point, names: &[String]) -> Vec<BigRational> {
    names
        .iter()
        .filter_map(|name| point.iter().find(|(known, _)| known == name))
        .map(|(_, value)| value.clone())
        .collect()
}
