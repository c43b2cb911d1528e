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

/// A value in a TOML file, with its place.
#[derive(Clone)]
pub struct Item {
    pub span: Span,
    value: Content,
}

#[derive(Clone)]
enum Content {
    /// A string, or the text of a decimal number, so that `0.1` can be read exactly.
    Text(String),
    Boolean(bool),
    List(Vec<Item>),
    Table(Section),
    /// A date, or an integer in another base. No key takes one.
    Other,
}

/// A table, with its keys in the order of the file.
#[derive(Clone)]
pub struct Section {
    pub span: Span,
    /// Each key, with its place and its value.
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
            // Text that is copied from a word processor often has one of these.
            let stray = line.chars().find(|c| "\u{a0}\u{200b}“”„‘’".contains(*c));
            match stray.map(u32::from) {
                Some(code) => error
                    .help(format!("this line has U+{code:04X}, where TOML needs a plain space or a straight quote")),
                None => error,
            }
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

    /// An error if the table has a key that is not among `keys`.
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

    /// The value of a key as `read` converts it, or `None` if the key is absent.
    pub fn optional<'a, T>(&'a self, key: &str, read: impl FnOnce(&'a Item) -> Result<T>) -> Result<Option<T>> {
        self.get(key).map(read).transpose()
    }

    /// The elements of a list, as `read` converts them. A single value counts as a list of one, and an absent key as an
    /// empty list.
    pub fn list<'a, T>(&'a self, key: &str, read: impl FnMut(&'a Item) -> Result<T>) -> Result<Vec<T>> {
        self.get(key).map_or(&[][..], Item::list).iter().map(read).collect()
    }

    /// The string under a key, or the empty string if the key is absent.
    pub fn text(&self, key: &str) -> Result<String> {
        Ok(self.optional(key, Item::string)?.unwrap_or_default().to_owned())
    }

    /// The Boolean under a key, or false if the key is absent.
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

    /// The contents of a string, as a span that errors can point into. If escapes make the contents differ from the
    /// file's text, the span is of a copy.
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

    /// The value that `choices` has for this string. An error calls the string a `what`.
    pub fn choice<T: Copy>(&self, what: &str, choices: &[(&str, T)]) -> Result<T> {
        let name = self.string()?;
        let found = choices.iter().find(|(known, _)| *known == name).map(|(_, value)| *value);
        found.ok_or_else(|| Error::unknown(what, name, choices.iter().map(|(known, _)| known)).at(&self.span))
    }

    /// The elements of a list. Any other value counts as a list of one.
    pub fn list(&self) -> &[Self] {
        if let Content::List(items) = &self.value { items } else { std::slice::from_ref(self) }
    }

    pub fn is_table(&self) -> bool {
        matches!(self.value, Content::Table(_))
    }

    /// A table whose keys the user chooses, such as the names of parameters.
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

/// Text as a TOML string, with its quotes.
pub fn quoted(text: &str) -> String {
    // JSON's escapes are all TOML's too.
    serde_json::Value::from(crate::base::error::printable(text)).to_string()
}
