//! A table as a source: its sizes q, m and l, and its variables over F_q.
//!
//! Each column is one atom, so the engines see the table as a single block. The exception is a grid with `m=` or `l=`:
//! each of its two indices is then a matrix, written as a number in base q, and has an atom for each digit.

use std::sync::Arc;

use itertools::Itertools;
use ndarray::Array2;
use rustc_hash::FxHashMap;

use super::renumbering::{Elements, fits};
use super::symbols::FIRST_LABEL;
use super::{Arrangement, Question, Table, TableWeights, limits};
use crate::base::error::{Error, Result};
use crate::exact::Real;
use crate::exact::field::Field;
use crate::expr::{Atom, Labels, Numbers, Schema, Variable};
use crate::source::factorization::{self, Probabilities, whole};
use crate::source::{Block, Factorization, Law};

impl Table {
    /// Adds q, m, l and perhaps n to the given parameters, and checks those that the user set. Without q, it is the
    /// smallest prime that fits, or is left out if the symbols are labels.
    pub fn with_sizes(&self, given: &Numbers) -> Result<Numbers> {
        if let Some(unset) = self.parameters.iter().find(|name| given.get(name).is_none()) {
            return Err(Error::input(format!("its cells hold the parameter {unset}, which has no value"))
                .help(format!("give one, as in {unset}=1/10, or a range, as in {unset}=0..1")));
        }
        let [q, m, l] = [whole(given, "q")?, whole(given, "m")?, whole(given, "l")?];
        let [a, b] = self.encoder_atoms().map(|atoms| atoms.dim());
        let (rows, columns) =
            if self.may_hold_indices() { (m.unwrap_or(1), l.unwrap_or(1)) } else { (a.0 as u64, a.1 as u64) };
        if m.is_some_and(|m| m != rows) || l.is_some_and(|l| l != columns) {
            return Err(Error::input(format!("its columns give m={rows} and l={columns}")).help("leave m= and l= out"));
        }
        let mut numbers = given.with("m", Real::integer(rows)).with("l", Real::integer(columns));
        if a.1 != b.1 {
            numbers = numbers.with("n", Real::integer(b.1 as u64));
        }
        let digits = self.digits_per_symbol(factorization::shape(&numbers)?);
        factorization::field(&numbers)?;
        let seen = self.roles.seen();
        let largest =
            seen.iter().filter_map(|&column| self.columns[column].alphabet.last()).max().copied().unwrap_or(0);
        let q = match q {
            _ if digits > 1 => self.order_for_indices(q, digits, largest)?,
            Some(q) => self.renumbering(Field::new(q)?.order()).map(|_| q)?,
            None if largest >= FIRST_LABEL => return Ok(numbers),
            None => Field::smallest_prime_above(largest)?.order().into(),
        };
        Ok(numbers.with("q", Real::integer(q)))
    }

    /// Whether `m=` and `l=` can make each symbol the index of a matrix.
    fn may_hold_indices(&self) -> bool {
        matches!(self.arrangement, Arrangement::Grid { .. })
            && (0..2).all(|encoder| self.roles.seen_by(encoder).count() == 1)
    }

    /// How many entries one symbol of the file stands for.
    fn digits_per_symbol(&self, (rows, columns): (usize, usize)) -> u32 {
        if self.may_hold_indices() { (rows * columns) as u32 } else { 1 }
    }

    /// The q for a grid whose indices, up to `largest`, have `digits` digits in base q: the given one, or the one that
    /// they fill.
    fn order_for_indices(&self, given: Option<u64>, digits: u32, largest: u32) -> Result<u64> {
        if self.columns.iter().any(|column| !fits(&column.alphabet, FIRST_LABEL)) {
            return Err(Error::input("its symbols are labels, so m= and l= do not apply")
                .help("write the symbols as 0, 1, 2, ..., or leave the labels of a grid out"));
        }
        let indices = u64::from(largest) + 1;
        let root = (2..=indices)
            .find(|q| q.saturating_pow(digits) >= indices)
            .filter(|q| q.checked_pow(digits) == Some(indices));
        let q = given.or(root).ok_or_else(|| {
            Error::input(format!("its {indices} indices are not q^{digits} for any q"))
                .help("check m= and l=, or give q=")
        })?;
        let count = u64::from(Field::new(q)?.order()).saturating_pow(digits);
        if let Arrangement::Grid { size: [height, width], has_row_labels, has_column_labels, .. } = self.arrangement
            && !(has_row_labels && has_column_labels)
            && [height as u64, width as u64] != [count; 2]
        {
            return Err(Error::input(format!(
                "the grid is {height}×{width}, but q, m and l call for {q}^{digits} rows and columns"
            )));
        } else if indices > count {
            return Err(Error::input(format!("it has the index {largest}, which q={q} does not allow"))
                .help(format!("indices run from 0 to q^{digits} − 1")));
        }
        Ok(q)
    }

    /// The atoms that each encoder sees. The atom of a column is its position, and the one after the last column is the
    /// constant that B is in a table of one variable.
    fn encoder_atoms(&self) -> [Array2<Atom>; 2] {
        self.roles.encoders.each_ref().map(|group| match group {
            Some(group) => group.columns.mapv(|column| column as Atom),
            None => Array2::from_elem((1, 1), self.columns.len() as Atom),
        })
    }

    /// The table as a source of one block, for a question and for numbers that have their sizes.
    pub fn factorization(&self, question: &Question, numbers: &Numbers) -> Result<Factorization> {
        self.for_question(question)?.as_one_block(numbers)
    }

