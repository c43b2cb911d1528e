//! The candidates of the algebraic search: a known scheme with its rows re-labelled, sent outright or dropped.
//!
//! A scheme is written for one arrangement of the source. `km`, for example, adds the upper half of A to the lower half
//! of B, which is cheap only if those are the rows that are correlated. A *re-labelling* fits it to another arrangement,
//! by changes that leave A'B decodable: it permutes the rows of A and B alike, multiplies a row of A by c and that row
//! of B by 1/c, multiplies all of B by a constant, or swaps the roles of A and B. A *mixture* also sends some rows
//! outright. Whether a candidate decodes is always checked afterwards, so nothing here needs to ensure it.

use itertools::{Itertools, iproduct};

use crate::bounds::scheme::Step;
use crate::exact::field::Field;
use crate::expr::{Atom, Poly, Schema};

/// In a field with more non-zero elements than this, only ±1, ±2, ... up to this many are tried as factors.
const MAX_FACTORS: u32 = 16;

/// A scheme that candidates are made from. It has no graph stages and no channels.
pub struct BaseScheme {
    pub id: String,
    pub steps: Vec<Step>,
}

/// The re-labellings and mixtures that the shape of a source allows.
pub struct Family {
    field: Field,
    /// The number of rows that both A and B have.
    rows: usize,
    /// The factors that a row may be multiplied by. The first is 1.
    factors: Vec<u32>,
    /// Whether A and B have one shape, so that they can swap roles.
    can_swap: bool,
}

/// When a row of A or B is sent outright, relative to the stages of the base scheme.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Outright {
    Never,
    Before,
    After,
}

impl Outright {
    const ALL: [Self; 3] = [Self::Never, Self::Before, Self::After];
}

/// A base scheme with a re-labelling and a mixture. Lists by row follow the base scheme's rows, not the source's.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Candidate {
    /// An index into the base schemes.
    pub base: usize,
    /// For each row, the source's row that takes its place.
    source_rows: Vec<usize>,
    /// For each row, the factor on A. B gets the inverse.
    row_factors: Vec<u32>,
    /// A further factor on all of B.
    factor_of_b: u32,
    /// Whether the second encoder plays the base scheme's A, and the first its B.
    is_swapped: bool,
    /// For each row, when it is sent outright from A, and when from B.
    outright: Vec<[Outright; 2]>,
    /// The symbols of the base scheme that are left out, numbered through all its stages, in rising order.
    dropped: Vec<usize>,
}

/// A small change to a candidate.
#[derive(Clone, Copy)]
pub enum Move {
    SwapRoles,
    ScaleB {
        factor: u32,
    },
    ScaleRow {
        row: usize,
        factor: u32,
    },
    /// Two rows change places, and the first is scaled in the same move, since a new pairing of rows often helps only
    /// with the right sign.
    ExchangeRows {
        rows: [usize; 2],
        factor: u32,
    },
    /// Sets when a row of A and of B is sent outright. With `mirrors`, the row half the height below gets the same with
    /// A and B exchanged, since schemes such as `km` pair those two rows.
    SendRow {
        row: usize,
        times: [Outright; 2],
        mirrors: bool,
    },
    /// Drops a symbol, or restores it if it was dropped.
    ToggleSymbol(usize),
}

impl Family {
    pub fn of(schema: &Schema) -> Self {
        let (field, [a, b]) = (schema.field, &schema.encoders);
        let factors = if field.require_arithmetic().is_err() || !field.multiplies() {
            vec![1]
        } else if field.order() <= MAX_FACTORS + 1 {
            (1..field.order()).collect()
        } else {
            (1..=MAX_FACTORS / 2).flat_map(|factor| [factor, field.neg(factor)]).unique().collect()
        };
        Self { field, rows: a.rows().min(b.rows()), factors, can_swap: schema.has_equal_shapes() }
    }

