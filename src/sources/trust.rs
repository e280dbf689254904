//! As whom a table may be read.
//!
//! A read can run other people's code: a view, a policy, a cast, and all that those call. An ordinary
//! role that names a table accepts that, as for a SELECT of its own. A superuser never does, and
//! neither does a role that only named a schema or a collection. They read as a role to which every
//! author of that code is at least equal, or not at all.
//!
//! What is found here only picks that role. `pg::tripwire` stops whatever it misses.

use koios_base::Result;

use super::views::Prospect;
use crate::catalog::Catalog;
use crate::pg::function::Function;
use crate::pg::relation::{Column, Relation};
use crate::pg::spi::Snapshot;
use crate::pg::{Oid, masking, role, tripwire, types};

/// The role that a table is read for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Reader {
    pub role: Oid,
    /// It named this very table.
    pub has_vouched: bool,
}

/// How a table's rows are fetched.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Route {
    /// No code runs but the casts to text.
    Storage,
    Query,
}

/// Something that a read may run, and the role that decides what it does.
struct Code {
    description: String,
    author: Oid,
}

impl Reader {
    pub fn needs_protection(self) -> bool {
        !self.has_vouched || role::is_superuser(self.role)
    }

    /// The role to read as, or an error if there is none that is safe.
    pub fn acting_role(self, table: &Relation, columns: &[Column], route: Route) -> Result<Oid> {
        if !self.needs_protection() {
            return Ok(self.role);
        }
        let mut code = code_of_casts(columns);
        if route == Route::Query {
            code.extend(code_of_query(table, self.role)?);
        }
        let Some(untrusted) = code.iter().find(|code| !role::has_all_rights_of(code.author, self.role)) else {
            return Ok(self.role);
        };
        for candidate in code.iter().map(|code| code.author) {
            let is_safe = role::has_all_rights_of(self.role, candidate)
                && code.iter().all(|code| role::has_all_rights_of(code.author, candidate));
            if is_safe && self.may_stand_in(candidate, table, columns)? {
                return Ok(candidate);
            }
        }
        let refusal = tripwire::refusal(&untrusted.description, untrusted.author, self.role);
        Err(refusal.detail(format!("No lesser role can read the same rows of {}.", table.qualified_name())))
    }

    /// Whether `candidate` gets the rows that the reader would. A view's owner decides those anyway.
    fn may_stand_in(self, candidate: Oid, table: &Relation, columns: &[Column]) -> Result<bool> {
        if !columns.iter().all(|column| table.may_select(candidate, column.number)) {
            return Ok(false);
        }
        if masking::is_masked(self.role) || masking::is_masked(candidate) {
            return Ok(false);
        }
        if table.kind.is_computed() && table.owner == candidate {
            return Ok(true);
        }
        for role in [self.role, candidate] {
            if table.filters_rows_for(role) || !Prospect::of(table, role)?.secured_tables.is_empty() {
                return Ok(false);
            }
        }
        Ok(true)
    }
}

/// The functions other than compiled ones that cast these columns to text.
pub(super) fn users_casts(columns: &[Column]) -> Vec<Function> {
    let functions =
        columns.iter().filter_map(|column| Function::open(types::cast_function(column.sql_type.of_cells())?));
    functions.filter(|function| !function.is_compiled).collect()
}

fn code_of_casts(columns: &[Column]) -> Vec<Code> {
    let code_of = |function: Function| {
        Some(Code { author: function.author()?, description: format!("function {}", function.name()) })
    };
    users_casts(columns).into_iter().filter_map(code_of).collect()
}

/// Follows the dependencies of a query of `table` to their end. Merely reading a column runs nothing
/// of its type's, so the walk goes from a table only to its children, its server, and its policies if those apply.
fn code_of_query(table: &Relation, reader: Oid) -> Result<Vec<Code>> {
    let mut secured_tables = Prospect::of(table, reader)?.secured_tables;
    if table.filters_rows_for(reader) {
        secured_tables.push(table.oid);
    }
    let sql = "
        WITH RECURSIVE reached (class, id) AS (
            SELECT 'pg_class'::regclass::oid, $1
            UNION
            SELECT step.* FROM reached, LATERAL (
                SELECT refclassid, refobjid FROM pg_depend
                WHERE classid = class AND objid = id AND deptype <> 'e'
                  AND (class <> 'pg_class'::regclass OR refclassid = 'pg_foreign_server'::regclass)
                  AND (class <> 'pg_proc'::regclass OR NOT (SELECT prosecdef FROM pg_proc WHERE oid = id))
                UNION ALL
                SELECT r.tableoid, r.oid FROM pg_rewrite r JOIN pg_class v ON v.oid = r.ev_class
                WHERE class = v.tableoid AND r.ev_class = id AND v.relkind = 'v' AND r.rulename = '_RETURN'
                UNION ALL
                SELECT class, inhrelid FROM pg_inherits WHERE class = 'pg_class'::regclass AND inhparent = id
                UNION ALL
                SELECT tableoid, oid FROM pg_policy
                WHERE class = 'pg_class'::regclass AND polrelid = id AND id = ANY ($2) AND polcmd IN ('r', '*')
                UNION ALL
                SELECT tableoid, oid FROM pg_constraint WHERE class = 'pg_type'::regclass AND contypid = id
                UNION ALL
                SELECT class, a.atttypid FROM pg_type t JOIN pg_attribute a ON a.attrelid = t.typrelid
                WHERE class = t.tableoid AND t.oid = id AND a.attnum > 0 AND NOT a.attisdropped
            ) step
        )
        SELECT pg_describe_object(class, id, 0), author FROM reached, LATERAL (
            SELECT relowner FROM pg_class WHERE tableoid = class AND oid = id AND relkind IN ('v', 'f')
            UNION ALL
            SELECT proowner FROM pg_proc WHERE tableoid = class AND oid = id AND NOT prosecdef AND prolang NOT IN (12, 13)
            UNION ALL
            SELECT typowner FROM pg_type WHERE tableoid = class AND oid = id AND typtype = 'd'
            UNION ALL
            SELECT srvowner FROM pg_foreign_server WHERE tableoid = class AND oid = id
        ) authors (author)";
    Catalog(Snapshot::System).all(sql, &[&table.oid, &secured_tables], |row| {
        let description: Option<String> = row.next()?;
        Ok(Code { description: description.unwrap_or_default(), author: row.next()? })
    })
}
