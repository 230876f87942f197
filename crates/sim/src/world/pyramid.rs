//! Upper bounds on a surface's height, over blocks of 1, 2 × 2, 4 × 4, … patches.

#[derive(Clone)]
pub(super) struct Pyramid {
    levels: Vec<Level>,
}

#[derive(Clone)]
struct Level {
    columns: usize,
    tops: Vec<f32>,
}

impl Pyramid {
    /// `tops` holds the highest point of each patch, row by row.
    pub fn new(columns: usize, tops: Vec<f32>) -> Self {
        let mut levels = vec![Level { columns, tops }];
        while let Some(finer) = levels.last().filter(|level| level.tops.len() > 1) {
            levels.push(finer.halved());
        }
        Self { levels }
    }

    /// The level whose one block holds every patch.
    pub fn apex(&self) -> u32 {
        self.levels.len() as u32 - 1
    }

    /// The top of the block at `level` that holds a patch.
    #[inline]
    pub fn top(&self, level: u32, [column, row]: [i32; 2]) -> f32 {
        let blocks = &self.levels[level as usize];
        blocks.tops[(row >> level) as usize * blocks.columns + (column >> level) as usize]
    }

    /// A bound over the patches from `low` to `high` inclusive, read from at most 3 × 3 blocks.
    #[inline]
    pub fn top_between(&self, low: [i32; 2], high: [i32; 2]) -> f32 {
        let span = (high[0] - low[0]).max(high[1] - low[1]);
        let level = ((span - 1).max(1) as u32).ilog2();
        let blocks = &self.levels[level as usize];
        let [columns, rows] = [0, 1].map(|axis| {
            let (first, last) = ((low[axis] >> level) as usize, (high[axis] >> level) as usize);
            [first, (first + last) / 2, last]
        });
        let highest = |[a, b, c]: [f32; 3]| greater(greater(a, b), c);
        highest(rows.map(|row| highest(columns.map(|column| blocks.tops[row * blocks.columns + column]))))
    }
}

impl Level {
    fn halved(&self) -> Self {
        let (columns, rows) = (self.columns.div_ceil(2), (self.tops.len() / self.columns).div_ceil(2));
        let mut tops = vec![f32::NEG_INFINITY; columns * rows];
        for (row, finer) in self.tops.chunks(self.columns).enumerate() {
            for (column, top) in finer.iter().enumerate() {
                let block = &mut tops[row / 2 * columns + column / 2];
                *block = block.max(*top);
            }
        }
        Self { columns, tops }
    }
}

/// `f32::max` in one instruction, by leaving out its care for NaN.
#[inline]
pub(super) fn greater(a: f32, b: f32) -> f32 {
    if a > b { a } else { b }
}

#[inline]
pub(super) fn lesser(a: f32, b: f32) -> f32 {
    if a < b { a } else { b }
}
