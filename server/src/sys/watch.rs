//! Tells when files are written to, and when names come and go in folders.
//!
//! The process has one inotify instance, because a user may have only 128. One thread hands its
//! events to the watchers that asked for them, and wakes those alone.

use std::collections::{HashMap, HashSet};
use std::ffi::OsString;
use std::io;
use std::os::unix::ffi::OsStringExt;
use std::path::Path;
use std::sync::{Arc, LazyLock, Mutex};
use std::thread::{self, Thread};
use std::time::Duration;

pub use kernel::is_remote;

use super::lock;

/// A watcher that is held up keeps no more names than this.
const MOST_NAMES: usize = 16 << 10;
/// The rest between two reads of events, in which the kernel merges those of a busy file.
const PACE: Duration = Duration::from_millis(1);

/// It is the same for all paths of one file or folder.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Watch(i32);

/// What has happened since a watcher last asked.
#[derive(Default)]
pub struct News {
    /// Files that were written to, and folders that were themselves moved or removed.
    pub changed: HashSet<Watch>,
    pub names: HashSet<(Watch, OsString)>,
    /// Events were dropped, so anything may have changed.
    pub has_overflowed: bool,
}

#[derive(Default)]
pub struct Watcher {
    inbox: Arc<Mutex<Inbox>>,
    watches: HashSet<Watch>,
}

#[derive(Default)]
struct Inbox {
    news: Option<News>,
    sleeper: Option<Thread>,
}

struct Subscriber {
    inbox: Arc<Mutex<Inbox>>,
    prefix: Vec<u8>,
    /// That of the last rename from a name with the prefix, whose new name is told too.
    cookie: u32,
}

struct Event<'a> {
    /// None for an overflow.
    watch: Option<Watch>,
    name: Option<&'a [u8]>,
    /// It pairs the two halves of a rename, and is otherwise zero.
    cookie: u32,
}

struct Hub {
    instance: kernel::Instance,
    subscribers: Mutex<HashMap<Watch, Vec<Subscriber>>>,
}

static HUB: LazyLock<Option<Hub>> = LazyLock::new(|| {
    let instance = kernel::Instance::new().ok()?;
    let work = || {
        while let Some(hub) = &*HUB {
            hub.instance.wait();
            hub.deliver();
            thread::sleep(PACE);
        }
    };
    thread::Builder::new().name("watch".into()).spawn(work).ok()?;
    Some(Hub { instance, subscribers: Mutex::default() })
});

impl Hub {
    fn deliver(&self) {
        let mut subscribers = lock(&self.subscribers);
        self.instance.read(|event| match event.watch {
            Some(watch) => {
                for subscriber in subscribers.get_mut(&watch).into_iter().flatten() {
                    subscriber.offer(watch, &event);
                }
            }
            None => {
                for subscriber in subscribers.values().flatten() {
                    subscriber.tell(|news| news.has_overflowed = true);
                }
            }
        });
    }
}

impl Subscriber {
    fn offer(&mut self, watch: Watch, &Event { name, cookie, .. }: &Event) {
        let Some(name) = name else {
            return self.tell(|news| _ = news.changed.insert(watch));
        };
        if name.starts_with(&self.prefix) || cookie != 0 && cookie == self.cookie {
            self.cookie = cookie;
            self.tell(|news| {
                if news.names.len() < MOST_NAMES {
                    news.names.insert((watch, OsString::from_vec(name.into())));
                } else {
                    news.has_overflowed = true;
                }
            });
        }
    }

    fn tell(&self, add: impl FnOnce(&mut News)) {
        let mut inbox = lock(&self.inbox);
        add(inbox.news.get_or_insert_default());
        if let Some(sleeper) = inbox.sleeper.take() {
            sleeper.unpark();
        }
    }
}

/// Cuts `prefix` down to what `other` starts with too.
pub fn shorten_prefix(prefix: &mut Vec<u8>, other: &[u8]) {
    prefix.truncate(prefix.iter().zip(other).take_while(|(own, other)| own == other).count());
}

impl Watcher {
    /// Watches the file that `path` leads to now, whatever names it gets later.
    pub fn watch_file(&mut self, path: &Path) -> io::Result<Watch> {
        self.watch(path, None)
    }

    /// Watches the names in a folder that start with `prefix`, besides any asked for before.
    pub fn watch_folder(&mut self, path: &Path, prefix: &[u8]) -> io::Result<Watch> {
        self.watch(path, Some(prefix))
    }

    fn watch(&mut self, path: &Path, prefix: Option<&[u8]>) -> io::Result<Watch> {
        let hub = HUB.as_ref().ok_or(io::ErrorKind::Unsupported)?;
        let mut subscribers = lock(&hub.subscribers);
        let watch = hub.instance.add(path, prefix.is_some())?;
        let (all, prefix) = (subscribers.entry(watch).or_default(), prefix.unwrap_or_default());
        match all.iter_mut().find(|it| Arc::ptr_eq(&it.inbox, &self.inbox)) {
            Some(own) => shorten_prefix(&mut own.prefix, prefix),
            None => {
                let inbox = Arc::clone(&self.inbox);
                all.push(Subscriber { inbox, prefix: prefix.into(), cookie: 0 });
            }
        }
        self.watches.insert(watch);
        Ok(watch)
    }

