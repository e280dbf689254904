//! Imports in the extension run one way.

use std::fs;
use std::path::PathBuf;

use super::*;

fn files_under(path: PathBuf) -> Vec<PathBuf> {
    match fs::read_dir(&path) {
        Ok(entries) => entries.flat_map(|entry| files_under(entry.unwrap().path())).collect(),
        Err(_) => vec![path.with_extension("rs")],
    }
}

/// The names that follow `crate::`, alone or in braces.
fn imported_modules(source: &str) -> Vec<&str> {
    let mut modules = Vec::new();
    for path in source.split("crate::").skip(1) {
        let paths = match path.strip_prefix('{') {
            Some(group) => group.split_once('}').unwrap().0.split(',').collect(),
            None => vec![path],
        };
        modules.extend(
            paths.iter().filter_map(|path| path.trim().split(|c: char| !c.is_alphanumeric() && c != '_').next()),
        );
    }
    modules
}

#[test]
fn no_module_imports_one_that_lib_rs_lists_above_it() {
    let library = fs::read_to_string(root().join("src/lib.rs")).unwrap();
    let modules: Vec<&str> = library.lines().filter_map(|line| line.strip_prefix("mod ")?.strip_suffix(';')).collect();
    assert_eq!((modules.first(), modules.last()), (Some(&"api"), Some(&"pg")));
    for (level, module) in modules.iter().enumerate() {
        for file in files_under(root().join("src").join(module)) {
            let source = fs::read_to_string(&file).unwrap();
            for imported in imported_modules(&source) {
                assert!(!modules[..level].contains(&imported), "{} imports {imported}", file.display());
            }
        }
    }
}
