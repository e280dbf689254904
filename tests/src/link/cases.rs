//! Small joins, each of which stands for a kind of fault.

use std::collections::BTreeSet;

use super::figures::DEFAULT_PRECISION;
use super::score::Link;
use super::tasks::{Lookup, Row, Task};

const GIVEN_NAMES: &str = "Agnes Boris Carmen Dennis Elena Felix Gloria Howard Irene Julian Karen Leonard Monica Nigel \
                           Olga Patrick Rita Stanley Tamara Victor";
const SURNAMES: &str = "Alcott Brandon Crowley Denholm Eastman Farley Granger Hobbes Inglis Joyner Kirwan Lindley Marlowe \
                        Nesbitt Ormond Purcell Quayle Rayburn Selwyn Tennison Udall Varley Wexford Yeoman Zeller Amory \
                        Birkett Colby Draper Elwood Fenwick Gaskell Hurley Ibsen Jessop Keane Loxley Merritt Norcott \
                        Oxley Penrose Rigby Stroud Tolland Usher Verity Winslow Yarrow Aldous Blakey Cardew Dunstan \
                        Emmett Frayne Garland Haywood Isley Judd Kemble Latimer";
const COUNTRIES: &str = "Austria Belgium Canada Denmark Finland France Ireland Italy Norway Peru Spain Sweden";
const SHOPS: [&str; 8] = ["Aldi", "Burberry", "Costa", "Deliveroo", "Greggs", "Ikea", "Primark", "Tesco"];

