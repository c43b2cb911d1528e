//! The problem that a scheme or a converse is given: a joint distribution, its variables, and the function D.

use std::sync::Arc;

use num_rational::BigRational;

use crate::base::error::{Error, Result, shorten};
use crate::base::option::option;
use crate::base::run::Run;
use crate::engine::measure::{Cache, Measure};
use crate::exact::Real;
use crate::exact::field::Field;
use crate::expr::{Expander, Expr, Numbers, Poly, RowGroups, Schema, Scope, Variables, WANTED, parse_text};

/// A joint distribution with the names and parameters that expressions can use.
pub struct Instance {
    /// The values of the parameters.
    pub numbers: Numbers,
    /// The named matrices: those of the source, the built-in ones such as D, and the user's.
    pub variables: Arc<Variables>,
    /// The distribution, with the entropies that were computed on it.
    pub measure: Arc<Measure>,
    /// How the rows fall into like groups, if the size is symbolic. The three fields above then describe the template:
    /// the source with two groups, which stands for every number of groups.
    pub grouping: Option<Arc<RowGroups>>,
    /// The values of the symbolic parameters at which a scheme's requirements are decided. Without them, a requirement
    /// that depends on a symbolic parameter counts as met.
    pub sample: Option<Vec<BigRational>>,
    /// If the source consists of several independent letters: the problem for one of them.
    first_letter: Option<Arc<Instance>>,
    /// The result of [`Self::wanted`].
    wanted: Cache<(), Result<Vec<Poly>>>,
    /// For lists of symbols that [`Self::note_wrapping`] has seen: whether their arithmetic wraps around modulo q.
    wraps: Cache<Vec<Poly>, bool>,
}

impl Instance {
    pub fn new(numbers: Numbers, variables: Arc<Variables>, measure: Measure) -> Self {
        let (measure, (wanted, wraps)) = (Arc::new(measure), Default::default());
        Self { numbers, variables, measure, grouping: None, sample: None, first_letter: None, wanted, wraps }
    }

    /// The problem for several letters of this one, which have these variables and this measure.
    pub fn into_letters(self, variables: Arc<Variables>, measure: Measure) -> Self {
        let numbers = self.numbers.clone();
        Self { first_letter: Some(Arc::new(self)), ..Self::new(numbers, variables, measure) }
    }

    /// The problem for a single letter. Its rate region is that of any number of letters, with rates per letter.
    pub fn one_letter(&self) -> &Self {
        self.first_letter.as_deref().unwrap_or(self)
    }

    /// An amount of information in all letters, divided by their number.
    pub fn per_letter(&self, amount: Real) -> Real {
        amount.over(&Real::integer(self.schema().letters.count))
    }

    /// The same problem with another measure, such as one with another budget.
    pub fn with_measure(&self, measure: Measure) -> Self {
        let (grouping, sample) = (self.grouping.clone(), self.sample.clone());
        let first_letter = self
            .first_letter
            .as_ref()
            .map(|letter| Arc::new(letter.with_measure(letter.measure.with_budget(measure.run().entropy_budget()))));
        Self { grouping, sample, first_letter, ..Self::new(self.numbers.clone(), self.variables.clone(), measure) }
    }

    /// The parameters. Unlike in `numbers`, a symbolic size is an unknown here, and not the size of the template.
    pub fn symbolic_numbers(&self) -> &Numbers {
        self.grouping.as_ref().map_or(&self.numbers, |grouping| &grouping.numbers)
    }

    /// Like [`Self::numbers_in`], but a symbolic size is an unknown.
    pub fn symbolic_numbers_in(&self, scope: Scope) -> Numbers {
        match &self.grouping {
            Some(grouping) if scope == Scope::Builtin => self.numbers_in(scope).with("m", grouping.height()),
            Some(grouping) => grouping.numbers.clone(),
            None => self.numbers_in(scope),
        }
    }

    /// Where the size is symbolic, checks that each matrix of a list treats all groups of rows alike.
    pub(super) fn require_outlines(&self, list: &Expr, numbers: &Numbers, scope: Scope) -> Result<()> {
        let Some(grouping) = &self.grouping else { return Ok(()) };
        for member in self.variables.members(list, scope, numbers) {
            grouping.outline(member.expr, &self.variables, numbers, member.scope)?;
        }
        Ok(())
    }

    pub fn schema(&self) -> &Schema {
        &self.variables.schema
    }

    pub fn run(&self) -> &Run {
        self.measure.run()
    }

    /// The parameters that an expression sees. A built-in scheme sees only q, m, l and n, taken from the field and from
    /// the shapes of A and B, so that no parameter of a user's model can clash with its names.
    pub fn numbers_in(&self, scope: Scope) -> Numbers {
        if scope == Scope::User {
            return self.numbers.clone();
        }
        let (field, [a, b]) = (self.schema().field, &self.schema().encoders);
        let mut numbers = Numbers::default();
        if field != Field::LABELS {
            numbers = numbers.with("q", Real::integer(field.order()));
        }
        for (name, size) in [("m", a.rows()), ("l", a.columns()), ("n", b.columns())] {
            numbers = numbers.with(name, Real::integer(size));
        }
        numbers
    }

