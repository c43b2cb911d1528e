//! The [`Broadcast`] of a sum of many like summands, reduced by types so that its size is polynomial in their number.
//!
//! X and Y are strings with one *letter* for each summand, and Z is the sum of the summands' values. Two summands are
//! lumped exactly (see `joint.rs`). If two pairs of letters fall in one class there, one pair may replace the other
//! anywhere in a string. The strings that such replacements connect have one *type*. For bits, the type is the Hamming
//! weight.
//!
//! This is sound: any function of Y may stand for Y, and strings x of one type have the same law of the type of Y, and
//! of Z. The laws are built in floats, one letter at a time, along with a bound on their rounding error.

use itertools::{Itertools, iproduct};
use ndarray::{Array1, Array2};

use super::broadcast::Broadcast;
use super::cost::step_seconds;
use super::joint::{Joint, JointRow, SparseWeights, count, summed, to_probability, total};
use crate::base::meter::Meter;
use crate::engine::Partition;
use crate::exact::field::Field;

/// The most values that X or Y may have in one summand.
const MAX_LETTERS: usize = 12;
/// The most types of X, and of Y.
const MAX_TYPES: usize = 6000;
/// The most values that Z may have.
const MAX_ORDER: usize = 64;
/// A smaller probability is dropped, and is added to the bound on the error.
const NEGLIGIBLE: f64 = 1e-20;

/// The additive group of Z, which is a tuple of sums. Its values are numbered in mixed radix.
pub struct Sums {
    fields: Vec<Field>,
    /// The number of the sum of two values, by their numbers.
    addition: Array2<usize>,
}

/// One type of X.
struct TypeRow {
    /// Its probability.
    mass: f64,
    /// The law of the type of Y given it, as values with their probabilities.
    others: Vec<(usize, f64)>,
    /// The law of Z given it.
    wanted: Vec<(usize, f64)>,
}

/// The joint law of the types of strings of one length.
struct Strings {
    /// The row of each type of X. A type that is too rare has none.
    rows: Vec<Option<TypeRow>>,
    /// The number of types of Y.
    others: usize,
    /// A bound on the sum of the absolute errors of any one law.
    error: f64,
}

/// The type of a longer string, by the type of its start and the letter, or the type, that follows.
type Successors = Array2<usize>;

impl Sums {
    /// The group of sums over these fields. `None` if it has too many values.
    pub fn new(fields: Vec<Field>) -> Option<Self> {
        let orders = fields.iter().map(|field| field.order() as usize);
        let order = orders.clone().try_fold(1usize, usize::checked_mul).filter(|&order| order <= MAX_ORDER)?;
        let values = orders.map(|order| 0..order as u32).multi_cartesian_product().collect_vec();
        let mut sums = Self { fields, addition: Array2::zeros((0, 0)) };
        sums.addition = Array2::from_shape_fn((order, order), |(x, y)| {
            let added = itertools::izip!(&sums.fields, &values[x], &values[y]).map(|(field, &x, &y)| field.add(x, y));
            sums.number(&added.collect_vec())
        });
        Some(sums)
    }

    /// The number of values.
    pub fn order(&self) -> usize {
        self.addition.nrows()
    }

    /// The number of the value in which the sums are these symbols.
    pub fn number(&self, values: &[u32]) -> usize {
        self.fields
            .iter()
            .zip(values)
            .fold(0, |number, (field, &value)| number * field.order() as usize + value as usize)
    }
}

/// The law of `table[[x, y]]`, for independent x and y with the laws `first` and `second`.
fn combined(first: &[(usize, f64)], second: &[(usize, f64)], table: &Array2<usize>) -> Vec<(usize, f64)> {
    let products = iproduct!(first, second).map(|(&(x, p), &(y, q))| (table[[x, y]], p * q));
    let sorted = products.sorted_by_key(|(value, _)| *value);
    let sums = sorted.coalesce(|x, y| if x.0 == y.0 { Ok((x.0, x.1 + y.1)) } else { Err((x, y)) });
    sums.filter(|(_, probability)| *probability > NEGLIGIBLE).collect()
}

/// The table that merges nothing: each pair of values gets a different number.
fn side_by_side(first: usize, second: usize) -> Successors {
    Array2::from_shape_fn((first, second), |(x, y)| x * second + y)
}

/// A bound on what rounding and dropping add to the total error of a law in [`combined`] with this table. A probability
/// that sums n products has a relative error below n·ε.
fn rounding(table: &Array2<usize>) -> f64 {
    let max_terms = table.iter().counts().into_values().max().unwrap_or(0);
    (max_terms + 2) as f64 * f64::EPSILON + table.len() as f64 * NEGLIGIBLE
}

impl Strings {
    /// Strings of length 1, whose types are the letters.
    fn of_one_letter(letter: &Joint) -> Self {
        let all = letter.0.iter().map(|row| total(&row.others)).sum();
        let row = |JointRow { others, wanted }: &JointRow| {
            let of_x = total(others);
            let conditional = |weights: &SparseWeights| {
                weights.iter().map(|(value, weight)| (*value, to_probability(weight, &of_x))).collect()
            };
            Some(TypeRow {
                mass: to_probability(&of_x, &all),
                others: conditional(others),
                wanted: conditional(wanted),
            })
        };
        Self { rows: letter.0.iter().map(row).collect(), others: letter.others(), error: 4.0 * f64::EPSILON }
    }

