//! Taking out what is uniform: the rules that work in a job's [`Coordinates`].

use super::affine::AffineResiduals;
use super::coordinates::Coordinates;
use super::group::Metered;
use super::noise::NoiseGroup;
use super::products::UniformFactors;
use super::ranks::entropy_of_product;
use crate::base::error::Result;
use crate::base::meter::Meter;
use crate::engine::enumeration::Estimate;
use crate::engine::job::Job;
use crate::exact::field::Field;
use crate::exact::{Polynomial, Real, Weight};

/// The entropy in nats with the name of its rule, or what it would take. `None` if no rule applies.
pub fn by_coordinates<W: Weight + Into<Polynomial>>(
    job: &Job,
    cells: &[W],
    field: Field,
    meter: &Meter,
) -> Result<Option<Metered<(Real, &'static str)>>> {
    let Some(coordinates) = Coordinates::of(job, cells, field)? else { return Ok(None) };
    let mut completed = None;
    if !coordinates.is_affine() {
        let seconds = meter.limit();
        completed = coordinates
            .completed()
            .and_then(|products| entropy_of_product(&products, job.width(), seconds))
            .transpose()?;
        if completed.is_none() {
            return Ok(None);
        }
    }
    let groups = match NoiseGroup::all(&coordinates, meter) {
        Ok(groups) => groups,
        Err(needed) => return Ok(Some(Err(needed))),
    };
    let factors = completed.is_none().then(|| UniformFactors::recognise(&coordinates, &groups)).flatten();
    let rest = match (completed, factors.map(|factors| factors.entropy(&coordinates, meter))) {
        (Some(entropy), _) => Ok((entropy, "completing a product of uniform matrices")),
        _ if coordinates.residuals.is_empty() => Ok((Real::zero(), "taking out what is uniform")),
        (_, Some(Ok(entropy))) => Ok((entropy, "ranks of the known factors of products with uniform matrices")),
        // Spans would take longer still.
        (_, Some(Err(needed @ Estimate::Over(_)))) => Err(needed),
        _ => {
            let mut entropies = Vec::new();
            for (part, copies) in AffineResiduals::parts(&coordinates, &groups) {
                match part.entropy(meter)? {
                    Ok(entropy) => entropies.push(entropy.scaled(copies)),
                    Err(needed) => return Ok(Some(Err(needed))),
                }
            }
            Ok((Real::sum(entropies), "spans of the coefficients of what is hidden"))
        }
    };
    let known =
        || Real::ln_integer(field.order()).scaled(coordinates.known_uniform()) + NoiseGroup::known_entropy(&groups);
    Ok(Some(rest.map(|(entropy, rule)| (known() + entropy, rule))))
}
