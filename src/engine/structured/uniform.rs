//! The rules that work after a change of [`Coordinates`], which separates what is uniform from the noise.
//!
//! In those coordinates the linear symbols are the *known* atoms, and the other symbols are *residuals* in the known
//! and the *hidden* atoms. The known uniform atoms are independent of all else, so by the chain rule
//!
//! ```text
//! H(symbols) = (number of known uniform atoms)·ln q + H(known noise) + H(residuals | known atoms).
//! ```
//!
//! The last term comes from the first of these rules that fits.
//!
//! - The residuals are a product of two hidden uniform matrices, once those are shifted by known amounts:
//!   [`Coordinates::completed`], and then counts by rank.
//! - They are products of known matrices with hidden uniform ones: [`UniformFactors`].
//! - They are affine in the hidden atoms: [`AffineResiduals`].

use super::affine::AffineResiduals;
use super::coordinates::Coordinates;
use super::group::MeteredResult;
use super::noise::NoiseGroup;
use super::products::UniformFactors;
use super::ranks::entropy_of_product;
use crate::base::error::Result;
use crate::base::meter::Meter;
use crate::engine::enumeration::Estimate;
use crate::engine::job::Job;
use crate::exact::field::Field;
use crate::exact::{Polynomial, Real, Weight};

/// An entropy in nats with the name of the rule that gave it, or else an estimate of what the rule would need.
type RuleResult = MeteredResult<(Real, &'static str)>;

/// The job's entropy by the rules at the top of this file. `None` if none of them applies.
pub fn by_coordinates<W: Weight + Into<Polynomial>>(
    job: &Job,
    weight_table: &[W],
    field: Field,
    meter: &Meter,
) -> Result<Option<RuleResult>> {
    let Some(coordinates) = Coordinates::of(job, weight_table, field)? else { return Ok(None) };
    let of_product = if coordinates.is_affine() {
        None
    } else {
        let Some(products) = coordinates.completed() else { return Ok(None) };
        let Some(entropy) = entropy_of_product(&products, job.width(), meter.limit()) else { return Ok(None) };
        Some(entropy?)
    };
    let groups = match NoiseGroup::all(&coordinates, meter) {
        Ok(groups) => groups,
        Err(needed) => return Ok(Some(Err(needed))),
    };
    let of_residuals = match of_product {
        Some(entropy) => Ok((entropy, "completing a product of uniform matrices")),
        None => entropy_of_affine_residuals(&coordinates, &groups, meter)?,
    };
    Ok(Some(of_residuals.map(|(entropy, rule)| {
        let of_known_uniform = Real::ln_integer(field.order()).scaled(coordinates.known_uniform());
        (of_known_uniform + NoiseGroup::known_entropy(&groups) + entropy, rule)
    })))
}

/// H(residuals | known atoms), for residuals that are affine in the hidden atoms.
fn entropy_of_affine_residuals<W: Weight + Into<Polynomial>>(
    coordinates: &Coordinates<W>,
    groups: &[NoiseGroup<W>],
    meter: &Meter,
) -> Result<RuleResult> {
    if coordinates.residuals.is_empty() {
        return Ok(Ok((Real::zero(), "taking out what is uniform")));
    }
    if let Some(factors) = UniformFactors::recognise(coordinates, groups) {
        match factors.entropy(coordinates, meter) {
            Ok(entropy) => return Ok(Ok((entropy, "ranks of the known factors of products with uniform matrices"))),
            // If this rule takes too long, the general one below would take longer still.
            Err(needed @ Estimate::Over(_)) => return Ok(Err(needed)),
            Err(_) => {}
        }
    }
    let mut entropies = Vec::new();
    for (part, copies) in AffineResiduals::parts(coordinates, groups) {
        match part.entropy(meter)? {
            Ok(entropy) => entropies.push(entropy.scaled(copies)),
            Err(needed) => return Ok(Err(needed)),
        }
    }
    Ok(Ok((Real::sum(entropies), "spans of the coefficients of what is hidden")))
}
