//! What the robot has learnt of ground that has left the rolling map.
//!
//! Each block of map cells has a slot at its coordinates modulo the memory's side, so the memory
//! is bounded, and a block lasts until the robot has gone a whole side away from it.

use stepnav_core::{Config, Grid, RiskMap, Vec2};

use super::lattice::Lattice;
use crate::motion::Jump;

/// The map, with what is remembered of the cells that it has not seen.
pub struct RecalledMap {
    pub cvar: Vec<f32>,
    pub lethal: Vec<bool>,
    /// Stayed unseen although the robot looked from close by.
    pub hidden: Vec<bool>,
}

#[derive(Clone, Copy)]
struct Block {
    at: [i64; 2],
    /// A bit for each cell.
    lethal: u64,
    hidden: u64,
    /// The lethal cells that the map itself held, and in which survey.
    mapped: u64,
    survey: u64,
    /// The mean CVaR, if most cells were seen.
    cvar: Option<f32>,
    /// The mean cost of the passable cells; infinite if there are none.
    cost: f32,
}

/// A table of blocks that takes room only for the slots in use.
struct Slots {
    /// For each slot, its place in `used`.
    places: Vec<u32>,
    used: Vec<Block>,
}

impl Slots {
    fn new(count: usize) -> Self {
        Self { places: vec![u32::MAX; count], used: Vec::new() }
    }

    fn get(&self, slot: usize) -> Option<&Block> {
        self.used.get(self.places[slot] as usize)
    }

    fn set(&mut self, slot: usize, block: Block) {
        if let Some(old) = self.used.get_mut(self.places[slot] as usize) {
            *old = block;
        } else {
            self.places[slot] = self.used.len() as u32;
            self.used.push(block);
        }
    }
}

pub struct Memory {
    blocks: Slots,
    surveys: u64,
    side: i64,
    /// Cells along a block's side.
    stride: i64,
    /// The corner of block (0, 0), and the side of a cell.
    anchor: Vec2,
    cell: f64,
}

impl Memory {
    pub fn new(config: &Config, grid: Grid) -> Self {
        // A wall bars a band as wide as the robot. At any angle, that band holds an unbroken
        // chain of blocks if they are 3/√2 times narrower.
        let stride = (((config.robot.width + grid.cell) / 2.13 / grid.cell) as i64).clamp(1, 8);
        let side = config.planner.memory_cells.max(2 * grid.columns.max(grid.rows) / stride as usize);
        Self {
            blocks: Slots::new(side * side),
            surveys: 0,
            side: side as i64,
            stride,
            anchor: grid.origin,
            cell: grid.cell,
        }
    }

    pub fn suits(&self, grid: Grid) -> bool {
        self.cell == grid.cell && (grid.columns.max(grid.rows) as i64) < self.side * self.stride
    }

    pub fn recall(&self, map: &RiskMap) -> RecalledMap {
        let lethal = map.lethal.iter().map(|&lethal| lethal != 0).collect();
        let mut known =
            RecalledMap { cvar: map.cvar.to_vec(), lethal, hidden: vec![false; map.grid.cells()] };
        for block in self.blocks_over(map.grid, 0).filter_map(|at| self.get(at)) {
            // What the map has dropped since the last survey was cleared, and did not roll off it.
            let lethal =
                if block.survey == self.surveys { block.lethal & !block.mapped } else { block.lethal };
            for (bit, index) in self.cells_of(block.at, map.grid).filter(|&(_, index)| map.seen[index] == 0) {
                known.lethal[index] |= lethal & bit != 0;
                known.hidden[index] = block.hidden & bit != 0;
                known.cvar[index] = block.cvar.map_or(known.cvar[index], |cvar| cvar.min(known.cvar[index]));
            }
        }
        known
    }

    /// Keeps all but a border, whose costs lack the obstacles just outside the map.
    pub fn store(&mut self, map: &RiskMap, known: &RecalledMap, cost: &[f32], border: f64) {
        self.surveys += 1;
        for at in self.blocks_over(map.grid, (border / self.cell) as i64 + self.stride) {
            let cvar = self.get(at).and_then(|block| block.cvar);
            let mut block = Block {
                at,
                lethal: 0,
                hidden: 0,
                mapped: 0,
                survey: self.surveys,
                cvar,
                cost: f32::INFINITY,
            };
            let (mut risk, mut seen, mut total, mut passable) = (0.0, 0, 0.0, 0);
            for (bit, index) in self.cells_of(at, map.grid) {
                block.lethal |= if known.lethal[index] { bit } else { 0 };
                block.mapped |= if map.lethal[index] != 0 { bit } else { 0 };
                block.hidden |= if known.hidden[index] { bit } else { 0 };
                if map.seen[index] != 0 {
                    (risk, seen) = (risk + map.cvar[index], seen + 1);
                }
                if cost[index].is_finite() {
                    (total, passable) = (total + cost[index], passable + 1);
                }
            }
            if 2 * seen > self.stride * self.stride {
                block.cvar = Some(risk / seen as f32);
            }
            if passable > 0 {
                block.cost = total / passable as f32;
            }
            self.blocks.set(self.slot(at), block);
        }
    }

