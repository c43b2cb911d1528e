//! The sizes of a range that a model allows, and those that are passed over.

use itertools::Itertools;
use num_rational::BigRational;
use num_traits::ToPrimitive;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{EverySize, Grid, Point, Values};
use crate::exact::field::Field;
use crate::exact::{Real, fraction};
use crate::study::Source;

impl Grid {
    /// The grid with the first few sizes that the model allows in the place of every size.
    pub fn with_first_sizes(&self, source: &Source) -> Self {
        const FIRST: usize = 3;
        const MOST_TRIED: i64 = 1000;
        let Some(EverySize { name, text, first }) = self.every_size.clone() else { return self.clone() };
        let is_allowed = |others: &Point, size: &BigRational| {
            let point = others.iter().cloned().chain([(name.clone(), size.clone())]).collect();
            source.resolved_numbers(&point, &self.dependents, &[]).is_ok_and(|numbers| !source.rules_out(&numbers))
        };
        let sizes = (first..first + MOST_TRIED).map(|size| BigRational::from_integer(size.into()));
        let is_order = |size: &BigRational| name != "q" || size.to_integer().to_u64().is_some_and(Field::is_order);
        let mut points = Vec::new();
        // Each value in a list of other sizes was asked for by name, and needs sizes that allow it.
        let is_typical = |(name, _): &(String, BigRational)| {
            !source.is_shaped_by(name) || self.values.iter().any(|own| own.name == *name && own.text.contains(".."))
        };
        for others in self.pinned(&self.typical_point().into_iter().filter(is_typical).collect()).all_points() {
            points.extend(sizes.clone().filter(is_order).filter(|size| is_allowed(&others, size)).take(FIRST));
        }
        points = points.into_iter().sorted().dedup().collect();
        // If there is none, the model's error shows at the first.
        points.extend(sizes.take(usize::from(points.is_empty())));
        let mut grid = Self { every_size: None, ..self.clone() };
        grid.values.insert(0, Values::list(&name, &text, points));
        grid.passed_over.clear();
        grid.pass_over_rejected_sizes(source);
        grid
    }

    /// If a size has a range: finds the sizes that the model rejects at all values of the other parameters. If that is
    /// every size, none is passed over, so that the model's error shows.
    pub(super) fn pass_over_rejected_sizes(&mut self, source: &Source) {
        let sizes = self.values.iter().filter(|values| source.is_shaped_by(&values.name)).collect_vec();
        let (ranges, lists): (Vec<&Values>, Vec<_>) = sizes.iter().partition(|values| values.text.contains(".."));
        if ranges.is_empty() {
            return;
        }
        let lists = lists.iter().map(|values| values.name.clone()).collect_vec();
        self.sizes = sizes.iter().map(|values| values.name.clone()).collect();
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
        // A value in a list was asked for by name, so it stays unless the ranges leave some of its points.
        let served: FxHashSet<_> = allowed.iter().map(|point| values_of(point, &lists)).collect();
        let listed =
            |size: &[BigRational]| values_of(&self.sizes.iter().cloned().zip(size.iter().cloned()).collect(), &lists);
        reasons.retain(|size, _| served.contains(&listed(size)));
        self.reason_to_pass_over = reasons.iter().min().map(|(_, reason)| (*reason).to_owned());
        self.passed_over = reasons.into_keys().collect();
        let left = self.points();
        for values in self.values.iter_mut().filter(|values| self.sizes.contains(&values.name)) {
            let used: FxHashSet<_> =
                left.iter().flat_map(|point| values_of(point, std::slice::from_ref(&values.name))).collect();
            values.points.retain(|value| used.contains(value));
        }
    }

    /// Why the model rejects a point, if it does so at every size that has no end.
    fn rejection<'a>(&self, source: &'a Source, point: &Point) -> Option<&'a str> {
        match self.every_size {
            Some(_) => self.rejection_throughout(source, point, &[]),
            None => source.rejection(point, &self.dependents),
        }
    }

    /// The same, whatever some `open` parameters are too.
    fn rejection_throughout<'a>(&self, source: &'a Source, point: &Point, open: &[&String]) -> Option<&'a str> {
        let open = open.iter().copied().chain(self.every_size.iter().map(|size| &size.name));
        let unknowns = open.enumerate().map(|(index, name)| (name.clone(), Real::symbolic(index))).collect_vec();
        let size = self.every_size.iter().map(|size| (size.name.clone(), fraction(size.first, 1)));
        source.rejection_throughout(&point.iter().cloned().chain(size).collect(), &self.dependents, &unknowns)
    }

    /// The sizes that were passed over for the points of the grid, though the model may allow them between those.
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
    names.iter().filter_map(|name| point.iter().find(|(own, _)| own == name)).map(|(_, value)| value.clone()).collect()
}
