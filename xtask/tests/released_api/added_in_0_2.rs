//! What 0.2.0 added to the three libraries.

use std::fmt::Debug;
use std::fs::File;
use std::hash::Hash;
use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::SystemTime;

#[allow(unused_imports)]
use udif_read::{
    Archive, CheckReport, CheckedCode, Checker, Cipher, Damage, DamagedFiles, Entry, Error,
    Extracted, Extractor, FileSystem, Format, Image, ImageOrArchive, Info, Limit, Limits, Monitor,
    NameForm, OpenOptions, Password, Remedy, Renamed, Report, Resource, Result, Salvaged, Scheme,
    Signature, SignatureKind, Skipped, Ticket, Tree, Volume, VolumeInfo, abandon_outputs,
};
use udif_write::{
    BackgroundPicture, Convert, Create, FileTree, Finding, FindingCode, ImageWriter, Layout,
    Licence, Outcome, Output, PlannedDisk, Repack, Scanner, Severity, Source, Spec, Summary,
    VolumeBuilder,
};

use crate::macros::{Bytes, Text, fields, implements, numbered, typed};

type SalvagedImage = Salvaged<Image>;

#[test]
fn the_functions_keep_their_types() {
    typed! {
        Error::with_remedy: fn(Error, Remedy) -> Error;
        Error::with_source: fn(Error, std::io::Error) -> Error;
        Error::advice: fn(&Error) -> Option<&str>;
        Error::remedy: fn(&Error) -> Option<&Remedy>;
        Monitor::on_warning_with_remedy: fn(Monitor, fn(&str, Option<&Remedy>)) -> Monitor;
        Monitor::warn_with_remedy: fn(&Monitor, Text, Remedy);
        Password::has_line_break: fn(&Password) -> bool;
        Archive::name: fn(&Archive) -> &str;
        Archive::files: fn(&Archive) -> &[PathBuf];
        OpenOptions::open_any: fn(&OpenOptions, Text) -> Result<ImageOrArchive>;
        OpenOptions::open_any_url: fn(&OpenOptions, &str) -> Result<ImageOrArchive>;
        OpenOptions::open_any_disk: fn(&OpenOptions, Bytes, &str) -> Result<ImageOrArchive>;
        OpenOptions::open_any_stream: fn(&OpenOptions, File, &str) -> Result<ImageOrArchive>;
        Archive::open: fn(Text) -> Result<Archive>;
        Archive::peek: fn(Text) -> Option<Vec<String>>;
        Checker::new: fn() -> Checker;
        Checker::release: fn(Checker, bool) -> Checker;
        Checker::destination: fn(Checker, Format, FileSystem) -> Checker;
        Checker::limits: fn(Checker, Limits) -> Checker;
        Checker::monitor: fn(Checker, Monitor) -> Checker;
        Checker::check_tree: fn(&Checker, &dyn Tree) -> Result<CheckReport>;
        Checker::check_image: fn(&Checker, &Image) -> Result<CheckReport>;
        Checker::check_volume: fn(&Checker, &Image, &Volume) -> Result<CheckReport>;
        Severity::name: fn(Severity) -> &'static str;
        FindingCode::name: fn(FindingCode) -> &'static str;
        CheckReport::is_ok: fn(&CheckReport) -> bool;
        CheckReport::count: fn(&CheckReport, Severity) -> usize;
        SignatureKind::name: fn(SignatureKind) -> &'static str;
        Extractor::protect: fn(Extractor, Vec<PathBuf>) -> Extractor;
        Extractor::names: fn(Extractor, NameForm) -> Extractor;
        Image::files: fn(&Image) -> &[PathBuf];
        Image::is_recognised: fn(&Image) -> Result<bool>;
        Image::require_recognised: fn(&Image) -> Result<()>;
        OpenOptions::allow_damage: fn(OpenOptions, bool) -> OpenOptions;
        Image::salvage: fn(&Image) -> Result<Salvaged<Image>>;
        Image::salvage_volume: fn(&Image, &Volume, &[String], DamagedFiles) ->
            Result<Salvaged<Volume>>;
        Volume::fault: fn(&Volume) -> Option<Error>;
        Volume::verify: fn(&Volume) -> Result<Report>;
        Image::verify_with_volumes: fn(&Image) -> Result<Report>;
        Convert::new: fn(Text) -> Convert;
        Convert::opening: fn(fn(OpenOptions) -> Result<Image>) -> Convert;
        Convert::partition: fn(Convert, Text) -> Convert;
        Convert::range: fn(Convert, Range<u64>) -> Convert;
        Convert::add_partition_map: fn(Convert, Scheme) -> Convert;
        Convert::limits: fn(Convert, Limits) -> Convert;
        Convert::monitor: fn(Convert, Monitor) -> Convert;
        Convert::run: fn(Convert, Output) -> Result<Outcome>;
        Create::new: fn(Source) -> Create;
        Create::volume_name: fn(Create, Text) -> Create;
        Create::scheme: fn(Create, Scheme) -> Create;
        Create::file_system: fn(Create, FileSystem) -> Create;
        Create::case_sensitive: fn(Create, bool) -> Create;
        Create::size: fn(Create, u64) -> Create;
        Create::free: fn(Create, u64) -> Create;
        Create::opens_window: fn(Create, bool) -> Create;
        Create::files: fn(Create, fn(&mut FileTree) -> Result<()>) -> Create;
        Create::window: fn(Create, fn(Layout) -> Result<Layout>) -> Create;
        Create::licence: fn(Create, Licence) -> Create;
        Create::check: fn(Create, bool) -> Create;
        Create::fix_modes: fn(Create, bool) -> Create;
        Create::limits: fn(Create, Limits) -> Create;
        Create::monitor: fn(Create, Monitor) -> Create;
        Create::run: fn(Create, Output) -> Result<Outcome>;
        Output::new: fn(Text) -> Output;
        Output::stream: fn(File, Text) -> Output;
        Output::format: fn(Output, Format) -> Output;
        Output::level: fn(Output, u32) -> Output;
        Output::chunk_sectors: fn(Output, u32) -> Output;
        Output::segment_size: fn(Output, u64) -> Output;
        Output::segment_count: fn(Output, u32) -> Output;
        Output::encrypt: fn(Output, Cipher, Password) -> Output;
        Output::overwrite: fn(Output, bool) -> Output;
        Output::verify: fn(Output, bool) -> Output;
        Output::protect: fn(Output, [Text; 1]) -> Output;
        Repack::new: fn(Image) -> Result<Repack>;
        Repack::resources: fn(Repack, Vec<Resource>) -> Repack;
        Repack::in_place: fn(Repack, bool) -> Repack;
        Repack::limits: fn(Repack, Limits) -> Repack;
        Repack::monitor: fn(Repack, Monitor) -> Repack;
        Repack::run: fn(Repack, Output) -> Result<Outcome>;
        Source::path: fn(Text) -> Source;
        Source::contents: fn(Text) -> Source;
        Source::items: fn([Text; 1]) -> Source;
        Source::archive: fn(Archive) -> Source;
        Source::image: fn(Image, Option<&str>) -> Source;
        Source::scanner: fn(Source, Scanner) -> Source;
        Source::plain: fn(Source, bool) -> Source;
        Source::read: fn(Source, Limits, &Monitor) -> Result<FileTree>;
        BackgroundPicture::read: fn(Text, Limits) -> Result<BackgroundPicture>;
        BackgroundPicture::pixels: fn(&BackgroundPicture) -> (u32, u32);
        BackgroundPicture::points: fn(&BackgroundPicture) -> (u32, u32);
        BackgroundPicture::with_retina: fn(&BackgroundPicture, &BackgroundPicture, &Monitor) ->
            Result<BackgroundPicture>;
        BackgroundPicture::into_bytes: fn(BackgroundPicture) -> Vec<u8>;
        Layout::finds_retina_picture: fn(Layout, bool) -> Layout;
        Layout::writes_window: fn(Layout, bool) -> Layout;
        Layout::scanner: fn(Layout, Scanner) -> Layout;
        Spec::read_dmgbuild: fn(Text, &Scanner, &Monitor) -> Result<Spec>;
        Spec::from_dmgbuild_variables: fn(&str, Text, &Scanner, &Monitor) -> Result<Spec>;
        Licence::with_buttons: fn(Licence, &str, [&str; 6]) -> Result<Licence>;
        FileTree::from_tree: fn(Arc<dyn Tree>, Limits) -> Result<FileTree>;
        Scanner::skip_image: fn(Scanner, Text) -> Scanner;
        Scanner::limits: fn(Scanner, Limits) -> Scanner;
        Scanner::keep_apple_double: fn(Scanner, bool) -> Scanner;
        VolumeBuilder::file_system: fn(VolumeBuilder, FileSystem) -> VolumeBuilder;
        VolumeBuilder::limits: fn(VolumeBuilder, Limits) -> VolumeBuilder;
        VolumeBuilder::build_shared: fn(&VolumeBuilder, Arc<dyn Tree>) -> Result<PlannedDisk>;
        ImageWriter::protect: fn(ImageWriter, Vec<PathBuf>) -> ImageWriter;
    }
}

