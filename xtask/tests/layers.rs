//! Dependencies between modules point one way: `docs/architecture.md` shows the solver's layers, and
//! no two modules of any crate use each other in a circle.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};

/// A module's path within its crate. The crate's root is empty.
type Module = Vec<String>;
/// The text of each module of a crate.
type Sources = BTreeMap<Module, String>;

fn root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..")
}

fn read_sources(folder: &Path, parent: &[String], sources: &mut Sources) {
    for path in folder
        .read_dir()
        .unwrap()
        .flatten()
        .map(|entry| entry.path())
    {
        let name = path.file_stem().unwrap().to_str().unwrap().to_owned();
        // Beside a library, `main.rs` is a crate of its own.
        if name == "main" && folder.join("lib.rs").exists() {
            continue;
        }
        let is_parent = matches!(name.as_str(), "mod" | "lib" | "main");
        let module: Module = parent
            .iter()
            .cloned()
            .chain((!is_parent).then_some(name))
            .collect();
        if path.is_dir() {
            read_sources(&path, &module, sources);
        } else {
            sources.insert(module, fs::read_to_string(path).unwrap());
        }
    }
}

fn sources_of(name: &str) -> Sources {
    let mut sources = Sources::new();
    read_sources(&root().join(name).join("src"), &[], &mut sources);
    sources
}

/// The words and marks of a file, without its comments and unit tests.
fn tokens(text: &str) -> Vec<String> {
    let lines = text.split("#[cfg(test)]").next().unwrap().lines();
    let code: Vec<&str> = lines.map(|line| line.split("//").next().unwrap()).collect();
    let spaced = |c: char| {
        if c.is_alphanumeric() || c == '_' {
            c.into()
        } else {
            format!(" {c} ")
        }
    };
    code.join(" ")
        .chars()
        .map(spaced)
        .collect::<String>()
        .split_whitespace()
        .map(Into::into)
        .collect()
}

/// Reads a path such as `a::{b, c::d}` from the front of `tokens`, and adds each of its branches.
fn read_paths(tokens: &mut &[String], mut path: Vec<String>, paths: &mut Vec<Vec<String>>) {
    if tokens[0] == "{" {
        while tokens[0] != "}" && tokens[1] != "}" {
            *tokens = &tokens[1..];
            read_paths(tokens, path.clone(), paths);
            *tokens = &tokens[tokens
                .iter()
                .position(|token| token == "," || token == "}")
                .unwrap()..];
        }
        *tokens = &tokens[if tokens[0] == "}" { 1 } else { 2 }..];
        return;
    }
    path.push(tokens[0].clone());
    *tokens = &tokens[1..];
    if tokens.len() > 2 && tokens[..2] == [":", ":"] {
        *tokens = &tokens[2..];
        read_paths(tokens, path, paths);
    } else {
        paths.push(path);
    }
}

/// Every path in a module that leads into its own crate, from the crate's root.
fn paths_in(sources: &Sources, module: &Module) -> Vec<Vec<String>> {
    let (all, mut paths) = (tokens(&sources[module]), Vec::new());
    let mut rest = &all[..];
    while rest.len() > 3 {
        let child = [&module[..], &rest[..1]].concat();
        if rest[1..3] == [":", ":"]
            && (rest[0] == "crate" || rest[0] == "super" || sources.contains_key(&child))
        {
            read_paths(&mut rest, Vec::new(), &mut paths);
        } else {
            rest = &rest[1..];
        }
    }
    let absolute = |path: Vec<String>| {
        path.into_iter().fold(module.clone(), |mut sum, part| {
            match part.as_str() {
                "crate" => sum.clear(),
                "super" => drop(sum.pop()),
                "self" => {}
                _ => sum.push(part),
            }
            sum
        })
    };
    paths.into_iter().map(absolute).collect()
}