    /// The values that `is_swapped` can take.
    fn swaps(&self) -> &'static [bool] {
        if self.can_swap { &[false, true] } else { &[false] }
    }

    /// Whether every non-zero element of the field is tried as a factor, where there is arithmetic at all.
    pub fn has_all_factors(&self) -> bool {
        self.factors.len() == 1 || self.factors.len() + 1 == self.field.order() as usize
    }

    /// The number of re-labellings of one base scheme.
    pub fn relabelling_count(&self) -> f64 {
        let permutations: f64 = (1..=self.rows).map(|count| count as f64).product();
        permutations * (self.factors.len() as f64).powi(self.rows as i32 + 1) * self.swaps().len() as f64
    }

    /// The number of mixtures of one re-labelling.
    pub fn mixture_count(&self) -> f64 {
        (Outright::ALL.len() as f64).powi(2 * self.rows as i32)
    }

    /// The base scheme with the index `base`, unchanged.
    pub fn unchanged(&self, base: usize) -> Candidate {
        Candidate {
            base,
            source_rows: (0..self.rows).collect(),
            row_factors: vec![1; self.rows],
            factor_of_b: 1,
            is_swapped: false,
            outright: vec![[Outright::Never; 2]; self.rows],
            dropped: Vec::new(),
        }
    }

    /// A random re-labelling of one of the `bases`, which half of the time also has a random mixture.
    pub fn random(&self, bases: &[usize], rng: &mut fastrand::Rng) -> Candidate {
        let mut candidate = self.unchanged(bases[rng.usize(..bases.len())]);
        rng.shuffle(&mut candidate.source_rows);
        for factor in candidate.row_factors.iter_mut().chain([&mut candidate.factor_of_b]) {
            *factor = self.factors[rng.usize(..self.factors.len())];
        }
        candidate.is_swapped = rng.bool() && self.can_swap;
        if rng.bool() {
            for time in candidate.outright.iter_mut().flatten() {
                *time = Outright::ALL[rng.usize(..Outright::ALL.len())];
            }
        }
        candidate
    }

    /// Every re-labelling of the base scheme with the index `base`.
    pub fn relabellings(&self, base: usize) -> impl Iterator<Item = Candidate> {
        let permutations = (0..self.rows).permutations(self.rows);
        let factor_lists = std::iter::repeat_n(self.factors.iter().copied(), self.rows + 1).multi_cartesian_product();
        iproduct!(permutations, factor_lists, self.swaps()).map(move |(source_rows, factors, &is_swapped)| Candidate {
            source_rows,
            row_factors: factors[..self.rows].to_vec(),
            factor_of_b: factors[self.rows],
            is_swapped,
            ..self.unchanged(base)
        })
    }

    /// The moves that only re-label.
    pub fn relabelling_moves(&self) -> impl Iterator<Item = Move> {
        self.scaling_moves().chain(self.exchanges())
    }

    /// All moves, for a base scheme with this many `symbols`. The exchanges are by far the most, so they come last.
    pub fn all_moves(&self, symbols: usize) -> impl Iterator<Item = Move> {
        let sends = iproduct!(0..self.rows, [false, true], Outright::ALL, Outright::ALL)
            .map(|(row, mirrors, of_a, of_b)| Move::SendRow { row, times: [of_a, of_b], mirrors });
        self.scaling_moves().chain((0..symbols).map(Move::ToggleSymbol)).chain(sends).chain(self.exchanges())
    }

    fn scaling_moves(&self) -> impl Iterator<Item = Move> {
        let factors = &self.factors[1..];
        let of_b = factors.iter().map(|&factor| Move::ScaleB { factor });
        let of_rows = iproduct!(0..self.rows, factors).map(|(row, &factor)| Move::ScaleRow { row, factor });
        self.can_swap.then_some(Move::SwapRoles).into_iter().chain(of_b).chain(of_rows)
    }

    fn exchanges(&self) -> impl Iterator<Item = Move> {
        let pairs = (0..self.rows).array_combinations();
        pairs.flat_map(|rows| self.factors.iter().map(move |&factor| Move::ExchangeRows { rows, factor }))
    }

    /// The neighbour of a candidate that a move leads to.
    pub fn after(&self, candidate: &Candidate, change: Move) -> Candidate {
        let (field, mut next) = (self.field, candidate.clone());
        match change {
            Move::SwapRoles => next.is_swapped = !next.is_swapped,
            Move::ScaleB { factor } => next.factor_of_b = field.mul(next.factor_of_b, factor),
            Move::ScaleRow { row, factor } => next.row_factors[row] = field.mul(next.row_factors[row], factor),
            Move::ExchangeRows { rows: [i, j], factor } => {
                next.source_rows.swap(i, j);
                next.row_factors.swap(i, j);
                next.outright.swap(i, j);
                next.row_factors[i] = field.mul(next.row_factors[i], factor);
            }
            Move::SendRow { row, times, mirrors } => {
                next.outright[row] = times;
                if mirrors && let Some(partner) = next.outright.get_mut(row + self.rows.div_ceil(2)) {
                    *partner = [times[1], times[0]];
                }
            }
            Move::ToggleSymbol(symbol) => match next.dropped.binary_search(&symbol) {
                Ok(index) => drop(next.dropped.remove(index)),
                Err(index) => next.dropped.insert(index, symbol),
            },
        }
        next
    }
}

impl Candidate {
    /// This candidate with every row of A and of B sent outright at these `times`.
    pub fn sending_all_rows(&self, times: [Outright; 2]) -> Self {
        Self { outright: vec![times; self.outright.len()], ..self.clone() }
    }

    /// Every mixture of this re-labelling.
    pub fn mixtures(self) -> impl Iterator<Item = Self> {
        let of_one_row = iproduct!(Outright::ALL, Outright::ALL).map(<[Outright; 2]>::from);
        let of_all_rows = std::iter::repeat_n(of_one_row, self.outright.len()).multi_cartesian_product();
        of_all_rows.map(move |outright| Self { outright, ..self.clone() })
    }

    /// The candidate's stages. Where both encoders send one after the other, `first_sender` goes first.
    pub fn steps(&self, base: &BaseScheme, schema: &Schema, first_sender: usize) -> Vec<Step> {
        let mut steps = self.outright_sends(Outright::Before, schema);
        steps.extend(self.relabelled_steps(base, schema));
        steps.extend(self.outright_sends(Outright::After, schema));
        steps.retain(|step| step.len() > 0);
        merge_sends(&steps, first_sender)
    }

