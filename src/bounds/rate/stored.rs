//! Serializing a row of the table of rates, so that a worker process can send it back.

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use super::{Rate, Status};
use crate::base::error::Result;
use crate::base::run::Run;
use crate::bounds::region::{HalfPlane, Weighting};
use crate::exact::{Real, StoredReals};

/// A [`Rate`] in which each value is replaced by its position in a [`StoredReals`], which is sent along with it.
#[derive(Serialize, Deserialize)]
pub struct StoredRate {
    id: String,
    is_converse: bool,
    #[serde(with = "StoredStatus")]
    status: Status,
    sum: Option<usize>,
    corners: Vec<[usize; 2]>,
    reason: Option<String>,
    enclosure: Option<usize>,
    is_provisional: bool,
    half_planes: Vec<(Weighting, usize)>,
}

/// A copy of [`Status`] for serde, so that serialization is no part of the public type.
#[derive(Serialize, Deserialize)]
#[serde(remote = "Status")]
enum StoredStatus {
    Achievable,
    Unproven,
    Undecodable,
    Valid,
    Inapplicable,
    Skipped,
}

impl StoredRate {
    /// Stores a row, and adds its values to `reals`.
    pub fn of(rate: Rate, reals: &mut StoredReals) -> Result<Self> {
        let Rate { id, is_converse, status, sum, corners, reason, enclosure, is_provisional, half_planes } = rate;
        let mut add = |value: Real| reals.add(&value);
        Ok(Self {
            id,
            is_converse,
            status,
            sum: sum.map(&mut add).transpose()?,
            corners: corners.into_iter().map(|[x, y]| Ok([add(x)?, add(y)?])).collect::<Result<_>>()?,
            reason,
            enclosure: enclosure.map(&mut add).transpose()?,
            is_provisional,
            half_planes: half_planes
                .into_iter()
                .map(|plane| add(plane.value).map(|value| (plane.weights, value)))
                .try_collect()?,
        })
    }

    /// The row again, given the restored list of values.
    pub fn restore(self, reals: &[Real], run: &Run) -> Rate {
        let Self { id, is_converse, status, sum, corners, reason, enclosure, is_provisional, half_planes } = self;
        let at = |position: usize| reals[position].clone();
        Rate {
            id,
            is_converse,
            status,
            sum: sum.map(at),
            corners: corners.into_iter().map(|corner| corner.map(at)).collect(),
            reason: reason.map(|reason| run.spell(&reason)),
            enclosure: enclosure.map(at),
            is_provisional,
            half_planes: half_planes
                .into_iter()
                .map(|(weights, value)| HalfPlane { weights, value: at(value) })
                .collect(),
        }
    }
}
