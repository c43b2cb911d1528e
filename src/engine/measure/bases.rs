//! A cache of the bases of lists of symbols. A basis depends on no probability, so all points of a sweep share the
//! cache.

use std::hash::BuildHasher;
use std::sync::{Arc, Mutex};

use hashbrown::HashTable;
use itertools::Itertools;
use rustc_hash::FxBuildHasher;

use crate::base::error::Result;
use crate::base::run::lock;
use crate::expr::{Basis, Poly};

/// The terms and symbols that the cache may hold: about 50 MB. It is emptied when it would hold more.
const MAX_SIZE: usize = 1 << 20;

/// The [`Basis`] of each list of symbols that was met before.
#[derive(Default)]
pub struct Bases(Mutex<KnownBases>);

#[derive(Default)]
struct KnownBases {
    /// A raw hash table, so that a list can be looked up without copying its symbols into a key.
    lists: HashTable<KnownBasis>,
    /// The number of terms and symbols in `lists`.
    size: usize,
}

struct KnownBasis {
    hash_of_list: u64,
    list: Vec<Poly>,
    basis: Arc<Basis>,
}

impl Bases {
    /// The basis of a list of symbols, from the cache if it is there.
    pub fn of<'a>(&self, list: impl IntoIterator<Item = &'a Poly>) -> Result<Arc<Basis>> {
        self.of_list(&list.into_iter().collect_vec())
    }

    /// Whether an identity makes `wanted` a function of `known` on every source.
    pub fn determines(&self, known: &[Poly], wanted: &[Poly]) -> Result<bool> {
        Ok(self.of(known.iter().chain(wanted))?.key == self.of(known)?.key)
    }

    fn of_list(&self, list: &[&Poly]) -> Result<Arc<Basis>> {
        let (hash, symbols) = (FxBuildHasher.hash_one(list), || list.iter().copied());
        if let Some(known) = lock(&self.0).lists.find(hash, |known| known.list.iter().eq(symbols())) {
            return Ok(known.basis.clone());
        }
        let basis = Arc::new(Basis::of(symbols())?);
        let size = symbols().chain(&basis.symbols).chain(&basis.key).map(|symbol| symbol.terms().len() + 1).sum();
        if (1..=MAX_SIZE / 4).contains(&size) {
            let mut known = lock(&self.0);
            if known.size + size > MAX_SIZE {
                *known = KnownBases::default();
            }
            known.size += size;
            let entry = KnownBasis { hash_of_list: hash, list: symbols().cloned().collect(), basis: basis.clone() };
            known.lists.insert_unique(hash, entry, |entry| entry.hash_of_list);
        }
        Ok(basis)
    }
}
