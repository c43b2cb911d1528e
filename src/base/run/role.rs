//! The part that a run plays when work is shared, and what a client passes on to the runs of its tasks.

use std::panic::AssertUnwindSafe;
use std::sync::{Arc, Mutex};

use clap::ValueEnum;
use serde::{Deserialize, Serialize};

use super::wire::Digest;
use super::{Engine, Executor, Notice, Run, lock};
use crate::base::option::as_marked;

/// Each task gets a copy of the counts, so they must stay small.
const MOST_COUNTED_BYTES: usize = 1 << 20;

/// Enumerations that many points need: the digest of each job, and its spectrum as bytes.
pub type Counted = Vec<(Digest, Vec<u8>)>;

pub enum Role {
    Alone,
    Client {
        executor: AssertUnwindSafe<Box<dyn Executor>>,
        counted: Mutex<Counted>,
    },
    /// It does some points of a client's sweep, and leaves long enumerations to the client, which can share them out.
    Worker {
        counted: Counted,
    },
}

/// What a worker takes over from the client's run.
#[derive(Serialize, Deserialize)]
pub struct StoredRun {
    budget: Option<f64>,
    engine: usize,
    simd: Option<String>,
    explains: bool,
    counted: Counted,
}

impl StoredRun {
    /// A run that `host` can cancel, but that does not cancel `host`. It leaves the options in its messages marked.
    pub fn restore(self, host: &Run) -> Run {
        let Self { budget, engine, simd, explains, counted } = self;
        let (engine, role) = (Engine::value_variants()[engine], Arc::new(Role::Worker { counted }));
        let run =
            Run { budget, engine, simd, explains, role, threads: host.threads, spelling: as_marked, ..Run::new() };
        let mut dependents = lock(&host.shared.dependents);
        dependents.retain(|shared| shared.strong_count() > 0);
        dependents.push(Arc::downgrade(&run.shared));
        if host.is_cancelled() {
            run.cancel();
        }
        run
    }
}

impl Run {
    pub(crate) fn stored(&self) -> StoredRun {
        let counted = match &*self.role {
            Role::Client { counted, .. } => lock(counted).clone(),
            _ => Counted::new(),
        };
        StoredRun {
            budget: self.budget,
            engine: self.engine as usize,
            simd: self.simd.clone(),
            explains: self.explains,
            counted,
        }
    }

    /// Keeps a spectrum for the workers, if there is room.
    pub(crate) fn keep_for_workers(&self, job: Digest, spectrum: Vec<u8>) {
        if let Role::Client { counted, .. } = &*self.role {
            let mut counted = lock(counted);
            if counted.iter().map(|(_, bytes)| bytes.len()).sum::<usize>() + spectrum.len() <= MOST_COUNTED_BYTES {
                counted.push((job, spectrum));
            }
        }
    }

    /// The notices so far, each with the key under which it is given once.
    pub(crate) fn take_keyed_notices(&self) -> Vec<Notice> {
        std::mem::take(&mut lock(&self.shared.notices).in_order)
    }
}
