//! The `[[block]]` sections of a model, and the laws that they give at one size.
//!
//! A section makes one independent block for each iteration of its loops. The iterations share one law, unless the
//! probabilities or the outcomes depend on a loop index. Every entry of a random matrix must be in exactly one block.

use std::sync::Arc;

use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

use super::matrices::Matrices;
use super::probabilities::ProbabilityFormula;
use crate::base::error::{Error, Result, Span};
use crate::base::limits;
use crate::exact::Real;
use crate::expr::{
    Algebra, Atom, Context, Expander, Expr, Loops, Matrix, Numbers, Poly, Program, Schema, Variable, Variables,
};
use crate::file::Item;
use crate::source::{Block, Factorization, Law, ProbabilityIndex};

/// One `[[block]]` section.
pub struct BlockRule {
    pub(super) span: Span,
    pub(super) loops: Loops,
    /// The entries of the source that are in the block, each with the local name that `when` conditions use.
    pub(super) entries: Vec<(String, Expr)>,
    /// The rows that give the probabilities, or `None` if the entries are independent and uniform.
    table: Option<Vec<PatternRow>>,
}

/// A row of a block's table: some outcomes, and the probability of each of them.
struct PatternRow {
    outcomes: Pattern,
    probability: Expr,
}

/// The outcomes that a row is for, among those that no earlier row has taken.
enum Pattern {
    /// The one outcome in which the entries have these values.
    Values(Vec<Expr>),
    /// The outcomes that satisfy a condition.
    When(Expr),
    /// All that are left.
    Remaining,
}

/// The source that a model's blocks and matrices give, at the size in `numbers`.
pub fn factorization(rules: &[BlockRule], matrices: &Matrices, numbers: &Numbers) -> Result<Factorization> {
    let schema = Arc::new(matrices.schema(numbers)?);
    let names = matrices.names(&schema);
    let mut builder = LawBuilder { schema: schema.clone(), laws: Vec::new(), formulas: Vec::new(), outcomes: 0 };
    let mut blocks = Vec::new();
    let mut is_covered =
        (0..schema.atom_count()).map(|atom| schema.computed.contains_key(&(atom as Atom))).collect_vec();
    for rule in rules {
        let indices = rule.loops.names().filter(|index| rule.table_mentions(index)).collect_vec();
        let mut laws = FxHashMap::default();
        for numbers in rule.loops.turns(numbers)? {
            let (mut parts, mut entries) = (Vec::new(), Vec::new());
            for (_, expr) in &rule.entries {
                let part = Expander::new(&names, &numbers).matrix(expr)?;
                for poly in &part {
                    let entry = drawn_entry(poly, expr, &schema, matrices)?;
                    if std::mem::replace(&mut is_covered[entry as usize], true) {
                        return Err(expr.error(format!("{} is in a block already", schema.entry_name(entry))));
                    }
                    entries.push(entry);
                }
                parts.push(part);
            }
            let values =
                indices.iter().filter_map(|&index| Some((index.to_owned(), numbers.get(index)?.clone()))).collect_vec();
            let sizes = parts.iter().map(Matrix::dim).collect_vec();
            let key = (values.iter().map(|(_, value)| value.to_rational()).collect_vec(), sizes);
            if !laws.contains_key(&key) {
                laws.insert(key.clone(), builder.add_law(rule, &parts, &numbers, &values)?);
            }
            let law = laws[&key];
            // A uniform law has width 1, so each of its entries becomes a block of its own.
            blocks.extend(
                entries.chunks(builder.laws[law].width).map(|entries| Block { entries: entries.to_vec(), law }),
            );
        }
    }
    if let Some(entry) = is_covered.iter().position(|covered| !covered) {
        return Err(left_out(entry as Atom, rules, &schema, matrices));
    }
    Ok(Factorization {
        schema,
        blocks,
        laws: builder.laws,
        notices: Vec::new(),
        probabilities: Box::new(builder.formulas),
    })
}

/// The atom of `poly`, which is an entry of a block's expression `expr`, and must be an entry of a random matrix.
fn drawn_entry(poly: &Poly, expr: &Expr, schema: &Schema, matrices: &Matrices) -> Result<Atom> {
    if let Some(name) = expr.names().into_iter().find(|name| matrices.is_computed(name)) {
        return Err(expr
            .error(format!("{name} is computed from other matrices, so its entries cannot be in a block"))
            .help("give the law of the random matrices that it is made of"));
    }
    let entry = poly.as_atom().filter(|&atom| Algebra::is_entry(atom) && !schema.computed.contains_key(&atom));
    entry.ok_or_else(|| expr.error("this must name entries of a random matrix, as A(i, j) does"))
}

