//! The messages that the search on one block selects from, and their text for any number of blocks.
//!
//! One encoder *predicts*: from its entries in a block it computes t, its guess at the other encoder's entries y. The
//! entries of a block are counted by rows.

use itertools::{Itertools, iproduct};

use super::layout::{Extent, Layout};
use super::prediction::Predictor;
use crate::bounds::Instance;
use crate::exact::field::Field;
use crate::expr::{Atom, ENCODERS, Monomial, Poly};
use crate::search::draft::{Draft, WrittenStage, WrittenSum};
use crate::search::expression::{matrix_text, negated, parenthesised, polynomial_text, sum_text};

/// A message that one encoder sends, or that both sum in every block.
#[derive(Clone, Copy, PartialEq)]
pub enum Message {
    /// The encoder sends A'B as it would be if its prediction of the other matrix were right.
    PredictedProduct { encoder: usize },
    /// The encoder sends X'X, for its matrix X.
    Gram { encoder: usize },
    /// The encoder sends one of its entries, of every block.
    Column { encoder: usize, entry: usize, is_predicting: bool },
    /// Both sum t_i·t_j − y_i·y_j. If t_i ≠ y_i, this and the differences give the receiver y_j.
    Product([usize; 2]),
    /// Both sum g(t_i) − g(y_i).
    Difference { entry: usize, of: Function, is_in_start: bool },
}

/// The function g of a difference. In characteristic 2, the plain differences and products cannot tell t from y, so
/// there are further ones.
#[derive(Clone, Copy, PartialEq)]
pub enum Function {
    Identity,
    /// The symbol as an integer, modulo an odd prime above q. The sign of the difference tells which of the two is t.
    Lift {
        prime: u32,
    },
    /// With t − y, the difference of the cubes gives the unordered pair, as that of the squares does for an odd q.
    Cube,
}

impl Message {
    /// The encoder that pays for it, unless both do.
    pub fn sender(self) -> Option<usize> {
        match self {
            Self::PredictedProduct { encoder } | Self::Gram { encoder } | Self::Column { encoder, .. } => Some(encoder),
            Self::Product(_) | Self::Difference { .. } => None,
        }
    }

    /// Whether the search starts with it.
    pub fn is_in_start(self) -> bool {
        !matches!(self, Self::Column { .. } | Self::Difference { is_in_start: false, .. })
    }

    pub fn is_column_of_predicting_matrix(self) -> bool {
        matches!(self, Self::Column { is_predicting: true, .. })
    }
}

/// Lists the messages and writes them, with one encoder as the one that predicts.
pub struct MessageWriter<'a> {
    field: Field,
    /// Of A and of B.
    columns: [usize; 2],
    layout: &'a Layout,
    /// From A, and from B.
    predictors: &'a [Predictor; 2],
    predicting: usize,
}

impl<'a> MessageWriter<'a> {
    pub fn new(instance: &Instance, layout: &'a Layout, predictors: &'a [Predictor; 2], predicting: usize) -> Self {
        let schema = instance.schema();
        let columns = schema.encoders.each_ref().map(|encoder| encoder.columns());
        Self { field: schema.field, columns, layout, predictors, predicting }
    }

    /// The encoder whose matrix is predicted.
    fn predicted(&self) -> usize {
        1 - self.predicting
    }

    /// All messages, in the order in which the search tries to remove them.
    pub fn all_messages(&self) -> Vec<Message> {
        let entries = |encoder: usize| 0..self.layout.height * self.columns[encoder];
        let mut messages = (0..2).map(|encoder| Message::PredictedProduct { encoder }).collect_vec();
        messages.extend((0..2).map(|encoder| Message::Gram { encoder }));
        // Over F_2 a square is the entry itself.
        let pairs = iproduct!(entries(self.predicted()).rev(), entries(self.predicted()).rev());
        messages.extend(
            pairs.filter(|&(i, j)| i < j || i == j && self.field.order() > 2).map(|(i, j)| Message::Product([i, j])),
        );

        let mut functions = vec![Function::Identity];
        if self.field.characteristic() == 2
            && let Ok(odd_field) = Field::smallest_prime_above(self.field.order())
        {
            functions.push(Function::Lift { prime: odd_field.order() });
        }
        if self.field.characteristic() == 2 && self.field.order() > 2 {
            functions.push(Function::Cube);
        }
        for (of, entry) in iproduct!(functions, entries(self.predicted())) {
            // Over F_2 the lifted difference determines the plain one.
            let is_in_start = of != Function::Identity || self.field.order() > 2;
            messages.push(Message::Difference { entry, of, is_in_start });
        }
        for encoder in 0..2 {
            let is_predicting = encoder == self.predicting;
            messages.extend(entries(encoder).map(|entry| Message::Column { encoder, entry, is_predicting }));
        }
        messages
    }

