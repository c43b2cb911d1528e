//! Writing the symbols of a stage as a few matrix expressions, in place of one expression for each symbol.
//!
//! A symbol that is linear in one column, such as A(1,2) + B(3,2), is an entry of a combination of rows, here
//! A(1,:) + B(3,:). One whose terms are all products of column i with column j is the entry (i, j) of a combination of
//! outer products of rows. Such a combination is a [`RowForm`]. It replaces the symbol if the stage tells the receiver
//! all its other entries anyway, so the text never says more or less than the symbols did.

use itertools::{Itertools, iproduct};
use rustc_hash::FxHashSet;

use super::expression::{ExpressionWriter, polynomial_text, sum_text};
use crate::exact::field::Field;
use crate::expr::{Atom, Basis, ENCODERS, Operation, Poly, Schema};

/// For each of the two encoders, what it adds to one symbol. In a send stage, the other encoder adds 0.
type Parts = [Poly; 2];

/// A term of a [`RowForm`]: a multiple of one row, or of the outer product of two.
#[derive(Clone, PartialEq, Eq, Hash, PartialOrd, Ord)]
struct Term {
    rows: Vec<usize>,
    coefficient: u32,
}

/// A matrix that is built from whole rows of A and of B.
#[derive(Clone, PartialEq, Eq, Hash)]
struct RowForm {
    /// If it is not the source's field, the entries are lifted to it.
    field: Field,
    /// The number of rows in each term, which is 1 or 2.
    degree: usize,
    /// For each encoder, the terms of its part.
    terms: [Vec<Term>; 2],
}

/// Each encoder's part of each message of a stage with these `symbols`.
pub fn messages(symbols: &[Parts], schema: &Schema) -> Vec<[String; 2]> {
    let (mut forms, mut covered) = (Vec::new(), FxHashSet::default());
    let in_stage: FxHashSet<&Parts> = symbols.iter().collect();
    let mut refused = FxHashSet::default();
    for parts in symbols {
        if covered.contains(parts) {
            continue;
        }
        let Some(form) = RowForm::with_entry(parts, schema).filter(|form| !refused.contains(form)) else { continue };
        let entries = form.entries(schema);
        if entries.iter().all(|entry| in_stage.contains(entry)) || form.degree == 2 && adds_nothing(&entries, symbols) {
            covered.extend(entries);
            forms.push(form);
        } else {
            refused.insert(form);
        }
    }
    let (linear, quadratic): (Vec<_>, Vec<_>) = forms.into_iter().partition(|form| form.degree == 1);
    let mut messages = stacked(linear, schema);
    messages.extend(quadratic.iter().map(|form| [0, 1].map(|encoder| form.quadratic_text(encoder, schema))));
    let single = |parts: &Parts| [0, 1].map(|encoder| ExpressionWriter { schema, encoder }.symbol(&parts[encoder]));
    messages.extend(symbols.iter().filter(|parts| !covered.contains(*parts)).map(single));
    messages
}

/// Whether algebra shows that the sums of `more` are functions of those of the `symbols`.
fn adds_nothing(more: &[Parts], symbols: &[Parts]) -> bool {
    let sums = symbols.iter().chain(more).map(|[a, b]| a.plus(b)).collect_vec();
    matches!((Basis::of(&sums[..symbols.len()]), Basis::of(&sums)), (Ok(before), Ok(after)) if before.key == after.key)
}

impl RowForm {
    /// The form that has this symbol as an entry, if there is one.
    fn with_entry(parts: &Parts, schema: &Schema) -> Option<Self> {
        let (field, mut terms, mut column_lists) = (parts[0].field, [Vec::new(), Vec::new()], Vec::new());
        for (encoder, part) in parts.iter().enumerate() {
            for (monomial, coefficient) in part.terms() {
                let factors =
                    monomial.iter().flat_map(|&(atom, power)| std::iter::repeat_n(atom, power.min(3) as usize));
                let mut places: Vec<_> =
                    factors.map(|atom| place_of(atom, field, encoder, schema)).collect::<Option<_>>()?;
                places.sort_by_key(|&(row, column)| (column, row));
                let (rows, columns): (Vec<_>, Vec<_>) = places.into_iter().unzip();
                terms[encoder].push(Term { rows, coefficient: *coefficient });
                column_lists.push(columns);
            }
            terms[encoder].sort();
        }
        let columns = column_lists.into_iter().all_equal_value().ok()?;
        let form = Self { field, degree: columns.len(), terms };
        // With several columns, an entry on the diagonal does not show which row of each product is on the left.
        let is_ambiguous = matches!(columns[..], [i, j] if i == j && form.width(schema)? > 1);
        ((1..=2).contains(&form.degree) && form.width(schema).is_some() && !is_ambiguous).then_some(form)
    }

