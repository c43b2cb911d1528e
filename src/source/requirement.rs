//! A condition on the parameters, under which a model or a scheme is defined.

use itertools::Itertools;

use crate::base::error::{Error, Result};
use crate::exact::Real;
use crate::expr::{Context, Expr, Kind, Numbers, Operator};
use crate::file::Section;

/// A condition such as `mod(m, 2) == 0`, with the reason to show where it is false.
#[derive(Clone, Debug)]
pub struct Requirement {
    condition: Expr,
    reason: String,
}

impl Requirement {
    /// Reads the list under the key `require`.
    pub fn list(section: &Section) -> Result<Vec<Self>> {
        section.list("require", |item| {
            let section = item.section(&["condition", "reason"])?;
            let condition = section.require("condition")?.expr()?;
            let reason = section.optional("reason", |reason| reason.string())?;
            Ok(Self { reason: reason.map_or_else(|| format!("needs {}", condition.text()), str::to_owned), condition })
        })
    }

    /// The reason of the first requirement that is false. One that depends on a symbolic parameter counts as met.
    pub fn first_unmet<'a>(requirements: &'a [Self], numbers: &Numbers) -> Result<Option<&'a str>> {
        for requirement in requirements {
            match Context::plain(numbers).truth(&requirement.condition)? {
                Some(false) => return Ok(Some(&requirement.reason)),
                None if !requirement.is_symbolic(numbers) => {
                    let text = requirement.condition.text();
                    return Err(Error::too_large(format!(
                        "the requirement `{text}` has sides that cannot be told apart"
                    )));
                }
                _ => {}
            }
        }
        Ok(None)
    }

    /// Whether the requirement is known to be false at all values of the symbolic parameters. One false part of an `&&`
    /// is enough, even if another part cannot be evaluated.
    pub fn is_false_throughout(&self, numbers: &Numbers) -> bool {
        let is_false = |part: &Expr| matches!(Context::plain(numbers).truth(part), Ok(Some(false)));
        match &self.condition.kind {
            Kind::Logic(first, rest) if rest[0].0 == Operator::And => {
                is_false(first) || rest.iter().any(|(_, part)| is_false(part))
            }
            _ => is_false(&self.condition),
        }
    }

    fn is_symbolic(&self, numbers: &Numbers) -> bool {
        self.condition.names().iter().any(|name| numbers.get(name).is_some_and(Real::is_symbolic))
    }

    /// Functions of the symbolic parameters. A requirement can change its truth only where one of them changes its sign.
    pub fn breakpoints(requirements: &[Self], numbers: &Numbers) -> Result<Vec<Real>> {
        let symbolic = requirements.iter().filter(|requirement| requirement.is_symbolic(numbers));
        symbolic.map(|requirement| Context::plain(numbers).breakpoints(&requirement.condition)).flatten_ok().collect()
    }

    pub fn reason(&self) -> &str {
        &self.reason
    }

    pub fn condition(&self) -> &Expr {
        &self.condition
    }
}
