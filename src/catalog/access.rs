//! Who owns a model or a collection, and who may use it.

use koios_base::{Error, ErrorKind, Result};

use crate::pg::row::Row;
use crate::pg::{Oid, role};

/// A `role_ref` that stands for every role.
pub const PUBLIC: i64 = 0;

/// A reference whose object is gone.
pub const GONE: i64 = -1;

pub fn role_ref(role: Oid) -> i64 {
    role.to_u32().into()
}

/// The role behind a `role_ref`, if it still exists.
pub fn role_of(reference: i64) -> Option<Oid> {
    u32::try_from(reference).ok().map(Oid::from).filter(|&role| role::name(role).is_some())
}

/// Whether `caller` is a superuser or has the privileges of one of `roles`.
pub fn has_any(caller: Oid, roles: &[i64]) -> bool {
    let covers = |&reference: &i64| {
        reference == PUBLIC || role_of(reference).is_some_and(|role| role::has_privileges_of(caller, role))
    };
    role::is_superuser(caller) || roles.iter().any(covers)
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Model,
    Collection,
}

/// What a call needs.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Need {
    Usage,
    Ownership,
}

#[derive(Clone)]
pub struct Access {
    owner: i64,
    grantees: Vec<i64>,
}

impl Kind {
    pub fn noun(self) -> &'static str {
        match self {
            Self::Model => "model",
            Self::Collection => "collection",
        }
    }

    pub fn missing(self, name: &str) -> Error {
        let noun = self.noun();
        let maker = if self == Self::Model { "load_model" } else { "create_collection" };
        ErrorKind::UndefinedObject
            .with(format!("{noun} \"{name}\" does not exist"))
            .hint(format!("The view koios.{noun}s lists those that you may use, and koios.{maker} makes one."))
    }

    pub fn duplicate(self, name: &str) -> Error {
        let noun = self.noun();
        ErrorKind::DuplicateObject
            .with(format!("{noun} \"{name}\" already exists"))
            .hint(format!("Choose another name, or call koios.drop_{noun} first."))
    }
}

impl Access {
    /// Reads the columns `owner::int8, grantees::int8[]`.
    pub fn read(row: &Row) -> Result<Self> {
        Ok(Self { owner: row.next()?, grantees: row.next()? })
    }

    /// Whether the owner is `caller` in person, or a superuser.
    pub fn is_trusted_by(&self, caller: Oid) -> bool {
        role_of(self.owner).is_some_and(|owner| owner == caller || role::is_superuser(owner))
    }

    pub fn allows(&self, caller: Oid, need: Need) -> bool {
        has_any(caller, &[self.owner]) || (need == Need::Usage && has_any(caller, &self.grantees))
    }

    pub fn require(&self, caller: Oid, need: Need, kind: Kind, name: &str) -> Result<()> {
        let noun = kind.noun();
        match need {
            _ if self.allows(caller, need) => Ok(()),
            Need::Usage => Err(ErrorKind::Denied
                .with(format!("permission denied for {noun} \"{name}\""))
                .hint(format!("Its owner can allow it with koios.grant_usage('{noun}', ...)."))),
            Need::Ownership => Err(ErrorKind::Denied
                .with(format!("must be owner of {noun} \"{name}\""))
                .hint("Ask its owner to make the change, or to hand it over with koios.set_owner.")),
        }
    }
}
