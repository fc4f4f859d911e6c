//! Answering the kernel's FUSE requests.

use std::collections::HashMap;
use std::ffi::OsStr;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use fuser::{
    Errno, FileAttr, FileHandle, FileType, Filesystem, FopenFlags, Generation, INodeNo, LockOwner,
    OpenFlags, ReplyAttr, ReplyData, ReplyDirectory, ReplyEmpty, ReplyEntry, ReplyOpen,
    ReplyStatfs, ReplyXattr, Request,
};
use udif_core::{Attribute, Disk, Entry, EntryKind, Limits, Monitor, Result, SECTOR_SIZE, Tree};
use udif_read::VolumeInfo;

use super::inodes::{Inodes, Listing};
use crate::lock::lock;

/// Nothing ever changes, so the kernel may remember for as long as it likes.
const FOREVER: Duration = Duration::from_secs(365 * 24 * 3600);
const BLOCK_SIZE: u32 = 4096;
/// Linux shows attributes only within a namespace, and only up to this size.
const NAMESPACE: &str = "user.";
const LARGEST_ATTRIBUTE: u64 = 64 << 10;

pub(super) struct Server {
    tree: Arc<dyn Tree>,
    /// Nothing for an archive.
    info: Option<VolumeInfo>,
    inodes: Inodes,
    open_files: Mutex<HashMap<u64, Arc<dyn Disk>>>,
    next_handle: AtomicU64,
    monitor: Monitor,
}

type Answer<T> = Result<T, Errno>;

impl Server {
    pub(super) fn new(
        tree: Arc<dyn Tree>,
        info: Option<VolumeInfo>,
        limits: Limits,
        monitor: Monitor,
    ) -> Result<Self> {
        let inodes = Inodes::new(tree.root()?, limits);
        Ok(Self {
            tree,
            info,
            inodes,
            open_files: Mutex::default(),
            next_handle: AtomicU64::new(1),
            monitor,
        })
    }

    /// The program that asked gets only an error number, so the reason is shown as a warning.
    fn logged<T>(&self, result: Result<T>) -> Answer<T> {
        result.map_err(|error| {
            self.monitor.warn(error);
            Errno::EIO
        })
    }

    fn entry(&self, inode: INodeNo) -> Answer<Entry> {
        self.inodes.get(inode.0).map(|(entry, _)| entry).ok_or(Errno::ENOENT)
    }

    fn listing(&self, inode: INodeNo) -> Answer<Arc<Listing>> {
        self.logged(self.inodes.listing(&*self.tree, inode.0, self.entry(inode)?))
    }

    fn attributes(&self, inode: INodeNo) -> Answer<Vec<Attribute>> {
        self.logged(self.tree.attributes(&self.entry(inode)?))
    }

    fn stat(&self, inode: INodeNo) -> Answer<FileAttr> {
        let entry = self.entry(inode)?;
        Ok(FileAttr {
            ino: inode,
            size: entry.size,
            blocks: entry.size.div_ceil(SECTOR_SIZE),
            atime: entry.modified,
            mtime: entry.modified,
            ctime: entry.modified,
            crtime: entry.modified,
            kind: file_type(entry.kind),
            perm: entry.mode & 0o1777,
            // For a folder, 1 tells `find` not to count on the number of subfolders.
            nlink: if entry.kind == EntryKind::Folder { 1 } else { entry.link_count },
            uid: rustix::process::getuid().as_raw(),
            gid: rustix::process::getgid().as_raw(),
            rdev: 0,
            blksize: BLOCK_SIZE,
            flags: 0,
        })
    }
}

fn file_type(kind: EntryKind) -> FileType {
    match kind {
        EntryKind::Folder => FileType::Directory,
        EntryKind::Link => FileType::Symlink,
        EntryKind::File => FileType::RegularFile,
        // A socket cannot be opened, so nothing waits on it or reaches a device through it.
        _ => FileType::Socket,
    }
}

fn reply_data(reply: ReplyData, answer: Answer<Vec<u8>>) {
    match answer {
        Ok(bytes) => reply.data(&bytes),
        Err(errno) => reply.error(errno),
    }
}

/// With `room` 0, the caller asks only how large the value is.
fn reply_attribute(reply: ReplyXattr, room: u32, answer: Answer<Vec<u8>>) {
    match answer {
        Ok(bytes) if room == 0 => reply.size(bytes.len() as u32),
        Ok(bytes) if bytes.len() <= room as usize => reply.data(&bytes),
        Ok(_) => reply.error(Errno::ERANGE),
        Err(errno) => reply.error(errno),
    }
}

impl Filesystem for Server {
    fn lookup(&self, _: &Request, parent: INodeNo, name: &OsStr, reply: ReplyEntry) {
        let find = |listing: Arc<Listing>| listing.find(&*self.tree, name.to_str()?);
        let inode = self.listing(parent).and_then(|listing| find(listing).ok_or(Errno::ENOENT));
        match inode.and_then(|inode| self.stat(INodeNo(inode))) {
            Ok(stat) => reply.entry(&FOREVER, &stat, Generation(0)),
            Err(errno) => reply.error(errno),
        }
    }

