//! The numbers that a command line may give.

use std::ops::RangeInclusive;

use crate::Result;

pub(crate) fn threads(text: &str) -> Result<usize> {
    number(text, 1..=4096)
}

pub(crate) fn entries(text: &str) -> Result<usize> {
    number(text, 1..=1_000_000_000)
}

pub(crate) fn number(text: &str, range: RangeInclusive<usize>) -> Result<usize> {
    let (least, most) = (range.start(), range.end());
    let number = text.parse().ok().filter(|number| range.contains(number));
    number.ok_or_else(|| format!("expected a whole number from {least} to {most}").into())
}
