//! Which matrix each name means.
//!
//! A user's name wins over a built-in one, so that a new built-in name can never break a user's file.

use std::borrow::Cow;
use std::sync::{Arc, OnceLock};

use itertools::Itertools;
use ndarray::Array2;

use super::schema::ENCODERS;
use super::{Expander, Expr, Kind, Matrix, Numbers, OfRow, Poly, Schema, Variable, parse_list, parse_text};
use crate::base::error::{Error, Result, Span};
use crate::base::limits;
use crate::base::run::Run;
use crate::exact::field::Field;

/// For each encoder, the names of the upper and the lower half of its matrix.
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

/// Who wrote an expression, which decides the names that it sees.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scope {
    /// A user's expression sees all names, and the user's own win.
    User,
    /// A built-in expression sees only A, B and the built-in names, even those that a user has redefined.
    Builtin,
}

/// Where a name comes from. If several bindings have one name, the earliest origin wins.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Origin {
    /// A and B.
    Reserved,
    /// A user's `let`.
    Definition,
    /// A table's column, or a model's matrix.
    Source,
    /// D, the halves of A and B, and the paper's variables.
    Builtin,
    /// One member of a list, on a source of several letters. Only the definition of that list uses the name.
    ListMember,
}

/// A name, and the matrix that it means.
pub(super) struct Binding {
    pub name: String,
    origin: Origin,
    /// The expression that defines the matrix, if it has one. It is expanded on first use, since many definitions are
    /// never needed and some are large.
    pub definition: Option<(Expr, Scope)>,
    pub value: OnceLock<Result<Arc<Matrix>>>,
}

impl Binding {
    /// Whether this is the built-in A1, A2, B1 or B2.
    pub fn is_a_half(&self) -> bool {
        self.origin == Origin::Builtin && HALVES.as_flattened().contains(&self.name.as_str())
    }
}

/// One member of a list such as `A, B`, with the scope and the numbers that it is to be expanded in.
pub struct Member<'a> {
    pub expr: &'a Expr,
    pub scope: Scope,
    /// A member that comes from a definition sees no indices of the loops around the use of that definition.
    pub numbers: Cow<'a, Numbers>,
}

/// All names of matrices on one source.
pub struct Variables {
    pub schema: Arc<Schema>,
    /// Whether q was only chosen to fit a table, so that the user may not expect arithmetic modulo q.
    pub has_guessed_order: bool,
    /// The run that receives notices about these names.
    pub run: Run,
    bindings: Vec<Binding>,
}

/// A name in the form in which headings are compared: in lower case, and with `_` for each character that is no letter
/// or digit.
fn loosely(name: &str) -> impl Iterator<Item = char> {
    name.chars().flat_map(char::to_lowercase).map(|c| if c.is_alphanumeric() { c } else { '_' })
}

/// The upper (0) or lower (1) half of an encoder's matrix. It is padded with zeros below and on the right, so that the
/// halves of A and B have one shape.
fn half(schema: &Schema, encoder: usize, half: usize) -> Matrix {
    let ([a, b], whole) = (&schema.encoders, &schema.encoders[encoder]);
    let (rows, columns) = (whole.rows().div_ceil(2), a.columns().max(b.columns()));
    Array2::from_shape_fn((rows, columns), |(row, column)| match whole.atoms.get((half * rows + row, column)) {
        Some(&atom) => Poly::atom(whole.field, atom),
        None => Poly::constant(whole.field, 0),
    })
}

