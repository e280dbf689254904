//! The pieces of a join's SQL. Names come quoted, and all other text of the user's goes into literals.

use crate::join::Aliases;
use crate::table::{Column, Family, Table, TableColumn};

/// A condition with `=`, and with `&&` for the period of a temporal key.
pub fn equal_columns(left: &[TableColumn], right: &[TableColumn], aliases: Aliases) -> String {
    let conditions: Vec<String> = left.iter().zip(right).map(|(left, right)| condition(left, right, aliases)).collect();
    let mut on = conditions.join(" AND ");
    // Blanks are no values, and must not multiply rows.
    if let ([left], [right]) = (left, right)
        && left.profile.blanks > 0
        && right.profile.blanks > 0
    {
        let scalar = if left.profile.is_array { as_text(aliases.right, right) } else { as_text(aliases.left, left) };
        on += &format!(" AND btrim({scalar}) <> ''");
    }
    on
}

/// Whether the server has no `=` for the two.
pub fn needs_cast(left: &Column, right: &Column) -> bool {
    let families = [left.sql_type.family, right.sql_type.family];
    families[0].is_text() != families[1].is_text()
        || (families.contains(&Family::Enum) && left.sql_type.id != right.sql_type.id)
}

pub fn select_list(alias: &str, table: &Table) -> String {
    match &table.selectable {
        None => format!("{alias}.*"),
        Some(columns) => columns.iter().map(|column| format!("{alias}.{column}")).collect::<Vec<_>>().join(", "),
    }
}

fn condition(left: &TableColumn, right: &TableColumn, aliases: Aliases) -> String {
    if right.is_period && (left.is_period || left.sql_type.id == right.sql_type.id) {
        return format!("{} && {}", reference(aliases.left, left), reference(aliases.right, right));
    }
    let mut operands = if compare_as_they_are(left, right) {
        [reference(aliases.left, left), reference(aliases.right, right)]
    } else {
        [as_text(aliases.left, left), as_text(aliases.right, right)]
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

pub fn reference(alias: &str, column: &Column) -> String {
    format!("{alias}.{}", column.sql_name)
}

/// The column as its set spells it, whatever the session's settings.
pub fn as_text(alias: &str, column: &Column) -> String {
    let reference = reference(alias, column);
    match column.sql_type.family {
        _ if column.profile.is_array => format!("{reference}::text[]"),
        Family::Date => format!("to_char({reference}, 'YYYY-MM-DD')"),
        Family::Numeric => format!("trim_scale({reference})::text"),
        _ => cast_to_text(alias, column),
    }
}

/// The column as a link's result spells it.
pub fn cast_to_text(alias: &str, column: &Column) -> String {
    let reference = reference(alias, column);
    if column.sql_type.family == Family::Text { reference } else { format!("{reference}::text") }
}

/// It means the same under either `standard_conforming_strings`.
pub fn literal(text: &str) -> String {
    let quoted = text.replace('\'', "''");
    if text.contains('\\') { format!("E'{}'", quoted.replace('\\', "\\\\")) } else { format!("'{quoted}'") }
}
