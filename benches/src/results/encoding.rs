//! The text of a saved run. PowerShell's `>` and Windows editors write UTF-16, or a byte-order mark.

use crate::Result;

/// JSON begins with an ASCII character, so its first bytes tell the encoding even without a mark.
pub(super) fn decode(bytes: &[u8]) -> Result<String> {
    let text = match bytes {
        [0xff, 0xfe, 0, 0, ..] | [_, 0, 0, 0, ..] | [0, 0, ..] => None,
        [0xff, 0xfe, ..] | [_, 0, ..] => utf16(bytes, u16::from_le_bytes),
        [0xfe, 0xff, ..] | [0, ..] => utf16(bytes, u16::from_be_bytes),
        _ => String::from_utf8(bytes.into()).ok(),
    };
    let text = text.ok_or("it is neither UTF-8 nor UTF-16: save it again as UTF-8")?;
    Ok(text.trim_start_matches('\u{feff}').into())
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Option<String> {
    let (pairs, []) = bytes.as_chunks() else {
        return None;
    };
    String::from_utf16(&Vec::from_iter(pairs.iter().copied().map(unit))).ok()
}
