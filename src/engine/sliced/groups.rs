//! The outcomes of each group, by fibre, and the weight classes of their combinations.

use itertools::Itertools;

use super::plan::GroupPlan;
use crate::base::error::Result;
use crate::base::run::Run;
use crate::engine::job::Job;
use crate::engine::reference::pack;
use crate::engine::spectrum::{Class, Classifier, Numbering, class_products};
use crate::expr::{Poly, Program};

pub struct Group {
    pub fibres: Vec<Fibre>,
    /// The values that are kept of each outcome.
    width: usize,
    classes: usize,
    /// The class of this group and those before it, by theirs and its own.
    combined: Vec<u32>,
}

/// Its outcomes are sorted by class, so that turns of a loop that follow each other can be counted together.
#[derive(Default)]
pub struct Fibre {
    /// Of one outcome after another.
    values: Vec<u32>,
    pub classes: Vec<u32>,
}

impl Group {
    /// A run of groups, and the classes of their combined outcomes. Of each outcome, a group keeps the values of its
    /// polynomials in `kept`, or else its entries.
    pub fn list(
        job: &Job,
        plans: &[GroupPlan],
        kept: Option<&[Vec<Poly>]>,
        run: &Run,
    ) -> Result<(Vec<Self>, Vec<Class>)> {
        let (mut groups, mut so_far) = (Vec::new(), vec![Class::new()]);
        for (index, plan) in plans.iter().enumerate() {
            let kept = kept.map(|kept| &kept[index][..]);
            let part = job.part(&plan.blocks, &[&plan.symbols, kept.unwrap_or_default()].concat(), None);
            let width = kept.map_or(part.width(), <[Poly]>::len);
            let (fibres, classes) = fibres(&part, plan.symbols.len(), kept.is_none(), run)?;
            let (together, combined) = class_products(&so_far, &classes);
            so_far = together;
            let fibres = fibres.into_iter().map(|fibre| fibre.sorted(width)).collect();
            groups.push(Self { fibres, width, classes: classes.len(), combined });
        }
        Ok((groups, so_far))
    }

    #[inline]
    pub fn combine(&self, before: u32, own: u32) -> u32 {
        self.combined[before as usize * self.classes + own as usize]
    }

    #[inline]
    pub fn values<'a>(&self, fibre: &'a Fibre, outcome: usize) -> &'a [u32] {
        &fibre.values[outcome * self.width..][..self.width]
    }
}

impl Fibre {
    fn sorted(self, width: usize) -> Self {
        let order = (0..self.classes.len()).sorted_by_key(|&outcome| self.classes[outcome]).collect_vec();
        let values = order.iter().flat_map(|&outcome| &self.values[outcome * width..][..width]).copied().collect();
        Self { values, classes: order.iter().map(|&outcome| self.classes[outcome]).collect() }
    }
}

/// The first `splitting` symbols of the job make the fibres, and the others are kept.
fn fibres(job: &Job, splitting: usize, keeps_entries: bool, run: &Run) -> Result<(Vec<Fibre>, Vec<Class>)> {
    let mut program = Program::new(&job.symbols, &job.algebra);
    let (mut keys, mut classes, mut fibres) = (Numbering::default(), Classifier::default(), Vec::<Fibre>::new());
    job.visit(run, |entries, cells| {
        let mut values = program.run(entries);
        let fibre = keys.number(pack(&job.symbols[..splitting], &mut values)) as usize;
        fibres.resize_with(fibres.len().max(fibre + 1), Fibre::default);
        if keeps_entries {
            fibres[fibre].values.extend(entries)
        } else {
            fibres[fibre].values.extend(values)
        }
        fibres[fibre].classes.push(classes.number(cells));
    })?;
    Ok((fibres, classes.into_items()))
}
