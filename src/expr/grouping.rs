//! A source of symbolic size, as any number of identical and independent groups of rows.
//!
//! Read `bands.rs` for the layout of the rows, and `outline.rs` for the expressions that respect it.

use rustc_hash::FxHashMap;

use super::bands::{Bands, Stripes};
use super::outline::{Entries, MatrixOutline, Meaning, Outliner};
use super::{ENCODERS, Expr, Iteration, Loops, Numbers, Schema, Scope, Variables};
use crate::base::error::Result;
use crate::exact::Real;

/// What is known about a model at every size at once.
pub struct RowGroups {
    pub bands: Bands,
    /// The outline of each matrix of the model that has one, by name.
    pub outlines: FxHashMap<String, MatrixOutline>,
    /// The parameters, as functions of the symbolic ones.
    pub numbers: Numbers,
    /// The index of the symbolic parameter that counts the groups beyond those of the template.
    pub count: usize,
}

impl RowGroups {
    /// Whether the model computes a matrix by summing over all groups.
    pub fn source_has_sums(&self) -> bool {
        self.outlines.values().any(|outline| outline.entries == Entries::Sums)
    }

    /// The outline of an expression, or an error if it is not shown to treat all groups alike.
    pub fn outline(
        &self,
        expr: &Expr,
        variables: &Variables,
        numbers: &Numbers,
        scope: Scope,
    ) -> Result<MatrixOutline> {
        self.with_outliner(variables, |outliner| outliner.outline(expr, numbers, scope))
    }

    /// Whether a message with a `for` is shown to treat all groups alike. In each iteration, its `parts` must all read
    /// only the group that the iteration belongs to, or else have outlines that can be added.
    pub fn is_alike_in_every_iteration(
        &self,
        loops: &Loops,
        parts: &[&Expr],
        variables: &Variables,
        numbers: &Numbers,
        scope: Scope,
    ) -> bool {
        let bands = self.bands.around_the_current_group();
        let [parameters, numbers] =
            [&self.numbers, numbers].map(|numbers| bands.in_terms_of_groups(numbers, self.count));
        let groups = Self { bands, outlines: self.outlines.clone(), numbers: parameters, count: self.count };
        groups.with_outliner(variables, |outliner| {
            groups.bands.all_iterations(loops, &numbers, &|numbers, iteration| match iteration {
                Iteration::OfEachGroup => {
                    parts.iter().all(|part| outliner.reads_only_the_current_group(part, numbers, scope))
                }
                Iteration::Single => {
                    let outlines = parts.iter().map(|part| outliner.outline(part, numbers, scope).ok());
                    outlines.reduce(|sum, part| sum?.combined(&part?, false)).flatten().is_some()
                }
            })
        })
    }

    /// Calls `task` with an outliner that knows the model's matrices and the definitions among the `variables`.
    fn with_outliner<T>(&self, variables: &Variables, task: impl FnOnce(&Outliner) -> T) -> T {
        let meaning = |name: &str, scope, numbers: &Numbers| {
            let binding = variables.get(name, scope, numbers)?;
            Some(match (&binding.definition, binding.is_a_half()) {
                (Some((definition, scope)), _) => Meaning::Defined(definition, *scope),
                (None, true) => self.half(&binding.name[..1]).map_or(Meaning::Unlike, Meaning::Matrix),
                (None, false) => self.outlines.get(&binding.name).cloned().map_or(Meaning::Unlike, Meaning::Matrix),
            })
        };
        task(&Outliner { bands: &self.bands, parameters: &self.numbers, meaning: &meaning })
    }

    /// The outline of each half of an encoder's matrix.
    fn half(&self, encoder: &str) -> Option<MatrixOutline> {
        let width = ENCODERS.iter().map(|name| self.outlines[*name].columns.0.len()).max()?;
        let whole = self.outlines.get(encoder)?;
        Some(MatrixOutline { rows: whole.rows.half()?, columns: Stripes::fixed(width), entries: whole.entries })
    }

    /// The height of A.
    pub fn height(&self) -> Real {
        self.bands.total(&self.outlines[ENCODERS[0]].rows)
    }

    /// The values of some numbers at the size of the template.
    pub fn at_template(&self, numbers: &Numbers) -> Numbers {
        numbers.with_parameter(self.count, &Real::zero())
    }

    /// The group of each atom of the template, if it has one.
    pub fn groups_of_atoms(&self, schema: &Schema) -> Vec<Option<usize>> {
        let mut groups = vec![None; schema.atom_count()];
        for (variable, outline) in
            schema.variables().filter_map(|variable| Some((variable, self.outlines.get(&variable.name)?)))
        {
            for (row, group) in variable.atoms.rows().into_iter().zip(self.bands.template_groups(&outline.rows)) {
                row.for_each(|&atom| groups[atom as usize] = group);
            }
        }
        groups
    }
}
