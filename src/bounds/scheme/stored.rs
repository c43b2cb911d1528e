//! A row of the table of rates on its way from another process.

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use super::outer::{HalfPlane, Weighting};
use super::{Rate, Status};
use crate::base::error::Result;
use crate::base::run::Run;
use crate::exact::{Real, StoredReals};

/// A [`Rate`] with positions among some [`StoredReals`] for its values.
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
    half_planes: Vec<(Weighting, usize)>,
}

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
    pub fn of(rate: Rate, reals: &mut StoredReals) -> Result<Self> {
        let Rate { id, is_converse, status, sum, corners, reason, enclosure, half_planes } = rate;
        let mut add = |value: Real| reals.add(&value);
        Ok(Self {
            id,
            is_converse,
            status,
            sum: sum.map(&mut add).transpose()?,
            corners: corners.into_iter().map(|[x, y]| Ok([add(x)?, add(y)?])).collect::<Result<_>>()?,
            reason,
            enclosure: enclosure.map(&mut add).transpose()?,
            half_planes: half_planes
                .into_iter()
                .map(|plane| add(plane.value).map(|value| (plane.weights, value)))
                .try_collect()?,
        })
    }

    pub fn restore(self, reals: &[Real], run: &Run) -> Rate {
        let Self { id, is_converse, status, sum, corners, reason, enclosure, half_planes } = self;
        let at = |position: usize| reals[position].clone();
        Rate {
            id,
            is_converse,
            status,
            sum: sum.map(at),
            corners: corners.into_iter().map(|corner| corner.map(at)).collect(),
            reason: reason.map(|reason| run.spell(&reason)),
            enclosure: enclosure.map(at),
            half_planes: half_planes
                .into_iter()
                .map(|(weights, value)| HalfPlane { weights, value: at(value) })
                .collect(),
        }
    }
}
