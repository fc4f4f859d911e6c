//! create-dmg's flags, with its defaults.

use std::path::PathBuf;

use clap::{ArgAction, Parser};
use udif_core::Format;

pub(super) const VERSION: &str = "1.2.3";

/// Make an image as create-dmg does. This is udif, standing in for it
#[derive(Debug, Parser)]
#[command(name = "create-dmg", version = concat!("1.2.3 (udif ", env!("CARGO_PKG_VERSION"), ")"))]
#[command(args_override_self = true, allow_negative_numbers = true)]
#[command(override_usage = "create-dmg [OPTIONS] <OUT.dmg> <SOURCE>")]
pub(super) struct Args {
    /// The image to write
    #[arg(value_name = "OUT.dmg", required_unless_present = "pure_version")]
    pub(super) target: Option<PathBuf>,

    /// A folder, whose contents become the volume's, or an app
    #[arg(required_unless_present = "pure_version")]
    pub(super) source: Option<PathBuf>,

    /// The volume's name [default: OUT's]
    #[arg(long, value_name = "NAME", allow_hyphen_values = true)]
    pub(super) volname: Option<String>,

    /// The volume's icon
    #[arg(long, value_name = "FILE")]
    pub(super) volicon: Option<String>,

    /// The window's picture
    #[arg(long, value_name = "FILE")]
    pub(super) background: Option<String>,

    /// The window's top left corner, from the screen's
    #[arg(long, num_args = 2, value_names = ["X", "Y"], default_values = ["10", "60"], action = ArgAction::Set)]
    pub(super) window_pos: Vec<String>,

    /// The window's size, with its title bar
    #[arg(long, num_args = 2, value_names = ["W", "H"], default_values = ["500", "350"], action = ArgAction::Set)]
    pub(super) window_size: Vec<String>,

    /// The side of an icon
    #[arg(long, value_name = "N", default_value = "128")]
    pub(super) icon_size: String,

    /// The size of labels
    #[arg(long, value_name = "N", default_value = "16")]
    pub(super) text_size: String,

    /// Place an item
    #[arg(long, num_args = 3, value_names = ["NAME", "X", "Y"])]
    pub(super) icon: Vec<String>,

    /// Hide an item's extension
    #[arg(long, value_name = "NAME")]
    pub(super) hide_extension: Vec<String>,

    /// Add and place a link to /Applications
    #[arg(long, num_args = 2, value_names = ["X", "Y"], action = ArgAction::Set)]
    pub(super) app_drop_link: Vec<String>,

    /// That link's name [default: Applications]
    #[arg(long, value_name = "NAME")]
    pub(super) app_drop_link_name: Option<String>,

    /// Add and place a link to /Library/QuickLook
    #[arg(long, num_args = 2, value_names = ["X", "Y"], action = ArgAction::Set)]
    pub(super) ql_drop_link: Vec<String>,

    /// Add and place a further file or folder
    #[arg(long, visible_alias = "add-folder", num_args = 4, value_names = ["NAME", "FILE", "X", "Y"])]
    pub(super) add_file: Vec<String>,

    /// A licence to show before opening: text or RTF
    #[arg(long, value_name = "FILE", allow_hyphen_values = true)]
    pub(super) eula: Option<String>,

    /// UDZO, UDBZ, ULFO or ULMO
    #[arg(long, default_value = "UDZO")]
    pub(super) format: Format,

    /// HFS+ or APFS
    #[arg(long, value_name = "NAME", default_value = "HFS+")]
    pub(super) filesystem: String,

    /// The size of the disk [default: what the files need]
    #[arg(long, value_name = "MEGABYTES")]
    pub(super) disk_image_size: Option<u64>,

    /// Encrypt with AES-256; the password comes from $UDIF_PASSWORD, standard input or a prompt
    #[arg(long, overrides_with = "encrypt_aes128")]
    pub(super) encrypt: bool,

    /// Encrypt with AES-128
    #[arg(long)]
    pub(super) encrypt_aes128: bool,

    /// Replace OUT if it exists
    #[arg(long)]
    pub(super) overwrite: bool,

    /// Leave the image uncompressed and writable
    #[arg(long)]
    pub(super) skip_finalize: bool,

    /// Write no window: no background, sizes or positions
    #[arg(long, visible_alias = "sandbox-safe")]
    pub(super) skip_jenkins: bool,

    /// Print only the version of create-dmg that this follows
    #[arg(long)]
    pub(super) pure_version: bool,

    /// Refused, unless it is -null-: sign with `udif exec --identity FILE`
    #[arg(long, value_name = "IDENTITY", allow_hyphen_values = true)]
    pub(super) codesign: Option<String>,

    /// Refused, unless it is -null-: notarise the finished image with rcodesign
    #[arg(long, value_name = "PROFILE", allow_hyphen_values = true)]
    pub(super) notarize: Option<String>,

    #[command(flatten)]
    pub(super) idle: IdleArgs,
}

#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Taken, but with nothing to do")]
pub(super) struct IdleArgs {
    /// The window is always set to open on mounting
    #[arg(long)]
    bless: bool,

    /// No image is ever internet-enabled
    #[arg(long)]
    no_internet_enable: bool,

    /// hdiutil is not run
    #[arg(long)]
    hdiutil_quiet: bool,

    /// hdiutil is not run
    #[arg(long)]
    hdiutil_verbose: bool,

    /// hdiutil is not run
    #[arg(long, value_name = "N")]
    hdiutil_retries: Option<String>,

    /// AppleScript is not run
    #[arg(long, value_name = "SECONDS")]
    applescript_sleep_duration: Option<String>,

    /// Rez is not run
    #[arg(long, value_name = "PATH", allow_hyphen_values = true)]
    rez: Option<String>,
}

impl IdleArgs {
    /// The flags that were given and ask for something that is not done. The others ask for what
    /// happens anyway.
    pub(super) fn unused(&self) -> impl Iterator<Item = &'static str> {
        let flags = [
            ("--hdiutil-verbose", self.hdiutil_verbose),
            ("--hdiutil-retries", self.hdiutil_retries.is_some()),
            ("--applescript-sleep-duration", self.applescript_sleep_duration.is_some()),
            ("--rez", self.rez.is_some()),
        ];
        flags.into_iter().filter(|(_, is_given)| *is_given).map(|(flag, _)| flag)
    }
}
