//! Many like summands, by their types.
//!
//! X and Y are strings, with one letter for each summand, and Z is a sum. Where two pairs of letters are in one class of
//! the exact lumping of two summands, one may replace the other anywhere in a string. What that leaves of a string is
//! its type: for bits, their weight. Any function of Y may stand for Y, and strings of one type have the same laws.

use itertools::{Itertools, iproduct};
use ndarray::{Array1, Array2};

use super::broadcast::Broadcast;
use super::cost::step_seconds;
use super::joint::{Joint, JointRow, Weighted, count, share, summed, total};
use crate::base::meter::Meter;
use crate::engine::Partition;
use crate::exact::field::Field;

const MOST_LETTERS: usize = 12;
const MOST_TYPES: usize = 6000;
/// Of the values of the sums.
const MOST_ORDER: usize = 64;
/// A smaller probability is dropped.
const NEGLIGIBLE: f64 = 1e-20;

/// The values of some sums, numbered in mixed radix.
pub struct Sums {
    fields: Vec<Field>,
    addition: Array2<usize>,
}

/// A type of X, with its probability, and its laws of the type of Y and of Z.
struct TypeRow {
    mass: f64,
    others: Vec<(usize, f64)>,
    wanted: Vec<(usize, f64)>,
}

/// Strings of some length.
struct Strings {
    /// A type that is too rare has no row.
    rows: Vec<Option<TypeRow>>,
    others: usize,
    /// A bound on the sum of the absolute errors of any one law.
    error: f64,
}

/// For each type and each letter that may follow, the longer type.
type Successors = Array2<usize>;

impl Sums {
    /// `None` if there are too many values.
    pub fn new(fields: Vec<Field>) -> Option<Self> {
        let orders = fields.iter().map(|field| field.order() as usize);
        let order = orders.clone().try_fold(1usize, usize::checked_mul).filter(|&order| order <= MOST_ORDER)?;
        let values = orders.map(|order| 0..order as u32).multi_cartesian_product().collect_vec();
        let mut sums = Self { fields, addition: Array2::zeros((0, 0)) };
        sums.addition = Array2::from_shape_fn((order, order), |(x, y)| {
            let added = itertools::izip!(&sums.fields, &values[x], &values[y]).map(|(field, &x, &y)| field.add(x, y));
            sums.number(&added.collect_vec())
        });
        Some(sums)
    }

    pub fn order(&self) -> usize {
        self.addition.nrows()
    }

    pub fn number(&self, values: &[u32]) -> usize {
        self.fields
            .iter()
            .zip(values)
            .fold(0, |number, (field, &value)| number * field.order() as usize + value as usize)
    }
}

/// The law of two independent values once they are combined.
fn combined(first: &[(usize, f64)], second: &[(usize, f64)], table: &Array2<usize>) -> Vec<(usize, f64)> {
    let products = iproduct!(first, second).map(|(&(x, p), &(y, q))| (table[[x, y]], p * q));
    let sorted = products.sorted_by_key(|(value, _)| *value);
    let sums = sorted.coalesce(|x, y| if x.0 == y.0 { Ok((x.0, x.1 + y.1)) } else { Err((x, y)) });
    sums.filter(|(_, share)| *share > NEGLIGIBLE).collect()
}

fn side_by_side(first: usize, second: usize) -> Successors {
    Array2::from_shape_fn((first, second), |(x, y)| x * second + y)
}

/// What rounding and dropping can add to the error of a law that is combined by this table.
fn rounding(table: &Array2<usize>) -> f64 {
    let most_terms = table.iter().counts().into_values().max().unwrap_or(0);
    (most_terms + 2) as f64 * f64::EPSILON + table.len() as f64 * NEGLIGIBLE
}

impl Strings {
    fn of_one_letter(letter: &Joint) -> Self {
        let all = letter.0.iter().map(|row| total(&row.others)).sum();
        let row = |JointRow { others, wanted }: &JointRow| {
            let own = total(others);
            let shares =
                |weights: &Weighted| weights.iter().map(|(value, weight)| (*value, share(weight, &own))).collect();
            Some(TypeRow { mass: share(&own, &all), others: shares(others), wanted: shares(wanted) })
        };
        Self { rows: letter.0.iter().map(row).collect(), others: letter.others(), error: 4.0 * f64::EPSILON }
    }

