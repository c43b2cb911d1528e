//! When a scheme's row is computed on one block of the source, and not on all of it.
//!
//! There are two ways to get the blocks. The messages can be expanded at the real size and then split. Or they can be
//! expanded on the template, the source with two groups of rows, if the texts of the model and of the scheme show that
//! all groups are alike. Only the second costs the same at every size.

use std::cell::RefCell;

use super::{Case, SizeClass, SymbolicParameter, SymbolicPoint};
use crate::base::error::{Error, ErrorKind, Result};
use crate::bounds::{Rate, Scheme};
use crate::exact::{Real, fraction};
use crate::expr::TEMPLATE_GROUPS;

/// Up to this many rows, messages are expanded at the real size, where the engines have more ways to an exact rate.
const MAX_EXPANDED_ROWS: usize = 256;

impl Case {
    /// A scheme's row in nats from one block of each kind, with enclosures for the rates that are too large to compute.
    /// `None` if the source does not split into blocks that can be listed, or if it gives no enclosures.
    pub(super) fn rate_by_blocks(&self, scheme: &Scheme) -> Result<Option<Rate>> {
        let case = if self.instance.measure.encloses() { Some(self) } else { self.enclosing() };
        let Some(case) = case else { return Ok(None) };
        case.block_rates.get_or(scheme.id().to_owned(), || {
            if let Some(rate) = case.rate_without_expanding_loops(scheme)? {
                return Ok(Some(rate));
            }
            match scheme.rate_by_blocks(&case.instance, case.run().entropy_budget())? {
                None => case.rate_by_template(scheme),
                found => Ok(found),
            }
        })
    }

    /// A scheme's row in nats where it is not to be computed on the whole source: in a case that gives enclosures, and
    /// for a scheme with a `for` on a source with many rows. Outside the first, a rate that is not exact is skipped.
    pub(super) fn preferred_rate_by_blocks(&self, scheme: &Scheme) -> Result<Option<Rate>> {
        if self.instance.measure.encloses() {
            return self.rate_by_blocks(scheme);
        }
        let Some(enclosing) = self.enclosing() else { return Ok(None) };
        let Some(rate) = enclosing.rate_without_expanding_loops(scheme)? else { return Ok(None) };
        if rate.corners.iter().flatten().any(Real::is_enclosure) {
            let reason = "too large: the sums over all rows have too many values, or too many types".to_owned();
            return Ok(Some(Rate::skipped(scheme.id(), false, Some(reason))));
        }
        Ok(Some(rate))
    }

    fn rate_without_expanding_loops(&self, scheme: &Scheme) -> Result<Option<Rate>> {
        if scheme.has_loops() { self.rate_by_template(scheme) } else { Ok(None) }
    }

    /// A scheme's row from the template, if the source has many rows. Each whole parameter that changes the shapes is
    /// tried as the size.
    fn rate_by_template(&self, scheme: &Scheme) -> Result<Option<Rate>> {
        if self.instance.schema().encoders[0].rows() <= MAX_EXPANDED_ROWS {
            return Ok(None);
        }
        self.template_rates.get_or(scheme.id().to_owned(), || {
            for (name, value) in self.parameters.iter().filter(|(name, _)| name != "q" && self.study.is_shaped_by(name))
            {
                if let (true, Ok(size)) = (value.is_integer(), i64::try_from(value.numer()))
                    && let Some(rate) = self.rate_with_size(scheme, name, size)?
                {
                    return Ok(Some(rate));
                }
            }
            Ok(None)
        })
    }

    /// A scheme's row from the first template that serves, when the parameter `name`, which is `size`, is symbolic.
    fn rate_with_size(&self, scheme: &Scheme, name: &str, size: i64) -> Result<Option<Rate>> {
        let others = self.point.iter().filter(|(other, _)| other != name).cloned().collect();
        let found = RefCell::new(None);
        let try_class = |class: SizeClass| {
            if size < class.first || (size - class.first) % class.step != 0 {
                return Ok(());
            }
            let further_groups = (size - class.first) / class.step;
            let symbolic =
                SymbolicParameter { name: name.to_owned(), sample: fraction(further_groups, 1), sizes: Some(class) };
            let template = self.study.symbolic_case(&SymbolicPoint::new(&others, vec![symbolic]))?;
            let groups = (TEMPLATE_GROUPS + further_groups) as usize;
            let rate = scheme.rate_by_template(&template.instance, groups, self.run().entropy_budget())?;
            found.replace(Some(rate.ok_or_else(|| Error::too_large("this template does not serve"))?));
            Ok(())
        };
        match self.study.size_classes(try_class) {
            Err(error) if matches!(error.kind(), ErrorKind::Cancelled | ErrorKind::Internal) => Err(error),
            // A fault of the scheme itself shows again when it is expanded at the real size.
            _ => Ok(found.into_inner()),
        }
    }
}
