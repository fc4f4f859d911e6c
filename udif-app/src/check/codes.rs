//! The table of everything that a check can find.

use std::fmt::{self, Display};

/// How much a [`Finding`](crate::Finding) matters.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Severity {
    /// Worth knowing, such as that an app is not signed.
    Note,
    /// macOS may refuse it.
    Warning,
    /// macOS will refuse it.
    Error,
}

impl Severity {
    /// `note`, `warning` or `error`.
    pub fn name(self) -> &'static str {
        match self {
            Severity::Note => "note",
            Severity::Warning => "warning",
            Severity::Error => "error",
        }
    }
}

impl Display for Severity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// What all findings of one code have in common.
pub(crate) struct Description {
    pub(crate) name: &'static str,
    pub(crate) severity: Severity,
    pub(crate) release_severity: Severity,
    /// What the customer would see.
    pub(crate) symptom: &'static str,
    /// The likely cause, and what to do.
    pub(crate) hint: &'static str,
}

const DAMAGED: &str = "macOS says that a download \"is damaged and can't be opened\"";
const WILL_NOT_OPEN: &str = "macOS says that it \"can't be opened\"";
const FAILS_STRICT: &str =
    "strict validation fails, so notarisation refuses it and Gatekeeper may too";
const NOT_NOTARISED: &str = "notarisation refuses it";
const UNVERIFIED: &str = "macOS blocks a download of it, as from an unidentified developer";
const STOPS: &str = "the program stops at launch";
const SIGN_LAST: &str =
    "something changed it after signing: make every change first, and sign it again last";
const KEEP_LINKS: &str = "a copy, archive or checkout did not keep symbolic links: move the app \
    in a tar archive, and copy it with `cp -a`";