    /// These strings followed by independent strings from `more`. The two tables give the types of X and of Y in the
    /// result.
    fn followed_by(&self, more: &Self, [x_table, y_table]: [&Successors; 2], sums: &Sums, meter: &Meter) -> Self {
        let types = |table: &Successors| table.iter().max().map_or(0, |last| last + 1);
        let mut rows: Vec<Option<TypeRow>> = (0..types(x_table)).map(|_| None).collect();
        for ((first, second), &longer) in x_table.indexed_iter() {
            let (Some(first), Some(second)) = (&self.rows[first], &more.rows[second]) else { continue };
            // All strings of one type have the same laws, so the first pair that reaches a type computes them.
            let row = rows[longer].get_or_insert_with(|| {
                meter.record(step_seconds(
                    0,
                    3 * (first.others.len() * second.others.len() + first.wanted.len() * second.wanted.len()),
                ));
                let wanted = combined(&first.wanted, &second.wanted, &sums.addition);
                TypeRow { mass: 0.0, others: combined(&first.others, &second.others, y_table), wanted }
            });
            row.mass += first.mass * second.mass;
        }
        let rows = rows.into_iter().map(|row| row.filter(|row| row.mass > NEGLIGIBLE)).collect();
        let added = [x_table, y_table, &sums.addition].map(rounding).into_iter().fold(0.0, f64::max);
        // The product of the two errors is far below the ε that `rounding` has to spare.
        Self { rows, others: types(y_table), error: self.error + more.error + added }
    }

    /// Strings of `length` independent letters with one law. `None` if there are too many types, or the meter is
    /// exhausted.
    fn repeating(letter: &Joint, length: usize, sums: &Sums, meter: &Meter) -> Option<Self> {
        let letters = [letter.0.len(), letter.others()];
        if letters.iter().any(|&count| count > MAX_LETTERS) {
            return None;
        }
        let (one, pair_classes) = (Self::of_one_letter(letter), two_of(letter, sums).lumped().classes);
        let (mut strings, mut tables) = (Self::of_one_letter(letter), letters.map(|letters| side_by_side(1, letters)));
        for reached in 2..=length {
            tables = [0, 1].map(|side| successors(&tables[side], &pair_classes[side]));
            strings = strings.followed_by(&one, tables.each_ref(), sums, meter);
            // Give up early: once the types are many, their number grows at least in proportion to the length.
            let types = strings.rows.len().max(strings.others);
            if types > MAX_TYPES
                || types > 4 * MAX_LETTERS && types * length / reached > MAX_TYPES
                || meter.is_exhausted()
            {
                return None;
            }
        }
        Some(strings)
    }
}

/// The exact joint law of two independent letters, with Z as the sum of their values.
fn two_of(letter: &Joint, sums: &Sums) -> Joint {
    let product = |first: &SparseWeights, second: &SparseWeights, table: &Array2<usize>| {
        summed(iproduct!(first, second).map(|((x, p), (y, q))| (table[[*x, *y]], p * q)))
    };
    let pairs = side_by_side(letter.others(), letter.others());
    let row = |(first, second): (&JointRow, &JointRow)| JointRow {
        others: product(&first.others, &second.others, &pairs),
        wanted: product(&first.wanted, &second.wanted, &sums.addition),
    };
    Joint(iproduct!(&letter.0, &letter.0).map(row).collect())
}

/// The table for strings that are one letter longer than those that `before` gives. Two of those are of one type if
/// they start with one type, and end in pairs of letters that have one class in `pair_classes`.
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

/// The broadcast of a sum of independent `summands`, each with its number of copies. `None` if there are too many
/// types, or if the rounding error is more than a broadcast may have.
pub fn broadcast(summands: &[(Joint, usize)], sums: &Sums, meter: &Meter) -> Option<Broadcast> {
    let mut all: Option<Strings> = None;
    for (letter, length) in summands {
        let more = Strings::repeating(letter, *length, sums, meter)?;
        all = Some(match all {
            None => more,
            Some(all) if all.rows.len().max(all.others) * more.rows.len().max(more.others) > MAX_TYPES => return None,
            Some(all) => {
                let tables = [side_by_side(all.rows.len(), more.rows.len()), side_by_side(all.others, more.others)];
                all.followed_by(&more, tables.each_ref(), sums, meter)
            }
        });
    }
    // Scaling a law to sum to 1 can double its error.
    let all = all.filter(|all| all.error < Broadcast::ROUNDING / 4.0)?;
    let rows = all.rows.iter().flatten().collect_vec();
    if rows.len() * all.others > Broadcast::MAX_PAIRS {
        return None;
    }
    let (mut y_given_x, mut z_given_x) =
        (Array2::zeros((rows.len(), all.others)), Array2::zeros((rows.len(), sums.order())));
    for (index, row) in rows.iter().enumerate() {
        row.others.iter().for_each(|&(value, probability)| y_given_x[[index, value]] = probability);
        row.wanted.iter().for_each(|&(value, probability)| z_given_x[[index, value]] = probability);
    }
    Some(Broadcast::new(rows.iter().map(|row| row.mass).collect::<Array1<_>>(), &y_given_x, &z_given_x))
}
