//! The manual's `sh` blocks run as they stand, and its table of limits is the code's.

use std::fs;
use std::path::{Path, PathBuf};

use udif_core::{Limit, Limits, parse_size};

use crate::sandbox::Sandbox;

fn page(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(name)
}

fn shell_blocks(page: &Path) -> String {
    let text = fs::read_to_string(page).unwrap();
    text.split("```sh\n").skip(1).map(|rest| rest.split("```").next().unwrap()).collect()
}

#[test]
fn the_readme_runs() {
    let script = shell_blocks(&page("README.md"))
        .replace("cargo run --release -p udif-cli --", "udif")
        .replace("cargo test --workspace\n", "");
    let sandbox = Sandbox::new();
    sandbox.shell(&format!("mkdir clone && cd clone && ln -s .. testdata\n{script}"));
    sandbox.ok("verify clone/Hello.dmg --against Hello.app");
}

#[test]
fn each_page_runs() {
    let pages = fs::read_dir(page("docs")).unwrap().map(|item| item.unwrap().path());
    let scripts: Vec<_> = pages.map(|page| shell_blocks(&page)).filter(|s| !s.is_empty()).collect();
    assert!(scripts.len() >= 4);
    for script in scripts {
        // `bash -e` would pass over a failure on the left of `&&`.
        Sandbox::new().shell(&script.replace(" && ", "; "));
    }
}

#[test]
fn every_limit_is_listed_with_its_default() {
    let text = fs::read_to_string(page("docs/security.md")).unwrap();
    for &limit in Limit::ALL {
        let row = text.lines().find(|row| row.starts_with(&format!("| `{limit}` |")));
        let default = row.unwrap_or_else(|| panic!("no {limit}")).split('|').nth(2).unwrap();
        assert_eq!(parse_size(default.trim()).unwrap(), Limits::default().get(limit), "{limit}");
    }
}
