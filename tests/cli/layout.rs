//! Imports point one way, as docs/architecture.md says.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use syn::visit::Visit;
use syn::{Item, UseTree, Visibility};

/// The coordinator's modules. Each may import only those before it.
const STAGES: &str = "error text progress threads concurrent settings example inputs pool job run valuation grouping validation output commands";

type Route = Vec<String>;

#[derive(Default)]
struct Module {
    /// Every path that its code names, tests aside.
    named: Vec<Route>,
    /// What it passes on, by name.
    passed_on: BTreeMap<String, Route>,
}

fn routes(tree: &UseTree, prefix: &[String]) -> Vec<Route> {
    let then = |name: &syn::Ident| [prefix, &[name.to_string()]].concat();
    match tree {
        UseTree::Path(path) => routes(&path.tree, &then(&path.ident)),
        UseTree::Name(name) => vec![then(&name.ident)],
        UseTree::Rename(rename) => vec![then(&rename.ident)],
        UseTree::Glob(_) => vec![prefix.to_vec()],
        UseTree::Group(group) => group.items.iter().flat_map(|tree| routes(tree, prefix)).collect(),
    }
}

impl Visit<'_> for Module {
    fn visit_item(&mut self, item: &Item) {
        match item {
            Item::Mod(_) => {}
            Item::Use(import) => {
                for route in routes(&import.tree, &[]) {
                    self.passed_on.insert(route[route.len() - 1].clone(), route.clone());
                    self.named.extend(matches!(import.vis, Visibility::Inherited).then_some(route));
                }
            }
            _ => syn::visit::visit_item(self, item),
        }
    }

    fn visit_path(&mut self, path: &syn::Path) {
        if path.segments.len() > 1 {
            self.named.push(path.segments.iter().map(|segment| segment.ident.to_string()).collect());
        }
        syn::visit::visit_path(self, path);
    }
}

fn read(path: &Path, route: Route, modules: &mut BTreeMap<Route, Module>) {
    if path.is_dir() {
        for entry in path.read_dir().unwrap().map(|entry| entry.unwrap().path()) {
            let name = entry.file_stem().unwrap().display().to_string();
            let own = if name == "mod" || name == "lib" { route.clone() } else { [route.clone(), vec![name]].concat() };
            read(&entry, own, modules);
        }
    } else if path.extension().is_some_and(|extension| extension == "rs") {
        let file = syn::parse_file(&std::fs::read_to_string(path).unwrap()).unwrap();
        modules.entry(route).or_default().visit_file(&file);
    }
}

/// The file that defines what `route` names in the module `from`, if it is of this crate.
fn resolve(modules: &BTreeMap<Route, Module>, from: &Route, route: &Route) -> Option<Route> {
    let mut at = from.clone();
    for (step, name) in route.iter().enumerate() {
        let child = [at.clone(), vec![name.clone()]].concat();
        match name.as_str() {
            "crate" => at.clear(),
            "super" => drop(at.pop()),
            "self" => {}
            _ if modules.contains_key(&child) => at = child,
            _ if step == 0 => return None,
            _ => return modules[&at].passed_on.get(name).map_or(Some(at.clone()), |own| resolve(modules, &at, own)),
        }
    }
    Some(at)
}

/// The files that each file of a crate imports.
fn imports(source: &Path) -> BTreeMap<Route, BTreeSet<Route>> {
    let mut modules = BTreeMap::new();
    read(source, Vec::new(), &mut modules);
    let imported = |(own, module): (&Route, &Module)| {
        let files = module.named.iter().filter_map(|route| resolve(&modules, own, route));
        (own.clone(), files.filter(|file| file != own).collect())
    };
    modules.iter().map(imported).collect()
}

/// The files that are in a circle, or import one that is.
fn entangled(mut imports: BTreeMap<Route, BTreeSet<Route>>) -> Vec<String> {
    let is_free = |imports: &BTreeMap<_, _>, own: &BTreeSet<Route>| own.iter().all(|file| !imports.contains_key(file));
    while let Some(free) = imports.iter().find(|(_, own)| is_free(&imports, own)).map(|(file, _)| file.clone()) {
        imports.remove(&free);
    }
    imports.into_keys().map(|file| file.join("/")).collect()
}

fn source(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(name).join("src")
}

#[test]
fn no_files_import_each_other_in_a_circle() {
    for name in ["coordinator", "worker", "common/tables", "common/formula", "common/reading"] {
        let imports = imports(&source(name));
        assert!(imports.values().flatten().count() > imports.len(), "{name}");
        assert_eq!(entangled(imports), [""; 0], "{name}");
    }
}

#[test]
fn a_circle_through_a_folder_is_found() {
    let scratch = crate::harness::Scratch::new();
    scratch.write("lib.rs", "mod a; mod b; mod c;");
    scratch.write("a.rs", "use crate::b::B; use crate::c::C; pub struct A;");
    scratch.write("b/mod.rs", "mod inner; pub use inner::B;");
    scratch.write("b/inner.rs", "pub struct B(crate::a::A);");
    scratch.write("c.rs", "pub struct C;");
    assert_eq!(entangled(imports(&scratch.path(""))), ["a", "b/inner"]);
}

#[test]
fn a_stage_imports_only_earlier_ones() {
    let place = |file: &Route| STAGES.split(' ').position(|stage| stage == file[0]).expect("a known stage");
    for (file, imported) in imports(&source("coordinator")).iter().filter(|(file, _)| !file.is_empty()) {
        imported.iter().for_each(|other| assert!(place(other) <= place(file), "{file:?} imports {other:?}"));
    }
}
