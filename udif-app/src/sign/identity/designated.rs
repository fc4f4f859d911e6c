//! The requirement by which macOS knows later versions of the same code.

use der::oid::db::rfc4519;

use crate::signature::requirement::Requirement;
use crate::signature::requirement::expression::Match;
use crate::signature::signer::{
    DEVELOPER_ID_APPLICATION, DEVELOPER_ID_AUTHORITY, DEVELOPMENT_AUTHORITY, Signer,
};

const LEAF: i32 = 0;
const ISSUER: i32 = 1;
const ROOT: i32 = -1;

/// The one that Apple's tool makes for this signer.
pub(in crate::sign) fn requirement(signer: &Signer, identifier: &str) -> Requirement {
    let field = |name: &str, text: &str| {
        Requirement::CertificateField(LEAF, name.into(), Match::Equals(text.into()))
    };
    let mark = |index, oid| Requirement::CertificateExtension(index, oid, Match::Exists);
    let mut parts = vec![Requirement::Identifier(identifier.into())];
    match (signer.team(), signer.name()) {
        (Some(team), _) if signer.is_developer_id() => parts.extend([
            Requirement::AppleAnchor,
            mark(ISSUER, DEVELOPER_ID_AUTHORITY),
            mark(LEAF, DEVELOPER_ID_APPLICATION),
            field("subject.OU", team),
        ]),
        (Some(_), Some(name))
            if signer.chain.links[1].extensions.contains(&DEVELOPMENT_AUTHORITY) =>
        {
            parts.extend([
                Requirement::AppleAnchor,
                field("subject.CN", name),
                mark(ISSUER, DEVELOPMENT_AUTHORITY),
            ]);
        }
        _ => parts.push(own_authority(signer)),
    }
    Requirement::All(parts)
}

/// Names the highest certificate that is still of the signer's organisation.
fn own_authority(signer: &Signer) -> Requirement {
    let links = &signer.chain.links;
    let organisation = links[0].field(rfc4519::O);
    let above = links[1..]
        .iter()
        .take_while(|it| organisation.is_some() && it.field(rfc4519::O) == organisation);
    let highest = above.count();
    let is_root = organisation.is_some() && highest + 1 == links.len();
    Requirement::CertificateHash(
        if is_root { ROOT } else { highest as i32 },
        links[highest].sha1.clone(),
    )
}

#[cfg(test)]
mod tests {
    use std::time::SystemTime;

    use der::asn1::ObjectIdentifier as Oid;

    use super::*;
    use crate::signature::certificate::{Anchor, Chain, Link};
    use crate::signature::requirement::binary::{parse_binary, to_binary};
    use crate::signature::requirement::printing::to_text;

    /// The requirement for a chain of these organisations and marks, once it is stored and read.
    fn text(anchor: Anchor, chain: &[(&str, &[Oid])]) -> String {
        let link = |(number, (organisation, marks)): (usize, &(&str, &[Oid]))| Link {
            encoded: Vec::new(),
            sha1: vec![number as u8],
            extensions: marks.to_vec(),
            subject: [(rfc4519::O, *organisation), (rfc4519::OU, "TEAM"), (rfc4519::CN, "A: B")]
                .map(|(oid, text)| (oid, text.into()))
                .into(),
            validity: SystemTime::UNIX_EPOCH..=SystemTime::UNIX_EPOCH,
        };
        let chain = Chain { links: chain.iter().enumerate().map(link).collect(), anchor };
        let signer = Signer { chain, time_stamp: None, lists_directories: true };
        to_text(&parse_binary(&to_binary(&requirement(&signer, "a.b")).unwrap()).unwrap()).unwrap()
    }

    #[test]
    fn each_kind_of_signer_gets_the_requirement_that_apples_tool_gives_it() {
        let root = ("Apple", &[][..]);
        let marked =
            [("Me", &[DEVELOPER_ID_APPLICATION][..]), ("Apple", &[DEVELOPER_ID_AUTHORITY]), root];
        assert_eq!(
            text(Anchor::Apple, &marked),
            "identifier \"a.b\" and anchor apple generic and certificate \
             1[field.1.2.840.113635.100.6.2.6] /* exists */ and certificate \
             leaf[field.1.2.840.113635.100.6.1.13] /* exists */ and certificate leaf[subject.OU] = TEAM"
        );
        assert_eq!(
            text(Anchor::Apple, &[("Me", &[]), ("Apple", &[DEVELOPMENT_AUTHORITY]), root]),
            "identifier \"a.b\" and anchor apple generic and certificate leaf[subject.CN] = \"A: B\" \
             and certificate 1[field.1.2.840.113635.100.6.2.1] /* exists */"
        );
        assert_eq!(
            text(Anchor::Other, &marked),
            "identifier \"a.b\" and certificate leaf = H\"00\""
        );
        assert_eq!(
            text(Anchor::Other, &[root, root]),
            "identifier \"a.b\" and certificate root = H\"01\""
        );
    }
}
