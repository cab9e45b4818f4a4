//! No file of the library may depend on itself through others.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use crate::support::path;

type Name = Vec<String>;

/// Each file's text without comments and tests, by its module's name.
fn read_modules(folder: &Path, name: &Name, modules: &mut BTreeMap<Name, String>) {
    for file in folder
        .read_dir()
        .unwrap()
        .map(|entry| entry.unwrap().path())
    {
        let stem = file.file_stem().unwrap().to_str().unwrap();
        let own = match stem {
            "bin" => continue,
            "mod" | "lib" => name.clone(),
            _ => [&name[..], &[stem.to_owned()]].concat(),
        };
        if file.is_dir() {
            read_modules(&file, &own, modules);
            continue;
        }
        let text = std::fs::read_to_string(&file).unwrap();
        let lines = text.lines().take_while(|line| *line != "mod tests {");
        modules.insert(
            own,
            lines
                .filter(|line| !line.trim().starts_with("//"))
                .collect::<Vec<_>>()
                .join("\n"),
        );
    }
}

/// The paths in what follows `use`, which may have groups in braces.
fn paths_in(tree: &str) -> Vec<Name> {
    let (mut paths, mut current, mut groups) = (Vec::new(), Name::new(), vec![0]);
    for piece in tree.split_inclusive(['{', '}', ',']) {
        let words = piece.trim_end_matches(['{', '}', ',']).split("::");
        current.extend(
            words
                .filter_map(|word| word.split_whitespace().next())
                .map(str::to_owned),
        );
        if piece.ends_with('{') {
            groups.push(current.len());
            continue;
        }
        if current.len() > groups[groups.len() - 1] {
            paths.push(
                current
                    .iter()
                    .filter(|word| *word != "self")
                    .cloned()
                    .collect(),
            );
        }
        groups.truncate(groups.len() - usize::from(piece.ends_with('}')));
        current.truncate(groups[groups.len() - 1]);
    }
    paths
}

fn absolute(module: &Name, path: &[String]) -> Name {
    match path.first().map(String::as_str) {
        Some("crate") => path[1..].to_vec(),
        Some("super") if !module.is_empty() => {
            absolute(&module[..module.len() - 1].to_vec(), &path[1..])
        }
        _ => [module, path].concat(),
    }
}

/// For each module, those that define what it mentions.
fn dependencies(modules: &BTreeMap<Name, String>) -> BTreeMap<Name, BTreeSet<Name>> {
    let (mut aliases, mut mentions) = (BTreeMap::new(), Vec::new());
    for (module, text) in modules {
        for statement in text.split(';') {
            let (before, tree) = statement.split_once("use ").unwrap_or(("?", ""));
            let visibility = before.rsplit('\n').next().unwrap().trim();
            if !before.ends_with(char::is_alphanumeric)
                && ["", "pub", "pub(crate)"].contains(&visibility)
                && !tree.contains(['"', '('])
            {
                for target in paths_in(tree).iter().map(|path| absolute(module, path)) {
                    aliases.insert(
                        module
                            .iter()
                            .chain(target.last())
                            .cloned()
                            .collect::<Name>(),
                        target.clone(),
                    );
                    mentions.extend(visibility.is_empty().then_some((module, target)));
                }
                continue;
            }
            let words =
                statement.split(|letter: char| !letter.is_alphanumeric() && !"_:".contains(letter));
            let paths = words.filter(|word| word.contains("::")).flat_map(paths_in);
            mentions.extend(paths.map(|path| (module, absolute(module, &path))));
        }
    }
    let mut graph: BTreeMap<Name, BTreeSet<Name>> = modules
        .keys()
        .map(|name| (name.clone(), BTreeSet::new()))
        .collect();
    for (module, mut target) in mentions {
        loop {
            let known = (0..=target.len())
                .rfind(|length| modules.contains_key(&target[..*length]))
                .unwrap();
            match target.get(..=known).map(|item| (item, aliases.get(item))) {
                Some((item, Some(meaning))) if !meaning.starts_with(item) => {
                    target = [meaning, &target[known + 1..]].concat()
                }
                Some(_) if target[..known] != module[..] => {
                    graph
                        .get_mut(module)
                        .unwrap()
                        .insert(target[..known].to_vec());
                    break;
                }
                _ => break,
            }
        }
    }
    graph
}

/// The modules that are in a circle, or between two circles.
fn circular(modules: &BTreeMap<Name, String>) -> Vec<String> {
    let mut graph = dependencies(modules);
    while let Some(end) = graph.iter().find(|(name, used)| {
        used.iter().all(|name| !graph.contains_key(name))
            || graph.values().all(|used| !used.contains(*name))
    }) {
        graph.remove(&end.0.clone());
    }
    graph.keys().map(|name| name.join("::")).collect()
}

#[test]
fn there_is_no_circle_of_imports() {
    let mut modules = BTreeMap::new();
    read_modules(path("src").as_ref(), &Name::new(), &mut modules);
    assert_eq!(circular(&modules), [""; 0]);
    // The check must see a circle through a re-export.
    let heap = ["machine", "memory", "heap"].map(str::to_owned).to_vec();
    modules
        .get_mut(&heap)
        .unwrap()
        .insert_str(0, "use crate::machine::{Shape, Machine};\n");
    assert!(circular(&modules).contains(&heap.join("::")));
}
