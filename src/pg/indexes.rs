//! The indexes of a table that `find` can use, and what ANALYZE has found in them.

use pgrx::pg_sys::{self, NodeTag, Oid, SysCacheIdentifier};

use super::function::Function;
use super::lock::{NO_LOCK, READ_LOCK};
use super::parse::Equality;
use super::relation::{self, Relation};
use super::{list, syscache};

/// The strategies of GIN's operators on arrays, and of a B-tree's `=`.
pub(super) const OVERLAPS: u16 = 1;
pub(super) const CONTAINS: u16 = 2;
pub(super) const EQUALS: u16 = 3;

/// A column of a GIN index that holds `koios.terms` of some columns of its table.
#[derive(Clone)]
pub struct TermsIndex {
    pub oid: Oid,
    /// The names of those.
    pub columns: Vec<String>,
    pub(super) number: i16,
}

/// A B-tree that starts with the columns of some equalities.
pub struct BlockIndex<'a> {
    pub(super) oid: Oid,
    /// In the order of its columns.
    pub(super) equalities: Vec<&'a Equality>,
}

/// Shows `read` each index of the locked `table` that has all its rows, as far as this transaction is concerned.
fn for_each_complete(table: &Relation, method: Oid, mut read: impl FnMut(pg_sys::Relation)) {
    // SAFETY: the table is locked, and each index is open while it is read.
    super::memory::in_scratch(|| unsafe {
        let opened = pg_sys::table_open(table.oid, NO_LOCK);
        for oid in list::oids(pg_sys::RelationGetIndexList(opened)) {
            let index = pg_sys::index_open(oid, READ_LOCK);
            let facts = &*(*index).rd_index;
            // An index that was built over updated rows may lack the versions that an older snapshot sees.
            let made_by = pg_sys::HeapTupleHeaderGetXmin((*(*index).rd_indextuple).t_data);
            let is_too_new = facts.indcheckxmin && !pg_sys::TransactionIdPrecedes(made_by, pg_sys::TransactionXmin);
            let is_complete = facts.indisvalid && !is_too_new && pg_sys::RelationGetIndexPredicate(index).is_null();
            if is_complete && (*(*index).rd_rel).relam == method {
                read(index);
            }
            pg_sys::index_close(index, NO_LOCK);
        }
        pg_sys::table_close(opened, NO_LOCK);
    });
}

/// For each key column of an open index, the number of the table's column, or zero for an expression.
///
/// # Safety
/// `index` must be open.
unsafe fn key_columns(index: pg_sys::Relation) -> Vec<i16> {
    // SAFETY: the caller's promise; the vector has a number for each key column.
    unsafe { (*(*index).rd_index).indkey.values.as_slice((*(*index).rd_index).indnkeyatts as usize).to_vec() }
}

/// Those of the locked `table`.
pub fn of_terms(table: &Relation) -> Vec<TermsIndex> {
    let mut found = Vec::new();
    // SAFETY: the index is open, and has an expression for each key column that is numbered zero.
    for_each_complete(table, pg_sys::GIN_AM_OID, |index| unsafe {
        let places = key_columns(index).into_iter().enumerate().filter(|&(_, column)| column == 0);
        for ((place, _), expression) in places.zip(list::pointers(pg_sys::RelationGetIndexExpressions(index))) {
            let family = *(*index).rd_opfamily.add(place);
            let overlap =
                pg_sys::get_opfamily_member(family, pg_sys::ANYARRAYOID, pg_sys::ANYARRAYOID, OVERLAPS as i16);
            if overlap.to_u32() == pg_sys::OID_ARRAY_OVERLAP_OP
                && let Some(columns) = columns_of_terms(expression.cast(), table)
            {
                found.push(TermsIndex { oid: (*index).rd_id, columns, number: place as i16 + 1 });
            }
        }
    });
    found
}

