//! One compiled pattern.

use std::ops::Range;
use std::sync::Arc;

use super::cache::{Cache, Workspace};
use super::haystack::HaystackFinder;
use super::pattern::{MatchKind, Pattern, Settings};
use super::prefilters::Prefilters;
use super::selector::LineSelector;
use super::spans::SpanFinder;
use super::starts::StartFinder;
use super::windows::SelectLines;
use crate::Syntax;
use crate::syntax::Node;
use crate::text::LineSet;

/// Immutable, so threads share it. Each has its own [`Cache`] for it.
#[derive(Debug)]
pub struct Program {
    /// Says which lines match, by a pattern that is trimmed of what cannot change that.
    pub selector: LineSelector,
    /// Says where matches and groups are.
    pub spans: Arc<SpanFinder>,
}

impl Program {
    pub fn new(node: Node, syntax: Syntax, kind: MatchKind, settings: &Arc<Settings>) -> Self {
        let whole = Arc::new(Pattern::new(node, syntax, settings));
        let trimmed = Arc::new(whole.for_selection());
        let prefilters = Arc::new(Prefilters::new(trimmed.clone()));
        let starts = StartFinder::new(whole.clone(), prefilters.clone());
        let spans = Arc::new(SpanFinder::new(whole, kind, starts));
        Self { selector: LineSelector::new(trimmed, prefilters, spans.clone()), spans }
    }

    /// A program that matches in the same texts, if it can do without this one's optional ends.
    pub fn trimmed(&self) -> Option<Self> {
        let (whole, trimmed) = (&self.spans.pattern, &self.selector.pattern);
        let Pattern { node, syntax, settings, .. } = &**trimmed;
        (settings.is_auto() && *node != whole.node && !node.nullable())
            .then(|| Self::new(node.clone(), *syntax, MatchKind::First, settings))
    }

    #[inline]
    pub fn settings(&self) -> &Settings {
        &self.selector.pattern.settings
    }

    /// Begins a search for the matches in `bounds` of a text of any length.
    #[inline]
    pub fn finder<'a>(
        &'a self,
        text: &'a [u8],
        bounds: Range<usize>,
        anchored: bool,
    ) -> HaystackFinder<'a> {
        self.spans.haystack_finder(text, bounds, anchored, Some(&self.selector))
    }
}

impl SelectLines for LineSelector {
    fn select_lines(
        &self,
        space: &mut Workspace,
        cache: &mut Cache,
        block: &[u8],
        out: &mut LineSet,
    ) {
        self.select(space, cache, block, out);
    }
}
