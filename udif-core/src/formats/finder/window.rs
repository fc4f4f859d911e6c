//! A folder's window, to and from the records of its `.DS_Store`.

use std::ops::RangeInclusive;

use plist::{Dictionary, Value};
use zerocopy::big_endian::{I16, I32, U16};

use super::ds_store::Record;
use crate::formats::property_list;
use crate::support::{Context, parse_at};
use crate::{Error, Limits, Result};

/// Finder's range of icon sizes.
pub const ICON_SIZES: RangeInclusive<u32> = 16..=512;
/// Finder's range of label sizes.
pub const TEXT_SIZES: RangeInclusive<u32> = 10..=16;
/// The part of a window's height that is its title bar, as appdmg counts it.
pub const TITLE_BAR: u32 = 22;

const FOLDER: &str = ".";
const COLOUR_KEYS: [&str; 3] =
    ["backgroundColorRed", "backgroundColorGreen", "backgroundColorBlue"];

/// What is behind the icons.
#[derive(Clone, Debug, PartialEq)]
pub enum Background {
    /// Finder's own, which follows dark mode.
    Default,
    /// Red, green and blue, from 0 to 1.
    Colour([f64; 3]),
    /// An alias record.
    Picture(Vec<u8>),
}

/// An icon view. Lengths are in points.
#[derive(Clone, Debug, PartialEq)]
pub struct Window {
    /// From the screen's left and bottom.
    pub position: (i32, i32),
    /// Width and height, the title bar included.
    pub size: (u32, u32),
    /// The side of an icon.
    pub icon_size: u32,
    /// The size of a label's font.
    pub text_size: u32,
    /// The background.
    pub background: Background,
    /// The centres of icons, from the content's top left.
    pub icons: Vec<(String, (i32, i32))>,
}

impl Default for Window {
    /// About what Finder shows for a folder that has no settings.
    fn default() -> Self {
        Self {
            position: (100, 100),
            size: (770, 436),
            icon_size: 64,
            text_size: 12,
            background: Background::Default,
            icons: Vec::new(),
        }
    }
}

impl Window {
    /// The records that Finder itself writes, less its bookmarks, which blank the picture in
    /// macOS 26.2.
    pub fn to_records(&self) -> Result<Vec<Record>> {
        const LOCATION_TAIL: [u8; 8] = [0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 0, 0];
        let record = |name: &str, code: &[u8; 4], kind: &[u8; 4], value| Record {
            name: name.into(),
            code: *code,
            kind: *kind,
            value,
        };
        let mut records = vec![
            record(FOLDER, b"bwsp", b"blob", binary_list(self.frame_settings())?),
            record(FOLDER, b"icvl", b"type", b"icnv".into()),
            record(FOLDER, b"icvp", b"blob", binary_list(self.view_settings())?),
            record(FOLDER, b"vSrn", b"long", 1u32.to_be_bytes().into()),
        ];
        records.extend(self.icons.iter().map(|(name, (x, y))| {
            record(
                name,
                b"Iloc",
                b"blob",
                [&x.to_be_bytes()[..], &y.to_be_bytes(), &LOCATION_TAIL].concat(),
            )
        }));
        Ok(records)
    }

    fn frame_settings(&self) -> Vec<(&str, Value)> {
        let ((x, y), (width, height)) = (self.position, self.size);
        let bars = [
            "ContainerShowSidebar",
            "ShowPathbar",
            "ShowSidebar",
            "ShowStatusBar",
            "ShowTabView",
            "ShowToolbar",
        ];
        let mut settings = Vec::from(bars.map(|key| (key, false.into())));
        settings.push(("WindowBounds", format!("{{{{{x}, {y}}}, {{{width}, {height}}}}}").into()));
        settings
    }

    fn view_settings(&self) -> Vec<(&str, Value)> {
        let (kind, colour, alias) = match &self.background {
            Background::Default => (0, [1.0; 3], None),
            Background::Colour(colour) => (1, *colour, None),
            Background::Picture(alias) => (2, [1.0; 3], Some(Value::Data(alias.clone()))),
        };
        let mut settings = vec![
            ("arrangeBy", "none".into()),
            ("backgroundType", kind.into()),
            ("gridOffsetX", 0.0.into()),
            ("gridOffsetY", 0.0.into()),
            ("gridSpacing", 100.0.into()),
            ("iconSize", f64::from(self.icon_size).into()),
            ("labelOnBottom", true.into()),
            ("showIconPreview", true.into()),
            ("showItemInfo", false.into()),
            ("textSize", f64::from(self.text_size).into()),
            ("viewOptionsVersion", 1.into()),
        ];
        settings.extend(COLOUR_KEYS.into_iter().zip(colour.map(Value::from)));
        settings.extend(alias.map(|alias| ("backgroundImageAlias", alias)));
        settings
    }

