//! Work that is counted and not timed, so that a bound does not depend on the machine's load.

use crate::run::Run;

/// Round figures for the release build.
const PRODUCT_SECONDS: f64 = 2e-10;
const LOGARITHM_SECONDS: f64 = 1.2e-8;
const STEP_SECONDS: f64 = 4e-7;

#[derive(Clone)]
pub struct Effort<'a> {
    pub seconds_left: f64,
    pub run: &'a Run,
}

impl Effort<'_> {
    pub fn spend(&mut self, products: usize, logarithms: usize) {
        self.seconds_left -= STEP_SECONDS + PRODUCT_SECONDS * products as f64 + LOGARITHM_SECONDS * logarithms as f64;
    }

    pub fn is_spent(&self) -> bool {
        self.seconds_left <= 0.0 || self.run.is_cancelled()
    }
}
