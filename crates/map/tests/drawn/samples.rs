//! The maps that the tests draw. tests/browser knows what is in them.

use koios_discovery::{Cardinality, Kind, Side, Suggestion};
use koios_map::Map;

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

pub fn map_of(joins: Vec<Suggestion>) -> Map {
    Map { title: "sample".into(), joins, ..Map::default() }
}

/// Every kind of join, a composite key, a table that refers to itself, a circle, and a table without a join.
pub fn shop() -> Map {
    let declared = |left, right| Suggestion { is_declared: true, ..join(left, right) };
    let joins = vec![
        declared("shop.orders.customer_id", "shop.customers.id"),
        declared("shop.order_lines.order_id", "shop.orders.id"),
        join("shop.order_lines.product_id", "shop.products.id"),
        join("shop.returns.order_id,line", "shop.order_lines.order_id,line"),
        join("shop.orders.seller", "shop.staff.id"),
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
    Map { tables: vec!["shop.settings".into()], ..map_of(joins) }
}

/// Each odd name is a table, its column, and a value. All join the table `hub`, which is the centre.
pub fn odd() -> Map {
    let mut names: Vec<String> = serde_json::from_str(include_str!("odd_names.json")).unwrap();
    names.push("long".repeat(500));
    let join_of = |name: &String| Suggestion {
        left: Side { table: format!("s.{name}"), columns: vec![name.clone()] },
        examples: vec![name.clone()],
        sql: name.clone(),
        ..join("s.t.c", "s.hub.id")
    };
    Map { title: names[0].clone(), centre: Some("s.hub".into()), ..map_of(names.iter().map(join_of).collect()) }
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