    pub fn unwatch(&mut self, watch: Watch) {
        let Some(hub) = HUB.as_ref().filter(|_| self.watches.remove(&watch)) else {
            return;
        };
        let mut subscribers = lock(&hub.subscribers);
        let all = subscribers.entry(watch).or_default();
        all.retain(|it| !Arc::ptr_eq(&it.inbox, &self.inbox));
        if all.is_empty() {
            subscribers.remove(&watch);
            hub.instance.remove(watch);
        }
    }

    /// It has all that happened before this call.
    pub fn take_news(&self) -> News {
        if let Some(hub) = &*HUB {
            hub.deliver();
        }
        lock(&self.inbox).news.take().unwrap_or_default()
    }

    /// Parks the thread until there is news, `patience` has passed, or another unparks it.
    pub fn wait(&self, patience: Duration) {
        let mut inbox = lock(&self.inbox);
        if inbox.news.is_none() {
            inbox.sleeper = Some(thread::current());
            drop(inbox);
            thread::park_timeout(patience);
        }
    }
}

impl Drop for Watcher {
    fn drop(&mut self) {
        for watch in self.watches.clone() {
            self.unwatch(watch);
        }
    }
}

#[cfg(target_os = "linux")]
mod kernel {
    use std::io;
    use std::mem::MaybeUninit;
    use std::os::fd::OwnedFd;
    use std::path::Path;

    use rustix::fs::inotify::{self, CreateFlags, ReadFlags, WatchFlags};

    use super::{Event, Watch};

    /// What `statfs` calls the file systems that other machines, or a program, change unseen.
    const REMOTE: [u32; 15] = [
        0x6969,      // NFS
        0x517B,      // SMB
        0xFF53_4D42, // CIFS
        0xFE53_4D42, // SMB2
        0x6573_5546, // FUSE, and virtiofs
        0x0102_1997, // 9P
        0x00C3_6400, // Ceph
        0x5346_414F, // OpenAFS
        0x6B41_4653, // kAFS
        0x7375_7245, // Coda
        0x0BD0_0BD0, // Lustre
        0x0116_1970, // GFS2
        0x7461_636F, // OCFS2
        0x4750_4653, // GPFS
        0x786F_4256, // VirtualBox
    ];

    /// Whether a watch of the folder would miss changes.
    pub fn is_remote(folder: &Path) -> bool {
        rustix::fs::statfs(folder).is_ok_and(|system| REMOTE.contains(&(system.f_type as u32)))
    }

    pub struct Instance(OwnedFd);

    impl Instance {
        pub fn new() -> io::Result<Self> {
            Ok(Self(inotify::init(CreateFlags::CLOEXEC | CreateFlags::NONBLOCK)?))
        }

        pub fn add(&self, path: &Path, is_folder: bool) -> io::Result<Watch> {
            let names = WatchFlags::CREATE | WatchFlags::DELETE | WatchFlags::MOVE;
            let events = match is_folder {
                true => names | WatchFlags::MOVE_SELF | WatchFlags::ONLYDIR,
                false => WatchFlags::MODIFY,
            };
            Ok(Watch(inotify::add_watch(&self.0, path, events | WatchFlags::MASK_ADD)?))
        }

        pub fn remove(&self, watch: Watch) {
            // The watch of a file that is gone has ended by itself.
            let _ = inotify::remove_watch(&self.0, watch.0);
        }

        pub fn wait(&self) {
            crate::sys::becomes_readable(&self.0, std::time::Duration::MAX);
        }

        /// Reads the events that are queued, and so ends however fast more are made.
        pub(super) fn read(&self, mut take: impl FnMut(Event)) {
            let mut buffer = [MaybeUninit::uninit(); 4096];
            let mut left = rustix::io::ioctl_fionread(&self.0).unwrap_or(0);
            let mut events = inotify::Reader::new(&self.0, &mut buffer);
            while (left > 0 || !events.is_buffer_empty())
                && let Ok(event) = events.next()
            {
                let has_overflowed = event.events().contains(ReadFlags::QUEUE_OVERFLOW);
                let watch = (!has_overflowed).then_some(Watch(event.wd()));
                let name = event.file_name().map(|name| name.to_bytes());
                take(Event { watch, name, cookie: event.cookie() });
                left = left.saturating_sub(size_of::<libc::inotify_event>() as u64);
            }
        }
    }
}

/// No watch can be made, so everything is polled.
#[cfg(not(target_os = "linux"))]
mod kernel {
    use std::io;
    use std::path::Path;

    use super::{Event, Watch};

    pub fn is_remote(_: &Path) -> bool {
        false
    }

    pub enum Instance {}

    impl Instance {
        pub fn new() -> io::Result<Self> {
            Err(io::ErrorKind::Unsupported.into())
        }

        pub fn add(&self, _: &Path, _: bool) -> io::Result<Watch> {
            match *self {}
        }

        pub fn remove(&self, _: Watch) {}

        pub fn wait(&self) {}

        pub(super) fn read(&self, _: impl FnMut(Event)) {}
    }
}
