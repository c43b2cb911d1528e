//! The law of each local digit of a group, given the digits before it.

use std::ops::Range;

use super::blueprint::Kind;

/// The values of a group's local digits as a prefix tree. A node at depth d is a value of the first d digits, and the
/// nodes of one depth are numbered from 0. The leaves are the classes, in their order.
pub struct PrefixTree {
    /// For each digit, the edges from the nodes before it to those after it.
    levels: Vec<Level>,
}

struct Level {
    prime: u32,
    /// The children of node i are `first_child[i]..first_child[i + 1]`.
    first_child: Vec<u32>,
    /// For each child, the value of this digit, and its probability given the parent.
    values: Vec<u32>,
    probabilities: Vec<f64>,
}

impl PrefixTree {
    pub fn new(kind: &Kind) -> Self {
        // Whether each class is the first below its node, at the depth that has been reached.
        let mut starts_node: Vec<bool> = (0..kind.classes.len()).map(|class| class == 0).collect();
        let mut levels = Vec::new();
        for (depth, digit) in kind.digits.iter().enumerate() {
            let (mut first_child, mut values, mut probabilities) = (Vec::new(), Vec::new(), Vec::<f64>::new());
            for (class, starts_node) in kind.classes.iter().zip(&mut starts_node) {
                let value = kind.digit(class.rows, depth);
                if *starts_node {
                    first_child.push(values.len() as u32);
                }
                *starts_node |= values.last() != Some(&value);
                if *starts_node {
                    values.push(value);
                    probabilities.push(0.0);
                }
                probabilities[values.len() - 1] += class.probability;
            }
            first_child.push(values.len() as u32);
            for ends in first_child.windows(2) {
                let siblings = &mut probabilities[ends[0] as usize..ends[1] as usize];
                let total: f64 = siblings.iter().sum();
                siblings.iter_mut().for_each(|probability| *probability /= total);
            }
            levels.push(Level { prime: digit.prime, first_child, values, probabilities });
        }
        Self { levels }
    }

    /// The number of nodes at the depth of a digit.
    pub fn nodes(&self, depth: usize) -> usize {
        self.levels[depth].first_child.len() - 1
    }

    #[inline]
    pub fn children(&self, depth: usize, node: usize) -> Range<usize> {
        let first_child = &self.levels[depth].first_child;
        first_child[node] as usize..first_child[node + 1] as usize
    }

    /// The node that follows if the digit at `depth` has this value. `None` if that has probability 0.
    #[inline]
    pub fn child(&self, depth: usize, node: usize, value: u32) -> Option<usize> {
        let (children, level) = (self.children(depth, node), &self.levels[depth]);
        // Most often every value is possible, and no search is needed.
        let position = if children.len() == level.prime as usize {
            value as usize
        } else {
            level.values[children.clone()].binary_search(&value).ok()?
        };
        Some(children.start + position)
    }

    /// The value of the digit at `depth` that leads to a node of the next depth.
    pub fn value(&self, depth: usize, child: usize) -> u32 {
        self.levels[depth].values[child]
    }

    /// Whether the digits before `depth` determine the digit there.
    pub fn is_determined(&self, depth: usize) -> bool {
        self.levels[depth].values.len() == self.nodes(depth)
    }

    /// The probability of each value of the digit at `depth`, given a node.
    pub fn law(&self, depth: usize, node: usize) -> Vec<f64> {
        let level = &self.levels[depth];
        let mut law = vec![0.0; level.prime as usize];
        for child in self.children(depth, node) {
            law[level.values[child] as usize] = level.probabilities[child];
        }
        law
    }

    /// For each node at the next depth, what `extend` makes of its parent's item and of its probability given that.
    pub fn descend<T: Copy>(&self, depth: usize, items: &[T], extend: impl Fn(T, f64) -> T) -> Vec<T> {
        let probabilities = &self.levels[depth].probabilities;
        let families = items
            .iter()
            .enumerate()
            .flat_map(|(node, &item)| self.children(depth, node).map(move |child| (item, child)));
        families.map(|(item, child)| extend(item, probabilities[child])).collect()
    }

    /// The probability of each node at a depth.
    pub fn node_probabilities(&self, depth: usize) -> Vec<f64> {
        (0..depth).fold(vec![1.0], |parents, depth| self.descend(depth, &parents, |parent, given| parent * given))
    }

    /// The variance, in squared nats, of −ln P(some digits given those before them).
    pub fn varentropy(&self, digits: Range<usize>) -> f64 {
        let mut information = vec![0.0; self.nodes(digits.start)];
        for depth in digits.clone() {
            information = self.descend(depth, &information, |sum, given| sum - given.ln());
        }
        let probabilities = self.node_probabilities(digits.end);
        let mean_of =
            |f: &dyn Fn(f64) -> f64| probabilities.iter().zip(&information).map(|(p, &x)| p * f(x)).sum::<f64>();
        let entropy = mean_of(&|x| x);
        mean_of(&|x| (x - entropy).powi(2))
    }
}
