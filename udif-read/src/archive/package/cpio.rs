//! cpio archives, in the odc format that Apple writes and in newc.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use udif_core::formats::{apple_double, posix};
use udif_core::memory::Node;
use udif_core::support::{Context, is_zero, join_path, read_padded, read_vec};
use udif_core::{Disk, EntryKind, Error, Result, Slice};

use super::heap::cut_short;
use crate::archive::builder::{LONGEST_PATH, TreeBuilder, path_text};
use crate::container::foreign;
use crate::options::Opening;
use crate::report::Effect;

const MAGIC_LEN: usize = 6;
const LONGEST_HEADER: usize = 110;
const TRAILER_NAME: &str = "TRAILER!!!";
const READ_LEN: u64 = 64 << 10;
/// Apple Archives: plain, in their older form, and in blocks of LZFSE, zlib, LZ4 or LZBITMAP.
const APPLE_ARCHIVE_MAGICS: [&[u8]; 6] = [b"AA01", b"YAA1", b"pbze", b"pbzz", b"pbz4", b"pbzb"];

type Content = Slice<Arc<dyn Disk>>;

struct Member {
    path: String,
    /// The device and the inode number.
    id: (u64, u64),
    mode: u16,
    link_count: u64,
    seconds: u64,
    content: Content,
}

/// Adds the members of the archive `file` to `folder`.
pub(super) fn read(
    file: &Arc<dyn Disk>,
    folder: &str,
    builder: &mut TreeBuilder,
    opening: &Opening,
) -> Result<()> {
    let head: [u8; 16] = read_padded(file, 0)?;
    let is_apple_archive = APPLE_ARCHIVE_MAGICS.iter().any(|magic| head.starts_with(magic));
    if file.size() > 0 && !head.starts_with(b"07070") && !opening.has_tolerated() {
        let form = match is_apple_archive {
            true => "an Apple Archive",
            false => foreign::archive_name(&head).unwrap_or("not a cpio archive in odc or newc"),
        };
        return Err(Error::unsupported(format!("it is {form}, which cannot be read")));
    }
    let mut members = Vec::new();
    // There are no sectors to name, but all that follows the damage is lost.
    list(file, &mut members, builder)
        .or_else(|error| opening.tolerate(error.at(folder), Effect::Lost(0..0)))?;

    // Of a file's names, newc gives the content to the last, and odc to all.
    let linked = || members.iter().filter(|member| member.may_be_linked());
    let contents: HashMap<_, _> = linked()
        .filter(|member| member.content.size() > 0)
        .map(|it| (it.id, &it.content))
        .collect();
    let mut first_names: HashMap<_, (String, &Content)> = HashMap::new();
    for member in &members {
        // An absolute path goes to the builder as it is, to be refused there.
        let is_absolute = member.path.starts_with('/') && member.path != "/";
        let path = join_path(if is_absolute { "" } else { folder }, &member.path);
        let mut content = &member.content;
        if member.may_be_linked() {
            if content.size() == 0 {
                content = contents.get(&member.id).copied().unwrap_or(content);
            }
            match first_names.get(&member.id) {
                // odc has only 18 bits for the inode number, so two files can share one.
                Some((first, other)) if is_same(content, other)? => {
                    builder.add_hard_link(&path, first).at(|| &member.path)?;
                    continue;
                }
                _ => first_names.insert(member.id, (path.clone(), content)),
            };
        }
        builder.add(&path, member.node(content)).at(|| &member.path)?;
    }
    Ok(())
}

impl Member {
    fn kind(&self) -> EntryKind {
        posix::kind_of(self.mode).unwrap_or(EntryKind::File)
    }

    /// Apple gives a `._` member the link count of its item.
    fn may_be_linked(&self) -> bool {
        let name = self.path.rsplit('/').next().unwrap_or_default();
        self.kind() == EntryKind::File
            && self.link_count > 1
            && !name.starts_with(apple_double::PREFIX)
    }

    fn node(&self, content: &Content) -> Node {
        let has_content = matches!(self.kind(), EntryKind::File | EntryKind::Link);
        let mut node = Node::new(self.kind(), has_content.then(|| Arc::new(content.clone()) as _));
        if node.kind != EntryKind::Link {
            node.mode = self.mode & posix::PERMISSIONS;
        }
        node.modified = Some(posix::unix_time(Duration::from_secs(self.seconds)));
        node
    }
}

