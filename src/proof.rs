//! Verdicts on claims about a source, and formulas and solution sets in its parameters.
//!
//! A claim and a parameter grid go in, and a [`Finding`] comes out. `docs/checking.md` gives the argument for why a proof
//! is one. Every step returns a *set* of possibilities that contains the truth, so work that is cut short can only leave
//! a claim undecided.
//!
//! Read `range.rs` first. It is the analysis of a range that `check`, `prove`, `solve` and formulas all use.
//!
//! | File | Its job |
//! |---|---|
//! | `claim`, `file` | One claim, and lists and files of claims |
//! | `truth` | The truth of a condition, from the signs of the differences in it |
//! | `point`, `range` | That truth at one point, and at every point of one range |
//! | `signs` | The signs of a function, with proof |
//! | `finding` | The record of what is covered, which is the only way to the verdict `proved` |
//! | `prove`, `parameter_box` | Covering several ranges, and every size |
//! | `check`, `sampling` | The test for an identity, and the search for a counterexample |
//! | `solutions`, `extrema`, `formulas` | The other questions about a range |
//! | `budget` | The limit on all this work |

mod budget;
mod check;
mod claim;
mod extrema;
mod file;
mod finding;
mod formulas;
mod parameter_box;
mod point;
mod prove;
mod range;
mod sampling;
mod signs;
mod solutions;
mod truth;

pub(crate) use claim::Claim;
pub use extrema::Extremum;
pub(crate) use file::BUILTIN;
pub use file::{Checked, Claims};
pub use finding::{Finding, Verdict, Witness};
pub use formulas::{Exception, Formula};
pub use solutions::{Solution, Stretch};

use crate::base::error::Result;
use crate::study::{Grid, Study};

impl Study {
    /// Decides a claim over lists and ranges of parameters.
    ///
    /// ```
    /// use sumrate::{Source, Study, Verdict};
    ///
    /// let study = Study::new(Source::builtin("crossed")?);
    /// assert_eq!(study.check("H(A|B) == m*h(p)", &["m=2,4", "p=0..1"])?.verdict, Verdict::Proved);
    /// assert_eq!(study.check("rate(km) < rate(sw)", &["m=2,4", "p=0..1"])?.verdict, Verdict::Fails);
    /// # Ok::<(), sumrate::Error>(())
    /// ```
    pub fn check(&self, claim: &str, parameters: &[&str]) -> Result<Finding> {
        let claim = self.parse_claim(claim, parameters)?;
        self.run.wait_for(move || claim.check())
    }

    /// Proves a claim on the whole of each range, or finds a counterexample, or says where it is undecided. A size may
    /// have a range without end. A limit gets the verdict of [`Self::check`].
    ///
    /// ```
    /// use sumrate::{Source, Study, Verdict};
    ///
    /// let study = Study::new(Source::builtin("crossed")?);
    /// assert_eq!(study.prove("h(p) >= 4*p*(1-p)", &["p=0..1"])?.verdict, Verdict::Proved);
    /// assert_eq!(study.prove("H(A|B) == m*h(p)", &["m=2..inf", "p=0..1"])?.verdict, Verdict::Proved);
    /// # Ok::<(), sumrate::Error>(())
    /// ```
    pub fn prove(&self, claim: &str, parameters: &[&str]) -> Result<Finding> {
        let claim = self.parse_claim(claim, parameters)?;
        self.run.wait_for(move || claim.prove())
    }

    fn parse_claim(&self, claim: &str, parameters: &[&str]) -> Result<Claim> {
        self.announce();
        self.run.install(|| {
            let claim = Claim::parse(self.clone(), Grid::parse(parameters, self.source())?, claim)?;
            Ok(Claim { study: self.asking([&claim.expr]), ..claim })
        })
    }
}
