//! The places where dyld looks for one library.

use std::collections::HashMap;
use std::fmt::{self, Display};

use udif_core::ErrorKind;
use udif_core::formats::bundle::Form;
use udif_core::formats::posix::is_within;

use super::fitness::{Image, Process, Unfit, is_swift_runtime};
use crate::check::slice::CodeSlice;
use crate::model::files::{FileKind, NOT_CODE};
use crate::model::inventory::{Destination, Id, Journey};
use crate::model::load_commands::MacVersion;
use crate::model::mach_o::MachSlice;
use crate::model::software::Model;

/// What lies here is in dyld's shared cache, and is taken to be there.
const SYSTEM_FOLDERS: [&str; 3] = ["/usr/lib", "/System", "/Library/Apple"];
const SWIFT_FOLDER: &str = "/usr/lib/swift";
/// The libraries in `/usr/lib` of which package managers have copies too, up to the first dot.
const SYSTEM_LIBRARIES: [&str; 24] = [
    "libSystem",
    "libarchive",
    "libbz2",
    "libc++",
    "libc++abi",
    "libcharset",
    "libcups",
    "libcurl",
    "libedit",
    "libexpat",
    "libexslt",
    "libffi",
    "libiconv",
    "liblzma",
    "libncurses",
    "libobjc",
    "libpcap",
    "libresolv",
    "libsasl2",
    "libsqlite3",
    "libstdc++",
    "libxml2",
    "libxslt",
    "libz",
];
/// `PATH_MAX` on macOS.
pub(super) const LONGEST_PATH: usize = 1024;
/// More places than this are searched, but not shown.
const MAX_PLACES_SHOWN: usize = 8;

/// Why a place did not give the library.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Miss {
    Absent,
    /// It is above the tree's root.
    Outside,
    NotOnMac,
    /// It is in `/Library`, where an installer may put it.
    NeedsInstaller,
    /// A run path leads into the system, whose contents are not known here.
    InSystem,
    Relative,
    Unfit(Id, Unfit),
}

impl Display for Miss {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Miss::Absent => f.write_str("no such file"),
            Miss::Outside => f.write_str("outside what was checked"),
            Miss::NotOnMac => f.write_str("not on a customer's Mac"),
            Miss::NeedsInstaller => f.write_str("only there if an installer put it there"),
            Miss::InSystem => f.write_str("only there if it is part of macOS"),
            Miss::Relative => f.write_str("relative to the working folder, which Finder sets to /"),
            Miss::Unfit(_, unfit) => write!(f, "it {unfit}"),
        }
    }
}

/// A run path, with the folder that `@loader_path` stands for in it.
pub(super) type RunPath<'a> = (Id, &'a str);

/// Who asks for a library.
#[derive(Clone, Copy)]
pub(super) struct Request<'a, 'r> {
    pub(super) process: Process<'a>,
    /// What `@executable_path` is the folder of.
    pub(super) program: Id,
    pub(super) asker: Image<'a>,
    pub(super) run_paths: &'r [RunPath<'a>],
}

pub(super) enum Found<'a> {
    /// The image, and an item on the way to it whose name was given in another case.
    InTree(Image<'a>, Option<Id>),
    /// It is part of macOS, or has a form that cannot be judged.
    Assumed,
}

pub(super) struct Searcher<'a> {
    pub(super) model: &'a Model<'a>,
    code_of: &'a dyn Fn(Id) -> &'a [CodeSlice],
    pub(super) journey: Journey,
    /// By a file, the number of its slice, and whether the process is a Catalyst one.
    refusals: HashMap<(Id, usize, bool), Option<Unfit>>,
}

pub(crate) fn is_system_path(path: &str) -> bool {
    is_within(path, &SYSTEM_FOLDERS)
}

/// Whether macOS has a library with the last name in `path`.
pub(crate) fn is_system_library(path: &str) -> bool {
    last_name(path).split('.').next().is_some_and(|stem| SYSTEM_LIBRARIES.contains(&stem))
}

