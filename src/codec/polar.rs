//! Polar source codes over a prime field F_p: the transform, and the successive-cancellation decoder.
//!
//! The transform of a vector with halves x and y is that of x + y, followed by that of y. An encoder sends the
//! transform at some positions, which is a syndrome. The map is linear, so the sum of two encoders' syndromes is the
//! syndrome of the sum of their symbols. The receiver has a prior law for each symbol. It finds x + y first and y next,
//! each by the same recursion (Arıkan, *Source polarization*, 2010). `density` chooses the positions.

/// The largest prime whose symbols fit a byte.
pub const MAX_PRIME: u32 = 251;

/// The floor on a value's odds against the likeliest value. Products of two such odds are still normal `f32`s.
const MIN_ODDS: f32 = 1e-18;

/// A polar code for vectors of one length. They are padded with zeros to a power of two.
pub struct PolarCode {
    prime: u8,
    /// The positions of the transform that are sent, in rising order.
    sent: Vec<u32>,
    /// For each position up to the padded length, how many earlier ones are sent.
    sent_before: Vec<u32>,
}

impl PolarCode {
    /// The code over F_`prime` whose positions come in runs of these lengths, which are in turn sent and not sent.
    pub fn new(prime: u8, runs: &[u32]) -> Self {
        let (mut sent, mut sent_before) = (Vec::new(), vec![0]);
        for (index, &run) in runs.iter().enumerate() {
            for _ in 0..run {
                if index % 2 == 0 {
                    sent.push(sent_before.len() as u32 - 1);
                }
                sent_before.push(sent.len() as u32);
            }
        }
        sent_before.resize((sent_before.len() - 1).next_power_of_two() + 1, sent.len() as u32);
        Self { prime, sent, sent_before }
    }

    /// The length of the syndrome of `count` symbols. The transform is 0 from position `count` on, so that is left out.
    pub fn syndrome_length(&self, count: usize) -> usize {
        self.sent_before[count] as usize
    }

    fn padded_length(&self) -> usize {
        self.sent_before.len() - 1
    }

    /// The syndrome of some symbols. If they are fewer than the code's length, the rest are taken to be 0.
    pub fn syndrome(&self, symbols: &[u32]) -> Vec<u32> {
        let mut vector: Vec<u8> = symbols.iter().map(|&symbol| symbol as u8).collect();
        vector.resize(self.padded_length(), 0);
        match self.prime {
            2 => butterflies(&mut vector, |x, y| x ^ y),
            prime => butterflies(&mut vector, |x, y| add(x, y, prime)),
        }
        let sent = &self.sent[..self.syndrome_length(symbols.len())];
        sent.iter().map(|&position| vector[position as usize].into()).collect()
    }

    /// The estimate of the symbols that have this syndrome. `beliefs` has the [`belief`] of each symbol in turn.
    ///
    /// The decoder first finds some vector with the syndrome. The symbols differ from it by a vector whose syndrome is
    /// 0, so the recursion can take every position that is sent to be 0.
    pub fn decode(&self, syndrome: &[u32], beliefs: &[f32]) -> Vec<u32> {
        let mut offset = vec![0; self.padded_length()];
        for (&position, &symbol) in self.sent.iter().zip(syndrome) {
            offset[position as usize] = symbol as u8;
        }
        match self.prime {
            2 => self.decode_coset(Binary, offset, beliefs),
            prime => self.decode_coset(OddPrime(prime), offset, beliefs),
        }
    }

    fn decode_coset(&self, rules: impl Rules, mut offset: Vec<u8>, beliefs: &[f32]) -> Vec<u32> {
        let (width, length) = (belief_width(self.prime.into()), self.padded_length());
        let count = beliefs.len() / width;
        butterflies(&mut offset, |x, y| rules.subtract(x, y));

        // The beliefs of the whole vector come first. Each level of the recursion takes half of what is left.
        let mut memory = vec![0.0; 2 * length * width];
        let (shifted, scratch) = memory.split_at_mut(length * width);
        let (of_symbols, of_padding) = shifted.split_at_mut(beliefs.len());
        of_symbols.copy_from_slice(beliefs);
        let mut certain_zero = vec![0.0; self.prime.into()];
        certain_zero[0] = 1.0;
        for (target, &odds) in of_padding.iter_mut().zip(belief(&certain_zero).iter().cycle()) {
            *target = odds;
        }
        rules.shift(shifted, &offset);

        let mut difference = vec![0; length];
        self.decode_node(rules, 0, shifted, scratch, &mut difference);
        difference.iter().zip(&offset).take(count).map(|(&x, &y)| rules.add(x, y).into()).collect()
    }

