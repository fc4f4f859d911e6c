//! Loading every program of a tree, library by library.

use std::collections::{HashMap, HashSet};
use std::rc::Rc;

use super::fitness::{Demands, Image, Process, Unfit, is_swift_runtime};
use super::search::{
    Found, LONGEST_PATH, Miss, Request, RunPath, Searcher, last_name, uses_fallback,
};
use crate::check::slice::CodeSlice;
use crate::model::inventory::{Id, ROOT};
use crate::model::load_commands::{Library, Linkage};
use crate::model::mach_o::Processor;
use crate::model::software::Model;

/// Many programs can share many libraries. These keep the work in step with the number of files.
const STEPS_AT_LEAST: u64 = 4_000_000;
const STEPS_FOR_EACH_SLICE: u64 = 1000;
const MAX_TROUBLES: usize = 50_000;
/// Of the run paths that a library inherits, this many of the nearest and of the farthest are kept.
const INHERITED_AT_EACH_END: usize = 32;
const LONGEST_CHAIN_SHOWN: usize = 8;

/// What loading all of a tree's code comes to.
#[derive(Default)]
pub(crate) struct Loads {
    /// The files without which an app does not start.
    pub(crate) needed: HashSet<Id>,
    /// The files that an app loads as it starts, but can do without.
    pub(crate) weakly_linked: HashSet<Id>,
    /// The slices that some program loads as it starts, and the programs themselves.
    pub(crate) reached: HashSet<(Id, Processor)>,
    /// The files that were found for a library, and refused.
    pub(crate) refused: HashSet<Id>,
    /// Those of them that library validation refused to an app.
    pub(crate) distrusted: HashSet<Id>,
    pub(crate) troubles: Vec<Trouble>,
    /// The file at which there was too much to follow.
    pub(crate) gave_up_at: Option<Id>,
}

/// Something wrong with one library that one slice names.
pub(crate) struct Trouble {
    /// The program, or the plug-in if no program is known to load it.
    pub(crate) root: Id,
    /// The libraries that lead from there to `asker`, which is the last. `None` stands for several.
    pub(crate) chain: Vec<Option<Id>>,
    pub(crate) asker: Id,
    pub(crate) processor: Processor,
    pub(crate) name: String,
    pub(crate) problem: Problem,
}

/// A search that gave no library.
pub(crate) struct Failure {
    pub(crate) tried: Vec<(String, Miss)>,
    /// A library of that name that the app has.
    pub(crate) namesake: Option<Id>,
    /// Whether dyld goes on to look in the system's folders.
    pub(crate) uses_fallback: bool,
    /// Whether some run paths were not tried, for being too many.
    pub(crate) is_incomplete: bool,
}

pub(crate) enum Problem {
    NotLoaded(Failure),
    /// The path to it has this item's name in another case.
    OtherCase(Id),
    /// It is in the tree, but not in the app.
    OutsideApp(Id),
    /// It is in the app, and is named by where the app is expected to be.
    FixedPlace,
}

/// A loaded image.
struct Node<'a> {
    image: Image<'a>,
    loader: Option<usize>,
    is_weak: bool,
}

/// The run paths that an image tries: its own, and then those of what loaded it.
#[derive(Clone, Default)]
struct RunPaths<'a> {
    list: Rc<[RunPath<'a>]>,
    is_incomplete: bool,
}

impl<'a> RunPaths<'a> {
    fn for_image(&self, image: Image<'a>, model: &Model) -> Self {
        let folder = model.inventory.parent(image.id);
        let placed =
            |path: &'a str| (if path.starts_with("@loader_path") { folder } else { ROOT }, path);
        let mut list: Vec<_> = image.header.run_paths().map(placed).collect();
        if list.is_empty() {
            return self.clone();
        }
        let own: HashSet<_> = list.iter().copied().collect();
        let mut inherited: Vec<_> = self.list.iter().filter(|path| !own.contains(path)).collect();
        let is_cut = inherited.len() > 2 * INHERITED_AT_EACH_END;
        if is_cut {
            inherited.drain(INHERITED_AT_EACH_END..inherited.len() - INHERITED_AT_EACH_END);
        }
        list.extend(inherited);
        Self { list: list.into(), is_incomplete: self.is_incomplete || is_cut }
    }
}

/// All that decides where a program's libraries are found: its folder, its run paths, and what it
/// asks of them.
type Setting<'a> = (Id, Vec<&'a str>, Demands<'a>);

/// The files that are loaded, and their own names.
type Loaded<'a> = (HashSet<Id>, HashSet<&'a str>);

