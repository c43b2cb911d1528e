//! The expression language, from text to polynomials over F_q and to exact real numbers.
//!
//! Text goes in, and [`parse`] makes a syntax tree of it. One grammar serves two kinds of value:
//!
//! - A **matrix** of symbols, such as `A'*B`. An [`Expander`] turns each entry into a [`Poly`], a polynomial in the
//!   entries of the source. Such polynomials are all that the engines see.
//! - A **real number**, such as `2*H(A+B) - h(p)`. A [`Context`] evaluates it, and asks its [`Measures`] for entropies.
//!
//! Read `syntax.rs` first, then `poly.rs` and `matrix.rs`.
//!
//! | Files | Their job |
//! |---|---|
//! | `lexer`, `parser`, `syntax`, `loops` | Text to a syntax tree |
//! | `schema`, `variables`, `numbers`, `letters` | What each name means |
//! | `matrix`, `arithmetic`, `matrix_functions`, `conditions`, `labels`, `notices` | Expanding matrices |
//! | `poly`, `algebra`, `integers`, `basis`, `program` | Polynomials: building, simplifying and evaluating them |
//! | `real`, `measures` | Evaluating real numbers |
//! | `grouping`, `bands`, `outline`, `group_loops` | Matrices whose height is symbolic, for statements about every size |

mod algebra;
mod arithmetic;
mod bands;
mod basis;
mod conditions;
mod group_loops;
mod grouping;
mod integers;
mod labels;
mod letters;
mod lexer;
mod loops;
mod matrix;
mod matrix_functions;
mod measures;
mod notices;
mod numbers;
mod outline;
mod parser;
mod poly;
mod program;
mod real;
mod schema;
mod syntax;
#[cfg(test)]
mod tests;
mod variables;

pub use algebra::{Algebra, Derived, Operation};
pub use bands::{Bands, TEMPLATE_GROUPS};
pub use basis::{Basis, Echelon};
pub use group_loops::{Iteration, depends_on_the_groups};
pub use grouping::RowGroups;
pub use letters::Letters;
pub use loops::Loops;
pub use matrix::{Expander, Matrix};
pub use measures::Measures;
pub use numbers::Numbers;
pub use outline::{Entries, MatrixOutline, Meaning, Outliner, not_alike};
pub use parser::{is_name, parse, parse_binding, parse_list, parse_text};
pub use poly::{Atom, Monomial, Poly};
pub use program::Program;
pub use real::{Context, is_real_function};
pub use schema::{ENCODERS, Labels, Schema, Variable};
pub use syntax::{Expr, Kind, OfRow, Operator};
pub use variables::{HALVES, Member, Scope, Variables, WANTED};
