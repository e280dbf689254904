//! Checks that a function can be a model's.

use koios_base::{ErrorKind, Result};

use super::vector_input::is_vector_type;
use crate::pg::datum::Typed;
use crate::pg::{Oid, types};
use crate::session::Session;

const NUMBER_TYPES: [&str; 6] = ["float4", "float8", "numeric", "int2", "int4", "int8"];

/// A function that the caller may make a model of.
pub struct Signature {
    /// It turns one value into a vector; the other kind scores two values.
    pub is_embedder: bool,
    pub schema: String,
    pub name: String,
    pub body: String,
}

struct FunctionRow {
    schema: String,
    name: String,
    body: String,
    /// Empty unless it is a plain function that returns one value.
    argument_types: Vec<Oid>,
    result_type: Oid,
    may_be_called: bool,
}

impl Signature {
    pub fn check(session: &Session, function: Oid) -> Result<Self> {
        let FunctionRow { schema, name, body, argument_types, result_type, may_be_called } =
            read_row(session, function)?;
        let is_embedder = argument_types == [String::TYPE] && is_vector_type(result_type);
        let is_similarity =
            argument_types == [String::TYPE; 2] && NUMBER_TYPES.contains(&types::base_name(result_type).as_str());
        if !is_embedder && !is_similarity {
            return Err(ErrorKind::TypeMismatch.with(format!("func {name} has the wrong signature")).hint(
                "It must take one text and return real[], float8[] or a pgvector type, or take two texts and return a number.",
            ));
        }
        if !may_be_called {
            return Err(ErrorKind::Denied
                .with(format!("permission denied for func {name}"))
                .hint("You need EXECUTE on it."));
        }
        if schema.starts_with("pg_temp_") {
            return Err(ErrorKind::InvalidArgument
                .with(format!("func {name} is temporary"))
                .hint("Create it in an ordinary schema."));
        }
        Ok(Self { is_embedder, schema, name, body })
    }
}

fn read_row(session: &Session, function: Oid) -> Result<FunctionRow> {
    let sql = "
        SELECT n.nspname::text, p.proname::text, coalesce(pg_get_function_sqlbody(p.oid), p.prosrc),
               ARRAY(SELECT unnest(p.proargtypes::oid[]) WHERE p.prokind = 'f' AND NOT p.proretset), p.prorettype,
               has_function_privilege($2, p.oid, 'EXECUTE') AND has_schema_privilege($2, n.oid, 'USAGE')
        FROM pg_proc p JOIN pg_namespace n ON n.oid = p.pronamespace WHERE p.oid = $1";
    let found = session.catalog.optional(sql, &[&function, &session.caller], |row| {
        Ok(FunctionRow {
            schema: row.next()?,
            name: row.next()?,
            body: row.next()?,
            argument_types: row.next()?,
            result_type: row.next()?,
            may_be_called: row.next()?,
        })
    })?;
    found
        .ok_or_else(|| ErrorKind::UndefinedObject.with("func does not exist").hint("Name it like this: 'embed(text)'."))
}
