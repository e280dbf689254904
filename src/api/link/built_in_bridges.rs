//! The file of the built-in bridges, which is installed with the extension.

use std::sync::Arc;

use koios_base::{Archive, Control, Result};
use koios_link::bridges::BRIDGES_FORMAT;

use crate::cache::InstalledFile;
use crate::pg::mapping::Mmap;
use crate::settings;

const FILE: InstalledFile = InstalledFile {
    name: "koios-iso-codes.bridges",
    chosen_path: settings::bridges_file,
    description: "the file of the built-in bridges",
    way_around: Some("With bridges => 'none', koios.link does without it."),
    check: check_checksums,
};

/// The archive, for `Bridges::open`.
pub fn map(control: &Control) -> Result<Arc<Mmap>> {
    FILE.map(control)
}

/// The file follows the version of iso-codes, so it has no fixed fingerprint.
fn check_checksums(bytes: &[u8], control: &Control) -> Result<()> {
    Archive::open(bytes, BRIDGES_FORMAT)?.verify(|_| true, control)
}