    /// Estimates the vector whose transform fills the `symbols.len()` positions from `start`, taking the sent ones to be
    /// 0. `symbols` must hold zeros at first.
    fn decode_node(&self, rules: impl Rules, start: usize, beliefs: &[f32], scratch: &mut [f32], symbols: &mut [u8]) {
        let sent_among =
            |start: usize, count: usize| (self.sent_before[start + count] - self.sent_before[start]) as usize;
        let sent = sent_among(start, symbols.len());
        if sent == symbols.len() {
            return;
        } else if sent == 0 {
            // Every vector is possible, so the likeliest one has the likeliest value in each place.
            return rules.decide(beliefs, symbols);
        }
        let half = symbols.len() / 2;
        let (of_x, of_y) = beliefs.split_at(beliefs.len() / 2);
        let (of_child, scratch) = scratch.split_at_mut(of_x.len());
        let (sums, y) = symbols.split_at_mut(half);
        if sent_among(start, half) < half {
            rules.of_sum(of_x, of_y, of_child);
            self.decode_node(rules, start, of_child, scratch, sums);
        }
        rules.given_sum(of_x, of_y, sums, of_child);
        self.decode_node(rules, start + half, of_child, scratch, y);
        for (sum, &y) in sums.iter_mut().zip(&*y) {
            *sum = rules.subtract(*sum, y);
        }
    }
}

/// The floats in the belief of one symbol of F_`prime`.
pub fn belief_width(prime: u32) -> usize {
    if prime == 2 { 1 } else { prime as usize }
}

/// A symbol's law in the form that the decoder computes with.
///
/// For a bit it is one number: the odds of the less likely value, negated if that value is 0. For an odd prime it is
/// the odds of each value against the likeliest.
pub fn belief(law: &[f64]) -> Vec<f32> {
    let largest = law.iter().copied().fold(0.0, f64::max);
    let odds = |probability: f64| ((probability / largest) as f32).max(MIN_ODDS);
    match *law {
        [zero, one] if zero >= one => vec![odds(one)],
        [zero, _] => vec![-odds(zero)],
        _ => law.iter().map(|&probability| odds(probability)).collect(),
    }
}

fn add(x: u8, y: u8, prime: u8) -> u8 {
    if x >= prime - y { x - (prime - y) } else { x + y }
}

/// Replaces x by `combine(x, y)` in the halves x and y of the vector, of its halves, and so on. With addition this is
/// the transform, and with subtraction its inverse. The levels commute, so their order is free.
fn butterflies(vector: &mut [u8], combine: impl Fn(u8, u8) -> u8) {
    let level = |vector: &mut [u8], half: usize| {
        for pair in vector.chunks_exact_mut(2 * half) {
            let (x, y) = pair.split_at_mut(half);
            x.iter_mut().zip(&*y).for_each(|(x, &y)| *x = combine(*x, y));
        }
    };
    // With constant sizes, the compiler unrolls the short levels.
    level(vector, 1);
    level(vector, 2);
    level(vector, 4);
    level(vector, 8);
    for exponent in 4..vector.len().ilog2() {
        level(vector, 1 << exponent);
    }
}

/// Bayes' rule for the beliefs of one field. Each method works on many symbols side by side.
trait Rules: Copy {
    fn add(self, x: u8, y: u8) -> u8;
    fn subtract(self, x: u8, y: u8) -> u8;
    /// Turns the beliefs of x into those of x − offset.
    fn shift(self, beliefs: &mut [f32], offsets: &[u8]);
    /// The beliefs of x + y, for independent x and y.
    fn of_sum(self, of_x: &[f32], of_y: &[f32], result: &mut [f32]);
    /// The beliefs of y, given x + y.
    fn given_sum(self, of_x: &[f32], of_y: &[f32], sums: &[u8], result: &mut [f32]);
    /// The likeliest values.
    fn decide(self, beliefs: &[f32], symbols: &mut [u8]);
}

/// F_2. Signed odds keep the rules exact without a logarithm, and let the compiler use vector instructions.
#[derive(Clone, Copy)]
struct Binary;

