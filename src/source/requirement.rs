//! A condition on the parameters, under which a model or a scheme is defined.

use itertools::Itertools;

use crate::error::Result;
use crate::exact::Real;
use crate::expr::{Context, Expr, Numbers};
use crate::file::Section;

#[derive(Clone, Debug)]
pub struct Requirement {
    condition: Expr,
    reason: String,
}

impl Requirement {
    /// The list under the key `require`.
    pub fn list(section: &Section) -> Result<Vec<Self>> {
        section.list("require", |item| {
            let section = item.section(&["condition", "reason"])?;
            let condition = section.require("condition")?.expr()?;
            let reason = section.optional("reason", |reason| reason.string())?;
            Ok(Self { reason: reason.map_or_else(|| format!("needs {}", condition.text()), str::to_owned), condition })
        })
    }

    /// The reason of the first requirement that is false. One that depends on an open parameter is not false.
    pub fn first_unmet<'a>(requirements: &'a [Self], numbers: &Numbers) -> Result<Option<&'a str>> {
        for requirement in requirements {
            if Context::plain(numbers).truth(&requirement.condition)? == Some(false) {
                return Ok(Some(&requirement.reason));
            }
        }
        Ok(None)
    }

    /// The functions of the open parameters at whose zeros alone one of them can turn from true to false.
    pub fn borders(requirements: &[Self], numbers: &Numbers) -> Result<Vec<Real>> {
        let is_open = |name: &&str| numbers.get(name).is_some_and(Real::is_open);
        let open = requirements.iter().filter(|own| own.condition.names().iter().any(is_open));
        open.map(|own| Context::plain(numbers).borders(&own.condition)).flatten_ok().collect()
    }

    pub fn condition(&self) -> &Expr {
        &self.condition
    }

    pub fn mentions(&self, name: &str) -> bool {
        self.condition.mentions(name)
    }
}
