//! The outcomes of each group, by fibre, and the weight classes of their combinations.

use super::plan::GroupPlan;
use crate::engine::job::Job;
use crate::engine::reference::pack;
use crate::engine::spectrum::{Class, Classifier, Numbering, class_products};
use crate::error::Result;
use crate::expr::{Atom, Program};
use crate::run::Run;

pub struct Group {
    /// The job's entries that the group holds.
    pub entries: Vec<Atom>,
    pub fibres: Vec<Fibre>,
    classes: usize,
    /// The class of this group and those before it, by theirs and its own.
    combined: Vec<u32>,
}

#[derive(Default)]
pub struct Fibre {
    /// Of one outcome after another.
    symbols: Vec<u32>,
    pub classes: Vec<u32>,
}

impl Group {
    /// A run of groups, and the classes of their combined outcomes.
    pub fn list(job: &Job, plans: &[GroupPlan], run: &Run) -> Result<(Vec<Self>, Vec<Class>)> {
        let mut so_far = vec![Class::new()];
        let groups = plans.iter().map(|plan| {
            let (fibres, classes) = fibres(&job.part(&plan.blocks, &plan.symbols, None), run)?;
            let blocks = plan.blocks.iter().map(|&block| &job.blocks[block]);
            let entries = blocks.flat_map(|block| (block.first_entry..).take(block.law.width)).collect();
            let (together, combined) = class_products(&so_far, &classes);
            so_far = together;
            Ok(Self { entries, fibres, classes: classes.len(), combined })
        });
        Ok((groups.collect::<Result<_>>()?, so_far))
    }

    #[inline]
    pub fn combine(&self, before: u32, own: u32) -> u32 {
        self.combined[before as usize * self.classes + own as usize]
    }

    #[inline]
    pub fn symbols<'a>(&self, fibre: &'a Fibre, outcome: usize) -> &'a [u32] {
        &fibre.symbols[outcome * self.entries.len()..][..self.entries.len()]
    }
}

fn fibres(job: &Job, run: &Run) -> Result<(Vec<Fibre>, Vec<Class>)> {
    let mut program = Program::new(&job.symbols, &job.algebra);
    let (mut keys, mut classes, mut fibres) = (Numbering::default(), Classifier::default(), Vec::<Fibre>::new());
    job.visit(run, |entries, cells| {
        let fibre = keys.number(pack(&job.symbols, &mut program.run(entries))) as usize;
        fibres.resize_with(fibres.len().max(fibre + 1), Fibre::default);
        fibres[fibre].symbols.extend(entries);
        fibres[fibre].classes.push(classes.number(cells));
    })?;
    Ok((fibres, classes.into_items()))
}
