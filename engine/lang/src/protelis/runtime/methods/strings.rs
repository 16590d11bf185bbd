//! The methods of strings. As in Java, positions count UTF-16 code units.

use aggd_core::Value;
use aggd_vm::{Context, Fault};

use super::{Method, Reply, patterns};
use crate::protelis::runtime::arguments::{check_weight, count, found, integer, position, text};
use crate::protelis::runtime::{Answer, java};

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
        (Method::substring | Method::subSequence, [start, end]) => substring(own, start, end)?,
        (Method::indexOf, [part] | [part, _]) => {
            let (part, from) = (text(part)?, args.get(1).map_or(Ok(0), |from| offset(own, from))?);
            found(own[from..].find(part.as_str()).map(|at| units(&own[..from + at])))
        }
        (Method::lastIndexOf, [part]) => found(own.rfind(text(part)?.as_str()).map(|at| units(&own[..at]))),
        (Method::lastIndexOf, [part, from]) => {
            let part = text(part)?.as_str();
            let end = integer(from)?.saturating_add(units(part) as i64);
            let within = own[..offset(own, &Value::Int(end))?].rfind(part);
            found(within.filter(|_| end >= 0).map(|at| units(&own[..at])))
        }
        (Method::startsWith, [part, from]) => {
            let is_inside = (0..=units(own) as i64).contains(&integer(from)?);
            (is_inside && own[offset(own, from)?..].starts_with(text(part)?.as_str())).into()
        }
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
        (Method::compareToIgnoreCase, [other]) => Value::Int(folded(own).cmp(folded(text(other)?)) as i64),
        (Method::contentEquals, [other]) => (own == text(other)?.as_str()).into(),
        (Method::isBlank, []) => own.chars().all(is_blank).into(),
        (Method::strip, []) => own.trim_matches(is_blank).into(),
        (Method::stripLeading, []) => own.trim_start_matches(is_blank).into(),
        (Method::stripTrailing, []) => own.trim_end_matches(is_blank).into(),
        (Method::intern, []) => own.into(),
        (Method::repeat, [times]) => {
            let times = u64::try_from(integer(times)?).map_err(|_| Fault::new("the count is negative"))?;
            check_weight(times.saturating_mul(own.len() as u64) / 8)?;
            Value::text(own.repeat(times as usize))
        }
        (Method::codePointAt, [index]) => {
            let index = position(index, units(own), units(own))?;
            let first = char::decode_utf16(own.encode_utf16().skip(index)).next();
            Value::Int(
                first.map_or(0, |c| c.map_or_else(|half| half.unpaired_surrogate().into(), u32::from)).into(),
            )
        }
        (Method::toCharArray, []) => {
            check_weight(units(own) as u64)?;
            Value::tuple(own.encode_utf16().map(|unit| Value::text(String::from_utf16_lossy(&[unit]))))
        }
        (Method::lines, []) => {
            let own = own.replace("\r\n", "\n");
            check_weight(own.matches(['\r', '\n']).count() as u64)?;
            Value::tuple(own.split_terminator(['\r', '\n']).map(Value::from))
        }
        (Method::formatted, _) => java::formatted(context, &[&[own.into()], args].concat())?,
        _ => return patterns::method(context, own, method, args),
    }))
}

fn units(text: &str) -> usize {
    text.encode_utf16().count()
}

/// For Java a space that does not break is none, and the four separators of ASCII are.
fn is_blank(c: char) -> bool {
    matches!(c, '\x1c'..='\x1f')
        || (c.is_whitespace() && !matches!(c, '\u{85}' | '\u{a0}' | '\u{2007}' | '\u{202f}'))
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
