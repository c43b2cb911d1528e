//! The JSON fields that all answers share.

use serde_json::{Map, Value, json};

use super::Style;
use crate::exact::{Real, show_rational};
use crate::study::Point;

/// Adds the fields of `more` to an object. One that it has already gets the new value.
pub fn extend(object: &mut Value, more: Value) {
    if let (Value::Object(object), Value::Object(more)) = (object, more) {
        object.extend(more);
    }
}

/// The fields of some objects, in their order.
pub fn joined<const N: usize>(objects: [Value; N]) -> Value {
    let mut whole = json!({});
    for object in objects {
        extend(&mut whole, object);
    }
    whole
}

pub fn texts<'a>(pairs: impl IntoIterator<Item = (&'a str, &'a str)>) -> Value {
    pairs.into_iter().map(|(name, text)| (name.to_owned(), json!(text))).collect::<Map<_, _>>().into()
}

pub fn parameters(point: &Point) -> Value {
    point.iter().map(|(name, value)| (name.clone(), json!(show_rational(value)))).collect::<Map<_, _>>().into()
}

impl Style {
    /// The fields of a value.
    pub(super) fn fields(self, value: Option<&Real>) -> Value {
        let exact = value.and_then(Real::exact);
        let mut fields = json!({"value": value.map(Real::to_f64), "decimal": value.and_then(|value| self.decimal(value)), "exact": exact});
        if let Some((lower, upper)) = value.filter(|_| exact.is_none()).and_then(Real::bounds) {
            extend(&mut fields, json!({"lower": lower, "upper": upper}));
        }
        fields
    }
}

/// An object with the one field `results`. Unlike `json!`, this does not copy the rows.
pub fn results(rows: impl IntoIterator<Item = Value>) -> Value {
    Map::from_iter([("results".to_owned(), rows.into_iter().collect())]).into()
}
