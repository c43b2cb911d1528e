//! What each name of a matrix means. A user's name wins over a built-in one, so no later built-in breaks a file.

use std::borrow::Cow;
use std::sync::{Arc, OnceLock};

use itertools::Itertools;
use ndarray::Array2;

use super::schema::ENCODERS;
use super::{Expr, Kind, Matrix, Numbers, OfRow, Poly, Schema, Variable, parse_list, parse_text};
use crate::base::error::{Error, Result, Span};
use crate::base::limits;
use crate::base::run::Run;
use crate::exact::field::Field;

pub const HALVES: [[&str; 2]; 2] = [["A1", "A2"], ["B1", "B2"]];
/// The paper's variables, in terms of the halves of A and B.
const PREDEFINED: [(&str, &str); 6] = [
    ("U", "A2 + B1"),
    ("V", "A1 + B2"),
    ("Y", "A + B"),
    ("W", "A2'*A1 + B1'*B2"),
    ("WS", "W + W'"),
    ("WA", "A1'*A2 + B1'*B2"),
];
/// The built-in name of what the receiver wants.
pub const WANTED: &str = "D";

/// Whose text an expression is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scope {
    /// It sees all names, the user's first.
    User,
    /// It sees A, B and the built-in names, whatever the user has called so.
    Builtin,
}

/// Who gave a name, in the order in which names win.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Giver {
    Reserved,
    Definition,
    Source,
    Builtin,
}

pub(super) struct Binding {
    pub name: String,
    giver: Giver,
    /// Expanded on first use, since many are never needed and some are large.
    pub definition: Option<(Expr, Scope)>,
    pub value: OnceLock<Result<Arc<Matrix>>>,
}

impl Binding {
    /// Whether it is the built-in A1, A2, B1 or B2.
    pub fn is_a_half(&self) -> bool {
        self.giver == Giver::Builtin && HALVES.as_flattened().contains(&self.name.as_str())
    }
}

/// One part of a list, with what its names mean.
pub struct Member<'a> {
    pub expr: &'a Expr,
    pub scope: Scope,
    /// Without the indices around the list's name, if it comes from a definition.
    pub numbers: Cow<'a, Numbers>,
}

pub struct Variables {
    pub schema: Arc<Schema>,
    /// Whether q was only chosen to fit a table, so that the user may not expect arithmetic modulo q.
    pub has_guessed_order: bool,
    /// For notices.
    pub run: Run,
    bindings: Vec<Binding>,
}

/// A heading as an expression may write it: in any letter case, and with `_` for what a name cannot hold.
fn loosely(name: &str) -> impl Iterator<Item = char> {
    name.chars().flat_map(char::to_lowercase).map(|c| if c.is_alphanumeric() { c } else { '_' })
}

/// The upper or lower half of an encoder's matrix, with zeros below and to the right up to the shape of both.
fn half(schema: &Schema, encoder: usize, half: usize) -> Matrix {
    let ([a, b], own) = (&schema.encoders, &schema.encoders[encoder]);
    let (rows, columns) = (own.rows().div_ceil(2), a.columns().max(b.columns()));
    Array2::from_shape_fn((rows, columns), |(row, column)| match own.atoms.get((half * rows + row, column)) {
        Some(&atom) => Poly::atom(own.field, atom),
        None => Poly::constant(own.field, 0),
    })
}

