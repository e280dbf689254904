//! Stops a lesser role's code just before it would run with the current user's rights.
//!
//! No look at the catalogs can tell all that a query will run: a function's body may call anything,
//! and an index may be committed while the query is planned. So the check is made where the server
//! itself turns to a function, a view or a policy. The hooks do nothing while no wire is set.

use std::cell::Cell;
use std::ffi::{c_char, c_int};
use std::ptr::null_mut;

use koios_base::{Error, ErrorKind, Result};
use pgrx::pg_sys::{self, Oid};

use super::function::Function;
use super::relation::Relation;
use super::{entry, list, role};

/// What other extensions had put in the hooks.
#[derive(Clone, Copy)]
struct EarlierHooks {
    function: pg_sys::needs_fmgr_hook_type,
    planner: pg_sys::planner_hook_type,
    policy: pg_sys::row_security_policy_hook_type,
}

thread_local! {
    static EARLIER: Cell<Option<EarlierHooks>> = const { Cell::new(None) };
    static PROTECTED_ROLE: Cell<Option<Oid>> = const { Cell::new(None) };
}

struct RestoreOnDrop(Option<Oid>);

impl Drop for RestoreOnDrop {
    fn drop(&mut self) {
        PROTECTED_ROLE.set(self.0);
    }
}

/// Runs `work`, in which code of a role that lacks some of the current user's rights is an error.
pub fn protect<T>(work: impl FnOnce() -> T) -> T {
    install_hooks();
    let _restore = RestoreOnDrop(PROTECTED_ROLE.replace(Some(role::current())));
    // A parallel worker would have no wire.
    super::settings::with(&[(c"max_parallel_workers_per_gather", c"0")], work)
}

/// The error for code of `author`'s that `protected` must not run.
pub fn refusal(code: &str, author: Oid, protected: Oid) -> Error {
    let name_of = |role| role::name(role).unwrap_or_default();
    let rights =
        if role::is_superuser(protected) { "a superuser".into() } else { format!("\"{}\"", name_of(protected)) };
    ErrorKind::Denied
        .with(format!("{code}, which belongs to role \"{}\", would run as {rights}", name_of(author)))
        .hint("SET ROLE to an ordinary role and name the table there, or give that code to a role that you trust.")
}

fn install_hooks() {
    if EARLIER.get().is_some() {
        return;
    }
    // SAFETY: only this thread uses the hooks, each of ours calls the earlier one, and the library
    // is never unloaded.
    unsafe {
        EARLIER.set(Some(EarlierHooks {
            function: pg_sys::needs_fmgr_hook,
            planner: pg_sys::planner_hook,
            policy: pg_sys::row_security_policy_hook_restrictive,
        }));
        pg_sys::needs_fmgr_hook = Some(before_function);
        pg_sys::planner_hook = Some(before_plan);
        pg_sys::row_security_policy_hook_restrictive = Some(before_policies);
    }
}

/// Raises the error of `check`, if a wire is set. Inside a SECURITY DEFINER function the rights are
/// that function's owner's, and so is the risk.
///
/// # Safety
/// As for [`entry::guard`].
unsafe fn trip_unless(check: impl FnOnce(Oid) -> Result<()>) {
    if let Some(protected) = PROTECTED_ROLE.get() {
        // SAFETY: the caller's promise.
        unsafe { entry::guard(|| if role::current() == protected { check(protected) } else { Ok(()) }) }
    }
}

fn require_trust(author: Oid, protected: Oid, describe: impl FnOnce() -> String) -> Result<()> {
    if role::has_all_rights_of(author, protected) { Ok(()) } else { Err(refusal(&describe(), author, protected)) }
}

/// The server asks this before it calls or inlines any function that is not built in.
unsafe extern "C-unwind" fn before_function(oid: Oid) -> bool {
    let check = |protected| {
        let Some(function) = Function::open(oid) else { return Ok(()) };
        let Some(author) = function.author() else { return Ok(()) };
        require_trust(author, protected, || format!("function {}", function.name()))
    };
    // SAFETY: the server is the caller, and nothing here needs dropping.
    unsafe {
        trip_unless(check);
        EARLIER.get().and_then(|hooks| hooks.function).is_some_and(|earlier| earlier(oid))
    }
}

/// A view or a foreign table is its owner's code. So are the defaults and rules of a table that is written.
unsafe extern "C-unwind" fn before_plan(
    query: *mut pg_sys::Query,
    text: *const c_char,
    options: c_int,
    parameters: pg_sys::ParamListInfo,
) -> *mut pg_sys::PlannedStmt {
    // SAFETY: the server is the caller, with a rewritten query, and nothing here needs dropping.
    unsafe {
        trip_unless(|protected| {
            let writes = (*query).commandType != pg_sys::CmdType::CMD_SELECT || (*query).hasModifyingCTE;
            for relation in relations_in(query) {
                if writes || relation.kind.is_computed() {
                    require_trust(relation.owner, protected, || {
                        format!("the definition of {}", relation.qualified_name())
                    })?;
                }
            }
            Ok(())
        });
        let plan = EARLIER.get().and_then(|hooks| hooks.planner).unwrap_or(standard_planner);
        plan(query, text, options, parameters)
    }
}

// Declared here because pgrx's version would turn the errors of every later query into panics.
unsafe extern "C-unwind" {
    fn standard_planner(
        query: *mut pg_sys::Query,
        text: *const c_char,
        options: c_int,
        parameters: pg_sys::ParamListInfo,
    ) -> *mut pg_sys::PlannedStmt;
}

/// # Safety
/// `query` must be a rewritten query.
unsafe fn relations_in(query: *mut pg_sys::Query) -> Vec<Relation> {
    let mut relations = null_mut();
    let mut other_objects = null_mut();
    let mut has_row_security = false;
    // SAFETY: the caller's promise; the first list is one of OIDs.
    unsafe {
        pg_sys::extract_query_dependencies(
            query.cast(),
            &raw mut relations,
            &raw mut other_objects,
            &raw mut has_row_security,
        );
        list::oids(relations).into_iter().filter_map(Relation::open).collect()
    }
}

/// A policy only picks rows, so whoever wrote it gains nothing unless it has a side effect. The
/// functions and views in it meet the other two hooks.
unsafe extern "C-unwind" fn before_policies(
    command: pg_sys::CmdType::Type,
    table: pg_sys::Relation,
) -> *mut pg_sys::List {
    // SAFETY: the server is the caller, with an open table, and nothing here needs dropping.
    unsafe {
        trip_unless(|protected| match Relation::open((*table).rd_id) {
            Some(relation) if has_volatile_policy(table) => {
                require_trust(relation.owner, protected, || format!("a policy of {}", relation.qualified_name()))
            }
            _ => Ok(()),
        });
        EARLIER.get().and_then(|hooks| hooks.policy).map_or(null_mut(), |earlier| earlier(command, table))
    }
}

/// # Safety
/// `table` must be open.
unsafe fn has_volatile_policy(table: pg_sys::Relation) -> bool {
    // SAFETY: the caller's promise. The conditions are copied first, since looking up their functions
    // may rebuild the table's list.
    unsafe {
        let Some(security) = (*table).rd_rsdesc.as_ref() else { return false };
        let policies = list::items::<pg_sys::RowSecurityPolicy>(security.policies);
        let conditions: Vec<_> = policies.iter().map(|policy| pg_sys::copyObjectImpl(policy.qual.cast())).collect();
        conditions.into_iter().any(|condition| pg_sys::contain_volatile_functions(condition.cast()))
    }
}
