//! The bases of lists of symbols that were met before. They depend on no probability, so all points share them.

use std::hash::BuildHasher;
use std::sync::{Arc, Mutex};

use hashbrown::HashTable;
use itertools::Itertools;
use rustc_hash::FxBuildHasher;

use crate::base::error::Result;
use crate::base::run::lock;
use crate::expr::{Basis, Poly};

/// Terms and symbols that are kept at one time: about 50 MB.
const MOST_KEPT: usize = 1 << 20;

#[derive(Default)]
pub struct Bases(Mutex<KnownBases>);

#[derive(Default)]
struct KnownBases {
    /// Each list with its hash and its basis.
    lists: HashTable<(u64, Vec<Poly>, Arc<Basis>)>,
    size: usize,
}

impl Bases {
    pub fn of<'a>(&self, list: impl IntoIterator<Item = &'a Poly>) -> Result<Arc<Basis>> {
        self.of_list(&list.into_iter().collect_vec())
    }

    /// Whether an identity makes `wanted` a function of `known` on every source.
    pub fn determines(&self, known: &[Poly], wanted: &[Poly]) -> Result<bool> {
        Ok(self.of(known.iter().chain(wanted))?.key == self.of(known)?.key)
    }

    fn of_list(&self, list: &[&Poly]) -> Result<Arc<Basis>> {
        let (hash, symbols) = (FxBuildHasher.hash_one(list), || list.iter().copied());
        if let Some((.., basis)) = lock(&self.0).lists.find(hash, |(_, own, _)| own.iter().eq(symbols())) {
            return Ok(basis.clone());
        }
        let basis = Arc::new(Basis::of(symbols())?);
        let size = symbols().chain(&basis.symbols).chain(&basis.key).map(|symbol| symbol.terms().len() + 1).sum();
        if (1..=MOST_KEPT / 4).contains(&size) {
            let mut known = lock(&self.0);
            if known.size + size > MOST_KEPT {
                *known = KnownBases::default();
            }
            known.size += size;
            known.lists.insert_unique(hash, (hash, symbols().cloned().collect(), basis.clone()), |(hash, ..)| *hash);
        }
        Ok(basis)
    }
}
