//! The JSON fields that all answers share.

use serde_json::{Map, Value, json};

use super::Style;
use crate::base::error::Error;
use crate::exact::{Real, show_rational};
use crate::study::Point;

/// Adds the fields of `more` to an object. A field that the object has already keeps its place and gets the new value.
pub fn extend(object: &mut Value, more: Value) {
    if let (Value::Object(object), Value::Object(more)) = (object, more) {
        object.extend(more);
    }
}

/// One object with the fields of all these, in order.
pub fn joined<const N: usize>(objects: [Value; N]) -> Value {
    let mut whole = json!({});
    for object in objects {
        extend(&mut whole, object);
    }
    whole
}

/// An object with a string field for each pair of a name and a text.
pub fn texts<'a>(pairs: impl IntoIterator<Item = (&'a str, &'a str)>) -> Value {
    pairs.into_iter().map(|(name, text)| (name.to_owned(), json!(text))).collect::<Map<_, _>>().into()
}

/// A point as an object, with each exact value as text: `{"p": "1/10"}`.
pub fn parameters(point: &Point) -> Value {
    point.iter().map(|(name, value)| (name.clone(), json!(show_rational(value)))).collect::<Map<_, _>>().into()
}

impl Style {
    /// The fields `value`, `decimal` and `exact` of a number. One that has no exact form also gets `lower` and `upper`.
    pub(super) fn fields(self, value: Option<&Real>) -> Value {
        let exact = value.and_then(Real::exact);
        let (float, decimal) = (value.map(Real::to_f64), value.and_then(|value| self.decimal(value)));
        let mut fields = json!({"value": float, "decimal": decimal, "exact": exact});
        if exact.is_none()
            && let Some((lower, upper)) = value.and_then(Real::bounds)
        {
            extend(&mut fields, json!({"lower": lower, "upper": upper}));
        }
        fields
    }
}

/// Adds the field `unfinished` to a document, with the message of each error, unless there is none.
pub fn with_unfinished(mut document: Value, unfinished: &[Error]) -> Value {
    if !unfinished.is_empty() {
        extend(&mut document, json!({"unfinished": unfinished.iter().map(Error::message).collect::<Vec<_>>()}));
    }
    document
}

/// An object with the one field `results`. Unlike `json!`, this does not copy the rows.
pub fn results(rows: impl IntoIterator<Item = Value>) -> Value {
    Map::from_iter([("results".to_owned(), rows.into_iter().collect())]).into()
}
