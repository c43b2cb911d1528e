//! The expression language.
//!
//! One grammar serves two kinds of value. A matrix over a finite field is expanded into polynomials in the entries of
//! the source, which is all that the engines see. A real number is built from parameters and from measures of matrices.

mod algebra;
mod arithmetic;
mod bands;
mod basis;
mod conditions;
mod grouping;
mod integers;
mod labels;
mod lexer;
mod loops;
mod matrix;
mod matrix_functions;
mod measures;
mod numbers;
mod outline;
mod parser;
mod poly;
mod program;
mod real;
mod schema;
mod surprises;
mod syntax;
#[cfg(test)]
mod tests;
mod variables;

pub use algebra::{Algebra, Derived, Operation};
pub use bands::{Bands, Stripe, TEMPLATE_GROUPS};
pub use basis::{Basis, Echelon};
pub use grouping::RowGroups;
pub use loops::Loops;
pub use matrix::{Expander, Matrix};
pub use measures::Measures;
pub use numbers::Numbers;
pub use outline::{Entries, MatrixOutline, Meaning, Outliner, not_alike};
pub use parser::{is_name, parse, parse_binding, parse_list, parse_text};
pub use poly::{Atom, Monomial, Poly};
pub use program::Program;
pub use real::Context;
pub use schema::{ENCODERS, Labels, Schema, Variable};
pub use syntax::{Expr, Kind, OfRow, Operator};
pub use variables::{HALVES, Member, Scope, Variables, WANTED};