/// The error for an entry that is in no block. It points at the last block that has other entries of the same matrix,
/// or else at the declaration of that matrix.
fn left_out(entry: Atom, rules: &[BlockRule], schema: &Schema, matrices: &Matrices) -> Error {
    let owner = schema.variables().nth(schema.owners()[entry as usize]).map_or("", |owner| &owner.name);
    let entries = rules.iter().flat_map(|rule| &rule.entries).map(|(_, expr)| expr);
    let near = entries.rev().find(|expr| expr.mentions(owner)).map(|expr| &expr.span);
    let error = Error::input(format!("{} is in no block", schema.entry_name(entry)))
        .help("every entry of a random matrix needs exactly one");
    match near.or(matrices.place_of(owner)).or(rules.last().map(|rule| &rule.span)) {
        Some(place) => error.at(place),
        None => error,
    }
}

impl BlockRule {
    /// Whether the block's entries or outcomes depend on a parameter, and not only their probabilities.
    pub fn is_shaped_by(&self, name: &str) -> bool {
        self.loops.ranges().chain(self.entries.iter().map(|(_, entry)| entry)).any(|expr| expr.mentions(name))
            || self.table.iter().flatten().any(|row| row.outcomes.mentions(name))
    }

    pub(super) fn table_mentions(&self, name: &str) -> bool {
        self.table.iter().flatten().any(|row| row.mentions(name))
    }

    pub(super) fn is_uniform(&self) -> bool {
        self.table.is_none()
    }

    pub fn parse(item: &Item) -> Result<Self> {
        let section = item.section(&["for", "entries", "table", "uniform"])?;
        let entries = section.require("entries")?.table()?.entries();
        let entries: Vec<_> =
            entries.map(|(name, item)| item.expr().map(|expr| (name.to_owned(), expr))).try_collect()?;
        let rows = section.list("table", PatternRow::parse)?;
        if entries.is_empty() || rows.is_empty() != section.flag("uniform")? {
            return Err(section.span.error("a block needs entries, and either a `table` or `uniform = true`"));
        }
        let loops = Loops::parse(&section.list("for", Item::text)?)?;
        Ok(Self { span: section.span.clone(), loops, entries, table: Some(rows).filter(|rows| !rows.is_empty()) })
    }
}

impl PatternRow {
    fn parse(item: &Item) -> Result<Self> {
        let section = item.section(&["values", "when", "probability"])?;
        let outcomes = match (section.get("values"), section.get("when")) {
            (Some(_), Some(when)) => return Err(when.span.error("a row has `values` or `when`, but not both")),
            (Some(_), None) => Pattern::Values(section.list("values", Item::expr)?),
            (None, Some(when)) => Pattern::When(when.expr()?),
            (None, None) => Pattern::Remaining,
        };
        Ok(Self { outcomes, probability: section.require("probability")?.expr()? })
    }

    fn mentions(&self, name: &str) -> bool {
        self.probability.mentions(name) || self.outcomes.mentions(name)
    }
}

impl Pattern {
    fn mentions(&self, name: &str) -> bool {
        match self {
            Self::Values(values) => values.iter().any(|value| value.mentions(name)),
            Self::When(condition) => condition.mentions(name),
            Self::Remaining => false,
        }
    }
}

/// Collects the laws of a model's blocks, and the formula of each probability index.
struct LawBuilder {
    schema: Arc<Schema>,
    laws: Vec<Arc<Law>>,
    formulas: Vec<ProbabilityFormula>,
    /// The outcomes that have been tested against patterns, in all laws so far.
    outcomes: u64,
}

impl LawBuilder {
    /// Makes a new probability index.
    fn add_formula(
        &mut self,
        rule: &BlockRule,
        probability: Option<&Expr>,
        indices: &[(String, Real)],
    ) -> ProbabilityIndex {
        self.formulas.push(ProbabilityFormula {
            probability: probability.cloned(),
            indices: indices.to_vec(),
            block: rule.span.clone(),
        });
        self.formulas.len() as ProbabilityIndex - 1
    }

    /// Adds the law of one iteration of a rule, and returns its position. `parts` are the values of the rule's entries,
    /// and `indices` those of the loop indices that its table uses.
    fn add_law(
        &mut self,
        rule: &BlockRule,
        parts: &[Matrix],
        numbers: &Numbers,
        indices: &[(String, Real)],
    ) -> Result<usize> {
        let law = match &rule.table {
            Some(rows) => self.tabulate(rule, rows, parts, numbers, indices).map_err(|error| error.at(&rule.span))?,
            None => Law::uniform(self.schema.field.order(), self.add_formula(rule, None, indices)),
        };
        self.laws.push(Arc::new(law));
        Ok(self.laws.len() - 1)
    }

