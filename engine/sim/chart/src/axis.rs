//! From numbers to places along an axis, and its ticks.

const ABOUT_TICKS: f64 = 6.0;
const MOST_TICKS: usize = 12;
/// Differences of numbers up to this size do not overflow.
const LARGEST: f64 = 1e300;

/// Four significant digits, or all of a whole number below a billion.
pub fn short_number(number: f64) -> String {
    let size = number.abs();
    if !number.is_finite() || (number.fract() == 0.0 && size < 1e9) {
        return aggd_core::Value::Number(number).to_string();
    }
    let scientific = format!("{number:.3e}");
    let rounded: f64 = scientific.parse().ok().filter(|near: &f64| near.is_finite()).unwrap_or(number);
    match size {
        1e-4..1e4 => rounded.to_string(),
        1e4..1e9 => format!("{number:.0}"),
        _ => format!("{rounded:e}"),
    }
}

/// How far `number` lies from `low` to `high`, from 0 to 1; the middle if they are equal.
pub(crate) fn fraction(number: f64, [low, high]: [f64; 2]) -> f64 {
    if low == high { 0.5 } else { ((number / 2.0 - low / 2.0) / (high / 2.0 - low / 2.0)).clamp(0.0, 1.0) }
}

/// The least and the greatest of the finite numbers.
pub(crate) fn extent(numbers: impl Iterator<Item = f64>) -> Option<[f64; 2]> {
    let finite = numbers.filter(|number| number.is_finite()).map(|number| [number; 2]);
    finite.reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])])
}

pub(crate) struct Axis {
    range: [f64; 2],
    /// Linear from 0 to this, and logarithmic above.
    knee: Option<f64>,
    pub(crate) ticks: Vec<f64>,
}

impl Axis {
    /// Covers `numbers`; if `widened`, out to the next tick at each end.
    pub(crate) fn linear(numbers: impl Iterator<Item = f64>, widened: bool) -> Axis {
        let [mut low, mut high] =
            extent(numbers).unwrap_or([0.0, 1.0]).map(|end| end.clamp(-LARGEST, LARGEST));
        if high - low <= high.abs() * 1e-9 + 1.0 / LARGEST {
            let margin = (high.abs() * 0.1).max(1.0);
            (low, high) = (low - margin, high + margin);
        }
        let rough = (high - low) / ABOUT_TICKS;
        let power = 10f64.powf(rough.log10().floor());
        let step = power * [1.0, 2.0, 5.0].into_iter().find(|factor| factor * power >= rough).unwrap_or(10.0);
        if widened {
            (low, high) = ((low / step).floor() * step, (high / step).ceil() * step);
        }
        let first = (low / step - 1e-9).ceil();
        let ticks = (0..MOST_TICKS).map(|count| (first + count as f64) * step);
        let ticks = ticks.take_while(|&tick| tick <= high + step * 1e-9).collect();
        Axis { range: [low, high], knee: None, ticks }
    }

    /// From 0 to the decade above `numbers`.
    pub(crate) fn logarithmic_above(knee: f64, numbers: impl Iterator<Item = f64>) -> Axis {
        let high = extent(numbers).map_or(knee, |range| range[1].max(knee));
        let decades = (high / knee).log10().ceil().min(MOST_TICKS as f64) as i32;
        let ticks =
            std::iter::once(0.0).chain((0..=decades).map(|decade| knee * 10f64.powi(decade))).collect();
        Axis { range: [0.0, f64::from(decades + 1)], knee: Some(knee), ticks }
    }

    /// From 0 at one end to 1 at the other.
    pub(crate) fn place(&self, number: f64) -> f64 {
        let warped = match self.knee {
            Some(knee) if number > knee => 1.0 + (number / knee).log10(),
            Some(knee) => number / knee,
            None => number,
        };
        fraction(warped, self.range)
    }

    /// With as many digits as it takes to tell the ticks apart.
    pub(crate) fn label(&self, tick: f64) -> String {
        let is_blurred = self.ticks.windows(2).any(|pair| short_number(pair[0]) == short_number(pair[1]));
        if is_blurred {
            format!("{}", format!("{tick:.11e}").parse().unwrap_or(tick))
        } else {
            short_number(tick)
        }
    }
}
