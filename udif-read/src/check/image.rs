//! A disk image's own signature and ticket.

use udif_app::check::finding::{Fault, Findings, Integrity};
use udif_app::check::policy;
use udif_app::check::slice::CodeSlice;
use udif_app::signature::directory::notary_directory;
use udif_app::watched::Watcher;
use udif_app::{FindingCode, Severity, Signature, Ticket};
use udif_core::formats::signature::super_blob::{SIGNATURE_MAGIC, SuperBlob, payload, slot};
use udif_core::formats::udif::trailer::Extent;
use udif_core::support::{Context, read_vec};
use udif_core::{Disk, Error, Result};
use zerocopy::IntoBytes;

use crate::container::SignedBytes;
use crate::image::Image;
use crate::report::Problem;

/// A signature has about 10 KB, and a ticket 21 bytes more for each program.
const LONGEST_SUPER_BLOB: u64 = 16 << 20;

/// What is stored between an image's tables and its trailer, with the signature checked.
#[derive(Default)]
pub(super) struct ImageSignature {
    slice: CodeSlice,
    ticket: Option<Vec<u8>>,
}

impl ImageSignature {
    pub(super) fn read(image: &Image, watcher: &Watcher) -> Result<Self> {
        let Some(signed) = image.signed_bytes() else { return Ok(Self::default()) };
        let place = signed.trailer.signature;
        // Old images have leftover memory in these fields, which never points to just here.
        let ends_at_trailer =
            place.len != 0 && place.offset != 0 && place.end() == signed.trailer_offset;
        let Some(stored) = &signed.super_blob else {
            let error = Error::damaged("the signature has a wrong magic number");
            return Ok(if ends_at_trailer { Self::unreadable(&error) } else { Self::default() });
        };
        if !ends_at_trailer {
            return Ok(Self::unreadable(&Error::damaged(
                "the signature does not end at the trailer",
            )));
        }
        if stored.size() > LONGEST_SUPER_BLOB {
            let cause = format!("the signature has {} bytes", stored.size());
            return Ok(Self::unreadable(&Error::unsupported(cause)));
        }
        let stored = read_vec(stored, 0, stored.size())?;
        let super_blob = match SuperBlob::parse(&stored, SIGNATURE_MAGIC) {
            Ok(super_blob) => super_blob,
            Err(error) => return Ok(Self::unreadable(&error)),
        };
        let ticket = super_blob.get(slot::TICKET).map(|blob| payload(blob).to_vec());
        if super_blob.get(slot::CODE_DIRECTORY).is_none() {
            return Ok(Self { ticket, ..Self::default() });
        }
        let mut slice = watcher
            .read(&signed.covered, |covered| CodeSlice::whole_file(super_blob.blobs(), covered))?;
        if let Some(Ok(signature)) = &mut slice.signature
            && !(signature.binds(slot::TRAILER)
                && signature.accepts(slot::TRAILER, Some(&blinded_trailer(&signed))))
        {
            let error = Error::damaged("its trailer is not what was signed");
            signature.faults.push(Fault::of(FindingCode::ImageSignatureBroken, &error));
        }
        Ok(Self { slice, ticket })
    }

    fn unreadable(error: &Error) -> Self {
        let signature = Some(Err(Fault::of(FindingCode::ImageSignatureBroken, error)));
        Self { slice: CodeSlice { signature, ..CodeSlice::default() }, ticket: None }
    }

    /// Reports on the signature and the ticket of `image`, which this was read from.
    pub(super) fn judge(
        &self,
        image: &Image,
        watcher: &Watcher,
        findings: &mut Findings,
    ) -> Result<(Option<Signature>, Option<Ticket>)> {
        let (path, slices) = (image.name(), std::slice::from_ref(&self.slice));
        let mut integrity = Integrity::Intact;
        for fault in self.slice.faults() {
            let is_broken = fault.integrity() == Integrity::Broken;
            let code = if is_broken { FindingCode::ImageSignatureBroken } else { fault.code };
            let detail = format!("the image's signature: {}", fault.detail);
            integrity = integrity.max(findings.add_fault(path, &Fault { code, detail }));
        }
        if self.slice.signature.is_some() {
            policy::judge_signer(findings, path, slices);
        } else if findings.is_release {
            let symptom = "that can be notarised, but Apple advises signing it";
            findings
                .add_with_symptom(FindingCode::NotSigned, path, "the image is not signed", symptom)
                .at_most(Severity::Warning);
        }

        let mut ticket = None;
        if let (Some(bytes), Some(signed)) = (&self.ticket, image.signed_bytes()) {
            let directory = match self.slice.signed() {
                Some(signature) => signature.best().clone(),
                None => watcher.read(&signed.covered, |covered| {
                    notary_directory(covered, &blinded_trailer(&signed))
                })??,
            };
            ticket = Some(policy::judge_ticket(findings, path, bytes, &[&directory]));
        } else if self
            .slice
            .signed()
            .and_then(|found| found.signer.as_ref())
            .is_some_and(|signer| signer.is_developer_id())
        {
            findings.add(FindingCode::NoTicket, path, "the image has no stapled ticket");
        }
        Ok((policy::summarise(slices, integrity), ticket))
    }
}

/// The trailer as it is signed: without the signature's length, which stapling changes.
fn blinded_trailer(signed: &SignedBytes) -> Vec<u8> {
    let mut trailer = signed.trailer;
    trailer.signature = Extent::new(signed.covered.size(), 0);
    trailer.as_bytes().to_vec()
}

impl Image {
    /// The ways in which the image's own signature no longer holds; none if it is not signed.
    pub(crate) fn signature_problems(&self) -> Result<Vec<Problem>> {
        let monitor = udif_core::support::without_progress(&self.options.monitor);
        let watcher = Watcher::new(self.options.limits, &monitor);
        let signature = ImageSignature::read(self, &watcher).in_file(self.name())?;
        let broken =
            signature.slice.faults().iter().filter(|fault| fault.integrity() == Integrity::Broken);
        let problem = |fault: &Fault| {
            let message = format!("its code signature no longer matches: {}", fault.detail);
            Problem { message, ..Problem::default() }
        };
        Ok(broken.map(problem).collect())
    }
}
