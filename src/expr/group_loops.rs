//! Showing, from its text alone, that a `for` over the rows does the same for every group, however many there are.
//!
//! The number of groups is written as 1 + before + after, with two symbolic counts. What holds for all values of those
//! counts then holds for each group at each size. That one group, with `before` groups ahead of it, is called the
//! *current* group. A loop whose range grows with the size is accepted if it splits into single iterations, and into runs
//! with the same few iterations for each group.

use super::bands::{Bands, Stripe, TEMPLATE_GROUPS};
use super::outline::{Entries, Outliner};
use super::{Context, Expr, Kind, Loops, Numbers, Scope};
use crate::exact::Real;

/// A range is split into at most this many runs and single iterations.
const MAX_RUNS: usize = 64;
/// The indices of the two symbolic counts, which no parameter has.
const BEFORE: usize = 30;
const AFTER: usize = 31;

/// What one iteration of some nested loops stands for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Iteration {
    /// It occurs once at every size.
    Single,
    /// It occurs once for each group, and its indices are those for the current group.
    OfEachGroup,
}

impl Bands {
    /// These bands, with the number of groups written as 1 + before + after.
    pub fn around_the_current_group(&self) -> Self {
        Self { groups: Real::integer(1) + Real::count(BEFORE) + Real::count(AFTER), width: self.width }
    }

    /// Rewrites numbers that depend on the size through the parameter `count` in terms of these bands' groups.
    pub fn in_terms_of_groups(&self, numbers: &Numbers, count: usize) -> Numbers {
        numbers.with_parameter(count, &(&self.groups - Real::integer(TEMPLATE_GROUPS)))
    }

    /// Whether `accepts` holds for every iteration of the loops, at every size. These bands must be those of
    /// [`Self::around_the_current_group`], and the `numbers` must be in terms of them.
    pub fn all_iterations(
        &self,
        loops: &Loops,
        numbers: &Numbers,
        accepts: &dyn Fn(&Numbers, Iteration) -> bool,
    ) -> bool {
        self.all_nested(loops.bindings(), numbers, Iteration::Single, accepts)
    }

    /// Like [`Self::all_iterations`], for the inner `loops` within one iteration of the outer ones.
    fn all_nested(
        &self,
        loops: &[(String, Expr)],
        numbers: &Numbers,
        outer: Iteration,
        accepts: &dyn Fn(&Numbers, Iteration) -> bool,
    ) -> bool {
        let [(name, range), inner @ ..] = loops else { return accepts(numbers, outer) };
        let accepts_index = |index: Real, iteration| {
            self.all_nested(inner, &numbers.with_symbolic_index(name, index), iteration, accepts)
        };
        match Context::plain(numbers).integers(range) {
            Ok(indices) => indices.into_iter().all(|index| accepts_index(Real::integer(index), outer)),
            // Two nested loops over the groups would pair every group with every other.
            Err(_) => outer == Iteration::Single && self.split_range(range, numbers, &accepts_index).is_some(),
        }
    }

    /// Goes through a range that grows with the size, in runs where it can and else in single iterations. `None` if some
    /// index is not accepted in either way.
    fn split_range(&self, range: &Expr, numbers: &Numbers, accepts: &dyn Fn(Real, Iteration) -> bool) -> Option<()> {
        let Kind::Range(parts) = &range.kind else { return None };
        let context = Context::plain(numbers);
        let step = if let [_, step, _] = &parts[..] { context.integer(step).ok()? } else { 1 };
        let (mut next, last) = (context.real(parts.first()?).ok()?, context.real(parts.last()?).ok()?);
        for _ in 0..MAX_RUNS {
            // The iterations that are left: so many for each group, and so many more.
            let (each, more) = self.length(&((&last - &next).floor_over(&Real::integer(step))? + Real::integer(1)))?;
            if each == 0 && more <= 0 {
                return Some(());
            }
            if each < 0 || more < 0 {
                return None;
            }
            let is_a_run = |&per_group: &i64| {
                let index = |place| &next + (Real::count(BEFORE).scaled(per_group) + Real::integer(place)).scaled(step);
                (0..per_group).all(|place| accepts(index(place), Iteration::OfEachGroup))
            };
            let iterations = match (1..=each.min(self.width)).find(is_a_run) {
                Some(per_group) => self.groups.scaled(per_group),
                None if more > 0 && accepts(next.clone(), Iteration::Single) => Real::integer(1),
                None => return None,
            };
            next = next + iterations.scaled(step);
        }
        None
    }
}

/// Whether a number depends on the size, or on which group is the current one.
pub fn depends_on_the_groups(value: &Real) -> bool {
    value.depends_on(BEFORE) || value.depends_on(AFTER)
}

impl Outliner<'_> {
    /// Whether an expression is `X(row, columns)`, with fixed columns and a row of the current group that has the same
    /// place in its band for every group.
    pub fn is_row_of_the_current_group(&self, expr: &Expr, numbers: &Numbers, scope: Scope) -> bool {
        let Kind::Apply(head, indices) = &expr.kind else { return false };
        let Ok(matrix) = self.outline(head, numbers, scope) else { return false };
        let (row, has_fixed_columns) = match &indices[..] {
            [(_, row)] => (row, matrix.columns.is_one()),
            [(_, row), (_, columns)] => (row, self.picked(&matrix.columns, columns, numbers).is_some()),
            _ => return false,
        };
        // The row that the index would pick if the current group were the first.
        let row = Context::plain(&numbers.with("end", self.bands.total(&matrix.rows))).real(row).ok();
        let row = row.and_then(|row| self.bands.length(&(row - Real::count(BEFORE).scaled(self.bands.width))));
        let Some((each, more)) = row else { return false };
        let is_among_the_first_rows = |(start, stripe): ((i64, i64), &Stripe)| {
            *stripe == Stripe::Band && start.0 == each && (1..=self.bands.width).contains(&(more - start.1))
        };
        let mut stripes = self.bands.offsets(&matrix.rows).into_iter().zip(&matrix.rows.0);
        head.name().is_some() && has_fixed_columns && stripes.any(is_among_the_first_rows)
    }

    /// Whether an expression is the same function of the current group for every group. It is if it is made of rows of
    /// that group and of fixed constants, by any operations at all.
    pub fn reads_only_the_current_group(&self, expr: &Expr, numbers: &Numbers, scope: Scope) -> bool {
        let is_constant = || {
            let outline = self.outline(expr, numbers, scope);
            outline.is_ok_and(|outline| outline.entries == Entries::Constant && !outline.has_bands())
        };
        let is_local = |part: &Expr| self.reads_only_the_current_group(part, numbers, scope);
        match &expr.kind {
            Kind::Name(_) => is_constant(),
            Kind::Apply(head, arguments) => match head.name() {
                Some(name) if (self.meaning)(name, scope, numbers).is_some() => {
                    self.is_row_of_the_current_group(expr, numbers, scope) || is_constant()
                }
                Some(name) if numbers.get(name).is_none() => arguments.iter().all(|(_, argument)| is_local(argument)),
                _ => expr.children().into_iter().all(is_local),
            },
            Kind::OfRow(..) => false,
            _ => expr.children().into_iter().all(is_local),
        }
    }
}
