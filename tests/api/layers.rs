//! Imports point one way. `docs/architecture.md` draws the layers.

use std::{
    fs,
    path::{Path, PathBuf},
};

/// From the top down. A module may use those of the rows below its own, which rules out every cycle.
const LAYERS: &[&[&str]] = &[
    &["cli"],
    &["server"],
    &["api", "console"],
    &["http"],
    &["service"],
    &["store", "mail", "embedded", "files", "logging"],
    &["crypto"],
    &["settings", "metrics"],
    &["model"],
];

#[test]
fn no_module_uses_one_above_or_beside_it() {
    let mut faults = Vec::new();
    for Source { path, module, text } in sources() {
        for used in modules_named(&text).into_iter().filter(|used| *used != module) {
            if layer(&used) <= layer(&module) || (used == "store" && module != "service") {
                faults.push(format!("{} uses {used}", path.display()));
            }
        }
        // The import would get past the check above.
        let depth = path.components().count() - usize::from(path.ends_with("mod.rs")) - 1;
        if text.lines().any(|line| line.starts_with(&format!("use {}", "super::".repeat(depth)))) {
            faults.push(format!("{} reaches the crate's root through super", path.display()));
        }
    }
    assert!(faults.is_empty(), "{faults:#?}");
}

#[test]
fn only_the_edge_knows_actix_and_only_the_store_knows_sqlx() {
    for (library, users) in [("actix_web", &["server", "api", "console", "http"][..]), ("sqlx::", &["store"])] {
        let is_stray = |source: &Source| source.text.contains(library) && !users.contains(&source.module.as_str());
        let strays: Vec<_> = sources().into_iter().filter(is_stray).map(|source| source.path).collect();
        assert!(strays.is_empty(), "{library} is used in {strays:#?}");
    }
}

#[test]
fn every_form_of_import_is_seen() {
    let text = "use crate::api;\nuse crate::{\n    http::{self, Reply},\n    store::Db,\n};\ncrate::cli::say();";
    assert_eq!(modules_named(text), ["api", "http", "store", "cli"]);
}

struct Source {
    /// From the crate's root.
    path: PathBuf,
    /// The top-level module that it belongs to.
    module: String,
    text: String,
}

fn sources() -> Vec<Source> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let (mut sources, mut pending) = (Vec::new(), vec![PathBuf::from("src")]);
    while let Some(path) = pending.pop() {
        if let Ok(entries) = fs::read_dir(root.join(&path)) {
            pending.extend(entries.map(|entry| path.join(entry.unwrap().file_name())));
            continue;
        }
        let module = path.iter().nth(1).unwrap().to_str().unwrap().trim_end_matches(".rs").to_owned();
        if !["lib", "main"].contains(&module.as_str()) {
            sources.push(Source { text: fs::read_to_string(root.join(&path)).unwrap(), path, module });
        }
    }
    sources
}

fn layer(module: &str) -> usize {
    LAYERS.iter().position(|row| row.contains(&module)).unwrap_or_else(|| panic!("give {module} a place in LAYERS"))
}

/// What follows `crate::`, be that one name or a list in braces.
fn modules_named(text: &str) -> Vec<String> {
    let first_word = |text: &str| text.trim_start().chars().take_while(|c| c.is_alphanumeric() || *c == '_').collect();
    let mut names: Vec<String> = Vec::new();
    for rest in text.split("crate::").skip(1) {
        names.push(first_word(rest));
        let mut depth = 0;
        for (index, character) in rest.char_indices() {
            depth += i32::from(character == '{') - i32::from(character == '}');
            match (depth, character) {
                (0, _) => break,
                (1, '{' | ',') => names.push(first_word(&rest[index + 1..])),
                _ => {}
            }
        }
    }
    names.retain(|name| !name.is_empty());
    names
}
