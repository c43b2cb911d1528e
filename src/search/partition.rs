//! Each encoder sends which class its value is in.

use itertools::Itertools;
use ndarray::{Array2, Axis};

use super::cells::Support;
use crate::base::meter::Meter;

/// What comparing two classes in one place takes on the meter.
const COMPARISON_SECONDS: f64 = 2e-9;

/// For each encoder, the class of each value. Classes are numbered from 0, as they first occur.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Classes(pub [Vec<usize>; 2]);

impl Classes {
    pub fn new(labels: [Vec<usize>; 2]) -> Self {
        Self(labels.map(|labels| {
            let places = labels.iter().copied().unique().zip(0..).collect::<rustc_hash::FxHashMap<_, _>>();
            labels.iter().map(|label| places[label]).collect()
        }))
    }

    /// Nothing is sent.
    pub fn trivial(cells: &Support) -> Self {
        Self(cells.sizes().map(|size| vec![0; size]))
    }

    pub fn count(&self, encoder: usize) -> usize {
        self.0[encoder].iter().max().map_or(0, |last| last + 1)
    }

    /// One number for the pair of classes of some values.
    pub fn of(&self, values: [usize; 2]) -> usize {
        self.0[0][values[0]] * self.0[1].len() + self.0[1][values[1]]
    }

    /// Classes from which the receiver knows D: values are merged for as long as it does, mostly the likely ones first.
    pub fn greedy(cells: &Support, noise: f64, rng: &mut fastrand::Rng, meter: &Meter) -> Self {
        let sizes = cells.sizes();
        let mut wanted = Array2::from_elem(sizes, None);
        let mut masses = sizes.map(|size| vec![0.0; size]);
        for pair in &cells.pairs {
            wanted[pair.values] = Some(pair.wanted);
            (0..2).for_each(|encoder| masses[encoder][pair.values[encoder]] += pair.probability);
        }
        // Whoever goes first leaves the other less to merge.
        let leads = [0.0, 0.0, 100.0, -100.0][rng.usize(..4)];
        let mut rank = |encoder: usize, value: usize| {
            masses[encoder][value].max(1e-300).ln() + noise * rng.f64() + if encoder == 0 { leads } else { 0.0 }
        };
        let values = (0..2).flat_map(|encoder| (0..sizes[encoder]).map(move |value| (encoder, value)));
        let order =
            values.map(|(encoder, value)| (rank(encoder, value), encoder, value)).sorted_by(|x, y| y.0.total_cmp(&x.0));
        let (mut labels, mut leaders, mut comparisons) = (sizes.map(|size| vec![0; size]), [Vec::new(), Vec::new()], 0);
        for (_, encoder, value) in order {
            let own = wanted.index_axis(Axis(encoder), value).to_owned();
            let fits = |&leader: &usize| {
                let mut places = own.iter().zip(wanted.index_axis(Axis(encoder), leader)).inspect(|_| comparisons += 1);
                places.all(|(x, y)| x.is_none() || y.is_none() || x == y)
            };
            labels[encoder][value] = leaders[encoder].iter().copied().find(fits).unwrap_or(value);
            if labels[encoder][value] == value {
                leaders[encoder].push(value);
            } else {
                wanted.index_axis_mut(Axis(encoder), labels[encoder][value]).zip_mut_with(&own, |x, y| *x = x.or(*y));
                wanted.index_axis_mut(Axis(encoder), value).fill(None);
            }
        }
        meter.record(COMPARISON_SECONDS * (comparisons + 6 * wanted.len() + 1000) as f64);
        Self::new(labels)
    }

    /// After a small random change: a value moves to another class or to a new one, or two classes become one.
    pub fn nearby(&self, rng: &mut fastrand::Rng) -> Self {
        let mut labels = self.0.clone();
        for _ in 0..rng.usize(1..=3) {
            let labels = &mut labels[rng.usize(..2)];
            let (value, other) = (rng.usize(..labels.len()), rng.usize(..labels.len()));
            let (from, to) = (labels[value], labels[other]);
            match rng.usize(..4) {
                0 => labels[value] = labels.iter().max().map_or(0, |last| last + 1),
                1 => labels.iter_mut().filter(|label| **label == from).for_each(|label| *label = to),
                _ => labels[value] = to,
            }
        }
        Self::new(labels)
    }
}
