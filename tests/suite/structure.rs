//! The source against the rules of `docs/design.md`.

use std::collections::BTreeMap;
use std::path::Path;

use itertools::Itertools;

use crate::support::project;

/// A file of the product, without its tests and comments.
struct Code {
    path: String,
    module: String,
    text: String,
}

fn read_folder(folder: &Path, found: &mut Vec<Code>) {
    for path in std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).sorted() {
        if path.is_dir() {
            read_folder(&path, found);
        } else if !["tests.rs", "lib.rs", "main.rs"].iter().any(|name| path.ends_with(name)) {
            let whole = std::fs::read_to_string(&path).unwrap().replace('\r', "");
            let product = whole.split("#[cfg(test)]\nmod tests {").next().unwrap();
            let relative = path.strip_prefix(project("src")).unwrap();
            found.push(Code {
                path: relative.display().to_string(),
                module: relative.iter().next().unwrap().to_string_lossy().replace(".rs", ""),
                text: product.lines().filter(|line| !line.trim_start().starts_with("//")).join("\n"),
            });
        }
    }
}

fn code() -> Vec<Code> {
    let mut found = Vec::new();
    read_folder(&project("src"), &mut found);
    found
}

fn first_name(text: &str) -> &str {
    text.trim_start().split(|c: char| !c.is_alphanumeric() && c != '_').next().unwrap()
}

/// The names that follow `crate::`, also in a list such as `crate::{file, limits}`.
fn imports(text: &str) -> Vec<&str> {
    let mut names = Vec::new();
    for path in text.split("crate::").skip(1) {
        match path.strip_prefix('{') {
            Some(list) => names.extend(list.split_once('}').unwrap().0.split(',').map(first_name)),
            None => names.push(first_name(path)),
        }
    }
    names
}

/// Each module's row in the table of `docs/design.md`, from the top.
fn rows() -> BTreeMap<String, usize> {
    let page = std::fs::read_to_string(project("docs/design.md")).unwrap();
    let table =
        page.split("| Module | Its job |").nth(1).unwrap().lines().skip(2).take_while(|line| line.starts_with('|'));
    let modules =
        |line: &str| line.split('|').nth(1).unwrap().split('`').skip(1).step_by(2).map(str::to_owned).collect_vec();
    table.enumerate().flat_map(|(row, line)| modules(line).into_iter().map(move |module| (module, row))).collect()
}

#[test]
fn a_module_imports_only_from_the_rows_below_its_own() {
    let (rows, code) = (rows(), code());
    assert_eq!(rows.keys().collect_vec(), code.iter().map(|file| &file.module).sorted().dedup().collect_vec());
    assert_eq!(imports("use crate::{file, limits};\nuse crate::exact::{Real, any};"), ["file", "limits", "exact"]);
    for Code { path, module, text } in &code {
        for import in imports(text).into_iter().filter(|import| import != module) {
            assert!(rows.get(import).is_some_and(|row| *row > rows[module]), "{path} imports `{import}`");
        }
        let climb = "super::".repeat(path.split(['/', '\\']).count());
        assert!(!text.contains(&climb), "{path} leaves its module through `super`");
    }
}

/// `tests/front_end.rs` holds it to the public interface.
#[test]
fn the_command_line_names_the_library_as_any_program_does_and_nothing_else_prints() {
    for Code { path, module, text } in code() {
        if module == "cli" {
            assert!(!text.contains("crate::"), "{path}");
        } else {
            assert!(
                ["sumrate::", "println!", "stdout()", "stderr()"].iter().all(|word| !text.contains(word)),
                "{path}"
            );
        }
    }
}

#[test]
fn only_the_command_line_spells_a_flag() {
    for Code { path, text, .. } in code().iter().filter(|file| file.module != "cli") {
        let flag = text.split("--").skip(1).find(|after| after.starts_with(|c: char| c.is_ascii_lowercase()));
        assert_eq!(flag.map(first_name), None, "{path}");
    }
}
