//! Icon families (`.icns`), and finding an app's.

use crate::formats::property_list;
use crate::support::{Fields, read_whole};
use crate::{EntryKind, Error, ErrorKind, Limits, Result, Tree};

/// What an icon family starts with.
pub const MAGIC: &[u8; 4] = b"icns";
/// The sides in pixels for which a family holds a PNG, and the type of each.
pub const PNG_TYPES: [(u32, &[u8; 4]); 4] =
    [(128, b"ic07"), (256, b"ic08"), (512, b"ic09"), (1024, b"ic10")];

const HEAD_LEN: usize = 8;

fn element(kind: &[u8; 4], content: &[u8]) -> Vec<u8> {
    [kind, &((HEAD_LEN + content.len()) as u32).to_be_bytes(), content].concat()
}

/// An `.icns` file of these elements, each a type and its content.
pub fn build(elements: &[(&[u8; 4], Vec<u8>)]) -> Vec<u8> {
    element(
        MAGIC,
        &elements.iter().flat_map(|(kind, content)| element(kind, content)).collect::<Vec<_>>(),
    )
}

/// The type and content of each element of a family.
pub fn elements(family: &[u8]) -> Result<Vec<([u8; 4], &[u8])>> {
    fn next<'a>(fields: &mut Fields<'a>) -> Result<([u8; 4], &'a [u8])> {
        let (kind, len) = (fields.take()?, fields.u32()? as usize);
        Ok((kind, fields.bytes(len.saturating_sub(HEAD_LEN))?))
    }
    if !family.starts_with(MAGIC) {
        return Err(Error::damaged("it is not an icon family"));
    }
    let mut fields = Fields::new(next(&mut Fields::new(family, "the icon family"))?.1, "an icon");
    std::iter::from_fn(|| (!fields.rest().is_empty()).then(|| next(&mut fields))).collect()
}

/// The side and RGBA pixels of a family's largest icon in the run-length coding that preceded PNG.
pub fn classic_pixels(elements: &[([u8; 4], &[u8])]) -> Option<(u32, Vec<u8>)> {
    // Each row: the colour element's type, its mask's type, the side, and the padding to skip.
    const TYPES: [(&[u8; 4], &[u8; 4], usize, usize); 4] = [
        (b"it32", b"t8mk", 128, 4),
        (b"ih32", b"h8mk", 48, 0),
        (b"il32", b"l8mk", 32, 0),
        (b"is32", b"s8mk", 16, 0),
    ];
    const RUN: u8 = 0x80;
    let find = |wanted: &[u8; 4]| {
        elements.iter().find(|(kind, _)| kind == wanted).map(|(_, content)| *content)
    };
    TYPES.into_iter().find_map(|(colour, mask, side, skipped)| {
        let (mut coded, area) = (find(colour)?.get(skipped..)?, side * side);
        let mut planes = Vec::new();
        while planes.len() < 3 * area {
            match *coded.split_off_first()? {
                count @ ..RUN => planes.extend(coded.split_off(..usize::from(count) + 1)?),
                count => planes.extend(std::iter::repeat_n(
                    *coded.split_off_first()?,
                    usize::from(count - RUN) + 3,
                )),
            }
        }
        let alpha = |at| find(mask).and_then(|mask| mask.get(at)).copied().unwrap_or(u8::MAX);
        let pixel = |at| [planes[at], planes[area + at], planes[2 * area + at], alpha(at)];
        Some((side as u32, (0..area).flat_map(pixel).collect()))
    })
}

/// The content of the file at `path`, if there is one.
pub fn read_if_present(tree: &dyn Tree, path: &str, limits: &Limits) -> Result<Option<Vec<u8>>> {
    match tree.locate(path, true) {
        Ok((_, entry)) if entry.kind == EntryKind::File => {
            read_whole(&tree.open(&entry)?, limits).map(Some)
        }
        Err(error) if error.kind() != ErrorKind::NotFound => Err(error),
        _ => Ok(None),
    }
}

/// The icon file that a bundle's `Info.plist` names, if it names one and has it.
pub fn of_bundle(tree: &dyn Tree, bundle: &str, limits: &Limits) -> Result<Option<Vec<u8>>> {
    let Some(info) = read_if_present(tree, &format!("{bundle}/Contents/Info.plist"), limits)?
    else {
        return Ok(None);
    };
    let info =
        property_list::parse_as_macos(&info, limits).map_err(|error| error.at("Info.plist"))?;
    let names = ["CFBundleIconFile", "CFBundleIconName"]
        .into_iter()
        .filter_map(|key| info.get(key)?.as_string());
    let files = names.flat_map(|name| [format!("{name}.icns"), name.into(), format!("{name}.png")]);
    let read = |file: String| {
        read_if_present(tree, &format!("{bundle}/Contents/Resources/{file}"), limits)
    };
    files.map(read).find_map(Result::transpose).transpose()
}
