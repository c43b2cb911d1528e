//! Serialisable forms of jobs and spectra, in which they go to and from the workers of an executor.

use std::sync::Arc;

use itertools::Itertools;
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use super::job::{Job, JobBlock};
use super::spectrum::{Mass, Spectrum};
use crate::base::error::Result;
use crate::exact::field::Field;
use crate::expr::{Algebra, Atom, Operation, Poly};
use crate::source::{Law, ProbabilityIndex};

/// A [`Job`] with everything that it refers to.
#[derive(Serialize, Deserialize)]
pub struct StoredJob {
    /// The distinct laws, each with its index in the source.
    laws: Vec<(usize, Arc<Law>)>,
    blocks: Vec<StoredBlock>,
    /// The derived atoms that the job reads, each after those that it reads itself.
    derived: Vec<StoredDerivedAtom>,
    symbols: Vec<StoredPoly>,
    condition: Option<StoredPoly>,
}

/// A [`JobBlock`] without its law.
#[derive(Serialize, Deserialize)]
struct StoredBlock {
    id: usize,
    first_entry: Atom,
    variable: usize,
}

/// The definition of an atom that is derived from others.
#[derive(Serialize, Deserialize)]
struct StoredDerivedAtom {
    atom: Atom,
    operation: Operation,
    operands: Vec<StoredPoly>,
    field: StoredField,
}

/// The order of a field, or `None` for the integers.
#[derive(Clone, Copy, Serialize, Deserialize)]
struct StoredField(Option<u32>);

#[derive(Serialize, Deserialize)]
struct StoredPoly {
    field: StoredField,
    /// Each monomial, as atoms with their exponents, and its coefficient.
    terms: Vec<(Vec<(Atom, u32)>, u32)>,
}

impl StoredField {
    fn of(field: Field) -> Self {
        Self((field != Field::INTEGERS).then(|| field.order()))
    }

    fn restore(self) -> Result<Field> {
        match self.0 {
            None => Ok(Field::INTEGERS),
            Some(order) if order == Field::LABELS.order() => Ok(Field::LABELS),
            Some(order) => Field::new(order.into()),
        }
    }
}

impl StoredPoly {
    fn of(poly: &Poly) -> Self {
        let terms = poly.terms().iter().map(|(monomial, coefficient)| (monomial.to_vec(), *coefficient)).collect();
        Self { field: StoredField::of(poly.field), terms }
    }

    /// `derived` gives the number that each derived atom has in the restored job.
    fn restore(&self, derived: &FxHashMap<Atom, Atom>) -> Result<Poly> {
        let terms = self.terms.iter().map(|(monomial, coefficient)| (monomial[..].into(), *coefficient)).collect();
        Ok(Poly::new(self.field.restore()?, terms).renamed(|atom| derived.get(&atom).copied().unwrap_or(atom)))
    }
}

impl StoredJob {
    pub fn of(job: &Job) -> Self {
        let derived = job.algebra.closure(job.polys().iter().flat_map(Poly::atoms)).into_iter().filter_map(|atom| {
            let derived = job.algebra.definition(atom)?;
            let operands = derived.operands.iter().map(StoredPoly::of).collect();
            Some(StoredDerivedAtom {
                atom,
                operation: derived.operation,
                operands,
                field: StoredField::of(derived.field),
            })
        });
        let block = |&JobBlock { id, first_entry, variable, .. }: &JobBlock| StoredBlock { id, first_entry, variable };
        Self {
            laws: job.blocks.iter().unique_by(|block| block.id).map(|block| (block.id, block.law.clone())).collect(),
            blocks: job.blocks.iter().map(block).collect(),
            derived: derived.collect(),
            symbols: job.symbols.iter().map(StoredPoly::of).collect(),
            condition: job.condition.as_ref().map(StoredPoly::of),
        }
    }

    /// The job with a new algebra that holds only its derived atoms, so that they are numbered alike in every process.
    pub fn restore(&self) -> Result<Job> {
        let (algebra, mut atoms) = (Algebra::default(), FxHashMap::default());
        for StoredDerivedAtom { atom, operation, operands, field } in &self.derived {
            let operands = operands.iter().map(|operand| operand.restore(&atoms)).try_collect()?;
            let image = algebra.derive(*operation, operands, field.restore()?);
            atoms.extend(image.as_atom().map(|image| (*atom, image)));
        }
        let laws: FxHashMap<_, _> = self.laws.iter().cloned().collect();
        let block =
            |&StoredBlock { id, first_entry, variable }| JobBlock { id, law: laws[&id].clone(), first_entry, variable };
        Ok(Job {
            blocks: self.blocks.iter().map(block).collect(),
            symbols: self.symbols.iter().map(|symbol| symbol.restore(&atoms)).try_collect()?,
            condition: self.condition.as_ref().map(|condition| condition.restore(&atoms)).transpose()?,
            algebra: Arc::new(algebra),
        })
    }
}

/// A [`Mass`] in a plain vector.
pub type StoredMass = Vec<(u32, u64)>;

/// A [`Spectrum`] in plain vectors.
#[derive(Serialize, Deserialize)]
pub struct StoredSpectrum {
    classes: Vec<Vec<(ProbabilityIndex, u32)>>,
    masses: Vec<(StoredMass, u64)>,
    rejected: StoredMass,
}

impl StoredSpectrum {
    pub fn of(spectrum: &Spectrum) -> Self {
        Self {
            classes: spectrum.classes.iter().map(|class| class.to_vec()).collect(),
            masses: spectrum.masses.iter().map(|(mass, values)| (mass.to_vec(), *values)).collect(),
            rejected: spectrum.rejected.to_vec(),
        }
    }

    pub fn restore(self) -> Spectrum {
        Spectrum {
            classes: self.classes.into_iter().map(Into::into).collect(),
            masses: self.masses.into_iter().map(|(mass, values)| (Mass::from(mass), values)).collect(),
            rejected: self.rejected.into(),
        }
    }
}
