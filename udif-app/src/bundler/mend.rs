//! Changing load commands so that the app's code finds the app's libraries.

use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;

use object::Endianness;
use object::macho::{DylibCommand, LC_RPATH, LoadCommand, RpathCommand};
use udif_core::support::Context;
use udif_core::{Disk, EntryKind, Result};

use super::code::member;
use super::part::last_name;
use crate::check::loader::is_system_path;
use crate::model::files::FileKind;
use crate::model::inventory::{Id, Inventory};
use crate::model::load_commands::Command;
use crate::model::mach_o::{MachSlice, Processor};
use crate::model::software::Model;
use crate::sign::header::HeaderEditor;
use crate::sign::room::refuse_data_between;
use crate::sign::universal::join;

const EXECUTABLE_PATH: &str = "@executable_path";
const LOADER_PATH: &str = "@loader_path";
/// The length of a command is a multiple of this.
const COMMAND_ALIGNMENT: usize = 8;

/// What one slice needs.
#[derive(Default)]
struct Edits {
    /// The number of a command, and the new name of its library.
    names: Vec<(usize, String)>,
    run_path: Option<String>,
}

struct Mender<'a> {
    model: &'a Model<'a>,
    program: Id,
    frameworks: Id,
    /// The libraries in `frameworks`, and the main file of each framework there.
    libraries: Vec<Id>,
    /// Where the program's run paths lead. Its libraries search there too.
    inherited: HashMap<Processor, BTreeSet<Id>>,
}

/// New content for each file that would miss a library in `frameworks`. The model has read every file.
pub(super) fn mend(model: &Model, program: Id, frameworks: Id) -> Result<Vec<(Id, Arc<dyn Disk>)>> {
    let main_file = |&id: &Id| match model.bundles_at(id).next_back() {
        Some(number) => model.bundles[number].executable,
        None => Some(id),
    };
    let libraries = model.inventory.children(frameworks).iter().filter_map(main_file).collect();
    let mut mender = Mender { model, program, frameworks, libraries, inherited: HashMap::new() };
    let mut mended = Vec::new();
    for id in [program].into_iter().chain(model.inventory.all().filter(|&id| id != program)) {
        let content = mender.mend_file(id).in_file(model.inventory.path(id))?;
        mended.extend(content.map(|content| (id, content)));
    }
    Ok(mended)
}

impl Mender<'_> {
    fn mend_file(&mut self, id: Id) -> Result<Option<Arc<dyn Disk>>> {
        let FileKind::MachO(code) = self.model.kind(id) else { return Ok(None) };
        let edits = Vec::from_iter(code.slices.iter().map(|slice| self.plan(id, slice)));
        if edits.iter().all(|edits| edits.names.is_empty() && edits.run_path.is_none()) {
            return Ok(None);
        }
        let file = self.model.inventory.open(id)?;
        refuse_data_between(&file, code)?;
        let mut members = Vec::new();
        for (slice, edits) in code.slices.iter().zip(edits) {
            let mut member = member(&file, slice);
            member.content = apply(&file, slice, edits).at(|| slice.processor.name())?;
            members.push(member);
        }
        Ok(Some(if code.is_universal {
            Arc::new(join(&members)?)
        } else {
            members.remove(0).content
        }))
    }

    fn plan(&mut self, id: Id, slice: &MachSlice) -> Edits {
        let (inventory, mut edits) = (&self.model.inventory, Edits::default());
        if !slice.is_for_dyld() {
            return edits;
        }
        let host = if slice.is_program() { id } else { self.program };
        let follow = |path: &str, kind| {
            let (start, rest) = path.split_once('/').unwrap_or((path, ""));
            let holder =
                [(EXECUTABLE_PATH, host), (LOADER_PATH, id)].into_iter().find(|it| it.0 == start);
            inventory.find(inventory.parent(holder?.1), rest, kind)
        };
        let mut searched = BTreeSet::from_iter(
            slice.run_paths().filter_map(|path| follow(path, EntryKind::Folder)),
        );
        if !slice.is_program() {
            searched.extend(self.inherited.get(&slice.processor).into_iter().flatten());
        }
        let start = if slice.is_program() { EXECUTABLE_PATH } else { LOADER_PATH };
        let way_to = |goal| way(inventory, start, inventory.parent(id), goal);

        for (number, command) in slice.commands.iter().enumerate() {
            let Command::Library(wanted) = &command.content else { continue };
            let Some(library) = self.library_meant(&wanted.name, id, slice.processor) else {
                continue;
            };
            let within = |folder| {
                inventory.find(folder, wanted.name.strip_prefix("@rpath/")?, EntryKind::File)
            };
            if follow(&wanted.name, EntryKind::File).is_some()
                || searched.iter().any(|&folder| within(folder).is_some())
            {
                continue;
            }
            // One run path serves many libraries. Else a whole path takes the least room.
            if within(self.frameworks) == Some(library) {
                edits.run_path = Some(way_to(self.frameworks));
                searched.insert(self.frameworks);
            } else {
                edits.names.push((number, way_to(library)));
            }
        }
        if id == self.program {
            self.inherited.insert(slice.processor, searched);
        }
        edits
    }

    /// The bundled library that `asker` means by `name`. What macOS has is not replaced by a namesake.
    fn library_meant(&self, name: &str, asker: Id, processor: Processor) -> Option<Id> {
        let is_namesake =
            |other: &str| last_name(other) == last_name(name) && !is_system_path(name);
        let mut fits = Vec::new();
        for &id in self.libraries.iter().filter(|&&id| id != asker) {
            for slice in self.model.slices(id) {
                let is_exact = slice.own_name() == Some(name);
                let has_name = is_namesake(self.model.inventory.name(id));
                if is_exact || has_name || slice.own_name().is_some_and(is_namesake) {
                    fits.push((slice.processor == processor, is_exact, has_name, id));
                }
            }
        }
        fits.into_iter().max().map(|(.., id)| id)
    }
}

