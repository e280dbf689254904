//! Archives, mapped from cache files or installed ones, so that all backends share one copy of each.

mod checks;
mod files;
pub mod gpu;
mod identity;
mod installed;
mod mapped;

pub use self::files::{SERVER_FOLDER, has_file, is_reported_damaged, report_damaged, sweep};
pub use self::installed::InstalledFile;
pub use self::mapped::{Mapped, Sections, forget_all, forget_at_commit, open, prepare, read_afresh, release_unused};
