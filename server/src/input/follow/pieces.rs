//! Keeps a container's message whole when its pieces are far apart in time, or in two files.
//!
//! A position stays before an open message. Once the next file has the rest, the rotated file's
//! last chunk runs on into that, and both positions move together, so a restart splits nothing.

use std::fs::File;
use std::io;
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::position::{self, Kind};
use super::tracked::{Step, Tracked};
use super::{Chunk, Follower, POLL};
use crate::input::decode::Envelope;
use crate::input::source::PATIENCE;
use crate::input::{Warning, lines};

/// How far into the next file the rest of a message is sought.
const FARTHEST: u64 = 16 << 20;

/// For stdout and stderr, whether the last piece promised more.
pub type Open = [bool; 2];

/// What a file has beyond its position, once no more of it can be passed on.
#[derive(Clone, Copy)]
pub struct Rest {
    size: u64,
    is_open: bool,
}

impl Follower<'_> {
    /// As [`Tracked::step`], for files that may be containers' logs.
    pub(super) fn step_by_messages(&mut self, key: u64, file: &Arc<File>) -> io::Result<Step> {
        if self.files[key].position.is_unread() && self.awaits_rotation(key, file)? {
            return Ok(Step::Idle(Some(Instant::now() + POLL)));
        }
        let step = self.files[key].step(file, key, &self.following, &mut self.buffer, true)?;
        let (wait, tracked) = (self.piece_wait(), &mut self.files[key]);
        if !matches!(step, Step::Idle(_)) || tracked.is_current && tracked.is_growing() {
            return Ok(step);
        }
        let rest = read(file, tracked.position.offset..tracked.size)?;
        let mut open = Open::default();
        let envelope = lines::each(&rest, b'\n').find_map(|line| Envelope::of(&rest[line]));
        envelope.inspect(|&envelope| pass_all(envelope, &rest, &mut open));
        let is_open = open.contains(&true) && !tracked.is_superseded;
        tracked.rest = Some(Rest { size: tracked.size, is_open });
        let (is_current, waited) = (tracked.is_current, tracked.idle_time());
        let mut joined = None;
        if let Some(envelope) = envelope.filter(|_| is_open) {
            if !is_current && rest.ends_with(b"\n") {
                joined = self.join(key, file, rest, envelope, open)?;
            }
            if joined.is_none() && waited < wait {
                return Ok(Step::Idle(Instant::now().checked_add(wait - waited)));
            }
        }
        if !is_current {
            self.files[key].rest.iter_mut().for_each(|rest| rest.is_open = false);
            self.after(key).into_iter().for_each(|next| self.set_ready(next));
        }
        match joined {
            Some(step) => Ok(step),
            None => self.files[key].step(file, key, &self.following, &mut self.buffer, false),
        }
    }

    fn piece_wait(&self) -> Duration {
        self.following.rotation_wait.max(PATIENCE)
    }

    /// The files of the same name, each with a rank that rises in the order of their writing.
    fn namesakes(&self, key: u64) -> impl Iterator<Item = ((bool, u64), &Tracked)> {
        let keys = self.files.named(&self.files[key].position.name);
        let ranked = keys.map(|key| ((self.files[key].is_current, key), &self.files[key]));
        ranked.filter(|(_, tracked)| tracked.position.kind == Kind::Log)
    }

    /// The unread files that were written after this rotated one, in order.
    fn after(&self, key: u64) -> Vec<u64> {
        let later = self.namesakes(key).filter(|&(rank, tracked)| {
            rank > (false, key) && tracked.is_active() && tracked.position.is_unread()
        });
        let mut ranks: Vec<_> = later.map(|(rank, _)| rank).collect();
        ranks.sort_unstable();
        ranks.into_iter().map(|(_, key)| key).collect()
    }

    /// Whether a rotated file may end in a message whose rest is at the start of this one.
    fn awaits_rotation(&mut self, key: u64, file: &File) -> io::Result<bool> {
        // Taken first, since a writer that has begun this file has done with the others.
        let is_empty = file.metadata()?.len() == 0;
        let own = (self.files[key].is_current, key);
        if is_empty && !own.0 {
            return Ok(false);
        }
        let earlier = self.namesakes(key).filter(|&(rank, _)| rank < own && !rank.0);
        let earlier: Vec<_> = earlier.map(|((_, key), _)| key).collect();
        let mut awaits = false;
        for &old in &earlier {
            let tracked = &self.files[old];
            // One that cannot be read must not hold this one up for ever.
            if !tracked.is_active() || tracked.idle_time() / 2 > self.piece_wait() {
                continue;
            }
            let size = self.text_of(old).and_then(|text| text.metadata()).map(|it| it.len());
            let is_unsettled = |size| tracked.rest.is_none_or(|it| it.is_open || it.size != size);
            if size.is_ok_and(is_unsettled) {
                self.set_ready(old);
                awaits = true;
            }
            awaits |= is_empty;
        }
        for old in earlier.into_iter().filter(|_| !awaits) {
            let unfinished = std::mem::take(&mut self.files[old].position.unfinished);
            if unfinished.contains(&true) {
                self.files[key].position.unfinished = unfinished;
                self.files.set_moved(old);
                self.files.set_moved(key);
            }
        }
        Ok(awaits)
    }

    /// Gives a rotated file's `rest` with as much of the next file as ends its messages.
    fn join(
        &mut self,
        key: u64,
        file: &Arc<File>,
        mut rest: Vec<u8>,
        envelope: Envelope,
        mut open: Open,
    ) -> io::Result<Option<Step>> {
        for next in self.after(key) {
            let Ok(text) = self.text_of(next) else { break };
            let (size, from) = (text.metadata()?.len(), self.files[next].position.clone());
            if size <= from.offset {
                continue;
            }
            let head = read(&text, from.offset..size.min(from.offset + FARTHEST))?;
            let is_copy = head.starts_with(&position::head_in(file)?);
            let last = lines::each(&head, b'\n').find(|line| {
                pass_all(envelope, &head[line.clone()], &mut open);
                !open.contains(&true) && head[line.clone()].ends_with(b"\n")
            });
            let Some(last) = last.filter(|_| !is_copy) else { break };
            let Some(mut moved) = from.moved_to(from.offset + last.end as u64, &text)? else {
                break;
            };
            let (head, own) = (&head[..last.end], rest.len() as u64);
            rest.extend_from_slice(head);
            let (following, buffer) = (&self.following, &mut self.buffer);
            let step = self.files[key].pass_joined(file, key, rest, own, following, buffer)?;
            if matches!(step, Step::Moved(_)) {
                moved.lines += lines::count(head, b'\n');
                let next_file = &mut self.files[next];
                (next_file.position, next_file.predecessor) = (moved, None);
                self.files.set_moved(next);
                self.set_ready(next);
            }
            return Ok(Some(step));
        }
        Ok(None)
    }
}

