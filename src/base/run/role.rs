//! Whether a run works alone, as a client or as a worker, and the settings that a client sends to its workers.

use std::panic::AssertUnwindSafe;
use std::sync::{Arc, Mutex};

use clap::ValueEnum;
use serde::{Deserialize, Serialize};

use super::wire::Digest;
use super::{Engine, Executor, Notice, Run, lock};
use crate::base::option::as_marked;

/// The limit on the size of [`Counted`], of which every task gets a copy.
const MAX_COUNTED_BYTES: usize = 1 << 20;

/// The results of enumerations that many points of a sweep need, so that no worker repeats them. An entry is the digest
/// of an engine's job and its encoded spectrum.
pub type Counted = Vec<(Digest, Vec<u8>)>;

/// The part that a run plays when work is distributed over processes.
pub enum Role {
    /// There is no executor, and all work is done in this process.
    Alone,
    /// The run hands tasks to an executor.
    Client { executor: AssertUnwindSafe<Box<dyn Executor>>, counted: Mutex<Counted> },
    /// The run computes some points of a client's sweep. It leaves long enumerations to the client, which can split
    /// them into tasks.
    Worker { counted: Counted },
}

/// The settings of a client's run, in the form that is sent to workers.
#[derive(Serialize, Deserialize)]
pub struct StoredRun {
    budget: Option<f64>,
    /// The position of the engine among the variants of [`Engine`].
    engine: usize,
    simd: Option<String>,
    explains: bool,
    counted: Counted,
}

impl StoredRun {
    /// The run for one task on a worker, with the client's settings and the threads of `host`, the worker's own run.
    ///
    /// Cancelling `host` cancels it, but not the other way round. Options in its messages stay marked for the client.
    pub fn restore(self, host: &Run) -> Run {
        let Self { budget, engine, simd, explains, counted } = self;
        let (engine, role) = (Engine::value_variants()[engine], Arc::new(Role::Worker { counted }));
        let run =
            Run { budget, engine, simd, explains, role, threads: host.threads, spelling: as_marked, ..Run::new() };
        let mut task_runs = lock(&host.shared.task_runs);
        task_runs.retain(|shared| shared.strong_count() > 0);
        task_runs.push(Arc::downgrade(&run.shared));
        if host.is_cancelled() {
            run.cancel();
        }
        run
    }
}

impl Run {
    /// The settings to send to workers.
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

    /// On a client, keeps the result of an enumeration to send along with later tasks, if it fits the limit.
    pub(crate) fn keep_for_workers(&self, job: Digest, spectrum: Vec<u8>) {
        if let Role::Client { counted, .. } = &*self.role {
            let mut counted = lock(counted);
            if counted.iter().map(|(_, bytes)| bytes.len()).sum::<usize>() + spectrum.len() <= MAX_COUNTED_BYTES {
                counted.push((job, spectrum));
            }
        }
    }

    /// Removes and returns the notices so far, with their keys, so that a client can drop those that it has given.
    pub(crate) fn take_keyed_notices(&self) -> Vec<Notice> {
        std::mem::take(&mut lock(&self.shared.notices).in_order)
    }
}
