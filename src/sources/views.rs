//! Follows a view down to its tables, to tell whether a role could still read what it once read there.

use std::cell::RefCell;
use std::rc::Rc;

use koios_base::Result;

use crate::catalog::Catalog;
use crate::catalog::column_ref::ColumnRef;
use crate::pg::function::Function;
use crate::pg::relation::{Relation, RelationKind};
use crate::pg::spi::Snapshot;
use crate::pg::{Oid, syscache};

/// What a role would meet if it read a view now.
#[derive(Default)]
pub(super) struct Prospect {
    /// A privilege is missing somewhere below the view.
    pub is_denied: bool,
    /// A view on the way may pick its rows by who asks, or by the session's settings.
    pub depends_on_session: bool,
    /// The tables below the view whose policies apply.
    pub secured_tables: Vec<Oid>,
    /// All that the view reads, at any depth.
    pub relations: Vec<Relation>,
}

/// What one view's own query says, whoever reads it.
struct Definition {
    is_security_invoker: bool,
    depends_on_session: bool,
    /// A whole table stands for one of which no column is named.
    columns: Vec<ColumnRef>,
    functions: Vec<Function>,
}

#[derive(Default)]
struct Definitions {
    generation: u64,
    by_view: foldhash::HashMap<Oid, Rc<Definition>>,
}

thread_local! {
    static DEFINITIONS: RefCell<Definitions> = RefCell::default();
}

impl Prospect {
    /// An empty prospect if `table` is no view.
    pub fn of(table: &Relation, role: Oid) -> Result<Self> {
        let mut prospect = Self::default();
        let mut visited = foldhash::HashSet::default();
        let mut waiting = vec![*table];
        while let Some(view) = waiting.pop() {
            if view.kind == RelationKind::View && visited.insert(view.oid) {
                waiting.extend(prospect.visit(&view, role)?);
            }
        }
        Ok(prospect)
    }

    /// Whether the rows may differ between two reads by the same role, with no change to any table.
    pub fn is_filtered(&self) -> bool {
        self.depends_on_session || !self.secured_tables.is_empty()
    }

    /// Takes in one view, and returns the relations that it reads.
    fn visit(&mut self, view: &Relation, role: Oid) -> Result<Vec<Relation>> {
        let definition = Definition::cached(view.oid)?;
        self.depends_on_session |= definition.depends_on_session;
        self.is_denied |= !definition.functions.iter().all(|function| function.may_execute(role));

        let checked_role = if definition.is_security_invoker { role } else { view.owner };
        let mut tables = Vec::new();
        for columns in definition.columns.chunk_by(|a, b| a.table() == b.table()) {
            let Some(table) = Relation::open(columns[0].table()) else { continue };
            self.is_denied |= !columns.iter().all(|column| is_granted(&table, column.column(), checked_role));
            if table.filters_rows_for(checked_role) {
                self.secured_tables.push(table.oid);
            }
            tables.push(table);
        }
        self.relations.extend(&tables);
        Ok(tables)
    }
}

fn is_granted(table: &Relation, column: i16, role: Oid) -> bool {
    match column {
        0 => table.grants_every_column(role) || (1..=table.column_count).any(|any| table.grants_column(role, any)),
        column => table.grants_column(role, column),
    }
}

impl Definition {
    /// Every search asks about each view that its caller has read, so the answers are kept.
    fn cached(view: Oid) -> Result<Rc<Self>> {
        let generation = syscache::generation();
        let known = DEFINITIONS.with_borrow_mut(|definitions| {
            if definitions.generation != generation {
                *definitions = Definitions { generation, ..Definitions::default() };
            }
            definitions.by_view.get(&view).cloned()
        });
        if let Some(definition) = known {
            return Ok(definition);
        }
        let definition = Rc::new(Self::read(view)?);
        DEFINITIONS.with_borrow_mut(|definitions| definitions.by_view.insert(view, definition.clone()));
        Ok(definition)
    }

    /// `pg_depend` lacks the built-in functions, and printing the view would lock its tables. So the
    /// calls are taken from the stored tree, where the operations 9 to 12 are `current_user` and its kin.
    fn read(view: Oid) -> Result<Self> {
        let sql = r"
            SELECT EXISTS (SELECT FROM pg_options_to_table(c.reloptions)
                           WHERE CASE option_name WHEN 'security_invoker' THEN option_value::boolean END),
                   EXISTS (SELECT FROM pg_options_to_table(c.reloptions)
                           WHERE CASE option_name WHEN 'security_barrier' THEN option_value::boolean END)
                       OR r.ev_action::text ~ 'SQLVALUEFUNCTION :op (9|10|11|12) ',
                   ARRAY(SELECT DISTINCT refobjid::int8 << 16 | greatest(refobjsubid, 0)
                         FROM pg_depend JOIN pg_class used ON used.oid = refobjid
                         WHERE classid = r.tableoid AND objid = r.oid AND refclassid = c.tableoid AND refobjid <> c.oid
                           AND used.relkind IN ('r', 'p', 'v', 'm', 'f')
                         ORDER BY 1),
                   ARRAY(SELECT DISTINCT found[1]::oid
                         FROM regexp_matches(r.ev_action::text, ':(?:funcid|opfuncid|aggfnoid|winfnoid) (\d+)', 'g') found)
            FROM pg_class c JOIN pg_rewrite r ON r.ev_class = c.oid AND r.rulename = '_RETURN'
            WHERE c.oid = $1";
        let found = Catalog(Snapshot::System).optional(sql, &[&view], |row| {
            let is_security_invoker = row.next()?;
            let is_marked: bool = row.next()?;
            let columns = row.next::<Vec<i64>>()?.into_iter().map(ColumnRef).collect();
            let functions: Vec<Function> = row.next::<Vec<Oid>>()?.into_iter().filter_map(Function::open).collect();
            let depends_on_session = is_marked || functions.iter().any(may_depend_on_session);
            Ok(Self { is_security_invoker, depends_on_session, columns, functions })
        })?;
        // The view has been dropped just now.
        let unknown =
            Self { is_security_invoker: true, depends_on_session: true, columns: Vec::new(), functions: Vec::new() };
        Ok(found.unwrap_or(unknown))
    }
}

/// The body of a user's function could do anything, unless it is declared not to.
fn may_depend_on_session(function: &Function) -> bool {
    const ABOUT_THE_SESSION: [&str; 7] = [
        "current_setting",
        "current_user",
        "session_user",
        "getpgusername",
        "system_user",
        "pg_has_role",
        "inet_client_addr",
    ];
    if function.is_immutable {
        return false;
    }
    let name = function.name();
    let is_users_code = !function.is_compiled && !function.is_built_in();
    is_users_code
        || ABOUT_THE_SESSION.contains(&name.as_str())
        || name.ends_with("_privilege")
        || name.contains("_to_xml")
}
