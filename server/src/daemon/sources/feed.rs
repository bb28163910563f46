//! What every kind of source does with its lines: scans them, and commits the events.

use std::collections::HashSet;
use std::os::fd::AsFd;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, OnceLock, Weak};
use std::time::{Duration, Instant};

use rustix::net::{Shutdown, shutdown};

use super::Source;
use super::hits::Hits;
use super::journal::Change;
use super::records::{self, Records};
use super::spec::{Kind, Spec};
use super::window::Window;
use crate::daemon::log::log;
use crate::daemon::sets::Set;
use crate::daemon::{Daemon, TICK};
use crate::fields::SharedDoubts;
use crate::http::HttpError;
use crate::input::follow::{Chunk, Follower, Following, Moves, Position};
use crate::print::{Spool, TableStyle};
use crate::query::{Output, Reading};
use crate::scan::{ChunkScanner, Task};
use crate::sys::{self, Target, lock};

/// How often an idle source wakes, to let go of a set that has been replaced.
pub const IDLE_WAKES: Duration = Duration::from_secs(5);
/// A chunk this long shows that its file has a backlog.
const BACKLOG: usize = 64 << 10;
/// A threshold's lines wait for those of other files until no backlog has shown for this long...
const SHORT_WAIT: Duration = Duration::from_secs(1);
/// ...but no longer than this, and only up to so many bytes.
const LONG_WAIT: Duration = Duration::from_secs(60);
const MOST_WAITING: u64 = 64 << 20;

const LATE_LINES: &str =
    "these lines came after a pause had closed their record, so they are searched apart from it";
const LOST_FILE: &str = "the file was moved, removed or truncated while it was not followed, and no copy is beside it, so any lines that it had gained are lost";

/// One run of a source, from its start to its stop.
pub struct Feed {
    pub daemon: Arc<Daemon>,
    pub source: Arc<Source>,
    pub spec: Spec,
    pub following: Following,
    pub hits: Arc<Hits>,
    /// How many of its files can be read, and what is amiss with them.
    files: Mutex<(usize, Option<String>)>,
    /// The sockets that its threads wait on. None once it is stopped.
    sockets: Mutex<Option<Vec<Weak<dyn AsFd + Send + Sync>>>>,
    /// Its lock is taken before the journal's, and held through a commit.
    window: OnceLock<Option<Mutex<Window>>>,
    /// The doubts that have been logged.
    said: Mutex<HashSet<String>>,
}

impl Feed {
    pub fn new(
        daemon: &Arc<Daemon>,
        source: &Arc<Source>,
        spec: Spec,
        following: Following,
    ) -> Self {
        let (daemon, source) = (Arc::clone(daemon), Arc::clone(source));
        let last = lock(&source.hits).clone().filter(|hits| hits.measures == spec.measures);
        let hits = last.unwrap_or_else(|| Hits::new(&spec.measures));
        let (files, window, said) = Default::default();
        let sockets = Mutex::new(Some(Vec::new()));
        Self { daemon, source, spec, following, hits, files, sockets, window, said }
    }

    /// Shuts its sockets for reading, which wakes their threads. What has been sent so far is still
    /// read, and anything further fails for the sender.
    pub fn stop(&self) {
        let sockets = &mut *lock(&self.sockets);
        for socket in sockets.take().into_iter().flatten().filter_map(|socket| socket.upgrade()) {
            // It fails only if the other end has gone, which wakes the thread too.
            let _ = shutdown(socket.as_fd(), Shutdown::Read);
        }
    }

    /// Has [`Self::stop`] shut a socket, even if that has been called already.
    pub fn shut_at_stop(&self, socket: &Arc<impl AsFd + Send + Sync + 'static>) {
        match &mut *lock(&self.sockets) {
            Some(sockets) => {
                sockets.retain(|socket| socket.strong_count() > 0);
                sockets.push(Arc::downgrade(socket) as _);
            }
            None => _ = shutdown(socket, Shutdown::Read),
        }
    }

    pub fn is_stopped(&self) -> bool {
        lock(&self.sockets).is_none()
    }

    /// None unless it follows files.
    pub fn readable_files(&self) -> Option<usize> {
        matches!(self.spec.kind, Kind::Follow { .. }).then(|| lock(&self.files).0)
    }