    /// Moves every block with a jump of the odometry. Each new cell takes the old one at its centre.
    pub fn follow_jump(&mut self, jump: Jump) {
        let (stride, anchor, cell) = (self.stride, self.anchor, self.cell);
        let centre = |at: [i64; 2], [x, y]: [i64; 2]| {
            anchor
                + Vec2::new((at[0] * stride + x) as f64, (at[1] * stride + y) as f64).add_scalar(0.5) * cell
        };
        let locate = |point: Vec2| {
            let [x, y]: [i64; 2] = (point - anchor).map(|metres| (metres / cell).floor() as i64).into();
            ([x.div_euclid(stride), y.div_euclid(stride)], 8 * y.rem_euclid(stride) + x.rem_euclid(stride))
        };
        let cells = || (0..stride * stride).map(|number| [number % stride, number / stride]);
        let mut moved = Slots::new(self.blocks.places.len());
        for old in &self.blocks.used {
            for (at, _) in cells().map(|cell| locate(jump.apply(centre(old.at, cell)))) {
                if moved.get(self.slot(at)).is_none() {
                    let source = |cell: [i64; 2]| {
                        let (from, bit) = locate(jump.inverse().apply(centre(at, cell)));
                        self.get(from).map(|block| (block, bit))
                    };
                    let middle = source([stride / 2; 2]).map_or(old, |(block, _)| block);
                    let mut block = Block { at, lethal: 0, hidden: 0, mapped: 0, ..*middle };
                    for ([x, y], (from, bit)) in cells().filter_map(|cell| Some((cell, source(cell)?))) {
                        block.lethal |= (from.lethal >> bit & 1) << (8 * y + x);
                        block.hidden |= (from.hidden >> bit & 1) << (8 * y + x);
                        block.mapped |= (from.mapped >> bit & 1) << (8 * y + x);
                    }
                    moved.set(self.slot(at), block);
                }
            }
        }
        self.blocks = moved;
    }

    /// The coarse lattice over a box of the world, cut to what the memory can hold around `robot`.
    pub fn lattice(&self, robot: Vec2, [low, high]: [Vec2; 2], unknown_cost: f32) -> Lattice {
        let size = self.cell * self.stride as f64;
        let block = |point: Vec2| (point - self.anchor).map(|metres| (metres / size).floor() as i64);
        let (middle, half) = (block(robot), self.side / 2);
        let low = block(low).add_scalar(-2).sup(&middle.add_scalar(-half));
        let high = block(high).add_scalar(3).inf(&middle.add_scalar(half));
        let (columns, rows) = ((high.x - low.x) as usize, (high.y - low.y) as usize);
        let grid =
            Grid { origin: self.anchor + low.map(|blocks| blocks as f64 * size), cell: size, columns, rows };
        let blocks = (low.y..high.y).flat_map(|y| (low.x..high.x).map(move |x| [x, y]));
        let cost: Vec<_> = blocks.map(|at| self.get(at).map_or(unknown_cost, |block| block.cost)).collect();
        Lattice::new(grid, &cost, &vec![0; grid.cells()])
    }

    fn slot(&self, [x, y]: [i64; 2]) -> usize {
        (y.rem_euclid(self.side) * self.side + x.rem_euclid(self.side)) as usize
    }

    fn get(&self, at: [i64; 2]) -> Option<&Block> {
        self.blocks.get(self.slot(at)).filter(|block| block.at == at)
    }

    /// The map's first cell, counted from the anchor.
    fn corner(&self, grid: Grid) -> [i64; 2] {
        (grid.origin - self.anchor).map(|metres| (metres / self.cell).round() as i64).into()
    }

    /// The blocks that touch the map, less a border of so many cells.
    fn blocks_over(&self, grid: Grid, border: i64) -> impl Iterator<Item = [i64; 2]> + use<> {
        let ([x, y], stride) = (self.corner(grid), self.stride);
        let span = move |first: i64, cells: usize| {
            (first + border).div_euclid(stride)..=(first + cells as i64 - 1 - border).div_euclid(stride)
        };
        span(y, grid.rows).flat_map(move |row| span(x, grid.columns).map(move |column| [column, row]))
    }

    /// The bit and the index of each of a block's cells that is on the map.
    fn cells_of(&self, at: [i64; 2], grid: Grid) -> impl Iterator<Item = (u64, usize)> + use<> {
        let (corner, stride) = (self.corner(grid), self.stride);
        let [column, row] = [0, 1].map(|axis| at[axis] * stride - corner[axis]);
        (0..stride).flat_map(move |y| {
            (0..stride).filter_map(move |x| {
                Some((1 << (8 * y + x), grid.index((column + x) as isize, (row + y) as isize)?))
            })
        })
    }
}
