//! `koios-make-bridges SHARE OUTPUT` makes the file of the built-in bridges from iso-codes, which is installed under the
//! folder SHARE, such as /usr/share.

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use koios_base::{Control, Error, Result};
use koios_link::bridges::{BridgesBuilder, add_iso_codes};

fn make(share: &Path, output: &Path) -> Result<()> {
    let control = Control::unlimited();
    let mut builder = BridgesBuilder::new(&control);
    add_iso_codes(&mut builder, share)?;
    std::fs::write(output, builder.finish()?).map_err(|cause| Error::io(format!("write {}", output.display()), &cause))
}

fn main() -> ExitCode {
    let arguments: Vec<PathBuf> = std::env::args_os().skip(1).map(PathBuf::from).collect();
    let [share, output] = &arguments[..] else {
        eprintln!("usage: koios-make-bridges SHARE OUTPUT");
        return ExitCode::FAILURE;
    };
    if let Err(error) = make(share, output) {
        eprintln!("{error}\n{}", error.hint.as_deref().unwrap_or_default());
        return ExitCode::FAILURE;
    }
    ExitCode::SUCCESS
}