/// The path to `goal` from `folder`, which is called `start`.
fn way(inventory: &Inventory, start: &str, folder: Id, goal: Id) -> String {
    let mut path = start.to_string();
    for above in inventory.ancestors(folder) {
        if above == goal {
            break;
        }
        if inventory.subtree(above).contains(&goal) {
            return format!("{path}/{}", inventory.path_from(above, goal));
        }
        path += "/..";
    }
    path
}

fn apply(file: &Arc<dyn Disk>, slice: &MachSlice, edits: Edits) -> Result<Arc<dyn Disk>> {
    let (mut editor, endian) = (HeaderEditor::new(file, slice)?, slice.endian);
    for (number, name) in edits.names {
        // The newer form of the command has more fields before the name.
        let offset = &mut editor.command::<DylibCommand<Endianness>>(number)?.dylib.name.offset;
        let start = (offset.get(endian) as usize).max(size_of::<DylibCommand<Endianness>>());
        offset.set(endian, start as u32);
        editor.commands[number].truncate(start);
        end_with_text(&mut editor, number, &name, endian)?;
    }
    if let Some(path) = edits.run_path {
        // Before the builder's own folders, where a customer may have another version.
        let is_builders =
            |command: &Command| matches!(command, Command::RunPath(path) if !is_system_path(path));
        let first = slice.commands.iter().position(|command| is_builders(&command.content));
        let (number, start) =
            (first.unwrap_or(slice.commands.len()), size_of::<RpathCommand<Endianness>>());
        editor.commands.insert(number, vec![0; start]);
        let command: &mut RpathCommand<Endianness> = editor.command(number)?;
        command.cmd.set(endian, LC_RPATH);
        command.path.offset.set(endian, start as u32);
        end_with_text(&mut editor, number, &path, endian)?;
    }
    Ok(Arc::new(editor.finish(slice.size())?))
}

fn end_with_text(
    editor: &mut HeaderEditor,
    number: usize,
    text: &str,
    endian: Endianness,
) -> Result<()> {
    let bytes = &mut editor.commands[number];
    bytes.extend(text.as_bytes());
    let len = (bytes.len() + 1).next_multiple_of(COMMAND_ALIGNMENT);
    bytes.resize(len, 0);
    editor.command::<LoadCommand<Endianness>>(number)?.cmdsize.set(endian, len as u32);
    Ok(())
}
