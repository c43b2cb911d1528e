//! Where in a range a claim is likeliest to fail. Estimates guide this; each point that it names is then checked exactly.

use itertools::Itertools;
use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::Signed;

use crate::exact::{Real, Weight, fraction, simplest_between};
use crate::expr::{Context, Expr, Kind};

/// Narrowings of a dip in the margin: to about 1e-25 where a formula makes that cheap.
pub const STEPS_WITH_FORMULA: usize = 160;

/// Enough to tell apart the margins at points that are 1e-40 apart.
pub const MARGIN_BITS: u64 = 320;
/// The dips of one function that are followed.
const MOST_DIPS: usize = 6;
const MOST_DEGREE: usize = 40;

/// Points that no grid has, and points ever nearer to the ends.
pub fn off_grid(low: &BigRational, high: &BigRational) -> Vec<BigRational> {
    let irregular = [(2, 7), (8, 13), (89, 97), (52, 1009), (4_721, 10_007), (770_017, 1_000_003)]
        .map(|(above, below)| fraction(above, below));
    let near = [3, 4, 6, 9, 15, 30, 60, 200].map(|places| BigRational::new(1.into(), BigInt::from(10).power(places)));
    let ends = near.into_iter().flat_map(|near| [fraction(1, 1) - &near, near].into_iter().rev());
    irregular.into_iter().chain(ends).map(|share| low + (high - low) * share).collect()
}

/// Points inside a range at which something changes.
pub struct Landmarks<'a> {
    ends: [&'a BigRational; 2],
    points: Vec<BigRational>,
}

impl<'a> Landmarks<'a> {
    pub fn new(low: &'a BigRational, high: &'a BigRational, points: Vec<BigRational>) -> Self {
        Self { ends: [low, high], points }
    }

    /// Adds the zeros and the poles of a rational function of modest degree. False for any other function.
    pub fn add_roots(&mut self, function: &Real) -> bool {
        let ratio = function.as_ratio().filter(|(above, below)| above.degree() + below.degree() <= MOST_DEGREE);
        let roots = ratio
            .iter()
            .flat_map(|(above, below)| [above, below])
            .flat_map(|part| part.roots_between(self.ends[0], self.ends[1]));
        self.points.extend(roots);
        ratio.is_some()
    }

    /// Adds the roots of each function, and gives back those that are not rational functions.
    pub fn add_all(&mut self, functions: impl IntoIterator<Item = Real>) -> Vec<Real> {
        functions.into_iter().filter(|function| !self.add_roots(function)).collect()
    }

    /// The landmarks, a point between each two, and points ever nearer to each on both sides.
    pub fn probes(&self) -> Vec<BigRational> {
        let [low, high] = self.ends;
        let inner = |(from, to): (&BigRational, &BigRational)| {
            let third = (to - from) / BigInt::from(3);
            simplest_between(&(from + &third), &(to - &third))
        };
        let between = self.points.iter().chain(self.ends).sorted().dedup().tuple_windows().map(inner);
        let steps = [4, 12, 30].map(|places| (high - low) / BigInt::from(10).power(places));
        let beside =
            steps.iter().cartesian_product(&self.points).flat_map(|(step, point)| [point - step, point + step]);
        between.chain(self.points.iter().cloned()).chain(beside).filter(|x| low < x && x < high).collect()
    }
}

/// Points at and beside the places where some functions come nearest to 0, between the rising `points`.
pub fn near_zeros(functions: &[Real], points: &[BigRational]) -> Vec<BigRational> {
    let zeros = functions
        .iter()
        .flat_map(|part| dips(points, STEPS_WITH_FORMULA, &|x| Some(part.at(x)?.estimate(MARGIN_BITS)?.abs())));
    Landmarks::new(&points[0], &points[points.len() - 1], zeros.sorted().dedup().collect()).probes()
}

/// The functions at whose zeros a condition may turn from true to false.
pub fn borders(context: Context, condition: &Expr) -> Vec<Real> {
    match (&condition.kind, context.comparisons(condition)) {
        (_, Ok(comparisons)) => comparisons.iter().map(|(left, _, right)| left - right).collect(),
        (Kind::Comparison(first, rest) | Kind::Logic(first, rest), _) => std::iter::once(&**first)
            .chain(rest.iter().map(|(_, part)| part))
            .flat_map(|part| borders(context, part))
            .collect(),
        _ => Vec::new(),
    }
}

/// The simplest points near the lowest local minima of `margin`, which is first sampled at the rising `points`.
/// Each minimum is narrowed `steps` times, by about 0.7.
pub fn dips(
    points: &[BigRational],
    steps: usize,
    margin: &dyn Fn(&BigRational) -> Option<BigRational>,
) -> Vec<BigRational> {
    let samples = points.iter().filter_map(|x| Some((x.clone(), margin(x)?))).collect_vec();
    let is_dip = |[left, middle, right]: &[&(BigRational, BigRational); 3]| middle.1 < left.1 && middle.1 <= right.1;
    let brackets = samples.iter().array_windows().filter(is_dip).sorted_by_key(|[_, middle, _]| &middle.1);
    let mut found = Vec::new();
    for [(low, _), (best, least), (high, _)] in brackets.take(MOST_DIPS).map(|bracket| bracket.map(Clone::clone)) {
        let (mut low, mut best, mut least, mut high) = (low, best, least, high);
        for step in 1..=steps {
            // A golden-section step into the wider side, to a nearby fraction that keeps the numbers short.
            let reach = if &high - &best > &best - &low { &high - &best } else { &low - &best };
            let [near, far] = [36, 40].map(|percent| &best + &reach * fraction(percent, 100));
            let next = if near < far { simplest_between(&near, &far) } else { simplest_between(&far, &near) };
            let Some(value) = margin(&next) else { break };
            let outer = if value < least {
                least = value;
                std::mem::replace(&mut best, next)
            } else {
                next
            };
            let end = if outer < best { &mut low } else { &mut high };
            *end = outer;
            if step % 20 == 0 || step == steps {
                found.extend([simplest_between(&low, &high), best.clone()]);
            }
        }
    }
    found.into_iter().unique().collect()
}
