//! `hdiutil udifrez`, `udifderez` and `internet-enable`.

use std::path::Path;

use udif_core::{Error, Resource, Result};

use super::call::Call;
use crate::compat::options::{Known, Takes};
use crate::output::{OutputArgs, save};
use crate::resource_edits::{merge, read_xml, rewriting};
use crate::session::Status;

pub(super) const UDIFREZ: &[Known] =
    &[(&["xml"], Takes::Value), (&["image"], Takes::Value), (&["replaceall"], Takes::Nothing)];
pub(super) const UDIFDEREZ: &[Known] = &[(&["xml"], Takes::Nothing), (&["image"], Takes::Value)];
pub(super) const INTERNET_ENABLE: &[Known] =
    &[(&["yes"], Takes::Nothing), (&["no"], Takes::Nothing), (&["query"], Takes::Nothing)];

pub(super) fn udifrez(call: &Call<'_>) -> Result<Status> {
    let added = read_xml(
        call.session,
        call.options.path("xml").ok_or_else(|| Error::invalid_input("-xml is needed"))?,
    )?;
    let image = call.open()?;
    let kept = if call.options.has("replaceall") { Vec::new() } else { image.resources().to_vec() };
    let (job, output) =
        rewriting(call.session, image, call.operand("image")?, None, OutputArgs::default())?;
    job.resources(merge(kept, added)).run(output)?;
    Ok(Status::Success)
}

/// No system since macOS 10.15 acts on the setting, so the image is only opened.
pub(super) fn internet_enable(call: &Call<'_>) -> Result<Status> {
    call.open()?;
    if call.options.has("query") {
        return call.say(["hdiutil: internet-enable: disable".into()]);
    }
    if !call.options.has("no") {
        call.session.warn_unused("internet-enable", "macOS has ignored it since 10.15");
    }
    Ok(Status::Success)
}

pub(super) fn udifderez(call: &Call<'_>) -> Result<Status> {
    let image = call.open()?;
    let all = [image.stored()?.tables(), image.resources()].concat();
    save(Path::new("-"), Resource::to_xml(&all).as_bytes(), false).map(|()| Status::Success)
}