impl Variables {
    /// Names for some variables of a schema, and for nothing else.
    pub fn only<'a>(schema: &Arc<Schema>, variables: impl IntoIterator<Item = &'a Variable>) -> Self {
        let mut names =
            Self { schema: schema.clone(), has_guessed_order: false, run: Run::new(), bindings: Vec::new() };
        for variable in variables {
            names.bind(&variable.name, Origin::Source, variable.matrix());
        }
        names
    }

    /// The schema's variables, the halves of A and B, the paper's variables, and D, which is `function` if given.
    pub fn standard(schema: &Arc<Schema>, function: Option<&Expr>) -> Result<Self> {
        let mut names = Self::only(schema, []);
        for (encoder, variable) in schema.encoders.iter().enumerate() {
            names.bind(&variable.name, Origin::Reserved, variable.matrix());
            for (index, name) in HALVES[encoder].into_iter().enumerate() {
                // Headings a1, a2, ... are how a table gives the entries of A, and leave its halves their names.
                let names_an_entry = |other: &Variable| {
                    other.name.eq_ignore_ascii_case(name) && other.atoms.iter().all(|&atom| schema.sees(encoder, atom))
                };
                names.bind(name, Origin::Builtin, half(schema, encoder, index));
                if schema.others.iter().any(names_an_entry) {
                    names.bind(name, Origin::Source, half(schema, encoder, index));
                }
            }
        }
        for (name, text) in PREDEFINED {
            names.bind_lazily(name, Origin::Builtin, parse_text(text)?, Scope::Builtin);
        }
        match (function, &schema.wanted) {
            (Some(function), _) => names.bind_lazily(WANTED, Origin::Builtin, function.clone(), Scope::User),
            (None, Some(column)) => names.bind(WANTED, Origin::Builtin, column.matrix()),
            (None, None) => names.bind_lazily(
                WANTED,
                Origin::Builtin,
                parse_list(&Span::whole(None, schema.default_function()))?,
                Scope::Builtin,
            ),
        }
        for (name, value) in &schema.named_values {
            names.bind(name, Origin::Source, value.clone());
        }
        for variable in schema.others.iter().chain(&schema.wanted) {
            names.bind(&variable.name, Origin::Source, variable.matrix());
        }
        Ok(names)
    }

    /// These names, which are for one letter, on the `schema` of several. Each matrix is the stack of its copies.
    pub fn of_letters(&self, schema: &Arc<Schema>, numbers: &Numbers) -> Self {
        let stacked = |name: String, origin, matrix: Result<Matrix>| {
            let value = matrix.and_then(|matrix| schema.letters.stack(&matrix, &schema.algebra)).map(Arc::new);
            Binding { name, origin, definition: None, value: OnceLock::from(value) }
        };
        let is_sent = |member: &Member| matches!(member.expr.kind, Kind::OfRow(OfRow::Sent, _));
        let mut bindings = Vec::new();
        for binding @ Binding { name, origin, definition, .. } in &self.bindings {
            let members = definition.as_ref().map_or(Vec::new(), |(expr, scope)| self.members(expr, *scope, numbers));
            let is_a_list = members.len() > 1 || members.iter().any(is_sent);
            let (Some((list, scope)), true) = (definition, is_a_list) else {
                let value = Expander::new(self, numbers).value_of(binding, name);
                bindings.extend(value.map(|matrix| stacked(name.clone(), *origin, matrix.map(Arc::unwrap_or_clone))));
                continue;
            };
            // The members of a list may be over different fields, so each is stacked apart, under a name of its own.
            let mut parts = Vec::new();
            for member in members {
                if is_sent(&member) {
                    parts.push(member.expr.clone());
                    continue;
                }
                // No name in an expression can hold a backtick.
                let member_name = format!("`{}", bindings.len());
                let matrix = Expander::new(self, numbers).in_scope(member.scope).matrix(member.expr);
                parts.push(Expr { kind: Kind::Name(member_name.clone()), span: member.expr.span.clone() });
                bindings.push(stacked(member_name, Origin::ListMember, matrix));
            }
            let definition = Some((Expr { kind: Kind::List(parts), span: list.span.clone() }, *scope));
            bindings.push(Binding { name: name.clone(), origin: *origin, definition, value: OnceLock::new() });
        }
        Self { schema: schema.clone(), has_guessed_order: self.has_guessed_order, run: self.run.clone(), bindings }
    }

    fn bind(&mut self, name: &str, origin: Origin, value: Matrix) {
        let value = OnceLock::from(Ok(Arc::new(value)));
        self.bindings.push(Binding { name: name.to_owned(), origin, definition: None, value });
    }

    fn bind_lazily(&mut self, name: &str, origin: Origin, definition: Expr, scope: Scope) {
        let (name, definition) = (name.to_owned(), Some((definition, scope)));
        self.bindings.push(Binding { name, origin, definition, value: OnceLock::new() });
    }

    /// Gives the built-in D this value.
    pub fn want(&mut self, value: Matrix) {
        self.bindings.retain(|binding| binding.name != WANTED || binding.origin != Origin::Builtin);
        self.bind(WANTED, Origin::Builtin, value);
    }

    /// Gives a notice if `name` resolves to `meant`, but the user may have had another matrix in mind.
    pub(super) fn note_ambiguity(&self, name: &str, meant: &Binding) {
        if meant.origin != Origin::Source {
            return;
        }
        let is_half = |halves: &[&str; 2]| halves.contains(&name);
        let column = || self.schema.others.iter().find(|other| other.name.eq_ignore_ascii_case(name));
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
        self.bind_lazily(name, Origin::Source, definition.clone(), Scope::User);
    }

    /// Adds a user's definition.
    pub fn define(&mut self, name: &str, definition: &Expr) -> Result<()> {
        let is_taken = |binding: &Binding| binding.name == name && binding.origin == Origin::Definition;
        if ENCODERS.contains(&name) || self.bindings.iter().any(is_taken) {
            return Err(Error::input(format!("`{name}` already names a variable"))
                .at(&definition.span)
                .help("choose another name"));
        }
        self.bind_lazily(name, Origin::Definition, definition.clone(), Scope::User);
        Ok(())
    }

    /// Whether a user's name would hide a built-in variable.
    pub fn is_builtin(&self, name: &str) -> bool {
        self.bindings.iter().any(|binding| binding.name == name && binding.origin == Origin::Builtin)
    }

    /// Whether a built-in variable has this name, and nothing hides it.
    pub fn is_builtin_in_use(&self, name: &str) -> bool {
        self.get(name, Scope::User, &Numbers::default()).is_some_and(|binding| binding.origin == Origin::Builtin)
    }

    /// The matrix that a name means, or `None` if it means nothing or one of the `numbers`.
    ///
    /// For a user, the order of precedence is: A and B; an index; a definition or a variable of the source; a parameter;
    /// a table's heading in another letter case; a built-in variable.
    pub(super) fn get(&self, name: &str, scope: Scope, numbers: &Numbers) -> Option<&Binding> {
        let mut named = self.bindings.iter().filter(|binding| binding.name == name);
        if scope == Scope::Builtin {
            return named.find(|binding| !matches!(binding.origin, Origin::Definition | Origin::Source));
        }
        let exact = named.min_by_key(|binding| binding.origin);
        match exact.map(|binding| binding.origin) {
            Some(Origin::Reserved) => return exact,
            Some(Origin::Definition | Origin::Source) if !numbers.is_index(name) => return exact,
            _ if numbers.get(name).is_some() => return None,
            _ => {}
        }
        let is_that_heading = |binding: &&Binding| {
            self.schema.has_headings && binding.origin == Origin::Source && loosely(&binding.name).eq(loosely(name))
        };
        self.bindings.iter().filter(is_that_heading).exactly_one().ok().or(exact)
    }

    /// The members of a list, with each name replaced by its definition if that is a list or `sent(ID)`. Members may be
    /// over different fields, so they do not form one matrix. Any other expression is its own only member.
    pub fn members<'a>(&'a self, expr: &'a Expr, scope: Scope, numbers: &'a Numbers) -> Vec<Member<'a>> {
        let (mut members, mut pending, mut unfolded) = (Vec::new(), vec![(expr, scope, false)], 0);
        while let Some((expr, scope, is_defined)) = pending.pop() {
            let definition = expr.name().and_then(|name| self.get(name, scope, numbers)?.definition.as_ref());
            match (&expr.kind, definition) {
                (Kind::List(parts), _) => pending.extend(parts.iter().rev().map(|part| (part, scope, is_defined))),
                // The limit stops at a circular definition, which the expansion then reports.
                (_, Some((inner, scope)))
                    if unfolded < limits::NESTING
                        && matches!(inner.kind, Kind::List(_) | Kind::OfRow(OfRow::Sent, _)) =>
                {
                    pending.push((inner, *scope, true));
                    unfolded += 1;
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

    /// The argument of each call of `integer` in an expression, and in the definitions that it uses.
    pub fn arguments_of_integer<'a>(&'a self, expr: &'a Expr, scope: Scope, numbers: &Numbers) -> Vec<&'a Expr> {
        let (mut arguments, mut pending, mut unfolded) = (Vec::new(), vec![(expr, scope)], Vec::new());
        while let Some((expr, scope)) = pending.pop() {
            if let Kind::Apply(head, operands) = &expr.kind
                && head.name() == Some("integer")
            {
                arguments.push(&operands[0].1);
            }
            if let Some(binding) = expr.name().and_then(|name| self.get(name, scope, numbers))
                && let Some((definition, scope)) = &binding.definition
                && !unfolded.contains(&std::ptr::from_ref(binding))
            {
                unfolded.push(binding);
                pending.push((definition, *scope));
            }
            pending.extend(expr.children().into_iter().map(|child| (child, scope)));
        }
        arguments
    }

    /// Whether `field` is the source's F_q, and q was only chosen to fit a table.
    pub fn is_guessed(&self, field: Field) -> bool {
        self.has_guessed_order && field == self.schema.field && field != Field::LABELS
    }

    pub fn means_a_matrix(&self, name: &str, scope: Scope, numbers: &Numbers) -> bool {
        self.get(name, scope, numbers).is_some()
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.bindings.iter().filter(|binding| binding.origin != Origin::ListMember).map(|binding| binding.name.as_str())
    }
}
