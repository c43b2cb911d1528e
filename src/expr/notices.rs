//! Notices and errors for matrix expressions that probably do not mean what their author intended.

use super::{Expander, Expr, Kind, Operator, Scope};
use crate::base::error::{Error, Result, shorten};
use crate::exact::field::Field;

fn is_a_sum(operator: Operator) -> bool {
    matches!(operator, Operator::Add | Operator::Subtract)
}

impl Expander<'_> {
    /// Gives a notice if an expression adds conditions in `field`, where their count would wrap around.
    pub(super) fn note_sum_of_conditions(&self, expr: &Expr, field: Field) {
        let adds = match &expr.kind {
            Kind::Arithmetic(_, rest) => is_a_sum(rest[0].0),
            Kind::Apply(head, _) => matches!(self.function(head), Some("sum" | "cumsum")),
            _ => false,
        };
        let conditions = expr.children().into_iter().filter(|part| part.any(&Expr::is_condition)).count();
        let has_several = conditions > 1 || conditions == 1 && matches!(expr.kind, Kind::Apply(..));
        if adds && has_several && !self.is_in_a_stage {
            self.variables.run.notice(format!(
                "`{}` adds its conditions in {field}; weight([c1, c2]) counts those that are true",
                shorten(expr.text())
            ));
        }
    }

    /// Gives a notice if a user adds or subtracts in GF(p^k) with k > 1, where that is not done modulo p^k.
    pub(super) fn note_sum_in_extension_field(&self, operator: Operator, field: Field) {
        if is_a_sum(operator) && field.degree() > 1 && self.scope == Scope::User && !self.is_in_a_stage {
            let (q, p) = (field.order(), field.characteristic());
            self.variables.run.notice(format!(
                "in F_{q}, + is not addition modulo {q}: it adds the base-{p} digits, each modulo {p}. For the sum \
                 modulo {q}, write mod(integer(A) + integer(B), {q})"
            ));
        }
    }

    /// Gives a notice for an entry such as the one of `[1 -1]`, which MATLAB would read as two entries.
    pub(super) fn note_sign_after_space(&self, entry: &Expr) {
        let Kind::Arithmetic(_, rest) = &entry.kind else { return };
        let is_like_a_sign = |(operator, term): &(Operator, Expr)| {
            let before = &term.span.document.text[..term.span.range.start];
            is_a_sum(*operator) && before.strip_suffix(['+', '-', '−']).is_some_and(|rest| rest.ends_with(' '))
        };
        if rest.iter().any(is_like_a_sign) {
            let text = shorten(entry.text());
            self.variables.run.notice(format!("`{text}` is one entry of its matrix; two need a comma between them"));
        }
    }

    /// Gives a notice if a number such as `m` is used while the table has a column such as `M`, which may be meant.
    pub(super) fn note_hidden_column(&self, name: &str) {
        let schema = &self.variables.schema;
        let column = schema.others.iter().find(|column| schema.has_headings && column.name.eq_ignore_ascii_case(name));
        if let Some(column) = column
            && self.scope == Scope::User
            && !self.numbers.is_index(name)
        {
            self.variables.run.notice(format!("{name} is a number here; the column is written {}", column.name));
        }
    }

    /// Refuses `2^T` if T is a parameter: `^T` is parsed as a transpose, but a power must be meant.
    pub(super) fn refuse_transposed_number(&self, whole: &Expr, base: &Expr) -> Result<()> {
        let is_matrix = |name: &str| self.variables.means_a_matrix(name, self.scope, self.numbers);
        let is_caret = whole.text().trim_end_matches([')', ' ']).ends_with('T');
        if is_caret && self.numbers.get("T").is_some() && base.is_number(&is_matrix, self.numbers) {
            return Err(Error::input("`^T` is a transpose, and this is a number").help("for a power, write ^(T)"));
        }
        Ok(())
    }
}
