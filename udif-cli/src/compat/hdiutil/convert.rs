//! `hdiutil convert` and `segment`.

use std::path::PathBuf;

use udif_core::{Error, Format, Result};
use udif_write::{Output, Repack};

use super::call::{Call, RAW_IMAGE_KEY};
use crate::compat::jobs::converting;
use crate::compat::options::{Known, Takes};
use crate::output::refuse_same_file;
use crate::session::Status;

pub(super) const CONVERT: &[Known] =
    &[(&["format"], Takes::Value), (&["srcimagekey"], Takes::Value)];
pub(super) const SEGMENT: &[Known] = &[(&["segmentCount"], Takes::Value)];

fn output(call: &Call<'_>, format: Format) -> Result<(Output, PathBuf)> {
    let path = call.options.path("o").ok_or_else(|| Error::invalid_input("-o is needed"))?;
    let (output, path) = call.output(path, format)?;
    refuse_same_file(call.operand("image")?, &path)?;
    Ok((output, path))
}

pub(super) fn convert(call: &Call<'_>) -> Result<Status> {
    if let Some(key) = call.options.text("srcimagekey")?.filter(|key| key != RAW_IMAGE_KEY) {
        return Err(Error::unsupported(format!("-srcimagekey {key} is not supported")));
    }
    let format = call.format()?.ok_or_else(|| Error::invalid_input("-format is needed"))?;
    let (output, path) = output(call, format)?;
    converting(call.session, call.open()?).run(output)?;
    call.created(&path)
}

pub(super) fn segment(call: &Call<'_>) -> Result<Status> {
    let count = call.options.number("segmentCount")?;
    if count.is_some() == call.options.has("segmentSize") {
        return Err(Error::invalid_input("segment needs either -segmentCount or -segmentSize"));
    }
    let image = call.open()?;
    let format = image.format();
    let job = Repack::new(image)?.limits(call.session.limits).monitor(call.session.monitor.clone());
    let (mut output, path) = output(call, format)?;
    if let Some(count) = count {
        output = output.segment_count(count);
    }
    job.run(output)?;
    call.created(&path)
}
