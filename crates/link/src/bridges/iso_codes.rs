//! The built-in bridges, from the tables and translations of the iso-codes project.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

use foldhash::HashMap;
use koios_base::{Error, ErrorKind, Result};

use super::gettext;
use super::store::{BridgesBuilder, CodeShape, Origin, Place};

/// A table, and the parts of a standard that fill it.
struct Standard {
    name: &'static str,
    parts: &'static [&'static str],
    /// Entries that agree on this field are one row.
    identifier: &'static str,
}

const COUNTRIES: &str = "3166-1";

const STANDARDS: [Standard; 4] = [
    Standard { name: "ISO 3166-1 countries", parts: &[COUNTRIES], identifier: "alpha_3" },
    Standard { name: "ISO 3166-2 subdivisions", parts: &["3166-2"], identifier: "code" },
    Standard { name: "ISO 4217 currencies", parts: &["4217"], identifier: "alpha_3" },
    Standard { name: "ISO 639 languages", parts: &["639-2", "639-3"], identifier: "alpha_3" },
];

const NAME_FIELDS: [&str; 4] = ["name", "official_name", "common_name", "inverted_name"];

/// Each field that holds a short code, and its column.
const CODE_FIELDS: [(&str, &str, CodeShape); 4] = [
    ("alpha_2", "alpha_2", CodeShape::TwoLetters),
    ("alpha_3", "alpha_3", CodeShape::ThreeLetters),
    ("bibliographic", "alpha_3", CodeShape::ThreeLetters),
    ("numeric", "numeric", CodeShape::UpToThreeDigits),
];

type Fields = BTreeMap<String, String>;

/// An entry of a standard, with its row.
struct Thing {
    row: u32,
    fields: Fields,
}

impl Thing {
    fn names(&self) -> impl Iterator<Item = &str> {
        NAME_FIELDS.iter().filter_map(|&field| self.fields.get(field)).map(String::as_str)
    }
}

/// Adds countries, their subdivisions, currencies and languages. `share` holds the folders `iso-codes` and `locale`.
pub fn add_iso_codes(builder: &mut BridgesBuilder, share: &Path) -> Result<()> {
    let locales = locales(share)?;
    for standard in &STANDARDS {
        builder.start_table(standard.name, Origin::Standard);
        let mut rows = HashMap::default();
        for part in standard.parts {
            let mut things = Vec::new();
            for fields in read_entries(share, part)? {
                let next_row = rows.len() as u32;
                things.push(Thing {
                    row: *rows.entry(fields.get(standard.identifier).cloned()).or_insert(next_row),
                    fields,
                });
            }
            add_english_names(builder, &things)?;
            for thing in &things {
                add_codes(builder, thing)?;
            }
            if *part == COUNTRIES {
                add_everyday_names(builder, &things)?;
            }
            for locale in &locales {
                add_translations(
                    builder,
                    &things,
                    locale,
                    &share.join(format!("locale/{locale}/LC_MESSAGES/iso_{part}.mo")),
                )?;
            }
        }
    }
    Ok(())
}

/// The languages into which the names of countries are translated, in order.
fn locales(share: &Path) -> Result<Vec<String>> {
    let folder = share.join("locale");
    let entries = fs::read_dir(&folder).map_err(|cause| Error::io(format!("read {}", folder.display()), &cause))?;
    let mut locales: Vec<String> = entries.flatten().filter_map(|entry| entry.file_name().into_string().ok()).collect();
    locales.sort();
    if !locales.iter().any(|locale| folder.join(locale).join("LC_MESSAGES/iso_3166-1.mo").exists()) {
        return Err(ErrorKind::MissingFile
            .with(format!("{} holds no translations of iso-codes", folder.display()))
            .hint(
                "Some container images leave translations out. Unpack the package iso-codes, and name its usr/share.",
            ));
    }
    Ok(locales)
}

fn read_entries(share: &Path, part: &str) -> Result<Vec<Fields>> {
    let path = share.join(format!("iso-codes/json/iso_{part}.json"));
    let bytes = fs::read(&path).map_err(|cause| Error::io(format!("read {}", path.display()), &cause))?;
    let tables: Option<BTreeMap<String, Vec<Fields>>> = serde_json::from_slice(&bytes).ok();
    tables.and_then(|mut tables| tables.remove(part)).ok_or_else(|| bad_file(&path))
}

