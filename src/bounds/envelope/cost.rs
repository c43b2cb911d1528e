//! The estimated cost of the floating-point steps that search for an envelope's certificate.

/// The seconds of one multiplication, of one logarithm, and of the overhead of a step, rounded from a release build.
const PRODUCT_SECONDS: f64 = 2e-10;
const LOGARITHM_SECONDS: f64 = 1.2e-8;
const STEP_SECONDS: f64 = 4e-7;

/// The estimated seconds of one step with this many multiplications and logarithms.
pub fn step_seconds(products: usize, logarithms: usize) -> f64 {
    STEP_SECONDS + PRODUCT_SECONDS * products as f64 + LOGARITHM_SECONDS * logarithms as f64
}
