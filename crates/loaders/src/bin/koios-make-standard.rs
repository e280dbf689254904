//! `koios-make-standard FOLDER FILE` writes the file of the model `standard`, from the folder of potion-base-8M.

use std::error::Error;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use koios_base::Control;
use koios_loaders::convert_standard;
use koios_similarity::{STANDARD_FINGERPRINT, Standard};

fn make(folder: &Path, file: &Path) -> Result<(), Box<dyn Error>> {
    let control = Control::unlimited();
    let archive = convert_standard(folder, &control).map_err(|error| error.to_string())?;
    let fingerprint = Standard::fingerprint(&archive, &control);
    if fingerprint != STANDARD_FINGERPRINT {
        return Err(
            format!("the result has the fingerprint {fingerprint:016x}, not {STANDARD_FINGERPRINT:016x}").into()
        );
    }
    std::fs::write(file, &*archive).map_err(|cause| format!("could not write \"{}\": {cause}", file.display()).into())
}

fn main() -> ExitCode {
    let arguments: Vec<PathBuf> = std::env::args_os().skip(1).map(PathBuf::from).collect();
    let outcome = match &arguments[..] {
        [folder, file] => make(folder, file),
        _ => Err("usage: koios-make-standard FOLDER FILE".into()),
    };
    if let Err(error) = outcome {
        eprintln!("error: {error}");
        return ExitCode::FAILURE;
    }
    ExitCode::SUCCESS
}
