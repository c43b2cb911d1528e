//! A study without a source, for expressions in numbers and parameters alone, such as `h(1/4)` or `m*h(p)`.
//!
//! All the machinery of parameters, sweeps and formulas needs a source, so such a study has a placeholder: two uniform
//! symbols. Its output does not describe them, and an expression that reads them is refused.

use itertools::Itertools;

use super::{Grid, Source, Study, Sweep, Unit};
use crate::base::error::{Error, Result};
use crate::base::run::Run;
use crate::expr::{ENCODERS, Expr, Kind};

const PLACEHOLDER_MATRICES: &str = "
[matrices]
A = { rows = 1, columns = 1 }
B = { rows = 1, columns = 1 }

[[block]]
entries = { a = 'A', b = 'B' }
uniform = true
";

impl Sweep {
    /// A sweep that has no source, for expressions without random variables. Each setting introduces a parameter.
    ///
    /// ```
    /// use sumrate::{Run, Sweep, Unit};
    ///
    /// let values = Sweep::without_source(&["m=3", "p=1/2"], Unit::Bits, &Run::new())?.eval(&["m*h(p)"])?;
    /// assert_eq!(values.points[0].results[0].value.clone()?.exact().as_deref(), Some("3"));
    /// # Ok::<(), sumrate::Error>(())
    /// ```
    pub fn without_source(parameters: &[&str], unit: Unit, run: &Run) -> Result<Self> {
        let names = parameters.iter().filter(|word| Grid::is_setting(word)).filter_map(|word| word.split('=').next());
        // Every source has q and m. The defaults of the others are never used, since the settings replace them.
        let declarations =
            ["q", "m"].into_iter().chain(names.map(str::trim)).unique().map(|name| format!("'{name}' = 2\n"));
        let model = format!("format = 1\n[parameters]\n{}{PLACEHOLDER_MATRICES}", declarations.collect::<String>());
        let source = Source::from_model("the parameters", &model).map_err(Error::unplaced)?;
        Study { has_source: false, ..Study::new(source).unit(unit).run(run) }.sweep(parameters)
    }

    /// Fails if the sweep has no source, and an expression reads a matrix, a rate or a parameter that is not set.
    pub(super) fn check_needs_no_source(&self, expr: &Expr) -> Result<()> {
        if self.study.has_source {
            return Ok(());
        }
        let case = self.study.case_at(&self.grid.with_first_sizes(self.study.source()).typical_point(), None)?;
        let is_of_a_source = |name: &str| {
            let is_a_matrix = ENCODERS.contains(&name) || case.instance.variables.is_builtin(name);
            (is_a_matrix || ["q", "m", "l", "n"].contains(&name)) && !self.grid.sets(name)
        };
        let cause = match expr.names().into_iter().find(|name| is_of_a_source(name)) {
            Some(name) => format!("`{name}` has no meaning without a source"),
            None if expr.any(&|part| matches!(part.kind, Kind::OfRow(..))) => "a rate needs a source".to_owned(),
            None => return Ok(()),
        };
        Err(expr.error(cause).help("name a source before the expression, such as `crossed` or a file"))
    }
}