    fn getattr(&self, _: &Request, inode: INodeNo, _: Option<FileHandle>, reply: ReplyAttr) {
        match self.stat(inode) {
            Ok(stat) => reply.attr(&FOREVER, &stat),
            Err(errno) => reply.error(errno),
        }
    }

    fn readlink(&self, _: &Request, inode: INodeNo, reply: ReplyData) {
        reply_data(
            reply,
            self.entry(inode).and_then(|link| self.logged(self.tree.link_target(&link))),
        );
    }

    fn open(&self, _: &Request, inode: INodeNo, _: OpenFlags, _: bool, reply: ReplyOpen) {
        match self.entry(inode).and_then(|entry| self.logged(self.tree.open(&entry))) {
            Ok(file) => {
                let handle = self.next_handle.fetch_add(1, Relaxed);
                lock(&self.open_files).insert(handle, file);
                reply.opened(FileHandle(handle), FopenFlags::FOPEN_KEEP_CACHE);
            }
            Err(errno) => reply.error(errno),
        }
    }

    fn read(
        &self,
        _: &Request,
        _: INodeNo,
        handle: FileHandle,
        offset: u64,
        size: u32,
        _: OpenFlags,
        _: Option<LockOwner>,
        reply: ReplyData,
    ) {
        let file = lock(&self.open_files).get(&handle.0).cloned().ok_or(Errno::EBADF);
        let read = |file: Arc<dyn Disk>| {
            let offset = offset.min(file.size());
            self.logged(read_vec(&file, offset, (file.size() - offset).min(size.into())))
        };
        reply_data(reply, file.and_then(read));
    }

    fn release(
        &self,
        _: &Request,
        _: INodeNo,
        handle: FileHandle,
        _: OpenFlags,
        _: Option<LockOwner>,
        _: bool,
        reply: ReplyEmpty,
    ) {
        lock(&self.open_files).remove(&handle.0);
        reply.ok();
    }

    fn readdir(
        &self,
        _: &Request,
        inode: INodeNo,
        _: FileHandle,
        offset: u64,
        mut reply: ReplyDirectory,
    ) {
        let listing = match self.listing(inode) {
            Ok(listing) => listing,
            Err(errno) => return reply.error(errno),
        };
        let parent = self.inodes.get(inode.0).map_or(inode.0, |(_, parent)| parent);
        let dots =
            [(".".into(), EntryKind::Folder, inode.0), ("..".into(), EntryKind::Folder, parent)];
        for ((name, kind, child), next) in
            dots.iter().chain(&listing.items).skip(offset as usize).zip(offset + 1..)
        {
            if reply.add(INodeNo(*child), next, file_type(*kind), name) {
                break;
            }
        }
        reply.ok();
    }

    fn statfs(&self, _: &Request, _: INodeNo, reply: ReplyStatfs) {
        const LONGEST_NAME: u32 = 255;
        let (size, free, items) = self.info.as_ref().map_or((0, 0, 0), |info| {
            (info.size, info.free, info.file_count.saturating_add(info.folder_count))
        });
        let [blocks, free] = [size, free].map(|bytes| bytes / u64::from(BLOCK_SIZE));
        reply.statfs(blocks, free, 0, items, 0, BLOCK_SIZE, LONGEST_NAME, BLOCK_SIZE);
    }

    fn listxattr(&self, _: &Request, inode: INodeNo, room: u32, reply: ReplyXattr) {
        let list = |all: Vec<Attribute>| {
            all.iter().flat_map(|a| format!("{NAMESPACE}{}\0", a.name).into_bytes()).collect()
        };
        reply_attribute(reply, room, self.attributes(inode).map(list));
    }

    fn getxattr(&self, _: &Request, inode: INodeNo, name: &OsStr, room: u32, reply: ReplyXattr) {
        let read = || {
            let name = name
                .to_str()
                .and_then(|name| name.strip_prefix(NAMESPACE))
                .ok_or(Errno::NO_XATTR)?;
            let value = self
                .attributes(inode)?
                .into_iter()
                .find(|a| a.name == name)
                .ok_or(Errno::NO_XATTR)?
                .value;
            if value.size() > LARGEST_ATTRIBUTE {
                return Err(Errno::E2BIG);
            }
            self.logged(read_vec(&value, 0, value.size()))
        };
        reply_attribute(reply, room, read());
    }
}

fn read_vec(disk: &dyn Disk, offset: u64, len: u64) -> Result<Vec<u8>> {
    let mut bytes = vec![0; len as usize];
    disk.read_at(offset, &mut bytes)?;
    Ok(bytes)
}
