//! Whose code a read would run, and so as whom it may run.
//!
//! A SELECT can run a view's functions, a policy, a cast, and the expressions of indexes and
//! constraints, all with the reader's rights. An ordinary role that names a table accepts that, as
//! for a SELECT of its own. A superuser never does, and neither does a rule for a whole schema: they
//! read as a lesser role that sees the same rows, or not at all.

use koios_base::Result;

use crate::catalog::Catalog;
use crate::pg::relation::{self, Relation};
use crate::pg::spi::Snapshot;
use crate::pg::{Oid, role};

/// `author` if `reader` has all of their privileges and more, and else `reader`.
pub fn lesser_role(reader: Oid, author: Oid) -> Oid {
    if role::has_privileges_of(reader, author) && !role::has_privileges_of(author, reader) { author } else { reader }
}

/// The table and all that inherit from it.
macro_rules! with_family {
    ($query:literal) => {
        concat!(
            "WITH RECURSIVE family (oid) AS (SELECT $1 UNION SELECT inhrelid FROM family JOIN pg_inherits ON inhparent = oid) ",
            $query
        )
    };
}

/// Whether the rows that `reader` gets from `table` may be theirs alone.
pub(super) fn depends_on_reader(table: &Relation, reader: Oid) -> Result<bool> {
    let sql = with_family!(
        "SELECT EXISTS (SELECT FROM family f WHERE (SELECT relkind FROM pg_class WHERE oid = f.oid) = 'f')"
    );
    let has_foreign_child = || Catalog(Snapshot::System).one(sql, &[&table.oid], |row| row.next());
    Ok(b"vf".contains(&table.kind)
        || table.filters_rows_for(reader)
        || (table.may_have_children && has_foreign_child()?))
}

/// The roles whose code reading would run, and who lack some of the reader's privileges.
fn lesser_authors(reader: Oid, table: &Relation, columns: &[i16]) -> Result<Vec<Oid>> {
    // The planner evaluates the functions that the table, its indexes, constraints and statistics use.
    let sql = with_family!(
        "SELECT (SELECT proowner FROM pg_proc WHERE oid = coalesce((SELECT oprcode::oid FROM pg_operator WHERE oid = refobjid AND tableoid = refclassid), refobjid))
         FROM family, LATERAL (
             SELECT 'pg_class'::regclass::oid, family.oid
             UNION ALL SELECT classid, objid FROM pg_depend WHERE refclassid = 'pg_class'::regclass AND refobjid = family.oid AND deptype = 'a'
               AND classid IN ('pg_class'::regclass, 'pg_constraint'::regclass, 'pg_statistic_ext'::regclass)
         ) part (class, id), LATERAL (SELECT * FROM pg_depend WHERE (classid, objid) = (part.class, part.id) OFFSET 0) used
         WHERE refclassid IN ('pg_proc'::regclass, 'pg_operator'::regclass)"
    );
    let mut authors: Vec<Oid> = Catalog(Snapshot::System)
        .all(sql, &[&table.oid], |row| row.next::<Option<Oid>>())?
        .into_iter()
        .flatten()
        .collect();
    authors.extend((table.kind == b'v' || table.filters_rows_for(reader)).then_some(table.owner));
    authors.extend(columns.iter().filter_map(|&column| relation::text_cast_owner(table.column(column)?.1)));
    authors.retain(|&author| !role::has_privileges_of(author, reader));
    Ok(authors)
}

/// The role to read as, or `None` if there is none that is safe. See the top of this file.
pub(super) fn acting_role(reader: Oid, table: &Relation, columns: &[i16], is_named: bool) -> Result<Option<Oid>> {
    if is_named && !role::is_superuser(reader) {
        return Ok(Some(reader));
    }
    let authors = lesser_authors(reader, table, columns)?;
    if authors.is_empty() {
        return Ok(Some(reader));
    }
    let same_for_all = !depends_on_reader(table, reader)?;
    let will_do = |&role: &Oid| {
        let sees_the_same = same_for_all
            && !table.filters_rows_for(role)
            && columns.iter().all(|&column| table.may_select(role, column));
        lesser_role(reader, role) != reader && (sees_the_same || (table.kind == b'v' && role == table.owner))
    };
    Ok([table.owner].into_iter().chain(authors).find(will_do))
}
