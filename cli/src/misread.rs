//! Warns of a value on the command line that was taken as text, and looks like something else.

use aggd_core::Value;

use crate::output;

/// Notes what to type instead, if `given` is not JSON and looks like a boolean, a number or a list.
pub(crate) fn warn(given: &str) {
    if let Some(meant) = meant(given) {
        let text = Value::text(given);
        output::note(format_args!(
            "warning: {text} is taken as text; for {}, type {meant}, and to keep the text, '{text}'",
            meant.kind()
        ));
    }
}

fn meant(given: &str) -> Option<Value> {
    if serde_json::from_str::<Value>(given).is_ok() {
        return None;
    }
    let word = given.trim().to_lowercase().replace('\u{2212}', "-");
    match word.strip_prefix(['[', '(']).and_then(|rest| rest.strip_suffix([']', ')'])) {
        Some(items) => items.split(',').map(single).collect::<Option<Vec<_>>>().map(Value::tuple),
        None => single(&word),
    }
}

fn single(word: &str) -> Option<Value> {
    match word.trim() {
        "true" | "on" | "yes" => Some(true.into()),
        "false" | "off" | "no" => Some(false.into()),
        "null" | "none" | "nil" => Some(Value::Null),
        digits => digits.replace(',', ".").parse().ok().filter(|x: &f64| x.is_finite()).map(Value::Number),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_text_that_looks_like_another_value_gets_advice() {
        for (given, advice) in [
            ("False", "false"),
            ("off", "false"),
            ("ON", "true"),
            ("None", "null"),
            ("100,5", "100.5"),
            ("+45", "45"),
            ("045", "45"),
            (".5", "0.5"),
            ("\u{2212}3", "-3"),
            ("(3, 4.5)", "[3, 4.5]"),
        ] {
            assert_eq!(meant(given).map(|value| value.to_string()).as_deref(), Some(advice), "{given}");
        }
        for given in ["false", "45", "\"off\"", "kitchen", "1.2.3", "nan", "", "[a, b]"] {
            assert_eq!(meant(given), None, "{given}");
        }
    }
}
