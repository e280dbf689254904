//! Turns values of any type into text, as `::text` does, without the planner.

use std::borrow::Cow;
use std::ptr::null_mut;

use koios_base::{Error, Result, TextRules};
use pgrx::pg_sys::{self, Datum, Oid};

use super::canonical::Canonical;
use super::cells::CellSink;
use super::datum::for_each_element;
use super::key_text::{KeyBuffer, KeyType};
use super::memory::in_context;
use super::row::Row;
use super::{text, types};

/// The type of a column.
#[derive(Debug, Clone, Copy)]
pub struct ColumnType {
    pub oid: Oid,
    pub modifier: i32,
    pub collation: Oid,
    pub form: TextForm,
    /// The type of an array's elements, if they are read in place of its text.
    pub element: Option<Oid>,
}

impl ColumnType {
    /// The type that is cast to text.
    pub fn of_cells(self) -> Oid {
        self.element.unwrap_or(self.oid)
    }
}

/// Which text of a value is read.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum TextForm {
    /// That of `::text` in this session.
    Cast,
    /// The one that equal values share.
    Canonical,
}

impl TextForm {
    /// The one that is compared under these rules.
    pub fn under(rules: TextRules) -> Self {
        match rules {
            TextRules::V1 => Self::Cast,
            TextRules::V2 => Self::Canonical,
        }
    }
}

/// How one column becomes text.
struct TextCast {
    /// `None` if its values are text already.
    expression: Option<*mut pg_sys::ExprState>,
    /// It is a `char(n)`, whose cast only drops the spaces at the end.
    is_padded: bool,
    canonical: Option<Canonical>,
    /// A shorter way for most values.
    key_type: Option<KeyType>,
    reads_elements: bool,
}

impl TextCast {
    fn new(column: ColumnType) -> Self {
        let cells = ColumnType { oid: column.of_cells(), ..column };
        let is_canonical = column.form == TextForm::Canonical;
        let is_padded = types::cast_function(cells.oid) == Some(pg_sys::F_TEXT_BPCHAR.into());
        Self {
            expression: if is_padded { None } else { expression_for(cells) },
            is_padded,
            canonical: if is_canonical { Canonical::of(cells.oid) } else { None },
            key_type: KeyType::of(cells.oid).filter(|&key_type| is_canonical || key_type != KeyType::Date),
            reads_elements: column.element.is_some(),
        }
    }
}

/// The casts of some columns.
pub(super) struct TextCasts {
    casts: Vec<TextCast>,
    context: *mut pg_sys::ExprContext,
}

impl TextCasts {
    /// Shows `work` the casts of columns of these types, for the current user to run.
    pub fn with<T>(types: &[ColumnType], work: impl FnOnce(&Self) -> T) -> T {
        super::memory::in_scratch(|| {
            // SAFETY: the context and the expressions live in the scratch memory, which outlasts `work`.
            let context = unsafe { pg_sys::CreateStandaloneExprContext() };
            let casts = types.iter().map(|&column| TextCast::new(column)).collect();
            let result = work(&Self { casts, context });
            // SAFETY: the context was made above, and nothing uses it any more.
            unsafe { pg_sys::FreeExprContext(context, true) };
            result
        })
    }

    /// Gives `sink` a row of a query, whose columns must have the types of the casts.
    pub fn take_row(&self, row: &Row, types: &[ColumnType], sink: &mut dyn CellSink) -> Result<()> {
        if !(0..row.width()).map(|column| row.type_of(column)).eq(types.iter().map(|column| column.oid)) {
            return Err(Error::internal("a query's columns are not those of its table"));
        }
        // SAFETY: the types have been checked.
        unsafe { self.take_values((0..row.width()).map(|column| row.datum(column)), sink) }
    }

    /// # Safety
    /// Each value must be of the type that its cast was made for.
    pub unsafe fn take_values(
        &self,
        values: impl Iterator<Item = Option<Datum>>,
        sink: &mut dyn CellSink,
    ) -> Result<()> {
        // SAFETY: the caller's promise. The texts point into the row's memory, which is reset after their use.
        unsafe {
            let row_memory = (*self.context).ecxt_per_tuple_memory;
            let taken = in_context(row_memory, || {
                values.enumerate().try_for_each(|(column, value)| self.take_column(column, value, sink))
            });
            if !(*row_memory).isReset {
                pg_sys::MemoryContextReset(row_memory);
            }
            taken?;
        }
        sink.end_row()
    }

