//! The text form of `column_ref` and `role_ref`, which is what a dump holds: names in double quotes
//! with dots between, `public`, or `-` for an object that is gone.

use koios_base::Result;

use crate::catalog::access::{GONE, PUBLIC, role_of, role_ref};
use crate::pg::call::{Call, Returned};
use crate::pg::entry::sql_functions;
use crate::pg::relation::Relation;
use crate::pg::role;
use crate::sources::ColumnRef;

sql_functions! {
    koios_column_ref_in => column_ref_in,
    koios_column_ref_out => column_ref_out,
    koios_role_ref_in => role_ref_in,
    koios_role_ref_out => role_ref_out,
}

fn print(names: Option<Vec<String>>) -> Returned {
    let quoted = |name: &String| format!("\"{}\"", name.replace('"', "\"\""));
    Returned::c_string(&names.map_or("-".into(), |names| names.iter().map(quoted).collect::<Vec<_>>().join(".")))
}

fn parse(text: &str) -> Vec<String> {
    let (mut names, mut in_quotes, mut previous) = (vec![String::new()], false, '.');
    for c in text.chars() {
        match (c, in_quotes) {
            ('.', false) => names.push(String::new()),
            // Of a doubled quote, the first closes the name and the second opens it again.
            ('"', false) if previous != '"' => {}
            ('"', true) => {}
            _ => names.last_mut().into_iter().for_each(|name| name.push(c)),
        }
        in_quotes ^= c == '"';
        previous = c;
    }
    names
}

fn column_ref_in(call: &Call) -> Result<Returned> {
    let resolve = |names: &[String]| {
        let table = Relation::find(names.first()?, names.get(1)?)?;
        Some(ColumnRef::new(table.oid, names.get(2).map_or(Some(0), |column| table.find_column(column))?).0)
    };
    Ok(Returned::value(&resolve(&parse(&call.next_c_string())).unwrap_or(GONE)))
}

fn column_ref_out(call: &Call) -> Result<Returned> {
    let reference = ColumnRef(call.next("reference")?);
    let names = |table: Relation| {
        let column = if reference.column() == 0 { None } else { Some(table.column(reference.column())?.0) };
        Some([table.schema_name(), table.name()].into_iter().chain(column).collect())
    };
    Ok(print(Relation::open(reference.table()).and_then(names)))
}

fn role_ref_in(call: &Call) -> Result<Returned> {
    Ok(Returned::value(&match &*call.next_c_string() {
        "public" => PUBLIC,
        "-" => GONE,
        text => role::find(&parse(text)[0]).map_or(GONE, role_ref),
    }))
}

fn role_ref_out(call: &Call) -> Result<Returned> {
    Ok(match call.next("reference")? {
        PUBLIC => Returned::c_string("public"),
        reference => print(role_of(reference).and_then(role::name).map(|name| vec![name])),
    })
}
