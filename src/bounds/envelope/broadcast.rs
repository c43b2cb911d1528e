//! All that Δ depends on, in floats: the law of X, and the broadcast channel from X to Y and to Z.

use itertools::Itertools;
use ndarray::{Array1, Array2, ArrayView1, Axis};

/// The law of X, and its channels to Y and to Z.
///
/// A certificate proves a bound for the laws that these floats give when each is normalised. Every way to make a
/// broadcast must keep each of those laws within [`Self::ROUNDING`] of the true one, and the certificate allows for
/// that.
#[derive(Clone, Debug, PartialEq)]
pub struct Broadcast {
    /// P(x).
    pub law: Array1<f64>,
    /// P(y|x), with a row for each x.
    pub y_given_x: Array2<f64>,
    /// P(z|x), likewise.
    pub z_given_x: Array2<f64>,
}

/// The logarithm of a probability, made finite at 0.
pub fn ln(probability: f64) -> f64 {
    probability.max(1e-300).ln()
}

/// −Σ p·ln p, in plain floats. The numbers need not sum to 1.
pub fn entropy(law: ArrayView1<f64>) -> f64 {
    -law.iter().map(|&probability| probability * ln(probability)).sum::<f64>()
}

impl Broadcast {
    /// The most that the absolute errors of one law's probabilities may add up to.
    pub const ROUNDING: f64 = 1e-10;
    /// The most pairs (x, y) that a broadcast may have.
    pub const MAX_PAIRS: usize = 1 << 21;

    /// Drops the values of X that are too rare to matter, which uses a tenth of the allowed rounding, and the outputs
    /// that never occur. The values are sorted in a standard way, so that both sides of a symmetric source compare
    /// equal.
    pub fn new(law: Array1<f64>, y_given_x: &Array2<f64>, z_given_x: &Array2<f64>) -> Self {
        let rare = Self::ROUNDING / 10.0 / law.len() as f64;
        let common = (0..law.len()).filter(|&value| law[value] > rare);
        let key = |value: usize| (law[value].to_bits(), entropy(z_given_x.row(value)).to_bits());
        let kept = common.sorted_by_key(|&value| key(value)).collect_vec();
        let trimmed = |channel: &Array2<f64>| {
            let rows = channel.select(Axis(0), &kept);
            let used = (0..rows.ncols()).filter(|&output| rows.column(output).sum() > 0.0);
            let order = used.sorted_by_cached_key(|&output| rows.column(output).mapv(f64::to_bits).to_vec());
            rows.select(Axis(1), &order.collect_vec()).as_standard_layout().into_owned()
        };
        Self { law: law.select(Axis(0), &kept), y_given_x: trimmed(y_given_x), z_given_x: trimmed(z_given_x) }
    }

    /// The broadcast with Z replaced by a function of it that has at most `max_values` values.
    ///
    /// It repeatedly merges the two values of Z whose merging lowers I(X;Z) least, and also goes on while a merge costs
    /// nothing. The sums of probabilities add an error below 64·ε.
    pub fn with_fewer_z_values(&self, max_values: usize) -> Self {
        // Minus what one value of Z, with this column of P(z|x), adds to I(X;Z).
        let negated_information = |column: &Array1<f64>| {
            let mass = self.law.dot(column);
            self.law.dot(&column.mapv(|probability| -probability * ln(probability))) + mass * ln(mass)
        };
        let mut columns = self.z_given_x.columns().into_iter().map(|column| column.to_owned()).collect_vec();
        let mut negated_informations = columns.iter().map(negated_information).collect_vec();
        let loss = |columns: &[Array1<f64>], negated_informations: &[f64], [kept, merged]: [usize; 2]| {
            negated_information(&(&columns[kept] + &columns[merged]))
                - negated_informations[kept]
                - negated_informations[merged]
        };
        let mut losses = (0..columns.len())
            .array_combinations()
            .map(|pair| (loss(&columns, &negated_informations, pair), pair))
            .collect_vec();
        let mut alive = (0..columns.len()).collect_vec();
        while let Some(&(least, [kept, merged])) = losses.iter().min_by(|x, y| x.0.total_cmp(&y.0))
            && (alive.len() > max_values || least < 1e-12)
        {
            columns[kept] = &columns[kept] + &columns[merged];
            negated_informations[kept] = negated_information(&columns[kept]);
            alive.retain(|&value| value != merged);
            losses.retain(|(_, pair)| !pair.contains(&merged));
            for (pair_loss, pair) in losses.iter_mut().filter(|(_, pair)| pair.contains(&kept)) {
                *pair_loss = loss(&columns, &negated_informations, *pair);
            }
        }
        let z_given_x =
            Array2::from_shape_fn((self.size(), alive.len()), |(value, place)| columns[alive[place]][value]);
        Self { z_given_x, ..self.clone() }
    }

    /// The number of values of X.
    pub fn size(&self) -> usize {
        self.law.len()
    }

    /// The number of values of Z.
    pub fn z_values(&self) -> usize {
        self.z_given_x.ncols()
    }

    /// The entropy of a channel's output given U, where `joint` is P(u, x) with a row for each u.
    fn equivocation(joint: &Array2<f64>, channel: &Array2<f64>) -> f64 {
        let given = |row: ArrayView1<f64>| entropy(row) + row.sum() * ln(row.sum());
        joint.dot(channel).rows().into_iter().map(given).sum()
    }

    /// The entropy of a channel's output given X.
    fn entropy_given_x(&self, channel: &Array2<f64>) -> f64 {
        self.law.dot(&channel.map_axis(Axis(1), entropy))
    }

    /// About I(X;Y) and I(X;Z).
    pub fn informations(&self) -> [f64; 2] {
        [&self.y_given_x, &self.z_given_x]
            .map(|channel| entropy(self.law.dot(channel).view()) - self.entropy_given_x(channel))
    }

    /// About I(U;Y) and I(X;Z|U), where `joint` is P(u, x) with a row for each u.
    pub fn rates(&self, joint: &Array2<f64>) -> [f64; 2] {
        [
            entropy(self.law.dot(&self.y_given_x).view()) - Self::equivocation(joint, &self.y_given_x),
            Self::equivocation(joint, &self.z_given_x) - self.entropy_given_x(&self.z_given_x),
        ]
    }

    /// About H(Y) − λ·H(Z|X), which is the part of Δ that no auxiliary changes.
    pub fn offset(&self, lambda: f64) -> f64 {
        entropy(self.law.dot(&self.y_given_x).view()) - lambda * self.entropy_given_x(&self.z_given_x)
    }
}
