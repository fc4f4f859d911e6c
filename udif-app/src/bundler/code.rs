//! Accepting Mach-O files, and joining those for several processors.

use std::sync::Arc;

use udif_core::support::{Context, read_vec};
use udif_core::{Disk, EntryKind, Error, Limits, Result, Slice};

use super::part::Part;
use crate::model::files::{FOR_LINUX, FOR_WINDOWS, FileKind, NOT_CODE};
use crate::model::mach_o::{HEAD_LEN, MachO, MachSlice, Processor};
use crate::sign::universal::{self, Member};

const NAME_A_MAC_TARGET: &str =
    "build it for a Mac, with a target such as aarch64-apple-darwin or darwin/arm64";

/// A Mach-O file, and what messages call it.
pub(super) struct Code {
    origin: String,
    file: Arc<dyn Disk>,
    pub(super) parsed: MachO,
}

impl Code {
    pub(super) fn read(file: Arc<dyn Disk>, origin: &str, limits: &Limits) -> Result<Self> {
        let head = read_vec(&file, 0, file.size().min(HEAD_LEN)).in_file(origin)?;
        let refusal = |what: &str| Error::invalid_input(format!("it is {what}"));
        let error = match FileKind::read(&file, &head, limits) {
            FileKind::MachO(parsed) => return Ok(Self { origin: origin.into(), file, parsed }),
            FileKind::BadMachO(error) => error,
            FileKind::Script => refusal("a script, and not Mach-O code"),
            FileKind::Other(NOT_CODE) => refusal("not Mach-O code"),
            FileKind::Other(what @ (FOR_LINUX | FOR_WINDOWS)) => {
                refusal(what).with_hint(NAME_A_MAC_TARGET)
            }
            FileKind::Other(what) => refusal(what),
        };
        Err(error.in_file(origin))
    }

    /// Reads a part that must be a program for macOS, or else must be a library for it.
    pub(super) fn of_part(part: &Part, is_program: bool, limits: &Limits) -> Result<Self> {
        let refusal = |cause: &str| Error::invalid_input(cause).in_file(&part.origin);
        let entry = part.entry()?;
        if entry.kind != EntryKind::File {
            return Err(refusal(match is_program {
                true => "it is a folder, and not a program",
                false => "it is a folder, and not a library or a .framework",
            }));
        }
        let code = Self::read(part.tree.open(&entry).in_file(&part.origin)?, &part.origin, limits)?;
        let slices = &code.parsed.slices;
        if slices.iter().any(|slice| slice.is_program() != is_program) {
            return Err(refusal(match is_program {
                true => "it is a library or plug-in, and not a program",
                false => "it is a program, and not a library",
            }));
        }
        let cause = if slices.iter().any(MachSlice::is_for_other_system) {
            "it is built for iOS or another of Apple's systems, and not for macOS"
        } else if slices.iter().all(|slice| slice.processor == Processor::Obsolete) {
            "it has only 32-bit or PowerPC code, which no current Mac runs"
        } else {
            return Ok(code);
        };
        Err(refusal(cause).with_hint(NAME_A_MAC_TARGET))
    }

    /// Its slices, as they would go into another universal file.
    pub(super) fn members(&self) -> Result<Vec<Member<'_>>> {
        crate::sign::room::refuse_data_between(&self.file, &self.parsed).in_file(&self.origin)?;
        Ok(self.parsed.slices.iter().map(|slice| member(&self.file, slice)).collect())
    }
}

/// A slice, aligned to its processor's page as `lipo` aligns it.
pub(super) fn member<'a>(file: &Arc<dyn Disk>, slice: &'a MachSlice) -> Member<'a> {
    let page: u32 = if slice.processor == Processor::Arm64 { 16 << 10 } else { 4 << 10 };
    let content = Arc::new(Slice::new(file.clone(), slice.range.clone()));
    Member { slice, content, alignment: page.ilog2() }
}

/// One file with the slices of them all, whatever their order.
pub(super) fn join(files: &[Code]) -> Result<Arc<dyn Disk>> {
    if let [only] = files {
        return Ok(only.file.clone());
    }
    let place = |it: &Member| (it.alignment, it.slice.cpu_type, it.slice.cpu_subtype.id());
    let mut members = Vec::new();
    for code in files {
        members.extend(code.members()?.into_iter().map(|member| (member, &code.origin)));
    }
    members.sort_by_key(|(member, _)| place(member));
    for [(earlier, other), (member, origin)] in members.array_windows() {
        if place(earlier) == place(member) {
            let processor = member.slice.processor.name();
            return Err(Error::invalid_input(format!(
                "it has {processor} code, and so has {other}"
            ))
            .in_file(origin)
            .with_hint("give one file for each processor"));
        }
    }
    let members = Vec::from_iter(members.into_iter().map(|(member, _)| member));
    Ok(Arc::new(universal::join(&members)?))
}