#[test]
fn the_fields_keep_their_types() {
    fields! {
        Entry { is_hidden: bool }
        Finding { severity: Severity, code: FindingCode, path: String, message: String, hint:
            String, remedy: Option<Remedy> }
        CheckReport { findings: Vec<Finding>, image_signature: Option<Signature>, image_ticket:
            Option<Ticket>, bundles: Vec<CheckedCode>, programs: Vec<CheckedCode> }
        CheckedCode { path: String, signature: Option<Signature>, ticket: Option<Ticket> }
        Signature { kind: SignatureKind, identifier: Option<String>, team: Option<String>, signer:
            Option<String>, time_stamp: Option<SystemTime>, cdhashes: Vec<String>, is_intact:
            Option<bool> }
        Ticket { matches: bool }
        Extracted { renamed: Vec<Renamed>, resource_forks_left: u64 }
        Skipped { remedy: Option<Remedy> }
        Renamed { path: String, host_path: String, reason: String }
        Info { has_ticket: bool }
        Damage { path: Option<String>, sectors: Option<Range<u64>>, is_lost: bool, message: String }
        VolumeInfo { spans_disc: bool, has_counts: bool }
        Outcome { format: Format, summary: Summary, is_encrypted: bool, is_verified: bool, findings:
            Vec<Finding> }
        Spec { file_system: Option<FileSystem> }
        SalvagedImage { content: Image, damage: Vec<Damage> }
    }
}

