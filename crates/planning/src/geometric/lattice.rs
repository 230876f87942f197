//! A grid of costs as a graph: eight neighbours, and no cutting of corners.

use std::f32::consts::SQRT_2;

use stepnav_core::{Grid, Vec2};
use wide::{f32x4, f32x8};

use super::search::{Graph, Search};

/// Costs are held to this many times the least, which bounds the time that a search can take.
const MAX_COST_RATIO: f32 = 1e4;

/// Nodes are numbered in bands of this many rows, column by column. A search's front then lies in few pages of memory,
/// where row by row it would lie in one for each row of a large grid, more than the processor's TLB holds.
const BAND: usize = 8;

pub struct Lattice {
    /// The cells on its rim are impassable, so no other cell lacks a neighbour.
    pub grid: Grid,
    /// Of each node, per metre; infinite where the robot's centre cannot be.
    pub cost: Vec<f32>,
    /// Of each node. Bit `i` forbids crossing the cell at `i × 45°` from the x axis, either way.
    pub barred: Vec<u8>,
    pub least: f32,
    /// From a node in each row of a band to its neighbours: east, north, west and south, then the corner after each.
    steps: [[i32; 8]; BAND],
    /// 2⁶⁴ / nodes in a band, rounded up. A product with it gives any node's band exactly, sooner than a division.
    per_band: u64,
}

impl Lattice {
    /// `cost` and `barred` are in the grid's order.
    pub fn new(grid: Grid, cost: &[f32], barred: &[u8]) -> Self {
        let least = cost.iter().fold(f32::MAX, |least, &cost| if cost < least { cost } else { least });
        let held =
            |cost: f32| if cost.is_finite() { cost.min(least * MAX_COST_RATIO) } else { f32::INFINITY };
        let (east, band) = (BAND as i32, BAND * grid.columns);
        let steps = std::array::from_fn(|row| {
            let to_next_band = (band - BAND + 1) as i32;
            let north = if row == BAND - 1 { to_next_band } else { 1 };
            let south = if row == 0 { -to_next_band } else { -1 };
            [east, north, -east, south, north + east, north - east, south - east, south + east]
        });
        Self {
            grid,
            cost: in_bands(grid, cost, held, f32::INFINITY),
            barred: in_bands(grid, barred, |barred| barred, 0),
            least,
            steps,
            per_band: u64::MAX / band as u64 + 1,
        }
    }

    /// The node of a cell of the grid.
    pub fn node(&self, cell: usize) -> u32 {
        let (column, row) = self.grid.column_and_row(cell);
        let (column, row) = (column as usize, row as usize);
        ((row / BAND * self.grid.columns + column) * BAND + row % BAND) as u32
    }

    /// The grid's cell of a node.
    pub fn cell(&self, node: u32) -> usize {
        let (column, row) = self.column_and_row(node);
        row as usize * self.grid.columns + column as usize
    }

    #[inline(always)]
    fn column_and_row(&self, node: u32) -> (u32, u32) {
        let band = ((u128::from(node) * u128::from(self.per_band)) >> 64) as u32;
        (node / BAND as u32 - band * self.grid.columns as u32, band * BAND as u32 + node % BAND as u32)
    }

    /// An edge costs its length times the mean of its two cells.
    #[inline(always)]
    pub fn edges(&self, node: u32) -> f32x8 {
        let (here, others) = (self.cost[node as usize], self.around(node, &self.cost));
        let ([east, north, west, south, ..], half) = (others.to_array(), self.grid.cell as f32 / 2.0);
        let beside = f32x4::from([east, north, west, south]) + f32x4::from([north, west, south, east]);
        let [a, b, c, d] =
            beside.simd_lt(f32::INFINITY).select((half * SQRT_2).into(), f32x4::INFINITY).to_array();
        let costs = (here + others) * f32x8::from([half, half, half, half, a, b, c, d]);
        match self.barred[node as usize] {
            0 => costs,
            barred => {
                let closed = |heading: u8| if barred >> heading & 1 == 0 { 0.0 } else { f32::INFINITY };
                costs + f32x8::from([0, 2, 0, 2, 1, 3, 1, 3].map(closed))
            }
        }
    }

    /// The values of a cell's neighbours, in the order of its edges. On the rim they mean nothing.
    #[inline(always)]
    pub fn around(&self, node: u32, values: &[f32]) -> f32x8 {
        let [_, _, west, _, _, north_west, south_west, _] = self.steps[node as usize % BAND];
        let row = |step: i32| {
            let first = node.wrapping_add_signed(step) as usize;
            values.get(first..first + 2 * BAND + 1).map(|row| [row[0], row[BAND], row[2 * BAND]])
        };
        match (row(south_west), row(west), row(north_west)) {
            (Some(south), Some(own), Some(north)) => {
                [own[2], north[1], own[0], south[1], north[2], north[0], south[0], south[2]].into()
            }
            _ => f32x8::INFINITY,
        }
    }