struct Walker<'a> {
    searcher: Searcher<'a>,
    loads: Loads,
    max_steps: u64,
    /// The libraries within each app, and those in none, by their file names and their own names.
    by_name: HashMap<(Id, &'a str, Processor), Id>,
    reported: HashSet<(Id, Processor, &'a str)>,
    /// Programs with one setting share their libraries, which need to be followed only once.
    followed: HashMap<Setting<'a>, Loaded<'a>>,
}

impl Loads {
    /// `code_of` gives the signatures of a file's slices.
    pub(crate) fn walk<'a>(
        model: &'a Model<'a>,
        code_of: &'a dyn Fn(Id) -> &'a [CodeSlice],
    ) -> Self {
        let searcher = Searcher::new(model, code_of);
        let images = model.inventory.all().flat_map(|id| searcher.images(id));
        let (mut programs, libraries): (Vec<_>, Vec<_>) = images
            .filter(|image| image.header.is_for_dyld())
            .partition(|image| image.code.is_program);
        let slice_count = (programs.len() + libraries.len()) as u64;
        let mut walker = Walker {
            searcher,
            loads: Loads::default(),
            max_steps: STEPS_AT_LEAST + STEPS_FOR_EACH_SLICE * slice_count,
            by_name: HashMap::new(),
            reported: HashSet::new(),
            followed: HashMap::new(),
        };
        for &Image { id, header, .. } in &libraries {
            for name in header.own_name().into_iter().chain([model.inventory.name(id)]) {
                walker.by_name.entry((walker.scope(id), name, header.processor)).or_insert(id);
            }
        }
        // A library's fault is told once, and matters most to the app itself.
        programs.sort_by_cached_key(|image| !model.starts_app(image.id));
        // macOS runs no third party's arm64e code.
        let mut all = programs.into_iter().chain(libraries).filter(|own| !own.header.is_arm64e());
        let gave_up_at = all.find(|&image| {
            let walk = if image.code.is_program { Walker::start } else { Walker::open_plug_in };
            walk(&mut walker, image).is_none()
        });
        Loads { gave_up_at: gave_up_at.map(|image| image.id), ..walker.loads }
    }
}

/// A missing weak library is no error, unless its symbols are passed on.
fn is_optional(library: &Library) -> bool {
    library.is_weak && library.linkage != Linkage::Reexported
}

impl<'a> Walker<'a> {
    fn scope(&self, id: Id) -> Id {
        self.searcher.model.app_around(id).map_or(ROOT, |app| app.root)
    }

    /// Counts some work. Gives `None` if there has been too much.
    fn spend(&mut self, steps: usize) -> Option<()> {
        self.searcher.journey.steps += steps as u64;
        let has_room = self.loads.troubles.len() < MAX_TROUBLES;
        (has_room && self.searcher.journey.steps <= self.max_steps).then_some(())
    }

    /// Loads all of an image's own libraries, and then descends into each.
    fn start(&mut self, program: Image<'a>) -> Option<()> {
        let (model, process) = (self.searcher.model, Process::of(program));
        let app = model.app_around(program.id).filter(|app| app.executable == Some(program.id));
        let mut nodes = vec![Node { image: program, loader: None, is_weak: false }];
        let folder = model.inventory.parent(program.id);
        let setting = (folder, program.header.run_paths().collect(), process.demands());
        let (mut loaded, mut names) = self.followed.remove(&setting).unwrap_or_default();
        // What the program itself names must be found without another program's help.
        let mut first_names = HashSet::new();
        let mut ahead = vec![(0, RunPaths::default())];
        while let Some((at, inherited)) = ahead.pop() {
            let (asker, first_new) = (nodes[at].image, nodes.len());
            let run_paths = inherited.for_image(asker, model);
            self.spend(asker.header.commands.len() + inherited.list.len())?;
            self.loads.reached.insert((asker.id, asker.header.processor));
            if app.is_some() {
                let Loads { needed, weakly_linked, .. } = &mut self.loads;
                if nodes[at].is_weak { weakly_linked } else { needed }.insert(asker.id);
            }
            for library in asker.header.libraries() {
                let name = library.name.as_str();
                self.spend(1 + name.len() / LONGEST_PATH)?;
                let is_fixed = name.starts_with('/');
                let known = if at == 0 { &first_names } else { &names };
                if (is_fixed || name.starts_with("@rpath/")) && known.contains(name) {
                    continue;
                }
                let request =
                    Request { process, program: program.id, asker, run_paths: &run_paths.list };
                let problem = match self.searcher.search(request, name) {
                    Ok(Found::Assumed) => continue,
                    Ok(Found::InTree(image, in_other_case)) => {
                        first_names.extend(image.header.own_name().filter(|_| at == 0));
                        if !loaded.insert(image.id) {
                            continue;
                        }
                        names.extend(image.header.own_name());
                        let is_weak = is_optional(library) || nodes[at].is_weak;
                        nodes.push(Node { image, loader: Some(at), is_weak });
                        let is_in_app =
                            app.map(|app| model.inventory.subtree(app.root).contains(&image.id));
                        match (in_other_case, is_in_app) {
                            _ if is_optional(library) => continue,
                            (Some(item), _) => Problem::OtherCase(item),
                            (None, Some(false)) if !is_fixed && at == 0 => {
                                Problem::OutsideApp(image.id)
                            }
                            (None, Some(true)) if is_fixed => Problem::FixedPlace,
                            (None, _) => continue,
                        }
                    }
                    Err(_) if is_optional(library) => continue,
                    Err(tried) => self.not_loaded(asker, name, tried, &run_paths),
                };
                self.report(program.id, chain(&nodes, at), asker, name, problem);
            }
            ahead.extend((first_new..nodes.len()).rev().map(|new| (new, run_paths.clone())));
        }
        self.followed.insert(setting, (loaded, names));
        Some(())
    }

