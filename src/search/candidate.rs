//! The family that the search goes through: a built-in scheme, re-labelled, and mixed with rows that are sent outright.

use itertools::{Itertools, iproduct};

use crate::bounds::scheme::Step;
use crate::exact::field::Field;
use crate::expr::{Atom, Poly, Schema};

/// A scheme to start from, without graph stages or channels.
pub struct Template {
    pub id: String,
    pub steps: Vec<Step>,
}

/// What of a source decides which re-labellings it has.
#[derive(Clone, Copy)]
pub struct Symmetries {
    field: Field,
    /// The rows that both A and B have.
    rows: usize,
    can_swap: bool,
}

impl Symmetries {
    pub fn of(schema: &Schema) -> Self {
        let [a, b] = &schema.encoders;
        Self { field: schema.field, rows: a.rows().min(b.rows()), can_swap: schema.has_equal_shapes() }
    }

    fn roles(self) -> &'static [bool] {
        if self.can_swap { &[false, true] } else { &[false] }
    }
}

/// When a row of A or B is sent outright.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Outright {
    Never,
    Before,
    After,
}

const TIMES: [Outright; 3] = [Outright::Never, Outright::Before, Outright::After];
/// In a large field, only the scalars this near to 0 are tried.
const MOST_SCALARS: u32 = 16;

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Candidate {
    pub template: usize,
    /// The source's row that stands in each of the template's.
    rows: Vec<usize>,
    /// For each row of the template, a factor on its A, whose inverse goes on its B. That keeps A'B.
    scales: Vec<u32>,
    /// A factor on all of B.
    overall: u32,
    is_swapped: bool,
    /// For each row of the template, and each of its matrices.
    outright: Vec<[Outright; 2]>,
    /// Symbols of the template that are left out, counted through all its stages.
    dropped: Vec<usize>,
}

fn scalars(shape: Symmetries) -> Vec<u32> {
    let (field, order) = (shape.field, shape.field.order());
    match field.require_arithmetic().ok().filter(|()| field.multiplies()) {
        None => vec![1],
        Some(()) if order <= MOST_SCALARS + 1 => (1..order).collect(),
        Some(()) => (1..=MOST_SCALARS / 2).flat_map(|scalar| [scalar, field.neg(scalar)]).unique().collect(),
    }
}

impl Candidate {
    pub fn plain(template: usize, shape: Symmetries) -> Self {
        let (rows, scales, outright) =
            ((0..shape.rows).collect(), vec![1; shape.rows], vec![[Outright::Never; 2]; shape.rows]);
        Self { template, rows, scales, overall: 1, is_swapped: false, outright, dropped: Vec::new() }
    }

    fn changed(&self, change: impl FnOnce(&mut Self)) -> Self {
        let mut next = self.clone();
        change(&mut next);
        next
    }

    /// With every row sent outright at these times.
    pub fn sending_all(&self, times: [Outright; 2]) -> Self {
        self.changed(|next| next.outright.fill(times))
    }

    pub fn random(templates: usize, shape: Symmetries, rng: &mut fastrand::Rng) -> Self {
        let scalars = scalars(shape);
        Self::plain(rng.usize(..templates), shape).changed(|next| {
            rng.shuffle(&mut next.rows);
            next.scales
                .iter_mut()
                .chain([&mut next.overall])
                .for_each(|scale| *scale = scalars[rng.usize(..scalars.len())]);
            next.is_swapped = rng.bool() && shape.can_swap;
            if rng.bool() {
                next.outright.iter_mut().flatten().for_each(|time| *time = TIMES[rng.usize(..3)]);
            }
        })
    }

    /// How many re-labellings and how many mixtures a template has, and whether those hold every scaling.
    pub fn family_size(shape: Symmetries) -> (f64, f64, bool) {
        let (rows, scalars) = (shape.rows as i32, scalars(shape).len());
        let relabellings =
            (1..=rows).map(f64::from).product::<f64>() * (scalars as f64).powi(rows + 1) * shape.roles().len() as f64;
        (relabellings, 9f64.powi(rows), scalars == 1 || scalars + 1 == shape.field.order() as usize)
    }

