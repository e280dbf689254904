//! How two tables join, in a form that can be written with any aliases and from either side.

use std::rc::Rc;
use std::slice;

use crate::derived::Operand;
use crate::sql::{self, cast_to_text, literal, select_list};
use crate::suggestion::Side;
use crate::table::{Table, TableColumn};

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

/// What a statement calls the two tables, and the rows of a link between them.
#[derive(Clone, Copy)]
pub struct Aliases<'a> {
    pub left: &'a str,
    pub right: &'a str,
    pub link: &'a str,
}

/// Which of its tables a statement comes to a join from.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Direction {
    FromLeft,
    FromRight,
}

pub enum Join {
    Columns { left: Vec<TableColumn>, right: Vec<TableColumn> },
    Derived { left: Operand, right: TableColumn },
    Link { left: TableColumn, right: TableColumn, call: String },
}

impl Aliases<'_> {
    /// Those of a suggestion's own statement.
    pub const PLAIN: Self = Self { left: "l", right: "r", link: "m" };
}

impl Join {
    /// A join through `koios.link`.
    pub fn link(left: &TableColumn, right: &TableColumn, options: LinkOptions, bridges: Bridges) -> Self {
        let names = [&left.table.sql_name, &left.name, &right.table.sql_name, &right.name];
        let mut arguments = Vec::from(names.map(|name| literal(name)));
        if bridges == Bridges::OfCollection {
            arguments.push(format!("bridges => {}", literal(options.collection)));
        }
        if let Some(model) = options.model {
            arguments.push(format!("model => {}", literal(model)));
        }
        Self::Link { left: left.clone(), right: right.clone(), call: format!("koios.link({})", arguments.join(", ")) }
    }

    /// None for a field of JSON.
    pub fn left(&self) -> &[TableColumn] {
        match self {
            Self::Columns { left, .. } => left,
            Self::Derived { left, .. } => left.column().map_or(&[], slice::from_ref),
            Self::Link { left, .. } => slice::from_ref(left),
        }
    }

    pub fn right(&self) -> &[TableColumn] {
        match self {
            Self::Columns { right, .. } => right,
            Self::Derived { right, .. } | Self::Link { right, .. } => slice::from_ref(right),
        }
    }

    /// The left one and the right one.
    pub fn tables(&self) -> [&Rc<Table>; 2] {
        let left = match self {
            Self::Derived { left, .. } => left.table(),
            _ => &self.left()[0].table,
        };
        [left, &self.right()[0].table]
    }

    pub fn left_side(&self) -> Side {
        match self {
            Self::Derived { left, .. } => {
                Side { table: left.table().sql_name.clone(), columns: vec![left.name().into()] }
            }
            _ => Side::of(self.left()),
        }
    }

    /// Whether its condition is more than `=` on the columns as they are.
    pub fn needs_expression(&self) -> bool {
        match self {
            Self::Columns { left, right } => left.iter().zip(right).any(|(left, right)| sql::needs_cast(left, right)),
            Self::Derived { .. } => true,
            Self::Link { .. } => false,
        }
    }

    /// `None` for a link.
    pub fn condition(&self, aliases: Aliases) -> Option<String> {
        match self {
            Self::Columns { left, right } => Some(sql::equal_columns(left, right, aliases)),
            Self::Derived { left, right } => Some(left.condition(right, aliases)),
            Self::Link { .. } => None,
        }
    }

    /// The `JOIN` that adds the other table to a statement that has one of them.
    pub fn clause(&self, direction: Direction, aliases: Aliases) -> String {
        let [left_table, right_table] = self.tables();
        let added = match direction {
            Direction::FromLeft => format!("{} {}", right_table.sql_name, aliases.right),
            Direction::FromRight => format!("{} {}", left_table.sql_name, aliases.left),
        };
        let Self::Link { left, right, call } = self else {
            return format!("JOIN {added} ON {}", self.condition(aliases).unwrap_or_default());
        };
        let link = aliases.link;
        let of_left = format!("{link}.left_value = {}", cast_to_text(aliases.left, left));
        let of_right = format!("{} = {link}.right_value", cast_to_text(aliases.right, right));
        let [first, second] = if direction == Direction::FromLeft { [of_left, of_right] } else { [of_right, of_left] };
        format!("JOIN {call} {link} ON {first} JOIN {added} ON {second}")
    }

    /// A whole SELECT.
    pub fn select(&self) -> String {
        let [left, right] = self.tables();
        let confidence = if matches!(self, Self::Link { .. }) { ", m.confidence" } else { "" };
        let columns = format!("{}, {}{confidence}", select_list("l", left), select_list("r", right));
        format!("SELECT {columns} FROM {} l {}", left.sql_name, self.clause(Direction::FromLeft, Aliases::PLAIN))
    }
}
