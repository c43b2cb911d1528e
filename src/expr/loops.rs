//! The key `for` of a model's block or of a scheme's message, which repeats it over some indices.

use super::{Context, Expr, Numbers, parse_binding};
use crate::base::error::{Error, Result, Span};
use crate::base::limits;

/// Nested indices, such as `i = 1:l` and `j = i:l`.
#[derive(Clone, Debug, Default)]
pub struct Loops(Vec<(String, Expr)>);

impl Loops {
    pub fn parse(bindings: &[Span]) -> Result<Self> {
        bindings.iter().map(parse_binding).collect::<Result<_>>().map(Self)
    }

    pub fn ranges(&self) -> impl Iterator<Item = &Expr> {
        self.0.iter().map(|(_, range)| range)
    }

    /// Each index with its range, the outermost first.
    pub fn bindings(&self) -> &[(String, Expr)] {
        &self.0
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.0.iter().map(|(name, _)| name.as_str())
    }

    /// One set of numbers for each iteration of the innermost loop: `numbers`, and the value of each index.
    pub fn turns(&self, numbers: &Numbers) -> Result<Vec<Numbers>> {
        self.0.iter().try_fold(vec![numbers.clone()], |outer, (name, range)| {
            if numbers.is_taken(name) {
                return Err(range
                    .error(format!("the index `{name}` has the name of a parameter"))
                    .help("rename the index"));
            }
            let mut turns = Vec::new();
            for numbers in outer {
                let indices = Context::plain(&numbers).integers(range)?;
                if turns.len() + indices.len() > limits::REPEATS {
                    return Err(
                        Error::too_large(format!("this repeats more than {} times", limits::REPEATS)).at(&range.span)
                    );
                }
                turns.extend(indices.into_iter().map(|index| numbers.with_index(name, index)));
            }
            Ok(turns)
        })
    }
}
