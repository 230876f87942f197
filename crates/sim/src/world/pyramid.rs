//! Upper bounds on a surface's height over rectangles of any size, each in one look-up.

/// Level k has blocks of 2ᵏ × 2ᵏ patches. For each it holds the top of the 3 × 3 blocks that start there.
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
        let blocks = std::iter::successors(Some(Level { columns, tops }), Level::halved);
        Self { levels: blocks.map(Level::widened).collect() }
    }

    /// A bound over the patches from `first` to `last` inclusive, each a column and a row.
    #[inline]
    pub fn top(&self, first: [usize; 2], last: [usize; 2]) -> f32 {
        let span = (last[0] - first[0]).max(last[1] - first[1]);
        let level = (span.max(2) - 1).ilog2() as usize;
        let blocks = &self.levels[level];
        blocks.tops[(first[1] >> level) * blocks.columns + (first[0] >> level)]
    }
}

impl Level {
    fn halved(&self) -> Option<Self> {
        let (columns, rows) = (self.columns.div_ceil(2), (self.tops.len() / self.columns).div_ceil(2));
        let mut tops = vec![f32::MIN; columns * rows];
        for (row, finer) in self.tops.chunks(self.columns).enumerate() {
            for (column, top) in finer.iter().enumerate() {
                let block = &mut tops[row / 2 * columns + column / 2];
                *block = block.max(*top);
            }
        }
        (self.tops.len() > 1).then_some(Self { columns, tops })
    }

    /// Twice takes in the next block along each axis.
    fn widened(mut self) -> Self {
        for _ in 0..2 {
            for row in self.tops.chunks_mut(self.columns) {
                (1..row.len()).for_each(|next| row[next - 1] = row[next - 1].max(row[next]));
            }
            for next in self.columns..self.tops.len() {
                self.tops[next - self.columns] = self.tops[next - self.columns].max(self.tops[next]);
            }
        }
        self
    }
}