    pub fn note_files(&self, follower: &Follower) {
        let (matched, unreadable) = (follower.matched(), follower.unreadable());
        let text = String::from_utf8_lossy;
        let warning = match unreadable.clone().min() {
            Some((path, cause)) => Some(format!("cannot read {}: {cause}", text(path))),
            None => (matched == 0).then(|| format!("no file matches {}", text(self.spec.input()))),
        };
        *lock(&self.files) = (matched.saturating_sub(unreadable.count()), warning);
    }

    /// What may be amiss, though nothing holds it up.
    pub fn warning(&self) -> Option<String> {
        lock(&self.files).1.clone()
    }

    /// The first call, which must come after the last run's end, takes it from the journal.
    pub fn window(&self) -> Option<&Mutex<Window>> {
        self.window.get_or_init(|| self.restore_window().map(Mutex::new)).as_ref()
    }

    fn restore_window(&self) -> Option<Window> {
        let mut journal = lock(&self.source.journal);
        let saved = &journal.saved.window;
        let window = match self.spec.threshold.as_ref().map(|question| &question.output) {
            Some(Output::Threshold { limit, counts }) => {
                Some(Window::restore(*limit, counts, self.spec.input(), saved))
            }
            _ => None,
        };
        if !saved.is_empty() && !window.as_ref().is_some_and(Window::is_saved) {
            let window = saved.keys().map(|name| (name.clone(), None)).collect();
            // It is another question's. If it stays, the first commit of a threshold removes it.
            let _ = journal.commit(b"", &Change { window, ..Change::default() });
        }
        window
    }

    /// Tries until it succeeds or the source is stopped, so a full disk holds the input back.
    fn persist<T>(&self, mut attempt: impl FnMut() -> Result<T, HttpError>) -> Option<T> {
        let mut has_failed = false;
        loop {
            match attempt() {
                Ok(value) => {
                    if has_failed {
                        self.source.set_error(None);
                    }
                    return Some(value);
                }
                Err(error) => self.source.set_error(Some(error.message)),
            }
            if self.is_stopped() {
                return None;
            }
            has_failed = true;
            std::thread::sleep(TICK);
        }
    }

    fn commit(&self, records: &[u8], change: &Change) -> Option<()> {
        let records = records::fitting(records, self.daemon.limits.events);
        let commit = || lock(&self.source.journal).commit(&records, change);
        self.persist(|| commit().map_err(HttpError::of_state))?;
        self.source.made.fetch_add(bytecount::count(&records, b'\n') as u64, Relaxed);
        Some(())
    }

    /// Counts a threshold's lines, and commits its alerts and its window with all the rest.
    fn commit_counted(&self, lines: Spool, records: &[u8], mut change: Change) -> Option<()> {
        let style = TableStyle::new(self.spec.threshold.as_ref()?, Target::Other, b'\n')?;
        let mut window = lock(self.window()?);
        if let Some(reason) = window.count(lines, &style) {
            records::push_uncounted(&mut window.alerts, &self.following, &reason);
        }
        if window.late() > 0 && lock(&self.said).insert("late lines".into()) {
            self.warn("some lines are too far out of order, so a threshold may be missed");
        }
        change.window = window.edits(&lock(&self.source.journal).saved.window);
        self.commit(&[records, &window.alerts].concat(), &change)?;
        window.settle();
        Some(())
    }

    /// There is no end to wait for, so each doubt is said when it first arises.
    fn say(&self, doubts: &SharedDoubts) {
        let warnings = doubts.lock().new_warnings(&mut lock(&self.said));
        warnings.iter().for_each(|warning| self.warn(warning));
    }

    fn warn(&self, warning: &str) {
        log(format_args!("source {}: warning: {warning}", self.source.name));
    }
}

/// One thread's events that are not yet committed. A method that gives none has been stopped.
pub struct Scanner<'a> {
    feed: &'a Feed,
    pub chunks: ChunkScanner,
    /// For the version of the set that was last in force.
    task: Option<(Arc<Set>, Arc<Task>, Arc<SharedDoubts>)>,
    records: Records,
    /// When the first chunk since the last commit came, and the last that showed a backlog.
    waiting: Option<(Instant, Instant)>,
}

