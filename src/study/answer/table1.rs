//! The question of `table1`: the paper's Table I, which lists bounds on sum rates and the cost of decoding.

use itertools::Itertools;

use super::Swept;
use crate::base::error::Result;
use crate::bounds::Rate;
use crate::exact::Real;
use crate::expr::{Context, Scope};
use crate::study::{Case, Sweep};

/// A scheme's stated bound and cost of decoding, beside its exact rate.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Counts {
    /// The exact rate.
    pub rate: Rate,
    /// The bound on the sum rate, in the study's unit.
    pub bound: Real,
    /// The receiver's multiplications.
    pub multiplications: Real,
    /// The formulas of the bound, in q-ary digits, and of the multiplications, as the scheme's file writes them.
    pub formulas: [String; 2],
}

impl Sweep {
    /// The bounds and multiplication counts of the paper's Table I, of any scheme whose file has `counts`, and of
    /// Slepian–Wolf.
    pub fn table1(&self) -> Result<Swept<Vec<Counts>>> {
        self.rows_at_each_point(|case, deliver| {
            let field = case.instance.schema().field;
            field.require_arithmetic()?;
            let digit = Real::ln_integer(field.order()).over(&case.unit);
            // Slepian–Wolf is no row of the paper's table. It comes last, for comparison.
            for scheme in case.study.all_schemes()?.sorted_by_key(|scheme| scheme.id() == Case::BASELINE) {
                let Some([digits, multiplications]) = scheme.counts() else { continue };
                // The paper's counts assume that A and B are m×l with an even m, so other shapes are padded to that.
                let [a, b] = &case.instance.schema().encoders;
                let mut numbers = case.instance.numbers_in(scheme.scope());
                if scheme.scope() == Scope::Builtin && scheme.id() != Case::BASELINE {
                    let (rows, columns) = (a.rows().next_multiple_of(2), a.columns().max(b.columns()));
                    numbers = numbers.with("m", Real::integer(rows)).with("l", Real::integer(columns));
                }
                deliver(Counts {
                    rate: case.rate(scheme.id())?,
                    bound: &Context::plain(&numbers).real(digits)? * &digit,
                    multiplications: Context::plain(&numbers).real(multiplications)?,
                    formulas: [digits, multiplications].map(|expr| expr.text().to_owned()),
                });
            }
            Ok(())
        })
    }
}
