//! Checks against other people's programs.

pub(super) fn check(
    _: &mut super::checks::Checks,
    _: &[crate::corpus::Sample],
) -> anyhow::Result<()> {
    Ok(())
}
