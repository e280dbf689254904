//! Invents the tables of a business: people, addresses, firms, goods and payments.

use std::collections::BTreeSet;

use fastrand::Rng;
use koios_analyser::WordClass;
use koios_tests::lake::Set;
use koios_tests::link::{Row, sample};

use super::pick;
use super::words::{any_of_class, class_of};

const TOWNS: usize = 40;

#[derive(Clone, Copy)]
enum Field {
    Person,
    People,
    GivenName,
    Surname,
    Mail,
    Street,
    Town,
    Region,
    Firm,
    Shop,
    Institution,
    Product,
    Title,
    Description,
    Serial,
    Code,
    Phone,
    PostCode,
    Birthday,
    Day,
    Year,
    Amount,
    Coordinate,
}

const LAYOUTS: [&[Field]; 48] = {
    use Field::*;
    [
        &[Person],
        &[Person],
        &[Mail],
        &[Street],
        &[Street],
        &[Firm],
        &[Shop],
        &[Product],
        &[Institution],
        &[Institution],
        &[Title],
        &[Serial],
        &[Code],
        &[Person, Birthday],
        &[Title, Description],
        &[Title, Amount],
        &[Title, Description, Amount],
        &[Title, Town, Description, Amount],
        &[Title, Description, Amount],
        &[Title, Town, Amount],
        &[Title, Town, Amount],
        &[Title, Town, Amount],
        &[Title, Shop, Amount],
        &[Title, Description, Town, Amount],
        &[Town, Coordinate, Coordinate],
        &[Phone],
        &[Person, Birthday],
        &[Person, Street],
        &[GivenName, Surname, Birthday],
        &[GivenName, Surname, Birthday, Town],
        &[GivenName, Surname, Street, PostCode, Phone],
        &[GivenName, Surname, Birthday, Town, Mail],
        &[GivenName, Surname, Birthday, Town, PostCode, Shop],
        &[Surname, GivenName, Street, Town, PostCode],
        &[Firm, Street, PostCode, Phone, Town],
        &[Shop, Town, Region],
        &[Institution, Town, Region],
        &[Title, People, Town, Year],
        &[Institution, Person, Year],
        &[Shop, Town, Region],
        &[Shop, Town],
        &[Person, Mail, Town],
        &[Firm, Street, Town],
        &[Firm, Day, Amount],
        &[Person, Day, Amount],
        &[Shop, Amount],
        &[Product, Shop, Amount],
        &[Firm, Coordinate, Coordinate],
    ]
};

const DETAILS: [&[Field]; 5] = {
    use Field::*;
    [&[Description], &[People], &[People, Description], &[Description, Amount], &[People, Title, Amount]]
};

pub struct Inventor {
    /// Words of the lake that serve as names.
    names: Vec<String>,
    /// The same, in order of their endings.
    rhymes: Vec<String>,
    given_names: Vec<&'static str>,
}

/// The words that one table keeps using.
struct Stock<'a> {
    names: Vec<&'a String>,
    common: Vec<&'a String>,
    /// Whether its titles have model numbers.
    has_models: bool,
}

impl Inventor {
    pub fn new(columns: &[&Set]) -> Self {
        let last_words = columns.iter().flat_map(|set| &set.values).filter_map(|value| value.rsplit(' ').next());
        let is_name = |word: &String| {
            word.len() > 3 && word.bytes().all(|byte| byte.is_ascii_lowercase()) && class_of(word) == WordClass::None
        };
        let names: BTreeSet<String> = last_words.map(str::to_lowercase).filter(is_name).collect();
        let given_names = koios_analyser::Knowledge::words_of(WordClass::GivenName).map(|names| names[0].as_str());
        let mut rhymes: Vec<String> = names.iter().cloned().collect();
        rhymes.sort_by(|a, b| a.bytes().rev().cmp(b.bytes().rev()));
        Self { names: names.into_iter().collect(), rhymes, given_names: given_names.collect() }
    }

    /// Up to `count` distinct rows of a random layout.
    pub fn rows(&self, count: usize, rng: &mut Rng) -> Vec<Row> {
        self.rows_of(pick(&LAYOUTS, rng), count, false, rng)
    }

    /// The same, with names that look as much alike as those of a far larger table.
    pub fn crowded_rows(&self, count: usize, rng: &mut Rng) -> Vec<Row> {
        self.rows_of(pick(&LAYOUTS, rng), count, true, rng)
    }

    /// Rows that describe an order or a filing, and say nothing of whose it is.
    pub fn details(&self, count: usize, rng: &mut Rng) -> Vec<Row> {
        self.rows_of(pick(&DETAILS, rng), count, false, rng)
    }

    fn rows_of(&self, layout: &[Field], count: usize, is_crowded: bool, rng: &mut Rng) -> Vec<Row> {
        let name_count = pick(&[60, 400, 3000], rng);
        let has_models = rng.bool();
        let towns = pick(&[6, TOWNS, TOWNS], rng);
        let mut any_names = |count| (0..count).map(|_| &self.names[rng.usize(..self.names.len())]).collect();
        let mut stock = Stock { names: any_names(name_count), common: any_names(12), has_models };
        if is_crowded && name_count > 2 * TOWNS {
            let ordered = pick(&[&self.names, &self.rhymes], rng);
            let start = rng.usize(..ordered.len() - name_count);
            stock.names.splice(2 * TOWNS.., &ordered[start..start + name_count]);
        }
        let row = |_| {
            let town = rng.usize(..towns);
            Row::of(layout.iter().map(|&field| self.value(field, town, &stock, rng)).collect::<Vec<_>>())
        };
        let rows: BTreeSet<Row> = (0..count).map(row).collect();
        sample(rows, usize::MAX, rng)
    }

