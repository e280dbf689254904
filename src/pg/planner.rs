//! The planner's requests to a support function.

use pgrx::pg_sys::{self, Datum, NodeTag};

use super::call::{Call, Returned};
use super::datum::FromSql;
use super::list;

/// What the planner asks about a call.
pub enum Question<'a> {
    /// How many rows it returns.
    Rows(RowsQuestion<'a>),
    /// It is about to go into a plan that may be parallel.
    MayBeParallel(ParallelPlan<'a>),
    Other,
}

pub struct RowsQuestion<'a>(&'a mut pg_sys::SupportRequestRows);

pub struct ParallelPlan<'a> {
    plan: &'a mut pg_sys::PlannerGlobal,
    /// The function that is called.
    pub function: pg_sys::Oid,
}

/// "No answer".
pub const NO_ANSWER: Returned = Returned(Some(Datum::null()));

pub fn question(call: &Call) -> Question<'_> {
    let Some(node) = call.next_datum().map(Datum::cast_mut_ptr::<pg_sys::Node>) else { return Question::Other };
    // SAFETY: the argument is a node whose tag gives its type, and it lives as long as the call.
    unsafe {
        match (*node).type_ {
            NodeTag::T_SupportRequestRows => Question::Rows(RowsQuestion(&mut *node.cast())),
            NodeTag::T_SupportRequestSimplify => {
                let request = &*node.cast::<pg_sys::SupportRequestSimplify>();
                let function = (*request.fcall).funcid;
                match request.root.as_ref().and_then(|root| root.glob.as_mut()) {
                    Some(plan) if plan.parallelModeOK => Question::MayBeParallel(ParallelPlan { plan, function }),
                    _ => Question::Other,
                }
            }
            _ => Question::Other,
        }
    }
}

impl ParallelPlan<'_> {
    /// Keeps workers out of what has not been planned yet. [`super::serial`] sees to the rest.
    pub fn forbid(self) {
        self.plan.parallelModeOK = false;
    }
}

impl RowsQuestion<'_> {
    pub fn function_name(&self) -> String {
        // SAFETY: the result is null or a C string.
        unsafe { super::text::from_c(pg_sys::get_func_name(self.0.funcid)) }.unwrap_or_default()
    }

    /// The argument at `place` as simple as the planner can make it.
    fn argument(&self, place: usize) -> Option<*mut pg_sys::Node> {
        // SAFETY: the tag is checked before the cast, and the place against the list.
        unsafe {
            let call = self.0.node.cast::<pg_sys::FuncExpr>().as_ref()?;
            if call.xpr.type_ != NodeTag::T_FuncExpr || self.0.root.is_null() {
                return None;
            }
            let argument = *list::items::<pg_sys::Node>(call.args).get(place)?;
            Some(pg_sys::estimate_expression_value(self.0.root, std::ptr::from_ref(argument).cast_mut()))
        }
    }

    /// The argument at `place`, if it is a constant. A `regclass` is read as an `Oid`.
    pub fn constant<T: FromSql>(&self, place: usize) -> Option<T> {
        // SAFETY: the tag and the type are checked before they are relied on.
        unsafe {
            let node = self.argument(place).filter(|&node| (*node).type_ == NodeTag::T_Const)?;
            let constant = &*node.cast::<pg_sys::Const>();
            let found = if constant.consttype == pg_sys::REGCLASSOID { pg_sys::OIDOID } else { constant.consttype };
            T::from_datum((found == T::TYPE && !constant.constisnull).then_some(constant.constvalue))
        }
    }

    /// The length of the array at `place`, if it is written out or a constant.
    pub fn array_length(&self, place: usize) -> Option<f64> {
        // SAFETY: the node is an expression of an array type.
        unsafe {
            let node = self
                .argument(place)
                .filter(|&node| [NodeTag::T_Const, NodeTag::T_ArrayExpr].contains(&(*node).type_))?;
            #[cfg(any(feature = "pg15", feature = "pg16"))]
            return Some(pg_sys::estimate_array_length(node).into());
            #[cfg(not(any(feature = "pg15", feature = "pg16")))]
            return Some(pg_sys::estimate_array_length(self.0.root, node));
        }
    }

    pub fn answer(self, rows: f64) -> Returned {
        self.0.rows = rows.max(1.0);
        Returned(Some(std::ptr::from_mut(self.0).into()))
    }
}
