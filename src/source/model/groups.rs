//! Showing from a model's text that it is any number of like, independent groups of rows, and a few single rows.

use rustc_hash::FxHashMap;

use super::Model;
use super::blocks::BlockRule;
use crate::base::error::{Error, Result};
use crate::exact::Real;
use crate::expr::{
    Bands, Context, ENCODERS, Expr, Kind, MatrixOutline, Meaning, Numbers, Outliner, Scope, Stripe, TEMPLATE_GROUPS,
};

/// A loop over the rows is split into at most this many runs.
const MOST_RUNS: usize = 64;
/// Indices for two counts that no parameter has: the groups before one group, and those after it.
const BEFORE: usize = 30;
const AFTER: usize = 31;

impl Model {
    /// The outline of each matrix. `numbers` depend on the size through the parameter `count`, as `bands` do.
    pub fn outlines(&self, numbers: &Numbers, bands: &Bands, count: usize) -> Result<FxHashMap<String, MatrixOutline>> {
        let unlike = |cause: &str| {
            Error::too_large(format!("{} is not shown to be a number of like groups of rows: {cause}", self.name))
        };
        if self.given.is_some() {
            return Err(unlike("its condition ties them together"));
        } else if numbers.get("q").is_some_and(Real::is_symbolic) {
            return Err(unlike("its field grows"));
        }
        let mut outlines =
            self.matrices.random_outlines(numbers, bands).ok_or_else(|| unlike("its shapes do not fit"))?;
        let random = outlines.clone();
        let meaning = |name: &str, _, _: &Numbers| match self.matrices.computed().find(|(own, _)| *own == name) {
            Some((_, value)) => Some(Meaning::Defined(value, Scope::User)),
            None => random.get(name).cloned().map(Meaning::Matrix),
        };
        for (name, value) in self.matrices.computed() {
            match (Outliner { bands, parameters: numbers, meaning: &meaning }).outline(value, numbers, Scope::User) {
                Ok(outline) if !outline.columns.has_bands() => drop(outlines.insert(name.to_owned(), outline)),
                _ if ENCODERS.contains(&name) => return Err(unlike(&format!("{name} mixes them"))),
                _ => {}
            }
        }
        // With n = 1 + before + after, what holds for all values of the two counts holds for each group at each size.
        let groups = Real::integer(1) + Real::count(BEFORE) + Real::count(AFTER);
        let numbers = numbers.with_parameter(count, &(&groups - Real::integer(TEMPLATE_GROUPS)));
        let outliner =
            Outliner { bands: &Bands { groups, width: bands.width }, parameters: &numbers, meaning: &meaning };
        for rule in &self.blocks {
            if !(Turns { rule, outliner: &outliner }).are_alike(0, &numbers, false) {
                let (line, _) = rule.span.line_and_column();
                return Err(unlike(&format!("the block at line {line} does not treat them all alike")));
            }
        }
        Ok(outlines)
    }
}

fn depends_on_the_size(value: &Real) -> bool {
    value.depends_on(BEFORE) || value.depends_on(AFTER)
}

struct Turns<'a> {
    rule: &'a BlockRule,
    outliner: &'a Outliner<'a>,
}

impl Turns<'_> {
    /// Whether each turn of the loops from `depth` on makes a block of single rows, or one block for each group.
    fn are_alike(&self, depth: usize, numbers: &Numbers, is_in_a_group: bool) -> bool {
        let Some((name, range)) = self.rule.loops.bindings().get(depth) else {
            let fits = |(_, entry): &(String, Expr)| {
                if is_in_a_group { self.is_of_one_group(entry, numbers) } else { self.is_whole(entry, numbers) }
            };
            let sees_the_size =
                |name: &str| numbers.get(name).is_some_and(depends_on_the_size) && self.rule.table_mentions(name);
            return self.rule.entries.iter().all(fits) && !numbers.names().any(sees_the_size);
        };
        let turn = |index: Real, is_in_a_group| self.are_alike(depth + 1, &numbers.with(name, index), is_in_a_group);
        match Context::plain(numbers).integers(range) {
            Ok(indices) => indices.into_iter().all(|index| turn(Real::integer(index), is_in_a_group)),
            Err(_) => !is_in_a_group && self.runs(range, numbers, &turn).is_some(),
        }
    }

    /// Splits a range that grows with the size into single turns, and runs that have some turns for each group.
    fn runs(&self, range: &Expr, numbers: &Numbers, turn: &dyn Fn(Real, bool) -> bool) -> Option<()> {
        let (Kind::Range(parts), context, bands) = (&range.kind, Context::plain(numbers), self.outliner.bands) else {
            return None;
        };
        let step = if let [_, step, _] = &parts[..] { context.integer(step).ok()? } else { 1 };
        let (mut next, last) = (context.real(parts.first()?).ok()?, context.real(parts.last()?).ok()?);
        for _ in 0..MOST_RUNS {
            let (each, more) = bands.length(&((&last - &next).floor_over(&Real::integer(step))? + Real::integer(1)))?;
            if each == 0 && more <= 0 {
                return Some(());
            }
            (each >= 0 && more >= 0).then_some(())?;
            let index = |stride: i64, place: i64| {
                &next + (Real::count(BEFORE).scaled(stride) + Real::integer(place)).scaled(step)
            };
            let turns = match (1..=each.min(bands.width))
                .find(|&stride| (0..stride).all(|place| turn(index(stride, place), true)))
            {
                Some(stride) => bands.groups.scaled(stride),
                None => (more > 0 && turn(next.clone(), false)).then(|| Real::integer(1))?,
            };
            next = next + turns.scaled(step);
        }
        None
    }

    /// Whether an entry names single rows, or else whole bands that are uniform.
    fn is_whole(&self, entry: &Expr, numbers: &Numbers) -> bool {
        self.outliner
            .outline(entry, numbers, Scope::User)
            .is_ok_and(|outline| !outline.has_bands() || self.rule.is_uniform())
    }

    /// Whether an entry is `X(row, columns)`, with a row that is in the same place of a band for each group.
    fn is_of_one_group(&self, entry: &Expr, numbers: &Numbers) -> bool {
        let Kind::Apply(head, indices) = &entry.kind else { return false };
        let Ok(matrix) = self.outliner.outline(head, numbers, Scope::User) else { return false };
        let (row, has_fixed_columns) = match &indices[..] {
            [(_, row)] => (row, matrix.columns.is_one()),
            [(_, row), (_, columns)] => (row, self.outliner.picked(&matrix.columns, columns, numbers).is_some()),
            _ => return false,
        };
        let bands = self.outliner.bands;
        let row = Context::plain(&numbers.with("end", bands.total(&matrix.rows))).real(row).ok();
        let Some((each, more)) = row.and_then(|row| bands.length(&(row - Real::count(BEFORE).scaled(bands.width))))
        else {
            return false;
        };
        let mut starts = bands.offsets(&matrix.rows).into_iter().zip(&matrix.rows.0);
        head.name().is_some()
            && has_fixed_columns
            && starts.any(|(start, stripe)| {
                *stripe == Stripe::Band && start.0 == each && (1..=bands.width).contains(&(more - start.1))
            })
    }
}
