//! The values that `--sweep` gives a key.

pub(super) const MOST_RUNS: usize = 100_000;
/// A float keeps this many digits.
const MOST_DECIMALS: usize = 15;

/// Values that hold commas, such as `[5,5],[9,9]`, are read as the items of a TOML array.
pub(super) fn values(list: &str) -> Result<Vec<String>, String> {
    if let Ok(toml::Value::Array(items)) = format!("[{list}]").parse()
        && !items.is_empty()
    {
        return Ok(items.iter().map(ToString::to_string).collect());
    }
    let items =
        list.split(',').map(str::trim).map(|item| range(item).unwrap_or_else(|| Ok(vec![item.to_owned()])));
    Ok(items.collect::<Result<Vec<_>, _>>()?.concat())
}

/// `FIRST..LAST` or `FIRST..LAST:STEP`, with both ends. None for anything else.
fn range(item: &str) -> Option<Result<Vec<String>, String>> {
    let (ends, step) = item.split_once(':').map_or((item, None), |(ends, step)| (ends, Some(step)));
    let (first, last) = ends.split_once("..")?;
    let number = |text: &str| text.trim().parse::<f64>().ok().filter(|number| number.is_finite());
    let (first, last) = (number(first)?, number(last)?);
    let step = match step.map(number) {
        None if first.fract() == 0.0 && last.fract() == 0.0 => 1.0,
        Some(Some(step)) if step != 0.0 => step.abs(),
        _ => return Some(Err(format!("give the range a step above 0, such as {ends}:0.1"))),
    };
    let steps = ((last - first).abs() / step + 1e-9).floor();
    if steps >= MOST_RUNS as f64 {
        return Some(Err(format!("this range has more values than the limit of {MOST_RUNS}")));
    }
    let decimals = |number: f64| number.to_string().split_once('.').map_or(0, |parts| parts.1.len());
    let decimals = decimals(first).max(decimals(step)).min(MOST_DECIMALS);
    let value = |index: u32| {
        let exact = first + f64::from(index) * step.copysign(last - first);
        (format!("{exact:.decimals$}").parse().unwrap_or(exact) + 0.0).to_string()
    };
    Some(Ok((0..=steps as u32).map(value).collect()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_range_has_both_ends_and_no_rounding_noise() {
        for (list, expected) in [
            ("1..4", "1 2 3 4"),
            ("0..0.3:0.1", "0 0.1 0.2 0.3"),
            ("0.3..-0.1:0.1", "0.3 0.2 0.1 0 -0.1"),
            ("1, 10..35:10, 99", "1 10 20 30 99"),
            ("../a.csv,b..c", "../a.csv b..c"),
        ] {
            assert_eq!(values(list).unwrap().join(" "), expected);
        }
        for list in ["0..0.5", "0..1:0", "0..1:x", "0..1e9", "-1e308..1e308"] {
            assert!(values(list).is_err(), "{list}");
        }
    }
}
