//! Laws of Z, cut into tiles. On each, one linear form lies below the entropy.
//!
//! A law is written by its *hazards*: the probability of each value but the last, given that Z is none before it. A
//! tile is a range of each hazard. If all its laws are within a divergence ρ of a centre q, then on it
//! H(t) ≥ −Σ t(z)·ln q(z) − ρ.

use ndarray::Array1;

use super::broadcast::ln;

/// A centre stays this far from 0 and 1.
const MARGIN: f64 = 1e-12;

/// The ends of each hazard, within [0, 1].
#[derive(Clone, Debug)]
pub struct HazardBox(pub Vec<[f64; 2]>);

/// Tiles that fill one tile, by their very shape, each with a guess.
#[derive(Clone, Debug)]
pub enum Cover<G> {
    Whole(G),
    Cut { hazard: usize, halves: Box<[Cover<G>; 2]> },
}

fn binary_entropy(p: f64) -> f64 {
    -p * ln(p) - (1.0 - p) * ln(1.0 - p)
}

/// The point from which both ends diverge alike.
pub fn centre([low, high]: [f64; 2]) -> f64 {
    let point = if high - low < 1e-7 {
        (low + high) / 2.0
    } else {
        1.0 / (1.0 + ((binary_entropy(high) - binary_entropy(low)) / (high - low)).exp())
    };
    point.clamp(MARGIN, 1.0 - MARGIN)
}

impl HazardBox {
    pub fn halves(&self, hazard: usize) -> [Self; 2] {
        let [low, high] = self.0[hazard];
        let cut = centre([low, high]).clamp(low, high);
        [[low, cut], [cut, high]].map(|ends| {
            let mut half = self.clone();
            half.0[hazard] = ends;
            half
        })
    }

    /// About what each hazard adds to ρ.
    pub fn radii(&self) -> Vec<f64> {
        let (mut radii, mut left) = (Vec::new(), 1.0);
        for &ends in &self.0 {
            let centre = centre(ends);
            let [low, high] = ends.map(|end| -end * ln(centre) - (1.0 - end) * ln(1.0 - centre) - binary_entropy(end));
            radii.push(left * low.max(high));
            left *= 1.0 - ends[0];
        }
        radii
    }

    /// About −ln q(z) − ρ, for each z.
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
    /// Each guess with its part of `tile`.
    pub fn leaves(&self, tile: HazardBox) -> Vec<(HazardBox, &G)> {
        let (mut leaves, mut pending) = (Vec::new(), vec![(tile, self)]);
        while let Some((tile, cover)) = pending.pop() {
            match cover {
                Self::Whole(guess) => leaves.push((tile, guess)),
                Self::Cut { hazard, halves } => pending.extend(tile.halves(*hazard).into_iter().zip(halves.iter())),
            }
        }
        leaves
    }

    pub fn map<T>(&self, change: &impl Fn(&G) -> T) -> Cover<T> {
        match self {
            Self::Whole(guess) => Cover::Whole(change(guess)),
            Self::Cut { hazard, halves } => {
                Cover::Cut { hazard: *hazard, halves: Box::new(halves.each_ref().map(|half| half.map(change))) }
            }
        }
    }
}