    /// Lists the outcomes of a block. Each takes its probability from the first row that matches it, and one that no
    /// row matches is impossible. All q^width outcomes are visited only if some row is not a list of values.
    fn tabulate(
        &mut self,
        rule: &BlockRule,
        rows: &[PatternRow],
        parts: &[Matrix],
        numbers: &Numbers,
        indices: &[(String, Real)],
    ) -> Result<Law> {
        let field = self.schema.field;
        field.require_multiplication()?;
        let (mut locals, mut width) = (Vec::new(), 0);
        for ((name, _), part) in rule.entries.iter().zip(parts) {
            locals.push(Variable::numbered(name, field, part.dim(), width));
            width += part.len();
        }
        let locals = Variables::only(&self.schema, &locals);
        let (mut symbols, mut probabilities) = (Vec::new(), Vec::new());
        // `listed` has the outcomes of rows with `values`. `matched` has a flag for every outcome, once a pattern needs it.
        let (mut listed, mut matched) = (FxHashSet::default(), Vec::new());
        let mut index_by_text = FxHashMap::default();
        for row in rows {
            let text: String = row.probability.text().split_whitespace().collect();
            let probability =
                *index_by_text.entry(text).or_insert_with(|| self.add_formula(rule, Some(&row.probability), indices));
            let condition = match &row.outcomes {
                Pattern::Values(values) => {
                    let outcome =
                        self.outcome(values, width, numbers).map_err(|error| error.at(&row.probability.span))?;
                    if !listed.insert(outcome.clone()) || matched.get(self.index_of(&outcome)) == Some(&true) {
                        return Err(values[0].error("an earlier row has this outcome already"));
                    }
                    symbols.extend(outcome);
                    probabilities.push(probability);
                    continue;
                }
                Pattern::When(condition) => Expander::new(&locals, numbers).condition(condition)?,
                Pattern::Remaining => Poly::constant(field, 1),
            };
            if matched.is_empty() {
                matched = vec![false; self.reserve(width)?];
            }
            listed.iter().for_each(|outcome| matched[self.index_of(outcome)] = true);
            let (mut program, mut outcome) = (Program::new(&[condition], &self.schema.algebra), vec![0; width]);
            for (index, matched) in matched.iter_mut().enumerate().filter(|(_, matched)| !**matched) {
                field.write_digits(index as u64, &mut outcome);
                if program.run(&outcome).eq([1]) {
                    *matched = true;
                    symbols.extend(&outcome);
                    probabilities.push(probability);
                }
            }
        }
        if probabilities.is_empty() {
            Err(Error::input("no outcome matches a row of this block"))
        } else {
            Ok(Law::listed(width, symbols, probabilities))
        }
    }

    /// An outcome as a number in base q.
    fn index_of(&self, outcome: &[u32]) -> usize {
        let order = self.schema.field.order() as usize;
        outcome.iter().fold(0usize, |index, &symbol| index.saturating_mul(order).saturating_add(symbol as usize))
    }

    /// Counts all outcomes of `width` entries against the limit, and returns their number.
    fn reserve(&mut self, width: usize) -> Result<usize> {
        let order = self.schema.field.order();
        let count = u64::from(order).saturating_pow(width as u32);
        self.outcomes = self.outcomes.saturating_add(count);
        if self.outcomes > limits::BLOCK_OUTCOMES {
            let message = format!(
                "this block has {order}^{width} outcomes, and a model's tables may have {} in all",
                limits::BLOCK_OUTCOMES
            );
            return Err(Error::too_large(message).help("use a smaller q, or list the possible outcomes with `values`"));
        }
        Ok(count as usize)
    }

    /// The outcome that the `values` of a row give.
    fn outcome(&self, values: &[Expr], width: usize, numbers: &Numbers) -> Result<Vec<u32>> {
        if values.len() != width {
            return Err(Error::input(format!(
                "this row has {} values, but the block has {width} entries",
                values.len()
            )));
        }
        let field = self.schema.field;
        let symbol = |value: &Expr| {
            let integer = Context::plain(numbers).integer(value)?;
            let symbol = u32::try_from(integer).ok().filter(|&symbol| symbol < field.order());
            symbol.ok_or_else(|| {
                value.error(format!("{integer} is not a symbol of {field}, which has 0 to {}", field.order() - 1))
            })
        };
        values.iter().map(symbol).collect()
    }
}