/// Less if the file has been truncated, which its next step finds.
fn read(file: &File, range: Range<u64>) -> io::Result<Vec<u8>> {
    let mut bytes = vec![0; range.end.saturating_sub(range.start) as usize];
    match file.read_exact_at(&mut bytes, range.start) {
        Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => Ok(Vec::new()),
        read => read.map(|()| bytes),
    }
}

fn pass_all(envelope: Envelope, text: &[u8], open: &mut Open) {
    for piece in lines::each(text, b'\n').filter_map(|line| envelope.parse(&text[line])) {
        open[piece.stream as usize] = piece.is_partial;
    }
}

impl Chunk {
    /// Finds the pieces that could not be joined, and with `withholds` blots out their text, since
    /// no rule can find a secret that is cut in two. `unfinished` is carried from chunk to chunk.
    pub(super) fn note_splits(&mut self, unfinished: &mut Open, withholds: bool) {
        for block in &mut self.framed.blocks {
            let text = &self.framed.bytes[block.text.clone()];
            let is_split = |it: &Envelope| unfinished.contains(&true) || !it.ends_whole(text);
            let Some(envelope) = block.rewrite.envelope.filter(is_split) else { continue };
            // The line and the text of each piece whose message is not whole in this block.
            let (mut parted, mut open) = (Vec::new(), [Vec::new(), Vec::new()]);
            for line in lines::each(text, b'\n') {
                let Some(piece) = envelope.parse(&text[line.clone()]) else { continue };
                let stream = piece.stream as usize;
                let place = (line.start, piece.text);
                if unfinished[stream] {
                    unfinished[stream] = piece.is_partial;
                    parted.push(place);
                } else if piece.is_partial {
                    open[stream].push(place);
                } else {
                    open[stream].clear();
                }
            }
            for (stream, pieces) in open.into_iter().enumerate() {
                unfinished[stream] |= !pieces.is_empty();
                parted.extend(pieces);
            }
            if let Some(first) = parted.iter().map(|(line, _)| line).min() {
                self.splits.push(block.offset + *first as u64);
                block.warnings.push(Warning::UnfinishedMessage);
            }
            for (line, piece) in parted.into_iter().filter(|_| withholds) {
                Arc::make_mut(&mut self.framed.bytes)[block.text.start + line..][piece].fill(b'*');
            }
        }
    }
}
