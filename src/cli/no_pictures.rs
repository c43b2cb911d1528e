//! What `figures` and `--plot` say in a build without the feature `plot`.

use sumrate::{OutputFile, RateTable, Regions, Rows, Run, Sweep, Swept};

use super::args::{FiguresArgs, PictureArgs};
use super::commands::Outcome;
use super::{Failure, Output};

fn unavailable() -> Failure {
    Failure::Usage("this build of sumrate cannot draw".to_owned(), Some("install it with its default features"))
}

pub fn figures(_: &FiguresArgs, _: &Run) -> Outcome {
    Err(unavailable())
}

pub fn file(picture: &PictureArgs) -> Outcome<Option<OutputFile>> {
    if picture.plot.is_some() { Err(unavailable()) } else { Ok(None) }
}

pub fn add_region(output: Output, _: &Regions, _: Option<OutputFile>, _: &PictureArgs) -> Outcome {
    Ok(output)
}

pub struct Drawing;

impl Drawing {
    pub fn of_rates(_: &Sweep, _: &Rows, picture: &PictureArgs) -> Outcome<Self> {
        file(picture).map(|_| Self)
    }

    pub fn of_values(_: &Sweep, _: &[&str], picture: &PictureArgs) -> Outcome<Self> {
        file(picture).map(|_| Self)
    }

    pub fn without_repeats(self, _: &Swept<RateTable>) -> Self {
        self
    }

    pub fn add_to(self, output: Output) -> Outcome {
        Ok(output)
    }
}
