//! Adds and removes columns, tables and schemas. Each call leaves a rule for `refresh` to follow.

use koios_base::{Control, ErrorKind, Result};

use super::table::{Order, read_sets, tables_of_schema, text_columns};
use super::{ColumnRef, denied, may_read};
use crate::catalog::access::role_ref;
use crate::catalog::collections::{Collection, Lock};
use crate::catalog::sets;
use crate::pg::relation::{self, Relation};
use crate::pg::{Oid, report};
use crate::session::Session;

pub enum Scope {
    Column(Relation, i16),
    Table(Relation),
    Schema(String, Oid),
}

impl Scope {
    /// The first and last `column_ref` of each run that the scope covers.
    fn spans(&self, session: &Session) -> Result<(Vec<i64>, Vec<i64>)> {
        let whole = |table: Oid| (ColumnRef::new(table, 0).0, ColumnRef::new(table, i16::MAX).0);
        Ok(match self {
            Self::Column(table, column) => {
                (vec![ColumnRef::new(table.oid, *column).0], vec![ColumnRef::new(table.oid, *column).0])
            }
            Self::Table(table) => [whole(table.oid)].into_iter().unzip(),
            Self::Schema(_, schema) => {
                let sql = "SELECT oid FROM pg_class WHERE relnamespace = $1 AND relkind IN ('r', 'p', 'v', 'm', 'f')";
                session.catalog.all(sql, &[schema], |row| row.next().map(whole))?.into_iter().unzip()
            }
        })
    }

    /// Replaces the scope's own rule, and the rules inside it that say the opposite. Returns whether
    /// any of those included something.
    fn set_rule(&self, session: &Session, collection: &Collection, included: bool) -> Result<bool> {
        let (firsts, lasts) = self.spans(session)?;
        let (target, schema) = match self {
            Self::Schema(name, _) => (None, Some(name.as_str())),
            _ => (Some(firsts[0]), None),
        };
        let sql = "
            DELETE FROM koios.source_rule WHERE id = ANY (ARRAY(
                SELECT r.id FROM unnest($2, $3) span (first, last),
                    LATERAL (SELECT * FROM koios.source_rule WHERE target BETWEEN first AND last OFFSET 0) r
                WHERE r.collection = $1 AND (r.included <> $4 OR r.target = $5)
                UNION ALL
                SELECT id FROM koios.source_rule WHERE target IS NULL AND collection = $1 AND schema_name = $6::name))
            RETURNING included";
        let replaced =
            session
                .catalog
                .all(sql, &[&collection.id, &firsts, &lasts, &included, &target, &schema], |row| row.next())?;
        let sql = "
            INSERT INTO koios.source_rule (collection, target, schema_name, schema_oid, included, added_by)
            VALUES ($1, $2, $3, (SELECT oid FROM pg_namespace WHERE nspname = $3::name), $4, $5)";
        session.catalog.execute(sql, &[&collection.id, &target, &schema, &included, &role_ref(session.caller)])?;
        Ok(replaced.contains(&true))
    }

    fn describe(&self) -> String {
        match self {
            Self::Column(table, column) => format!(
                "source_column \"{}\" of {}",
                table.column(*column).unwrap_or_default().0,
                table.qualified_name()
            ),
            Self::Table(table) => format!("source_table {}", table.qualified_name()),
            Self::Schema(name, _) => format!("source_schema \"{name}\""),
        }
    }
}

