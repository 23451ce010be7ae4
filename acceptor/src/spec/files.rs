//! A file, the files it imports, and which definition a name means in each.

use hashbrown::HashMap;
use smol_str::SmolStr;

use crate::syntax::ast::{Assert, Def, Entity, Item, Label};
use crate::syntax::{Diagnostic, Source, parse};

const BUILT_IN: [(&str, &str); 2] =
    [("patterns.tl", include_str!("../../../specs/patterns.tl")), ("dis.tl", include_str!("../../../specs/dis.tl"))];
const MAX_FILES: usize = 1_000;

/// Finds the file that `import "path"` means in another file.
///
/// `Ok(None)` says that there is none, and an error why it cannot be read. One
/// file must always get the same name, however its path was spelled.
pub type Importer<'a> = dyn FnMut(&Source, &str) -> Result<Option<Source>, String> + 'a;

#[derive(Default)]
pub(crate) struct Files {
    /// The first is the file that the user named.
    pub(crate) files: Vec<File>,
    /// With its file. An imported file's assertions stand where it is first imported.
    pub(crate) asserts: Vec<(usize, Assert)>,
    /// The events that any of the files declares.
    pub(super) events: Vec<Label>,
    /// The kinds that any of the files declares, and after them those that the options supply.
    pub(super) kinds: Vec<Entity>,
}

pub(crate) struct File {
    source: Source,
    pub(crate) defs: HashMap<SmolStr, Def>,
    imports: Vec<usize>,
    /// It says `default dense`.
    pub(super) is_dense: bool,
}

impl Files {
    pub(super) fn load(root: Source, importer: &mut Importer<'_>, diagnostics: &mut Vec<Diagnostic>) -> Self {
        let mut files = Self::default();
        let mut stack = vec![files.open(root, diagnostics)];
        while let Some((file, items)) = stack.last_mut() {
            let file = *file;
            match items.next() {
                None => drop(stack.pop()),
                Some(Item::Assert(assert)) => files.asserts.push((file, assert)),
                Some(Item::DefaultDense) => files.files[file].is_dense = true,
                Some(Item::Events(events)) => files.events.extend(events),
                Some(Item::Entity(kind)) => match files.kinds.iter().find(|known| known.name.text == kind.name.text) {
                    Some(first) => diagnostics.push(declared_twice("kind", &first.name, &kind.name)),
                    None => files.kinds.push(kind),
                },
                Some(Item::Def(def)) => match files.files[file].defs.get(&def.name.text) {
                    Some(first) => diagnostics.push(declared_twice("definition", &first.name, &def.name)),
                    None => drop(files.files[file].defs.insert(def.name.text.clone(), def)),
                },
                Some(Item::Import(path)) => match files.find(file, &path, importer) {
                    Err(cause) => diagnostics.push(path.span.error(format!("cannot import {:?}: {cause}", path.text))),
                    Ok(source) => {
                        let known = files.files.iter().position(|file| file.source == source);
                        let imported = known.unwrap_or(files.files.len());
                        files.files[file].imports.push(imported);
                        if known.is_none() {
                            stack.push(files.open(source, diagnostics));
                        }
                    }
                },
            }
        }
        files
    }

    fn open(&mut self, source: Source, diagnostics: &mut Vec<Diagnostic>) -> (usize, std::vec::IntoIter<Item>) {
        let items = parse(&source, diagnostics);
        self.files.push(File { source, defs: HashMap::new(), imports: Vec::new(), is_dense: false });
        (self.files.len() - 1, items.into_iter())
    }

    fn find(&self, from: usize, path: &Label, importer: &mut Importer<'_>) -> Result<Source, String> {
        if self.files.len() >= MAX_FILES {
            return Err(format!("more than {MAX_FILES} files are imported"));
        }
        let built_in =
            || BUILT_IN.iter().find(|(name, _)| path.text == *name).map(|&(name, text)| Source::new(name, text));
        importer(&self.files[from].source, &path.text)?.or_else(built_in).ok_or("there is no such file".into())
    }

    pub(super) fn defined_names(&self) -> impl Iterator<Item = &str> {
        self.files.iter().flat_map(|file| file.defs.keys()).map(SmolStr::as_str)
    }

    /// The definitions of `name` that are the fewest imports away from `file`,
    /// each with its own file. More than one is an ambiguity.
    pub(super) fn definitions(&self, file: usize, name: &str) -> Vec<(usize, &Def)> {
        let mut visited = vec![file];
        let mut frontier = 0..1;
        loop {
            let defined = |&file: &usize| Some((file, self.files[file].defs.get(name)?));
            let found: Vec<_> = visited[frontier.clone()].iter().filter_map(defined).collect();
            if !found.is_empty() || frontier.is_empty() {
                return found;
            }
            for at in frontier.clone() {
                for &imported in &self.files[visited[at]].imports {
                    if !visited.contains(&imported) {
                        visited.push(imported);
                    }
                }
            }
            frontier = frontier.end..visited.len();
        }
    }
}

pub(super) fn declared_twice(what: &str, first: &Label, second: &Label) -> Diagnostic {
    let error = second.span.error(format!("a second {what} is named `{}`", second.text));
    error.with_help(format!("the first is at {}:{}", first.span.source.name(), first.span.line()))
}
