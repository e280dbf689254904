//! The left side of a derived reference, and its SQL.

use std::rc::Rc;
use std::slice;

use super::cast::Cast;
use crate::join::Aliases;
use crate::sql::{self, as_text, literal, reference};
use crate::table::{Document, Table, TableColumn};

#[derive(Clone)]
pub enum Origin {
    Column(TableColumn),
    /// A top-level field of a column of JSON.
    Field {
        table: Rc<Table>,
        document: Document,
        field: String,
    },
}

#[derive(Clone)]
pub struct Operand {
    pub origin: Origin,
    pub cast: Option<Cast>,
    /// Only the rows count in which that column has that value.
    pub only_where: Option<(TableColumn, String)>,
}

impl Operand {
    pub fn column(&self) -> Option<&TableColumn> {
        match &self.origin {
            Origin::Column(column) => Some(column),
            Origin::Field { .. } => None,
        }
    }

    pub fn table(&self) -> &Rc<Table> {
        match &self.origin {
            Origin::Column(column) => &column.table,
            Origin::Field { table, .. } => table,
        }
    }

    /// That of the column, as it is stored.
    pub fn name(&self) -> &str {
        match &self.origin {
            Origin::Column(column) => &column.name,
            Origin::Field { document, .. } => &document.name,
        }
    }

    pub fn condition(&self, right: &TableColumn, aliases: Aliases) -> String {
        let equality = match (&self.origin, self.cast) {
            (Origin::Column(left), None) => sql::equal_columns(slice::from_ref(left), slice::from_ref(right), aliases),
            (_, None) => format!("{} = {}", self.text(aliases.left), as_text(aliases.right, right)),
            (_, Some(cast)) => {
                let left = cast.sql(&self.text(aliases.left));
                if cast.gives(right.sql_type.family) && !right.sql_type.family.is_text() {
                    format!("{left} = {}", reference(aliases.right, right))
                } else {
                    // The collation that a pattern needs must not meet another.
                    format!("({left})::text COLLATE \"C\" = {}", as_text(aliases.right, right))
                }
            }
        };
        match &self.only_where {
            Some((column, value)) => format!("{equality} AND {} = {}", reference(aliases.left, column), literal(value)),
            None => equality,
        }
    }

    /// How the values are derived, in plain words.
    pub fn reasons(&self) -> Vec<String> {
        let mut reasons = Vec::new();
        if let Origin::Field { field, .. } = &self.origin {
            reasons.push(format!("the values are in the field {}", literal(field)));
        }
        if let Some((column, value)) = &self.only_where {
            reasons.push(format!(
                "only where {} is {}, which stands in for the column's name",
                column.sql_name,
                literal(value)
            ));
        }
        reasons.extend(self.cast.map(Cast::words));
        reasons
    }

    fn text(&self, alias: &str) -> String {
        match &self.origin {
            // Not every collation allows patterns.
            Origin::Column(column) if column.sql_type.collation.is_some() => {
                format!("({} COLLATE \"C\")", as_text(alias, column))
            }
            Origin::Column(column) => as_text(alias, column),
            Origin::Field { document, field, .. } => format!("({alias}.{} ->> {})", document.sql_name, literal(field)),
        }
    }
}
