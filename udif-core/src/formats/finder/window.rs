//! A folder's window, to and from the records of its `.DS_Store`.

use std::ops::RangeInclusive;

pub use plist::{Dictionary, Value};
use zerocopy::big_endian::{I16, I32, U16};

use super::ds_store::Record;
use crate::formats::property_list;
use crate::support::{Context, parse_at};
use crate::{Error, Limits, Result};

/// Finder's range of icon sizes.
pub const ICON_SIZES: RangeInclusive<u32> = 16..=512;
/// Finder's range of label sizes.
pub const TEXT_SIZES: RangeInclusive<u32> = 10..=16;
/// The height of a window's title bar from macOS 26 on. It was 28 from macOS 11, and 22 before.
pub const TITLE_BAR: u32 = 32;
/// The code of Finder's icon view, the only one that shows a background and placed icons.
pub const ICON_VIEW: [u8; 4] = *b"icnv";
/// The keys of `bwsp` that show a bar, each of which takes room from the content.
pub const BARS: [&str; 6] = [
    "ContainerShowSidebar",
    "ShowPathbar",
    "ShowSidebar",
    "ShowStatusBar",
    "ShowTabView",
    "ShowToolbar",
];
/// The code of the bookmark that Finder keeps beside a picture's alias.
pub const PICTURE_BOOKMARK: [u8; 4] = *b"pBBk";
/// The codes of the records that also describe the background, outside `icvp`.
pub const OTHER_BACKGROUND_RECORDS: [[u8; 4]; 4] = [*b"BKGD", *b"pict", *b"pBB0", PICTURE_BOOKMARK];

/// The name under which a folder's own records are kept.
const FOLDER: &str = ".";
const ALIAS_KEY: &str = "backgroundImageAlias";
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

/// A folder's window. Lengths are in points.
#[derive(Clone, Debug, PartialEq)]
pub struct Window {
    /// From the screen's left and bottom.
    pub position: (i32, i32),
    /// Width and height, the title bar included. Without one, Finder chooses the size.
    pub size: Option<(u32, u32)>,
    /// The side of an icon.
    pub icon_size: u32,
    /// The size of a label's font.
    pub text_size: u32,
    /// What is behind the icons.
    pub background: Background,
    /// The centres of icons, from the content's top left.
    pub icons: Vec<(String, (i32, i32))>,
    /// Everything else.
    pub options: ViewOptions,
}

/// A window's lesser settings, under Finder's own keys.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct ViewOptions {
    /// The code of the view in which the window opens (`icvl` or `vstl`), such as [`ICON_VIEW`].
    pub view: Option<[u8; 4]>,
    /// The browser window's settings (`bwsp`), such as which bars show.
    pub frame: Dictionary,
    /// The icon view's properties (`icvp`).
    pub icon_view: Dictionary,
    /// The list view's properties (`lsvp`). They are written, but not read.
    pub list_view: Option<Dictionary>,
}

impl Default for Window {
    /// About what Finder shows for a folder that has no settings.
    fn default() -> Self {
        Self {
            position: (100, 100),
            size: None,
            icon_size: 64,
            text_size: 12,
            background: Background::Default,
            icons: Vec::new(),
            options: ViewOptions::default(),
        }
    }
}

impl Window {
    /// Whether Finder will show the icons where they were placed, and not sort or list them.
    pub fn shows_places(&self) -> bool {
        let order = self.options.icon_view.get("arrangeBy").and_then(Value::as_string);
        self.options.view.is_none_or(|view| view == ICON_VIEW)
            && order.is_none_or(|order| matches!(order, "none" | "grid"))
    }

    /// The records that describe this window, followed by those of `old` that say other things.
    pub fn to_records(&self, mut old: Vec<Record>) -> Result<Vec<Record>> {
        const LOCATION_TAIL: [u8; 8] = [0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 0, 0];
        let record = |name: &str, code: &[u8; 4], kind: &[u8; 4], value| Record {
            name: name.into(),
            code: *code,
            kind: *kind,
            value,
        };
        let view = self.options.view.unwrap_or(ICON_VIEW);
        let mut records = vec![
            record(FOLDER, b"bwsp", b"blob", binary_list(self.frame_settings())?),
            record(FOLDER, b"icvl", b"type", view.into()),
            record(FOLDER, b"icvp", b"blob", binary_list(self.view_settings())?),
            record(FOLDER, b"vSrn", b"long", 1u32.to_be_bytes().into()),
        ];
        if old.iter().any(|old| old.name == FOLDER && old.code == *b"vstl") {
            records.push(record(FOLDER, b"vstl", b"type", view.into()));
        }
        if let Some(settings) = &self.options.list_view {
            records.push(record(FOLDER, b"lsvp", b"blob", binary_list(settings.clone())?));
        }
        old.retain(|old| match &*old.name {
            FOLDER => records.iter().all(|new| new.code != old.code),
            _ => old.code != *b"Iloc",
        });
        for (name, (x, y)) in &self.icons {
            let location = [&x.to_be_bytes()[..], &y.to_be_bytes(), &LOCATION_TAIL].concat();
            records.push(record(name, b"Iloc", b"blob", location));
        }
        records.append(&mut old);
        Ok(records)
    }