/// Sixty ordinary rows of a sort.
fn ordinary(sort: &str) -> Vec<String> {
    let names = GIVEN_NAMES.split(' ').cycle().zip(SURNAMES.split(' '));
    let row = |(n, (given, surname)): (usize, (&str, &str))| {
        let pick = |choices: &[&'static str]| choices[n % choices.len()];
        match sort {
            "people" => format!("{given} {surname}"),
            "people born" => format!("{given} {surname}|{}-{:02}-{:02}", 1940 + n, 1 + n * 5 % 12, 1 + n * 11 % 28),
            "firms" => {
                format!("{surname} {} {}", pick(&["Paper", "Freight", "Tools", "Dairy"]), pick(&["Ltd", "Inc", "LLC"]))
            }
            "streets" => format!("{} {surname} {}", 1 + n * 53 % 300, pick(&["Road", "Street", "Avenue", "Lane"])),
            "goods" => {
                format!("{surname} {} {}", pick(&["Tea", "Beans", "Jam", "Nuts"]), pick(&["200g", "450g", "800g"]))
            }
            "mails" => format!("{given}.{surname}@example.com").to_lowercase(),
            "towns" => format!("{surname}{}", pick(&["ton", "ford", "bury"])),
            "codes" => format!("{}-{}-{}", pick(&["RD", "LV", "PZ"]), 2000 + n * 113, pick(&["A", "C", "E", "H"])),
            _ => panic!("there is no sort {sort}"),
        }
    };
    if sort == "countries" {
        COUNTRIES.split(' ').map(String::from).collect()
    } else {
        names.enumerate().map(row).collect()
    }
}

fn with_doubled_letter(value: &str) -> String {
    value
        .find(|c: char| c.is_ascii_lowercase())
        .map_or(value.to_owned(), |place| [&value[..=place], &value[place..]].concat())
}

fn row(text: &str) -> Row {
    Row::of(text.split('|'))
}

impl Task {
    /// With `sort`, the right table has its ordinary rows. The left has twenty of those, and ten more with a typing error.
    fn named(name: &str, sort: Option<&str>) -> Self {
        let mut task = Self { name: name.to_owned(), references: Vec::new(), lookups: Vec::new() };
        for (number, value) in sort.map(ordinary).unwrap_or_default().iter().enumerate() {
            let left = match number {
                ..20 => value.clone(),
                20..30 => with_doubled_letter(value),
                _ => String::new(),
            };
            task.add(&left, &[value]);
        }
        task
    }

    /// An empty text is no row.
    fn add(&mut self, left: &str, rights: &[&str]) {
        let truths: Vec<Row> = rights.iter().filter(|right| !right.is_empty()).map(|right| row(right)).collect();
        self.references.extend(truths.iter().cloned());
        if !left.is_empty() {
            self.lookups.push(Lookup { row: row(left), truths });
        }
    }
}

fn written_cases() -> impl Iterator<Item = Task> {
    include_str!("cases.txt").split("\n\n").skip(1).map(|case| {
        let mut lines = case.lines();
        let title = lines.next().unwrap();
        let mut task = Task::named(title, title.split_once(": ").map(|(_, sort)| sort));
        for (left, right) in lines.map(|line| line.split_once("=>").unwrap()) {
            task.add(left.trim(), &[right.trim()]);
        }
        task
    })
}

/// How a shop is written in the line with this number.
type Spelling<'a> = &'a dyn Fn(&str, usize) -> String;

/// How a value is written the second time.
type Respelling = fn(&str) -> String;

/// Many left values mean one right value.
fn crowds() -> Vec<Task> {
    let towns = ordinary("towns");
    let spellings: [(&str, Spelling); 3] = [
        ("Shops with their numbers", &|shop, n| format!("{} #{}", shop.to_uppercase(), 210 + 29 * n)),
        ("Shops with their towns", &|shop, n| format!("{shop} {}", towns[n % towns.len()])),
        ("Shops in a sentence", &|shop, n| format!("Card payment {} to {shop}", 7000 + 17 * n)),
    ];
    let mut tasks = Vec::new();
    for (name, spelling) in spellings {
        for lines_of_each in [1, 4, 30] {
            let mut task = Task::named(&format!("{name}, {lines_of_each} for each"), None);
            for (number, shop) in SHOPS.iter().cycle().take(lines_of_each * SHOPS.len()).enumerate() {
                task.add(&spelling(shop, number), &[shop]);
            }
            tasks.push(task);
        }
    }
    let mut task = Task::named("One firm with many references", Some("firms"));
    for number in 7201..7211 {
        task.add(&format!("Solvik Marine, order {number}"), &["Solvik Marine"]);
    }
    tasks.push(task);
    tasks
}

/// The right table has each value twice.
fn copies() -> impl Iterator<Item = Task> {
    let copies: [(&str, Respelling); 3] = [
        ("firms", |value| format!("{value}.")),
        ("people", |value| value.rsplit(' ').collect::<Vec<_>>().join(", ")),
        ("streets", |value| value.replace("Road", "Rd").replacen(' ', ", ", 1)),
    ];
    copies.into_iter().map(|(sort, copy)| {
        let mut task = Task::named(&format!("Copies of {sort}"), None);
        for value in ordinary(sort) {
            task.add(&with_doubled_letter(&value), &[&value, &copy(&value)]);
        }
        task
    })
}

fn one_left_row() -> Task {
    let mut task = Task::named("One left row", None);
    task.add("Tarnwell Optics", &["Tarnwell Optics, Inc. Class A Shares"]);
    for first in SURNAMES.split(' ') {
        for second in SURNAMES.split(' ') {
            task.add("", &[&format!("{}{} Group, Inc. Class A Shares", &first[..3], &second[1..])]);
        }
    }
    task
}

/// Every case.
pub fn all() -> Vec<Task> {
    written_cases().chain(crowds()).chain(copies()).chain([one_left_row()]).collect()
}

/// A line for each case that `link` gets wrong at its defaults, with the first wrong row.
pub fn mistakes(link: Link) -> Vec<String> {
    let mut lines = Vec::new();
    for task in all() {
        let links = link(&task, DEFAULT_PRECISION);
        let is_wrong = |lookup: &&Lookup| match links.get(&lookup.row) {
            Some((partner, _)) => !lookup.truths.contains(partner),
            None => !lookup.truths.is_empty(),
        };
        let wrong: BTreeSet<&Row> = task.lookups.iter().filter(is_wrong).map(|lookup| &lookup.row).collect();
        if let Some(first) = wrong.first() {
            let guess = link(&task, 0.0).remove(first).map(|(partner, confidence)| (partner.values, confidence));
            lines.push(format!("{}: {} wrong, as {:?} with the guess {guess:?}", task.name, wrong.len(), first.values));
        }
    }
    lines
}
