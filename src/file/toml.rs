//! TOML values that know their place in the file, and keep numbers as they were written.

use itertools::Itertools;
use num_rational::BigRational;
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::base::error::{Error, Result, Span};
use crate::exact::parse_number;
use crate::expr::{Expr, parse};

/// The newest version of the file formats. A file without `format` is of version 1.
const FORMAT: &str = "1";

#[derive(Clone)]
pub struct Item {
    pub span: Span,
    value: Content,
}

#[derive(Clone)]
enum Content {
    /// A string or a number.
    Text(String),
    Boolean(bool),
    List(Vec<Item>),
    Table(Section),
    Other,
}

/// A table, with its keys in the order of the file.
#[derive(Clone)]
pub struct Section {
    pub span: Span,
    entries: Vec<(String, Span, Item)>,
}

impl Section {
    /// The top level of a file, which may have the given `keys`, and `format`.
    pub fn parse(name: &str, text: &str, keys: &[&str]) -> Result<Self> {
        let file = Span::whole(Some(name), text.trim_start_matches('\u{feff}'));
        let table = DeTable::parse(file.text()).map_err(|error| {
            let place = file.with_range(error.span().unwrap_or(0..0));
            let error = place.error(format!("this is not valid TOML: {}", error.message()));
            let line = file.text().lines().nth(place.line_and_column().0 - 1).unwrap_or_default();
            if error.message().contains("escape") {
                return error.help("a backslash stands for itself within single quotes, as in '$\\alpha$'");
            }
            let stray = line.chars().find(|c| "\u{a0}\u{200b}“”„‘’".contains(*c));
            stray.into_iter().fold(error, |error, c| {
                error.help(format!(
                    "this line has U+{:04X}, where TOML needs a plain space or a straight quote",
                    c as u32
                ))
            })
        })?;
        let top = Self::new(table.get_ref(), file.with_range(0..0));
        if let Some(format) = top.get("format").filter(|format| format.string().ok() != Some(FORMAT)) {
            return Err(format
                .span
                .error(format!("this version of sumrate reads format {FORMAT} only"))
                .help("upgrade sumrate"));
        }
        top.allow(&[keys, &["format"]].concat())?;
        Ok(top)
    }

    fn new(table: &DeTable, span: Span) -> Self {
        let entries = table
            .iter()
            .map(|(key, value)| (key.get_ref().to_string(), span.with_range(key.span()), Item::new(value, &span)));
        Self { entries: entries.sorted_by_key(|(_, key, _)| key.range.start).collect(), span }
    }

    fn allow(&self, keys: &[&str]) -> Result<()> {
        match self.entries.iter().find(|(key, ..)| !keys.contains(&key.as_str())) {
            Some((key, span, _)) => Err(Error::unknown("key", key, keys).at(span)),
            None => Ok(()),
        }
    }

    pub fn entries(&self) -> impl Iterator<Item = (&str, &Item)> {
        self.entries.iter().map(|(key, _, item)| (key.as_str(), item))
    }

    pub fn get(&self, key: &str) -> Option<&Item> {
        self.entries().find(|(name, _)| *name == key).map(|(_, item)| item)
    }

    pub fn require(&self, key: &str) -> Result<&Item> {
        self.get(key).ok_or_else(|| self.span.error(format!("the key `{key}` is missing")))
    }

    pub fn optional<'a, T>(&'a self, key: &str, read: impl FnOnce(&'a Item) -> Result<T>) -> Result<Option<T>> {
        self.get(key).map(read).transpose()
    }

    /// A list, where one value stands for a list of one, and no value for an empty list.
    pub fn list<'a, T>(&'a self, key: &str, read: impl FnMut(&'a Item) -> Result<T>) -> Result<Vec<T>> {
        self.get(key).map_or(&[][..], Item::list).iter().map(read).collect()
    }

    pub fn text(&self, key: &str) -> Result<String> {
        Ok(self.optional(key, Item::string)?.unwrap_or_default().to_owned())
    }

    pub fn flag(&self, key: &str) -> Result<bool> {
        self.get(key).map_or(Ok(false), |item| match item.value {
            Content::Boolean(flag) => Ok(flag),
            _ => Err(item.span.error("expected true or false")),
        })
    }
}

impl Item {
    fn new(value: &Spanned<DeValue>, file: &Span) -> Self {
        let span = file.with_range(value.span());
        let value = match value.get_ref() {
            DeValue::String(text) => Content::Text(text.to_string()),
            DeValue::Integer(integer) if integer.radix() == 10 => Content::Text(integer.as_str().to_owned()),
            DeValue::Float(float) => Content::Text(float.as_str().to_owned()),
            DeValue::Boolean(flag) => Content::Boolean(*flag),
            DeValue::Array(items) => Content::List(items.iter().map(|item| Self::new(item, file)).collect()),
            DeValue::Table(table) => Content::Table(Section::new(table, span.clone())),
            _ => Content::Other,
        };
        Self { span, value }
    }

    pub fn string(&self) -> Result<&str> {
        if let Content::Text(text) = &self.value {
            Ok(text)
        } else {
            Err(self.span.error("expected a string or a decimal number"))
        }
    }

    /// The string's own place in the file, or a copy of it where escapes make the two differ.
    pub fn text(&self) -> Result<Span> {
        let text = self.string()?;
        Ok(match self.span.text().find(text) {
            Some(offset) => {
                self.span.with_range(self.span.range.start + offset..self.span.range.start + offset + text.len())
            }
            None => {
                let file = self.span.document.name.as_deref().unwrap_or_default();
                Span::whole(Some(&format!("{file}, in the string on line {}", self.span.line_and_column().0)), text)
            }
        })
    }

    pub fn expr(&self) -> Result<Expr> {
        parse(&self.text()?)
    }

    pub fn number(&self) -> Result<BigRational> {
        parse_number(self.string()?).map_err(|error| error.at(&self.span))
    }

    /// The value of the one of `choices` that this names.
    pub fn choice<T: Copy>(&self, what: &str, choices: &[(&str, T)]) -> Result<T> {
        let name = self.string()?;
        let found = choices.iter().find(|(known, _)| *known == name).map(|(_, value)| *value);
        found.ok_or_else(|| Error::unknown(what, name, choices.iter().map(|(known, _)| known)).at(&self.span))
    }

    pub fn list(&self) -> &[Self] {
        if let Content::List(items) = &self.value { items } else { std::slice::from_ref(self) }
    }

    pub fn is_table(&self) -> bool {
        matches!(self.value, Content::Table(_))
    }

    /// A table whose keys are the user's own.
    pub fn table(&self) -> Result<&Section> {
        if let Content::Table(section) = &self.value {
            Ok(section)
        } else {
            Err(self.span.error("expected a table of keys and values"))
        }
    }

    /// A table that may have the given keys.
    pub fn section(&self, keys: &[&str]) -> Result<&Section> {
        self.table().and_then(|section| section.allow(keys).map(|()| section))
    }
}

/// A TOML string.
pub fn quoted(text: &str) -> String {
    // JSON's escapes are all TOML's too.
    serde_json::Value::from(crate::base::error::printable(text)).to_string()
}
