//! Conditional graph entropy, after Orlitsky and Roche: the least rate at which one encoder can serve a receiver that
//! has side information.
//!
//! The encoder sees X, and the receiver knows Y and wants D, which is a function of both. In the *characteristic graph*
//! G, two values of X are adjacent if some y can occur with both, and gives them different values of D. Then H_G(X | Y)
//! is the least I(W;X | Y) over random independent sets W that contain X, where W – X – Y is a Markov chain.
//!
//! In goes a [`GraphQuestion`], and out comes a `Real`, which is exact where a best colouring is known and is otherwise
//! an enclosure. Read [`GraphQuestion::entropy`] first. `colouring.rs` finds a best colouring by algebra, at any size.
//! `characteristic.rs` builds the graph from a list of outcomes, and `minimize.rs` encloses the entropy of the
//! components that have no best colouring.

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

/// The symbols of a graph entropy H_G(X | Y).
#[derive(Clone, Copy)]
pub struct GraphQuestion<'a> {
    /// X, which the encoder sees.
    pub seen: &'a [Poly],
    /// Y, which the receiver knows.
    pub known: &'a [Poly],
    /// D, which the receiver wants.
    pub wanted: &'a [Poly],
}

impl GraphQuestion<'_> {
    /// H_G(X | Y) in nats, or `None` if X and Y together do not determine D.
    ///
    /// If it is too large to compute and the measure gives enclosures, it is enclosed by H(D | Y) ≤ H_G(X | Y) ≤ H(X |
    /// Y).
    pub fn entropy(self, measure: &Measure) -> Result<Option<Real>> {
        measure.require_one_size("a graph entropy")?;
        match self.computed(measure) {
            Err(error) if error.kind() == ErrorKind::TooLarge && measure.encloses() => {
                if !measure.determines(&[self.seen, self.known].concat(), self.wanted)? {
                    return Ok(None);
                }
                let (lower, upper) =
                    (measure.entropy(self.wanted, self.known)?, measure.entropy(self.seen, self.known)?);
                let ends = lower.bounds().zip(upper.bounds());
                ends.and_then(|((low, _), (_, high))| Real::between(low, high)).map(Some).ok_or(error)
            }
            computed => computed,
        }
    }

    /// The graph entropy by the first method that applies. The result is cached in the measure.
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
            // If the outcomes are too many to list, the graph may still be known to be empty or complete.
            match measure.distribution.list(&[self.seen, self.known, self.wanted]) {
                Ok(listing) => Characteristic::new(&listing).entropy(&listing, measure).map(Some),
                Err(_) if measure.determines(self.known, self.wanted)? => Ok(Some(Real::zero())),
                Err(_) if self.is_complete_by_blocks(measure)? == Some(true) || self.wanted_reveals_seen(measure) => {
                    measure.entropy(self.seen, self.known).map(Some)
                }
                Err(error) => Err(error),
            }
        })
    }

    /// Whether any two values of X that can occur with one y are adjacent.
    pub fn is_complete(self, measure: &Measure) -> Result<bool> {
        if let Some(colours) = self.colours_on_full_support(measure)? {
            return measure.determines(&colours, self.seen);
        }
        match measure.distribution.list(&[self.seen, self.known, self.wanted]) {
            Ok(listing) => Characteristic::new(&listing).is_complete(),
            Err(error) if error.kind() != ErrorKind::TooLarge => Err(error),
            Err(error) => match self.is_complete_by_blocks(measure)? {
                Some(is_complete) => Ok(is_complete),
                None if self.wanted_reveals_seen(measure) => Ok(true),
                None => Err(error),
            },
        }
    }

    /// Whether X alone is shown to determine D. The values of D are then a colouring, and no message can tell less.
    fn encoder_knows_wanted(self, measure: &Measure) -> bool {
        measure.determines(self.seen, self.wanted).unwrap_or(false)
    }

    /// Whether Y and D together are shown to determine X. The graph is then complete, and its entropy is H(X | Y).
    fn wanted_reveals_seen(self, measure: &Measure) -> bool {
        measure.determines(&[self.known, self.wanted].concat(), self.seen).unwrap_or(false)
    }

    /// Whether the graph is complete, if the source has independent blocks and one of each kind shows it.
    fn is_complete_by_blocks(self, measure: &Measure) -> Result<Option<bool>> {
        let distribution = &measure.distribution;
        match distribution.is_complete_by_blocks([self.seen, self.known, self.wanted], distribution.settings.budget) {
            Err(error) if error.kind() == ErrorKind::TooLarge => Ok(None),
            answer => answer,
        }
    }
}

/// Han and Kobayashi's third condition: every pair of a value of A and a value of B can occur, and any two pairs with
/// the same value of D agree in A or in B. It is false also if the source is too large to tell, which only loses a
/// bound.
pub fn separates_diagonals(measure: &Measure, [a, b]: [&[Poly]; 2], wanted: &[Poly]) -> bool {
    const MAX_OUTCOMES: f64 = (1 << 20) as f64;
    let distribution = &measure.distribution;
    if distribution.has_full_support(&[a, b].concat()) {
        // In the table of D by A and B, one value can then fill at most one row or column. So D needs at least as many
        // values as the table has rows or columns, whichever are fewer.
        let bits = |symbols: &[Poly]| symbols.iter().map(|symbol| symbol.field.order().ilog2() + 1).sum::<u32>();
        let is_one_field = wanted.iter().all(|symbol| symbol.field == a[0].field);
        if measure.bases.determines(wanted, &[a, b].concat()).unwrap_or(false) {
            return true;
        } else if is_one_field && bits(wanted) < bits(a).min(bits(b)) {
            return false;
        }
    }
    let is_small = distribution.outcomes() <= MAX_OUTCOMES || distribution.sizes().count() == 1;
    if !is_small {
        return false;
    }
    let Ok(listing) = distribution.list(&[a, b, wanted]) else { return false };
    let [rows, columns, values] = [0, 1, 2].map(|variable| &listing.labels[variable]);
    let count = |labels: &[u32]| labels.iter().max().map_or(0, |&last| last as usize + 1);
    // With hidden matrices, several outcomes may give one pair.
    let has_every_pair = count(rows) * count(columns) == rows.iter().zip(columns).unique().count();
    let is_in_one_line = |outcomes: Vec<usize>| {
        [rows, columns].iter().any(|labels| outcomes.iter().map(|&outcome| labels[outcome]).all_equal())
    };
    has_every_pair && (0..values.len()).into_group_map_by(|&outcome| values[outcome]).into_values().all(is_in_one_line)
}