impl<'a> Scanner<'a> {
    pub fn new(feed: &'a Feed) -> Self {
        let records = Records::new(&feed.following, feed.window().is_some());
        let mut chunks = ChunkScanner::default();
        chunks.selected.extend(lock(&feed.source.journal).saved.selected.iter().cloned());
        Self { feed, chunks, task: None, records, waiting: None }
    }

    /// The bytes of its events. A threshold's lines may give some, and so count for one.
    pub fn pending(&self) -> usize {
        self.records.lines.len() + usize::from(self.records.counted.is_some())
    }

    /// Whether a commit is better put off while the files have more, so that a threshold takes
    /// their lines in order of time.
    pub fn awaits_backlog(&self) -> bool {
        let is_early = |(first, last): (Instant, Instant)| {
            first.elapsed() < LONG_WAIT && last.elapsed() < SHORT_WAIT
        };
        self.waiting.is_some_and(is_early)
            && self.records.counted.as_ref().is_some_and(|lines| lines.bytes() < MOST_WAITING)
            && self.records.lines.len() < Reading::BLOCK_SIZE
    }

    /// Lets go of a set that has been replaced, so that an idle source does not keep it in memory.
    pub fn drop_stale_set(&mut self) {
        let in_force = self.feed.daemon.sets.get(&self.feed.spec.set);
        self.task.take_if(|(set, ..)| !in_force.is_ok_and(|in_force| Arc::ptr_eq(set, &in_force)));
    }

    pub fn scan(&mut self, mut chunk: Chunk) -> Option<()> {
        let Feed { daemon, source, spec, hits, following, .. } = self.feed;
        self.drop_stale_set();
        if self.task.is_none() {
            self.task = self.feed.persist(|| {
                let set = daemon.sets.get(&spec.set)?;
                let asked = spec.ask(&set, &daemon.limits, hits)?;
                Ok((set, asked.task, asked.doubts))
            });
        }
        let (_, task, doubts) = self.task.as_ref()?;
        let is_late = spec.threshold.is_none()
            && !self.chunks.selected_none_of_last(chunk.key)
            && chunk.continues_record(following);
        let (name, offset, len) = (
            spec.label.clone().map_or(chunk.name, Into::into),
            chunk.offset,
            chunk.framed.bytes.len(),
        );
        source.bytes.fetch_add(len as u64, Relaxed);
        chunk.name = name.clone();
        if is_late {
            self.records.skipped(&name, offset, LATE_LINES);
        }
        for &offset in &chunk.splits {
            let fate = if following.withholds_pieces { "withheld" } else { "searched apart" };
            let reason = format!(
                "the pieces of a message came too far apart to be joined, so they are {fate}"
            );
            self.records.skipped(&name, offset, &reason);
        }
        if let Err(error) =
            self.chunks.scan(&daemon.executor, task, chunk, false, &mut self.records)
        {
            self.records.skipped(&name, offset, &sys::cause(&error));
        }
        self.feed.say(doubts);
        self.feed.say(&hits.doubts);
        let now = Instant::now();
        let (first, last) = self.waiting.unwrap_or((now, now));
        self.waiting = Some((first, if len >= BACKLOG { now } else { last }));
        Some(())
    }

    /// Says that a file is gone, with whatever was written to it past this position.
    pub fn report_lost(&mut self, Position { name, offset, .. }: &Position) {
        self.feed.warn(&format!("{}: {LOST_FILE}", String::from_utf8_lossy(name)));
        let label = self.feed.spec.label.as_ref().map(String::as_bytes);
        self.records.skipped(label.unwrap_or(name), *offset, LOST_FILE);
    }

    pub fn commit(&mut self, positions: Option<Moves>) -> Option<()> {
        self.waiting = None;
        if self.pending() == 0 && positions.is_none() {
            return Some(());
        }
        let has_limit =
            self.task.as_ref().is_some_and(|(_, task, _)| task.query.max_count.is_some());
        let selected = (has_limit && positions.is_some())
            .then(|| self.chunks.selected.clone().into_iter().filter(|it| it.1 > 0).collect());
        let change =
            Change { positions: positions.unwrap_or_default(), selected, ..Change::default() };
        let Records { lines, counted, .. } = &mut self.records;
        match counted.take() {
            Some(counted) => self.feed.commit_counted(counted, lines, change)?,
            None => self.feed.commit(lines, &change)?,
        }
        lines.clear();
        lines.shrink_to(Reading::BLOCK_SIZE);
        Some(())
    }
}