    /// The node at the end of an edge. Nodes may be numbered from the end of another lattice.
    #[inline(always)]
    pub fn neighbour(&self, node: u32, edge: usize) -> u32 {
        node.wrapping_add_signed(self.steps[node as usize % BAND][edge])
    }

    pub fn position(&self, node: u32) -> Vec2 {
        self.grid.centre(self.cell(node))
    }

    /// The place nearest to `goal` that can be reached from `start`.
    pub fn nearest_reachable(&self, start: u32, goal: Vec2) -> Vec2 {
        let (mut open, mut is_reached) = (vec![start], vec![false; self.cost.len()]);
        let mut nearest = self.position(start);
        while let Some(node) = open.pop() {
            if (self.position(node) - goal).norm() < (nearest - goal).norm() {
                nearest = self.position(node);
            }
            let costs = self.edges(node).to_array();
            let edges = (0..costs.len()).filter(|&edge| costs[edge].is_finite());
            let passable = edges.map(|edge| self.neighbour(node, edge));
            open.extend(passable.filter(|&next| !std::mem::replace(&mut is_reached[next as usize], true)));
        }
        nearest
    }

    /// Where a point is, in cells from the centre of cell 0.
    pub fn locate(&self, point: Vec2) -> [f32; 2] {
        ((point - self.grid.origin) / self.grid.cell).map(|cells| cells as f32 - 0.5).into()
    }

    /// The length of the shortest eight-way path from a node to a located point.
    #[inline]
    pub fn distance(&self, node: u32, [x, y]: [f32; 2]) -> f32 {
        let (column, row) = self.column_and_row(node);
        octile(column as i32 as f32 - x, row as i32 as f32 - y) * self.grid.cell as f32
    }
}

/// A grid's values, converted, in the order of the nodes. `rim` stands on the rim, and fills the last band.
fn in_bands<T: Copy>(grid: Grid, values: &[T], convert: impl Fn(T) -> T, rim: T) -> Vec<T> {
    let mut nodes = vec![[rim; BAND]; grid.rows.div_ceil(BAND) * grid.columns];
    for (row, values) in values.chunks_exact(grid.columns).enumerate().take(grid.rows - 1).skip(1) {
        let band = &mut nodes[row / BAND * grid.columns..][..grid.columns - 1];
        band.iter_mut().zip(values).skip(1).for_each(|(column, &value)| column[row % BAND] = convert(value));
    }
    nodes.into_flattened()
}

#[inline]
pub fn octile(x: f32, y: f32) -> f32 {
    let (x, y) = (x.abs(), y.abs());
    x + y + (SQRT_2 - 2.0) * if x < y { x } else { y }
}

struct Toward<'a>(&'a Lattice, [f32; 2]);

impl Graph for Toward<'_> {
    fn nodes(&self) -> usize {
        self.0.cost.len()
    }

    fn least_edge(&self) -> f32 {
        self.0.least * self.0.grid.cell as f32
    }

    #[inline(always)]
    fn edges(&self, node: u32) -> f32x8 {
        self.0.edges(node)
    }

    #[inline(always)]
    fn around(&self, node: u32, values: &[f32]) -> f32x8 {
        self.0.around(node, values)
    }

    #[inline(always)]
    fn neighbour(&self, node: u32, edge: usize) -> u32 {
        self.0.neighbour(node, edge)
    }

    #[inline]
    fn heuristic(&self, node: u32) -> f32 {
        self.0.least * self.0.distance(node, self.1)
    }
}

/// The planner's A* on a bare grid: the cheapest chain of cells between two, and its cost.
///
/// `cost` is per metre. A cell is impassable unless its cost is positive and finite.
pub fn cheapest_cells(grid: Grid, cost: &[f32], from: usize, to: usize) -> Option<(Vec<usize>, f64)> {
    if cost.len() != grid.cells() || from.max(to) >= cost.len() || !grid.cell.is_normal() {
        return None;
    }
    let rimmed = Grid { columns: grid.columns + 2, rows: grid.rows + 2, ..grid };
    let outward = |index: usize| (index / grid.columns + 1) * rimmed.columns + index % grid.columns + 1;
    let inward = |node: usize| (node / rimmed.columns - 1) * grid.columns + node % rimmed.columns - 1;
    let mut padded = vec![f32::INFINITY; rimmed.cells()];
    for (row, costs) in cost.chunks_exact(grid.columns).enumerate() {
        for (slot, &cost) in padded[outward(row * grid.columns)..].iter_mut().zip(costs) {
            *slot = if cost > 0.0 { cost } else { f32::INFINITY };
        }
    }
    let lattice = Lattice::new(rimmed, &padded, &vec![0; rimmed.cells()]);
    drop(padded);
    let [start, goal] = [from, to].map(|cell| lattice.node(outward(cell)));
    let graph = Toward(&lattice, lattice.locate(lattice.position(goal)));
    let (nodes, total) = Search::default().run(&graph, start, goal)?;
    Some((nodes.into_iter().map(|node| inward(lattice.cell(node))).collect(), total.into()))
}