    /// Reads today's records, or those from before Mac OS X 10.6 where they are absent.
    pub fn from_records(records: &[Record], limits: &Limits) -> Result<Self> {
        let find = |code: &[u8; 4]| {
            records.iter().find(|r| r.name == FOLDER && r.code == *code).map(|r| &r.value[..])
        };
        let list = |code| {
            find(code)
                .map(|bytes| property_list::parse(bytes, limits))
                .transpose()
                .at(|| code.escape_ascii())
        };
        let mut window = Self::default();
        window.read_old_records(find)?;
        if let Some(settings) = list(b"bwsp")? {
            window.read_frame(&settings);
        }
        if let Some(settings) = list(b"icvp")? {
            window.read_view(&settings);
        }
        window.icon_size = window.icon_size.clamp(*ICON_SIZES.start(), *ICON_SIZES.end());
        window.text_size = window.text_size.clamp(*TEXT_SIZES.start(), *TEXT_SIZES.end());
        for record in records.iter().filter(|record| record.code == *b"Iloc") {
            let [x, y]: [I32; 2] = parse_at(&record.value, 0, "an icon's position")?;
            window.icons.push((record.name.clone(), (x.get(), y.get())));
        }
        Ok(window)
    }

    fn read_frame(&mut self, settings: &Dictionary) {
        let bounds = settings.get("WindowBounds").and_then(Value::as_string).unwrap_or_default();
        let numbers: Vec<f64> =
            bounds.split(['{', '}', ',']).filter_map(|n| n.trim().parse().ok()).collect();
        if let [x, y, width, height] = numbers[..] {
            (self.position, self.size) = ((x as i32, y as i32), (width as u32, height as u32));
        }
    }

    fn read_view(&mut self, settings: &Dictionary) {
        let number = |key| {
            settings.get(key).and_then(|v| v.as_real().or(v.as_signed_integer().map(|n| n as f64)))
        };
        self.icon_size = number("iconSize").map_or(self.icon_size, |size| size as u32);
        self.text_size = number("textSize").map_or(self.text_size, |size| size as u32);
        let alias = settings.get("backgroundImageAlias").and_then(Value::as_data);
        self.background = match number("backgroundType").map(|kind| kind as u32) {
            Some(1) => Background::Colour(COLOUR_KEYS.map(|key| number(key).unwrap_or(1.0))),
            Some(2) => Background::Picture(alias.unwrap_or_default().into()),
            _ => Background::Default,
        };
    }

    fn read_old_records<'a>(&mut self, find: impl Fn(&[u8; 4]) -> Option<&'a [u8]>) -> Result<()> {
        const WHAT: &str = "a window record";
        if let Some(frame) = find(b"fwi0") {
            let [top, left, bottom, right] =
                parse_at::<[I16; 4]>(frame, 0, WHAT)?.map(|n| i32::from(n.get()));
            (self.position, self.size) =
                ((left, top), (right.abs_diff(left), bottom.abs_diff(top) + TITLE_BAR));
        }
        if let Some(options) = find(b"icvo") {
            let size_offset = if options.starts_with(b"icv4") { 4 } else { 12 };
            self.icon_size = parse_at::<U16>(options, size_offset, WHAT)?.get().into();
        }
        if let Some(size) = find(b"icvt").and_then(<[u8]>::last) {
            self.text_size = (*size).into();
        }
        match find(b"BKGD").and_then(<[u8]>::split_first_chunk) {
            Some((b"ClrB", colour)) => {
                let parts: [U16; 3] = parse_at(colour, 0, WHAT)?;
                self.background = Background::Colour(
                    parts.map(|part| f64::from(part.get()) / f64::from(u16::MAX)),
                );
            }
            Some((b"PctB", _)) => {
                self.background = Background::Picture(find(b"pict").unwrap_or_default().into())
            }
            _ => {}
        }
        Ok(())
    }
}

fn binary_list(settings: Vec<(&str, Value)>) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    let list = Value::Dictionary(settings.into_iter().collect());
    list.to_writer_binary(&mut bytes).map_err(Error::invalid_input)?;
    Ok(bytes)
}
