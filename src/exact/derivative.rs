//! Derivatives with respect to a symbolic parameter.

use rustc_hash::FxHashMap;

use super::real::Term;
use super::{LogSum, Polynomial, Real, Weight};

impl Real {
    /// The derivative, which is valid wherever no divisor and no argument of a logarithm is 0. `None` if the value
    /// holds a maximum that depends on the parameter.
    pub(crate) fn derivative(&self, parameter: usize) -> Option<Self> {
        let mut done = FxHashMap::default();
        for part in self.symbolic_parts().into_iter().filter(|part| part.depends_on(parameter)) {
            let derivative_of = |operand: &Self| done.get(&operand.identity()).cloned().unwrap_or_else(Self::zero);
            // A factor that does not vary is left out, so that the result is defined in as many places as it can be.
            let times = |factor: &Self, operand: &Self| {
                if operand.depends_on(parameter) { factor * derivative_of(operand) } else { Self::zero() }
            };
            let derivative = match (part.kind(), part.as_times_ln()) {
                (_, Some(x)) => (x.ln().ok()? + Self::integer(1)) * derivative_of(x),
                (Term::SymbolicLogs(sum), _) => derivative_of_logs(sum, part, parameter),
                (Term::Sum(terms), _) => Self::sum(terms.iter().map(derivative_of)),
                (Term::Product([x, y]), _) => times(x, y) + times(y, x),
                (Term::Inverse(x), _) => -(part * part * derivative_of(x)),
                (Term::Ln(x), _) => derivative_of(x).over(x),
                (Term::Exp(x), _) => part * derivative_of(x),
                (Term::Max(_), _) => return None,
                // Only the parameter itself is left.
                _ => Self::integer(1),
            };
            done.insert(part.identity(), derivative);
        }
        Some(done.remove(&self.identity()).unwrap_or_else(Self::zero))
    }
}

/// The derivative of S = Σ c·ln|f| / d, which is (Σ c'·ln|f| + Σ c·f'/f − S·d')/d. `whole` is S as a real.
fn derivative_of_logs(sum: &LogSum<Polynomial>, whole: &Real, parameter: usize) -> Real {
    let (mut logs, mut polynomial, mut quotients) = (Vec::new(), Polynomial::default(), Vec::new());
    for (argument, coefficient) in &sum.terms {
        logs.push((argument.clone(), coefficient.derivative(parameter)));
        let numerator = coefficient.times(&argument.derivative(parameter));
        // In an entropy each coefficient is a multiple of its argument.
        match numerator.divide(argument) {
            Some(quotient) => polynomial += &quotient,
            None => quotients.push(numerator.to_real().over(&argument.to_real())),
        }
    }
    let denominator = &sum.denominator;
    if denominator.degree_in(parameter) > 0 {
        quotients.push(-(whole * denominator.derivative(parameter).to_real()));
    }
    Real::symbolic_logs(LogSum::new(logs, denominator.clone()))
        + (polynomial.to_real() + Real::sum(quotients)).over(&denominator.to_real())
}
