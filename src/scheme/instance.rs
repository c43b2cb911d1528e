//! One joint law with the names that go with it: all that a scheme or a converse needs to know.

use std::sync::Arc;

use itertools::Itertools;

use crate::error::{Error, Result};
use crate::exact::Real;
use crate::expr::{Expander, Expr, Matrix, Measures, Numbers, Poly, Schema, Scope, Variables, WANTED};
use crate::field::Field;
use crate::graph::GraphQuestion;
use crate::measure::Measure;
use crate::run::Run;

pub struct Instance {
    /// The parameters.
    pub numbers: Numbers,
    pub variables: Arc<Variables>,
    pub measure: Measure,
}

impl Instance {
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

    /// A, B or a built-in variable.
    pub fn builtin(&self, name: &str) -> Result<Arc<Matrix>> {
        let matrix = self.expander(&self.numbers, Scope::Builtin).variable(name);
        matrix.unwrap_or_else(|| Err(Error::internal(format!("{name} is not defined"))))
    }

    /// The entries of what the receiver wants.
    pub fn wanted(&self) -> Result<Vec<Poly>> {
        Ok(self.builtin(WANTED)?.iter().cloned().collect())
    }

    pub fn seen_by(&self, encoder: usize) -> Vec<Poly> {
        self.schema().encoders[encoder].symbols()
    }
}

/// The measures without the rates, so that a scheme cannot state its rate in terms of itself.
pub struct Entropies<'a>(pub &'a Instance, pub Scope);

impl Entropies<'_> {
    fn symbols(&self, list: &[&Expr], numbers: &Numbers) -> Result<Vec<Poly>> {
        list.iter().map(|expr| self.0.expander(numbers, self.1).symbols(expr)).flatten_ok().collect()
    }
}

impl Measures for Entropies<'_> {
    fn entropy(&self, of: &[&Expr], given: &[&Expr], numbers: &Numbers) -> Result<Real> {
        self.0.measure.entropy(&self.symbols(of, numbers)?, &self.symbols(given, numbers)?)
    }

    fn graph_entropy(&self, of: &[&Expr], given: &[&Expr], numbers: &Numbers) -> Result<Real> {
        let (seen, known, wanted) = (self.symbols(of, numbers)?, self.symbols(given, numbers)?, self.0.wanted()?);
        GraphQuestion { seen: &seen, known: &known, wanted: &wanted }.entropy(&self.0.measure)?.ok_or_else(|| {
            Error::input("this graph entropy is not defined: its variables together do not determine D")
                .help("condition on more, as in HG(A|B)")
        })
    }

    fn rate(&self, id: &str, _: Option<usize>) -> Result<Real> {
        self.residual(id)
    }

    fn residual(&self, _: &str) -> Result<Real> {
        Err(Error::input("a scheme file cannot use the rate of a scheme").help("write the entropies out"))
    }

    fn is_variable(&self, name: &str, numbers: &Numbers) -> bool {
        self.0.variables.means_a_matrix(name, self.1, numbers)
    }
}
