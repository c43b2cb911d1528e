//! Covers of the possible laws of Z by tiles, on each of which one linear form lies below the entropy.
//!
//! A law t is written by its *hazards*: for each value but the last, its probability given that Z is none of the values
//! before it. A *tile* is a box: an interval for each hazard. For any law q, H(t) = −Σ t(z)·ln q(z) − D(t‖q). So if all
//! laws of a tile are within a divergence ρ of its centre q, then on that tile
//!
//! ```text
//! H(t) ≥ −Σ_z t(z)·ln q(z) − ρ,
//! ```
//!
//! which is linear in t. Smaller tiles have a smaller ρ, and lose less.

use ndarray::Array1;

use super::broadcast::ln;

/// The hazards of a centre stay this far from 0 and 1, so that their logarithms are finite.
const MARGIN: f64 = 1e-12;

/// A tile: the two ends of each hazard's interval, within [0, 1].
#[derive(Clone, Debug)]
pub struct HazardBox(pub Vec<[f64; 2]>);

/// A binary tree that splits a tile into smaller ones, with a guess `G` at each leaf. It stores no coordinates, so its
/// leaves cover the tile by construction, whatever the tree is.
#[derive(Clone, Debug)]
pub enum Cover<G> {
    /// The tile is not split, and has this guess.
    Whole(G),
    /// The tile is split in two along one hazard, by [`HazardBox::halves`].
    Split { hazard: usize, halves: Box<[Cover<G>; 2]> },
}

fn binary_entropy(p: f64) -> f64 {
    -p * ln(p) - (1.0 - p) * ln(1.0 - p)
}

/// The probability from which both ends of an interval have about the same binary divergence, which makes the larger of
/// the two least. Any other point would be sound too.
pub fn centre([low, high]: [f64; 2]) -> f64 {
    let point = if high - low < 1e-7 {
        (low + high) / 2.0
    } else {
        1.0 / (1.0 + ((binary_entropy(high) - binary_entropy(low)) / (high - low)).exp())
    };
    point.clamp(MARGIN, 1.0 - MARGIN)
}

impl HazardBox {
    /// The two tiles on either side of the centre of one hazard. Together they are this tile.
    pub fn halves(&self, hazard: usize) -> [Self; 2] {
        let [low, high] = self.0[hazard];
        let middle = centre([low, high]).clamp(low, high);
        [[low, middle], [middle, high]].map(|ends| {
            let mut half = self.clone();
            half.0[hazard] = ends;
            half
        })
    }

    /// About what each hazard adds to ρ. This and [`Self::form`] are in plain floats, and only guide the search.
    pub fn radii(&self) -> Vec<f64> {
        let (mut radii, mut max_reach) = (Vec::new(), 1.0);
        for &ends in &self.0 {
            let centre = centre(ends);
            let [low, high] = ends.map(|end| -end * ln(centre) - (1.0 - end) * ln(1.0 - centre) - binary_entropy(end));
            radii.push(max_reach * low.max(high));
            max_reach *= 1.0 - ends[0];
        }
        radii
    }

    /// About the coefficients of the tile's linear form: −ln q(z) − ρ for each z.
    pub fn form(&self) -> Array1<f64> {
        let (mut form, mut passed) = (Vec::new(), -self.radii().iter().sum::<f64>());
        for centre in self.0.iter().copied().map(centre) {
            form.push(passed - ln(centre));
            passed -= ln(1.0 - centre);
        }
        form.push(passed);
        form.into()
    }
}

impl<G> Cover<G> {
    /// Each leaf's tile and guess, when this tree covers `tile`.
    pub fn leaves(&self, tile: HazardBox) -> Vec<(HazardBox, &G)> {
        let (mut leaves, mut pending) = (Vec::new(), vec![(tile, self)]);
        while let Some((tile, cover)) = pending.pop() {
            match cover {
                Self::Whole(guess) => leaves.push((tile, guess)),
                Self::Split { hazard, halves } => pending.extend(tile.halves(*hazard).into_iter().zip(halves.iter())),
            }
        }
        leaves
    }

    /// The same tree, with `change` applied to each guess.
    pub fn map<T>(&self, change: &impl Fn(&G) -> T) -> Cover<T> {
        match self {
            Self::Whole(guess) => Cover::Whole(change(guess)),
            Self::Split { hazard, halves } => {
                Cover::Split { hazard: *hazard, halves: Box::new(halves.each_ref().map(|half| half.map(change))) }
            }
        }
    }
}
