//! Reads a compiled gettext catalogue: a header, and two tables of (length, offset) for messages and translations.

use foldhash::HashMap;

const MAGIC: u32 = 0x9504_12de;

/// The translation of each message, unless `bytes` is no little-endian catalogue in UTF-8.
pub(super) fn parse(bytes: &[u8]) -> Option<HashMap<&str, &str>> {
    let number = |offset: usize| Some(u32::from_le_bytes(*bytes.get(offset..)?.first_chunk()?) as usize);
    let text = |table: usize, index: usize| {
        let length = number(table + 8 * index)?;
        let offset = number(table + 8 * index + 4)?;
        std::str::from_utf8(bytes.get(offset..offset + length)?).ok()
    };
    if number(0)? != MAGIC as usize {
        return None;
    }
    let messages = number(12)?;
    let translations = number(16)?;
    (0..number(8)?).map(|index| Some((text(messages, index)?, text(translations, index)?))).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_catalogue_is_read_whole_or_not_at_all() {
        let mut bytes: Vec<u8> = [MAGIC, 0, 1, 20, 28, 5, 36, 7, 42].into_iter().flat_map(u32::to_le_bytes).collect();
        bytes.extend(b"Spain\0Spanien");
        assert_eq!(parse(&bytes).unwrap()["Spain"], "Spanien");
        for length in 0..bytes.len() {
            assert_eq!(parse(&bytes[..length]), None);
        }
    }
}
