//! A classic Mac resource.

use crate::formats::udif::{LICENCE_RESOURCE, xml};
use crate::{Error, ErrorKind, Limits, Result};

/// A resource of a UDIF image: a licence text, for example.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Resource {
    /// The type, four characters such as `TEXT` or `RTF `.
    pub kind: String,
    /// The number that tells resources of one type apart.
    pub id: i32,
    /// The Resource Manager's attribute bits.
    pub attributes: u16,
    /// The name, often empty.
    pub name: String,
    /// The content.
    pub data: Vec<u8>,
}

impl Resource {
    /// A resource with no name and no attributes.
    pub fn new(kind: impl Into<String>, id: i32, data: Vec<u8>) -> Self {
        Self { kind: kind.into(), id, attributes: 0, name: String::new(), data }
    }

    /// Whether it is of one of the types that make up a licence.
    pub fn is_part_of_licence(&self) -> bool {
        [LICENCE_RESOURCE, "STR#", "TEXT", "RTF ", "styl"].contains(&self.kind.as_str())
    }

    /// Parses the XML that `hdiutil udifrez` takes.
    pub fn from_xml(xml: &[u8], limits: &Limits) -> Result<Vec<Self>> {
        xml::parse(xml, limits).map_err(|error| match error.kind() {
            ErrorKind::Damaged => Error::invalid_input(error),
            _ => error,
        })
    }

    /// The XML that `hdiutil udifderez` prints.
    pub fn to_xml(resources: &[Self]) -> String {
        xml::to_bare_xml(resources)
    }
}
