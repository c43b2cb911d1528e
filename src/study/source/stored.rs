//! Serialising a source, so that another process can use it without its files. A model goes as its text, and a table as
//! it was read.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{Origin, Source};
use crate::base::error::Result;
use crate::base::run::wire;
use crate::table::{Question, Table};

#[derive(Serialize, Deserialize)]
pub struct StoredSource {
    name: String,
    origin: StoredOrigin,
    options: Vec<(String, Option<String>)>,
    notices_of_reading: Vec<String>,
    question: Question,
}

#[derive(Serialize, Deserialize)]
enum StoredOrigin {
    Model(String),
    Table(Arc<Table>),
}

impl StoredSource {
    pub fn of(Source { name, origin, options, notices_of_reading, question, .. }: &Source) -> Self {
        let origin = match origin {
            Origin::Model(model) => StoredOrigin::Model(model.text.clone()),
            Origin::Table(table) => StoredOrigin::Table(table.clone()),
        };
        Self {
            name: name.clone(),
            origin,
            options: options.clone(),
            notices_of_reading: notices_of_reading.clone(),
            question: question.clone(),
        }
    }

    pub fn restore(self) -> Result<Source> {
        let Self { name, origin, options, notices_of_reading, question } = self;
        match origin {
            StoredOrigin::Model(text) => Source::from_model(&name, &text),
            StoredOrigin::Table(table) => {
                Ok(Source { options, notices_of_reading, question, ..Source::new(&name, Origin::Table(table)) })
            }
        }
    }
}

impl Source {
    /// The source as it was read, for [`Self::from_bytes`] in another process. That needs none of its files.
    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        wire::seal(&StoredSource::of(self))
    }

    /// Reads what [`Self::to_bytes`] wrote in the same version of sumrate.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        wire::unseal::<StoredSource>(bytes, "the stored source")?.restore()
    }
}
