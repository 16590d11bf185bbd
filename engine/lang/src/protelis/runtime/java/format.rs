//! `String.format`, with the conversions `s b c d x o f e n %`.

use aggd_core::{Value, text::shortened};
use aggd_vm::{Context, Fault};

use crate::protelis::runtime::arguments::{check_weight, integer, number};
use crate::protelis::runtime::{Answer, text_form};

/// One `%[index$][flags][width][.precision]conversion`.
struct Specifier<'a> {
    index: Option<usize>,
    flags: &'a str,
    width: usize,
    precision: Option<usize>,
    conversion: char,
}

pub(super) fn format(context: &mut dyn Context, template: &str, args: &[Value]) -> Answer {
    let (mut formatted, mut rest, mut unnumbered) = (String::new(), template, 1..);
    while let Some((literal, after)) = rest.split_once('%') {
        let problem = |problem: &str| Fault::new(format!("the format `%{}` {problem}", shortened(after, 12)));
        let (specifier, after) = Specifier::read(after).ok_or_else(|| problem("is not supported"))?;
        let padding = specifier.width.saturating_add(specifier.precision.unwrap_or(0));
        check_weight(formatted.len().saturating_add(padding) as u64 / 8)?;
        let piece = match specifier.conversion {
            'n' => "\n".to_owned(),
            '%' => "%".to_owned(),
            _ => {
                let index =
                    specifier.index.or_else(|| unnumbered.next()).and_then(|index| index.checked_sub(1));
                let value =
                    index.and_then(|index| args.get(index)).ok_or_else(|| problem("has no argument"))?;
                context.charge(8 + u64::from(value.weight()) + padding as u64)?;
                specifier.convert(context, value)?
            }
        };
        formatted.extend([literal, &specifier.padded(piece)]);
        rest = after;
    }
    Ok(Value::text(formatted + rest))
}

/// Takes the leading digits off `text`.
fn take_number(text: &mut &str) -> Option<usize> {
    let (digits, rest) = text.split_at(text.find(|c: char| !c.is_ascii_digit())?);
    *text = rest;
    (!digits.is_empty()).then(|| digits.parse().unwrap_or(usize::MAX))
}

impl<'a> Specifier<'a> {
    /// Reads what follows a `%`, and gives the rest too.
    fn read(text: &'a str) -> Option<(Specifier<'a>, &'a str)> {
        let mut rest = text;
        let index = take_number(&mut rest).filter(|_| rest.starts_with('$'));
        let flagged = if index.is_some() { &rest[1..] } else { text };
        rest = flagged.trim_start_matches(['-', '+', ' ', '0', ',']);
        let flags = &flagged[..flagged.len() - rest.len()];
        let width = take_number(&mut rest).unwrap_or(0);
        let mut precision = None;
        if let Some(after) = rest.strip_prefix('.') {
            rest = after;
            precision = Some(take_number(&mut rest)?);
        }
        let conversion = rest.chars().next().filter(|&c| "sSbBcdxXofeEn%".contains(c))?;
        Some((Specifier { index, flags, width, precision, conversion }, &rest[1..]))
    }

    fn convert(&self, context: &dyn Context, value: &Value) -> Result<String, Fault> {
        let cut = |text: String| text.chars().take(self.precision.unwrap_or(usize::MAX)).collect();
        let converted = match (self.conversion.to_ascii_lowercase(), value) {
            ('s', _) | ('c', Value::Text(_)) => cut(text_form::of(context, value)?),
            ('b', _) => cut((!matches!(value, Value::Null | Value::Bool(false))).to_string()),
            ('c', _) => char::from_u32(integer(value)? as u32).unwrap_or(char::REPLACEMENT_CHARACTER).into(),
            ('d', _) => self.signed(integer(value)? < 0, &integer(value)?.unsigned_abs().to_string()),
            ('x', _) => format!("{:x}", integer(value)?),
            ('o', _) => format!("{:o}", integer(value)?),
            _ => self.float(number(value)?),
        };
        Ok(if self.conversion.is_ascii_uppercase() { converted.to_uppercase() } else { converted })
    }

    fn float(&self, number: f64) -> String {
        if !number.is_finite() {
            return text_form::float(number);
        }
        let (decimals, scientific) = (self.precision.unwrap_or(6), format!("{:e}", number.abs()));
        let (mantissa, exponent) = scientific.split_once('e').unwrap_or_default();
        let (digits, exponent) = (mantissa.replace('.', ""), exponent.parse::<i32>().unwrap_or(0));
        let magnitude = if self.conversion == 'f' {
            let zeros = "0".repeat(exponent.min(0).unsigned_abs() as usize);
            with_point(&rounded(&(zeros + &digits), exponent.max(0) as usize + 1 + decimals), decimals)
        } else {
            let digits = rounded(&digits, 1 + decimals);
            let carry = i32::from(digits.len() > 1 + decimals);
            format!("{}e{:+03}", with_point(&digits[..=decimals], decimals), exponent + carry)
        };
        self.signed(number.is_sign_negative(), &magnitude)
    }

    /// Adds the sign, and commas between thousands if asked.
    fn signed(&self, is_negative: bool, magnitude: &str) -> String {
        let sign = if is_negative {
            Some('-')
        } else {
            ['+', ' '].into_iter().find(|&flag| self.flags.contains(flag))
        };
        let (mut signed, is_grouped) = (String::from_iter(sign), self.flags.contains(','));
        let whole_digits = magnitude.find(['.', 'e']).unwrap_or(magnitude.len());
        for (index, c) in magnitude.char_indices() {
            if is_grouped && (1..whole_digits).contains(&index) && (whole_digits - index).is_multiple_of(3) {
                signed.push(',');
            }
            signed.push(c);
        }
        signed
    }

    fn padded(&self, mut piece: String) -> String {
        let missing = self.width.saturating_sub(piece.chars().count());
        let (at, filler) = match piece.find(|c: char| c.is_ascii_hexdigit()) {
            _ if self.flags.contains('-') => (piece.len(), " "),
            Some(first_digit @ (0 | 1)) if self.flags.contains('0') && piece != "NaN" => (first_digit, "0"),
            _ => (0, " "),
        };
        piece.insert_str(at, &filler.repeat(missing));
        piece
    }
}

/// The first `count` of `digits`, or one more after a carry. Java rounds a half up, not to even.
fn rounded(digits: &str, count: usize) -> String {
    let kept: String = digits.chars().chain(std::iter::repeat('0')).take(count).collect();
    if digits.as_bytes().get(count).is_none_or(|&next| next < b'5') {
        return kept;
    }
    let mut raised = kept.trim_end_matches('9').to_owned();
    let nines = count - raised.len();
    let last = raised.pop().unwrap_or('0');
    raised.push(char::from(last as u8 + 1));
    raised + &"0".repeat(nines)
}

fn with_point(digits: &str, decimals: usize) -> String {
    let (whole, fraction) = digits.split_at(digits.len() - decimals);
    if decimals == 0 { whole.to_owned() } else { format!("{whole}.{fraction}") }
}
