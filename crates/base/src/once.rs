//! Values that are made when first needed, by work that may fail.

use std::cell::OnceCell;

use crate::error::Result;

/// What `kept` holds, after `make` has filled it if it was empty. A failure leaves it empty.
pub fn get_or_make<T>(kept: &OnceCell<T>, make: impl FnOnce() -> Result<T>) -> Result<&T> {
    if let Some(value) = kept.get() {
        return Ok(value);
    }
    let value = make()?;
    Ok(kept.get_or_init(|| value))
}
