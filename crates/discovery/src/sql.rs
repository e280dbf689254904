//! Writes the SELECT of a join. Names come quoted, and all other text of the user's goes into literals.

use crate::table::{Column, Family, Table, TableColumn};

/// The arguments that a written `koios.link` needs in order to do what was measured.
#[derive(Debug, Clone, Copy)]
pub struct LinkOptions<'a> {
    /// The collection, for a join through one of its tables.
    pub collection: &'a str,
    /// `None` for the default one.
    pub model: Option<&'a str>,
}

/// Which bridges a written link names.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Bridges {
    BuiltIn,
    OfCollection,
}

/// A join with `=`, and with `&&` for the period of a temporal key.
pub fn equal_join(left: &[TableColumn], right: &[TableColumn]) -> String {
    let conditions: Vec<String> = left.iter().zip(right).map(|(left, right)| condition(left, right)).collect();
    let mut on = conditions.join(" AND ");
    // Blanks are no values, and must not multiply rows.
    if let ([left], [right]) = (left, right)
        && left.profile.blanks > 0
        && right.profile.blanks > 0
    {
        let scalar = if left.profile.is_array { as_text("r", right) } else { as_text("l", left) };
        on += &format!(" AND btrim({scalar}) <> ''");
    }
    let left = &left[0].table;
    let right = &right[0].table;
    format!(
        "SELECT {}, {} FROM {} l JOIN {} r ON {on}",
        select_list("l", left),
        select_list("r", right),
        left.sql_name,
        right.sql_name
    )
}

/// A join through `koios.link`.
pub fn link_join(left: &TableColumn, right: &TableColumn, options: LinkOptions, bridges: Bridges) -> String {
    let mut arguments =
        Vec::from([&left.table.sql_name, &left.name, &right.table.sql_name, &right.name].map(|name| literal(name)));
    if bridges == Bridges::OfCollection {
        arguments.push(format!("bridges => {}", literal(options.collection)));
    }
    if let Some(model) = options.model {
        arguments.push(format!("model => {}", literal(model)));
    }
    format!(
        "SELECT {}, {}, m.confidence FROM {} l JOIN koios.link({}) m ON m.left_value = {} JOIN {} r ON {} = m.right_value",
        select_list("l", &left.table),
        select_list("r", &right.table),
        left.table.sql_name,
        arguments.join(", "),
        cast_to_text("l", left),
        right.table.sql_name,
        cast_to_text("r", right),
    )
}

fn select_list(alias: &str, table: &Table) -> String {
    match &table.selectable {
        None => format!("{alias}.*"),
        Some(columns) => columns.iter().map(|column| format!("{alias}.{column}")).collect::<Vec<_>>().join(", "),
    }
}

fn condition(left: &TableColumn, right: &TableColumn) -> String {
    if right.is_period && (left.is_period || left.sql_type.id == right.sql_type.id) {
        return format!("{} && {}", reference("l", left), reference("r", right));
    }
    let mut operands = if compare_as_they_are(left, right) {
        [reference("l", left), reference("r", right)]
    } else {
        [as_text("l", left), as_text("r", right)]
    };
    // PostgreSQL does not choose between two collations.
    if left.sql_type.collation.zip(right.sql_type.collation).is_some_and(|(a, b)| a != b) {
        operands[0] += " COLLATE \"C\"";
    }
    let [of_left, of_right] = operands;
    if left.profile.is_array {
        format!("{of_right} = ANY ({of_left})")
    } else if right.profile.is_array {
        format!("{of_left} = ANY ({of_right})")
    } else {
        format!("{of_left} = {of_right}")
    }
}

fn compare_as_they_are(left: &TableColumn, right: &TableColumn) -> bool {
    let is_in_key = |column: &TableColumn| column.table.declared_keys.iter().flatten().any(|&key| key == column.id);
    match (left.sql_type.family, right.sql_type.family) {
        (Family::Text, Family::Text) => true,
        (a, b) if a.is_number() && b.is_number() => true,
        // Not every type has an `=`, but that of a key does.
        (Family::Other, Family::Other) => {
            left.sql_type.id == right.sql_type.id && (is_in_key(left) || is_in_key(right))
        }
        _ => left.sql_type.id == right.sql_type.id,
    }
}

fn reference(alias: &str, column: &Column) -> String {
    format!("{alias}.{}", column.sql_name)
}

/// The column as its set spells it, whatever the session's settings.
fn as_text(alias: &str, column: &Column) -> String {
    let reference = reference(alias, column);
    match column.sql_type.family {
        _ if column.profile.is_array => format!("{reference}::text[]"),
        Family::Date => format!("to_char({reference}, 'YYYY-MM-DD')"),
        Family::Numeric => format!("trim_scale({reference})::text"),
        _ => cast_to_text(alias, column),
    }
}

/// The column as a link's result spells it.
fn cast_to_text(alias: &str, column: &Column) -> String {
    let reference = reference(alias, column);
    if column.sql_type.family == Family::Text { reference } else { format!("{reference}::text") }
}

/// It means the same under either `standard_conforming_strings`.
fn literal(text: &str) -> String {
    let quoted = text.replace('\'', "''");
    if text.contains('\\') { format!("E'{}'", quoted.replace('\\', "\\\\")) } else { format!("'{quoted}'") }
}