/// The belief of a bit plus `bit`.
fn flipped(belief: f32, bit: u8) -> f32 {
    f32::from_bits(belief.to_bits() ^ u32::from(bit) << 31)
}

impl Rules for Binary {
    fn add(self, x: u8, y: u8) -> u8 {
        x ^ y
    }

    fn subtract(self, x: u8, y: u8) -> u8 {
        x ^ y
    }

    fn shift(self, beliefs: &mut [f32], offsets: &[u8]) {
        beliefs.iter_mut().zip(offsets).for_each(|(belief, &offset)| *belief = flipped(*belief, offset));
    }

    fn of_sum(self, of_x: &[f32], of_y: &[f32], result: &mut [f32]) {
        for ((result, &x), &y) in result.iter_mut().zip(of_x).zip(of_y) {
            let product = x * y;
            *result = ((x.abs() + y.abs()) / (1.0 + product.abs())).copysign(product);
        }
    }

    fn given_sum(self, of_x: &[f32], of_y: &[f32], sums: &[u8], result: &mut [f32]) {
        for (((result, &x), &y), &sum) in result.iter_mut().zip(of_x).zip(of_y).zip(sums) {
            let x = flipped(x, sum);
            let (surer, other) = if x.abs() < y.abs() { (x, y) } else { (y, x) };
            let (if_agreeing, if_opposed) = (x * y, (surer / other).abs());
            let odds = if if_agreeing > 0.0 { if_agreeing } else { if_opposed };
            *result = if odds > MIN_ODDS { odds } else { MIN_ODDS }.copysign(surer);
        }
    }

    fn decide(self, beliefs: &[f32], symbols: &mut [u8]) {
        symbols.iter_mut().zip(beliefs).for_each(|(symbol, &belief)| *symbol = u8::from(belief < 0.0));
    }
}

/// F_p for an odd prime p.
#[derive(Clone, Copy)]
struct OddPrime(u8);

/// Scales a belief so that its largest entry is 1.
fn normalize(belief: &mut [f32]) {
    let scale = belief.iter().copied().fold(0.0, f32::max).recip();
    belief.iter_mut().for_each(|odds| *odds = (*odds * scale).max(MIN_ODDS));
}

/// For each value v of y in turn, the odds that x = sum − v.
fn of_complement(of_x: &[f32], sum: usize) -> impl Iterator<Item = &f32> {
    let (up_to_sum, beyond) = of_x.split_at(sum + 1);
    up_to_sum.iter().rev().chain(beyond.iter().rev())
}

impl Rules for OddPrime {
    fn add(self, x: u8, y: u8) -> u8 {
        add(x, y, self.0)
    }

    fn subtract(self, x: u8, y: u8) -> u8 {
        if x >= y { x - y } else { x + (self.0 - y) }
    }

    fn shift(self, beliefs: &mut [f32], offsets: &[u8]) {
        for (belief, &offset) in beliefs.chunks_exact_mut(self.0.into()).zip(offsets) {
            belief.rotate_left(offset.into());
        }
    }

    fn of_sum(self, of_x: &[f32], of_y: &[f32], result: &mut [f32]) {
        let prime = usize::from(self.0);
        let pairs = of_x.chunks_exact(prime).zip(of_y.chunks_exact(prime));
        for (result, (x, y)) in result.chunks_exact_mut(prime).zip(pairs) {
            for (sum, odds) in result.iter_mut().enumerate() {
                *odds = of_complement(x, sum).zip(y).map(|(x, y)| x * y).sum();
            }
            normalize(result);
        }
    }

    fn given_sum(self, of_x: &[f32], of_y: &[f32], sums: &[u8], result: &mut [f32]) {
        let prime = usize::from(self.0);
        let pairs = of_x.chunks_exact(prime).zip(of_y.chunks_exact(prime));
        for ((result, (x, y)), &sum) in result.chunks_exact_mut(prime).zip(pairs).zip(sums) {
            for (odds, (x, y)) in result.iter_mut().zip(of_complement(x, sum.into()).zip(y)) {
                *odds = x * y;
            }
            normalize(result);
        }
    }

    fn decide(self, beliefs: &[f32], symbols: &mut [u8]) {
        for (symbol, belief) in symbols.iter_mut().zip(beliefs.chunks_exact(self.0.into())) {
            let likelier =
                |best: u8, value: u8| if belief[usize::from(value)] > belief[usize::from(best)] { value } else { best };
            *symbol = (1..self.0).fold(0, likelier);
        }
    }
}