    fn followed_by(&self, more: &Self, [own, other]: [&Successors; 2], sums: &Sums, meter: &Meter) -> Self {
        let types = |table: &Successors| table.iter().max().map_or(0, |last| last + 1);
        let mut rows: Vec<Option<TypeRow>> = (0..types(own)).map(|_| None).collect();
        for ((first, second), &longer) in own.indexed_iter() {
            let (Some(first), Some(second)) = (&self.rows[first], &more.rows[second]) else { continue };
            let row = rows[longer].get_or_insert_with(|| {
                meter.record(step_seconds(
                    0,
                    3 * (first.others.len() * second.others.len() + first.wanted.len() * second.wanted.len()),
                ));
                let wanted = combined(&first.wanted, &second.wanted, &sums.addition);
                TypeRow { mass: 0.0, others: combined(&first.others, &second.others, other), wanted }
            });
            row.mass += first.mass * second.mass;
        }
        let rows = rows.into_iter().map(|row| row.filter(|row| row.mass > NEGLIGIBLE)).collect();
        let added = [own, other, &sums.addition].map(rounding).into_iter().fold(0.0, f64::max);
        // The product of the two errors is far below the ε that `rounding` has to spare.
        Self { rows, others: types(other), error: self.error + more.error + added }
    }

    /// `None` if there are too many types.
    fn repeating(letter: &Joint, length: usize, sums: &Sums, meter: &Meter) -> Option<Self> {
        let letters = [letter.0.len(), letter.others()];
        if letters.iter().any(|&count| count > MOST_LETTERS) {
            return None;
        }
        let (one, pair_classes) = (Self::of_one_letter(letter), two_of(letter, sums).lumped().classes);
        let (mut strings, mut tables) = (Self::of_one_letter(letter), letters.map(|letters| side_by_side(1, letters)));
        for reached in 2..=length {
            tables = [0, 1].map(|side| successors(&tables[side], &pair_classes[side]));
            strings = strings.followed_by(&one, tables.each_ref(), sums, meter);
            // Types that multiply do so at least in step with the length.
            let most = strings.rows.len().max(strings.others);
            if most > MOST_TYPES
                || most > 4 * MOST_LETTERS && most * length / reached > MOST_TYPES
                || meter.is_exhausted()
            {
                return None;
            }
        }
        Some(strings)
    }
}

fn two_of(letter: &Joint, sums: &Sums) -> Joint {
    let product = |first: &Weighted, second: &Weighted, table: &Array2<usize>| {
        summed(iproduct!(first, second).map(|((x, p), (y, q))| (table[[*x, *y]], p * q)))
    };
    let pairs = side_by_side(letter.others(), letter.others());
    let row = |(first, second): (&JointRow, &JointRow)| JointRow {
        others: product(&first.others, &second.others, &pairs),
        wanted: product(&first.wanted, &second.wanted, &sums.addition),
    };
    Joint(iproduct!(&letter.0, &letter.0).map(row).collect())
}

/// The table for strings that are one letter longer than those of `before`.
fn successors(before: &Successors, pair_classes: &[usize]) -> Successors {
    let (letters, types) = (before.ncols(), before.iter().max().map_or(0, |last| last + 1));
    let mut same = Partition::new(types * letters);
    for start in before.rows() {
        let mut first_of_class = vec![None; count(pair_classes)];
        for ((first, second), &class) in iproduct!(0..letters, 0..letters).zip(pair_classes) {
            let string = start[first] * letters + second;
            same.join(&[*first_of_class[class].get_or_insert(string), string]);
        }
    }
    let longer = same.sets().1;
    Array2::from_shape_fn((types, letters), |(shorter, letter)| longer[shorter * letters + letter])
}

/// For summands that each occur some number of times. `None` if they have too many types.
pub fn broadcast(summands: &[(Joint, usize)], sums: &Sums, meter: &Meter) -> Option<Broadcast> {
    let mut all: Option<Strings> = None;
    for (letter, length) in summands {
        let more = Strings::repeating(letter, *length, sums, meter)?;
        all = Some(match all {
            None => more,
            Some(all) if all.rows.len().max(all.others) * more.rows.len().max(more.others) > MOST_TYPES => return None,
            Some(all) => {
                let tables = [side_by_side(all.rows.len(), more.rows.len()), side_by_side(all.others, more.others)];
                all.followed_by(&more, tables.each_ref(), sums, meter)
            }
        });
    }
    // Scaling a law to sum to 1 can double its error.
    let all = all.filter(|all| all.error < Broadcast::ROUNDING / 4.0)?;
    let rows = all.rows.iter().flatten().collect_vec();
    if rows.len() * all.others > Broadcast::MOST_CELLS {
        return None;
    }
    let (mut to_other, mut to_wanted) =
        (Array2::zeros((rows.len(), all.others)), Array2::zeros((rows.len(), sums.order())));
    for (index, row) in rows.iter().enumerate() {
        row.others.iter().for_each(|&(value, share)| to_other[[index, value]] = share);
        row.wanted.iter().for_each(|&(value, share)| to_wanted[[index, value]] = share);
    }
    Some(Broadcast::new(rows.iter().map(|row| row.mass).collect::<Array1<_>>(), &to_other, &to_wanted))
}
