//! Density evolution: an upper bound on the probability that the polar decoder errs at each position.
//!
//! A symbol with side information is a [`Channel`]: a list of what the receiver may know, each with a law for the
//! symbol. One level of the transform turns two channels into that of x + y and that of y given x + y. Their lists
//! are far longer, so entries with similar laws are merged (Tal and Vardy, *How to construct polar codes*, 2013).
//! Merging makes the receiver forget something, which can only raise its error. So however coarse the merging is, the
//! errors that come out are upper bounds, apart from rounding, and their sum bounds the error of the whole vector.

use std::ops::Range;

use crate::base::meter::NANOSECOND;
use crate::base::run::Run;

/// Odds below 2^−this count as certainty.
const MAX_LOG_ODDS: f64 = 48.0;

/// A symbol of F_p with side information.
#[derive(Clone, Debug)]
pub struct Channel {
    prime: usize,
    /// For each value of the side information, its joint probability with each of the p values of the symbol. Each row
    /// is rotated so that its largest entry is first, since adding a known constant to a symbol changes no error.
    rows: Vec<f64>,
}

impl Channel {
    /// The channel with these rows of joint probabilities, merged finely.
    pub fn new(prime: u32, rows: impl Iterator<Item = Vec<f64>>) -> Self {
        let mut merger = Merger::new(Resolution::choices(prime)[0]);
        rows.for_each(|row| merger.add(&row));
        merger.finish()
    }

    fn rows(&self) -> impl Iterator<Item = &[f64]> {
        self.rows.chunks_exact(self.prime)
    }

    /// Whether the side information says nothing, and every value is as likely as any other.
    pub fn is_uniform(&self) -> bool {
        self.bhattacharyya() > 1.0 - 1e-12
    }

    /// The probability that the likeliest value is not the symbol.
    pub fn error(&self) -> f64 {
        self.rows().flat_map(|row| &row[1..]).sum()
    }

    /// The mean Bhattacharyya coefficient of two values: 0 if the symbol is known, and 1 if it is uniform.
    fn bhattacharyya(&self) -> f64 {
        let of_row = |row: &[f64]| row.iter().map(|x| x.sqrt()).sum::<f64>().powi(2) - row.iter().sum::<f64>();
        self.rows().map(of_row).sum::<f64>() / (self.prime - 1) as f64
    }

    /// The channels of x + y, and of y given x + y, for independent x and y.
    fn polarize(x: &Self, y: &Self, resolution: Resolution) -> [Self; 2] {
        // With a constant prime, the compiler unrolls the loops over a row.
        match x.prime {
            2 => Self::polarize_over(2, x, y, resolution),
            3 => Self::polarize_over(3, x, y, resolution),
            prime => Self::polarize_over(prime, x, y, resolution),
        }
    }

    #[inline(always)]
    fn polarize_over(prime: usize, x: &Self, y: &Self, resolution: Resolution) -> [Self; 2] {
        let (mut of_sum, mut given_sum) = (Merger::new(resolution), Merger::new(resolution));
        let (mut sums, mut joint) = (vec![0.0; prime], vec![0.0; prime]);
        let (sums, joint) = (&mut sums[..prime], &mut joint[..prime]);
        for of_x in x.rows.chunks_exact(prime) {
            for of_y in y.rows.chunks_exact(prime) {
                for sum in 0..prime {
                    for value in 0..prime {
                        joint[value] = of_x[if sum >= value { sum - value } else { sum + prime - value }] * of_y[value];
                    }
                    sums[sum] = joint.iter().sum();
                    given_sum.add(joint);
                }
                of_sum.add(sums);
            }
        }
        [of_sum.finish(), given_sum.finish()]
    }
}

/// How finely the rows of a channel over one field are told apart.
///
/// A row's bin is set by the odds of its second largest entry against the largest. The bins are narrowest at even odds,
/// where merging loses most. Over an odd prime, it may also depend on which entry is second, and on the odds of the
/// remaining entries against that one.
#[derive(Clone, Copy)]
pub struct Resolution {
    prime: usize,
    /// The bins for each unit of the square root of the logarithm of the odds.
    fineness: f64,
    reads_remaining_entries: bool,
}

