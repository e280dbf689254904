//! The maps that the tests draw. tests/browser knows what is in them.

use std::collections::BTreeMap;

use koios_discovery::{Cardinality, Kind, RunnerUp, Side, Suggestion};
use koios_map::{Column, Map, Name, Table};

/// From `schema.table.column,column`.
fn end(path: &str) -> Side {
    let (table, columns) = path.rsplit_once('.').unwrap();
    Side { table: table.into(), columns: columns.split(',').map(String::from).collect() }
}

/// A key that is not declared.
pub fn join(left: &str, right: &str) -> Suggestion {
    let left = end(left);
    let right = end(right);
    let condition = format!("l.{} = r.{}", left.columns[0], right.columns[0]);
    Suggestion {
        sql: format!("SELECT *\nFROM {} l\nJOIN {} r ON {condition}", left.table, right.table),
        left,
        right,
        kind: Kind::Key,
        score: 0.9,
        coverage: Some(1.0),
        cardinality: Cardinality { many_left: true, many_right: false },
        is_declared: false,
        is_estimate: false,
        is_implied: false,
        examples: vec!["1 = 1".into(), "2 = 2".into()],
        reasons: Vec::new(),
        runners_up: Vec::new(),
        condition: None,
    }
}

fn name(text: &str) -> Name {
    Name { stored: text.into(), quoted: text.into() }
}

fn column(column_name: &str, sql_type: &str) -> Column {
    Column { name: name(column_name), sql_type: sql_type.into(), is_required: false }
}

/// From `schema.table`. It has no column yet.
pub fn table(path: &str) -> Table {
    let (schema, table) = path.split_once('.').unwrap();
    Table { schema: name(schema), name: name(table), columns: Vec::new(), primary_key: Vec::new(), rows: None }
}

/// Its tables have the columns that join.
pub fn map_of(joins: Vec<Suggestion>) -> Map {
    let mut tables = BTreeMap::new();
    for side in joins.iter().flat_map(|join| [&join.left, &join.right]) {
        let columns = &mut tables.entry(&side.table).or_insert_with(|| table(&side.table)).columns;
        for wanted in &side.columns {
            if columns.iter().all(|column| column.name.stored != *wanted) {
                columns.push(column(wanted, "integer"));
            }
        }
    }
    Map { title: "sample".into(), tables: tables.into_values().collect(), joins, ..Map::default() }
}

/// Every kind of join, a composite key, a table that refers to itself, a circle, and a table without a join.
pub fn shop() -> Map {
    let declared = |left, right| Suggestion { is_declared: true, ..join(left, right) };
    let joins = vec![
        declared("shop.orders.customer_id", "shop.customers.id"),
        declared("shop.order_lines.order_id", "shop.orders.id"),
        join("shop.order_lines.product_id", "shop.products.id"),
        join("shop.returns.order_id,line", "shop.order_lines.order_id,line"),
        Suggestion {
            score: 0.55,
            reasons: vec!["all its values are there".into(), "the names share nothing".into()],
            runners_up: vec![RunnerUp { right: end("shop.stores.id"), score: 0.3 }],
            ..join("shop.orders.seller", "shop.staff.id")
        },
        join("shop.staff.manager", "shop.staff.id"),
        join("shop.staff.store_id", "shop.stores.id"),
        join("shop.stores.manager", "shop.staff.id"),
        Suggestion { coverage: None, examples: Vec::new(), ..declared("shop.returns.clerk", "shop.staff.id") },
        Suggestion {
            kind: Kind::Equal,
            coverage: Some(0.62),
            cardinality: Cardinality { many_left: true, many_right: true },
            ..join("shop.customers.city", "shop.stores.city")
        },
        Suggestion {
            kind: Kind::Semantic,
            coverage: Some(0.84),
            examples: vec!["Viet Nam ~ Vietnam".into(), "Peru = Peru".into()],
            ..join("shop.customers.country", "shop.countries.name")
        },
        Suggestion { kind: Kind::Bridge, ..join("shop.products.origin", "shop.countries.name") },
    ];
    let mut map = map_of(joins);
    map.tables.push(Table { columns: vec![column("theme", "text")], ..table("shop.settings") });
    let lines = map.tables.iter_mut().find(|table| table.name.stored == "order_lines").unwrap();
    lines.columns.push(Column { is_required: true, ..column("unit_price", "numeric(10,2)") });
    lines.primary_key = vec!["order_id".into(), "line".into()];
    lines.rows = Some(12_345);
    map
}

/// References that no foreign key could declare. Two of them join the same columns.
pub fn conditional() -> Map {
    let with = |kind, condition: &str, join| Suggestion { kind, condition: Some(condition.into()), ..join };
    map_of(vec![
        with(Kind::Polymorphic, "l.about = r.id AND l.type = 'a\nb'", join("s.notes.about", "s.users.id")),
        with(Kind::Expression, "l.body ->> 'buyer' = r.id", join("s.events.body", "s.users.id")),
        with(Kind::Expression, "l.body ->> 'seller' = r.id", join("s.events.body", "s.users.id")),
        join("s.pairs.a,b", "s.pairs.b,a"),
    ])
}

/// Six parts of an application, of fifteen tables each. A part's tables refer to its first, and that to the next part's.
pub fn application(separator: &str) -> Map {
    let parts = ["billing", "crew", "fleet", "mail", "routes", "stock"];
    let schema = if separator == "." { "" } else { "app.acme_" };
    let mut joins = Vec::new();
    for (at, part) in parts.iter().enumerate() {
        let main = format!("{schema}{part}{separator}main");
        for n in 1..15 {
            let child = format!("{schema}{part}{separator}details_of_a_kind_that_has_a_long_name_{n}");
            joins.push(join(&format!("{child}.main_id"), &format!("{main}.id")));
        }
        if let Some(next) = parts.get(at + 1) {
            joins.push(join(&format!("{main}.{next}_id"), &format!("{schema}{next}{separator}main.id")));
        }
    }
    map_of(joins)
}

/// Each odd name is a table, its column and that column's type, a value and a reason. All join the table `hub`, which is the centre.
pub fn odd() -> Map {
    let mut names: Vec<String> = serde_json::from_str(include_str!("odd_names.json")).unwrap();
    names.push("long".repeat(500));
    let join_of = |name: &String| Suggestion {
        left: Side { table: format!("s.{name}"), columns: vec![name.clone()] },
        examples: vec![name.clone()],
        reasons: vec![name.clone()],
        runners_up: vec![RunnerUp { right: Side { table: "s.t".into(), columns: vec![name.clone()] }, score: 0.1 }],
        sql: name.clone(),
        ..join("s.t.c", "s.hub.id")
    };
    let mut map = map_of(names.iter().map(join_of).collect());
    for column in map.tables.iter_mut().flat_map(|table| &mut table.columns) {
        column.sql_type.clone_from(&column.name.stored);
    }
    Map { title: names[0].clone(), centre: Some("s.hub".into()), ..map }
}

/// A thousand tables in a chain. Every other one also refers to `accounts`.
pub fn large() -> Map {
    let mut joins = Vec::new();
    for n in 1..1000 {
        joins.push(join(&format!("big.table_{n}.parent_{n}"), &format!("big.table_{}.id", n - 1)));
        if n % 2 == 1 {
            joins.push(join(&format!("big.table_{n}.account"), "big.accounts.id"));
        }
    }
    map_of(joins)
}
