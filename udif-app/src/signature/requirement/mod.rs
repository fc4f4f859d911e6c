//! Apple's code requirement language. A signature stores it in binary form, and a seal as text.

pub mod binary;
pub mod expression;
pub mod printing;
pub mod text;

pub use binary::parse_binary;
pub use expression::Candidate;
pub use expression::Requirement;
pub use text::parse_text;