    /// A row's town also settles its region and most of its post code.
    fn value(&self, field: Field, town: usize, stock: &Stock, rng: &mut Rng) -> String {
        let name = pick(&stock.names, rng);
        let common = pick(&stock.common, rng);
        let given = pick(&self.given_names, rng);
        let sometimes = |class, one_in: usize, rng: &mut Rng| {
            if rng.usize(..one_in) == 0 { any_of_class(class, rng)[0].as_str() } else { "" }
        };
        let value = match field {
            Field::Person => format!(
                "{given} {} {name} {}",
                sometimes(WordClass::GivenName, 4, rng),
                sometimes(WordClass::Generation, 12, rng)
            ),
            Field::People => {
                let people: Vec<String> =
                    (0..rng.usize(1..8)).map(|_| self.value(Field::Person, town, stock, rng)).collect();
                people.join(", ")
            }
            Field::GivenName => given.to_owned(),
            Field::Surname | Field::Shop => name.clone(),
            Field::Mail => format!("{given}.{name}@{}.com", stock.common[rng.usize(..2)]),
            Field::Street => {
                let houses = pick(&[40, 900], rng);
                let house = format!("{}{}", rng.u32(1..houses), pick(&["", "", "", "", "a", "b"], rng));
                let street_type = pick(&["street", "road", "avenue", "lane", "drive", "court"], rng);
                format!("{house} {} {name} {street_type}", sometimes(WordClass::Direction, 4, rng))
            }
            Field::Town => stock.names[town].clone(),
            Field::Region => stock.names[TOWNS + town / 6].clone(),
            Field::Firm => format!("{name} {common} {}", sometimes(WordClass::LegalForm, 1, rng)),
            Field::Product => {
                let size = format!("{}{}", pick(&[1, 2, 50, 250, 500, 750], rng), pick(&["g", "kg", "ml", " mg"], rng));
                let model = format!("{}{}-{}", rng.lowercase(), rng.lowercase(), rng.u32(10..9000));
                format!(
                    "{name} {common} {} {}",
                    sometimes(WordClass::Colour, 4, rng),
                    if rng.bool() { size } else { model }
                )
            }
            Field::Institution => {
                let kind = &any_of_class(WordClass::None, rng)[0];
                format!("{} {name} {common} {kind}", sometimes(WordClass::Direction, 4, rng))
            }
            Field::Title => {
                let model = match rng.usize(..4) {
                    0 => format!("0{}-{}-0{}", rng.u32(10..12), rng.u32(10_000..12_000), rng.u32(..3)),
                    _ => format!("{}{}-{}{}", rng.lowercase(), rng.lowercase(), rng.u32(100..9000), rng.lowercase()),
                };
                let identifier = if stock.has_models { &model } else { name };
                let count = rng.usize(2..7);
                format!("{} {identifier} {}", pick(&stock.names[..40], rng), features(stock, count, rng))
            }
            Field::Description => features(stock, 8 + name.len() * 3, rng),
            Field::Serial => rng.u32(100_000..101_000).to_string(),
            Field::Code => format!("{}{}-{}", rng.lowercase(), rng.lowercase(), rng.u32(1000..9999)),
            Field::Phone => format!("({}) 555-{:04}", pick(&[212, 415, 773], rng), rng.u32(..10_000)),
            Field::PostCode => (41_000 + 2 * town + rng.usize(..2)).to_string(),
            Field::Birthday => date(rng.i64(-9000..12_000)),
            Field::Day => date(rng.i64(19_000..19_300)),
            Field::Year => rng.u32(1995..2020).to_string(),
            Field::Amount => format!("{:.2}", (2.0 + 7.0 * rng.f64()).exp()),
            Field::Coordinate => format!("{:.5}", 44.0 + 8.0 * rng.f64()),
        };
        value.split_whitespace().collect::<Vec<_>>().join(" ")
    }
}

/// What a catalogue says of a product.
fn features(stock: &Stock, count: usize, rng: &mut Rng) -> String {
    let mut feature = || match rng.usize(..10) {
        0 => rng.u32(1..40).to_string(),
        1 => any_of_class(pick(&[WordClass::Colour, WordClass::Unit, WordClass::Filler], rng), rng)[0].clone(),
        2..=4 => any_of_class(WordClass::None, rng)[0].clone(),
        5..=7 => pick(&stock.common, rng).clone(),
        _ => pick(&stock.names, rng).clone(),
    };
    (0..count).map(|_| feature()).collect::<Vec<_>>().join(" ")
}

/// The date so many days after the start of 1970.
pub fn date(days: i64) -> String {
    (jiff::civil::date(1970, 1, 1) + jiff::SignedDuration::from_hours(24 * days)).to_string()
}
