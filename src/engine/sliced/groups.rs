//! The outcomes of each group, listed by fibre, and the classes of their combinations.

use itertools::Itertools;

use super::plan::GroupPlan;
use crate::base::error::Result;
use crate::base::run::Run;
use crate::engine::job::Job;
use crate::engine::reference::pack;
use crate::engine::spectrum::{Class, Classifier, Numbering, class_products};
use crate::expr::{Poly, Program};

/// The listed outcomes of one group of blocks.
pub struct Group {
    pub fibres: Vec<Fibre>,
    /// How many values are stored for each outcome.
    width: usize,
    /// The number of classes of this group alone.
    classes: usize,
    /// The table behind [`Self::combine`].
    combined: Vec<u32>,
}

/// The outcomes of a group on which its symbols have one value. They are sorted by class, so that consecutive
/// iterations of a loop can be counted together.
#[derive(Default)]
pub struct Fibre {
    /// The stored values of the first outcome, then those of the second, and so on.
    values: Vec<u32>,
    /// The class of each outcome within its group.
    pub classes: Vec<u32>,
}

/// What is stored for each outcome of a group.
#[derive(Clone, Copy)]
pub enum StoredValues<'a> {
    /// Its entries. A loop needs those to compute its scalars.
    Entries,
    /// The values of some polynomials, with a list for each group. The lanes need those as inputs of the circuit.
    Polynomials(&'a [Vec<Poly>]),
}

impl Group {
    /// Lists the groups that `plans` describe. Also returns the classes of their combined outcomes.
    pub fn list(job: &Job, plans: &[GroupPlan], stored: StoredValues, run: &Run) -> Result<(Vec<Self>, Vec<Class>)> {
        let (mut groups, mut so_far) = (Vec::new(), vec![Class::new()]);
        for (index, plan) in plans.iter().enumerate() {
            let polys = match stored {
                StoredValues::Entries => &[][..],
                StoredValues::Polynomials(polys) => &polys[index],
            };
            let part = job.part(&plan.blocks, &[&plan.symbols, polys].concat(), None);
            let width = match stored {
                StoredValues::Entries => part.width(),
                StoredValues::Polynomials(_) => polys.len(),
            };
            let (fibres, classes) = fibres(&part, plan.symbols.len(), stored, run)?;
            let (together, combined) = class_products(&so_far, &classes);
            so_far = together;
            let fibres = fibres.into_iter().map(|fibre| fibre.sorted(width)).collect();
            groups.push(Self { fibres, width, classes: classes.len(), combined });
        }
        Ok((groups, so_far))
    }

    /// The class of the groups up to this one, from the class of the groups `before` it and the class within this one.
    #[inline]
    pub fn combine(&self, before: u32, within: u32) -> u32 {
        self.combined[before as usize * self.classes + within as usize]
    }

    /// The stored values of one outcome of a fibre of this group.
    #[inline]
    pub fn values<'a>(&self, fibre: &'a Fibre, outcome: usize) -> &'a [u32] {
        &fibre.values[outcome * self.width..][..self.width]
    }
}

impl Fibre {
    /// The fibre with its outcomes sorted by class. Each has `width` values.
    fn sorted(self, width: usize) -> Self {
        let order = (0..self.classes.len()).sorted_by_key(|&outcome| self.classes[outcome]).collect_vec();
        let values = order.iter().flat_map(|&outcome| &self.values[outcome * width..][..width]).copied().collect();
        Self { values, classes: order.iter().map(|&outcome| self.classes[outcome]).collect() }
    }
}

/// Lists the fibres of a group, and its classes. The first `splitting` symbols of the job make the fibres, and the
/// others are the polynomials to store, if any.
fn fibres(job: &Job, splitting: usize, stored: StoredValues, run: &Run) -> Result<(Vec<Fibre>, Vec<Class>)> {
    let mut program = Program::new(&job.symbols, &job.algebra);
    let (mut keys, mut classes, mut fibres) = (Numbering::default(), Classifier::default(), Vec::<Fibre>::new());
    job.visit(run, |entries, probability_indices| {
        let mut values = program.run(entries);
        let fibre = keys.number(pack(&job.symbols[..splitting], &mut values)) as usize;
        fibres.resize_with(fibres.len().max(fibre + 1), Fibre::default);
        match stored {
            StoredValues::Entries => fibres[fibre].values.extend(entries),
            StoredValues::Polynomials(_) => fibres[fibre].values.extend(values),
        }
        fibres[fibre].classes.push(classes.number(probability_indices));
    })?;
    Ok((fibres, classes.into_items()))
}
