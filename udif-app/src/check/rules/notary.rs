//! What notarisation and Gatekeeper ask of a release, besides its signatures.

use udif_core::formats::bundle::has_extension;
use udif_core::{ErrorKind, Limit, Limits, Remedy, Result, Walk};

use super::signatures::judge_slices;
use crate::check::codes::{FindingCode, Severity};
use crate::check::finding::Findings;
use crate::check::loader::{LOADS_ANY_LIBRARY, is_system_path};
use crate::check::policy;
use crate::check::survey::{Opener, Surroundings, Survey};
use crate::model::bundle::Bundle;
use crate::model::inventory::{Destination, Id};
use crate::model::load_commands::MacVersion;

const OLDEST_SDK: MacVersion = MacVersion(10, 9, 0);
/// What an archive and each of its items count for at least, since opening them takes time too.
const COST_OF_ARCHIVE: u64 = 256 << 10;
const COST_OF_ITEM: u64 = 2 << 10;

pub(super) fn judge_sdk(survey: &Survey, id: Id, findings: &mut Findings) {
    if findings.is_release {
        judge_sdk_at(survey, id, &survey.model.inventory.path(id), findings);
    }
}

fn judge_sdk_at(survey: &Survey, id: Id, path: &str, findings: &mut Findings) {
    let images =
        survey.images(id).filter(|own| !own.code.signed().is_some_and(|by| by.is_apples()));
    for image in images.clone() {
        let detail = match image.header.platforms().map(|platform| platform.sdk).max() {
            Some(sdk) if sdk >= OLDEST_SDK => continue,
            Some(sdk) if sdk != MacVersion::default() => {
                format!("it was linked against SDK {sdk}, which is before {OLDEST_SDK}")
            }
            _ => "it does not say which SDK it was linked against".into(),
        };
        let found = findings.add(FindingCode::SdkTooOld, path, detail);
        found.on(Some(image.header.processor), images.clone().map(|all| all.header.processor));
    }
}

/// With library validation off, Gatekeeper refuses paths at which someone could plant a library.
pub(super) fn judge_run_paths(
    survey: &Survey,
    app: &Bundle,
    findings: &mut Findings,
) -> Result<()> {
    let (inventory, Some(main)) = (&survey.model.inventory, app.executable) else { return Ok(()) };
    let mut signatures = survey.images(main).filter_map(|image| image.code.signed());
    if !findings.is_release
        || !signatures.any(|own| own.is_entitled(LOADS_ANY_LIBRARY) == Some(true))
    {
        return Ok(());
    }
    let leads_out = |holder: Id, path: &str| {
        let (start, rest) = path.split_once('/').unwrap_or((path, ""));
        let from = match start {
            "@executable_path" => main,
            "@loader_path" => holder,
            "@rpath" => return false,
            _ => return !is_system_path(path),
        };
        // A folder that is not there is in the app if the path never climbs out of it.
        let climb = rest.split('/').take_while(|name| matches!(*name, ".." | "." | ""));
        match inventory.resolve(inventory.parent(from), &climb.collect::<Vec<_>>().join("/")) {
            Destination::Item(id) => !inventory.subtree(app.root).contains(&id),
            _ => true,
        }
    };
    for id in inventory.subtree(app.root).filter(|id| survey.loads.needed.contains(id)) {
        let mut paths = survey.images(id).flat_map(|image| {
            let weak = image.header.libraries().filter(|library| library.is_weak);
            image.header.run_paths().chain(weak.map(|library| library.name.as_str()))
        });
        if let Some(path) = paths.find(|path| leads_out(id, path)) {
            let detail = format!(
                "its run path or weak link {path} leads out of the app, with library validation off"
            );
            findings.add(FindingCode::RunPathLeadsOut, &inventory.path(id), detail);
        }
    }
    Ok(())
}

/// Notarisation opens jars and zips, and asks the same of the code in them.
pub(super) fn judge_archives(survey: &Survey, findings: &mut Findings) -> Result<()> {
    let (Some(opener), true) = (survey.surroundings.opener, findings.is_release) else {
        return Ok(());
    };
    let (model, mut search) = (&survey.model, ArchiveSearch { opener, spent: 0, findings });
    // A zip beside an app is checked as an input of its own.
    let is_ours =
        |id| model.outermost_root(id).is_some() || has_extension(model.inventory.name(id), "jar");
    for id in model.inventory.all().filter(|&id| survey.contents[id].is_zip && is_ours(id)) {
        search.look_into(survey, id, &model.inventory.path(id), 1)?;
    }
    Ok(())
}

struct ArchiveSearch<'a> {
    opener: Opener,
    /// What counts against [`Limit::NestedSize`] so far.
    spent: u64,
    findings: &'a mut Findings,
}

impl ArchiveSearch<'_> {
    /// An archive that cannot be read is a finding, and no reason to stop.
    fn look_into(&mut self, holder: &Survey, id: Id, path: &str, depth: u64) -> Result<()> {
        match self.judge(holder, id, path, depth) {
            Err(error) if !matches!(error.kind(), ErrorKind::Cancelled | ErrorKind::Io) => {
                let found = self.findings.add(FindingCode::NotOpened, path, error.message());
                found.at_most(Severity::Warning).remedy = error.remedy().cloned();
                Ok(())
            }
            result => result,
        }
    }

    fn judge(&mut self, holder: &Survey, id: Id, path: &str, depth: u64) -> Result<()> {
        let limits = *holder.limits();
        limits.check(Limit::ContainerDepth, depth)?;
        self.spend(COST_OF_ARCHIVE, &limits)?;
        let room =
            (limits.get(Limit::NestedSize) - self.spent).min(limits.get(Limit::UnpackedSize));
        let file = holder.model.inventory.open(id)?;
        let tree = (self.opener)(file, path, limits.with(Limit::UnpackedSize, room));
        let tree = tree.or_else(|error| {
            // It may have been unpacked as far as there was room.
            if error.remedy() == Some(&Remedy::RaiseLimit(Limit::UnpackedSize)) {
                self.spend(room + 1, &limits)?;
            }
            Err(error)
        })?;
        for visit in Walk::new(&*tree, "", tree.root()?, limits) {
            self.spend(visit?.entry.size.max(COST_OF_ITEM), &limits)?;
        }
        let surroundings = Surroundings::default();
        let survey = Survey::take(&*tree, &surroundings, holder.watcher)?;
        for id in survey.model.inventory.all() {
            let path = || format!("{path}/{}", survey.model.inventory.path(id));
            if survey.contents[id].is_zip {
                self.look_into(&survey, id, &path(), depth + 1)?;
            } else if survey.images(id).next().is_some() {
                let (path, slices) = (path(), survey.slices_of_file(id));
                let before = self.findings.list.len();
                judge_slices(&path, slices, None, self.findings);
                policy::judge_signer(self.findings, &path, slices);
                for found in &mut self.findings.list[before..] {
                    found.hint(
                        "unpack the archive, sign this file with a Developer ID, and pack it again",
                    );
                }
                judge_sdk_at(&survey, id, &path, self.findings);
            }
        }
        Ok(())
    }

    fn spend(&mut self, bytes: u64, limits: &Limits) -> Result<()> {
        self.spent = self.spent.saturating_add(bytes);
        limits.check(
            Limit::NestedSize,
            self.spent.min(limits.get(Limit::NestedSize).saturating_add(1)),
        )
    }
}
