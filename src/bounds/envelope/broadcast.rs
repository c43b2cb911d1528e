//! All that Δ depends on: the law of X, and its channels to Y and to Z.

use itertools::Itertools;
use ndarray::{Array1, Array2, ArrayView1, Axis};

/// The numbers are floats. A certificate is about the laws that they give once each is scaled to sum to 1, and every
/// way to make a broadcast keeps each of those within [`Self::ROUNDING`] of the true law.
#[derive(Clone, Debug, PartialEq)]
pub struct Broadcast {
    pub law: Array1<f64>,
    /// P(y|x), with a row for each x.
    pub to_other: Array2<f64>,
    /// P(z|x), likewise.
    pub to_wanted: Array2<f64>,
}

/// A logarithm that is finite.
pub fn ln(probability: f64) -> f64 {
    probability.max(1e-300).ln()
}

pub fn entropy(law: ArrayView1<f64>) -> f64 {
    -law.iter().map(|&probability| probability * ln(probability)).sum::<f64>()
}

impl Broadcast {
    /// The sum of the absolute errors of one law.
    pub const ROUNDING: f64 = 1e-10;
    /// Pairs of x and y.
    pub const MOST_CELLS: usize = 1 << 21;

    /// Without the values of X that are too rare to matter, which uses a tenth of the rounding that is allowed, and
    /// without the outputs that never occur. The order is a standard one, so that mirror images are equal.
    pub fn new(law: Array1<f64>, to_other: &Array2<f64>, to_wanted: &Array2<f64>) -> Self {
        let rare = Self::ROUNDING / 10.0 / law.len() as f64;
        let common = (0..law.len()).filter(|&value| law[value] > rare);
        let key = |value: usize| (law[value].to_bits(), entropy(to_wanted.row(value)).to_bits());
        let kept = common.sorted_by_key(|&value| key(value)).collect_vec();
        let trimmed = |channel: &Array2<f64>| {
            let rows = channel.select(Axis(0), &kept);
            let used = (0..rows.ncols()).filter(|&output| rows.column(output).sum() > 0.0);
            let order = used.sorted_by_cached_key(|&output| rows.column(output).mapv(f64::to_bits).to_vec());
            rows.select(Axis(1), &order.collect_vec()).as_standard_layout().into_owned()
        };
        Self { law: law.select(Axis(0), &kept), to_other: trimmed(to_other), to_wanted: trimmed(to_wanted) }
    }

    /// With a function of Z in its place, which has at most `most` values. It merges the two values that cost I(X;Z)
    /// the least, again and again, and also where that costs nothing. The sums are off by less than 64·ε.
    pub fn with_fewer_wanted(&self, most: usize) -> Self {
        let spread = |column: &Array1<f64>| {
            let mass = self.law.dot(column);
            self.law.dot(&column.mapv(|share| -share * ln(share))) + mass * ln(mass)
        };
        let mut columns = self.to_wanted.columns().into_iter().map(|column| column.to_owned()).collect_vec();
        let mut spreads = columns.iter().map(spread).collect_vec();
        let loss = |columns: &[Array1<f64>], spreads: &[f64], [kept, gone]: [usize; 2]| {
            spread(&(&columns[kept] + &columns[gone])) - spreads[kept] - spreads[gone]
        };
        let mut losses =
            (0..columns.len()).array_combinations().map(|pair| (loss(&columns, &spreads, pair), pair)).collect_vec();
        let mut alive = (0..columns.len()).collect_vec();
        while let Some(&(least, [kept, gone])) = losses.iter().min_by(|x, y| x.0.total_cmp(&y.0))
            && (alive.len() > most || least < 1e-12)
        {
            columns[kept] = &columns[kept] + &columns[gone];
            spreads[kept] = spread(&columns[kept]);
            alive.retain(|&value| value != gone);
            losses.retain(|(_, pair)| !pair.contains(&gone));
            for (own, pair) in losses.iter_mut().filter(|(_, pair)| pair.contains(&kept)) {
                *own = loss(&columns, &spreads, *pair);
            }
        }
        let to_wanted =
            Array2::from_shape_fn((self.size(), alive.len()), |(value, place)| columns[alive[place]][value]);
        Self { to_wanted, ..self.clone() }
    }

    pub fn size(&self) -> usize {
        self.law.len()
    }

    pub fn wanted_values(&self) -> usize {
        self.to_wanted.ncols()
    }

    /// The entropy of a channel's output given the auxiliary, whose rows are P(u, x).
    fn equivocation(joint: &Array2<f64>, channel: &Array2<f64>) -> f64 {
        let given = |row: ArrayView1<f64>| entropy(row) + row.sum() * ln(row.sum());
        joint.dot(channel).rows().into_iter().map(given).sum()
    }

    fn noise(&self, channel: &Array2<f64>) -> f64 {
        self.law.dot(&channel.map_axis(Axis(1), entropy))
    }

    /// About I(X;Y) and I(X;Z).
    pub fn informations(&self) -> [f64; 2] {
        [&self.to_other, &self.to_wanted].map(|channel| entropy(self.law.dot(channel).view()) - self.noise(channel))
    }

    /// About I(U;Y) and I(X;Z|U), for an auxiliary whose rows are P(u, x).
    pub fn rates(&self, joint: &Array2<f64>) -> [f64; 2] {
        [
            entropy(self.law.dot(&self.to_other).view()) - Self::equivocation(joint, &self.to_other),
            Self::equivocation(joint, &self.to_wanted) - self.noise(&self.to_wanted),
        ]
    }

    /// About H(Y) − λ·H(Z|X), which is the part of Δ that no auxiliary changes.
    pub fn offset(&self, slope: f64) -> f64 {
        entropy(self.law.dot(&self.to_other).view()) - slope * self.noise(&self.to_wanted)
    }
}
