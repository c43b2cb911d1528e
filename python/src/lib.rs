//! The extension module of the Python package: thin bindings over sumrate's public interface.
//!
//! Python passes in keywords that it has checked, and gets back plain dictionaries (`records`) and handles to values
//! and reports. Whatever may take long returns a [`call::Call`], which Python polls, so that it can handle Ctrl-C. No
//! thread started here ever enters Python. Read `call.rs` first, then `question.rs`.

// A non-exhaustive struct can only be filled field by field.
#![allow(clippy::field_reassign_with_default)]

mod answer;
mod call;
mod codes;
mod failure;
mod number;
mod picture;
mod question;
mod records;
mod session;
mod source;

use pyo3::prelude::*;

#[pymodule]
mod _native {
    use std::ffi::OsString;

    use pyo3::prelude::*;

    #[pymodule_export]
    use crate::{
        answer::{Answer, check_text_width},
        call::Call,
        codes::{decode, encode},
        number::{Number, floats},
        picture::{Drawing, check_picture},
        question::{Question, check_file},
        session::{Session, Tasks},
        source::{LoadedSource, Reader},
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
    #[pymodule_export]
    const MAX_DIGITS: usize = sumrate::Real::MOST_DIGITS;
    #[pymodule_export]
    const MAX_THREADS: usize = sumrate::Run::MOST_THREADS;

    /// Runs the `sumrate` command, and gives its exit status.
    #[pyfunction]
    fn command(py: Python<'_>, words: Vec<OsString>) -> u8 {
        py.detach(|| sumrate::run_command_line_with(words))
    }

    /// Fails as writing this file would. With a text, writes it whole or not at all.
    #[pyfunction]
    fn write_file(path: std::path::PathBuf, text: Option<&str>) -> crate::failure::Outcome<()> {
        let file = sumrate::OutputFile::new(path)?;
        Ok(text.map_or(Ok(()), |text| file.write(text.as_bytes()))?)
    }

    /// Writes a binary file whole or not at all.
    #[pyfunction]
    fn write_bytes(path: std::path::PathBuf, bytes: &[u8]) -> crate::failure::Outcome<()> {
        Ok(sumrate::OutputFile::new(path)?.write(bytes)?)
    }
}
