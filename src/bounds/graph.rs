//! Conditional graph entropy, after Orlitsky and Roche.
//!
//! An encoder sees x, and the receiver knows y. Two values of x are adjacent if some y can meet both and then gives
//! them different values of D.

mod characteristic;
mod colouring;
mod independent_sets;
mod minimize;

use itertools::Itertools;

use crate::base::error::{ErrorKind, Result};
use crate::engine::measure::Measure;
use crate::exact::Real;
use crate::expr::Poly;
use characteristic::Characteristic;

/// What the encoder sees, what the receiver knows, and what it wants.
#[derive(Clone, Copy)]
pub struct GraphQuestion<'a> {
    pub seen: &'a [Poly],
    pub known: &'a [Poly],
    pub wanted: &'a [Poly],
}

impl GraphQuestion<'_> {
    /// H_G(seen | known) in nats, or `None` if the two together do not determine what is wanted.
    pub fn entropy(self, measure: &Measure) -> Result<Option<Real>> {
        measure.require_one_size("a graph entropy")?;
        match self.computed(measure) {
            Err(error) if error.kind() == ErrorKind::TooLarge && measure.encloses() => {
                if !measure.determines(&[self.seen, self.known].concat(), self.wanted)? {
                    return Ok(None);
                }
                let (least, most) =
                    (measure.entropy(self.wanted, self.known)?, measure.entropy(self.seen, self.known)?);
                let ends = least.bounds().zip(most.bounds());
                ends.and_then(|((low, _), (_, high))| Real::between(low, high)).map(Some).ok_or(error)
            }
            computed => computed,
        }
    }

    fn computed(self, measure: &Measure) -> Result<Option<Real>> {
        let keys = [measure.bases.of(self.seen)?.key.clone(), measure.bases.of(self.known)?.key.clone()];
        measure.graph_entropies.get_or(keys, || {
            if measure.bases.determines(self.known, self.wanted)? {
                return Ok(Some(Real::zero()));
            } else if !measure.determines(&[self.seen, self.known].concat(), self.wanted)? {
                return Ok(None);
            } else if let Some(colours) = self.colours_on_full_support(measure)? {
                return measure.entropy(&colours, self.known).map(Some);
            } else if self.encoder_knows_wanted(measure) {
                return measure.entropy(self.wanted, self.known).map(Some);
            }
            match measure.distribution.list(&[self.seen, self.known, self.wanted]) {
                Ok(listing) => Characteristic::new(&listing).entropy(&listing, measure).map(Some),
                Err(_) if measure.determines(self.known, self.wanted)? => Ok(Some(Real::zero())),
                Err(_) if self.wanted_reveals_seen(measure) => measure.entropy(self.seen, self.known).map(Some),
                Err(error) => Err(error),
            }
        })
    }

    /// Whether any two values that can meet one y are adjacent.
    pub fn is_complete(self, measure: &Measure) -> Result<bool> {
        if let Some(colours) = self.colours_on_full_support(measure)? {
            return measure.determines(&colours, self.seen);
        }
        match measure.distribution.list(&[self.seen, self.known, self.wanted]) {
            Ok(listing) => Characteristic::new(&listing).is_complete(),
            Err(error) if error.kind() != ErrorKind::TooLarge => Err(error),
            Err(_) if self.has_incomplete_summand(measure) => Ok(false),
            Err(_) if self.wanted_reveals_seen(measure) => Ok(true),
            Err(error) => Err(error),
        }
    }

    /// Its values are then a colouring, and no message can tell less.
    fn encoder_knows_wanted(self, measure: &Measure) -> bool {
        measure.determines(self.seen, self.wanted).unwrap_or(false)
    }

    fn wanted_reveals_seen(self, measure: &Measure) -> bool {
        measure.determines(&[self.known, self.wanted].concat(), self.seen).unwrap_or(false)
    }

    /// If D is a sum over independent groups, two values that differ in one group are adjacent only if they are so there.
    fn has_incomplete_summand(self, measure: &Measure) -> bool {
        measure.distribution.first_summand(self.wanted, [self.seen, self.known]).is_some_and(
            |(part, share, [seen, known])| {
                let listing = part.list(&[&seen, &known, &share]);
                matches!(listing.and_then(|listing| Characteristic::new(&listing).is_complete()), Ok(false))
            },
        )
    }
}

/// Han and Kobayashi's third condition, on a support that is a full rectangle: outcomes with one value of D agree in
/// A or in B. False also if the source is too large to tell, which only loses a bound.
pub fn separates_diagonals(measure: &Measure, [a, b]: [&[Poly]; 2], wanted: &[Poly]) -> bool {
    const MOST_OUTCOMES: f64 = (1 << 20) as f64;
    let distribution = &measure.distribution;
    if distribution.has_full_support(&[a, b].concat()) {
        // A value of D then fills at most one row or column, so there must be as many values as rows.
        let bits = |symbols: &[Poly]| symbols.iter().map(|symbol| symbol.field.order().ilog2() + 1).sum::<u32>();
        let is_one_field = wanted.iter().all(|symbol| symbol.field == a[0].field);
        if measure.bases.determines(wanted, &[a, b].concat()).unwrap_or(false) {
            return true;
        } else if is_one_field && bits(wanted) < bits(a).min(bits(b)) {
            return false;
        }
    }
    let is_small = distribution.outcomes() <= MOST_OUTCOMES || distribution.sizes().count() == 1;
    is_small
        && distribution.list(&[a, b, wanted]).is_ok_and(|listing| {
            let [rows, columns, values] = [0, 1, 2].map(|variable| &listing.labels[variable]);
            let count = |labels: &[u32]| labels.iter().max().map_or(0, |&last| last as usize + 1);
            let is_a_line = |outcomes: Vec<usize>| {
                [rows, columns].iter().any(|labels| outcomes.iter().map(|&outcome| labels[outcome]).all_equal())
            };
            // With hidden matrices, several outcomes may give one pair.
            count(rows) * count(columns) == rows.iter().zip(columns).unique().count()
                && (0..values.len()).into_group_map_by(|&outcome| values[outcome]).into_values().all(is_a_line)
        })
}