/// Whether dyld also tries the system's folders for what this slice asks for.
pub(crate) fn uses_fallback(slice: &MachSlice) -> bool {
    const FIRST_WITHOUT: MacVersion = MacVersion(14, 0, 0);
    match slice.sdk() {
        Some(sdk) => sdk < FIRST_WITHOUT && sdk != MacVersion::default(),
        None => slice.platforms().next().is_none(),
    }
}

pub(super) fn last_name(path: &str) -> &str {
    path.rsplit('/').next().unwrap_or(path)
}

/// `path` without `.`, and without `..` where a name stands before it.
fn tidy(path: &str) -> String {
    let mut names = Vec::new();
    for name in path.split('/').filter(|name| !matches!(*name, "" | ".")) {
        if name == ".." && names.last().is_some_and(|last| *last != "..") {
            names.pop();
        } else {
            names.push(name);
        }
    }
    if path.starts_with('/') { format!("/{}", names.join("/")) } else { names.join("/") }
}

impl<'a> Searcher<'a> {
    pub(super) fn new(model: &'a Model<'a>, code_of: &'a dyn Fn(Id) -> &'a [CodeSlice]) -> Self {
        Self { model, code_of, journey: Journey::default(), refusals: HashMap::new() }
    }

    pub(super) fn images(&self, id: Id) -> impl Iterator<Item = Image<'a>> + use<'a> {
        let slices = self.model.slices(id).iter().zip((self.code_of)(id));
        slices.map(move |(header, code)| Image { id, header, code })
    }

