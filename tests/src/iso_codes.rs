//! The names in Debian's iso-codes, with their translations.

use std::fs;
use std::path::Path;

const LOCALES: &str = "/usr/share/locale";

/// An English name and its translation.
pub struct Translation {
    /// The name in English.
    pub english: String,
    /// The name in the catalogue's language.
    pub translated: String,
}

/// The names of countries in one language. There are none if its catalogue is not installed.
pub fn countries(language: &str) -> Vec<Translation> {
    let path = Path::new(LOCALES).join(language).join("LC_MESSAGES/iso_3166-1.mo");
    let mut translations = if path.exists() { read_catalogue(&path) } else { Vec::new() };
    // The catalogue also has their official names.
    let table: serde_json::Value =
        serde_json::from_slice(&fs::read("/usr/share/iso-codes/json/iso_3166-1.json").unwrap()).unwrap();
    let countries = table["3166-1"].as_array().unwrap();
    translations.retain(|name| countries.iter().any(|country| country["name"] == *name.english));
    translations
}

/// Every distinct name of a country, subdivision, currency, language or script, in every language.
pub fn all_names() -> Vec<String> {
    let mut names = Vec::new();
    for locale in fs::read_dir(LOCALES).into_iter().flatten() {
        for file in fs::read_dir(locale.unwrap().path().join("LC_MESSAGES")).into_iter().flatten() {
            let file = file.unwrap();
            // The links are older names of the same catalogues.
            if file.file_name().to_string_lossy().starts_with("iso_") && file.file_type().unwrap().is_file() {
                names.extend(read_catalogue(&file.path()).into_iter().flat_map(|name| [name.english, name.translated]));
            }
        }
    }
    names.sort_unstable();
    names.dedup();
    names
}

/// Reads a little-endian gettext catalogue: a count, and two tables of lengths and offsets.
fn read_catalogue(path: &Path) -> Vec<Translation> {
    let bytes = fs::read(path).unwrap();
    let number = |at: usize| u32::from_le_bytes(bytes[at..at + 4].try_into().unwrap()) as usize;
    let text = |table: usize, index: usize| {
        let entry = number(table) + 8 * index;
        String::from_utf8_lossy(&bytes[number(entry + 4)..][..number(entry)]).into_owned()
    };
    let entries = (0..number(8)).map(|index| Translation { english: text(12, index), translated: text(16, index) });
    // The entry without a name is the catalogue's header.
    entries.filter(|entry| !entry.english.is_empty()).collect()
}