    fn frame_settings(&self) -> Dictionary {
        let mut settings = Dictionary::from_iter(BARS.map(|key| (key, false)));
        settings.extend(self.options.frame.clone());
        if let ((x, y), Some((width, height))) = (self.position, self.size) {
            let bounds = format!("{{{{{x}, {y}}}, {{{width}, {height}}}}}");
            settings.insert("WindowBounds".into(), bounds.into());
        }
        settings
    }

    fn view_settings(&self) -> Dictionary {
        let mut settings = Dictionary::from_iter([
            ("arrangeBy", Value::from("none")),
            ("gridOffsetX", 0.0.into()),
            ("gridOffsetY", 0.0.into()),
            ("gridSpacing", 100.0.into()),
            ("labelOnBottom", true.into()),
            ("showIconPreview", true.into()),
            ("showItemInfo", false.into()),
            ("viewOptionsVersion", 1.into()),
        ]);
        settings.extend(self.options.icon_view.clone());
        settings.remove(ALIAS_KEY);
        let mut set = |key: &str, value: Value| settings.insert(key.into(), value);
        let (kind, colour) = match &self.background {
            Background::Default => (0, [1.0; 3]),
            Background::Colour(colour) => (1, *colour),
            Background::Picture(alias) => {
                set(ALIAS_KEY, Value::Data(alias.clone()));
                (2, [1.0; 3])
            }
        };
        set("backgroundType", kind.into());
        for (key, part) in COLOUR_KEYS.into_iter().zip(colour) {
            set(key, part.into());
        }
        set("iconSize", f64::from(self.icon_size).into());
        set("textSize", f64::from(self.text_size).into());
        settings
    }

    /// Reads today's records, or those from before Mac OS X 10.6 where they are absent. What
    /// neither gives is taken from `defaults`.
    pub fn from_records(records: &[Record], defaults: Self, limits: &Limits) -> Result<Self> {
        let find = |code: &[u8; 4]| {
            records.iter().find(|r| r.name == FOLDER && r.code == *code).map(|r| &r.value[..])
        };
        let list = |code| {
            find(code)
                .map(|bytes| property_list::parse(bytes, limits))
                .transpose()
                .at(|| code.escape_ascii())
        };
        let mut window = defaults;
        window.read_old_records(find)?;
        if let Some(settings) = list(b"bwsp")? {
            window.read_frame(&settings);
            window.options.frame = settings;
        }
        if let Some(settings) = list(b"icvp")? {
            window.read_view(&settings);
            window.options.icon_view = settings;
        }
        window.options.view = find(b"vstl").or(find(b"icvl")).and_then(|code| code.try_into().ok());
        window.icon_size = window.icon_size.clamp(*ICON_SIZES.start(), *ICON_SIZES.end());
        window.text_size = window.text_size.clamp(*TEXT_SIZES.start(), *TEXT_SIZES.end());
        for record in records.iter().filter(|r| r.code == *b"Iloc" && r.name != FOLDER) {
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
            self.position = (x as i32, y as i32);
            self.size = Some((width as u32, height as u32));
        }
    }

    fn read_view(&mut self, settings: &Dictionary) {
        let number = |key| {
            settings.get(key).and_then(|v| v.as_real().or(v.as_signed_integer().map(|n| n as f64)))
        };
        self.icon_size = number("iconSize").map_or(self.icon_size, |size| size as u32);
        self.text_size = number("textSize").map_or(self.text_size, |size| size as u32);
        let alias = settings.get(ALIAS_KEY).and_then(Value::as_data);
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
            self.position = (left, top);
            self.size = Some((right.abs_diff(left), bottom.abs_diff(top) + TITLE_BAR));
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

fn binary_list(settings: Dictionary) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    Value::Dictionary(settings).to_writer_binary(&mut bytes).map_err(Error::invalid_input)?;
    Ok(bytes)
}
