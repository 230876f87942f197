//! A* with a bucket queue.
//!
//! Nodes leave a bucket in any order, and a node is expanded again if its cost improves. The
//! search ends only when no bucket could hold anything cheaper, so the result is optimal.

const BUCKETS: usize = 1024;

/// A graph in which each node has `EDGES` edges.
pub trait Graph<const EDGES: usize> {
    fn nodes(&self) -> usize;

    /// No edge costs less than this.
    fn least_edge(&self) -> f32;

    /// The neighbours, and the cost to each. An infinite cost is no edge.
    fn edges(&self, node: u32) -> ([u32; EDGES], [f32; EDGES]);

    /// A lower bound on the cost from a node to the goal.
    fn heuristic(&self, node: u32) -> f32;
}

/// The search's memory, kept from one plan to the next.
#[derive(Default)]
pub struct Search {
    cost: Vec<f32>,
    parent: Vec<u32>,
    buckets: Vec<Vec<Entry>>,
}

#[derive(Clone, Copy)]
struct Entry {
    node: u32,
    cost: f32,
    bucket: u32,
}

impl Search {
    /// The cheapest chain of nodes from `start` to `goal`, and its cost.
    pub fn run<const EDGES: usize>(
        &mut self,
        graph: &impl Graph<EDGES>,
        start: u32,
        goal: u32,
    ) -> Option<(Vec<u32>, f32)> {
        self.cost.clear();
        self.cost.resize(graph.nodes(), f32::INFINITY);
        self.parent.resize(graph.nodes(), 0);
        self.buckets.resize_with(BUCKETS, Vec::new);
        self.buckets.iter_mut().for_each(Vec::clear);

        let Self { cost, parent, buckets } = self;
        let (least, per_cost) = (graph.heuristic(start), 2.0 / graph.least_edge());
        let bucket_of = |estimate: f32| ((estimate - least) * per_cost) as u32;
        cost[start as usize] = 0.0;
        buckets[0].push(Entry { node: start, cost: 0.0, bucket: 0 });
        let (mut current, mut waiting, mut batch) = (0, 1, Vec::new());
        while waiting > 0 && current <= bucket_of(cost[goal as usize]) {
            std::mem::swap(&mut batch, &mut buckets[current as usize % BUCKETS]);
            waiting -= batch.len();
            if batch.is_empty() {
                current += 1;
            }

            for entry in batch.drain(..) {
                if entry.cost > cost[entry.node as usize] {
                    continue;
                }
                if entry.bucket > current {
                    file(buckets, current, entry);
                    waiting += 1;
                    continue;
                }
                // Which edges improve a cost is hard to predict, so it is found without branches.
                let (nodes, edges) = graph.edges(entry.node);
                let improves =
                    |edge: usize| u32::from(entry.cost + edges[edge] < cost[nodes[edge] as usize]) << edge;
                let mut improving: u32 = (0..EDGES).map(improves).sum();
                while improving != 0 {
                    let edge = improving.trailing_zeros() as usize;
                    improving &= improving - 1;
                    let (node, reached) = (nodes[edge], entry.cost + edges[edge]);
                    (cost[node as usize], parent[node as usize]) = (reached, entry.node);
                    file(
                        buckets,
                        current,
                        Entry { node, cost: reached, bucket: bucket_of(reached + graph.heuristic(node)) },
                    );
                    waiting += 1;
                }
            }
        }

        let total = Some(cost[goal as usize]).filter(|total| total.is_finite())?;
        let back = std::iter::successors(Some(goal), |&node| (node != start).then(|| parent[node as usize]));
        let mut chain: Vec<_> = back.collect();
        chain.reverse();
        Some((chain, total))
    }
}

/// What lies beyond the ring of buckets waits in its last one, and is filed again from there.
#[inline(always)]
fn file(buckets: &mut [Vec<Entry>], current: u32, entry: Entry) {
    let ahead = entry.bucket.saturating_sub(current) as usize;
    buckets[(current as usize + ahead.min(BUCKETS - 1)) % BUCKETS].push(entry);
}
