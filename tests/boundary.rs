//! The programs use only the library's public items, and the library's imports point down its layers.
#![cfg(feature = "cli")]

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};

/// The programs' source, compiled outside the library, where nothing private can be named.
#[allow(dead_code, unused_imports)]
#[path = "../src/cli/mod.rs"]
mod cli;

/// From the top down.
const LAYERS: [&str; 9] =
    ["cli", "logs", "inspect", "compression", "query", "source", "archive", "pipeline", "frame"];

fn sources(path: &Path) -> Vec<PathBuf> {
    match fs::read_dir(path) {
        Ok(entries) => entries.flat_map(|entry| sources(&entry.unwrap().path())).collect(),
        Err(_) => vec![path.with_extension("rs")],
    }
}

#[test]
fn no_layer_names_one_above_it() {
    for (depth, layer) in LAYERS.into_iter().enumerate() {
        for path in sources(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src").join(layer)) {
            let text = fs::read_to_string(&path).unwrap();
            let above = LAYERS[..depth].iter().map(|above| format!("crate::{above}::"));
            for name in above.chain(["harc::internals".into()]) {
                assert!(!text.contains(&name), "{} names {name}", path.display());
            }
        }
    }
}

/// The modules beside `folder`'s children that the file at `path`, which is `depth` folders below it, imports or names.
fn siblings_named(folder: &str, path: &Path, depth: usize) -> Vec<String> {
    let text = fs::read_to_string(path).unwrap();
    let code = text.split("#[cfg(test)]\nmod tests").next().unwrap();
    let code =
        String::from_iter(code.split_inclusive('\n').filter(|line| !line.trim_start().starts_with("//")));
    let is_name = |c: char| c.is_alphanumeric() || c == '_';
    let mut names = Vec::new();
    for prefix in ["super::".repeat(depth), format!("crate::{folder}")] {
        for (at, _) in code.match_indices(&prefix).filter(|&(at, _)| !code[..at].ends_with("::")) {
            let rest = &code[at + prefix.len()..];
            let items = rest
                .strip_prefix('{')
                .map_or(vec![rest], |list| list.split(';').next().unwrap().split(',').collect());
            names.extend(
                items.iter().map(|item| item.trim_start().split(|c| !is_name(c)).next().unwrap().to_owned()),
            );
        }
    }
    names
}

/// Fails if a module in `folder`, or in any below it, needs one beside it that needs it in turn, however indirectly.
fn forbid_circles(folder: &Path, module: &str) {
    let children = Vec::from_iter(fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()));
    let name = |path: &Path| path.file_stem().unwrap().to_str().unwrap().to_owned();
    let mut needs = BTreeMap::<String, BTreeSet<String>>::new();
    for child in children.iter().filter(|child| !["mod", "lib", "tests"].contains(&&*name(child))) {
        for file in sources(child) {
            let depth = file.strip_prefix(folder).unwrap().iter().count() - usize::from(name(&file) == "mod");
            let others =
                siblings_named(module, &file, depth).into_iter().filter(|other| *other != name(child));
            needs.entry(name(child)).or_default().extend(others);
        }
        if child.is_dir() {
            forbid_circles(child, &format!("{module}{}::", name(child)));
        }
    }
    // Without a circle, there is always a module that needs none of those that are left.
    while let Some(leaf) =
        needs.iter().find(|(_, others)| !others.iter().any(|other| needs.contains_key(other)))
    {
        needs.remove(&leaf.0.clone());
    }
    assert!(needs.is_empty(), "some of these in {} import each other: {:?}", folder.display(), needs.keys());
}

#[test]
fn no_modules_import_each_other() {
    for package in [".", "crates/harc-codec", "crates/harc-text"] {
        forbid_circles(&Path::new(env!("CARGO_MANIFEST_DIR")).join(package).join("src"), "");
    }
}