impl Resolution {
    /// The finest first. A finer one than that lowers a rate by less than a thousandth of a bit over F_2.
    fn choices(prime: u32) -> Vec<Self> {
        let with =
            |reads_remaining_entries| move |fineness| Self { prime: prime as usize, fineness, reads_remaining_entries };
        let detailed = [6.0, 5.0, 4.0, 3.0, 2.5, 2.0, 1.5, 1.0].map(with(true));
        let plain = [10.0, 8.0, 6.0, 4.0, 3.0, 2.0].map(with(false));
        if prime == 2 { plain.to_vec() } else { [detailed.as_slice(), &plain[4..]].concat() }
    }

    pub fn coarsest(prime: u32) -> Self {
        Self { prime: prime as usize, fineness: 2.0, reads_remaining_entries: false }
    }

    /// The finest resolution at which the evolution of a code of this length is estimated to take at most `seconds`.
    pub fn finest_within(prime: u32, length: usize, seconds: f64) -> Self {
        Self::choices(prime)
            .into_iter()
            .find(|choice| choice.seconds(length) <= seconds)
            .unwrap_or(Self::coarsest(prime))
    }

    /// An estimate of the time that the evolution takes. It was fitted to primes up to 101 and lengths up to 2^19, and is
    /// right within a factor of two.
    pub fn seconds(self, length: usize) -> f64 {
        let nodes = 1.2 * (length as f64).powf(0.8) * if length.is_power_of_two() { 1.0 } else { 2.0 };
        let rows = if self.reads_remaining_entries {
            1.75 * (self.fineness + 1.0) * self.bins_per_level() as f64
        } else {
            3.5 * self.fineness
        };
        nodes * (rows * self.prime as f64).powi(2) * 6.0 * NANOSECOND
    }

    fn bins_for_remaining_entries(self) -> usize {
        self.fineness.ceil() as usize + 1
    }

    fn bins_per_level(self) -> usize {
        if self.reads_remaining_entries { (self.prime - 1) * self.bins_for_remaining_entries() } else { 1 }
    }

    /// The resolution for the children of a node with so many positions. Most nodes are small, and what a small one
    /// loses by merging is not passed on through many levels.
    fn for_node(self, positions: usize) -> Self {
        Self { fineness: self.fineness * (f64::from(positions.ilog2() + 1) / 9.0).clamp(0.3, 1.0), ..self }
    }
}

/// Adds up the rows that fall into the same bin.
struct Merger {
    resolution: Resolution,
    bins_for_remaining_entries: usize,
    bins: Vec<f64>,
}

/// About log2(larger/smaller), from the bits of the floats. Unlike `f64::log2` it is the same on every machine.
fn log_odds(larger: f64, smaller: f64) -> f64 {
    let difference = larger.to_bits() as i64 - smaller.to_bits() as i64;
    (difference as f64 / (1u64 << 52) as f64).clamp(0.0, MAX_LOG_ODDS)
}

fn level(log_odds: f64, fineness: f64) -> usize {
    (fineness * ((log_odds + 1.0).sqrt() - 1.0)) as u32 as usize
}

impl Merger {
    fn new(resolution: Resolution) -> Self {
        let bins = (level(MAX_LOG_ODDS, resolution.fineness) + 1) * resolution.bins_per_level();
        let bins_for_remaining_entries = resolution.bins_for_remaining_entries();
        Self { resolution, bins_for_remaining_entries, bins: vec![0.0; bins * resolution.prime] }
    }

    #[inline(always)]
    fn add(&mut self, row: &[f64]) {
        let (prime, fineness) = (row.len(), self.resolution.fineness);
        let first = (1..prime).fold(0, |best, value| if row[value] > row[best] { value } else { best });
        let rotated = |value: usize| row[if first + value >= prime { first + value - prime } else { first + value }];
        let second = (2..prime).fold(1, |best, value| if rotated(value) > rotated(best) { value } else { best });
        let mut bin = level(log_odds(row[first], rotated(second)), fineness);
        if prime > 2 && self.resolution.reads_remaining_entries {
            let remaining: f64 = (1..prime).filter(|&value| value != second).map(rotated).sum();
            let detail = level(log_odds(rotated(second) * (prime - 2) as f64, remaining), 0.6 * fineness);
            let details = self.bins_for_remaining_entries;
            bin = (bin * (prime - 1) + second - 1) * details + detail.min(details - 1);
        }
        for (value, total) in self.bins[bin * prime..][..prime].iter_mut().enumerate() {
            *total += rotated(value);
        }
    }

