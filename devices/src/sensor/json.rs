//! JSON as devices print it, and the parts of it.

use aggd_core::Value;

/// Firmware and Python print `nan` and `Infinity`, which JSON lacks. Each becomes null, and spares the rest.
pub(super) fn parse(content: &str) -> serde_json::Result<Value> {
    if !content.starts_with(['{', '[']) {
        return serde_json::from_str(content);
    }
    serde_json::from_str(content)
        .or_else(|error| serde_json::from_str(&without_nan(content)).map_err(|_| error))
}

fn without_nan(content: &str) -> String {
    let (mut mended, mut is_quoted, mut is_escaped) = (String::new(), false, false);
    for piece in content.split_inclusive(['"', ',', ':', '[', ']', '{', '}', '\\']) {
        let word = piece.trim_end_matches([',', ']', '}']);
        if !is_quoted && word.trim().parse().is_ok_and(|number: f64| !number.is_finite()) {
            mended += "null";
            mended += &piece[word.len()..];
        } else {
            mended += piece;
        }
        let ends_plainly = !(is_escaped && piece.len() == 1);
        is_quoted ^= ends_plainly && piece.ends_with('"');
        is_escaped = ends_plainly && piece.ends_with('\\');
    }
    mended
}

/// `field` has dots between names and indexes. A name may itself hold dots, as "PM2.5" does.
pub(super) fn select<'a>(value: &'a Value, field: &str) -> Option<&'a Value> {
    let part = |key: &str| match value {
        Value::Tuple(items) => items.get(key.parse::<usize>().ok()?),
        other => other.entries().find(|(name, _)| name.as_str() == key).map(|(_, part)| part),
    };
    let within = |(dot, _)| select(part(&field[..dot])?, &field[dot + 1..]);
    part(field).or_else(|| field.match_indices('.').find_map(within))
}
