//! The methods of strings that take a regular expression.

use std::ops::Range;

use aggd_core::{Value, text::shortened};
use aggd_vm::{Context, Fault};
use regex_lite::{Captures, Regex, RegexBuilder};

use super::{Method, Reply};
use crate::protelis::runtime::Answer;
use crate::protelis::runtime::arguments::{check_weight, integer, text};

const LONGEST_PATTERN: usize = 1000;
/// The size of a compiled pattern, and the states that fit in it.
const COMPILED_BYTES: usize = 32 * 1024;
const MOST_STATES: usize = 1000;
/// Each state keeps a position for each group.
const MOST_GROUPS: usize = 20;

pub(super) fn method(context: &mut dyn Context, own: &str, method: Method, args: &[Value]) -> Reply {
    Ok(Some(match (method, args) {
        (Method::matches, [pattern]) => {
            // Compiled alone first, so that its brackets cannot close the group around it.
            let pattern = Pattern::new(context, text(pattern)?)?;
            let whole = Pattern::new(context, &format!(r"\A(?:{})\z", pattern.regex))?;
            whole.search(context, own, 0)?.is_some().into()
        }
        (Method::split, [pattern] | [pattern, _]) => {
            let (pattern, limit) =
                (Pattern::new(context, text(pattern)?)?, args.get(1).map_or(Ok(0), integer)?);
            split(context, own, &pattern, limit)?
        }
        (Method::replaceAll | Method::replaceFirst, [pattern, template]) => {
            let (pattern, template) = (Pattern::new(context, text(pattern)?)?, text(template)?);
            let (mut replaced, mut copied) = (String::new(), 0);
            pattern.each(context, own, |context, span, groups| {
                replaced += &own[copied..span.start];
                copied = span.end;
                context.charge(template.len() as u64)?;
                expand(template, groups, &mut replaced).map(|()| method == Method::replaceAll)
            })?;
            Value::text(replaced + &own[copied..])
        }
        _ => return Ok(None),
    }))
}

struct Pattern {
    regex: Regex,
    /// What a byte of text may cost.
    weight: u64,
}

impl Pattern {
    fn new(context: &mut dyn Context, written: &str) -> Result<Pattern, Fault> {
        let refusal = |cause: &dyn std::fmt::Display| {
            Fault::new(format!("cannot use the regular expression {:?}: {cause}", shortened(written, 60)))
        };
        if written.len() > LONGEST_PATTERN {
            return Err(refusal(&format_args!("it is longer than {LONGEST_PATTERN} bytes")));
        }
        let states = if written.contains('{') { MOST_STATES } else { written.len() + 1 } as u64;
        context.charge(200 + 10 * states)?;
        let built = RegexBuilder::new(written).size_limit(COMPILED_BYTES).build();
        let regex = built.map_err(|error| refusal(&error))?;
        if regex.captures_len() > MOST_GROUPS + 1 {
            return Err(refusal(&format_args!("it has more than {MOST_GROUPS} groups")));
        }
        Ok(Pattern { regex, weight: states })
    }

    /// A search may read all the rest of the text, wherever its match ends. Without repetition it cannot.
    fn search<'t>(
        &self,
        context: &mut dyn Context,
        text: &'t str,
        from: usize,
    ) -> Result<Option<Captures<'t>>, Fault> {
        let looks_ahead = self.regex.as_str().contains(['*', '+', '{']);
        let paid_for = if looks_ahead || from == 0 { text.len() - from } else { 0 };
        context.charge((paid_for as u64 + self.weight) * self.weight)?;
        Ok(self.regex.captures_at(text, from))
    }

    /// Gives each match to `take`, until that gives false.
    fn each(
        &self,
        context: &mut dyn Context,
        text: &str,
        mut take: impl FnMut(&mut dyn Context, Range<usize>, &Captures<'_>) -> Result<bool, Fault>,
    ) -> Result<(), Fault> {
        let mut from = 0;
        while from <= text.len()
            && let Some(groups) = self.search(context, text, from)?
            && let Some(span) = groups.get(0).map(|whole| whole.range())
            && take(context, span.clone(), &groups)?
        {
            let next = text[span.end..].chars().next().map_or(1, char::len_utf8);
            from = span.end + if span.is_empty() { next } else { 0 };
        }
        Ok(())
    }
}

/// A `limit` above 0 is the most parts; with 0, empty parts at the end are dropped.
fn split(context: &mut dyn Context, own: &str, pattern: &Pattern, limit: i64) -> Answer {
    let (mut parts, mut start) = (Vec::new(), 0);
    pattern.each(context, own, |_, span, _| {
        let has_room = limit <= 0 || (parts.len() as i64) < limit - 1;
        if has_room && span.end > 0 {
            parts.push(&own[start..span.start]);
            start = span.end;
        }
        check_weight(parts.len() as u64).map(|()| has_room)
    })?;
    let was_split = !parts.is_empty();
    parts.push(&own[start..]);
    while was_split && limit == 0 && parts.pop_if(|part| part.is_empty()).is_some() {}
    Ok(Value::tuple(parts.into_iter().map(Value::from)))
}

/// In Java's templates `$1` and `${name}` are groups, and a backslash takes the next character as it is.
fn expand(template: &str, groups: &Captures<'_>, out: &mut String) -> Result<(), Fault> {
    let refusal = || Fault::new(format!("the replacement {:?} names no group", shortened(template, 60)));
    let mut rest = template.chars().peekable();
    while let Some(next) = rest.next() {
        match next {
            '\\' => out.extend(rest.next()),
            '$' if rest.next_if_eq(&'{').is_some() => {
                let name: String = rest.by_ref().take_while(|&c| c != '}').collect();
                *out += groups.name(&name).ok_or_else(refusal)?.as_str();
            }
            '$' => {
                let mut group = None;
                while let Some(digit) = rest.peek().and_then(|c| c.to_digit(10))
                    && let longer = 10 * group.unwrap_or(0) + digit as usize
                    && longer < groups.len()
                {
                    (group, _) = (Some(longer), rest.next());
                }
                *out += groups.get(group.ok_or_else(refusal)?).map_or("", |found| found.as_str());
            }
            _ => out.push(next),
        }
        check_weight(out.len() as u64 / 8)?;
    }
    Ok(())
}