    fn as_one_block(&self, numbers: &Numbers) -> Result<Factorization> {
        let (field, shape) = (factorization::field(numbers)?, factorization::shape(numbers)?);
        field.require_multiplication()?;
        let (schema, law, notices) = if self.digits_per_symbol(shape) > 1 {
            let (schema, law) = self.with_indices_spelled_out(field, shape)?;
            (schema, law, Vec::new())
        } else {
            let (elements, notices) =
                if field == Field::LABELS { Default::default() } else { self.renumbering(field.order())? };
            (self.schema(field, &elements), self.law_over(&elements), notices)
        };
        let cells: Box<dyn Probabilities> = match &self.weights {
            TableWeights::Fixed(weights) => Box::new(weights.clone()),
            TableWeights::Symbolic(weights) => Box::new(weights.clone()),
        };
        let blocks = vec![Block { entries: (0..law.width as Atom).collect(), law: 0 }];
        Ok(Factorization { schema: Arc::new(schema), blocks, laws: vec![law], notices, probabilities: cells })
    }

    /// The variables over this field. `elements` has the columns whose symbols were renumbered. A column that is not in
    /// the field holds labels.
    fn schema(&self, field: Field, elements: &FxHashMap<usize, Elements>) -> Schema {
        let mut schema = Schema::new(field, self.encoder_atoms());
        let is_in_field =
            |column: usize| elements.contains_key(&column) || fits(&self.columns[column].alphabet, field.order());
        let mut fields =
            (0..self.columns.len()).map(|column| if is_in_field(column) { field } else { Field::LABELS }).collect_vec();
        for vector in &self.roles.vectors {
            // A vector has one field. If its entries differ, those that no encoder sees can give theirs up.
            let is_seen = |&column: &usize| (0..2).any(|encoder| schema.sees(encoder, column as Atom));
            if !vector.columns.iter().map(|&column| fields[column]).all_equal() && !vector.columns.iter().any(is_seen) {
                vector.columns.for_each(|&column| fields[column] = Field::LABELS);
            }
        }
        for (index, column) in self.columns.iter().enumerate() {
            if Some(index) == self.roles.function {
                schema.wanted = Some(Variable::numbered(&column.name, fields[index], (1, 1), index));
            } else if !column.name.is_empty() || !(0..2).any(|encoder| schema.sees(encoder, index as Atom)) {
                schema.others.push(Variable::numbered(&self.variable_name(index), fields[index], (1, 1), index));
            }
            schema.largest_values.extend(column.alphabet.last().map(|&symbol| (index as Atom, symbol)));
            let element = |symbol: u32| elements.get(&index).map_or(symbol, |elements| elements[&symbol]);
            if column.alphabet.iter().any(|&symbol| symbol >= FIRST_LABEL || element(symbol) != symbol) {
                let labels: Labels =
                    column.alphabet.iter().map(|&symbol| (element(symbol), self.vocabulary.text(symbol))).collect();
                schema.labels.insert(index as Atom, Arc::new(labels));
            }
        }
        for vector in &self.roles.vectors {
            if let Ok(field) = vector.columns.iter().map(|&column| fields[column]).all_equal_value() {
                let atoms = vector.columns.mapv(|column| column as Atom);
                schema.others.push(Variable { name: vector.name.clone(), field, atoms });
            }
        }
        schema.has_headings = true;
        schema
    }

    /// The outcomes with their symbols renumbered, and with the constant if an encoder sees that.
    fn law_over(&self, elements: &FxHashMap<usize, Elements>) -> Arc<Law> {
        let has_constant = self.roles.encoders.iter().any(Option::is_none);
        if elements.is_empty() && !has_constant {
            return self.law.clone();
        }
        self.rewritten(self.law.width + usize::from(has_constant), |old, new| {
            new[..old.len()].copy_from_slice(old);
            for (&column, elements) in elements {
                new[column] = elements[&old[column]];
            }
        })
    }

    /// A grid whose two indices are matrices of this shape, read by rows as numbers in base q.
    fn with_indices_spelled_out(&self, field: Field, shape: (usize, usize)) -> Result<(Schema, Arc<Law>)> {
        let digits = shape.0 * shape.1;
        limits::check_size(self.law.size(), 2 * digits)?;
        let axes = [0, 1].map(|axis| Variable::numbered(&self.columns[axis].name, field, shape, axis * digits));
        let mut schema = Schema::new(field, self.encoder_atoms().map(|axis| axes[axis[(0, 0)] as usize].atoms.clone()));
        schema.others = axes.into_iter().filter(|axis| !axis.name.is_empty()).collect();
        schema.has_headings = true;
        let law = self.rewritten(2 * digits, |indices, entries| {
            for (matrix, &index) in entries.chunks_mut(digits).zip(indices) {
                field.write_digits(index.into(), matrix);
            }
        });
        Ok((schema, law))
    }

    /// A copy of the law with `width` symbols in each outcome. They start as zeros, and `write` fills them from the old
    /// ones.
    fn rewritten(&self, width: usize, write: impl Fn(&[u32], &mut [u32])) -> Arc<Law> {
        let (mut symbols, mut indices, mut old) =
            (vec![0; self.law.size() * width], Vec::new(), vec![0; self.law.width]);
        for (index, new) in symbols.chunks_mut(width).enumerate() {
            indices.push(self.law.outcome(index, &mut old));
            write(&old, new);
        }
        Arc::new(Law::listed(width, symbols, indices))
    }
}