    /// The scheme with these messages: the sends of `first_sender`, those of the other encoder, and then the sums.
    pub fn draft(&self, messages: &[Message], first_sender: usize) -> Draft {
        let mut stages = Vec::new();
        for encoder in [first_sender, 1 - first_sender] {
            let values = self.sends(messages, encoder);
            if !values.is_empty() {
                stages.push(WrittenStage::Send { encoder, values, channel: None });
            }
        }
        let sums = [self.differences(messages), self.products(messages)].concat();
        if !sums.is_empty() {
            stages.push(WrittenStage::Sum(sums));
        }
        let prediction = (0..self.layout.height).map(|row| {
            let predicted = self.row(self.predicted(), row, Extent::OneBlock);
            format!("{predicted} is near {}", self.predicted_row(self.predicting, row, Extent::OneBlock))
        });
        Draft::of_stages(prediction.format(", and ").to_string(), &stages).for_any_height(self.layout.requirement())
    }

    /// The expressions that one encoder sends.
    fn sends(&self, messages: &[Message], sender: usize) -> Vec<String> {
        let (matrix, mut values, mut entries) = (ENCODERS[sender], Vec::new(), Vec::new());
        for &message in messages.iter().filter(|message| message.sender() == Some(sender)) {
            match message {
                Message::Column { entry, .. } => entries.push(entry),
                Message::Gram { .. } => values.push(format!("{matrix}'*{matrix}")),
                _ => values.push(self.predicted_product(sender)),
            }
        }
        for (row, entries) in self.by_row(sender, entries) {
            values.push(self.some_entries(sender, row, &entries, Extent::AllBlocks));
        }
        values
    }

    /// A'B with the other matrix replaced by what `encoder` predicts for it, as a sum over the rows of a block.
    fn predicted_product(&self, encoder: usize) -> String {
        let term = |row: usize| {
            let mut factors =
                [self.row(encoder, row, Extent::AllBlocks), self.predicted_row(encoder, row, Extent::AllBlocks)];
            factors.rotate_left(encoder);
            format!("{}'*{}", parenthesised(&factors[0]), parenthesised(&factors[1]))
        };
        sum_text((0..self.layout.height).map(term))
    }

    /// The differences, with one message for each function and each row of the block.
    fn differences(&self, messages: &[Message]) -> Vec<WrittenSum> {
        let differences = messages.iter().filter_map(|message| match *message {
            Message::Difference { entry, of, .. } => Some((of, entry)),
            _ => None,
        });
        let mut sums = Vec::new();
        for (function, differences) in &differences.chunk_by(|(function, _)| *function) {
            for (row, entries) in self.by_row(self.predicted(), differences.map(|(_, entry)| entry).collect()) {
                sums.push(self.difference(self.both_sides(row, &entries).map(|side| match function {
                    Function::Identity => side,
                    Function::Lift { prime } => format!("lift({side}, {prime})"),
                    Function::Cube => vec![parenthesised(&side); 3].join(".*"),
                })));
            }
        }
        sums
    }

    /// The products, with one message for each first factor and each row that has second factors.
    fn products(&self, messages: &[Message]) -> Vec<WrittenSum> {
        let has_product = |i: usize, j: usize| messages.contains(&Message::Product([i.min(j), i.max(j)]));
        let width = self.columns[self.predicted()];
        let mut sums = Vec::new();
        for (i, row) in iproduct!(0..self.layout.height * width, 0..self.layout.height) {
            let whole_row = (row * width..(row + 1) * width).collect_vec();
            let mut others = whole_row.iter().copied().filter(|&j| j >= i && has_product(i, j)).collect_vec();
            if others.is_empty() {
                continue;
            }
            // A whole row is shorter to write, though it repeats products of earlier messages.
            if whole_row.iter().all(|&j| has_product(i, j)) {
                others = whole_row;
            }
            let (first, second) = (self.both_sides(i / width, &[i]), self.both_sides(row, &others));
            let product = |side: usize| format!("{}*{}", parenthesised(&first[side]), parenthesised(&second[side]));
            sums.push(self.difference([product(0), product(1)]));
        }
        sums
    }

    /// The message that sums, in every block, an expression in t minus the same in y.
    fn difference(&self, [in_t, in_y]: [String; 2]) -> WrittenSum {
        let mut parts = [in_t, negated(&in_y)];
        parts.rotate_left(self.predicting);
        WrittenSum { parts, repetition: Some(self.layout.repetition()), modulus: None }
    }