    /// # Safety
    /// `value` must be of the column's type.
    unsafe fn take_column(&self, column: usize, value: Option<Datum>, sink: &mut dyn CellSink) -> Result<()> {
        // SAFETY: the caller's promise; the cast of an array whose elements are read is that of its elements.
        let is_null = unsafe {
            match value {
                _ if !self.casts[column].reads_elements => !self.take_cell(column, value, sink)?,
                None => true,
                Some(array) => {
                    return for_each_element(array, |element| self.take_cell(column, element, sink).map(drop));
                }
            }
        };
        if is_null {
            sink.null(column);
        }
        Ok(())
    }

    /// Returns false for a NULL, which `sink` is not told of.
    ///
    /// # Safety
    /// `value` must suit the column's cast.
    unsafe fn take_cell(&self, column: usize, value: Option<Datum>, sink: &mut dyn CellSink) -> Result<bool> {
        let cast = &self.casts[column];
        // SAFETY: the caller's promise.
        unsafe {
            if let Some((key_type, value)) = cast.key_type.zip(value)
                && let Some(text) = key_type.print(value, &mut KeyBuffer::new())
            {
                return sink.cell(column, text).map(|()| true);
            }
            let Some(text) = self.text_of(value, cast) else { return Ok(false) };
            sink.cell(column, if cast.is_padded { text.trim_end_matches(' ') } else { &text }).map(|()| true)
        }
    }

    /// # Safety
    /// `value` must suit `cast`, and the result must not outlive it or the current memory context.
    unsafe fn text_of<'a>(&self, value: Option<Datum>, cast: &TextCast) -> Option<Cow<'a, str>> {
        // SAFETY: the caller's promise.
        unsafe {
            match cast.canonical {
                Some(canonical) => canonical.text(value?, || self.cast_to_text(value, cast.expression)),
                None => self.cast_to_text(value, cast.expression),
            }
        }
    }

    /// # Safety
    /// As for [`TextCasts::text_of`].
    unsafe fn cast_to_text<'a>(
        &self,
        value: Option<Datum>,
        expression: Option<*mut pg_sys::ExprState>,
    ) -> Option<Cow<'a, str>> {
        // SAFETY: the caller's promise; a cast to text returns a text.
        unsafe {
            let datum = match expression {
                Some(expression) => self.evaluate(expression, value)?,
                None => value?,
            };
            let mut stored = datum.cast_mut_ptr();
            if pgrx::varatt_is_1b_e(stored) || pgrx::varatt_is_4b_c(stored) {
                stored = pg_sys::pg_detoast_datum_packed(stored);
            }
            Some(text::decode(pgrx::varlena_to_byte_slice(stored)))
        }
    }

    /// # Safety
    /// `value` must be of the type that `expression` was made for.
    unsafe fn evaluate(&self, expression: *mut pg_sys::ExprState, value: Option<Datum>) -> Option<Datum> {
        let mut is_null = true;
        // SAFETY: the expression reads its input from the context's CASE value.
        let result = unsafe {
            (*self.context).caseValue_datum = value.unwrap_or(Datum::null());
            (*self.context).caseValue_isNull = value.is_none();
            let evaluate = (*expression).evalfunc?;
            pg_sys::ffi::pg_guard_ffi_boundary(|| evaluate(expression, self.context, &raw mut is_null))
        };
        (!is_null).then_some(result)
    }
}

fn expression_for(column: ColumnType) -> Option<*mut pg_sys::ExprState> {
    // SAFETY: the node is complete, and every type has an explicit cast to text.
    unsafe {
        if pg_sys::IsBinaryCoercible(column.oid, pg_sys::TEXTOID) {
            return None;
        }
        let input = pg_sys::palloc0(size_of::<pg_sys::CaseTestExpr>()).cast::<pg_sys::CaseTestExpr>();
        (*input).xpr.type_ = pg_sys::NodeTag::T_CaseTestExpr;
        (*input).typeId = column.oid;
        (*input).typeMod = column.modifier;
        (*input).collation = column.collation;
        let cast = pg_sys::coerce_to_target_type(
            null_mut(),
            input.cast(),
            column.oid,
            pg_sys::TEXTOID,
            -1,
            pg_sys::CoercionContext::COERCION_EXPLICIT,
            pg_sys::CoercionForm::COERCE_EXPLICIT_CAST,
            -1,
        );
        assert!(!cast.is_null(), "a type has no cast to text");
        pg_sys::assign_expr_collations(null_mut(), cast);
        Some(pg_sys::ExecInitExpr(cast.cast(), null_mut()))
    }
}
