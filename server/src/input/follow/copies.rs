//! Tells a copy of a known file from a file that only begins alike, so that each line is read once.

use std::fs::File;
use std::io;
use std::time::Instant;

use super::listing::{Found, Role};
use super::position::{self, Kind, Position};
use super::probe::Probe;
use super::tracked::{MOMENT, Tracked};
use super::{Follower, names};

/// How a text that has turned up relates to a known file. The later is the surer.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Likeness {
    /// It starts like an orphan, which was read past the point at which this was copied.
    Shorter,
    /// The known file starts with all of it, and has not been read that far.
    Unread,
    /// The known file starts with all of it, and has been read that far.
    Copy,
    /// It is a finished orphan, with nothing added.
    Same,
    /// It has all that was read of an orphan, and perhaps more.
    Continues,
}

impl Follower<'_> {
    /// The known files that `found` could be a copy of.
    pub(super) fn kin(&self, found: &Found, probe: &Probe) -> Vec<u64> {
        let is_wanted = found.role == Role::Wanted;
        let names: Vec<_> = match is_wanted {
            true => names::stems(&found.path).collect(),
            false => vec![found.name.clone()],
        };
        let mut kin: Vec<_> = names.iter().flat_map(|name| self.files.named(name)).collect();
        if probe.is_compressed() {
            // A rotation that was wanted for itself is known by the name that it had then.
            let is_related = |name| names::stems(name).any(|stem| names.contains(&stem));
            for (key, tracked @ Tracked { position, .. }) in self.files.iter() {
                let has_head = position.has_head(&probe.head);
                let may_have_head = has_head || position.is_unread() && tracked.is_active();
                if has_head && is_wanted || may_have_head && is_related(&position.name) {
                    kin.push(key);
                }
            }
        }
        kin
    }

    /// Most compressors keep a file's time, which with its head spares unpacking it.
    pub(super) fn knows_by_time(&mut self, found: &Found, probe: &Probe, kin: &[u64]) -> bool {
        let is_original = |&key: &u64| {
            let tracked = &self.files[key];
            let is_gone = tracked.position.file.is_none() || tracked.is_deleted();
            let version =
                tracked.position.finished.or(tracked.exhausted.filter(|_| tracked.is_deleted()));
            is_gone
                && version.is_some_and(|version| version.modified == found.version.modified)
                && tracked.position.has_head(&probe.head)
        };
        let Some(key) = kin.iter().copied().find(is_original) else {
            return false;
        };
        if self.files[key].is_active() {
            self.await_original(key, found);
        } else {
            self.finish_in(key, found);
        }
        true
    }

    fn await_original(&mut self, key: u64, found: &Found) {
        self.files[key].has_copy = true;
        self.files[key].awaited_by.insert(found.id);
    }

    /// The known file that has most in common with `text`.
    pub(super) fn closest(
        &mut self,
        found: &Found,
        text: &File,
        kin: &[u64],
    ) -> io::Result<Option<(u64, Likeness)>> {
        let mut best = None;
        for &key in kin {
            let mut likeness = None;
            let Tracked { position, .. } = &self.files[key];
            // Rotations are not copied, and two may well have the same text.
            let place = position.file.and_then(|id| self.listing.get(id));
            let is_rotation = place.is_some_and(|it| it.is_rotation_of(&position.name));
            if self.files[key].is_active() && !is_rotation {
                likeness = self.compare_with_file(key, found, text)?;
            }
            let position = &self.files[key].position;
            // Taken now, since a copy is whole by the time that its original is truncated.
            let size = text.metadata()?.len();
            if position.file.is_none() {
                likeness = compare_with_orphan(position, text, size)?;
            }
            let shared =
                if likeness == Some(Likeness::Shorter) { 0 } else { size.min(position.offset) };
            best = best.max(likeness.map(|likeness| (shared, likeness, key)));
        }
        Ok(best.map(|(_, likeness, key)| (key, likeness)))
    }

    /// If the known file proves to be gone or truncated, it is made an orphan.
    fn compare_with_file(
        &mut self,
        key: u64,
        found: &Found,
        text: &File,
    ) -> io::Result<Option<Likeness>> {
        let original = match self.text_of(key) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => {
                self.orphan(key);
                return Ok(None);
            }
            original => original?,
        };
        let whole = Position::default().at_end_of(text)?;
        let is_prefix = whole.holds_in(&original)?;
        let tracked = &self.files[key];
        if !tracked.position.holds_in(&original)? {
            self.orphan(key);
            return Ok(None);
        }
        // What was last written before the original was made is no copy, however alike they are.
        let born = original.metadata()?.created().ok().filter(|_| tracked.is_current);
        let is_older = born.is_some_and(|born| found.version.time() < Some(born));
        let is_read = tracked.position.offset >= whole.offset;
        Ok((is_prefix && !is_older).then_some(if is_read {
            Likeness::Copy
        } else {
            Likeness::Unread
        }))
    }

    pub(super) fn relate(
        &mut self,
        key: u64,
        likeness: Likeness,
        found: &Found,
        text: File,
        is_compressed: bool,
    ) -> io::Result<()> {
        match likeness {
            Likeness::Continues => {
                self.files.set_id(key, Some(found.id));
                self.open(key, text, found, is_compressed);
            }
            Likeness::Same => self.finish_in(key, found),
            Likeness::Unread => self.await_original(key, found),
            Likeness::Copy | Likeness::Shorter => {
                let original = &mut self.files[key];
                original.has_copy = true;
                let mut copy =
                    Position::new(original.position.name.clone(), found.id).at_end_of(&text)?;
                (copy.kind, copy.finished) = (Kind::Copy, Some(found.version));
                if likeness == Likeness::Shorter {
                    // A truncated file has one such copy. Others that start alike are not its.
                    original.position.kind = Kind::Copy;
                    self.files.set_moved(key);
                }
                self.files.add(Tracked::new(copy));
            }
        }
        Ok(())
    }

    /// Lets a file go on from where the last one of its name was left, if it is a copy of that.
    /// Gives false while it may be a copy that is still being written.
    pub(super) fn inherit(&mut self, key: u64, file: &File) -> io::Result<bool> {
        let tracked = &mut self.files[key];
        let Some(last_key) = tracked.predecessor.filter(|_| tracked.is_current) else {
            return Ok(true);
        };
        let size = file.metadata()?.len();
        let waited = tracked.first_look.get_or_insert_with(Instant::now).elapsed();
        if size == 0 {
            return Ok(false);
        }
        let may_be_copy = tracked.size > 0 || waited < MOMENT;
        tracked.note_size(size);
        let is_growing = tracked.is_growing() && waited < 5 * MOMENT;
        // A file that was renamed or copied lives on in that, and its successor is a new one.
        let is_replaced = |last: &&Tracked| {
            let is_gone = last.position.file.is_none() || last.is_deleted();
            is_gone
                && !last.has_copy
                && last.position.kind == Kind::Log
                && !last.position.is_unread()
        };
        if let Some(last) = self.files.get(last_key).filter(is_replaced).filter(|_| may_be_copy) {
            let mut position = last.position.clone();
            if position.holds_in(file)? {
                match position.file {
                    Some(_) => self.files[last_key].is_superseded = true,
                    None => self.files.remove(last_key),
                }
                let own = &mut self.files[key].position;
                (position.file, position.finished) = (own.file, None);
                position.target = own.target.clone();
                *own = position;
                self.files.set_moved(key);
            } else if is_growing
                && size < position.offset
                && position.has_head(&position::head_in(file)?)
            {
                return Ok(false);
            }
        }
        self.files[key].predecessor = None;
        Ok(true)
    }
}

fn compare_with_orphan(orphan: &Position, text: &File, size: u64) -> io::Result<Option<Likeness>> {
    let is_log = orphan.kind == Kind::Log;
    Ok(if orphan.is_unread() {
        None
    } else if !orphan.holds_in(text)? {
        let is_cut = is_log && orphan.finished.is_none() && size < orphan.offset;
        (is_cut && orphan.has_head(&position::head_in(text)?)).then_some(Likeness::Shorter)
    } else if orphan.finished.is_some_and(|version| size == version.size || size == orphan.offset) {
        Some(Likeness::Same)
    } else {
        is_log.then_some(Likeness::Continues)
    })
}
