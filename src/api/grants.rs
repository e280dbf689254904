//! Sharing models and collections, and handing them over.

use koios_base::{ErrorKind, Result};

use super::arguments::choice;
use crate::catalog::access::{Kind, Need, PUBLIC, role_ref};
use crate::catalog::collections::Collection;
use crate::models::ModelInfo;
use crate::pg::call::{Call, Returned};
use crate::pg::datum::Name;
use crate::pg::entry::sql_functions;
use crate::pg::{Oid, role};
use crate::session::Session;

sql_functions! {
    koios_grant_usage => |call| change_usage(call, true),
    koios_revoke_usage => |call| change_usage(call, false),
    koios_set_owner => set_owner,
}

/// Reads `kind` and `name`, which must be the caller's, and applies `$change` with `$value` as `$2`.
macro_rules! update_own {
    ($call:expr, $session:expr, $change:literal, $value:expr $(, $more:expr)*) => {{
        let (kind, name) = (choice($call, "kind", &[("model", Kind::Model), ("collection", Kind::Collection)])?, $call.next::<String>("name")?);
        let (sql, id) = match kind {
            Kind::Model => (concat!("UPDATE koios.model SET ", $change, " WHERE id = $1"), ModelInfo::find($session, &name, Need::Ownership)?.id),
            Kind::Collection => {
                (concat!("UPDATE koios.collection SET ", $change, " WHERE id = $1"), Collection::open($session, &name, Need::Ownership)?.id)
            }
        };
        $session.catalog.execute(sql, &[&id, &$value $(, &$more)*]).map(|_| Returned::VOID)
    }};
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

fn change_usage(call: &Call, grants: bool) -> Result<Returned> {
    let session = &Session::writing(if grants { "grant_usage" } else { "revoke_usage" });
    update_own!(
        call,
        session,
        "grantees = array_remove(grantees::int8[], $2) || CASE WHEN $3 THEN ARRAY[$2] END",
        grantee(call)?,
        grants
    )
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
    let session = &Session::writing("set_owner");
    update_own!(call, session, "owner = $2", new_owner(call, session)?)
}
