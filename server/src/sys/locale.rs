//! What the user's locale changes for `grep`: the character set, case, and the order of ranges.

use std::ffi::CStr;
use std::sync::LazyLock;
use std::sync::atomic::{AtomicPtr, Ordering};

#[derive(Clone, Copy, Default)]
pub struct Locale {
    pub charset: Charset,
    /// As in Turkish, the capital of `i` is not `I`.
    pub has_dotted_capital: bool,
    /// None if characters are in the order of their code points.
    pub collation: Option<Collation>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Charset {
    #[default]
    Ascii,
    Utf8,
    Other,
}

unsafe extern "C" {
    safe fn towupper(character: u32) -> u32;
}

impl Locale {
    /// The locale that the environment names; that of C if it is not installed.
    pub fn from_environment() -> Self {
        // SAFETY: the name is NUL-terminated, and a null base asks for a new locale object.
        let locale =
            unsafe { libc::newlocale(libc::LC_ALL_MASK, c"".as_ptr(), std::ptr::null_mut()) };
        if locale.is_null() {
            return Self::default();
        }
        // SAFETY: `locale` is valid and affects this thread only. It is never freed, so what
        // `nl_langinfo` returns stays valid, and the character set's name is NUL-terminated.
        unsafe {
            let previous = libc::uselocale(locale);
            let charset = match CStr::from_ptr(libc::nl_langinfo(libc::CODESET)).to_bytes() {
                b"UTF-8" => Charset::Utf8,
                b"ANSI_X3.4-1968" | b"ASCII" | b"US-ASCII" | b"" => Charset::Ascii,
                _ => Charset::Other,
            };
            let has_dotted_capital = towupper('i'.into()) != u32::from('I');
            let collation = Collation::of_current_locale().filter(|_| charset == Charset::Utf8);
            libc::uselocale(previous);
            Self { charset, has_dotted_capital, collation }
        }
    }
}

/// Runs `call` with the C library reading text as UTF-8, if the system has a locale for that.
pub fn in_utf8<T>(call: impl FnOnce() -> T) -> T {
    static UTF8: LazyLock<AtomicPtr<libc::c_void>> = LazyLock::new(|| {
        let (name, base) = (c"C.UTF-8".as_ptr(), std::ptr::null_mut());
        // SAFETY: the name is NUL-terminated, and a null base asks for a new locale object.
        AtomicPtr::new(unsafe { libc::newlocale(libc::LC_CTYPE_MASK, name, base) }.cast())
    });
    // SAFETY: the locale is never freed, and affects this thread only. A null one changes nothing.
    let previous = unsafe { libc::uselocale(UTF8.load(Ordering::Relaxed).cast()) };
    let outcome = call();
    // SAFETY: it was this thread's locale a moment ago.
    unsafe { libc::uselocale(previous) };
    outcome
}

/// glibc's table of each character's place in a range such as `[a-z]`, which its regex code reads.
/// Asking `regexec` about every character instead would take longer than most searches.
///
/// It has three levels. Its first words are the first level's shift and length, the second's shift
/// and mask, and the third's mask. The upper levels hold offsets in bytes, or zero for a gap.
#[derive(Clone, Copy)]
pub struct Collation(*const u32);

// SAFETY: the table is never changed or freed.
unsafe impl Send for Collation {}
// SAFETY: likewise.
unsafe impl Sync for Collation {}

impl Collation {
    const HEADER: u32 = 5;

    /// # Safety
    /// The thread's locale must never be freed.
    unsafe fn of_current_locale() -> Option<Self> {
        // `_NL_COLLATE_NRULES` and `_NL_COLLATE_COLLSEQWC` of `langinfo.h`.
        const RULES: libc::nl_item = libc::LC_COLLATE << 16;
        const SEQUENCE: libc::nl_item = RULES + 17;
        if !cfg!(all(target_env = "gnu", target_endian = "little")) {
            return None;
        }
        // SAFETY: the first item is a number in the low bits of the pointer. If that is not zero,
        // the second points to an aligned table that lasts as long as the locale.
        unsafe {
            let has_rules = libc::nl_langinfo(RULES).addr() as u32 != 0;
            has_rules.then(|| Self(libc::nl_langinfo(SEQUENCE).cast()))
        }
    }

    fn word(self, offset: u32, index: u32) -> u32 {
        // SAFETY: offsets come from the table, and indexes are bounded by its length and masks.
        unsafe { *self.0.byte_add(offset as usize).add(index as usize) }
    }

    /// The offset of the third-level block of a code point, if it has one.
    fn block(self, code: u32) -> Option<u32> {
        let [first_shift, first_len, second_shift, second_mask] =
            [0, 1, 2, 3].map(|at| self.word(0, at));
        let first = Some(code >> first_shift).filter(|&first| first < first_len)?;
        let second = Some(self.word(0, Self::HEADER + first)).filter(|&offset| offset != 0)?;
        Some(self.word(second, (code >> second_shift) & second_mask)).filter(|&offset| offset != 0)
    }

    fn place(self, character: char) -> Option<u32> {
        let code = u32::from(character);
        Some(self.word(self.block(code)?, code & self.word(0, 4)))
            .filter(|&place| place != u32::MAX)
    }

    /// The characters from `first` to `last`, by code point. None if that is no range.
    pub fn between(self, first: char, last: char) -> Option<Vec<char>> {
        let places = Some(self.place(first)?..=self.place(last)?).filter(|it| !it.is_empty())?;
        let block_len = self.word(0, 4) + 1;
        let mut members = Vec::new();
        for start in (0..=u32::from(char::MAX)).step_by(block_len as usize) {
            if let Some(block) = self.block(start) {
                let inside = (0..block_len).filter(|&at| places.contains(&self.word(block, at)));
                members.extend(inside.filter_map(|at| char::from_u32(start + at)));
            }
        }
        Some(members)
    }
}
