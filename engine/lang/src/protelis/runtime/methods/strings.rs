//! The methods of strings. As in Java, positions count UTF-16 code units.

use aggd_core::Value;
use aggd_vm::{Context, Fault};

use super::{Method, Reply};
use crate::protelis::runtime::Answer;
use crate::protelis::runtime::arguments::{check_weight, count, found, integer, position, text};

pub(super) fn method(context: &mut dyn Context, own: &str, method: Method, args: &[Value]) -> Reply {
    context.charge(own.len() as u64 / 4)?;
    Ok(Some(match (method, args) {
        (Method::length, []) => count(units(own)),
        (Method::isEmpty, []) => own.is_empty().into(),
        (Method::charAt, [index]) => {
            let index = position(index, units(own), units(own))?;
            slice(own, index, index + 1)
        }
        (Method::substring, [start]) => substring(own, start, &count(units(own)))?,
        (Method::substring, [start, end]) => substring(own, start, end)?,
        (Method::indexOf, [part] | [part, _]) => {
            let (part, from) = (text(part)?, args.get(1).map_or(Ok(0), |from| offset(own, from))?);
            found(own[from..].find(part.as_str()).map(|at| units(&own[..from + at])))
        }
        (Method::lastIndexOf, [part]) => found(own.rfind(text(part)?.as_str()).map(|at| units(&own[..at]))),
        (Method::contains, [part]) => own.contains(text(part)?.as_str()).into(),
        (Method::startsWith, [part]) => own.starts_with(text(part)?.as_str()).into(),
        (Method::endsWith, [part]) => own.ends_with(text(part)?.as_str()).into(),
        (Method::replace, [old, new]) => {
            let (old, new) = (text(old)?.as_str(), text(new)?);
            check_weight(own.matches(old).count() as u64 * new.len() as u64 / 8)?;
            Value::text(own.replace(old, new))
        }
        (Method::concat, [more]) => Value::text([own, text(more)?].concat()),
        (Method::trim, []) => own.trim_matches(|c| c <= ' ').into(),
        (Method::toUpperCase, []) => Value::text(own.to_uppercase()),
        (Method::toLowerCase, []) => Value::text(own.to_lowercase()),
        (Method::equalsIgnoreCase, [other]) => folded(own).eq(folded(text(other)?)).into(),
        _ => return Ok(None),
    }))
}

fn units(text: &str) -> usize {
    text.encode_utf16().count()
}

fn folded(text: &str) -> impl Iterator<Item = char> {
    text.chars().flat_map(char::to_uppercase).flat_map(char::to_lowercase)
}

/// The byte at which the code unit `index` starts, clamped to the text.
fn offset(text: &str, index: &Value) -> Result<usize, Fault> {
    let mut remaining = integer(index)?;
    let mut starts = text.char_indices().skip_while(|(_, c)| {
        let is_before = remaining > 0;
        remaining = remaining.saturating_sub(c.len_utf16() as i64);
        is_before
    });
    Ok(starts.next().map_or(text.len(), |(at, _)| at))
}

fn slice(text: &str, start: usize, end: usize) -> Value {
    Value::text(String::from_utf16_lossy(&text.encode_utf16().take(end).skip(start).collect::<Vec<_>>()))
}

fn substring(text: &str, start: &Value, end: &Value) -> Answer {
    let end = position(end, units(text) + 1, units(text))?;
    Ok(slice(text, position(start, end + 1, end)?, end))
}
