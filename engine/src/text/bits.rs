//! A set of small numbers, one bit each.

#[derive(Clone, Debug, Default)]
pub struct Bits {
    pub words: Vec<u64>,
}

impl Bits {
    pub fn new(len: usize) -> Self {
        Self { words: vec![0; len.div_ceil(64)] }
    }

    #[inline]
    pub fn insert(&mut self, bit: usize) {
        self.words[bit / 64] |= 1 << (bit % 64);
    }

    #[inline]
    pub fn contains(&self, bit: usize) -> bool {
        self.words[bit / 64] >> (bit % 64) & 1 == 1
    }

    /// The first member in `from..=last`.
    #[inline]
    pub fn next(&self, from: usize, last: usize) -> Option<usize> {
        let mut index = from / 64;
        let mut word = self.words.get(index)? & (!0 << (from % 64));
        while word == 0 && index < last / 64 {
            index += 1;
            word = *self.words.get(index)?;
        }
        let bit = index * 64 + word.trailing_zeros() as usize;
        (word != 0 && bit <= last).then_some(bit)
    }
}