    /// The library called `name`, or else the places that were tried.
    pub(super) fn search(
        &mut self,
        request: Request<'a, '_>,
        name: &str,
    ) -> Result<Found<'a>, Vec<(String, Miss)>> {
        let mut places: Vec<(Id, &str, &str)> = Vec::new();
        if let Some(rest) = name.strip_prefix("@rpath/") {
            places.extend(request.run_paths.iter().map(|&(holder, path)| (holder, path, rest)));
        } else {
            places.push((self.model.inventory.parent(request.asker.id), name, ""));
            if name.starts_with("@loader_path/") && uses_fallback(request.asker.header) {
                places.extend(self.framework_root(request.asker.id).map(|id| (id, name, "")));
            }
        }
        let (mut tried, mut is_system_framework) = (Vec::new(), false);
        for (holder, start, rest) in places {
            let path = if rest.is_empty() { start.into() } else { format!("{start}/{rest}") };
            let (folder, path) = self.expand(request.program, holder, &path);
            let miss = match self.try_place(request, folder, path, !rest.is_empty()) {
                Ok(found) => return Ok(found),
                Err(miss) => miss,
            };
            is_system_framework |= miss == Miss::InSystem && path.starts_with("/System/");
            // The first miss of each kind decides the verdict, so it is always kept.
            let is_new = |(_, other): &(String, Miss)| {
                std::mem::discriminant(other) != std::mem::discriminant(&miss)
            };
            if tried.len() < MAX_PLACES_SHOWN || tried.iter().all(is_new) {
                let whole = folder.map(|folder| self.model.inventory.path_within(folder, path));
                let place = (tidy(whole.as_deref().unwrap_or(path)), miss);
                if !tried.contains(&place) {
                    tried.push(place);
                }
            }
        }
        if is_system_framework { Ok(Found::Assumed) } else { Err(tried) }
    }

    /// The root of the framework whose main file `id` is.
    fn framework_root(&self, id: Id) -> Option<Id> {
        let bundle = &self.model.bundles[self.model.main_of(id)?];
        (bundle.form == Form::Versioned).then_some(bundle.root)
    }

    /// The folder from which a path starts, if it names one, and the rest of it.
    fn expand<'p>(&self, program: Id, holder: Id, path: &'p str) -> (Option<Id>, &'p str) {
        let starts = [
            ("@executable_path/", self.model.inventory.parent(program)),
            ("@loader_path/", holder),
        ];
        let expanded = starts.into_iter().find_map(|(start, folder)| {
            Some((Some(folder), path.strip_prefix(start)?.trim_start_matches('/')))
        });
        expanded.unwrap_or((None, path))
    }

    fn try_place(
        &mut self,
        request: Request<'a, '_>,
        folder: Option<Id>,
        path: &str,
        is_by_run_path: bool,
    ) -> Result<Found<'a>, Miss> {
        self.journey.steps += 1 + (path.len() / LONGEST_PATH * LONGEST_PATH) as u64;
        self.journey.in_other_case = None;
        let destination = match folder {
            _ if path.len() > LONGEST_PATH => Destination::Nothing,
            Some(folder) => self.model.inventory.follow(folder, path, &mut self.journey),
            None if path.starts_with('/') => Destination::Absolute(path.into()),
            None => return Err(Miss::Relative),
        };
        let path = match destination {
            Destination::Item(id) => return self.try_file(request.process, id),
            Destination::Nothing => return Err(Miss::Absent),
            Destination::Outside => return Err(Miss::Outside),
            Destination::Absolute(path) => tidy(&path),
        };
        if is_system_path(&path) {
            let is_for_swift = is_within(&path, &[SWIFT_FOLDER]);
            return match is_by_run_path {
                true if is_for_swift && !is_swift_runtime(last_name(&path)) => Err(Miss::Absent),
                true if !is_for_swift && !is_system_library(&path) => Err(Miss::InSystem),
                _ => Ok(Found::Assumed),
            };
        }
        match self.as_installed(request.program, &path) {
            Some(id) => self.try_file(request.process, id),
            None if is_within(&path, &["/Library"])
                && !is_within(&path, &["/Library/Developer"]) =>
            {
                Err(Miss::NeedsInstaller)
            }
            None => Err(Miss::NotOnMac),
        }
    }

    /// The item that will be at an absolute path, once the app is in `/Applications` or the files
    /// around it are installed as they lie.
    fn as_installed(&mut self, program: Id, path: &str) -> Option<Id> {
        let inventory = &self.model.inventory;
        let top = self.model.outermost_root(program).unwrap_or(program);
        let in_app = path.strip_prefix("/Applications/").and_then(|rest| {
            Some((top, rest.strip_prefix(inventory.name(top))?.strip_prefix('/')?))
        });
        let around = inventory.ancestors(top).skip(1).map(|folder| (folder, &path[1..]));
        in_app.into_iter().chain(around).find_map(|(folder, path)| {
            match inventory.follow(folder, path, &mut self.journey) {
                Destination::Item(id) => Some(id),
                _ => None,
            }
        })
    }

    fn try_file(&mut self, process: Process<'a>, id: Id) -> Result<Found<'a>, Miss> {
        let unfit = |reason| Err(Miss::Unfit(id, reason));
        let what = match self.model.kind(id) {
            FileKind::MachO(_) => None,
            FileKind::BadMachO(error) if error.kind() != ErrorKind::Damaged => {
                return Ok(Found::Assumed);
            }
            FileKind::BadMachO(_) => Some("damaged"),
            _ if self.model.inventory.is_folder(id) => Some("a folder"),
            FileKind::Other(what) if *what != NOT_CODE => Some(*what),
            FileKind::Script | FileKind::Other(_) => Some("text or data, and not Mach-O code"),
        };
        if let Some(what) = what {
            return unfit(Unfit::Kind(what));
        }
        let fitting = self.images(id).enumerate().find(|(_, image)| process.runs(image.header));
        let Some((number, image)) = fitting else { return unfit(process.lack_of_processor()) };
        let refusal = (self.refusals.entry((id, number, process.is_catalyst)))
            .or_insert_with(|| process.refusal(image.header));
        match refusal.clone().or_else(|| process.distrust(image.code)) {
            Some(reason) => unfit(reason),
            None => Ok(Found::InTree(image, self.journey.in_other_case)),
        }
    }
}
