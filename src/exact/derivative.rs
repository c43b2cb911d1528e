//! Derivatives by an open parameter.

use rustc_hash::FxHashMap;

use super::real::Term;
use super::{LogSum, Polynomial, Real, Weight};

impl Real {
    /// The derivative, wherever no divisor and no argument of a logarithm is 0. `None` if it has an open maximum.
    pub(crate) fn derivative(&self, parameter: usize) -> Option<Self> {
        let mut done = FxHashMap::default();
        for part in self.symbolic_parts().into_iter().filter(|part| part.depends_on(parameter)) {
            let of = |operand: &Self| done.get(&operand.identity()).cloned().unwrap_or_else(Self::zero);
            // A factor that does not vary is left out, so that the result is defined in as many places as it can be.
            let times = |factor: &Self, operand: &Self| {
                if operand.depends_on(parameter) { factor * of(operand) } else { Self::zero() }
            };
            let derivative = match (part.kind(), part.as_times_ln()) {
                (_, Some(x)) => (x.ln().ok()? + Self::integer(1)) * of(x),
                (Term::SymbolicLogs(sum), _) => of_logs(sum, part, parameter),
                (Term::Sum(terms), _) => Self::sum(terms.iter().map(of)),
                (Term::Product([x, y]), _) => times(x, y) + times(y, x),
                (Term::Inverse(x), _) => -(part * part * of(x)),
                (Term::Ln(x), _) => of(x).over(x),
                (Term::Exp(x), _) => part * of(x),
                (Term::Max(_), _) => return None,
                _ => Self::integer(1),
            };
            done.insert(part.identity(), derivative);
        }
        Some(done.remove(&self.identity()).unwrap_or_else(Self::zero))
    }
}

/// `whole` is the sum itself.
fn of_logs(sum: &LogSum<Polynomial>, whole: &Real, parameter: usize) -> Real {
    let (mut logs, mut polynomial, mut quotients) = (Vec::new(), Polynomial::default(), Vec::new());
    for (argument, coefficient) in &sum.terms {
        logs.push((argument.clone(), coefficient.derivative(parameter)));
        let above = coefficient.times(&argument.derivative(parameter));
        // In an entropy each coefficient is a multiple of its argument.
        match above.divide(argument) {
            Some(quotient) => polynomial += &quotient,
            None => quotients.push(above.to_real().over(&argument.to_real())),
        }
    }
    let below = &sum.denominator;
    if below.degree_in(parameter) > 0 {
        quotients.push(-(whole * below.derivative(parameter).to_real()));
    }
    Real::symbolic_logs(LogSum::new(logs, below.clone()))
        + (polynomial.to_real() + Real::sum(quotients)).over(&below.to_real())
}
