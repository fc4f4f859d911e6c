//! House rules that the compiler does not check.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

const LIBRARIES: [&str; 4] = ["udif-core", "udif-app", "udif-read", "udif-write"];

/// A module's path within its crate, which is empty for the root.
type Module = Vec<String>;

/// The source of each module of a crate, without its unit tests.
fn modules(package: &str) -> BTreeMap<Module, String> {
    let mut found = BTreeMap::new();
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(package).join("src");
    let mut folders = vec![(root, Module::new())];
    while let Some((folder, parent)) = folders.pop() {
        for item in fs::read_dir(folder).unwrap() {
            let path = item.unwrap().path();
            let name = path.file_stem().unwrap().to_str().unwrap().to_string();
            let mut module = parent.clone();
            if !["mod", "lib", "main"].contains(&name.as_str()) {
                module.push(name);
            }
            if path.is_dir() {
                folders.push((path, module));
            } else if path.extension().is_some_and(|extension| extension == "rs") {
                let text = fs::read_to_string(path).unwrap();
                found.insert(module, text.split("\nmod tests {").next().unwrap().into());
            }
        }
    }
    found
}

/// Every path that a module's `use` declarations name, with braces multiplied out.
fn imports(source: &str) -> Vec<Vec<String>> {
    let mut paths = Vec::new();
    let mut declaration = String::new();
    for line in source.lines().map(str::trim) {
        let start = ["use ", "pub use ", "pub(crate) use ", "pub(super) use "]
            .iter()
            .find_map(|keyword| line.strip_prefix(keyword));
        match start {
            Some(rest) => declaration = rest.into(),
            None if !declaration.is_empty() => declaration += line,
            None => continue,
        }
        if line.ends_with(';') {
            expand(&std::mem::take(&mut declaration), &mut paths);
        }
    }
    paths
}

fn expand(declaration: &str, paths: &mut Vec<Vec<String>>) {
    let mut prefixes = vec![String::new()];
    let mut current = String::new();
    for character in declaration.chars() {
        if !"{},;".contains(character) {
            current.push(character);
            continue;
        }
        let tail = std::mem::take(&mut current);
        let path = format!("{}{}", prefixes.last().unwrap(), tail.trim());
        if character == '{' {
            prefixes.push(path);
        } else if !tail.trim().is_empty() {
            paths.push(path.split("::").map(String::from).collect());
        }
        if character == '}' {
            prefixes.pop();
        }
    }
}

/// The module of the same crate that `path` leads to when it is written in `from`.
fn resolve(from: &Module, path: &[String], all: &BTreeMap<Module, String>) -> Option<Module> {
    let mut module = from.clone();
    for name in path {
        match name.as_str() {
            "crate" => module.clear(),
            "super" => drop(module.pop()),
            "self" => {}
            _ => module.push(name.clone()),
        }
    }
    while !all.contains_key(&module) {
        module.pop();
    }
    // A crate's root only re-exports.
    (!module.is_empty() && module != *from).then_some(module)
}

/// The modules that are part of a circle of imports, or that lie between two circles.
fn circles(all: &BTreeMap<Module, String>) -> Vec<String> {
    let mut graph: BTreeMap<&Module, BTreeSet<Module>> = BTreeMap::new();
    for (module, source) in all {
        let used = imports(source).into_iter().filter_map(|path| resolve(module, &path, all));
        graph.insert(module, used.collect());
    }
    loop {
        let before = graph.clone();
        graph.retain(|module, used| {
            used.iter().any(|other| before.contains_key(other))
                && before.values().any(|used| used.contains(*module))
        });
        if graph.len() == before.len() {
            return graph.keys().map(|module| module.join("::")).collect();
        }
    }
}

#[test]
fn imports_run_one_way() {
    let mut found = Vec::new();
    for package in LIBRARIES.into_iter().chain(["udif-cli", "xtask"]) {
        found.extend(circles(&modules(package)).iter().map(|module| format!("{package} {module}")));
    }
    assert!(found.is_empty(), "{found:#?}");
}

#[test]
fn a_circle_of_imports_is_found() {
    let sample = [("", ""), ("a", "use crate::{b::B,\nc};"), ("b", "use super::a::A;"), ("c", "")];
    let module = |name: &str| name.split_terminator("::").map(String::from).collect();
    let all = sample.map(|(name, source)| (module(name), source.to_string()));
    assert_eq!(circles(&all.into()), ["a", "b"]);
}

#[test]
fn the_command_uses_only_the_public_api() {
    let all = modules("udif-cli");
    assert!(all.len() > 20);
    for (module, source) in all {
        for hidden in ["formats", "memory", "support"] {
            let is_hidden = |path: &Vec<String>| path[0].starts_with("udif_") && path[1] == hidden;
            assert!(!imports(&source).iter().any(is_hidden), "{module:?} imports {hidden}");
            assert!(!source.contains(&format!("::{hidden}::")), "{module:?} uses {hidden}");
        }
    }
}

#[test]
fn the_libraries_name_no_flag_or_command() {
    let names_a_flag = |line: &str| {
        let mut after_dashes = line.split(" --").skip(1).chain(line.split("`--").skip(1));
        after_dashes.any(|rest| rest.starts_with(|c: char| c.is_ascii_lowercase()))
    };
    for package in LIBRARIES {
        for (module, source) in modules(package) {
            for line in source.lines().filter(|line| !line.trim_start().starts_with("//")) {
                // Advice about other programs, such as `codesign --verify`, may name their flags.
                let is_ours = names_a_flag(line) && !line.contains("codesign");
                assert!(!is_ours && !line.contains("`udif "), "{package} {module:?}: {line}");
            }
        }
    }
}
