//! Telling, from the findings of a check, whether signing has served its purpose.

use udif_core::{Error, Remedy, Result};

use crate::check::codes::{FindingCode, Severity};
use crate::check::finding::Finding;

/// The first finding for which macOS would call signed code damaged, or refuse its signature.
pub fn first_damage(findings: &[Finding]) -> Option<&Finding> {
    use FindingCode::*;
    let is_damage = |code| {
        matches!(
            code,
            Arm64Unsigned
                | CodeModified
                | ExecutableMissing
                | FrameworkLinksLost
                | ImageDamaged
                | ImageSignatureBroken
                | InfoPlistInvalid
                | InfoPlistMissing
                | InfoPlistModified
                | LibraryValidation
                | NestedCodeMismatch
                | ProgramDamaged
                | RequirementNotMet
                | SealMissing
                | SealModified
                | SealedItemAdded
                | SealedItemMissing
                | SealedItemModified
                | SealedNameRespelt
                | SignatureInvalid
                | StrayAppleDouble
        )
    };
    findings.iter().find(|finding| finding.severity == Severity::Error && is_damage(finding.code))
}

/// Fails if the check of a signed tree found such damage.
pub fn refuse_damage(findings: &[Finding]) -> Result<()> {
    let Some(finding) = first_damage(findings) else { return Ok(()) };
    let error =
        Error::damaged(format!("nothing was written, because signing does not mend {finding}"));
    Err(match finding.code {
        // A hardened program that kept its signature loads no library that lost its team.
        FindingCode::LibraryValidation => error.with_remedy(Remedy::ReplaceSignatures),
        _ => error.with_hint(&finding.hint),
    })
}
