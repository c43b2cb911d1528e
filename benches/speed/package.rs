//! The Python package, which times itself.

use std::process::Command;

use crate::process::{baseline, python_with};

pub fn all() -> bool {
    let python = python_with(&[env!("CARGO_MANIFEST_DIR"), "dit", "distributed"]);
    Command::new(python).arg(baseline("package.py")).status().is_ok_and(|status| status.success())
}
