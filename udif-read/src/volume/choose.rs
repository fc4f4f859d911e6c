//! Choosing one of an image's volumes.

use udif_core::{Error, ErrorKind, FileSystem, PartitionMap, Remedy, Result, Warning, WarningKind};

use super::find;
use super::handle::Volume;
use super::table::Preference;
use crate::Image;

impl Image {
    /// Every volume: those of HFS+ and APFS first, in disk order, and then the others in the order
    /// in which a Mac prefers them. One that cannot be read is listed with its
    /// [`fault`](Volume::fault).
    pub fn volumes(&self) -> Result<Vec<Volume>> {
        Ok(find::volumes(self)?.into_iter().map(|(_, volume)| volume).collect())
    }

    /// The volume that a Mac would mount: of a hybrid disc, its HFS side. If there is none, or
    /// there are several, the error says what there is.
    pub fn volume(&self) -> Result<Volume> {
        self.choose_volume(None)
    }

    /// The volume with this name, or with this place in [`volumes`](Self::volumes), counted from 1.
    pub fn find_volume(&self, wanted: &str) -> Result<Volume> {
        self.choose_volume(Some(wanted))
    }

    fn choose_volume(&self, wanted: Option<&str>) -> Result<Volume> {
        let all = find::volumes(self)?;
        if all.is_empty() {
            return Err(no_volume(&self.partition_map()?).in_file(self.name()));
        }
        let error = match candidates(&all, wanted)[..] {
            [volume] => match volume.tree() {
                Ok(_) => {
                    if wanted.is_none() {
                        self.warn_of_udf_side(volume, &all);
                    }
                    return Ok(volume.clone());
                }
                Err(error) if error.kind() == ErrorKind::Damaged && all.len() > 1 => error,
                Err(error) => return Err(error),
            },
            // The name that was asked for may be the one that could not be read.
            [] if all.len() == 1
                && let Some(fault) = all[0].1.fault() =>
            {
                return Err(fault);
            }
            [] => Error::new(
                ErrorKind::NotFound,
                format!("there is no volume {}", wanted.unwrap_or_default()),
            ),
            ref several => {
                Error::invalid_input(format!("it has {} volumes to choose from", several.len()))
            }
        };
        let choices = all.iter().zip(1..).map(|((_, volume), number)| describe(volume, number));
        Err(error.in_file(self.name()).with_remedy(Remedy::ChooseVolume(choices.collect())))
    }

    /// A Mac prefers UDF to ISO 9660, whose side of such a disc may hold only a note that says so.
    fn warn_of_udf_side(&self, chosen: &Volume, all: &[(Preference, Volume)]) {
        let is = |volume: &Volume, wanted| volume.stated_info().file_system == wanted;
        if is(chosen, FileSystem::Iso9660) && all.iter().any(|(_, v)| is(v, FileSystem::Udf)) {
            let message = "reading the disc's ISO 9660 volume; its UDF volume cannot be read, \
                 and may hold other files";
            self.options
                .monitor
                .report(Warning::new(WarningKind::Irregular, message).in_file(self.name()));
        }
    }
}

/// The most preferred of the volumes that `wanted` can mean. `all` is in order of preference.
fn candidates<'a>(all: &'a [(Preference, Volume)], wanted: Option<&str>) -> Vec<&'a Volume> {
    let index = wanted.and_then(|text| text.parse::<usize>().ok()?.checked_sub(1));
    if let Some((_, volume)) = index.and_then(|index| all.get(index)) {
        return vec![volume];
    }
    let is_wanted = |volume: &Volume| wanted.is_none_or(|name| volume.stated_info().name == name);
    let matches: Vec<_> = all.iter().filter(|(_, volume)| is_wanted(volume)).collect();
    let best = matches.chunk_by(|a, b| a.0 == b.0).next().unwrap_or_default();
    best.iter().map(|(_, volume)| volume).collect()
}

fn describe(volume: &Volume, number: usize) -> String {
    let info = volume.stated_info();
    let name = match info.name.as_str() {
        "" if volume.fault().is_some() => "unreadable",
        "" => "no name",
        name => name,
    };
    format!("{number} ({name}, {})", info.file_system)
}

fn no_volume(map: &PartitionMap) -> Error {
    let known = map.pieces.iter().find_map(|piece| Some((piece.number, piece.file_system?)));
    match (known, &map.fault) {
        (Some((number, file_system)), _) => {
            Error::unsupported(format!("it holds {file_system}, whose files cannot be read"))
                .with_remedy(Remedy::ExportPartition(number))
        }
        (None, Some(fault)) => Error::damaged(format!("no volume can be found: {fault}")),
        (None, None) => Error::unsupported("it holds no file system that is known")
            .with_remedy(Remedy::ListPartitions),
    }
}