    /// Some `entries` of one `row` of t and of y, each as a row vector.
    fn both_sides(&self, row: usize, entries: &[usize]) -> [String; 2] {
        let of_t = if entries.len() == self.columns[self.predicted()] {
            self.predicted_row(self.predicting, row, Extent::OneBlock)
        } else {
            self.predicted_entries(self.predicting, entries, Extent::OneBlock)
        };
        [of_t, self.some_entries(self.predicted(), row, entries, Extent::OneBlock)]
    }

    /// Some of an encoder's entries, in rising order, grouped by their rows in the block.
    fn by_row(&self, encoder: usize, entries: Vec<usize>) -> Vec<(usize, Vec<usize>)> {
        entries.into_iter().into_group_map_by(|entry| entry / self.columns[encoder]).into_iter().sorted().collect()
    }

    /// One `row` of the block in an encoder's matrix.
    fn row(&self, encoder: usize, row: usize, extent: Extent) -> String {
        match self.layout.rows(row, extent).as_str() {
            ":" => ENCODERS[encoder].to_owned(),
            rows => format!("{}({rows},:)", ENCODERS[encoder]),
        }
    }

    /// Some `entries` of that row.
    fn some_entries(&self, encoder: usize, row: usize, entries: &[usize], extent: Extent) -> String {
        let width = self.columns[encoder];
        if entries.len() == width {
            return self.row(encoder, row, extent);
        }
        let columns = matrix_text(&[entries.iter().map(|entry| (entry % width + 1).to_string()).collect()]);
        format!("{}({},{columns})", ENCODERS[encoder], self.layout.rows(row, extent))
    }

    /// What `encoder` predicts for one `row` of the other matrix. A linear predictor is written with matrices.
    fn predicted_row(&self, encoder: usize, row: usize, extent: Extent) -> String {
        let (predictor, [width, other_width]) =
            (&self.predictors[encoder], [encoder, 1 - encoder].map(|side| self.columns[side]));
        let entries = (row * other_width..(row + 1) * other_width).collect_vec();
        let polynomials = &predictor.entries[entries[0]..][..other_width];
        if !predictor.is_linear() || polynomials.iter().all(Poly::is_zero) {
            return self.predicted_entries(encoder, &entries, extent);
        }
        let mut terms = Vec::new();
        for source_row in 0..self.layout.height {
            let coefficient =
                |i: usize, j: usize| linear_coefficient(&polynomials[j], (source_row * width + i) as Atom);
            let diagonal = coefficient(0, 0);
            let is_scalar = |(i, j)| coefficient(i, j) == if i == j { diagonal } else { 0 };
            let source = self.row(encoder, source_row, extent);
            if iproduct!(0..width, 0..other_width).all(|(i, j)| coefficient(i, j) == 0) {
                continue;
            } else if width == other_width && iproduct!(0..width, 0..width).all(is_scalar) {
                terms.push(polynomial_text(&Poly::atom(self.field, 0).scaled(diagonal), |_| source.clone()));
            } else {
                let rows = (0..width).map(|i| (0..other_width).map(|j| coefficient(i, j).to_string()).collect());
                terms.push(format!("{source}*{}", matrix_text(&rows.collect_vec())));
            }
        }
        sum_text(terms.into_iter())
    }

    /// What `encoder` predicts for some `entries` of the other matrix, side by side.
    fn predicted_entries(&self, encoder: usize, entries: &[usize], extent: Extent) -> String {
        let monomial_text = |monomial: &Monomial| {
            let factors = monomial.iter().flat_map(|&(atom, power)| std::iter::repeat_n(atom as usize, power as usize));
            factors.map(|entry| self.some_entries(encoder, entry / self.columns[encoder], &[entry], extent)).join(".*")
        };
        let entry_text = |&entry: &usize| {
            let polynomial = &self.predictors[encoder].entries[entry];
            match (polynomial.as_constant(), extent) {
                (Some(constant), Extent::AllBlocks) => format!("{constant}*ones({}, 1)", self.layout.blocks_times(1)),
                _ => polynomial_text(polynomial, monomial_text),
            }
        };
        matrix_text(&[entries.iter().map(entry_text).collect()])
    }
}

/// The coefficient of an atom in an affine polynomial.
fn linear_coefficient(poly: &Poly, atom: Atom) -> u32 {
    let term = poly.terms().iter().find(|(monomial, _)| monomial[..] == [(atom, 1)]);
    term.map_or(0, |(_, coefficient)| *coefficient)
}
