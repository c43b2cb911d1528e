//! What `figures` and `--plot` say in a build without the feature `plot`.

use sumrate::{RateTable, Regions, Rows, Run, Sweep, Swept, Value};

use super::args::{FiguresArgs, PictureArgs};
use super::commands::Outcome;
use super::{Failure, Output};

fn unavailable() -> Failure {
    Failure::Usage("this build of sumrate cannot draw".to_owned(), Some("install it with its default features"))
}

pub fn figures(_: &FiguresArgs, _: &Run) -> Outcome {
    Err(unavailable())
}

pub struct Drawing;

impl Drawing {
    pub fn new(picture: &PictureArgs) -> Outcome<Self> {
        if picture.plot.is_some() { Err(unavailable()) } else { Ok(Self) }
    }

    pub fn of_rates(self, _: &Sweep, _: &Rows, _: bool) -> Outcome<Self> {
        Ok(self)
    }

    pub fn of_values(self, _: &Sweep, _: &[&str], _: bool) -> Outcome<Self> {
        Ok(self)
    }

    pub fn of_regions(self, _: &Swept<Regions>) -> Outcome<Self> {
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