#[test]
fn the_types_keep_their_traits() {
    implements! {
        Remedy: Clone, Debug, Eq;
        Archive: Clone;
        ImageOrArchive: Clone, Debug;
        Checker: Clone, Debug, Default;
        Severity: Clone, Copy, Debug, Eq, Ord, Hash;
        Finding: Clone, Debug, Eq;
        CheckReport: Clone, Debug, Default, Eq;
        CheckedCode: Clone, Debug, Eq;
        SignatureKind: Clone, Copy, Debug, Eq, Hash;
        Signature: Clone, Debug, Eq;
        Ticket: Clone, Copy, Debug, Eq;
        Renamed: Clone, Debug, Eq;
        NameForm: Clone, Copy, Debug, Default, Eq;
        Damage: Clone, Debug, Eq;
        DamagedFiles: Clone, Copy, Debug, Eq;
        Outcome: Clone, Debug;
        BackgroundPicture: Debug;
    }
}

#[test]
fn the_variants_stay() {
    numbered! {
        Severity { Note, Warning, Error }
        SignatureKind { AdHoc, DeveloperId, Other }
        NameForm { Stored, Composed }
        DamagedFiles { Fail, ZeroFill, Rename }
        FindingCode { ImageDamaged, ImageSignatureBroken, ImageTooNew, InfoPlistMissing,
            InfoPlistInvalid, ExecutableMissing, NotAMacProgram, NotExecutable, ProgramDamaged,
            CodeModified, SignatureInvalid, InfoPlistModified, SealMissing, SealModified,
            SealWithoutSignature, SealedItemAdded, SealedItemMissing, SealedItemModified,
            SealedNameRespelt, NestedCodeMismatch, RequirementNotMet, Arm64Unsigned,
            LibraryValidation, FrameworkLinksLost, LinkDangling, LinkLeadsOut, StrayAppleDouble,
            FinderInfo, OwnerOnly, WorldWritable, NotStrict, NotSigned, NotDeveloperId, NoTimeStamp,
            NoHardenedRuntime, Debuggable, MixedTeams, NoTicket, TicketInvalid, NoCode, CannotTell }
    }
    // Users may match this enum without a wildcard.
    let _ = |input| match input {
        ImageOrArchive::Image(_) | ImageOrArchive::Archive(_) => {}
    };
    use Remedy::*;
    let _ = [
        Overwrite,
        AssumeRaw,
        RaiseLimit(Limit::XmlSize),
        ChoosePartition(Vec::new()),
        ChooseVolume(Vec::new()),
        ExportPartition(0),
        ListPartitions,
        ListProblems,
        CreateFromFolder,
        Exclude,
        CaseSensitive,
        SizeAtLeast(0),
        AppleDouble,
        FixModes,
        UseApfs,
        ListFindings,
        ComposeNames,
        ChooseFormat,
        WriteElsewhere,
        Unpack,
    ];
    let _ = Format::Dart;
}

#[test]
fn the_findings_keep_their_codes() {
    let released = include_str!("../../../testdata/released/0.2.0/interface.json");
    let released: serde_json::Value = serde_json::from_str(released).unwrap();
    let codes = released["codes"].as_array().unwrap();
    assert_eq!(codes.len(), 41);
    assert_eq!(
        Vec::from_iter(FindingCode::ALL[..codes.len()].iter().map(|code| code.name())),
        *codes
    );
}
