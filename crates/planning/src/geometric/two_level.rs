//! One graph of the fine map and the coarse memory around it, so that one search weighs both.

use stepnav_core::Vec2;
use wide::f32x8;

use super::lattice::{Lattice, octile};
use super::search::Graph;

const NO_LINK: u32 = u32::MAX;

/// The nodes of `near`, then those of `far`.
pub struct TwoLevelGraph {
    pub near: Lattice,
    far: Lattice,
    /// Joins each coarse cell just inside the fine map's edge with the fine cell at its centre.
    links: Vec<u32>,
    least: f32,
    goal: [[f32; 2]; 2],
}

impl TwoLevelGraph {
    pub fn new(near: Lattice, mut far: Lattice) -> Self {
        let mut links = vec![NO_LINK; near.cost.len() + far.cost.len()];
        let (fine, stride) = (near.grid, (far.grid.cell / near.grid.cell).round() as isize);
        for coarse in 0..far.grid.cells() {
            // Off the exact centre, which may be a corner of four fine cells.
            let Some(index) = fine.index_at(far.grid.centre(coarse).add_scalar(fine.cell / 4.0)) else {
                continue;
            };
            let (column, row) = fine.column_and_row(index);
            let depth =
                column.min(row).min(fine.columns as isize - 1 - column).min(fine.rows as isize - 1 - row);
            let (inner, outer) = (near.node(index) as usize, far.node(coarse) as usize);
            if depth > stride {
                far.cost[outer] = f32::INFINITY;
            } else if depth > 0 {
                links[inner] = (near.cost.len() + outer) as u32;
                links[near.cost.len() + outer] = inner as u32;
            }
        }
        Self { least: near.least.min(far.least), near, far, links, goal: Default::default() }
    }

    pub fn aim_at(&mut self, goal: u32) {
        let goal = self.position(goal);
        self.goal = [self.near.locate(goal), self.far.locate(goal)];
    }

    /// The passable node nearest to a point, looking no farther than `within`.
    pub fn nearest<'a>(&'a self, point: Vec2, within: f64) -> Option<u32> {
        let around = |lattice: &'a Lattice, first: usize| {
            let (grid, [x, y]) = (lattice.grid, lattice.locate(point));
            let (column, row, reach) =
                (x.round() as isize, y.round() as isize, (within / grid.cell) as isize + 1);
            let span = move |middle: isize| middle.saturating_sub(reach)..=middle.saturating_add(reach);
            span(row)
                .flat_map(move |row| span(column).filter_map(move |column| grid.index(column, row)))
                .map(move |cell| first as u32 + lattice.node(cell))
        };
        let distance = |node: &u32| (self.position(*node) - point).norm();
        around(&self.near, 0)
            .chain(around(&self.far, self.near.cost.len()))
            .filter(|&node| self.cost(node).is_finite())
            .min_by(|a, b| distance(a).total_cmp(&distance(b)))
    }

    pub fn position(&self, node: u32) -> Vec2 {
        let (lattice, index) = self.split(node);
        lattice.position(index)
    }

    pub fn is_near(&self, node: u32) -> bool {
        (node as usize) < self.near.cost.len()
    }

    fn cost(&self, node: u32) -> f32 {
        let (lattice, index) = self.split(node);
        lattice.cost[index as usize]
    }

    #[inline]
    fn split(&self, node: u32) -> (&Lattice, u32) {
        if self.is_near(node) { (&self.near, node) } else { (&self.far, node - self.near.cost.len() as u32) }
    }
}

impl Graph for TwoLevelGraph {
    fn nodes(&self) -> usize {
        self.links.len()
    }

    fn least_edge(&self) -> f32 {
        self.least * self.near.grid.cell as f32
    }

    #[inline(always)]
    fn edges(&self, node: u32) -> f32x8 {
        let (lattice, index) = self.split(node);
        lattice.edges(index)
    }

    #[inline(always)]
    fn around(&self, node: u32, values: &[f32]) -> f32x8 {
        let (lattice, index) = self.split(node);
        lattice.around(index, &values[(node - index) as usize..])
    }

    #[inline(always)]
    fn neighbour(&self, node: u32, edge: usize) -> u32 {
        self.split(node).0.neighbour(node, edge)
    }

    #[inline(always)]
    fn link(&self, node: u32) -> Option<(u32, f32)> {
        let link = Some(self.links[node as usize]).filter(|&link| link != NO_LINK)?;
        let offset = (self.position(link) - self.position(node)).cast::<f32>();
        let length = octile(offset.x, offset.y).max(self.near.grid.cell as f32);
        Some((link, length * self.cost(node).max(self.cost(link))))
    }

    #[inline]
    fn heuristic(&self, node: u32) -> f32 {
        let (lattice, index) = self.split(node);
        self.least * lattice.distance(index, self.goal[usize::from(!self.is_near(node))])
    }
}
