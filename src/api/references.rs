//! The outer form of `column_ref` and `role_ref`, which is what a dump holds: names in double quotes
//! with dots between, `public`, or `-` for an object that is gone. The binary form is that text in UTF-8.

use koios_base::Result;

use crate::catalog::access::{GONE, PUBLIC, role_of, role_ref};
use crate::catalog::column_ref::{ColumnRef, split_names};
use crate::pg::call::{Call, Returned};
use crate::pg::datum::Bytes;
use crate::pg::entry::sql_functions;
use crate::pg::relation::Relation;
use crate::pg::role;

sql_functions! {
    koios_column_ref_in => |call| Ok(Returned::value(&parse_column(&call.next_c_string()))),
    koios_column_ref_out => |call| Ok(Returned::c_string(&print_column(call.next("reference")?))),
    koios_column_ref_recv => |call| Ok(Returned::value(&parse_column(&received_text(call)))),
    koios_column_ref_send => |call| send(&print_column(call.next("reference")?)),
    koios_role_ref_in => |call| Ok(Returned::value(&parse_role(&call.next_c_string()))),
    koios_role_ref_out => |call| Ok(Returned::c_string(&print_role(call.next("reference")?))),
    koios_role_ref_recv => |call| Ok(Returned::value(&parse_role(&received_text(call)))),
    koios_role_ref_send => |call| send(&print_role(call.next("reference")?)),
}

const GONE_TEXT: &str = "-";
const PUBLIC_TEXT: &str = "public";

fn received_text(call: &Call) -> String {
    String::from_utf8_lossy(&call.next_message()).into_owned()
}

fn send(text: &str) -> Result<Returned> {
    Ok(Returned::value(&Bytes(text.as_bytes())))
}

fn quoted(name: &str) -> String {
    format!("\"{}\"", name.replace('"', "\"\""))
}

fn parse_column(text: &str) -> i64 {
    let found = match &split_names(text)[..] {
        [schema, table] => Relation::find(schema, table).map(|table| ColumnRef::whole_table(table.oid)),
        [schema, table, column] => {
            Relation::find(schema, table).and_then(|table| Some(ColumnRef::new(table.oid, table.find_column(column)?)))
        }
        _ => None,
    };
    found.map_or(GONE, |column| column.0)
}

fn print_column(reference: i64) -> String {
    let reference = ColumnRef(reference);
    let Some(table) = Relation::open(reference.table()) else { return GONE_TEXT.into() };
    let table_text = format!("{}.{}", quoted(&table.schema_name()), quoted(&table.name()));
    if reference.column() == 0 {
        return table_text;
    }
    match table.column(reference.column()) {
        Some(column) => format!("{table_text}.{}", quoted(&column.name)),
        None => GONE_TEXT.into(),
    }
}

fn parse_role(text: &str) -> i64 {
    match text {
        PUBLIC_TEXT => PUBLIC,
        GONE_TEXT => GONE,
        text => role::find(&split_names(text)[0]).map_or(GONE, role_ref),
    }
}

fn print_role(reference: i64) -> String {
    if reference == PUBLIC {
        return PUBLIC_TEXT.into();
    }
    role_of(reference).and_then(role::name).map_or(GONE_TEXT.into(), |name| quoted(&name))
}