    /// The encoder that plays one of the base scheme's matrices, where 0 is A. It is also the inverse of that map.
    fn encoder_of(&self, matrix: usize) -> usize {
        if self.is_swapped { 1 - matrix } else { matrix }
    }

    /// For each matrix, a stage that sends those of its rows that go outright at this `time`.
    fn outright_sends(&self, time: Outright, schema: &Schema) -> Vec<Step> {
        let send = |matrix: usize| {
            let encoder = self.encoder_of(matrix);
            let sent = self.outright.iter().positions(|times| times[matrix] == time);
            let rows = sent.map(|row| self.source_rows[row]).sorted();
            let atoms = rows.flat_map(|row| schema.encoders[encoder].atoms.row(row));
            Step::Send { encoder, symbols: atoms.map(|&atom| Poly::atom(schema.field, atom)).collect(), channel: None }
        };
        vec![send(0), send(1)]
    }

    /// The stages of the base scheme, re-labelled and without the dropped symbols.
    fn relabelled_steps(&self, base: &BaseScheme, schema: &Schema) -> Vec<Step> {
        let (mut steps, mut first_symbol) = (Vec::new(), 0);
        for step in &base.steps {
            let kept = (0..step.len()).filter(|index| self.dropped.binary_search(&(first_symbol + index)).is_err());
            steps.push(match step {
                Step::Sum(parts) => {
                    let part_of = |encoder: usize, index: usize| {
                        let matrix = self.encoder_of(encoder);
                        self.relabel(&parts[index][matrix], matrix, schema)
                    };
                    Step::Sum(kept.map(|index| [part_of(0, index), part_of(1, index)]).collect())
                }
                Step::Send { encoder, symbols, .. } => Step::Send {
                    encoder: self.encoder_of(*encoder),
                    symbols: kept.map(|index| self.relabel(&symbols[index], *encoder, schema)).collect(),
                    channel: None,
                },
                Step::RingSum(_) => step.clone(),
                Step::Graph(encoder) => Step::Graph(self.encoder_of(*encoder)),
            });
            first_symbol += step.len();
        }
        steps
    }

    /// A symbol that reads one `matrix` of the base scheme, with each entry scaled and moved to its row of the source.
    fn relabel(&self, symbol: &Poly, matrix: usize, schema: &Schema) -> Poly {
        let factor_on = |atom: Atom| match schema.place(matrix, atom).and_then(|(row, _)| self.row_factors.get(row)) {
            None => 1,
            Some(&factor) if matrix == 0 => factor,
            Some(&factor) => schema.field.mul(self.factor_of_b, schema.field.inverse(factor)),
        };
        let mut terms = symbol.terms().to_vec();
        for (monomial, coefficient) in &mut terms {
            for &(atom, exponent) in monomial.iter() {
                *coefficient = symbol.field.mul(*coefficient, symbol.field.pow(factor_on(atom), exponent));
            }
        }
        let source_atoms = &schema.encoders[self.encoder_of(matrix)].atoms;
        let moved = |atom| match schema.place(matrix, atom) {
            Some((row, column)) => source_atoms[[self.source_rows.get(row).copied().unwrap_or(row), column]],
            None => atom,
        };
        schema.algebra.renamed(&[Poly::new(symbol.field, terms)], moved).remove(0)
    }

    /// The base scheme's id and what was changed, as in `km; rows scaled`.
    pub fn describe(&self, base: &BaseScheme) -> String {
        let mut phrases = vec![base.id.clone()];
        if !self.source_rows.is_sorted() {
            phrases.push(format!("rows in the order {}", self.source_rows.iter().map(|row| row + 1).join(", ")));
        }
        if self.factor_of_b != 1 || self.row_factors.iter().any(|&factor| factor != 1) {
            phrases.push("rows scaled".to_owned());
        }
        if self.is_swapped {
            phrases.push("A and B swapped".to_owned());
        }
        if self.outright.iter().flatten().any(|&time| time != Outright::Never) {
            phrases.push("rows sent outright".to_owned());
        }
        if !self.dropped.is_empty() {
            phrases.push("messages dropped".to_owned());
        }
        phrases.join("; ")
    }
}

/// Replaces each run of consecutive send stages by one stage for each encoder, that of `first_sender` first.
fn merge_sends(steps: &[Step], first_sender: usize) -> Vec<Step> {
    let is_send = |step: &Step| matches!(step, Step::Send { .. });
    let mut merged = Vec::new();
    for run in steps.chunk_by(|x, y| is_send(x) && is_send(y)) {
        if !is_send(&run[0]) {
            merged.extend_from_slice(run);
            continue;
        }
        for sender in [first_sender, 1 - first_sender] {
            let sends = run.iter().filter(|step| matches!(step, Step::Send { encoder, .. } if *encoder == sender));
            let symbols = sends.flat_map(Step::symbols).unique().collect_vec();
            if !symbols.is_empty() {
                merged.push(Step::Send { encoder: sender, symbols, channel: None });
            }
        }
    }
    merged
}
