//! Sharing models and collections, and handing them over.

use koios_base::{ErrorKind, Result};

use super::arguments::choice;
use crate::catalog::access::{Kind, Need, PUBLIC, role_ref};
use crate::catalog::models;
use crate::pg::call::{Call, Returned};
use crate::pg::datum::Name;
use crate::pg::entry::sql_functions;
use crate::pg::{Oid, role};
use crate::session::Session;

sql_functions! {
    koios_grant_usage => grant_usage,
    koios_revoke_usage => revoke_usage,
    koios_set_owner => set_owner,
}

/// A model or a collection of the caller's.
struct Owned {
    kind: Kind,
    id: i64,
}

/// Reads `kind` and `name`.
fn owned(call: &Call, session: &Session) -> Result<Owned> {
    let kind = choice(call, "kind", &[("model", Kind::Model), ("collection", Kind::Collection)])?;
    let name: String = call.next("name")?;
    let id = match kind {
        Kind::Model => session.model(&name, Need::Ownership)?.id,
        Kind::Collection => session.collection(&name, Need::Ownership)?.id,
    };
    Ok(Owned { kind, id })
}

fn find_role(argument: &str, name: &str) -> Result<Oid> {
    role::find(name).ok_or_else(|| {
        ErrorKind::UndefinedObject
            .with(format!("{argument} \"{name}\" is not a role"))
            .hint("The view pg_roles lists the roles.")
    })
}

fn grantee(call: &Call) -> Result<i64> {
    let Name(name) = call.next("grantee")?;
    let is_public = name.eq_ignore_ascii_case("public") && role::find(&name).is_none();
    if is_public { Ok(PUBLIC) } else { find_role("grantee", &name).map(role_ref) }
}

fn grant_usage(call: &Call) -> Result<Returned> {
    let session = Session::writing("grant_usage")?;
    let owned = owned(call, &session)?;
    let sql = match owned.kind {
        Kind::Model => "UPDATE koios.model SET grantees = array_remove(grantees::int8[], $2) || $2 WHERE id = $1",
        Kind::Collection => {
            "UPDATE koios.collection SET grantees = array_remove(grantees::int8[], $2) || $2 WHERE id = $1"
        }
    };
    session.catalog.execute(sql, &[&owned.id, &grantee(call)?])?;
    Ok(Returned::VOID)
}

fn revoke_usage(call: &Call) -> Result<Returned> {
    let session = Session::writing("revoke_usage")?;
    let owned = owned(call, &session)?;
    let sql = match owned.kind {
        Kind::Model => "UPDATE koios.model SET grantees = array_remove(grantees::int8[], $2) WHERE id = $1",
        Kind::Collection => "UPDATE koios.collection SET grantees = array_remove(grantees::int8[], $2) WHERE id = $1",
    };
    session.catalog.execute(sql, &[&owned.id, &grantee(call)?])?;
    Ok(Returned::VOID)
}

/// As for a table, only a role that one could become can be made the owner. A model's function runs
/// as its owner.
fn new_owner(call: &Call, session: &Session) -> Result<i64> {
    let Name(name) = call.next("owner")?;
    let owner = find_role("owner", &name)?;
    if !role::may_become(session.caller, owner) {
        let message = format!("must be able to SET ROLE \"{name}\" to make it the owner");
        return Err(ErrorKind::Denied.with(message).hint("A superuser can do it."));
    }
    Ok(role_ref(owner))
}

fn set_owner(call: &Call) -> Result<Returned> {
    let session = Session::writing("set_owner")?;
    let owned = owned(call, &session)?;
    let owner = new_owner(call, &session)?;
    match owned.kind {
        Kind::Model => {
            session.catalog.execute("UPDATE koios.model SET owner = $2 WHERE id = $1", &[&owned.id, &owner])?;
            models::note_whether_owner_follows(session.catalog, owned.id)?;
        }
        Kind::Collection => {
            session.catalog.execute("UPDATE koios.collection SET owner = $2 WHERE id = $1", &[&owned.id, &owner])?;
        }
    }
    Ok(Returned::VOID)
}
