//! The parts of a claim.

use itertools::Itertools;

use crate::base::error::Result;
use crate::expr::{Expr, Kind, OfRow, Operator, parse_text};

#[derive(Clone)]
pub enum Statement {
    /// All links must be true wherever the premise is.
    Links { premise: Option<Expr>, links: Vec<Link> },
    /// The left side of the link tends to the right as the parameter goes through its values.
    Limit { link: Link, parameter: String },
}

/// One comparison.
#[derive(Clone)]
pub struct Link {
    pub sides: [Expr; 2],
    pub operator: Operator,
}

impl Statement {
    pub fn of(expr: &Expr) -> Result<Self> {
        Ok(match &expr.kind {
            Kind::Limit(value, limit, parameter) => Self::Limit {
                link: Link { sides: [(**value).clone(), (**limit).clone()], operator: Operator::Equal },
                parameter: parameter.clone(),
            },
            Kind::Logic(premise, rest) if rest[0].0 == Operator::Implies && rest.len() == 1 => {
                Self::Links { premise: Some((**premise).clone()), links: links(&rest[0].1)? }
            }
            _ => Self::Links { premise: None, links: links(expr)? },
        })
    }
}

fn links(expr: &Expr) -> Result<Vec<Link>> {
    match &expr.kind {
        Kind::Logic(first, rest) if rest[0].0 == Operator::And => {
            std::iter::once(&**first).chain(rest.iter().map(|(_, part)| part)).map(links).flatten_ok().collect()
        }
        Kind::Comparison(first, rest) if rest.iter().all(|(operator, _)| *operator != Operator::Unequal) => {
            let lefts = std::iter::once(&**first).chain(rest.iter().map(|(_, side)| side));
            Ok(lefts
                .zip(rest)
                .map(|(left, (operator, right))| Link { sides: [left.clone(), right.clone()], operator: *operator })
                .collect())
        }
        Kind::OfRow(OfRow::Decodes, id) => Ok(vec![Link {
            sides: [parse_text(&format!("residual({id})"))?, parse_text("0")?],
            operator: Operator::Equal,
        }]),
        _ => Err(expr
            .error("this is not a claim")
            .help("compare two values with == <= < >= or >, or write decodes(ID), or X -> LIMIT as q")),
    }
}
