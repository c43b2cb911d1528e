//! The stand-in for `pictures.rs` in a build without the feature `plot`. Asking for a picture is an error.

use sumrate::{Codes, RateTable, Regions, Rows, Run, Sweep, Swept, Value};

use super::args::{FiguresArgs, PictureArgs};
use super::commands::{Outcome, Plot};
use super::{Failure, Output};

fn unavailable() -> Failure {
    Failure::with_help("this build of sumrate cannot draw", "install it with its default features")
}

pub fn figures(_: &FiguresArgs, _: &Run) -> Outcome {
    Err(unavailable())
}

/// The absence of a picture. It has the methods of the real `Drawing`, and they do nothing.
pub struct Drawing;

impl Drawing {
    pub fn new(picture: &PictureArgs) -> Outcome<Self> {
        if picture.plot.is_some() { Err(unavailable()) } else { Ok(Self) }
    }

    pub fn of_rates(self, _: &Sweep, _: &Rows, _: Plot) -> Outcome<Self> {
        Ok(self)
    }

    pub fn of_values(self, _: &Sweep, _: &[&str], _: Plot) -> Outcome<Self> {
        Ok(self)
    }

    pub fn of_regions(self, _: &Swept<Regions>) -> Outcome<Self> {
        Ok(self)
    }

    pub fn of_codes(self, _: &Codes) -> Outcome<Self> {
        Ok(self)
    }

    pub fn without_repeats(self, _: &Swept<RateTable>) -> Self {
        self
    }

    pub fn reusing_rates(self, _: &Swept<RateTable>) -> Self {
        self
    }

    pub fn reusing_values(self, _: &Swept<Vec<Value>>) -> Self {
        self
    }

    pub fn add_to(self, output: Output) -> Outcome {
        Ok(output)
    }
}
