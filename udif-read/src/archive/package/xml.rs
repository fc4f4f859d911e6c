//! A small XML document in memory.

use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion, escape};
use udif_core::{Error, Limit, Limits, Result};

/// An element, with all that is in it. Prefixes of names are left out.
#[derive(Default)]
pub(crate) struct Element {
    name: String,
    attributes: Vec<(String, String)>,
    pub(crate) text: String,
    children: Vec<Element>,
}

impl Element {
    /// The root element of `bytes`.
    pub(crate) fn parse(bytes: &[u8], limits: &Limits) -> Result<Self> {
        let mut reader = Reader::from_str(str::from_utf8(bytes).map_err(malformed)?);
        reader.config_mut().expand_empty_elements = true;
        let mut open: Vec<Element> = Vec::new();
        let mut record_count = 0;
        loop {
            match (reader.read_event().map_err(malformed)?, open.last_mut()) {
                (Event::Start(tag), _) => {
                    // A table of contents nests as its folders do, so `xml-depth` would be too low.
                    limits.check(Limit::TreeDepth, open.len() as u64)?;
                    let element = Self::starting_with(&tag, &mut record_count, limits)?;
                    open.push(element);
                }
                (Event::End(_), _) => match (open.pop(), open.last_mut()) {
                    (Some(element), Some(parent)) => parent.children.push(element),
                    (root, _) => return root.ok_or_else(|| malformed("it has no element")),
                },
                (Event::Text(text), Some(element)) => element.text += &text,
                (Event::CData(text), Some(element)) => element.text += &text,
                (Event::GeneralRef(name), Some(element)) => {
                    element.text +=
                        &escape::unescape(&format!("&{};", &*name)).map_err(malformed)?;
                }
                (Event::Eof, _) => return Err(malformed("it ends too soon")),
                _ => {}
            }
        }
    }

    fn starting_with(tag: &BytesStart, record_count: &mut u64, limits: &Limits) -> Result<Self> {
        let mut count = || {
            *record_count += 1;
            limits.check(Limit::TableEntries, *record_count)
        };
        count()?;
        let mut attributes = Vec::new();
        // The search for a repeated name would take quadratic time.
        for attribute in tag.attributes().with_checks(false) {
            count()?;
            let attribute = attribute.map_err(malformed)?;
            let value = attribute.normalized_value(XmlVersion::Implicit1_0).map_err(malformed)?;
            attributes.push((attribute.key.into_inner().into(), value.into()));
        }
        Ok(Self { name: tag.local_name().into_inner().into(), attributes, ..Self::default() })
    }

    pub(crate) fn attribute(&self, name: &str) -> Option<&str> {
        self.attributes.iter().find(|(key, _)| key == name).map(|(_, value)| value.as_str())
    }

    pub(crate) fn children<'a>(&'a self, name: &'a str) -> impl Iterator<Item = &'a Element> {
        self.children.iter().filter(move |child| child.name == name)
    }

    pub(crate) fn child(&self, name: &str) -> Option<&Element> {
        self.children.iter().find(|child| child.name == name)
    }

    /// The text of a child, without the space around it.
    pub(crate) fn value(&self, name: &str) -> Option<&str> {
        self.child(name).map(|child| child.text.trim())
    }

    /// The decimal number in a child that must be there.
    pub(crate) fn number(&self, name: &str) -> Result<u64> {
        let number = self.value(name).and_then(|text| text.parse().ok());
        number.ok_or_else(|| Error::damaged(format!("its <{}> has no valid <{name}>", self.name)))
    }

    /// The bytes that the text stands for in Base64.
    pub(crate) fn decoded(&self) -> Result<Vec<u8>> {
        use base64::Engine;
        let letters: String = self.text.split_whitespace().collect();
        base64::engine::general_purpose::STANDARD.decode(letters).map_err(malformed)
    }
}

fn malformed(cause: impl std::fmt::Display) -> Error {
    Error::damaged(format!("its XML is malformed: {cause}"))
}
