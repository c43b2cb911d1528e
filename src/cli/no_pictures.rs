//! What `figures` and `--plot` say in a build without the feature `plot`.

use std::sync::Arc;

use super::Output;
use super::args::{Figures, Picture};
use super::setup::Run;
use crate::error::{Error, Result};
use crate::expr::Expr;
use crate::progress::Progress;
use crate::report::Heading;
use crate::scheme::{Rate, Region};

pub const BUILTIN: &[(&str, &str)] = &[];

fn unavailable() -> Error {
    Error::input("this build of sumrate cannot draw").help("install it with its default features")
}

pub fn titles() -> Result<Vec<Vec<String>>> {
    Ok(Vec::new())
}

pub fn figures(_: &Figures, _: &Arc<Progress>) -> Result<Output> {
    Err(unavailable())
}

pub fn check(picture: &Picture) -> Result<()> {
    if picture.plot.is_some() { Err(unavailable()) } else { Ok(()) }
}

pub fn region(_: &mut Run, _: &Heading, _: &Region, picture: &Picture) -> Result<()> {
    check(picture)
}

pub struct Drawing;

impl Drawing {
    pub fn of_rates(_: &Run, _: &[&str], picture: &Picture) -> Result<Self> {
        check(picture).map(|()| Self)
    }

    pub fn of_values(_: &Run, _: &[Expr], picture: &Picture) -> Result<Self> {
        check(picture).map(|()| Self)
    }

    pub fn draw(self, _: &mut Run, _: Option<Vec<&[Rate]>>) -> Result<()> {
        Ok(())
    }
}