macro_rules! codes {
    ($($(#[$doc:meta])* $variant:ident $name:literal
        $severity:ident $release:ident, $symptom:expr, $hint:expr;)*) => {
        /// The kind of a [`Finding`](crate::Finding).
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum FindingCode {
            $($(#[$doc])* $variant,)*
        }

        impl FindingCode {
            /// Every code.
            pub const ALL: &[FindingCode] = &[$(FindingCode::$variant),*];

            pub(crate) fn description(self) -> Description {
                match self {
                    $(FindingCode::$variant => Description {
                        name: $name,
                        severity: Severity::$severity,
                        release_severity: Severity::$release,
                        symptom: $symptom,
                        hint: $hint,
                    },)*
                }
            }
        }
    };
}

// Each row: variant, name, usual severity, severity for a release, symptom, hint.
// New rows go last, since programs may have stored the numbers of the variants.
codes! {
    /// The image fails a checksum, or its volume cannot be read.
    ImageDamaged "image-damaged" Error Error, "macOS says that the image is corrupted",
        "it was cut short or altered on its way: download or make it again";
    /// The image's own signature does not match it.
    ImageSignatureBroken "image-signature-broken" Error Error, DAMAGED, SIGN_LAST;
    /// The image needs a newer macOS than an app in it does.
    ImageTooNew "image-too-new" Warning Warning,
        "Macs that can run the app may be too old to open the image",
        "make it a UDZO image with HFS+, or raise the app's LSMinimumSystemVersion";
    /// A bundle has no `Info.plist`.
    InfoPlistMissing "info-plist-missing" Error Error, "macOS calls it damaged or incomplete",
        "the build or a copy left it out: put it back";
    /// A bundle's `Info.plist` cannot be parsed.
    InfoPlistInvalid "info-plist-invalid" Error Error, "macOS calls it damaged or incomplete",
        "look for an unescaped & or <, or a tag that is not closed";
    /// A bundle's main executable is not there.
    ExecutableMissing "executable-missing" Error Error, "macOS calls it damaged or incomplete",
        "put the file itself there, under the name that CFBundleExecutable gives";
    /// A main executable is neither Mach-O code for macOS nor a script.
    NotAMacProgram "not-a-mac-program" Error Error, WILL_NOT_OPEN,
        "the wrong file was packaged: change the build to use the one for macOS";
    /// A program has no execute bit.
    NotExecutable "not-executable" Error Error, WILL_NOT_OPEN,
        "a zip archive, a CI artefact or Windows dropped its mode: give it mode 755";
    /// A Mach-O file is cut short or contradicts itself.
    ProgramDamaged "program-damaged" Error Error, "macOS cannot load it",
        "a copy was cut short, or changed its line ends: build or copy it again";
    /// Code does not match the page hashes of its signature.
    CodeModified "code-modified" Error Error,
        "macOS kills it on loading, or calls a download damaged",
        "it was stripped or patched after signing: sign it again";
    /// A signature is malformed, or its parts, signer or time stamp do not verify.
    SignatureInvalid "signature-invalid" Error Error, DAMAGED, "sign it again";
    /// `Info.plist` is not the one that was signed.
    InfoPlistModified "info-plist-modified" Error Error, DAMAGED, SIGN_LAST;
    /// A bundle's main executable is signed, but the bundle has no seal.
    SealMissing "seal-missing" Error Error, DAMAGED,
        "sign the whole bundle and not just its program; an ad hoc signature will do";
    /// A bundle's seal is not the one that was signed.
    SealModified "seal-modified" Error Error, DAMAGED, SIGN_LAST;
    /// A bundle has a seal, but its main executable is not signed.
    SealWithoutSignature "seal-without-signature" Warning Error, "macOS takes it as unsigned",
        "the program was replaced or stripped after signing: sign the bundle again";
    /// A signed bundle holds an item that its seal does not list.
    SealedItemAdded "sealed-item-added" Error Error, DAMAGED,
        "it was added after signing: remove it, or sign the bundle again";
    /// A signed bundle lacks an item that its seal lists.
    SealedItemMissing "sealed-item-missing" Error Error, DAMAGED,
        "it was removed or left out after signing: put it back, or sign the bundle again";
    /// An item of a signed bundle is not what the seal says.
    SealedItemModified "sealed-item-modified" Error Error, DAMAGED, SIGN_LAST;
    /// A sealed name is stored in another Unicode form.
    SealedNameRespelt "sealed-name-respelt" Error Error, DAMAGED,
        "HFS+ stores names decomposed, and APFS as they are: use APFS with the name as it was \
        sealed, or rename the item and sign again";
    /// Nested code is not signed, or is not the code that the seal asks for.
    NestedCodeMismatch "nested-code-mismatch" Error Error, DAMAGED,
        "it was replaced or signed after the bundle around it: sign from the inside out";
    /// Code does not meet its own designated requirement.
    RequirementNotMet "requirement-not-met" Warning Error,
        "macOS may refuse it, and does not remember what it was allowed to do",
        "sign it again with the default requirement";
    /// Code for Apple silicon has no signature.
    Arm64Unsigned "arm64-unsigned" Error Error, "Macs with Apple silicon kill it on loading",
        "the linker did not sign it, or the signature was removed: sign it; ad hoc will do";
    /// A hardened program links to a library of another team.
    LibraryValidation "library-validation" Error Error, STOPS,
        "sign both with one Developer ID, or give the program the entitlement \
        com.apple.security.cs.disable-library-validation";
    /// A framework's links are missing, or have become copies or text files.
    FrameworkLinksLost "framework-links-lost" Error Error,
        "macOS finds the bundle's format ambiguous, and calls a signed app damaged", KEEP_LINKS;
    /// A link leads to nothing.
    LinkDangling "link-dangling" Warning Error, "what it stands for is missing on a Mac",
        "its target was left out: add the target, or remove the link";
    /// A link leads out of the app, as to the machine that built it.
    LinkLeadsOut "link-leads-out" Warning Error,
        "what it stands for may be missing on the customer's Mac",
        "the build linked to a file where it should have copied it: put the file itself there";
    /// A bundle holds an AppleDouble (`._`) file that is not sealed.
    StrayAppleDouble "stray-apple-double" Error Error, DAMAGED,
        "an archive or a copy made on a Mac left it behind: delete it";
    /// A signed item has Finder info or a resource fork.
    FinderInfo "finder-info" Warning Error, FAILS_STRICT,
        "Finder adds these for labels, icons and hidden extensions: remove the attribute";
    /// Items in a bundle are closed to all but their owner.
    OwnerOnly "owner-only" Warning Warning, "the app works only for the user who installs it",
        "it was built under a strict umask: make everything readable";
    /// Items in a bundle can be changed by anyone.
    WorldWritable "world-writable" Warning Warning,
        "any user of the Mac can alter the installed app",
        "it came from Windows, or was built under umask 0: clear the write bits of others";
    /// Signed code breaks one of the other rules of strict validation.
    NotStrict "not-strict" Warning Error, FAILS_STRICT,
        "put that right, and sign it again with a current tool";
    /// It is not signed.
    NotSigned "not-signed" Note Error, UNVERIFIED,
        "to publish it, sign it with a Developer ID Application certificate";
    /// It is signed ad hoc, or with another certificate than a Developer ID.
    NotDeveloperId "not-developer-id" Note Error, UNVERIFIED,
        "to publish it, sign it with a Developer ID Application certificate";
    /// A signature has no secure time stamp. Only for a release.
    NoTimeStamp "no-time-stamp" Note Error, NOT_NOTARISED,
        "sign it again with Apple's time-stamp service";
    /// A program does not opt in to the hardened runtime. Only for a release.
    NoHardenedRuntime "no-hardened-runtime" Note Error, NOT_NOTARISED,
        "sign it again with the runtime flag";
    /// A program is entitled to be debugged. Only for a release.
    Debuggable "debuggable" Note Error, NOT_NOTARISED,
        "it is a debug build: sign it again without that entitlement";
    /// Code is signed by more than one team. Only for a release, unless within one file.
    MixedTeams "mixed-teams" Error Error, "macOS may refuse to load one team's code for another",
        "sign everything with one certificate";
    /// No notarisation ticket is stapled.
    NoTicket "no-ticket" Note Warning,
        "macOS blocks it unless it can find a ticket online, which cannot be known from here",
        "notarise it and staple the ticket, as `rcodesign notary-submit --staple` does";
    /// A stapled ticket is for other code, is malformed, or is not Apple's.
    TicketInvalid "ticket-invalid" Warning Error,
        "macOS blocks it unless it can find another ticket online",
        "it was changed or signed again after stapling: notarise and staple it again";
    /// There is no app or other code to check.
    NoCode "no-code" Note Warning, "nothing in it runs as an app",
        "if there should be an app, the build or a copy left it out";
    /// Something has a form that is not implemented, so it was not checked.
    CannotTell "cannot-tell" Note Warning, "cannot tell what macOS does",
        "nothing may be wrong; to have it checked, sign it again or give it a more usual form";
    /// An image, archive or package was not looked into.
    NotOpened "not-opened" Warning Warning, "nothing in it was checked",
        "extract it, and check it by itself";
    /// An installer package fails a checksum, or is cut short.
    PackageDamaged "package-damaged" Error Error, "Installer cannot install it",
        "download or copy it again";
    /// An installer package's signature does not match it.
    PackageSignatureBroken "package-signature-broken" Error Error, "Installer refuses it",
        "something changed it after signing: build it and sign it again";
    /// An installer package has no Developer ID Installer signature with a time stamp.
    PackageNotSigned "package-not-signed" Note Error, UNVERIFIED,
        "sign it with a Developer ID Installer certificate, by productsign or rcodesign";
    /// A library is not where the code that needs it looks.
    LibraryMissing "library-missing" Error Error, STOPS,
        "copy the library in, or change the build so that a run path leads to it; then sign again";
    /// Code names a library by a path that a customer's Mac does not have.
    LibraryNotOnMac "library-not-on-mac" Error Error, STOPS,
        "change the build: copy the library into the app, and name it by @rpath";
    /// A library is there, but is not code for the program's processor and platform.
    LibraryUnfit "library-unfit" Error Error, STOPS,
        "change the build: the library must be Mach-O code for each of the app's processors";
    /// An app finds a library only as long as it stays in one place.
    LibraryOutsideApp "library-outside-app" Warning Warning, "the app stops at launch once it is moved",
        "change the build: keep the library in the app, and name it by @rpath";
    /// Code has load commands that dyld no longer accepts.
    LoaderRefuses "loader-refuses" Error Error, "recent versions of macOS do not load it",
        "change the build: link it again without that fault";
    /// A path has a name in another case than the file has.
    NameCase "name-case" Error Error, "it is not found on a case-sensitive volume",
        "rename the file to match, and sign again";
    /// A helper, tool or module has no code for one of the app's processors.
    ProcessorMissing "processor-missing" Warning Warning, "it fails on those Macs",
        "change the build: make or install it for each of the app's processors";
    /// A tool or module is for Linux or Windows, and the app has none like it for macOS.
    ForeignCode "foreign-code" Warning Warning, "the app fails if it uses it",
        "it may have been built for the machine that packed the app: change the build to get \
        the one for macOS";
    /// Code needs a newer macOS than the app admits.
    NeedsNewerSystem "needs-newer-macos" Warning Warning, "it may fail on the systems in between",
        "raise LSMinimumSystemVersion, or change the build's MACOSX_DEPLOYMENT_TARGET";
    /// An app that has code for Apple silicon is taken for an Intel one.
    AsksForRosetta "asks-for-rosetta" Warning Warning, "Macs with Apple silicon ask to install Rosetta",
        "put arm64 first in LSArchitecturePriority in Info.plist, and sign again";
    /// A script names an interpreter that a Mac does not have.
    InterpreterMissing "interpreter-missing" Warning Warning, "it does not run without that",
        "start the script with #!/bin/sh, and have it run an interpreter that is in the app";
    /// A program's entitlements cannot be read, or have a value of the wrong form.
    EntitlementsInvalid "entitlements-invalid" Error Error, "macOS does not start the program",
        "put the entitlements right, as plain XML, and sign again with them";
    /// A program has a restricted entitlement that no provisioning profile grants.
    EntitlementNotGranted "entitlement-not-granted" Error Error,
        "macOS kills the program at launch, though signing and notarisation accept it",
        "sign again without it, or put a profile from Apple's developer site that grants it in \
        Contents/embedded.provisionprofile and sign with that profile's certificate";
    /// A provisioning profile has expired.
    ProfileExpired "profile-expired" Error Error, "macOS kills a program that depends on it",
        "get a new Developer ID profile from Apple's developer site, and sign again";
    /// A provisioning profile is only for the Macs that it lists.
    ProfileForListedMacs "profile-for-listed-macs" Warning Error, "any other Mac kills the program",
        "it is for development: get a Developer ID profile from Apple's developer site, and sign again";
    /// An app extension is not sandboxed.
    ExtensionNotSandboxed "extension-not-sandboxed" Warning Warning, "macOS ignores the extension",
        "signing again may have dropped its entitlements: sign it with them";
    /// A helper does not simply inherit the sandbox of the program that starts it.
    SandboxNotInherited "sandbox-not-inherited" Warning Warning, "macOS kills it as it starts",
        "sign a helper with com.apple.security.app-sandbox and com.apple.security.inherit, and \
        no other key of the sandbox";
    /// A value in `Info.plist` is blank, has the wrong form, or keeps the app from opening.
    InfoPlistValue "info-plist-value" Warning Warning, "macOS may show it wrongly, or not open it",
        "put the value right, and sign again";
    /// An app's `CFBundlePackageType` is not `APPL`.
    WrongPackageType "wrong-package-type" Warning Error,
        "Gatekeeper says that it \"does not seem to be an app\"",
        "set it to APPL in Info.plist, and sign again";
    /// The icon that `Info.plist` names is not there.
    IconMissing "icon-missing" Warning Warning, "Finder shows a blank icon",
        "put the file in Contents/Resources, and sign again";
    /// An Electron app's helpers do not have the names that Electron looks for.
    ElectronHelperMissing "electron-helper-missing" Warning Warning, "Electron stops at launch",
        "name the helpers and their programs after CFBundleName, and sign again";
    /// The hash that `Info.plist` has of an Electron app's archive is not that of the archive.
    AsarHashStale "asar-hash-stale" Warning Warning, "Electron stops at launch",
        "put the new hash in ElectronAsarIntegrity in Info.plist, and sign again";
    /// Hardened Electron or Node lacks the entitlement to compile JavaScript.
    JitNotAllowed "jit-not-allowed" Warning Warning, "it crashes at launch on Apple silicon",
        "sign it again with that entitlement";
    /// Code was linked against an SDK before 10.9, or names none. Only for a release.
    SdkTooOld "sdk-too-old" Note Error, NOT_NOTARISED,
        "change the build: link it against a newer SDK, or leave it out";
    /// A run path leads out of an app that has library validation off. Only for a release.
    RunPathLeadsOut "run-path-leads-out" Note Warning, "Gatekeeper may refuse the app",
        "change the build to drop the path, or sign again with library validation on";
    /// What stands for `/Applications` in an image is not a link.
    ApplicationsNotALink "applications-not-a-link" Warning Warning,
        "dragging the app onto it installs nothing",
        "a copy did not keep the link: make it again with `ln -s /Applications`";
    /// An archive unpacks to a sound app only with some programs.
    UnpacksBadly "unpacks-badly" Warning Warning, "whether the app opens depends on what unpacks it",
        "pack the app again with tar or `zip -y` on Linux, or as a disk image";
    /// Code is not intact, or Apple does not vouch that it is from the team that was asked for.
    WrongTeam "wrong-team" Error Error, "it may be from anyone",
        "do not run it: get it again from its maker";
}

impl FindingCode {
    /// The stable name, such as `sealed-item-missing`.
    pub fn name(self) -> &'static str {
        self.description().name
    }

    /// Whether it is a fault in a bundle's signature as a whole, which only Gatekeeper looks at.
    pub(crate) fn breaks_seal(self) -> bool {
        use FindingCode::*;
        matches!(
            self,
            InfoPlistModified
                | SealMissing
                | SealModified
                | SealedItemAdded
                | SealedItemMissing
                | SealedItemModified
                | SealedNameRespelt
                | NestedCodeMismatch
                | FrameworkLinksLost
                | StrayAppleDouble
        )
    }

    pub(crate) fn is_mended_by_signing(self) -> bool {
        use FindingCode::*;
        let needs_more = matches!(self, FrameworkLinksLost | StrayAppleDouble);
        (self.breaks_seal() && !needs_more)
            || matches!(
                self,
                ImageSignatureBroken
                    | CodeModified
                    | SignatureInvalid
                    | SealWithoutSignature
                    | RequirementNotMet
                    | Arm64Unsigned
                    | NotStrict
            )
    }
}

impl Display for FindingCode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}