    pub fn all_relabellings(&self, shape: Symmetries) -> impl Iterator<Item = Self> {
        let scalings = std::iter::repeat_n(scalars(shape), shape.rows + 1).multi_cartesian_product();
        iproduct!((0..shape.rows).permutations(shape.rows), scalings, shape.roles().iter().copied()).map(
            |(rows, mut scales, is_swapped)| Self {
                rows,
                overall: scales.pop().unwrap_or(1),
                scales,
                is_swapped,
                ..self.clone()
            },
        )
    }

    pub fn all_mixtures(self) -> impl Iterator<Item = Self> {
        let rows = std::iter::repeat_n(iproduct!(TIMES, TIMES).map(<[Outright; 2]>::from), self.rows.len());
        rows.multi_cartesian_product().map(move |outright| Self { outright, ..self.clone() })
    }

    /// The changes that lead to neighbours: re-labellings, and if `symbols` is given, also mixtures and drops.
    pub fn moves(shape: Symmetries, symbols: Option<usize>) -> impl Iterator<Item = Move> {
        let (rows, scalars) = (shape.rows, scalars(shape));
        let factors = scalars.iter().copied().filter(|&scalar| scalar != 1).collect_vec();
        let overall = factors.clone().into_iter().map(Move::Overall);
        let scales = iproduct!(0..rows, factors.clone()).map(|(row, factor)| Move::Scale(row, factor));
        let swaps = (0..rows)
            .array_combinations()
            .flat_map(move |[i, j]| scalars.clone().into_iter().map(move |factor| Move::Exchange(i, j, factor)));
        let mixtures = iproduct!(0..rows, [false, true], TIMES, TIMES)
            .map(|(row, with_partner, a, b)| Move::Send(row, with_partner, [a, b]));
        let mixing = symbols.into_iter().flat_map(move |symbols| (0..symbols).map(Move::Drop).chain(mixtures.clone()));
        shape.can_swap.then_some(Move::Roles).into_iter().chain(overall).chain(scales).chain(mixing).chain(swaps)
    }

    pub fn after(&self, change: Move, shape: Symmetries) -> Self {
        self.changed(|next| match change {
            Move::Roles => next.is_swapped ^= true,
            Move::Overall(factor) => next.overall = shape.field.mul(next.overall, factor),
            Move::Scale(row, factor) => next.scales[row] = shape.field.mul(next.scales[row], factor),
            Move::Exchange(i, j, factor) => {
                next.rows.swap(i, j);
                next.scales.swap(i, j);
                next.outright.swap(i, j);
                next.scales[i] = shape.field.mul(next.scales[i], factor);
            }
            Move::Send(row, with_partner, times) => {
                next.outright[row] = times;
                if let Some(partner) = next.outright.get_mut(row + shape.rows.div_ceil(2)).filter(|_| with_partner) {
                    *partner = [times[1], times[0]];
                }
            }
            Move::Drop(symbol) => match next.dropped.binary_search(&symbol) {
                Ok(index) => drop(next.dropped.remove(index)),
                Err(index) => next.dropped.insert(index, symbol),
            },
        })
    }

    /// The stages. Where both encoders send in a row, `first` does so first.
    pub fn steps(&self, template: &Template, schema: &Schema, first: usize) -> Vec<Step> {
        let encoder_of = |matrix: usize| matrix ^ usize::from(self.is_swapped);
        let outright = |time: Outright| {
            (0..2).map(move |matrix| {
                let encoder = encoder_of(matrix);
                let rows = self.rows.iter().zip(&self.outright).filter(|(_, times)| times[matrix] == time);
                let atoms = rows.map(|(&row, _)| row).sorted().flat_map(|row| schema.encoders[encoder].atoms.row(row));
                Step::Send {
                    encoder,
                    symbols: atoms.map(|&atom| Poly::atom(schema.field, atom)).collect(),
                    channel: None,
                }
            })
        };
        let mut kept = (0..).map(|symbol| self.dropped.binary_search(&symbol).is_err());
        let own = template.steps.iter().map(|step| match step {
            Step::Sum(parts) => Step::Sum(
                parts
                    .iter()
                    .filter(|_| kept.next() == Some(true))
                    .map(|parts| {
                        [0, 1].map(|encoder| self.relabel(&parts[encoder_of(encoder)], encoder_of(encoder), schema))
                    })
                    .collect(),
            ),
            Step::Send { encoder, symbols, .. } => Step::Send {
                encoder: encoder_of(*encoder),
                symbols: symbols
                    .iter()
                    .filter(|_| kept.next() == Some(true))
                    .map(|symbol| self.relabel(symbol, *encoder, schema))
                    .collect(),
                channel: None,
            },
            Step::Graph(encoder) => Step::Graph(encoder_of(*encoder)),
        });
        merge_sends(
            outright(Outright::Before)
                .chain(own)
                .chain(outright(Outright::After))
                .filter(|step| step.len() > 0)
                .collect(),
            first,
        )
    }

