//! A copy of the scripts that has downloaded nothing yet, with a folder in place of PyPI.

use std::fs;
use std::process::Command;

use tempfile::TempDir;

use super::*;

pub struct Checkout(TempDir);

/// What a script has printed.
#[derive(Debug)]
pub struct Printed {
    pub result: String,
    pub messages: String,
}

impl Printed {
    #[track_caller]
    pub fn assert_says(&self, words: &str) {
        assert!(self.messages.contains(words), "{words:?} is not in {self:?}");
    }
}

#[track_caller]
fn run(command: &mut Command, should_succeed: bool) -> Printed {
    let output = command.output().unwrap();
    let text = |bytes| String::from_utf8_lossy(bytes).trim().to_owned();
    let printed = Printed { result: text(&output.stdout), messages: text(&output.stderr) };
    assert_eq!(output.status.success(), should_succeed, "{printed:?}");
    printed
}

#[track_caller]
pub fn succeeds(command: &mut Command) -> Printed {
    run(command, true)
}

#[track_caller]
pub fn fails(command: &mut Command) -> Printed {
    run(command, false)
}

impl Checkout {
    pub fn new() -> Self {
        let checkout = Self(TempDir::new().unwrap());
        let parts = ["scripts", "licenses", "koios.control", "LICENSE"];
        succeeds(Command::new("cp").current_dir(root()).arg("-r").args(parts).arg(checkout.0.path()));
        fs::create_dir(checkout.path("index")).unwrap();
        checkout
    }

    pub fn path(&self, relative: &str) -> PathBuf {
        self.0.path().join(relative)
    }

    /// One of the scripts. Until a test names a server, every address is one that curl cannot use.
    pub fn script(&self, name: &str) -> Command {
        let mut command = Command::new(self.path("scripts").join(name));
        command
            .env_remove("KOIOS_POTION")
            .env_remove("KOIOS_POTION_FROM")
            .env("HF_ENDPOINT", "none://")
            .env("RUSTUP_UPDATE_ROOT", "none://")
            .env("no_proxy", "127.0.0.1")
            .env("PIP_NO_INDEX", "1")
            .env("PIP_FIND_LINKS", self.path("index"))
            .env("KOIOS_STATE", self.path("state"));
        command
    }

    /// Pins version 1.0 of `name` to the bytes of `file`.
    pub fn pin(&self, name: &str, file: &Path) {
        let printed = succeeds(Command::new("sha256sum").arg(file));
        let (sha256, _) = printed.result.split_once(' ').unwrap();
        let pins = self.path("scripts/pins.txt");
        // The first line for a name counts.
        let older = fs::read_to_string(&pins).unwrap();
        fs::write(pins, format!("{name} 1.0 {sha256} 3.11\n{older}")).unwrap();
    }

    /// Offers version 1.0 of `name` as a wheel of these paths and contents, and returns its file.
    pub fn publish_wheel(&self, name: &str, files: &[(String, Vec<u8>)]) -> PathBuf {
        let stem = format!("{}-1.0", name.replace('-', "_"));
        let metadata = [
            (
                format!("{stem}.dist-info/METADATA"),
                format!("Metadata-Version: 2.1\nName: {name}\nVersion: 1.0\n").into(),
            ),
            (format!("{stem}.dist-info/WHEEL"), b"Wheel-Version: 1.0\nTag: py3-none-any\n".into()),
        ];
        let folder = TempDir::new().unwrap();
        for (path, content) in files.iter().chain(&metadata) {
            let path = folder.path().join(path);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, content).unwrap();
        }
        let wheel = self.path(&format!("index/{stem}-py3-none-any.whl"));
        let entries = fs::read_dir(&folder).unwrap().map(|entry| entry.unwrap().path());
        succeeds(Command::new("python3").args(["-m", "zipfile", "-c"]).arg(&wheel).args(entries));
        wheel
    }
}
