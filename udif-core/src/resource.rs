//! A classic Mac resource.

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
}