    /// What turns matrix expressions on this instance into polynomials.
    pub fn expander<'a>(&'a self, numbers: &'a Numbers, scope: Scope) -> Expander<'a> {
        Expander::new(&self.variables, numbers).in_scope(scope)
    }

    /// The entries of D, without the check that A and B determine them.
    pub(super) fn unchecked_wanted(&self) -> Result<Vec<Poly>> {
        let name = parse_text(WANTED)?;
        self.require_outlines(&name, self.symbolic_numbers(), Scope::Builtin)?;
        self.expander(&self.numbers, Scope::Builtin).symbols(&name)
    }

    /// The entries of D, the function that the receiver wants. It is an error if A and B do not determine them.
    pub fn wanted(&self) -> Result<Vec<Poly>> {
        self.wanted.get_or((), || {
            let wanted = self.unchecked_wanted()?;
            match &self.first_letter {
                // The checks and the notices of one letter hold for all.
                Some(letter) => drop(letter.wanted()?),
                None => {
                    self.check_computable(&wanted)?;
                    self.note_wrapping_in(&parse_text(WANTED)?, &self.numbers, Scope::Builtin, &wanted);
                }
            }
            Ok(wanted)
        })
    }

    /// Checks that A and B determine D. That is in doubt only if D reads an entry that neither encoder sees.
    fn check_computable(&self, wanted: &[Poly]) -> Result<()> {
        let schema = self.schema();
        // A table may give D as a column of its own, which was checked when the table was read.
        if schema.wanted.as_ref().is_some_and(|column| column.symbols() == wanted) {
            return Ok(());
        }
        let entries = schema.algebra.entries(wanted.iter().flat_map(Poly::atoms));
        let unseen = entries.into_iter().find(|&entry| !schema.sees(0, entry) && !schema.sees(1, entry));
        if let Some(entry) = unseen
            && !self.measure.determines(&self.seen_by_either(), wanted)?
        {
            let name = schema.entry_name(entry);
            return Err(Error::input(format!(
                "A and B do not determine D, which reads {name}, so no scheme can give it"
            ))
            .help(format!("ask for a function of A and B with {}", option("function"))));
        }
        Ok(())
    }

    /// The entries of a matrix expression, as polynomials. A user's expression gets notices of likely mistakes.
    pub fn symbols(&self, expr: &Expr, numbers: &Numbers, scope: Scope) -> Result<Vec<Poly>> {
        self.require_outlines(expr, numbers, scope)?;
        let template = self.grouping.as_ref().map(|grouping| grouping.at_template(numbers));
        let symbols = self.expander(template.as_ref().unwrap_or(numbers), scope).symbols(expr)?;
        if scope == Scope::User {
            self.note_wrapping_in(expr, numbers, scope, &symbols);
            self.note_builtin_y(expr);
        }
        Ok(symbols)
    }

    /// Warns that `Y` is the built-in A + B, if the source has a variable X, beside which one expects Y to be B.
    fn note_builtin_y(&self, expr: &Expr) {
        let is_named = |name: &str| self.schema().variables().any(|variable| variable.name.eq_ignore_ascii_case(name));
        if expr.name() == Some("Y") && is_named("X") && !is_named("Y") && self.variables.is_builtin_in_use("Y") {
            self.run().notice("the source names no variable Y, so Y is the built-in A + B; the second matrix is B");
        }
    }

    /// Warns if q was guessed from a table, and the arithmetic of an expression with these symbols wraps around.
    pub fn note_wrapping_in(&self, expr: &Expr, numbers: &Numbers, scope: Scope, symbols: &[Poly]) {
        if !self.variables.is_guessed(self.schema().field) {
            return;
        }
        // Arithmetic on integers never wraps, though the engines do it in prime fields. That inside `integer` may.
        let arguments = self.variables.arguments_of_integer(expr, scope, numbers);
        if arguments.is_empty() {
            self.note_wrapping(expr.text(), symbols);
        }
        for argument in arguments {
            if let Ok(symbols) = self.expander(numbers, Scope::User).symbols(argument) {
                self.note_wrapping(argument.text(), &symbols);
            }
        }
    }

    /// Gives the warning of [`Self::note_wrapping_in`], if the arithmetic in some symbols wraps on a row of the table.
    fn note_wrapping(&self, text: &str, symbols: &[Poly]) {
        let field = self.schema().field;
        let wraps = || self.measure.distribution.arithmetic_wraps(symbols);
        if self.wraps.get_or(symbols.to_vec(), wraps) {
            let q = field.order();
            self.run().notice(format!(
                "`{}` wraps around modulo {q}, the smallest q that fits the table. Give q={q} if you mean that. For \
                 ordinary arithmetic, write each variable as an integer, as in integer(A) + integer(B)",
                shorten(text)
            ));
        }
    }

    /// The entries of A for encoder 0, and of B for encoder 1.
    pub fn seen_by(&self, encoder: usize) -> Vec<Poly> {
        self.schema().encoders[encoder].symbols()
    }

    /// The entries of A, followed by those of B.
    pub fn seen_by_either(&self) -> Vec<Poly> {
        [self.seen_by(0), self.seen_by(1)].concat()
    }
}
