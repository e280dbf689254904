//! Maps as their readers get them: as text, and in Graphviz, Mermaid, the parser of DBML and Chromium.

mod samples;

use std::path::Path;
use std::process::Command;
use std::{env, fs};

use koios_base::{Control, ErrorKind, Meter};
use koios_discovery::{Cardinality, Kind, Suggestion};
use koios_map::{Map, MapFormat, Name, Table};

use self::samples::{join, map_of, table};

fn draw(map: &Map, format: MapFormat) -> String {
    koios_map::draw(map, format, &Control::unlimited()).unwrap()
}

/// The page goes through Chromium, the DOT through `dot`, and Mermaid and DBML through their own parsers: see tests/browser.
#[test]
fn real_programs_show_the_maps() {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("maps");
    fs::create_dir_all(&folder).unwrap();
    let maps = [
        ("shop", samples::shop()),
        ("odd", samples::odd()),
        ("large", samples::large()),
        ("conditional", samples::conditional()),
        ("prefixes", samples::application("_")),
        ("schemas", samples::application(".")),
    ];
    let formats =
        [("mmd", MapFormat::Mermaid), ("dot", MapFormat::Dot), ("html", MapFormat::Html), ("dbml", MapFormat::Dbml)];
    for (name, map) in maps {
        for (ending, format) in formats {
            fs::write(folder.join(name).with_extension(ending), draw(&map, format)).unwrap();
        }
    }
    let modules = env::var_os("KOIOS_NODE_MODULES").expect("KOIOS_NODE_MODULES is not set: run this through make");
    let output = Command::new("node")
        .arg(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/browser/main.js"))
        .env("NODE_PATH", modules)
        .current_dir(folder)
        .output()
        .unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&[output.stdout, output.stderr].concat()));
}

#[test]
fn a_pair_of_columns_gets_the_line_of_its_better_join() {
    let multiplying = Suggestion {
        kind: Kind::Equal,
        cardinality: Cardinality { many_left: false, many_right: true },
        ..join("s.b.y", "s.a.x")
    };
    let harmless = Suggestion { kind: Kind::Equal, score: 0.6, coverage: Some(0.999), ..join("s.a.x", "s.b.y") };
    let expected = r#"flowchart LR
  n0["`**a**
x`"]
  n1["`**b**
y`"]
  n0 -->|"`x = y
equal 99%`"| n1
  linkStyle 0 stroke:#17875f
"#;
    assert_eq!(draw(&map_of(vec![multiplying, harmless]), MapFormat::Mermaid), expected);
}

#[test]
fn a_join_that_adds_nothing_to_better_ones_gets_no_line() {
    let keys = [join("s.city.land", "s.land.code"), join("s.land.code", "s.iso.code")];
    for (kind, left, right, is_drawn) in [
        (Kind::Key, "s.city.land", "s.iso.code", true),
        (Kind::Equal, "s.city.land", "s.iso.code", false),
        (Kind::Bridge, "s.iso.name", "s.city.land", false),
        (Kind::Semantic, "s.land.name", "s.iso.name", false),
        (Kind::Equal, "s.land.name", "s.iso.name", true),
        (Kind::Semantic, "s.city.name", "s.iso.capital", true),
        (Kind::Bridge, "s.city.land", "s.trip.goal", true),
    ] {
        let other = Suggestion { kind, ..join(left, right) };
        let drawing = draw(&map_of([&keys[..], &[other]].concat()), MapFormat::Dot);
        assert_eq!(drawing.matches(" -> ").count() > keys.len(), is_drawn, "{kind:?} {left} {right}");
    }
}

#[test]
fn the_schema_is_left_out_only_if_all_tables_share_it() {
    let labels = |tables: &[[&str; 2]]| {
        let quoted = |text: &str| Name { stored: text.replace('"', ""), quoted: text.into() };
        let table_of =
            |&[schema, name]: &[&str; 2]| Table { schema: quoted(schema), name: quoted(name), ..table("s.t") };
        let map = Map { tables: tables.iter().map(table_of).collect(), ..Map::default() };
        let text = draw(&map, MapFormat::Dot);
        text.split("<b>").skip(1).map(|rest| rest.split_once("</b>").unwrap().0.to_owned()).collect::<Vec<_>>()
    };
    assert_eq!(labels(&[["s", "a"], ["t", "a"]]), ["s.a", "t.a"]);
    assert_eq!(labels(&[[r#""s.1""#, "a"], [r#""s.1""#, r#""b.c""#]]), [r#""b.c""#, "a"]);
    assert_eq!(labels(&[[r#""s.1""#, "a"], [r#""s.2""#, "a"]]), [r#""s.1".a"#, r#""s.2".a"#]);
}

#[test]
fn hops_count_joins_in_either_direction() {
    let chain = [("s.a.x", "s.b.x"), ("s.c.x", "s.b.x"), ("s.c.y", "s.d.y"), ("s.e.z", "s.f.z")];
    let map = map_of(chain.map(|(left, right)| join(left, right)).into());
    for (hops, joins) in [(0, 0), (1, 1), (2, 2), (3, 3), (usize::MAX, 3)] {
        let part = map.clone().around("s.a".into(), hops, &Control::unlimited());
        assert_eq!(part.joins.len(), joins);
        assert_eq!(draw(&part, MapFormat::Dot).matches("<table").count(), joins + 1);
    }
}

/// What follows the header of the map's SQL.
fn script(map: &Map) -> String {
    draw(map, MapFormat::Sql).split_once("\n\n").unwrap().1.to_owned()
}

#[test]
fn a_reference_with_a_condition_becomes_a_comment() {
    let mut map = samples::conditional();
    map.joins.retain(|join| join.condition.is_some());
    let expected = "\
-- s.events.body -> s.users.id, score 0.90
-- Left out: it needs an expression, and a foreign key takes only plain columns. It joins on l.body ->> 'buyer' = r.id.

-- s.events.body -> s.users.id, score 0.90
-- Left out: it needs an expression, and a foreign key takes only plain columns. It joins on l.body ->> 'seller' = r.id.

-- s.notes.about -> s.users.id, score 0.90
-- Left out: it is polymorphic, and a foreign key has one parent for all rows. \
It joins on l.about = r.id AND l.type = 'a␊b'.
";
    assert_eq!(script(&map), expected);
}

#[test]
fn a_column_gets_one_foreign_key() {
    let likelier = Suggestion { coverage: Some(0.97), ..join("s.a.x", "s.c.id") };
    let rival = Suggestion { score: 0.6, ..join("s.a.x", "s.b.id") };
    let expected = "\
-- s.a.x -> s.c.id, score 0.90
-- Only 97% of its values have a partner, so VALIDATE CONSTRAINT would fail.
ALTER TABLE s.a ADD FOREIGN KEY (x) REFERENCES s.c (id) NOT VALID;

-- s.a.x -> s.b.id, score 0.60
-- Left out: s.c.id is its likelier parent, and a row would need both.
";
    assert_eq!(script(&map_of(vec![rival, likelier])), expected);
}

#[test]
fn the_page_is_ascii() {
    assert!(draw(&samples::odd(), MapFormat::Html).bytes().all(|byte| matches!(byte, b'\n' | b' '..=b'~')));
}

#[test]
fn a_drawing_counts_as_memory() {
    let meter = Meter::new(100_000, "limit");
    let error = koios_map::draw(&samples::large(), MapFormat::Html, &Control::new(&|| (), &meter)).unwrap_err();
    assert_eq!(error.kind, ErrorKind::OutOfMemory);
}
