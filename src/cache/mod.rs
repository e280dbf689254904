//! Stored archives, mapped from cache files, so that all backends share one copy of each.

mod files;
pub mod gpu;
mod mapped;

pub use self::files::{SERVER_FOLDER, sweep};
pub use self::mapped::{FileIdentity, Mapped, forget_all, forget_at_commit, open, prepare, read_afresh};
