//! `hdiutil convert` and `segment`.

use udif_core::{Error, Format, Result};
use udif_read::Image;

use super::Call;
use crate::commands::convert;
use crate::compat::options::{Known, Takes};
use crate::output::Output;
use crate::session::Status;

pub(super) const CONVERT: &[Known] =
    &[(&["format"], Takes::Value), (&["srcimagekey"], Takes::Value)];
pub(super) const SEGMENT: &[Known] = &[(&["segmentCount"], Takes::Value)];

fn output<'a>(call: &Call<'a>, format: Format) -> Result<Output<'a>> {
    let output = call.output(
        call.options.path("o").ok_or_else(|| Error::invalid_input("-o is needed"))?,
        format,
    )?;
    output.refuse_same_as(call.operand("image")?)?;
    Ok(output)
}

pub(super) fn convert(call: &Call<'_>) -> Result<Status> {
    if let Some(key) =
        call.options.text("srcimagekey")?.filter(|key| key != "diskimage-class=CRawDiskImage")
    {
        return Err(Error::unsupported(format!("-srcimagekey {key} is not supported")));
    }
    let output =
        output(call, call.format()?.ok_or_else(|| Error::invalid_input("-format is needed"))?)?;
    let image: Image = call.open()?;
    convert::convert(call.session, &image, &image, &output)?;
    call.created(&output)
}

pub(super) fn segment(call: &Call<'_>) -> Result<Status> {
    let count = call.options.number("segmentCount")?;
    if count.is_some() == call.options.has("segmentSize") {
        return Err(Error::invalid_input("segment needs either -segmentCount or -segmentSize"));
    }
    let image = call.open()?;
    // That this is no UDIF image says more than any fault of the output would.
    image.stored()?;
    let mut output = output(call, image.format())?;
    output.writer =
        count.into_iter().fold(output.writer, |writer, count| writer.segment_count(count));
    convert::warn_of_losses(call.session, &image, &output);
    let resources = image.resources().to_vec();
    output.write_stored(image, &resources)?;
    call.created(&output)
}
