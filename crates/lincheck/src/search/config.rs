//! One point of the search, laid out as a row of the memo.

/// How far the history has been read, the model's state, and the standing of each open call.
///
/// | Available | Excused | The call in that slot                                    |
/// |-----------|---------|----------------------------------------------------------|
/// | no        | no      | has taken effect (or the slot is empty)                  |
/// | yes       | no      | is *owed*: it must take effect before it returns         |
/// | yes       | yes     | may take effect, and need not                            |
///
/// The words are the position, the state, the available slots, then the excused slots.
pub(super) struct Config {
    pub(super) row: Vec<u64>,
    set_words: usize,
}

const POSITION: usize = 0;
const STATE: usize = 1;
/// The words before the two sets.
pub(super) const HEADER: usize = 2;

impl Config {
    /// The configuration before the first event, in state number 0.
    pub(super) fn new(set_words: usize) -> Self {
        Self { row: vec![0; HEADER + 2 * set_words], set_words }
    }

    pub(super) fn position(&self) -> usize {
        self.row[POSITION] as usize
    }

    pub(super) fn pass_event(&mut self) {
        self.row[POSITION] += 1;
    }

    pub(super) fn state(&self) -> usize {
        self.row[STATE] as usize
    }

    pub(super) fn set_state(&mut self, state: usize) {
        self.row[STATE] = state as u64;
    }

    pub(super) fn is_available(&self, slot: usize) -> bool {
        self.row[HEADER + slot / 64] & bit(slot) != 0
    }

    pub(super) fn is_owed(&self, slot: usize) -> bool {
        self.owed_word(slot / 64) & bit(slot) != 0
    }

    pub(super) fn open(&mut self, slot: usize) {
        self.row[HEADER + slot / 64] |= bit(slot);
    }

    pub(super) fn excuse(&mut self, slot: usize) {
        self.row[HEADER + self.set_words + slot / 64] |= bit(slot);
    }

    pub(super) fn close(&mut self, slot: usize) {
        self.row[HEADER + slot / 64] &= !bit(slot);
        self.row[HEADER + self.set_words + slot / 64] &= !bit(slot);
    }

    /// The first owed slot from `from` on.
    pub(super) fn next_owed(&self, from: usize) -> Option<usize> {
        self.next_in(from, |word| self.owed_word(word))
    }

    /// The first available slot from `from` on.
    pub(super) fn next_available(&self, from: usize) -> Option<usize> {
        self.next_in(from, |word| self.row[HEADER + word])
    }

    fn owed_word(&self, word: usize) -> u64 {
        self.row[HEADER + word] & !self.row[HEADER + self.set_words + word]
    }

    fn next_in(&self, from: usize, set: impl Fn(usize) -> u64) -> Option<usize> {
        (from / 64..self.set_words).find_map(|word| {
            let skipped = if word == from / 64 { bit(from) - 1 } else { 0 };
            let bits = set(word) & !skipped;
            (bits != 0).then(|| 64 * word + bits.trailing_zeros() as usize)
        })
    }
}

fn bit(slot: usize) -> u64 {
    1 << (slot % 64)
}