fn bad_file(path: &Path) -> Error {
    ErrorKind::BadFile.with(format!("{} is not in the format of iso-codes", path.display()))
}

fn add_english_names(builder: &mut BridgesBuilder, things: &[Thing]) -> Result<()> {
    let column = builder.add_column("name", None);
    for thing in things {
        for name in thing.names().flat_map(variants) {
            builder.add_value(Place { column, row: thing.row }, &name)?;
        }
    }
    Ok(())
}

/// "Turkey" and "UK" are in no standard.
fn add_everyday_names(builder: &mut BridgesBuilder, things: &[Thing]) -> Result<()> {
    let names = builder.add_column("name", None);
    let codes = builder.add_column("alpha_2", Some(CodeShape::TwoLetters));
    for country in koios_analyser::countries() {
        let has_code = |thing: &&Thing| thing.fields.get("alpha_2").is_some_and(|code| code == country.code);
        let Some(&Thing { row, .. }) = things.iter().find(has_code) else { continue };
        let initials: String = country.names[0].matches(char::is_uppercase).collect();
        for name in country.names {
            if name.len() == 2 {
                builder.add_value(Place { column: codes, row }, name)?;
            }
            if name.len() > 2 || name == initials {
                builder.add_value(Place { column: names, row }, name)?;
            }
        }
    }
    Ok(())
}

fn add_codes(builder: &mut BridgesBuilder, thing: &Thing) -> Result<()> {
    let mut add = |name: &str, shape: Option<CodeShape>, code: &str| {
        let column = builder.add_column(name, shape);
        builder.add_value(Place { column, row: thing.row }, code)
    };
    for (field, name, shape) in CODE_FIELDS {
        if let Some(code) = thing.fields.get(field) {
            add(name, Some(shape), code)?;
        }
    }
    let Some(code) = thing.fields.get("code") else { return Ok(()) };
    add("code", None, code)?;
    // Within its country, US-CA is CA. Numbers are left out there, since any column that counts from 1 would fit.
    if let Some((country, local)) = code.split_once('-')
        && let Some(shape @ (CodeShape::TwoLetters | CodeShape::ThreeLetters)) = CodeShape::of(&local.to_lowercase())
    {
        add(&format!("code in {country}"), Some(shape), local)?;
    }
    Ok(())
}

fn add_translations(builder: &mut BridgesBuilder, things: &[Thing], locale: &str, catalogue: &Path) -> Result<()> {
    let Ok(bytes) = fs::read(catalogue) else { return Ok(()) };
    let translations = gettext::parse(&bytes).ok_or_else(|| bad_file(catalogue))?;
    // The names of subdivisions are in their own language, so English is a translation too.
    let column =
        builder.add_column(&if locale == "en" { "name".to_owned() } else { format!("name in {locale}") }, None);
    for thing in things {
        for name in thing.names().filter_map(|name| translations.get(name)).flat_map(|name| variants(name)) {
            builder.add_value(Place { column, row: thing.row }, &name)?;
        }
    }
    Ok(())
}

/// The names that an entry gives: "Spanish; Castilian", "Girona [Gerona]", "Korea, Republic of".
fn variants(entry: &str) -> Vec<String> {
    let mut names = Vec::new();
    for name in entry.split([';', '[']).map(|name| name.trim_matches([' ', ']', '†', '*'])) {
        names.push(name.to_owned());
        if let Some((main, qualifier)) = name.split_once(", ").filter(|(_, qualifier)| !qualifier.contains(',')) {
            names.push(format!("{qualifier} {main}"));
        }
        if let Some((main, _)) = name.split_once(" (").filter(|_| name.ends_with(')')) {
            names.push(main.to_owned());
        }
    }
    names
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_entry_may_give_several_names() {
        assert_eq!(variants("Spanish; Castilian"), ["Spanish", "Castilian"]);
        assert_eq!(variants("Girona [Gerona]"), ["Girona", "Gerona"]);
        assert_eq!(variants("Korea, Republic of"), ["Korea, Republic of", "Republic of Korea"]);
        assert_eq!(variants("Sint Maarten (Dutch part)"), ["Sint Maarten (Dutch part)", "Sint Maarten"]);
    }
}