    /// The columns of the matrices that it reads, if those agree.
    fn width(&self, schema: &Schema) -> Option<usize> {
        let read = (0..2).filter(|&encoder| !self.terms[encoder].is_empty());
        read.map(|encoder| schema.encoders[encoder].columns()).all_equal_value().ok()
    }

    fn entries(&self, schema: &Schema) -> Vec<Parts> {
        let width = self.width(schema).unwrap_or(0);
        let column_lists = match self.degree {
            1 => (0..width).map(|column| vec![column]).collect_vec(),
            _ => iproduct!(0..width, 0..width).map(|(i, j)| vec![i, j]).collect(),
        };
        let part = |encoder: usize, columns: &[usize]| {
            let entry = |(&row, &column): (&usize, &usize)| {
                schema
                    .algebra
                    .lift(&Poly::atom(schema.field, schema.encoders[encoder].atoms[[row, column]]), self.field)
            };
            let product = |term: &Term| {
                let factors = term.rows.iter().zip(columns).map(entry);
                factors.fold(Poly::constant(self.field, term.coefficient), |product, factor| product.times(&factor))
            };
            Poly::sum(self.field, self.terms[encoder].iter().map(product))
        };
        column_lists.iter().map(|columns| [part(0, columns), part(1, columns)]).collect()
    }

    /// An encoder's part of a form of degree 2, with one matrix product for each coefficient.
    fn quadratic_text(&self, encoder: usize, schema: &Schema) -> String {
        let by_coefficient = self.terms[encoder].iter().into_group_map_by(|term| term.coefficient);
        sum_text(by_coefficient.into_iter().sorted().map(|(coefficient, terms)| {
            let [left, right] =
                [0, 1].map(|side| self.rows_text(encoder, terms.iter().map(|term| term.rows[side]), schema));
            self.multiple_text(coefficient, format!("{left}'*{right}"))
        }))
    }

    fn multiple_text(&self, coefficient: u32, matrix: String) -> String {
        polynomial_text(&Poly::atom(self.field, 0).scaled(coefficient), |_| matrix.clone())
    }

    /// Some rows of an encoder's matrix in the form's field, as in `A`, `A(1:2,:)` or `lift(B([3, 1]), 3)`.
    fn rows_text(&self, encoder: usize, rows: impl Iterator<Item = usize>, schema: &Schema) -> String {
        let (rows, matrix, name) =
            (rows.map(|row| row + 1).collect_vec(), &schema.encoders[encoder], ENCODERS[encoder]);
        if !rows.iter().all_unique() {
            // An index cannot name a row twice.
            let single_row = |row: &usize| self.rows_text(encoder, [row - 1].into_iter(), schema);
            return format!("[{}]", rows.iter().map(single_row).join("; "));
        }
        let index = match rows[..] {
            [only] => only.to_string(),
            [first, .., last] if rows.iter().copied().eq(first..=last) => format!("{first}:{last}"),
            _ => format!("[{}]", rows.iter().join(", ")),
        };
        let text = if rows.iter().copied().eq(1..=matrix.rows()) {
            name.to_owned()
        } else if matrix.columns() == 1 {
            format!("{name}({index})")
        } else {
            format!("{name}({index},:)")
        };
        if self.field == schema.field { text } else { format!("lift({text}, {})", self.field.order()) }
    }
}

/// The row and the column of an atom of a symbol over `field`, if it is an entry of the encoder or the lift of one.
fn place_of(atom: Atom, field: Field, encoder: usize, schema: &Schema) -> Option<(usize, usize)> {
    let Some(derived) = schema.algebra.definition(atom) else {
        return if field == schema.field { schema.place(encoder, atom) } else { None };
    };
    if derived.operation != Operation::Lift || field == schema.field || field == Field::INTEGERS {
        return None;
    }
    schema.place(encoder, derived.operands[0].as_atom()?)
}

/// Forms of degree 1 as messages. Those that differ only in their rows are stacked into one.
fn stacked(mut forms: Vec<RowForm>, schema: &Schema) -> Vec<[String; 2]> {
    let shape = |form: &RowForm| {
        (form.field.order(), form.terms.each_ref().map(|terms| terms.iter().map(|term| term.coefficient).collect_vec()))
    };
    forms.sort_by_cached_key(|form| (shape(form), form.terms.clone()));
    let message = |stack: &[RowForm]| {
        [0, 1].map(|encoder| {
            sum_text(stack[0].terms[encoder].iter().enumerate().map(|(position, term)| {
                let rows = stack.iter().map(|form| form.terms[encoder][position].rows[0]);
                stack[0].multiple_text(term.coefficient, stack[0].rows_text(encoder, rows, schema))
            }))
        })
    };
    forms.chunk_by(|x, y| shape(x) == shape(y)).map(message).collect()
}
