//! Decides what each listed file is: a known one, a copy of a known one, or a new one.

use std::collections::HashSet;
use std::fs::File;
use std::io;
use std::sync::Arc;
use std::time::{Instant, SystemTime};

use super::listing::{Found, Role};
use super::position::{FileId, Kind, Position};
use super::probe::Probe;
use super::tracked::{MOMENT, Tracked};
use super::{Follower, MOST_ORPHANS, names};

/// What is done with the files that are there at the start, and that no position belongs to.
#[derive(Default)]
pub struct AtStart {
    /// They are not new, so rotations are left alone.
    pub is_fresh: bool,
    pub skips_to_end: bool,
    /// See [`Position::migrated_from`].
    pub migrated_from: Option<i64>,
}

impl Follower<'_> {
    /// Brings what is known of these files up to date with the listing.
    pub(super) fn identify(&mut self, touched: &HashSet<FileId>, at_start: &AtStart) {
        let started = Instant::now();
        let mut keys: Vec<_> = touched.iter().filter_map(|&id| self.files.with_id(id)).collect();
        keys.sort_unstable();
        for key in keys {
            let id = self.files[key].position.file;
            if let Err(error) = self.revisit(key) {
                self.fail(id, self.files[key].position.name.clone(), error);
            }
        }
        self.unsettled.retain(|id| !touched.contains(id));
        let mut unknown = Vec::new();
        for &id in touched.iter().filter(|&&id| self.files.with_id(id).is_none()) {
            match self.listing.get(id) {
                Some(found) if self.damaged.get(&id) == Some(&found.version) => continue,
                // A renamed one has merely been given the inode of a file that is gone.
                Some(found) if found.role != Role::Renamed => unknown.push(found.clone()),
                _ => self.listing.watches.remove_file(id),
            }
            self.damaged.remove(&id);
        }
        // Originals come before what may be their copies, and those oldest first.
        unknown.sort_by_cached_key(|found| {
            let may_be_copy =
                found.role != Role::Wanted || names::stems(&found.path).next().is_some();
            (may_be_copy, found.version.modified, found.path.clone())
        });
        for found in unknown {
            match self.take_up(&found, at_start, started) {
                Ok(()) => _ = self.troubles.remove(&found.path),
                // Damage stays until the file changes; the system's refusals may pass.
                Err(error)
                    if error.raw_os_error().is_none()
                        && error.kind() != io::ErrorKind::NotFound =>
                {
                    if is_being_written(&found) {
                        self.retry_later(found.id);
                    } else {
                        self.damaged.insert(found.id, found.version);
                        self.complain(found.path, error);
                    }
                }
                Err(error) => self.fail(Some(found.id), found.path, error),
            }
        }
        self.files.keep_orphans(MOST_ORPHANS.max(2 * self.listing.matched));
    }

    fn revisit(&mut self, key: u64) -> io::Result<()> {
        let tracked = &mut self.files[key];
        let found = tracked.position.file.and_then(|id| self.listing.get(id)).cloned();
        let is_current = found.as_ref().is_some_and(|it| it.is_current(&tracked.position.name));
        tracked.set_current(is_current);
        let is_open = tracked.file.get().is_some();
        let Some(found) = found else {
            if is_open {
                self.set_ready(key)
            } else {
                self.orphan(key)
            }
            return Ok(());
        };
        let position = &mut tracked.position;
        let has_own_name = found.role == Role::Wanted && found.name == position.name;
        if has_own_name && position.target != found.target {
            position.target = found.target.clone();
            self.files.set_moved(key);
        }
        let tracked = &self.files[key];
        let position = &tracked.position;
        let is_now_wanted = position.kind == Kind::Neighbour && found.role == Role::Wanted;
        if is_now_wanted {
            self.files.remove(key);
        } else if position.finished == Some(found.version)
            || is_current && tracked.exhausted == Some(found.version)
        {
            // It has not changed.
        } else if is_open {
            self.set_ready(key);
        } else if position.is_unread() && !has_own_name && !found.is_named_after(&position.name) {
            // Only its inode says that it is the same file, and inodes are given out again.
            self.orphan(key);
        } else {
            self.reopen(key, &found)?;
        }
        Ok(())
    }

    /// Opens a known file that has changed while it was closed.
    fn reopen(&mut self, key: u64, found: &Found) -> io::Result<()> {
        let probe = Probe::new(found.open()?, &self.following.reading)?;
        let (position, is_compressed) = (&self.files[key].position, probe.is_compressed());
        if is_compressed && !position.has_head(&probe.head) {
            self.orphan(key);
            return Ok(());
        }
        let file = probe.into_text()?;
        match position.kind {
            _ if !position.holds_in(&file)? => self.orphan(key),
            Kind::Log => self.open(key, file, found, is_compressed),
            // It was still being copied, or is a file of its own that only began alike.
            Kind::Copy if !is_compressed && file.metadata()?.len() > position.offset => {
                self.files.remove(key)
            }
            Kind::Copy => self.finish_in(key, found),
            Kind::Neighbour => {}
        }
        Ok(())
    }

    pub(super) fn open(&mut self, key: u64, file: File, found: &Found, is_compressed: bool) {
        let tracked = &mut self.files[key];
        let was_finished = tracked.position.finished.is_some();
        tracked.set_current(!is_compressed && found.is_current(&tracked.position.name));
        tracked.open(file, is_compressed.then_some(found.version));
        if was_finished {
            self.files.set_moved(key);
        }
        self.set_ready(key);
    }

    /// The text of a known file, which is opened again if it has been closed.
    pub(super) fn text_of(&self, key: u64) -> io::Result<Arc<File>> {
        let tracked = &self.files[key];
        if let Some(file) = tracked.file.get() {
            return Ok(file);
        }
        let found = tracked.position.file.and_then(|id| self.listing.get(id));
        let file = found.ok_or(io::ErrorKind::NotFound)?.open()?;
        match tracked.is_unpacked() {
            true => Probe::new(file, &self.following.reading)?.into_text().map(Arc::new),
            false => Ok(Arc::new(file)),
        }
    }

    pub(super) fn finish_in(&mut self, key: u64, found: &Found) {
        self.files[key].position.finished = Some(found.version);
        self.files.set_id(key, Some(found.id));
    }

    fn take_up(&mut self, found: &Found, at_start: &AtStart, started: Instant) -> io::Result<()> {
        let probe = Probe::new(found.open()?, &self.following.reading)?;
        let (is_wanted, is_compressed) = (found.role == Role::Wanted, probe.is_compressed());
        let mut position = Position::new(found.name.clone(), found.id);
        position.target = found.target.clone();
        let AtStart { is_fresh, skips_to_end: skips, .. } = *at_start;
        if is_fresh && (!is_wanted || skips && is_compressed) {
            return self.pass_over(position, found, probe);
        }
        let is_being_compressed = is_compressed
            && names::uncompressed(&found.path)
                .is_some_and(|plain| plain != found.name && self.listing.has(plain));
        if is_being_compressed && !is_fresh {
            return Ok(());
        }
        let kin = if is_fresh { Vec::new() } else { self.kin(found, &probe) };
        let may_be_copy = !is_wanted || is_compressed || !kin.is_empty();
        let is_too_early = may_be_copy && probe.head.is_empty();
        if is_too_early || is_compressed && self.knows_by_time(found, &probe, &kin) {
            return Ok(());
        }
        let is_old = !is_wanted
            && !names::is_suffixed(&found.path, &found.name)
            && at_start.migrated_from.is_some_and(|saved| found.version.modified.0 < saved);
        let is_neighbour =
            found.role == Role::Numbered && kin.iter().any(|&key| self.files[key].is_undisturbed());
        let file = probe.into_text()?;
        if let Some((key, likeness)) = self.closest(found, &file, &kin)? {
            return self.relate(key, likeness, found, file, is_compressed);
        } else if is_old || is_neighbour {
            return self.pass_over(
                position,
                found,
                Probe::new(found.open()?, &self.following.reading)?,
            );
        }
        if !kin.is_empty() && !self.unsettled.is_empty() {
            // A file has just proved to be truncated, and this may be a copy of its new text.
            self.unsettled.insert(found.id);
            return Ok(());
        }
        let mut tracked = Tracked::new(position);
        if skips {
            tracked.skip_to_end(&file, self.following.reading.terminator())?;
        } else if is_wanted {
            let has_just_left =
                |&key: &u64| self.files[key].left.is_some_and(|at| at + MOMENT >= started);
            tracked.predecessor = self.files.named(&found.name).rfind(has_just_left);
        }
        let key = self.files.add(tracked);
        self.open(key, file, found, is_compressed);
        Ok(())
    }

    /// Notes a file that is not to be read, so that it is not taken for a new one later.
    fn pass_over(&mut self, position: Position, found: &Found, probe: Probe) -> io::Result<()> {
        let mut tracked = Tracked::new(position);
        if probe.is_compressed() {
            tracked.position.pass(&probe.head);
            tracked.position.kind = Kind::Copy;
        } else {
            tracked.skip_to_end(&probe.into_text()?, self.following.reading.terminator())?;
            if found.role == Role::Numbered {
                tracked.position.kind = Kind::Neighbour;
            }
        }
        tracked.position.finished = Some(found.version);
        self.files.add(tracked);
        Ok(())
    }
}

/// A rotation that is being compressed looks damaged until that is done.
fn is_being_written(found: &Found) -> bool {
    let age = found.version.time().and_then(|time| SystemTime::now().duration_since(time).ok());
    found.role != Role::Wanted && age.is_some_and(|age| age < MOMENT)
}