    /// Looks for the libraries of code that no program loads as it starts. What its host has
    /// loaded by then is not known, so any library of the right name in the app will do.
    fn open_plug_in(&mut self, asker: Image<'a>) -> Option<()> {
        let (model, processor) = (self.searcher.model, asker.header.processor);
        let (scope, process) = (self.scope(asker.id), Process::of(asker));
        let main = model.app_around(asker.id).and_then(|app| app.executable);
        let hosts = || main.into_iter().flat_map(|id| self.searcher.images(id));
        let host = hosts().find(|host| process.runs(host.header));
        if self.loads.reached.contains(&(asker.id, processor))
            || is_swift_runtime(model.inventory.name(asker.id))
            || (host.is_none() && hosts().next().is_some())
        {
            return Some(());
        }
        let inherited =
            host.map(|host| RunPaths::default().for_image(host, model)).unwrap_or_default();
        let run_paths = inherited.for_image(asker, model);
        self.spend(host.map_or(0, |host| host.header.commands.len()))?;
        for library in asker.header.libraries().filter(|library| !is_optional(library)) {
            let name = library.name.as_str();
            self.spend(1)?;
            let depends_on_host =
                name.starts_with("@rpath/") || name.starts_with("@executable_path/");
            let has = |name| self.by_name.contains_key(&(scope, name, processor));
            if has(name)
                || (depends_on_host && (has(last_name(name)) || is_swift_runtime(last_name(name))))
                || (main.is_none() && name.starts_with("@executable_path/"))
            {
                continue;
            }
            let program = main.unwrap_or(asker.id);
            let request = Request { process, program, asker, run_paths: &run_paths.list };
            if let Err(tried) = self.searcher.search(request, name) {
                let problem = self.not_loaded(asker, name, tried, &run_paths);
                self.report(asker.id, Vec::new(), asker, name, problem);
            }
        }
        Some(())
    }

    fn not_loaded(
        &mut self,
        asker: Image<'a>,
        name: &'a str,
        tried: Vec<(String, Miss)>,
        run_paths: &RunPaths,
    ) -> Problem {
        for (_, miss) in &tried {
            let Miss::Unfit(id, unfit) = miss else { continue };
            self.loads.refused.insert(*id);
            if matches!(unfit, Unfit::Team(_)) && self.loads.needed.contains(&asker.id) {
                self.loads.distrusted.insert(*id);
            }
        }
        let key = (self.scope(asker.id), last_name(name), asker.header.processor);
        Problem::NotLoaded(Failure {
            tried,
            namesake: self.by_name.get(&key).copied(),
            uses_fallback: uses_fallback(asker.header),
            is_incomplete: run_paths.is_incomplete && name.starts_with("@rpath/"),
        })
    }

    fn report(
        &mut self,
        root: Id,
        chain: Vec<Option<Id>>,
        asker: Image<'a>,
        name: &'a str,
        problem: Problem,
    ) {
        let (asker, processor) = (asker.id, asker.header.processor);
        if self.reported.insert((asker, processor, name)) {
            let name = name.chars().take(LONGEST_PATH).collect();
            self.loads.troubles.push(Trouble { root, chain, asker, processor, name, problem });
        }
    }
}

/// The libraries from the program down to the node at `last`.
fn chain(nodes: &[Node], last: usize) -> Vec<Option<Id>> {
    let mut upwards =
        std::iter::successors(Some(last), |&at| nodes[at].loader).filter(|&at| at != 0);
    let mut chain: Vec<_> =
        upwards.by_ref().take(LONGEST_CHAIN_SHOWN).map(|at| Some(nodes[at].image.id)).collect();
    chain.extend(upwards.next().map(|_| None));
    chain.reverse();
    chain
}