impl Variables {
    /// Some variables over the schema's field, and no other name.
    pub fn only<'a>(schema: &Arc<Schema>, variables: impl IntoIterator<Item = &'a Variable>) -> Self {
        let mut names =
            Self { schema: schema.clone(), has_guessed_order: false, run: Run::new(), bindings: Vec::new() };
        for variable in variables {
            names.bind(&variable.name, Giver::Source, variable.matrix());
        }
        names
    }

    /// The schema's variables, the halves of A and B, the paper's variables, and D, which is `function` if given.
    pub fn standard(schema: &Arc<Schema>, function: Option<&Expr>) -> Result<Self> {
        let mut names = Self::only(schema, []);
        for (encoder, variable) in schema.encoders.iter().enumerate() {
            names.bind(&variable.name, Giver::Reserved, variable.matrix());
            for (index, name) in HALVES[encoder].into_iter().enumerate() {
                // Headings a1, a2, ... are how a table gives the entries of A, and leave its halves their names.
                let names_an_entry = |other: &Variable| {
                    other.name.eq_ignore_ascii_case(name) && other.atoms.iter().all(|&atom| schema.sees(encoder, atom))
                };
                names.bind(name, Giver::Builtin, half(schema, encoder, index));
                if schema.others.iter().any(names_an_entry) {
                    names.bind(name, Giver::Source, half(schema, encoder, index));
                }
            }
        }
        for (name, text) in PREDEFINED {
            names.bind_lazily(name, Giver::Builtin, parse_text(text)?, Scope::Builtin);
        }
        match (function, &schema.wanted) {
            (Some(function), _) => names.bind_lazily(WANTED, Giver::Builtin, function.clone(), Scope::User),
            (None, Some(column)) => names.bind(WANTED, Giver::Builtin, column.matrix()),
            (None, None) => names.bind_lazily(
                WANTED,
                Giver::Builtin,
                parse_list(&Span::whole(None, schema.default_function()))?,
                Scope::Builtin,
            ),
        }
        for (name, value) in &schema.named_values {
            names.bind(name, Giver::Source, value.clone());
        }
        for variable in schema.others.iter().chain(&schema.wanted) {
            names.bind(&variable.name, Giver::Source, variable.matrix());
        }
        Ok(names)
    }

    fn bind(&mut self, name: &str, giver: Giver, value: Matrix) {
        let value = OnceLock::from(Ok(Arc::new(value)));
        self.bindings.push(Binding { name: name.to_owned(), giver, definition: None, value });
    }

    fn bind_lazily(&mut self, name: &str, giver: Giver, definition: Expr, scope: Scope) {
        let (name, definition) = (name.to_owned(), Some((definition, scope)));
        self.bindings.push(Binding { name, giver, definition, value: OnceLock::new() });
    }

    /// Gives the built-in D another value.
    pub fn want(&mut self, value: Matrix) {
        self.bindings.retain(|binding| binding.name != WANTED || binding.giver != Giver::Builtin);
        self.bind(WANTED, Giver::Builtin, value);
    }

    /// Says so if a name that a user wrote means something other than it seems to.
    pub(super) fn note_ambiguity(&self, name: &str, meant: &Binding) {
        if meant.giver != Giver::Source {
            return;
        }
        let is_half = |halves: &[&str; 2]| halves.contains(&name);
        let column = || self.schema.others.iter().find(|own| own.name.eq_ignore_ascii_case(name));
        if name == WANTED {
            self.run.notice(format!(
                "D is the source's own `{}` in your expressions; the entropy of what the receiver wants is rate(function)",
                meant.name
            ));
        } else if let Some(encoder) = HALVES.iter().position(is_half).map(|index| ENCODERS[index])
            && let Some((column, Ok(value))) = column().zip(meant.value.get())
            && **value != column.matrix()
        {
            self.run.notice(format!(
                "{name} is a half of {encoder}, and not the column `{}`; {encoder}(1) is the first entry of {encoder}",
                column.name
            ));
        }
    }

    /// Adds a matrix that a model computes.
    pub fn compute(&mut self, name: &str, definition: &Expr) {
        self.bind_lazily(name, Giver::Source, definition.clone(), Scope::User);
    }

    /// Adds a user's definition.
    pub fn define(&mut self, name: &str, definition: &Expr) -> Result<()> {
        let is_taken = |binding: &Binding| binding.name == name && binding.giver == Giver::Definition;
        if ENCODERS.contains(&name) || self.bindings.iter().any(is_taken) {
            return Err(Error::input(format!("`{name}` already names a variable"))
                .at(&definition.span)
                .help("choose another name"));
        }
        self.bind_lazily(name, Giver::Definition, definition.clone(), Scope::User);
        Ok(())
    }

    /// Whether a user's name would hide a built-in variable.
    pub fn is_builtin(&self, name: &str) -> bool {
        self.bindings.iter().any(|binding| binding.name == name && binding.giver == Giver::Builtin)
    }

    /// Whether a built-in variable has this name, and nothing hides it.
    pub fn is_builtin_in_use(&self, name: &str) -> bool {
        self.get(name, Scope::User, &Numbers::default()).is_some_and(|binding| binding.giver == Giver::Builtin)
    }

    /// The matrix that a name means. `None` also where it means one of the `numbers`.
    pub(super) fn get(&self, name: &str, scope: Scope, numbers: &Numbers) -> Option<&Binding> {
        let mut exact = self.bindings.iter().filter(|binding| binding.name == name);
        if scope == Scope::Builtin {
            return exact.find(|binding| matches!(binding.giver, Giver::Reserved | Giver::Builtin));
        }
        let exact = exact.min_by_key(|binding| binding.giver);
        let hides_numbers = |giver| giver == Giver::Reserved || giver != Giver::Builtin && !numbers.is_index(name);
        if exact.is_some_and(|binding| hides_numbers(binding.giver)) {
            return exact;
        } else if numbers.get(name).is_some() {
            return None;
        }
        let headings =
            self.bindings.iter().filter(|binding| self.schema.has_headings && binding.giver == Giver::Source);
        headings.filter(|binding| loosely(&binding.name).eq(loosely(name))).exactly_one().ok().or(exact)
    }

    /// The members of a list, also where a name stands for a list or for `sent(ID)`. They may be
    /// over different fields, so they make no one matrix. Anything else is its own only member.
    pub fn members<'a>(&'a self, expr: &'a Expr, scope: Scope, numbers: &'a Numbers) -> Vec<Member<'a>> {
        let (mut members, mut pending, mut opened) = (Vec::new(), vec![(expr, scope, false)], 0);
        while let Some((expr, scope, is_defined)) = pending.pop() {
            let definition = expr.name().and_then(|name| self.get(name, scope, numbers)?.definition.as_ref());
            match (&expr.kind, definition) {
                (Kind::List(parts), _) => pending.extend(parts.iter().rev().map(|part| (part, scope, is_defined))),
                // A definition that holds itself is left to the expansion, which says so.
                (_, Some((inner, scope)))
                    if opened < limits::NESTING
                        && matches!(inner.kind, Kind::List(_) | Kind::OfRow(OfRow::Sent, _)) =>
                {
                    pending.push((inner, *scope, true));
                    opened += 1;
                }
                _ => {
                    let numbers =
                        if is_defined { Cow::Owned(numbers.without_indices()) } else { Cow::Borrowed(numbers) };
                    members.push(Member { expr, scope, numbers });
                }
            }
        }
        members
    }

    pub fn is_guessed(&self, field: Field) -> bool {
        self.has_guessed_order && field == self.schema.field && field != Field::LABELS
    }

    pub fn means_a_matrix(&self, name: &str, scope: Scope, numbers: &Numbers) -> bool {
        self.get(name, scope, numbers).is_some()
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.bindings.iter().map(|binding| binding.name.as_str())
    }
}
