//! One joint law with the names that go with it: all that a scheme or a converse needs to know.

use std::sync::Arc;

use crate::error::{Error, Result, shorten};
use crate::exact::Real;
use crate::expr::{Expander, Expr, Numbers, Poly, Schema, Scope, Variables, WANTED, parse_text};
use crate::field::Field;
use crate::measure::{Cache, Measure};
use crate::option::option;
use crate::run::Run;

pub struct Instance {
    /// The parameters.
    pub numbers: Numbers,
    pub variables: Arc<Variables>,
    pub measure: Arc<Measure>,
    wanted: Cache<(), Result<Vec<Poly>>>,
    /// For some symbols on a table, what `room_for_arithmetic` found in its rows.
    rooms: Cache<Vec<Poly>, Option<f64>>,
}

impl Instance {
    pub fn new(numbers: Numbers, variables: Arc<Variables>, measure: Measure) -> Self {
        Self { numbers, variables, measure: Arc::new(measure), wanted: Cache::default(), rooms: Cache::default() }
    }
    pub fn schema(&self) -> &Schema {
        &self.variables.schema
    }

    pub fn run(&self) -> &Run {
        self.measure.run()
    }

    /// A built-in sees the sizes alone, so that no parameter of a user's can clash with its names.
    pub fn numbers_in(&self, scope: Scope) -> Numbers {
        if scope == Scope::User {
            return self.numbers.clone();
        }
        let (field, [a, b]) = (self.schema().field, &self.schema().encoders);
        let order = (field != Field::LABELS).then(|| ("q", field.order() as usize));
        let mut numbers = Numbers::default();
        for (name, size) in order.into_iter().chain([("m", a.rows()), ("l", a.columns()), ("n", b.columns())]) {
            numbers = numbers.with(name, Real::integer(size));
        }
        numbers
    }

    pub fn expander<'a>(&'a self, numbers: &'a Numbers, scope: Scope) -> Expander<'a> {
        Expander::new(&self.variables, numbers).in_scope(scope)
    }

    pub(super) fn unchecked_wanted(&self) -> Result<Vec<Poly>> {
        self.expander(&self.numbers, Scope::Builtin).symbols(&parse_text(WANTED)?)
    }

    /// The entries of what the receiver wants, which A and B must determine.
    pub fn wanted(&self) -> Result<Vec<Poly>> {
        self.wanted.get_or((), || {
            let wanted = self.unchecked_wanted()?;
            let schema = self.schema();
            let is_seen = |&atom: &u32| (0..2).any(|encoder| schema.sees(encoder, atom));
            let unseen =
                schema.algebra.entries(wanted.iter().flat_map(Poly::atoms)).into_iter().find(|atom| !is_seen(atom));
            // Reading a table has checked its column f.
            let is_the_column = schema.wanted.as_ref().is_some_and(|column| column.symbols() == wanted);
            if let Some(atom) = unseen.filter(|_| !is_the_column)
                && !self.measure.determines(&[self.seen_by(0), self.seen_by(1)].concat(), &wanted)?
            {
                let name = schema.entry_name(atom);
                return Err(Error::input(format!(
                    "A and B do not determine D, which reads {name}, so no scheme can give it"
                ))
                .help(format!("ask for a function of A and B with {}", option("function"))));
            }
            self.note_wrapping(WANTED, &wanted);
            Ok(wanted)
        })
    }

    /// The symbols of an expression.
    pub fn symbols(&self, expr: &Expr, numbers: &Numbers, scope: Scope) -> Result<Vec<Poly>> {
        let symbols = self.expander(numbers, scope).symbols(expr)?;
        if scope == Scope::User {
            self.note_wrapping(expr.text(), &symbols);
            // Beside a variable X, a reader takes Y for the second variable.
            let is_named = |name: &str| self.schema().variables().any(|own| own.name.eq_ignore_ascii_case(name));
            if expr.name() == Some("Y") && is_named("X") && !is_named("Y") && self.variables.is_builtin_in_use("Y") {
                self.run().notice("the source names no variable Y, so Y is the built-in A + B; the second matrix is B");
            }
        }
        Ok(symbols)
    }

    /// Says so if q was guessed, and the arithmetic of an expression wraps around it.
    pub fn note_wrapping(&self, text: &str, symbols: &[Poly]) {
        let field = self.schema().field;
        if !self.variables.is_guessed(field) {
            return;
        }
        let Some(room) = self.rooms.get_or(symbols.to_vec(), || self.measure.distribution.room_for_arithmetic(symbols))
        else {
            return;
        };
        let larger = Field::smallest_prime_above(room.max(field.order().into()) as u32);
        let mend = larger
            .map_or_else(|_| String::new(), |larger| format!(", or q={} for ordinary arithmetic", larger.order()));
        let q = field.order();
        self.run().notice(format!(
            "`{}` wraps around modulo {q}, the smallest q that fits the table. Give q={q} if you mean that{mend}",
            shorten(text)
        ));
    }

    pub fn seen_by(&self, encoder: usize) -> Vec<Poly> {
        self.schema().encoders[encoder].symbols()
    }
}
