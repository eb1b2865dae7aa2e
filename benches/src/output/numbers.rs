//! Numbers as text.

use crate::results::{Figure, Unit};

/// A whole number: `4,096`, or `1M` where that is exact.
pub(crate) fn count(number: usize) -> String {
    match number {
        0..1000 => number.to_string(),
        _ if number.is_multiple_of(1_000_000) => count(number / 1_000_000) + "M",
        _ => {
            let thousands = count(number / 1000).replace('M', ",000,000");
            format!("{thousands},{:03}", number % 1000)
        }
    }
}

/// A quantity to about three significant digits, with its unit.
pub(super) fn quantity(value: f64, unit: Unit) -> String {
    let names: &[&str] = match unit {
        Unit::PerSecond => &["/s", " k/s", " M/s", " G/s"],
        Unit::Nanoseconds => &[" ns", " µs", " ms", " s"],
        Unit::Bytes => &[" B", " kB", " MB", " GB"],
        Unit::Percent => &["%"],
    };
    let (mut value, mut scale) = (value, 0);
    while value >= 999.5 && scale + 1 < names.len() {
        (value, scale) = (value / 1000.0, scale + 1);
    }
    let digits = match value {
        0.0 => "0".into(),
        // A rare event must not be rounded away.
        ..0.0995 => format!("{value:.*}", (1.0 - value.log10().floor()) as usize),
        ..9.995 => format!("{value:.2}"),
        ..99.95 => format!("{value:.1}"),
        _ => count(value.round() as usize),
    };
    digits + names[scale]
}

/// A median, and half the range of its rounds if they differed.
pub(super) fn figure(figure: Figure, unit: Unit) -> String {
    let median = quantity(figure.median, unit);
    if figure.min == figure.max {
        median
    } else if figure.median == 0.0 {
        format!("{median} (up to {})", quantity(figure.max, unit))
    } else {
        format!(
            "{median} ±{:.0}%",
            50.0 * (figure.max - figure.min) / figure.median
        )
    }
}

pub(crate) fn ratio(ratio: f64) -> String {
    hundredths(ratio) + "×"
}

pub(crate) fn spread([low, high]: [f64; 2]) -> String {
    format!("{}–{}", hundredths(low), ratio(high))
}

/// Rounded down, so that a narrow loss does not read as a draw.
fn hundredths(ratio: f64) -> String {
    format!("{:.2}", (ratio * 100.0 + 1e-9).floor() / 100.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_read_naturally() {
        let counts = [999, 4096, 1_000_001, 10_000_000].map(count);
        assert_eq!(counts, ["999", "4,096", "1,000,001", "10M"]);
        assert_eq!(quantity(999_700.0, Unit::PerSecond), "1.00 M/s");
        assert_eq!(quantity(12_345.0, Unit::Nanoseconds), "12.3 µs");
        assert_eq!(quantity(0.000_4, Unit::Percent), "0.00040%");
        assert_eq!(
            figure(Figure::of(vec![90.0, 100.0, 130.0]), Unit::Bytes),
            "100 B ±20%"
        );
        assert_eq!([1.499, 1.15].map(ratio), ["1.49×", "1.15×"]);
        assert_eq!(spread([0.999, 1.2]), "0.99–1.20×");
    }
}
