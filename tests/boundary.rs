//! The programs use only the library's public items, and the library's imports point down its layers.
#![cfg(feature = "cli")]

use std::fs;
use std::path::{Path, PathBuf};

/// The programs' source, compiled outside the library, where nothing private can be named.
#[allow(dead_code, unused_imports)]
#[path = "../src/cli/mod.rs"]
mod cli;

/// From the top down.
const LAYERS: [&str; 11] = [
    "cli",
    "inspect",
    "compression",
    "query",
    "source",
    "archive",
    "pipeline",
    "frame",
    "time",
    "codec",
    "simd",
];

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
