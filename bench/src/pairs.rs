//! How often the pairs that a model finds at the default alpha are right: `standard`, beside `english`.

use std::fs;
use std::path::Path;

use koios_tests::lake::Lake;
use koios_tests::{Db, iso_codes};

use crate::accuracy::{create_task_tables, load_task};
use crate::measure::{at_least, at_most};
use crate::server::start_server;

/// The last one is measured against the targets. The first is loaded under the text rules of version 1.
const MODELS: [&str; 3] = ["english 1", "english 2", "standard"];

const LANGUAGES: [&str; 10] = ["el", "he", "ar", "th", "hi", "ru", "ka", "zh_CN", "ja", "ko"];

/// A figure for each of [`MODELS`].
type Figures = [f64; MODELS.len()];

fn print_row(what: &str, figures: Figures) {
    println!("| {what} | {} |", figures.map(|figure| format!("{figure:.3}")).join(" | "));
}

/// Of the labelled lookups that equal no reference value, the shares whose best match is right and wrong.
struct BestMatches {
    right: Figures,
    wrong: Figures,
}

fn best_matches(db: &mut Db, data: &Path) -> BestMatches {
    create_task_tables(db);
    let tasks: Vec<_> = fs::read_dir(data.join("joins")).unwrap().map(|task| task.unwrap().path()).collect();
    let mut means = BestMatches { right: Figures::default(), wrong: Figures::default() };
    for task in &tasks {
        load_task(db, task);
        for (place, model) in MODELS.iter().enumerate() {
            let sql = "
                SELECT avg(coalesce(m.right_value = r.name, false)::int)::float8,
                       avg(coalesce(m.right_value <> r.name, false)::int)::float8
                FROM truth JOIN lookup l ON l.id = lookup_id JOIN reference r ON r.id = reference_id
                LEFT JOIN koios.match_columns($1, 'lookup', 'name', 'reference', 'name', 0.8, 'many_to_one') m
                  ON m.left_value = l.name
                WHERE l.name NOT IN (SELECT left_value FROM koios.match_columns('exact', 'lookup', 'name', 'reference', 'name'))";
            let row = db.client.query_one(sql, &[model]).unwrap();
            means.right[place] += row.get::<_, f64>(0) / tasks.len() as f64;
            means.wrong[place] += row.get::<_, f64>(1) / tasks.len() as f64;
        }
    }
    means
}

/// The share of countries that match a city with which they have no word in common.
fn countries_matching_cities(db: &mut Db, lake: &Lake) -> Figures {
    let values_of = |name: &str| &lake.sets.iter().find(|set| set.name == name).unwrap().values;
    let countries = values_of("worldcities/world-cities/country");
    let cities = values_of("worldcities/world-cities/name");
    let sql = r"
        SELECT count(DISTINCT left_value) FROM koios.match_values($1, $2::text[], $3::text[], 0.8, 'all')
        WHERE NOT EXISTS (
            SELECT FROM koios.match_values('exact', regexp_split_to_array(left_value, '[ ,.()/-]'),
                                           regexp_split_to_array(right_value, '[ ,.()/-]')))";
    MODELS.map(|model| {
        let matched: i64 = db.client.query_one(sql, &[&model, countries, cities]).unwrap().get(0);
        matched as f64 / countries.len() as f64
    })
}

/// The share of every second country's names that match one of the other countries.
fn countries_matching_others(db: &mut Db, language: &str) -> Figures {
    let names: Vec<String> = iso_codes::countries(language).into_iter().map(|name| name.translated).collect();
    assert!(!names.is_empty(), "iso-codes has no catalogue for {language} on this machine");
    let one_half: Vec<&String> = names.iter().step_by(2).collect();
    let other_half: Vec<&String> = names.iter().skip(1).step_by(2).collect();
    let sql = "SELECT count(*) FROM koios.match_values($1, $2::text[], $3::text[], 0.8, 'many_to_one')";
    MODELS.map(|model| {
        let matched: i64 = db.client.query_one(sql, &[&model, &one_half, &other_half]).unwrap().get(0);
        matched as f64 / one_half.len() as f64
    })
}

pub fn run(data: &Path, lake: &Lake) {
    let (_cluster, mut db) = start_server();
    for rules in [1, 2] {
        db.run(&format!("SET koios.text_rules = {rules}"));
        db.load_english_as(&format!("english {rules}"));
    }
    let standard = |figures: Figures| figures[MODELS.len() - 1];

    println!("| At alpha 0.8 | {} |\n|---|---|---|---|", MODELS.join(" | "));
    let best = best_matches(&mut db, data);
    print_row("The best match is right", best.right);
    print_row("The best match is wrong", best.wrong);
    let cities = countries_matching_cities(&mut db, lake);
    print_row("Countries that match an unrelated city", cities);
    let mut worst_language = 0f64;
    for language in LANGUAGES {
        let others = countries_matching_others(&mut db, language);
        print_row(&format!("Countries that match another: {language}"), others);
        worst_language = worst_language.max(standard(others));
    }

    at_least("\nRight best matches of standard", standard(best.right), 0.44);
    at_most("Its wrong best matches", standard(best.wrong), 0.13);
    at_most("Its countries that match an unrelated city", standard(cities), 0.05);
    at_most("Its countries that match another, in the worst language", worst_language, 0.05);
}
