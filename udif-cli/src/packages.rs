//! Installer packages, as `info` and `check` show them.

use serde_json::{Value, json};
use udif_read::{Component, Package};

/// One flat object for each package.
pub(crate) fn packages_json(packages: &[Package]) -> Value {
    let component_json = |component: &Component| {
        json!({
            "identifier": component.identifier,
            "version": component.version,
            "install_location": component.install_location,
            "has_scripts": component.has_scripts,
        })
    };
    let package_json = |package: &Package| {
        let signature = package.signature.as_ref();
        json!({
            "path": package.path,
            "components": package.components.iter().map(component_json).collect::<Value>(),
            "kind": signature.map(|found| found.kind.name()),
            "team": signature.map(|found| &found.team),
            "signer": signature.map(|found| &found.signer),
            "intact": signature.map(|found| found.is_intact),
            "ticket": package.ticket.map(|ticket| json!({ "matches": ticket.matches })),
        })
    };
    packages.iter().map(package_json).collect()
}

/// A line on each package, and one on each of its components.
pub(crate) fn package_lines(packages: &[Package]) -> Vec<String> {
    let mut lines = Vec::new();
    for package in packages {
        let signed = crate::findings::describe(package.signature.as_ref(), package.ticket);
        lines.push(format!("{}: installer package, {signed}", package.path));
        for component in &package.components {
            lines.push(format!(
                "  {} {}: installs in {}, {} scripts",
                component.identifier.as_deref().unwrap_or("(no identifier)"),
                component.version.as_deref().unwrap_or("(no version)"),
                component.install_location,
                if component.has_scripts { "with" } else { "no" },
            ));
        }
    }
    lines
}
