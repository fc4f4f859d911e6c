//! Settings and calls that get past an error, as values that a program can act on.

use std::fmt::{self, Display};

use crate::Limit;

/// A change of settings, or another call, that would get past an error or a warning.
///
/// The libraries do not know how a program offers its settings. A program matches on this to name
/// its own flag or button; [`Display`] gives neutral words.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Remedy {
    /// Allow an existing output to be replaced.
    Overwrite,
    /// Open the input as a raw disk, whatever it looks like.
    AssumeRaw,
    /// Raise this limit.
    RaiseLimit(Limit),
    /// Name one of these partitions. Each is described by its number and type.
    ChoosePartition(Vec<String>),
    /// Name one of these volumes. Each is described by its number, name and file system.
    ChooseVolume(Vec<String>),
    /// Write the partition with this number to a raw file, for another tool to read.
    ExportPartition(usize),
    /// List the image's partitions.
    ListPartitions,
    /// Verify the whole image, which lists every problem.
    ListProblems,
    /// Make an image from the folder, instead of opening it as one.
    CreateFromFolder,
    /// Leave the item out of the image.
    Exclude,
    /// Make the volume case-sensitive.
    CaseSensitive,
    /// Ask for a disk of at least this many bytes, or for no particular size.
    SizeAtLeast(u64),
    /// Keep attributes and resource forks in AppleDouble (`._`) files.
    AppleDouble,
    /// Have the modes of the files mended as they are packed.
    FixModes,
    /// Make an APFS volume, which stores names as they are.
    UseApfs,
    /// Check the apps by themselves, which lists every finding.
    ListFindings,
    /// Extract names with their accents composed.
    ComposeNames,
    /// Name the format to write.
    ChooseFormat,
    /// Write the result to another file than the input.
    WriteElsewhere,
    /// Use the files inside the archive or image, instead of the file itself.
    Unpack,
    /// Pack what the links that lead out of the source point to.
    FollowLinks,
    /// Encrypt the output.
    Encrypt,
    /// Sign the code, ad hoc if need be.
    Sign,

    /// Sign the code with a Developer ID.
    SignWithIdentity,
    /// Make a new image from the files in this one, and sign them on the way.
    SignContents,
    /// Allow an intact signature that has a certificate to be replaced.
    ReplaceSignatures,
    /// Give the program other entitlements.
    GiveEntitlements,
    /// Name another time-stamp service, or none.
    ChooseTimeStamp,
    /// Add the library to the app that is being made.
    AddLibrary,
}

impl Display for Remedy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Remedy::Overwrite => write!(f, "allow it to be replaced"),
            Remedy::AssumeRaw => write!(f, "take it as a raw disk"),
            Remedy::RaiseLimit(limit) => {
                write!(f, "if you trust this input, raise the {limit} limit")
            }
            Remedy::ChoosePartition(choices) | Remedy::ChooseVolume(choices) => {
                write!(f, "choose one of: {}", choices.join(", "))
            }
            Remedy::ExportPartition(number) => {
                write!(f, "write partition {number} to a raw file, for another tool")
            }
            Remedy::ListPartitions => write!(f, "look at its partition map"),
            Remedy::ListProblems => write!(f, "verifying the image lists every problem"),
            Remedy::CreateFromFolder => write!(f, "make an image from the folder"),
            Remedy::Exclude => write!(f, "exclude it"),
            Remedy::CaseSensitive => write!(f, "make the volume case-sensitive"),
            Remedy::SizeAtLeast(bytes) => {
                write!(f, "ask for {bytes} bytes or more, or for no size at all")
            }
            Remedy::Unpack => write!(f, "use the files inside it"),
            Remedy::FollowLinks => write!(f, "pack what such links point to"),
            Remedy::Encrypt => write!(f, "encrypt the output"),
            Remedy::Sign => write!(f, "sign it, ad hoc if need be"),

            Remedy::SignWithIdentity => write!(f, "sign it with a Developer ID"),
            Remedy::SignContents => {
                write!(f, "make a new image of its files, and sign them on the way")
            }
            Remedy::ReplaceSignatures => write!(f, "have every signature replaced"),
            Remedy::GiveEntitlements => write!(f, "give it other entitlements"),
            Remedy::ChooseTimeStamp => write!(f, "name another time-stamp service, or none"),
            Remedy::AddLibrary => write!(f, "add it to the app"),
            Remedy::ComposeNames => write!(f, "extract the names in their composed form"),
            Remedy::AppleDouble => write!(f, "an AppleDouble file can keep it"),
            Remedy::FixModes => write!(f, "have the modes mended as the files are packed"),
            Remedy::UseApfs => write!(f, "make an APFS volume"),
            Remedy::ListFindings => write!(f, "checking the files lists every finding"),
            Remedy::ChooseFormat => write!(f, "name the format"),
            Remedy::WriteElsewhere => write!(f, "write the result to another file"),
        }
    }
}
