//! The point, and the two sides there, that show a claim to be false.

use itertools::Itertools;

use super::statement::{Link, Statement};
use super::truth::{Logic, throughout};
use super::{Claim, Witness};
use crate::base::error::{Error, ErrorKind, Result};
use crate::exact::{Real, show_rational};
use crate::proof::signs::{SignChart, Signs};
use crate::study::{Around, Case, Study};
use crate::study::{Point, show_point};

impl Link {
    pub(super) fn values(&self, case: &Case) -> Result<[Real; 2]> {
        Ok([case.context().real(&self.sides[0])?, case.context().real(&self.sides[1])?])
    }

    fn is_false_for(&self, [left, right]: &[Real; 2]) -> bool {
        (left - right).exact_sign().is_some_and(|sign| !self.operator.accepts(sign))
    }
}

impl Claim {
    pub(super) fn witness(
        &self,
        case: &Case,
        point: &Point,
        link: &Link,
        sides: [Real; 2],
        relation: &'static str,
    ) -> Witness {
        let texts = link.sides.each_ref().map(|side| side.text().split_whitespace().join(" "));
        let is_dependent = |(name, _): &&(String, _)| case.study.dependents.iter().any(|(own, _)| own == name);
        let point: &Point = &point.iter().chain(case.parameters.iter().filter(is_dependent)).cloned().collect();
        let command = self.command(point, &texts, &sides);
        let all = case.parameters.iter().chain(point).unique_by(|(name, _)| name);
        let parameters = all.map(|(name, value)| (name.clone(), show_rational(value))).collect();
        Witness { parameters, sides, command, point: point.clone(), texts, relation }
    }

    fn links(&self) -> &[Link] {
        match &self.statement {
            Statement::Links { links, .. } => links,
            Statement::Limit { .. } => &[],
        }
    }

    /// At a point where the claim is false.
    pub(super) fn counterexample(&self, study: &Study, point: &Point) -> Result<Witness> {
        let case = study.case_at(point, None)?;
        for link in self.links() {
            let sides = match link.values(&case) {
                Err(error) if error.kind() == ErrorKind::Undefined => continue,
                sides => sides?,
            };
            if link.is_false_for(&sides) {
                return Ok(self.witness(&case, point, link, sides, link.operator.symbol()));
            }
        }
        Err(Error::internal(format!("no comparison is false at {}", show_point(point))))
    }

    /// At the sample, whose size may be too large to compute.
    pub(super) fn counterexample_by_formula(&self, study: &Study, around: &Around) -> Option<Witness> {
        // Only the size stays open, so that the support is the sample's own.
        let (sizes, others): (Vec<_>, Vec<_>) = around.open.iter().cloned().partition(|own| own.sizes.is_some());
        let around = Around::new(&Around::new(&around.fixed, others).point(), sizes);
        if study.rules_out(&around) {
            return None;
        }
        let case = study.case_around(&around).ok()?;
        let at_size = |value: &Real| value.at(&around.open[0].sample).filter(|own| own.parameters().next().is_none());
        let signs_of = |difference: &Real, mask: &SignChart| {
            throughout(mask, at_size(difference).map_or(Signs::UNKNOWN, |own| own.exact_sign().into()))
        };
        (Logic::new(case.context(), &signs_of).truth_throughout(&self.expr).ok()? == Signs::FALSE).then_some(())?;
        self.links().iter().find_map(|link| {
            let [left, right] = link.values(&case).ok()?;
            let sides = Some([at_size(&left)?, at_size(&right)?]).filter(|sides| link.is_false_for(sides))?;
            Some(self.witness(&case, &around.point(), link, sides, link.operator.symbol()))
        })
    }
}