/// What `scope` asks to be read, once the caller's right to ask is established.
fn orders(session: &Session, scope: &Scope) -> Result<Vec<Order>> {
    let reader = session.caller;
    let unfit = |cause: &str, hint: &str| {
        Err(ErrorKind::InvalidArgument.with(format!("{} {cause}", scope.describe())).hint(hint))
    };
    let (table, columns) = match scope {
        Scope::Schema(name, _) if name.starts_with("pg_temp_") => {
            return unfit("is temporary", "A collection outlives the session.");
        }
        Scope::Schema(name, schema) if !relation::may_use_schema(reader, *schema) => {
            return Err(ErrorKind::Denied
                .with(format!("permission denied for schema {name}"))
                .hint("You need USAGE on it."));
        }
        Scope::Schema(_, schema) => {
            let order = |table| {
                Some(Order {
                    reader,
                    on_behalf_of: None,
                    table,
                    columns: text_columns(&Relation::open(table)?),
                    is_named: false,
                })
            };
            return Ok(tables_of_schema(session.catalog, *schema)?.into_iter().filter_map(order).collect());
        }
        Scope::Table(table) => (table, text_columns(table)),
        Scope::Column(table, column) => (table, vec![*column]),
    };
    if table.is_temporary {
        return unfit(
            "is temporary",
            "A collection outlives the session. koios.add_set can store a copy of the values.",
        );
    }
    if !table.is_populated {
        return unfit("has not been populated", "Run REFRESH MATERIALIZED VIEW first.");
    }
    if !columns.is_empty() && !columns.iter().any(|&column| table.may_select(reader, column)) {
        return Err(denied(table));
    }
    Ok(vec![Order { reader, on_behalf_of: None, table: table.oid, columns, is_named: true }])
}

pub fn add(session: &Session, collection: &Collection, scope: &Scope, control: &Control) -> Result<()> {
    let (orders, mut wanted, mut stored) = (orders(session, scope)?, 0, 0);
    scope.set_rule(session, collection, true)?;
    for (done, order) in (0..).zip(&orders) {
        control.report("reading tables", done, orders.len() as u64);
        wanted += order.columns.len();
        for set in read_sets(order, collection.model.folding(), control)? {
            sets::store(session.catalog, collection, &set, false, control)?;
            stored += 1;
        }
    }
    if wanted == 0 {
        report::notice(
            format!("{} has no text columns", scope.describe()),
            Some("koios.add_column takes a column of any type."),
        );
    } else if stored < wanted {
        let hint = "Left out are columns that you may not read, and tables and views that would run \
                    another role's code with your rights. koios.add_table takes those that you trust.";
        report::notice(format!("some columns of {} were left out", scope.describe()), Some(hint));
    }
    Ok(())
}

pub fn remove(session: &Session, collection: &str, scope: &Scope) -> Result<()> {
    let collection = Collection::open_to_change(session, collection, &[Lock::Sources])?;
    let (had_rule, (firsts, lasts)) = (scope.set_rule(session, &collection, false)?, scope.spans(session)?);
    let sql = "
        DELETE FROM koios.stored_set USING unnest($2, $3) span (first, last)
        WHERE source BETWEEN first AND last AND collection + 0 = $1
        RETURNING source::int8, reader::int8";
    let removed = session.catalog.all(sql, &[&collection.id, &firsts, &lasts], sets::read_source)?;
    // Not an error: the rule also keeps out what a refresh would add. Hidden sets go without a word.
    if !had_rule && !removed.into_iter().any(|source| may_read(session.caller, source)) {
        report::notice(
            format!("{} has no set that you can see in collection \"{}\"", scope.describe(), collection.name),
            None,
        );
    }
    Ok(())
}

pub fn remove_set(session: &Session, collection: &Collection, name: &str) -> Result<()> {
    let missing = || {
        ErrorKind::UndefinedObject
            .with(format!("set \"{name}\" does not exist in collection \"{}\"", collection.name))
            .hint("The view koios.sets lists the names.")
    };
    let sql = "DELETE FROM koios.stored_set WHERE collection = $1 AND name = $2 AND source IS NULL";
    if session.catalog.execute(sql, &[&collection.id, &name])? > 0 {
        return Ok(());
    }
    let sql = "SELECT source::int8, reader::int8 FROM koios.stored_set WHERE collection = $1 AND name = $2";
    let source = session.catalog.optional(sql, &[&collection.id, &name], sets::read_source)?;
    let column = ColumnRef(source.filter(|&source| may_read(session.caller, source)).ok_or_else(missing)?.column);
    remove(
        session,
        &collection.name,
        &Scope::Column(Relation::open(column.table()).ok_or_else(missing)?, column.column()),
    )
}
