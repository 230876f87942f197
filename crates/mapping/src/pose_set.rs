//! Sets of poses, with a byte for each cell of a [`Padded`] layer and a bit for each heading.

use std::array::from_fn;

use crate::limits::Limits;
use crate::padded::{Block, LANES, Padded};
use crate::strikes::{HEADINGS, reach, yaw};

/// The poses of eight cells in a row.
type Word = u64;

pub struct PoseSet(Vec<u8>);

/// The poses whose footprint covers a cell.
pub struct Stencil {
    /// With their offsets from that cell.
    words: Vec<(isize, Word)>,
    /// How many they are.
    pub poses: f32,
}

impl PoseSet {
    pub fn new(layout: &Padded) -> Self {
        Self(vec![0; layout.places() + LANES])
    }

    pub fn fill(&mut self, headings: u8) {
        self.0.fill(headings);
    }

    /// Puts some headings of a block's cells into the set, or takes them out.
    #[inline(always)]
    pub fn set(&mut self, block: Block, headings: u8, member: [bool; LANES]) {
        let members = Word::from_le_bytes(member.map(|member| if member { headings } else { 0 }));
        self.change(block.place(), |word| word & !Word::from_le_bytes([headings; LANES]) | members);
    }

    /// The headings of each of a block's cells.
    #[inline(always)]
    pub fn headings(&self, block: Block) -> [u8; LANES] {
        self.word(block.place()).to_le_bytes()
    }

    /// How many of the poses cover the cell at `place`.
    #[inline(always)]
    pub fn count(&self, place: usize, stencil: &Stencil) -> f32 {
        self.count_shared(self, place, stencil)
    }

    /// The same, of the poses that are in `other` too.
    #[inline(always)]
    pub fn count_shared(&self, other: &Self, place: usize, stencil: &Stencil) -> f32 {
        let mut count = 0;
        for &(offset, mask) in &stencil.words {
            let place = place.wrapping_add_signed(offset);
            count += (self.word(place) & other.word(place) & mask).count_ones();
        }
        count as f32
    }

    /// Takes out the poses that cover the cell at `place`.
    #[inline(always)]
    pub fn remove(&mut self, place: usize, stencil: &Stencil) {
        for &(offset, mask) in &stencil.words {
            self.change(place.wrapping_add_signed(offset), |word| word & !mask);
        }
    }

    #[inline(always)]
    fn word(&self, place: usize) -> Word {
        self.0[place..].first_chunk().map_or(0, |&bytes| Word::from_le_bytes(bytes))
    }

    #[inline(always)]
    fn change(&mut self, place: usize, change: impl Fn(Word) -> Word) {
        if let Some(bytes) = self.0[place..].first_chunk_mut() {
            *bytes = change(Word::from_le_bytes(*bytes)).to_le_bytes();
        }
    }
}

impl Stencil {
    /// A pose counts if the cell's centre lies within `slack` cells of its footprint.
    pub fn new(layout: &Padded, limits: &Limits, slack: f32) -> Self {
        let [length, width] = limits.half_size.map(|half| half + slack * limits.cell);
        let headings = |east: isize, north: isize| -> u8 {
            let (x, y) = (east as f32 * limits.cell, north as f32 * limits.cell);
            let covers = |turn: &usize| {
                let (sin, cos) = yaw(*turn).sin_cos();
                (cos * x + sin * y).abs() <= length && (cos * y - sin * x).abs() <= width
            };
            (0..HEADINGS).filter(covers).map(|turn| 1 << turn).sum()
        };
        let (reach, mut words) = (reach(limits) as isize, Vec::new());
        for north in -reach..=reach {
            for east in (-reach..=reach).skip_while(|&east| headings(east, north) == 0).step_by(LANES) {
                let word = Word::from_le_bytes(from_fn(|lane| headings(east + lane as isize, north)));
                words.extend((word != 0).then_some((layout.offset(east, north), word)));
            }
        }
        Self { poses: words.iter().map(|(_, word)| word.count_ones() as f32).sum(), words }
    }
}
