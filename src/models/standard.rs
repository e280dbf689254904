//! The file of the built-in model `standard`, which is installed with the extension.

use koios_base::{Control, ErrorKind, Result};
use koios_similarity::{STANDARD_FINGERPRINT, Standard};

use crate::cache::InstalledFile;
use crate::settings;

const FILE: InstalledFile = InstalledFile {
    name: "koios-standard.model",
    chosen_path: settings::standard_model_file,
    description: "the file of model \"standard\"",
    way_around: None,
    check: check_fingerprint,
};

/// The data of `standard`.
pub fn standard(control: &Control) -> Result<Standard> {
    Standard::new(FILE.map(control)?)
}

fn check_fingerprint(bytes: &[u8], control: &Control) -> Result<()> {
    if Standard::fingerprint(bytes, control) == STANDARD_FINGERPRINT {
        return Ok(());
    }
    Err(ErrorKind::Damaged.with("its fingerprint differs"))
}
