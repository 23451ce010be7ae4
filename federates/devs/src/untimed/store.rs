//! The state store: an open-addressing hash set of fixed-width keys, numbered in insertion order.
//!
//! Keys are stored whole, so a hash collision never merges two states. A general hash set would
//! take a pointer and an allocation for each, and could not overlap its cache misses.

use std::hint::black_box;

use smallvec::SmallVec;

pub(super) struct Store {
    width: usize,
    words: Vec<u64>,
    count: usize,
    /// Open addressing. A slot is 0, or has a key's number plus one in the bits that
    /// number the slots, and the key's hash in those above.
    slots: Vec<u32>,
}

#[inline]
pub(super) fn hash(key: &[u64]) -> u32 {
    let mix = |hash: u64, &word: &u64| {
        let product = u128::from(hash ^ word) * 0x9e37_79b9_7f4a_7c15;
        (product >> 64) as u64 ^ product as u64
    };
    (key.iter().fold(0x243f_6a88_85a3_08d3, mix).wrapping_mul(0xd6e8_feb8_6659_fd93) >> 32) as u32
}

impl Store {
    /// `width` is at least 1.
    pub(super) fn new(width: usize) -> Self {
        Self { width, words: Vec::new(), count: 0, slots: vec![0; 16] }
    }

    #[inline]
    pub(super) fn len(&self) -> usize {
        self.count
    }

    #[inline]
    pub(super) fn get(&self, number: usize) -> &[u64] {
        &self.words[number * self.width..][..self.width]
    }

    pub(super) fn words(&self, numbers: std::ops::Range<usize>) -> &[u64] {
        &self.words[numbers.start * self.width..numbers.end * self.width]
    }

    pub(super) fn keys(&self) -> std::slice::ChunksExact<'_, u64> {
        self.words.chunks_exact(self.width)
    }

    /// Its memory use. A table that is about to grow counts at its doubled size.
    pub(super) fn bytes(&self) -> usize {
        let growing = self.len() * 10 > self.slots.len() * 7;
        8 * self.words.len() + 4 * self.slots.len() * if growing { 2 } else { 1 }
    }

    pub(super) fn clear(&mut self) {
        let size = if self.len() * 16 < self.slots.len() { (self.slots.len() / 4).max(16) } else { self.slots.len() };
        self.words.clear();
        self.count = 0;
        self.slots.clear();
        self.slots.resize(size, 0);
    }

    /// Starts to fetch the slots that keys with these hashes will need.
    #[inline]
    pub(super) fn prefetch(&self, hashes: &[u32]) {
        black_box(hashes.iter().fold(0, |any, &hash| any | self.slots[hash as usize & (self.slots.len() - 1)]));
    }

    pub(super) fn contains(&self, key: &[u64], hash: u32) -> bool {
        self.find(key, hash).is_ok()
    }

    /// The key's number, or the slot where it would go.
    #[inline(always)]
    fn find(&self, key: &[u64], hash: u32) -> Result<u32, usize> {
        let (mut at, mask) = (hash as usize, (self.slots.len() - 1) as u32);
        loop {
            at &= mask as usize;
            let (slot, number) = (self.slots[at], (self.slots[at] & mask).wrapping_sub(1));
            if slot == 0 {
                return Err(at);
            }
            if (slot ^ hash) & !mask == 0 && self.get(number as usize).iter().zip(key).all(|(a, b)| a == b) {
                return Ok(number);
            }
            at += 1;
        }
    }

    /// The key's number, and whether it is new.
    #[inline(always)]
    pub(super) fn insert(&mut self, key: &[u64], hash: u32) -> (u32, bool) {
        let at = match self.find(key, hash) {
            Ok(number) => return (number, false),
            Err(at) => at,
        };
        let number = self.len();
        self.slots[at] = hash & !((self.slots.len() - 1) as u32) | (number as u32 + 1);
        self.count += 1;
        self.words.extend(key.iter().copied());
        if number * 4 >= self.slots.len() * 3 {
            self.grow();
        }
        (number as u32, true)
    }

    #[cold]
    fn grow(&mut self) {
        // The old table is freed before the new one's pages are touched, which lowers peak memory.
        self.slots = vec![0; 2 * self.slots.len()];
        let (mask, mut number) = (self.slots.len() - 1, 0);
        for keys in self.words.chunks(32 * self.width) {
            let hashes: SmallVec<[_; 32]> = keys.chunks_exact(self.width).map(hash).collect();
            self.prefetch(&hashes);
            for hash in hashes {
                let mut at = hash as usize & mask;
                while self.slots[at] != 0 {
                    at = (at + 1) & mask;
                }
                number += 1;
                self.slots[at] = hash & !(mask as u32) | number;
            }
        }
    }
}
