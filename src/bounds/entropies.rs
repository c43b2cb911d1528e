//! The values of `H`, `I`, `HG`, `P`, `residual` and `leak` in an expression, on one instance.
//!
//! The arguments of an entropy can be matrices, `sent(ID)` for all that a scheme gives the receiver, and events to
//! condition on. This file turns them into symbols and a distribution, and `engine` computes the entropy.

use std::collections::BTreeMap;
use std::sync::Arc;

use itertools::Itertools;

use super::{Instance, Scheme};
use crate::base::error::{Error, Result};
use crate::bounds::graph::GraphQuestion;
use crate::engine::measure::Measure;
use crate::exact::Real;
use crate::exact::field::Field;
use crate::expr::{Expr, Kind, Measures, Member, Numbers, OfRow, Poly, Scope};

/// Evaluates every information measure except `rate`, which needs the rows of a study.
pub struct Entropies<'a> {
    pub instance: &'a Instance,
    pub scope: Scope,
    /// The schemes that an expression may name. It is `None` within a scheme file, which may name none.
    pub schemes: Option<&'a dyn Schemes>,
}

/// A collection of schemes that can be looked up by their ids.
pub trait Schemes {
    fn scheme_named(&self, id: &str) -> Result<&Scheme>;
}

impl Entropies<'_> {
    fn scheme(&self, id: &str) -> Result<&Scheme> {
        self.schemes.ok_or_else(no_schemes)?.scheme_named(id)
    }

    /// The scheme whose messages an expression measures, with a notice if a graph stage makes them a simplification.
    fn measured_scheme(&self, id: &str) -> Result<&Scheme> {
        let scheme = self.scheme(id)?;
        if scheme.has_graph_stage() {
            self.notice(format!("the graph stage of {id} counts as sending D alone; its real message can tell more"));
        }
        Ok(scheme)
    }

    /// A symbol that is 1 where all of some conditions are true.
    fn event<'e>(&self, conditions: impl IntoIterator<Item = (&'e Expr, &'e Numbers)>) -> Result<Poly> {
        self.instance.measure.require_one_size("an event")?;
        let mut all = Poly::constant(Field::BINARY, 1);
        for (condition, numbers) in conditions {
            let truth = self.instance.expander(numbers, self.scope).condition(condition)?;
            self.instance.note_wrapping_in(condition, numbers, self.scope, std::slice::from_ref(&truth));
            all = self.instance.schema().algebra.multiply(&all, &truth);
        }
        Ok(all)
    }

    /// Turns the two argument lists of H(… | …) into symbols. The distribution that comes with them is the instance's,
    /// extended by the outputs of the channels that the lists name, and conditioned on the events among them.
    fn resolve(&self, lists: [&[&Expr]; 2], numbers: &Numbers) -> Result<(Arc<Measure>, [Vec<Poly>; 2])> {
        let mut measure = self.instance.measure.clone();
        let mut symbols = [Vec::new(), Vec::new()];
        let mut events = Vec::new();
        // What each scheme sends is kept, so that a channel draws its output once, however often it is named.
        let mut sent_by_id = BTreeMap::<&str, Vec<Poly>>::new();
        for (list, symbols) in lists.into_iter().zip(&mut symbols) {
            let members = list.iter().flat_map(|expr| self.instance.variables.members(expr, self.scope, numbers));
            for Member { expr: member, scope, numbers } in members {
                match &member.kind {
                    Kind::Event(_) => events.push((member, numbers)),
                    Kind::OfRow(OfRow::Sent, id) => {
                        if !sent_by_id.contains_key(id.as_str()) {
                            let received = self.measured_scheme(id)?.received(self.instance, measure);
                            let received = received.map_err(|error| error.at(&member.span))?;
                            measure = received.measure;
                            sent_by_id.insert(id, received.known);
                        }
                        symbols.extend_from_slice(&sent_by_id[id.as_str()]);
                    }
                    _ => symbols.extend(self.instance.symbols(member, &numbers, scope)?),
                }
            }
        }
        if let Some((first, _)) = events.first() {
            let event = self.event(events.iter().map(|(event, numbers)| (*event, &**numbers)))?;
            measure = measure.given(&event).map_err(|error| error.at(&first.span))?;
        }
        Ok((measure, symbols))
    }
}

fn no_schemes() -> Error {
    Error::input("a scheme file cannot use the rate of a scheme").help("write the entropies out")
}

impl Measures for Entropies<'_> {
    fn entropy(&self, of: &[&Expr], given: &[&Expr], numbers: &Numbers) -> Result<Real> {
        let (measure, [of, given]) = self.resolve([of, given], numbers)?;
        measure.entropy(&of, &given)
    }

    fn graph_entropy(&self, of: &[&Expr], given: &[&Expr], numbers: &Numbers) -> Result<Real> {
        let ((measure, [seen, known]), wanted) = (self.resolve([of, given], numbers)?, self.instance.wanted()?);
        GraphQuestion { seen: &seen, known: &known, wanted: &wanted }.entropy(&measure)?.ok_or_else(|| {
            Error::input("this graph entropy is not defined: its variables together do not determine D")
                .help("condition on more, as in HG(A|B)")
        })
    }

    fn varentropy(&self, of: &[&Expr], given: &[&Expr], numbers: &Numbers) -> Result<Real> {
        self.instance.measure.require_one_size("a varentropy")?;
        let (measure, [of, given]) = self.resolve([of, given], numbers)?;
        measure.distribution.varentropy(&of, &given)
    }

    fn probability(&self, of: &[&Expr], given: &[&Expr], numbers: &Numbers) -> Result<Real> {
        let all_of = |conditions: &[&Expr]| self.event(conditions.iter().map(|&condition| (condition, numbers)));
        let (measure, event) = (&self.instance.measure, all_of(of)?);
        if given.is_empty() { measure.probability(&event) } else { measure.given(&all_of(given)?)?.probability(&event) }
    }

    fn rate(&self, _: &str, _: Option<usize>) -> Result<Real> {
        Err(no_schemes())
    }

    fn residual(&self, id: &str) -> Result<Real> {
        let received = self.scheme(id)?.received(self.instance, self.instance.measure.clone())?;
        let wanted = self.instance.wanted()?;
        // The block rule can show that nothing is left even where neither joint entropy can be computed.
        if received.measure.determines(&received.known, &wanted).unwrap_or(false) {
            return Ok(Real::zero());
        }
        Ok(self.instance.per_letter(received.measure.entropy(&wanted, &received.known)?))
    }

    fn leak(&self, id: &str) -> Result<Real> {
        let received = self.measured_scheme(id)?.received(self.instance, self.instance.measure.clone())?;
        let sent = received.known.into_iter().unique().collect_vec();
        Ok(self.instance.per_letter(received.measure.entropy(&sent, &self.instance.wanted()?)?))
    }

    fn is_variable(&self, name: &str, numbers: &Numbers) -> bool {
        self.instance.variables.means_a_matrix(name, self.scope, numbers)
    }

    fn notice(&self, text: String) {
        self.instance.run().notice(text);
    }
}
