//! A disk's partitions, map and gaps, numbered as hdiutil numbers them.

use std::fmt::{self, Display};
use std::ops::Range;

use crate::formats::partition::{self, StoredMap};
use crate::{Disk, Error, ErrorKind, FileSystem, Remedy, Result, SECTOR_SIZE, Slice};

/// A kind of partition map.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Scheme {
    /// GUID partition table.
    Gpt,
    /// Apple partition map.
    Apm,
    /// Master boot record.
    Mbr,
    /// No map: the disk is one volume.
    None,
}

impl Scheme {
    /// The short name: `gpt`, `apm`, `mbr` or `none`.
    pub fn name(self) -> &'static str {
        match self {
            Scheme::Gpt => "gpt",
            Scheme::Apm => "apm",
            Scheme::Mbr => "mbr",
            Scheme::None => "none",
        }
    }
}

/// What a [`Piece`] is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum PieceRole {
    /// Part of the partition map itself.
    Map,
    /// Space that belongs to no partition.
    Gap,
    /// A partition, or the whole of a disk with no map.
    Partition,
}

/// A partition, a part of the map, or a gap.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Piece {
    /// Its place on the disk, from 0: the number in hdiutil's `(Apple_HFS : 4)`.
    pub number: usize,
    /// The partition's name, which may be empty.
    pub name: String,
    /// The type, as hdiutil spells it: `Apple_HFS`, `Apple_Free` and so on.
    pub kind: String,
    /// Whether the piece is a partition, a gap or part of the map.
    pub role: PieceRole,
    /// Its first sector on the disk.
    pub first_sector: u64,
    /// Its length in sectors.
    pub sector_count: u64,
    /// The file system found in it.
    pub file_system: Option<FileSystem>,
}

impl Piece {
    /// Its bytes on the disk.
    pub fn range(&self) -> Range<u64> {
        let end = self.first_sector.saturating_add(self.sector_count);
        self.first_sector.saturating_mul(SECTOR_SIZE)..end.saturating_mul(SECTOR_SIZE)
    }

    /// This piece of `disk`, as a disk of its own.
    pub fn open<D: Disk>(&self, disk: D) -> Slice<D> {
        let range = self.range();
        let end = range.end.min(disk.size());
        Slice::new(disk, range.start..end)
    }

    fn has_type(&self, wanted: &str) -> bool {
        let simplify = |name: &str| name.to_ascii_lowercase().replace([' ', '_', '-'], "");
        let file_system = self.file_system.map(FileSystem::name);
        let family = match self.file_system {
            Some(FileSystem::HfsPlus | FileSystem::Hfsx) => &["hfs", "hfs+", "hfsplus"][..],
            Some(FileSystem::Hfs) => &["hfs"],
            Some(FileSystem::Iso9660) => &["iso"],
            _ => &[],
        };
        let mut names = family.iter().copied().chain(file_system).chain([self.kind.as_str()]);
        names.any(|name| simplify(name) == simplify(wanted))
    }
}

/// Shows hdiutil's name for the piece, such as `disk image (Apple_HFS : 4)`.
impl Display for Piece {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} ({} : {})", self.name, self.kind, self.number)
    }
}

/// The pieces of a disk. They cover it in order, with no gap or overlap.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct PartitionMap {
    /// The kind of map.
    pub scheme: Scheme,
    /// The pieces; a single one if there is no usable map.
    pub pieces: Vec<Piece>,
    /// What is wrong with the map, if it is broken.
    pub fault: Option<String>,
}

impl PartitionMap {
    /// Reads the map of `disk`. A missing or broken map is no error.
    pub fn read(disk: &dyn Disk) -> Result<Self> {
        let sectors = disk.size().div_ceil(SECTOR_SIZE);
        let Some(StoredMap { scheme, entries, fault, .. }) = partition::read(disk)? else {
            return Self::whole(disk);
        };
        let mut pieces = match partition::into_pieces(entries, sectors) {
            Ok(pieces) => pieces,
            Err(misfit) => {
                return Ok(Self { fault: fault.or(Some(misfit)), ..Self::whole(disk)? });
            }
        };
        for piece in pieces.iter_mut().filter(|piece| piece.role == PieceRole::Partition) {
            piece.file_system = match FileSystem::detect(&piece.open(disk)) {
                // Whoever reads this partition meets the damage; the others stay usable.
                Err(error) if error.kind() == ErrorKind::Damaged => None,
                other => other?,
            };
            // A GPT has one type for both, which hdiutil tells apart by the volume.
            if scheme == Scheme::Gpt
                && piece.file_system == Some(FileSystem::Hfsx)
                && piece.kind == "Apple_HFS"
            {
                piece.kind.push('X');
            }
        }
        Ok(Self { scheme, pieces, fault })
    }

    /// All of `disk` as one piece, whatever map it has.
    pub fn whole(disk: &dyn Disk) -> Result<Self> {
        let file_system = FileSystem::detect(disk)?;
        let piece = Piece {
            number: 0,
            name: "whole disk".into(),
            kind: partition::bare_volume_kind(file_system).into(),
            role: PieceRole::Partition,
            first_sector: 0,
            sector_count: disk.size().div_ceil(SECTOR_SIZE),
            file_system,
        };
        Ok(Self { scheme: Scheme::None, pieces: vec![piece], fault: None })
    }

    /// Finds a piece by number (`4`), type (`Apple_HFS`) or file system (`hfs`, `apfs`, `fat`).
    pub fn find(&self, wanted: &str) -> Result<&Piece> {
        let matches: Vec<&Piece> = match wanted.parse::<usize>() {
            Ok(number) => self.pieces.get(number).into_iter().collect(),
            Err(_) => self.pieces.iter().filter(|piece| piece.has_type(wanted)).collect(),
        };
        let choices = |pieces: &mut dyn Iterator<Item = &Piece>| {
            Remedy::ChoosePartition(pieces.map(|p| format!("{} ({})", p.number, p.kind)).collect())
        };
        match matches[..] {
            [piece] => Ok(piece),
            [] => Err(Error::new(ErrorKind::NotFound, format!("there is no partition {wanted}"))
                .with_remedy(choices(
                    &mut self.pieces.iter().filter(|piece| piece.role == PieceRole::Partition),
                ))),
            _ => Err(Error::invalid_input(format!("several partitions are of type {wanted}"))
                .with_remedy(choices(&mut matches.into_iter()))),
        }
    }
}