    /// A symbol that reads one `matrix` of the template, on the rows and with the factors of this candidate.
    fn relabel(&self, symbol: &Poly, matrix: usize, schema: &Schema) -> Poly {
        let factor = |atom: Atom| match schema.place(matrix, atom).and_then(|(row, _)| self.scales.get(row)) {
            None => 1,
            Some(&scale) if matrix == 0 => scale,
            Some(&scale) => schema.field.mul(self.overall, schema.field.inverse(scale)),
        };
        let mut terms = symbol.terms().to_vec();
        for (monomial, coefficient) in &mut terms {
            for &(atom, exponent) in monomial.iter() {
                *coefficient = symbol.field.mul(*coefficient, symbol.field.pow(factor(atom), exponent));
            }
        }
        let target = &schema.encoders[matrix ^ usize::from(self.is_swapped)].atoms;
        let rename = |atom| match schema.place(matrix, atom) {
            Some((row, column)) => target[[self.rows.get(row).copied().unwrap_or(row), column]],
            None => atom,
        };
        schema.algebra.renamed(&[Poly::new(symbol.field, terms)], rename).remove(0)
    }

    pub fn describe(&self, template: &Template) -> String {
        let changes = [
            (!self.rows.is_sorted())
                .then(|| format!("rows in the order {}", self.rows.iter().map(|row| row + 1).join(", "))),
            self.scales.iter().chain([&self.overall]).any(|&scale| scale != 1).then(|| "rows scaled".to_owned()),
            self.is_swapped.then(|| "A and B swapped".to_owned()),
            self.outright
                .iter()
                .flatten()
                .any(|&time| time != Outright::Never)
                .then(|| "rows sent outright".to_owned()),
            (!self.dropped.is_empty()).then(|| "messages dropped".to_owned()),
        ];
        std::iter::once(template.id.clone()).chain(changes.into_iter().flatten()).join("; ")
    }
}

#[derive(Clone, Copy)]
pub enum Move {
    Roles,
    Overall(u32),
    Scale(usize, u32),
    /// Two rows change places, and the first is scaled: a new pair of rows is of use only with the right sign.
    Exchange(usize, usize, u32),
    /// Sets when a row is sent, and perhaps the mirror of that for the row that it is paired with.
    Send(usize, bool, [Outright; 2]),
    Drop(usize),
}

/// Makes one stage for each encoder out of each run of send stages.
fn merge_sends(steps: Vec<Step>, first: usize) -> Vec<Step> {
    let is_send = |step: &Step| matches!(step, Step::Send { .. });
    let merge = |run: &[Step]| {
        let of = |sender: usize| {
            let own = run.iter().flat_map(|step| {
                if let Step::Send { encoder, symbols, .. } = step
                    && *encoder == sender
                {
                    &symbols[..]
                } else {
                    &[]
                }
            });
            Step::Send { encoder: sender, symbols: own.unique().cloned().collect(), channel: None }
        };
        if is_send(&run[0]) {
            [of(first), of(1 - first)].into_iter().filter(|step| step.len() > 0).collect()
        } else {
            run.to_vec()
        }
    };
    steps.chunk_by(|x, y| is_send(x) && is_send(y)).flat_map(merge).collect()
}
