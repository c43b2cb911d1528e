//! One joint law with the names that go with it: all that a scheme or a converse needs to know.

use std::sync::Arc;

use num_rational::BigRational;

use crate::base::error::{Error, Result, shorten};
use crate::base::option::option;
use crate::base::run::Run;
use crate::engine::measure::{Cache, Measure};
use crate::exact::Real;
use crate::exact::field::Field;
use crate::expr::{Expander, Expr, Numbers, Poly, RowGroups, Schema, Scope, Variables, WANTED, parse_text};

pub struct Instance {
    /// The parameters.
    pub numbers: Numbers,
    pub variables: Arc<Variables>,
    pub measure: Arc<Measure>,
    /// Present if the size is open. The numbers and the variables are then those of a template.
    pub grouping: Option<Arc<RowGroups>>,
    /// The values of the open parameters at which a scheme's requirements are decided. Without it, one that they leave
    /// open counts as met.
    pub sample: Option<Vec<BigRational>>,
    wanted: Cache<(), Result<Vec<Poly>>>,
    /// For some symbols on a table, what `room_for_arithmetic` found in its rows.
    rooms: Cache<Vec<Poly>, Option<f64>>,
}

impl Instance {
    pub fn new(numbers: Numbers, variables: Arc<Variables>, measure: Measure) -> Self {
        let (wanted, rooms) = Default::default();
        Self { numbers, variables, measure: Arc::new(measure), grouping: None, sample: None, wanted, rooms }
    }

    pub fn with_measure(&self, measure: Measure) -> Self {
        let (grouping, sample) = (self.grouping.clone(), self.sample.clone());
        Self { grouping, sample, ..Self::new(self.numbers.clone(), self.variables.clone(), measure) }
    }

    /// The parameters, with the size left open if it is.
    pub fn open_numbers(&self) -> &Numbers {
        self.grouping.as_ref().map_or(&self.numbers, |grouping| &grouping.numbers)
    }

    pub fn open_numbers_in(&self, scope: Scope) -> Numbers {
        match &self.grouping {
            Some(grouping) if scope == Scope::Builtin => self.numbers_in(scope).with("m", grouping.height()),
            Some(grouping) => grouping.numbers.clone(),
            None => self.numbers_in(scope),
        }
    }

    /// An error if the size is open, and a list of matrices does not treat all groups of rows alike.
    pub(super) fn require_outlines(&self, list: &Expr, numbers: &Numbers, scope: Scope) -> Result<()> {
        let Some(grouping) = &self.grouping else { return Ok(()) };
        let members = self.variables.members(list, scope, numbers);
        members
            .into_iter()
            .try_for_each(|member| grouping.outline(member.expr, &self.variables, numbers, member.scope).map(drop))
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
        let name = parse_text(WANTED)?;
        self.require_outlines(&name, self.open_numbers(), Scope::Builtin)?;
        self.expander(&self.numbers, Scope::Builtin).symbols(&name)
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
        self.require_outlines(expr, numbers, scope)?;
        let template = self.grouping.as_ref().map(|grouping| grouping.at_template(numbers));
        let symbols = self.expander(template.as_ref().unwrap_or(numbers), scope).symbols(expr)?;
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
        let mend = if room.is_finite() {
            let larger = Field::smallest_prime_above(room.max(field.order().into()) as u32);
            larger.map_or_else(|_| String::new(), |larger| format!(", or q={} for ordinary arithmetic", larger.order()))
        } else {
            ". No value is negative at any q, so write x - y > 2 as x > y + 2".to_owned()
        };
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
