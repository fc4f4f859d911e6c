//! Apple's code requirement language. A signature stores it in binary form, and a seal as text.

mod binary;
mod expression;
mod text;

pub(super) use binary::parse_binary;
pub(super) use expression::Candidate;
pub(in crate::check) use expression::Requirement;
pub(in crate::check) use text::parse_text;
