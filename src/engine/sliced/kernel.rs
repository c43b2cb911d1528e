//! The [`Kernel`]: the tables and the circuit of one enumeration, which are built once and which all its workers read.

use itertools::Itertools;

use super::compile::{CompiledCircuit, compile};
use super::groups::{Group, StoredValues};
use super::lanes::{InputPlane, Lanes};
use super::packed::Packing;
use super::plan::{GroupPlan, Plan, TallyKind};
use super::registers::TILE;
use super::simd::LANES;
use crate::base::error::{Error, Result};
use crate::base::run::Run;
use crate::engine::job::Job;
use crate::engine::spectrum::{Class, class_products};
use crate::expr::{Atom, Program};

/// A plan, made ready to run.
pub struct Kernel {
    /// The groups that fill the lanes.
    pub(super) inner: Vec<Group>,
    /// The groups that are loops, outermost first.
    pub(super) outer: Vec<Group>,
    /// The entries of each outer group.
    pub(super) loop_entries: Vec<Vec<Atom>>,
    /// For each group, inner ones first, the number of fibres that a coset chooses from. A coset's number has these
    /// radices.
    pub(super) fibre_counts: Vec<usize>,
    pub(super) compiled: CompiledCircuit,
    /// For each loop level (see `compile`), the program for its *scalars*: the values that are the same in every lane.
    pub(super) programs: Vec<Program>,
    /// For each inner group, the planes that it adds to the lanes.
    pub(super) inputs: Vec<Vec<InputPlane>>,
    /// Where each input of the circuit lies among the planes of the lanes.
    pub(super) plane_of_input: Vec<usize>,
    /// The classes of whole outcomes.
    pub(super) classes: Vec<Class>,
    /// The class of an outcome, at (class of its loops) · `lane_classes` + (class of its lane).
    pub(super) class_table: Vec<u32>,
    /// The number of classes of the inner groups together.
    pub(super) lane_classes: usize,
    /// The number of entries in the job.
    pub(super) width: usize,
    pub(super) has_condition: bool,
    pub(super) tally_kind: TallyKind,
    /// Present for a packed tally, whose lanes hold all fibres of the one inner group at once.
    pub(super) packing: Option<Packing>,
    pub(super) run: Run,
}

impl Kernel {
    /// Compiles the circuit, and lists the outcomes of every group.
    pub fn new(job: &Job, plan: &Plan, run: &Run) -> Result<Self> {
        let entries_of = |group: &GroupPlan| {
            let blocks = group.blocks.iter().map(|&block| &job.blocks[block]);
            blocks.flat_map(|block| (block.first_entry..).take(block.law.width)).collect_vec()
        };
        let (in_lanes, in_loops) = plan.groups.split_at(plan.inner);
        let [lane_entries, loop_entries] =
            [in_lanes, in_loops].map(|groups| groups.iter().map(entries_of).collect_vec());
        let compiled = compile(&plan.remainder, job.condition.as_ref(), [&lane_entries, &loop_entries], &job.algebra);
        let (inner, lane_classes) = Group::list(job, in_lanes, StoredValues::Polynomials(&compiled.tabulated), run)?;
        let (outer, loop_classes) = Group::list(job, in_loops, StoredValues::Entries, run)?;
        let (classes, class_table) = class_products(&loop_classes, &lane_classes);
        // The lanes get their planes group by group, which is not the order in which the circuit numbers its inputs.
        let (mut inputs, mut plane_of_input) = (vec![Vec::new(); inner.len()], vec![0; compiled.inputs.len()]);
        let by_group = compiled.inputs.iter().enumerate().sorted_by_key(|(_, (group, _))| *group);
        for (plane, (input, &(group, input_plane))) in by_group.enumerate() {
            inputs[group].push(input_plane);
            plane_of_input[input] = plane;
        }
        let mut fibre_counts = inner.iter().chain(&outer).map(|group| group.fibres.len()).collect_vec();
        let mut packing = None;
        if let TallyKind::Packed { bits } = plan.tally_kind {
            let largest =
                |group: &Group| group.fibres.iter().map(|fibre| fibre.classes.len() as f64).fold(0.0, f64::max);
            // The plan only estimated the fibres. A count that overflowed its bits would go unnoticed, so check them.
            if inner.iter().chain(&outer).map(largest).product::<f64>() >= f64::from(bits).exp2() {
                return Err(Error::internal("a coset is larger than its plan allows"));
            }
            let (lanes, classes) = Lanes::of_all_fibres(&inner[0], &inputs[0], TILE * LANES);
            (fibre_counts[0], packing) = (1, Some(Packing::new(lanes, classes, &class_table, bits)));
        }
        Ok(Self {
            run: run.clone(),
            programs: compiled.scalars.iter().map(|scalars| Program::new(scalars, &job.algebra)).collect(),
            lane_classes: lane_classes.len(),
            width: job.width(),
            has_condition: job.condition.is_some(),
            tally_kind: plan.tally_kind,
            fibre_counts,
            inner,
            outer,
            loop_entries,
            compiled,
            inputs,
            plane_of_input,
            classes,
            class_table,
            packing,
        })
    }

    /// The number of cosets to visit. Each pass over a coset counts as one. With a packed tally, the cosets that lie
    /// side by side in the lanes count as one together.
    pub fn cosets(&self) -> u64 {
        self.fibre_counts.iter().map(|&count| count as u64).product::<u64>() * self.tally_kind.passes()
    }

    /// Rounds a number of consecutive cosets down to a multiple of those that have the same lanes, so that no two
    /// workers do the work of filling the same lanes.
    pub fn round_to_lanes(&self, cosets: u64) -> u64 {
        let sharing: u64 = self.outer.iter().map(|group| group.fibres.len() as u64).product();
        if cosets > sharing { cosets - cosets % sharing } else { cosets }
    }

    pub fn into_classes(self) -> Vec<Class> {
        self.classes
    }
}