fn list(file: &Arc<dyn Disk>, members: &mut Vec<Member>, builder: &mut TreeBuilder) -> Result<()> {
    let (mut offset, mut path_bytes) = (0, 0);
    // A component with no files may have an empty payload.
    while file.size() > 0 {
        builder.options.monitor.check_cancelled()?;
        let member = next_member(file, &mut offset)?;
        if member.path == TRAILER_NAME {
            let padding = read_vec(file, offset, file.size().saturating_sub(offset).min(READ_LEN))?;
            if !is_zero(&padding) {
                builder.warn_of_omission("data after the end of a cpio archive is left out".into());
            }
            break;
        }
        path_bytes += member.path.len() as u64;
        builder.options.limits.check(udif_core::Limit::FileInMemory, path_bytes)?;
        builder.options.limits.check(udif_core::Limit::TableEntries, members.len() as u64)?;
        members.push(member);
    }
    Ok(())
}

/// Reads the member at `offset`, and moves that past it.
fn next_member(file: &Arc<dyn Disk>, offset: &mut u64) -> Result<Member> {
    let start = *offset;
    if start + MAGIC_LEN as u64 > file.size() {
        return Err(cut_short());
    }
    let header: [u8; LONGEST_HEADER] = read_padded(file, start)?;
    let malformed = || Error::damaged(format!("the cpio header at byte {start} is malformed"));
    let (magic, text) = header.split_at(MAGIC_LEN);
    let (device, inode, mode, link_count, seconds, name_len, size, sum, header_len, alignment);
    if magic == b"070707" {
        let widths = [6, 6, 6, 6, 6, 6, 6, 11, 6, 11];
        [device, inode, mode, _, _, link_count, _, seconds, name_len, size] =
            numbers(text, widths, 8).ok_or_else(malformed)?;
        (header_len, alignment, sum) = (MAGIC_LEN + widths.iter().sum::<usize>(), 1, None);
    } else if magic == b"070701" || magic == b"070702" {
        let (major, minor, check);
        [inode, mode, _, _, link_count, seconds, size, major, minor, _, _, name_len, check] =
            numbers(text, [8; 13], 16).ok_or_else(malformed)?;
        device = major << u32::BITS | minor;
        (header_len, alignment, sum) = (LONGEST_HEADER, 4, (magic == b"070702").then_some(check));
    } else {
        return Err(malformed());
    }
    if name_len > LONGEST_PATH as u64 {
        return Err(malformed());
    }
    let name_start = start + header_len as u64;
    let content_start = (name_start + name_len).next_multiple_of(alignment);
    if content_start + size > file.size() {
        return Err(cut_short());
    }
    *offset = (content_start + size).next_multiple_of(alignment).min(file.size());
    let name = read_vec(file, name_start, name_len)?;
    let path = path_text(name.split(|&byte| byte == 0).next().unwrap_or_default())?;
    let content = Slice::new(Arc::clone(file), content_start..content_start + size);
    let member =
        Member { path, id: (device, inode), mode: mode as u16, link_count, seconds, content };
    if let Some(sum) = sum
        && member.kind() == EntryKind::File
        && u64::from(sum_of_bytes(&member.content)?) != sum
    {
        return Err(Error::damaged("its cpio checksum is wrong").at(&member.path));
    }
    Ok(member)
}

/// The numbers that stand side by side in `text`, with these counts of digits.
fn numbers<const N: usize>(mut text: &[u8], widths: [usize; N], radix: u32) -> Option<[u64; N]> {
    let mut numbers = [0; N];
    for (number, width) in numbers.iter_mut().zip(widths) {
        *number =
            u64::from_str_radix(str::from_utf8(text.split_off(..width)?).ok()?, radix).ok()?;
    }
    Some(numbers)
}

fn pieces(content: &Content) -> impl Iterator<Item = Result<Vec<u8>>> {
    let starts = (0..content.size()).step_by(READ_LEN as usize);
    starts.map(|start| read_vec(content, start, (content.size() - start).min(READ_LEN)))
}

fn sum_of_bytes(content: &Content) -> Result<u32> {
    pieces(content).try_fold(0, |sum: u32, piece| {
        Ok(piece?.into_iter().fold(sum, |sum, byte| sum.wrapping_add(byte.into())))
    })
}

fn is_same(left: &Content, right: &Content) -> Result<bool> {
    if std::ptr::eq(left, right) {
        return Ok(true);
    }
    for (left, right) in pieces(left).zip(pieces(right)) {
        if left? != right? {
            return Ok(false);
        }
    }
    Ok(left.size() == right.size())
}
