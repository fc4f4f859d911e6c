//! Whether dyld accepts a file that it has found.

use std::collections::HashSet;
use std::fmt::{self, Display};

use object::macho;

use crate::check::slice::CodeSlice;
use crate::model::inventory::Id;
use crate::model::load_commands::{Command, MacVersion};
use crate::model::mach_o::{MachSlice, Processor};
use crate::signature::directory::flag;

/// The entitlement that turns library validation off.
pub(crate) const LOADS_ANY_LIBRARY: &str = "com.apple.security.cs.disable-library-validation";

/// One slice of a file, which dyld calls an image.
#[derive(Clone, Copy)]
pub(crate) struct Image<'a> {
    pub(crate) id: Id,
    pub(crate) header: &'a MachSlice,
    pub(crate) code: &'a CodeSlice,
}

/// Why a file cannot be loaded.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Unfit {
    /// It is something else, described for a message.
    Kind(&'static str),
    /// It lacks the code for this processor.
    Processor(&'static str),
    Platform,
    Form(String),
    /// Library validation refuses it, for this reason.
    Team(String),
}

impl Display for Unfit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Unfit::Kind(what) => write!(f, "is {what}"),
            Unfit::Processor(name) => write!(f, "has no {name} code"),
            Unfit::Platform => write!(f, "is built for another platform than macOS"),
            Unfit::Form(reason) | Unfit::Team(reason) => f.write_str(reason),
        }
    }
}

/// What a running program asks of its libraries.
#[derive(Clone, Copy)]
pub(crate) struct Process<'a> {
    header: &'a MachSlice,
    pub(super) is_catalyst: bool,
    /// Whether it loads only Apple's libraries and those of `team`.
    pub(crate) validates: bool,
    team: Option<&'a str>,
}

/// What is equal for two processes that accept the same libraries.
pub(super) type Demands<'a> = (Processor, bool, Option<Option<&'a str>>);

impl<'a> Process<'a> {
    /// For a library or plug-in, this is that of a host which asks only for the same processor.
    pub(crate) fn of(image: Image<'a>) -> Self {
        let signature = image.code.signed().filter(|found| found.faults.is_empty());
        let validates = image.header.is_program()
            && signature.is_some_and(|found| {
                found.has_flag(flag::HARDENED_RUNTIME | flag::LIBRARY_VALIDATION)
                    && found.is_entitled(LOADS_ANY_LIBRARY) == Some(false)
            });
        let is_catalyst = image.header.is_for(macho::PLATFORM_MACCATALYST);
        Self {
            header: image.header,
            is_catalyst,
            validates,
            team: signature.and_then(|found| found.team()),
        }
    }

    pub(super) fn demands(&self) -> Demands<'a> {
        (self.header.processor, self.is_catalyst, self.validates.then_some(self.team))
    }

    /// Whether a slice is for its processor.
    pub(crate) fn runs(&self, slice: &MachSlice) -> bool {
        // Plain arm64 code cannot check the signed pointers of arm64e, nor make them.
        slice.processor == self.header.processor && slice.is_arm64e() == self.header.is_arm64e()
    }

    pub(super) fn lack_of_processor(&self) -> Unfit {
        Unfit::Processor(self.header.processor.name())
    }

    /// Why it cannot load a slice that is for its processor, short of who signed that.
    pub(super) fn refusal(&self, slice: &MachSlice) -> Option<Unfit> {
        let is_for_platform = slice.is_for(macho::PLATFORM_MACOS)
            || slice.platforms().next().is_none()
            || (self.is_catalyst && slice.is_for(macho::PLATFORM_MACCATALYST));
        if slice.file_type != macho::MH_DYLIB {
            return Some(Unfit::Kind("a program or plug-in, and no library"));
        }
        if !is_for_platform {
            return Some(Unfit::Platform);
        }
        let fatal = refused_forms(slice).into_iter().find(|form| form.is_fatal);
        fatal.map(|form| Unfit::Form(form.reason))
    }

    /// Why library validation refuses a slice, if it does.
    pub(crate) fn distrust(&self, library: &CodeSlice) -> Option<Unfit> {
        let signature = library.signed();
        let team = signature.and_then(|found| found.team());
        // A signature that cannot be read has a finding of its own.
        let is_unreadable = library.signature.is_some() && signature.is_none();
        let is_apples = signature.is_some_and(|found| found.is_apples());
        if !self.validates || is_unreadable || is_apples || (team.is_some() && team == self.team) {
            return None;
        }
        Some(Unfit::Team(match (self.team, team) {
            (None, _) => "is refused because the hardened program has no team".into(),
            (Some(own), None) => format!("has no team, while the hardened program has {own}"),
            (Some(own), Some(other)) => {
                format!("is signed by team {other}, and the hardened program by {own}")
            }
        }))
    }
}

/// macOS has its own copies of these, and prefers them. An app's are only for old systems.
pub(crate) fn is_swift_runtime(name: &str) -> bool {
    name.starts_with("libswift")
}

/// A form of load commands that dyld once took.
pub(crate) struct RefusedForm {
    pub(crate) reason: String,
    /// False if only macOS 15.4 to 15.7 refuse it.
    pub(crate) is_fatal: bool,
}

/// What dyld refuses in a slice. That depends on the SDK that the slice was linked against.
pub(crate) fn refused_forms(slice: &MachSlice) -> Vec<RefusedForm> {
    let Some(stated) = slice.sdk() else { return Vec::new() };
    // dyld's arithmetic makes an SDK of 0 the newest.
    let is_from =
        |major, minor| stated == MacVersion::default() || stated >= MacVersion(major, minor, 0);
    let mut forms = Vec::new();
    let mut refuse = |reason: &str, is_fatal| {
        forms.push(RefusedForm { reason: format!("{reason} (SDK {stated})"), is_fatal });
    };
    // Before macOS 26, only libraries were tested.
    let is_library = !slice.is_program();
    if (is_from(26, 0) || (is_library && is_from(15, 4)))
        && let Some(path) = repeated(slice.run_paths())
    {
        refuse(&format!("lists the run path {path} twice"), is_from(26, 0));
    }
    if (is_from(26, 0) || (is_library && is_from(15, 0)))
        && let Some(name) = repeated(slice.libraries().map(|library| &*library.name))
    {
        refuse(&format!("names the library {name} twice"), is_from(26, 0));
    }
    let has = |is_it: fn(&Command) -> bool| slice.commands.iter().any(|own| is_it(&own.content));
    if is_from(if is_library { 12 } else { 26 }, 0) && !has(|own| matches!(own, Command::Uuid(_))) {
        refuse("has no LC_UUID", true);
    }
    if is_from(15, 4) {
        if slice.libraries().next().is_none() {
            refuse("names no library, not even libSystem", true);
        }
        // What is built for the shared cache gets the flag there.
        if slice.segments().any(|own| own.name == "__DATA_CONST" && !own.becomes_read_only)
            && !has(|own| matches!(own, Command::Other(macho::LC_SEGMENT_SPLIT_INFO)))
        {
            refuse("has a __DATA_CONST segment without the read-only flag", true);
        }
    }
    forms
}

fn repeated<'a>(mut names: impl Iterator<Item = &'a str>) -> Option<&'a str> {
    let mut seen = HashSet::new();
    names.find(|name| !seen.insert(*name))
}
