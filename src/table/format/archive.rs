//! Zip archives, which hold `.xlsx`, `.ods` and `.npz` files.

use std::io::{Cursor, Read};

use zip::ZipArchive;

use crate::base::error::{Error, Result};
use crate::table::{ReadOptions, limits};

pub struct Archive<'a>(ZipArchive<Cursor<&'a [u8]>>);

fn damaged(cause: impl std::fmt::Display) -> Error {
    Error::input(format!("this zip archive is damaged or cut short ({cause})")).help("save the table again, or as CSV")
}

impl<'a> Archive<'a> {
    /// Opens an archive that unpacks to no more than the limits. The readers hold some parts whole, and the sizes that an
    /// archive states may be false, so each part is first unpacked and counted.
    pub fn open(bytes: &'a [u8], options: &ReadOptions) -> Result<Self> {
        let mut archive = ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?;
        let (mut data_bytes, mut other_bytes) = (0, 0);
        for index in 0..archive.len() {
            options.run.checkpoint()?;
            // If a broken part is needed, its reader says what is wrong with it.
            let Ok(part) = archive.by_index(index) else { continue };
            let name = part.name_raw().to_ascii_lowercase();
            let holds_data = name.starts_with(b"xl/worksheets/") || name.ends_with(b".npy") || name == b"content.xml";
            let (total, max_bytes, subject) = if holds_data {
                (&mut data_bytes, limits::HELD_BYTES, "the sheets or arrays unpack to")
            } else {
                (&mut other_bytes, limits::WORKBOOK_EXTRA_BYTES, "the workbook's texts and pictures unpack to")
            };
            let allowed = max_bytes + 1 - *total;
            let mut part = part.take(allowed);
            drop(std::io::copy(&mut part, &mut std::io::sink()));
            *total += allowed - part.limit();
            if *total > max_bytes {
                return Err(limits::too_many_bytes(subject, max_bytes).help("save the table alone, as CSV"));
            }
        }
        Ok(Self(archive))
    }

    pub fn has(&self, name: &str) -> bool {
        self.0.index_for_name(name).is_some()
    }

    pub fn names(&self) -> Vec<String> {
        self.0.file_names().flatten().map(|name| name.to_string()).collect()
    }

    /// The unpacked bytes of the part with this name.
    pub fn part(&mut self, name: &str) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        self.0.by_name(name).map_err(damaged)?.read_to_end(&mut bytes).map_err(damaged)?;
        Ok(bytes)
    }
}
