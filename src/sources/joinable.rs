//! Which columns `index_schema` takes, as far as their definitions tell. When in doubt it takes one.

use koios_base::Result;

use super::lookup::is_text;
use crate::catalog::Catalog;
use crate::catalog::column_ref::ColumnRef;
use crate::pg::relation::{Column, Relation, RelationKind};
use crate::pg::spi::Snapshot;
use crate::pg::{Oid, types};

const KEY_TYPES: [&str; 10] = ["int2", "int4", "int8", "oid", "date", "name", "inet", "cidr", "ltree", "char"];

const MEASUREMENT_TYPES: [&str; 8] =
    ["float4", "float8", "money", "timestamp", "timestamptz", "time", "timetz", "interval"];

/// Types that are as small as keys, and are none.
const SMALL_STRUCTURES: [&str; 2] = ["point", "tid"];

/// Any other type whose values have a fixed size up to this is taken for a key, as `uuid`, `macaddr` and `isbn` are.
const KEY_BYTES: i16 = 16;

/// What a sample of a column may show it to be.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Suspicion {
    Prose,
    Fractions,
}

/// How a column is taken.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Treatment {
    /// It is an array, and its set holds the elements.
    pub as_elements: bool,
    pub suspicion: Option<Suspicion>,
}

#[derive(Debug, Clone)]
pub(super) enum Verdict {
    Taken(Treatment),
    /// With the reason.
    LeftOut(String),
}

/// Judges the columns of some tables.
pub(super) struct Judge {
    /// The columns of primary keys, unique constraints and indexes, and foreign keys.
    key_columns: foldhash::HashSet<ColumnRef>,
    /// The views that draw on a table of their own schema, and so would repeat its joins.
    repeating_views: foldhash::HashSet<Oid>,
    by_type: foldhash::HashMap<Oid, Verdict>,
}

impl Judge {
    pub fn of_tables(tables: &Vec<Oid>) -> Result<Self> {
        let sql = "
            SELECT indrelid::int8 << 16 | unnest(indkey[0:indnkeyatts - 1]) FROM pg_index
            WHERE indrelid = ANY ($1) AND indisunique
            UNION ALL
            SELECT conrelid::int8 << 16 | unnest(conkey) FROM pg_constraint WHERE conrelid = ANY ($1) AND contype = 'f'";
        let key_columns = Catalog(Snapshot::System).all(sql, &[tables], |row| row.next().map(ColumnRef))?;
        Ok(Self {
            key_columns: key_columns.into_iter().collect(),
            repeating_views: repeating_views(tables)?.into_iter().collect(),
            by_type: foldhash::HashMap::default(),
        })
    }

    pub fn verdict(&mut self, table: &Relation, column: &Column) -> Verdict {
        let type_oid = column.sql_type.oid;
        let repeats_table = self.repeating_views.contains(&table.oid);
        match table.kind {
            RelationKind::View if repeats_table => Verdict::LeftOut("view".into()),
            RelationKind::MaterializedView if repeats_table => Verdict::LeftOut("materialized view".into()),
            _ if self.key_columns.contains(&ColumnRef::new(table.oid, column.number)) => {
                Verdict::Taken(Treatment { as_elements: types::is_array(type_oid), suspicion: None })
            }
            _ => self.by_type.entry(type_oid).or_insert_with(|| verdict_on_type(type_oid)).clone(),
        }
    }
}

/// The server records no dependencies on its catalogs, so all views beside those count.
fn repeating_views(tables: &Vec<Oid>) -> Result<Vec<Oid>> {
    let sql = "
        WITH RECURSIVE below (view, schema, used) AS (
            SELECT oid, relnamespace, oid FROM pg_class WHERE oid = ANY ($1) AND relkind IN ('v', 'm')
            UNION
            SELECT view, schema, d.refobjid
            FROM below JOIN pg_rewrite r ON r.ev_class = used AND r.rulename = '_RETURN'
            JOIN pg_depend d ON d.classid = r.tableoid AND d.objid = r.oid AND d.refclassid = 'pg_class'::regclass)
        SELECT DISTINCT view FROM below JOIN pg_class c ON c.oid = used
        WHERE c.relnamespace = schema AND c.relkind IN ('r', 'p', 'f') OR schema = 'pg_catalog'::regnamespace";
    Catalog(Snapshot::System).all(sql, &[tables], |row| row.next())
}

fn verdict_on_type(type_oid: Oid) -> Verdict {
    let element = types::element_type(type_oid);
    let taken = |suspicion| Verdict::Taken(Treatment { as_elements: element.is_some(), suspicion });
    let base = types::describe(element.unwrap_or(type_oid));
    match base.name.as_str() {
        _ if types::is_enum(base.oid) => taken(None),
        _ if is_text(base.oid) => taken(Some(Suspicion::Prose)),
        "numeric" => taken(Some(Suspicion::Fractions)),
        "bool" => Verdict::LeftOut("boolean".into()),
        name if KEY_TYPES.contains(&name) => taken(None),
        name if MEASUREMENT_TYPES.contains(&name) => Verdict::LeftOut(format!("measurement ({name})")),
        name if (1..=KEY_BYTES).contains(&base.length) && !SMALL_STRUCTURES.contains(&name) => taken(None),
        name => Verdict::LeftOut(format!("binary or structured data ({name})")),
    }
}