/// The names of the arguments, if `expression` is a call of `koios.terms` on plain columns.
///
/// # Safety
/// `expression` must be one of an index of `table`.
unsafe fn columns_of_terms(expression: *const pg_sys::Node, table: &Relation) -> Option<Vec<String>> {
    // SAFETY: each tag is checked before its cast.
    unsafe {
        let call = ((*expression).type_ == NodeTag::T_FuncExpr).then(|| &*expression.cast::<pg_sys::FuncExpr>())?;
        let function = Function::open(call.funcid)?;
        let is_in_our_schema = relation::find_schema("koios") == Some(pg_sys::get_func_namespace(call.funcid));
        if !function.is_compiled || !is_in_our_schema || function.name() != "terms" || call.funcvariadic {
            return None;
        }
        let name = |argument: *mut std::ffi::c_void| {
            let mut node = argument.cast::<pg_sys::Node>();
            // As in `name::text` of a varchar, which the server prints so.
            if (*node).type_ == NodeTag::T_RelabelType {
                let relabelled = &*node.cast::<pg_sys::RelabelType>();
                node = (relabelled.resulttype == pg_sys::TEXTOID).then_some(relabelled.arg.cast())?;
            }
            let column = ((*node).type_ == NodeTag::T_Var).then(|| (*node.cast::<pg_sys::Var>()).varattno)?;
            Some(table.column(column)?.name)
        };
        list::pointers(call.args).into_iter().map(name).collect()
    }
}

/// One of the locked `table` that finds exactly the rows for which `equalities` hold.
pub fn of_block<'a>(table: &Relation, equalities: &'a [Equality]) -> Option<BlockIndex<'a>> {
    let mut found = None;
    // SAFETY: the index is open, and its arrays have an entry for each key column.
    for_each_complete(table, pg_sys::BTREE_AM_OID, |index| unsafe {
        let served = |(place, number): (usize, i16)| {
            let column = table.column(number)?;
            let input_type = *(*index).rd_opcintype.add(place);
            let operator =
                pg_sys::get_opfamily_member(*(*index).rd_opfamily.add(place), input_type, input_type, EQUALS as i16);
            let collation = *(*index).rd_indcollation.add(place);
            equalities.iter().find(|equality| {
                let wanted = &equality.column;
                wanted.name == column.name && equality.operator == operator && wanted.sql_type.collation == collation
            })
        };
        let leading: Vec<&Equality> = key_columns(index).into_iter().enumerate().map_while(served).collect();
        if equalities.iter().all(|equality| leading.iter().any(|&other| std::ptr::eq(other, equality))) {
            found.get_or_insert(BlockIndex { oid: (*index).rd_id, equalities: leading });
        }
    });
    found
}

impl TermsIndex {
    /// The terms that ANALYZE found common, each with the share of rows that hold it.
    pub fn common_terms(&self) -> Option<Vec<(i32, f32)>> {
        let cache = SysCacheIdentifier::STATRELATTINH as i32;
        let parts = (pg_sys::ATTSTATSSLOT_VALUES | pg_sys::ATTSTATSSLOT_NUMBERS) as i32;
        let kind = pg_sys::STATISTIC_KIND_MCELEM as i32;
        // SAFETY: this cache holds rows of pg_statistic, and the slot has as many values and numbers as it says.
        super::memory::in_scratch(|| unsafe {
            let row = pg_sys::SearchSysCache3(cache, self.oid.into(), self.number.into(), false.into());
            let mut slot = pg_sys::AttStatsSlot::default();
            let read = |_: &pg_sys::FormData_pg_statistic| {
                pg_sys::get_attstatsslot(&raw mut slot, row, kind, pg_sys::InvalidOid, parts)
            };
            let is_there = syscache::copy(row, read)?;
            if !is_there || slot.valuetype != pg_sys::INT4OID {
                return None;
            }
            let terms = std::slice::from_raw_parts(slot.values, slot.nvalues as usize);
            let shares = std::slice::from_raw_parts(slot.numbers, slot.nnumbers as usize);
            Some(terms.iter().map(|term| term.value() as i32).zip(shares.iter().copied()).collect())
        })
    }
}
