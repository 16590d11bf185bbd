//! Values as cells of a CSV file, which a spreadsheet takes for no formula.

use std::borrow::Cow;

use aggd_core::Value;

/// Text that a spreadsheet would run as a formula gets an apostrophe in front.
pub(crate) fn text_cell(text: &str) -> Cow<'_, str> {
    let is_formula =
        text.starts_with(['\t', '\r', '\n']) || text.trim_start().starts_with(['=', '+', '-', '@']);
    if is_formula && text.parse::<f64>().is_err() { format!("'{text}").into() } else { text.into() }
}

pub(crate) fn number_cell(number: f64) -> String {
    Value::Number(number).to_string()
}

pub(crate) fn value_cell(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::Text(text) => text_cell(text).into_owned(),
        _ if value.items().is_some() => text_cell(&serde_json::to_string(value).unwrap_or_default()).into(),
        _ => value.to_string(),
    }
}