/// The module that defines what `path` names, following re-exports.
fn home(sources: &Sources, path: &[String]) -> Module {
    let depth = (0..=path.len())
        .rfind(|&depth| sources.contains_key(&path[..depth]))
        .unwrap();
    let module = path[..depth].to_vec();
    let is_source =
        |other: &Vec<String>| other.len() > depth + 1 && other.last() == path.get(depth);
    match paths_in(sources, &module)
        .into_iter()
        .find(is_source)
        .filter(|other| other.starts_with(&module))
    {
        Some(other) => home(sources, &other),
        None => module,
    }
}

/// For each module, the others that it uses. A module and the one that contains it count as one.
fn uses(sources: &Sources) -> BTreeMap<Module, BTreeSet<Module>> {
    let of_module = |module: &Module| {
        let homes = paths_in(sources, module)
            .into_iter()
            .map(|path| home(sources, &path));
        (
            module.clone(),
            homes.filter(|other| !module.starts_with(other)).collect(),
        )
    };
    sources.keys().map(of_module).collect()
}

/// The modules that are part of a circle, or lead into one.
fn in_circles(sources: &Sources) -> Vec<Module> {
    let mut left = uses(sources);
    while let Some(free) = left
        .iter()
        .find(|(_, used)| used.iter().all(|other| !left.contains_key(other)))
    {
        let free = free.0.clone();
        left.remove(&free);
    }
    left.into_keys().collect()
}

/// The uses that go up or sideways, or involve a module that has no layer. The highest layer is first.
fn against_layers(sources: &Sources, layers: &[Vec<String>]) -> Vec<String> {
    let layer = |module: &Module| layers.iter().position(|names| names.contains(&module[0]));
    let mut faults = Vec::new();
    for (module, used) in uses(sources)
        .iter()
        .filter(|(module, _)| !module.is_empty())
    {
        faults.extend(
            layer(module)
                .is_none()
                .then(|| format!("{} has no layer", module[0])),
        );
        let is_allowed = |other: &Module| other[0] == module[0] || layer(other) > layer(module);
        let wrong = used.iter().filter(|other| !is_allowed(other));
        faults
            .extend(wrong.map(|other| format!("{} uses {}", module.join("::"), other.join("::"))));
    }
    faults
}

/// The modules in the first column of the table of layers.
fn documented_layers() -> Vec<Vec<String>> {
    let page = fs::read_to_string(root().join("docs/architecture.md")).unwrap();
    let table = page
        .lines()
        .skip_while(|line| !line.starts_with("| Layer"))
        .skip(2);
    let names = |line: &str| {
        line.split('|')
            .nth(1)
            .unwrap()
            .split('`')
            .skip(1)
            .step_by(2)
            .map(Into::into)
            .collect()
    };
    table
        .take_while(|line| line.starts_with('|'))
        .map(names)
        .collect()
}

#[test]
fn the_solver_follows_its_documented_layers() {
    assert_eq!(
        against_layers(&sources_of("crates/regweave"), &documented_layers()),
        [""; 0]
    );
}

#[test]
fn no_crate_has_a_circle_of_modules() {
    let crates = root()
        .join("crates")
        .read_dir()
        .unwrap()
        .flatten()
        .map(|entry| entry.path());
    let others =
        ["crates/regweave-r/src/rust", "experiments", "xtask"].map(|name| root().join(name));
    for folder in crates
        .filter(|folder| folder.join("Cargo.toml").exists())
        .chain(others)
    {
        assert_eq!(
            in_circles(&sources_of(folder.to_str().unwrap())),
            [[""; 0]; 0],
            "{}",
            folder.display()
        );
    }
}

#[test]
fn a_use_of_a_higher_layer_is_caught_however_it_is_written() {
    for line in [
        "use crate::methods::Job;",
        "use crate::{error::Error, methods::{Solution, Job}};",
        "use super::super::methods::Job;",
        "fn f() { crate::fit(x, y, z); }",
    ] {
        let mut sources = sources_of("crates/regweave");
        sources
            .get_mut(&["tuning", "curve"].map(String::from)[..])
            .unwrap()
            .insert_str(0, &format!("{line}\n"));
        assert!(
            !against_layers(&sources, &documented_layers()).is_empty(),
            "{line}"
        );
        assert!(!in_circles(&sources).is_empty(), "{line}");
    }
}