    /// The channel of the bins. Entries are raised to a floor, so that no product of two is a slow subnormal float.
    fn finish(self) -> Channel {
        let prime = self.resolution.prime;
        let rows = self.bins.chunks_exact(prime).filter(|row| row[0] > 0.0).flatten();
        Channel { prime, rows: rows.map(|&entry| entry.max(1e-100)).collect() }
    }
}

/// Consecutive positions of the transform, and a bound on the probability that the decoder first errs among them if
/// none of them is sent.
pub struct Risk {
    pub positions: Range<usize>,
    pub error: f64,
}

/// The settings of an evolution.
pub struct Evolution<'a> {
    pub resolution: Resolution,
    /// A position with a larger error than this will be sent in any case.
    pub max_error: f64,
    /// Positions with a smaller error than this need not be told apart.
    pub negligible_error: f64,
    /// Cancelling it ends the work early, with some risks left out.
    pub run: &'a Run,
}

/// The symbols at one node of the recursion, as runs with one channel each. The symbols after the runs are known to be
/// 0. The padding starts one boundary, and each level keeps it one, so there are never more than two runs.
type Runs = Vec<(usize, Channel)>;

impl Evolution<'_> {
    /// The risks in a polar code for `length` independent symbols of a channel. Positions without one must be sent.
    pub fn risks(&self, channel: &Channel, length: usize) -> Vec<Risk> {
        self.node(0..length.next_power_of_two(), vec![(length, channel.clone())])
    }

    fn node(&self, positions: Range<usize>, runs: Runs) -> Vec<Risk> {
        let count: usize = runs.iter().map(|(count, _)| count).sum();
        if count == 0 || self.run.is_cancelled() {
            return Vec::new();
        }
        // If nothing here is sent, the decoder takes the likeliest value of each symbol.
        let error: f64 = runs.iter().map(|(count, channel)| *count as f64 * channel.error()).sum();
        if positions.len() == 1 || error <= self.negligible_error * count as f64 {
            return vec![Risk { positions: positions.start..positions.start + count, error }];
        }
        // The best position has about the product of the coefficients, and an error of a fraction of that.
        let best: f64 = runs.iter().map(|(count, channel)| channel.bhattacharyya().powi(*count as i32)).product();
        if best > 10.0 * self.max_error {
            return Vec::new();
        }
        let (half, middle) = (positions.len() / 2, positions.start + positions.len() / 2);
        let [of_sums, given_sums] = split(&runs, half, self.resolution.for_node(positions.len()));
        let (mut first, second) = rayon::join(
            || self.node(positions.start..middle, of_sums),
            || self.node(middle..positions.end, given_sums),
        );
        first.extend(second);
        first
    }
}

/// The runs of x + y and of y given x + y, where x is the first `half` symbols and y the rest.
fn split(runs: &Runs, half: usize, resolution: Resolution) -> [Runs; 2] {
    // The channel of a symbol that is not padding, and how many symbols from it on have that channel.
    let run_at = |position: usize| {
        let mut end = 0;
        runs.iter().find_map(|(count, channel)| {
            end += count;
            (position < end).then(|| (end - position, channel))
        })
    };
    let (mut of_sums, mut given_sums, mut position) = (Runs::new(), Runs::new(), 0);
    while position < half
        && let Some((count, x)) = run_at(position)
    {
        let mut count = count.min(half - position);
        if let Some((count_of_y, y)) = run_at(half + position) {
            count = count.min(count_of_y);
            let [of_sum, given_sum] = Channel::polarize(x, y, resolution);
            of_sums.push((count, of_sum));
            given_sums.push((count, given_sum));
        } else {
            of_sums.push((count, x.clone()));
        }
        position += count;
    }
    [of_sums, given_sums]
}
