//! A module of the library uses only the modules on lower layers. docs/architecture.md draws them.

use std::fs;
use std::path::{Path, PathBuf};

/// From the top down.
const LAYERS: [&[&str]; 10] = [
    &["tests"],
    &["ffi"],
    &["engine"],
    &["cpu", "cuda"],
    &["backend"],
    &["world", "interest"],
    &["tick"],
    &["simd", "threads", "memory"],
    &["host"],
    &["error"],
];

fn layer_of(module: &str) -> Option<usize> {
    LAYERS.iter().position(|layer| layer.contains(&module))
}

fn source_files(path: &Path) -> Vec<PathBuf> {
    match fs::read_dir(path) {
        Ok(entries) => entries.flat_map(|entry| source_files(&entry.unwrap().path())).collect(),
        Err(_) => vec![path.to_owned()],
    }
}

/// The first name of each path that starts at the crate's root, which `depth` times `super` leads to as well.
fn roots_named(source: &str, depth: usize) -> Vec<String> {
    let lines = source.lines().take_while(|line| *line != "mod tests {");
    let code = lines
        .map(|line| line.split("//").next().unwrap())
        .collect::<String>()
        .replace(&"super::".repeat(depth), "crate::");
    let name = |text: &str| text.trim_start().chars().take_while(|&c| c.is_alphanumeric() || c == '_').collect();
    let names = |path: &str| match path.strip_prefix('{') {
        Some(list) => list.split(';').next().unwrap().split(',').map(name).collect(),
        None => vec![name(path)],
    };
    code.split("crate::").skip(1).flat_map(names).collect()
}

#[test]
fn no_module_uses_its_own_layer_or_a_higher_one() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let (mut faults, mut imports) = (Vec::new(), 0);
    for file in source_files(&root).iter().filter(|file| **file != root.join("lib.rs")) {
        let path = file.strip_prefix(&root).unwrap().with_extension("");
        let module = path.iter().next().unwrap().to_str().unwrap();
        let layer = layer_of(module).unwrap_or_else(|| panic!("{module} is in no layer"));
        let depth = path.iter().filter(|part| *part != "mod").count();
        for used in roots_named(&fs::read_to_string(file).unwrap(), depth) {
            imports += 1;
            // A name that the root exports is in no layer: it would hide where the import leads.
            if used != module && layer_of(&used).is_none_or(|other| other <= layer) {
                faults.push(format!("{} uses crate::{used}", path.display()));
            }
        }
    }
    assert!(imports > 100, "only {imports} imports were found");
    assert!(faults.is_empty(), "{faults:#?}");
}
