//! The maximal independent sets of a graph, by Bron and Kerbosch's search with pivots.

/// A set of vertices, with a bit for each.
#[derive(Clone)]
pub struct VertexSet(Vec<u64>);

impl VertexSet {
    /// The empty set, in a graph with `size` vertices.
    pub fn empty(size: usize) -> Self {
        Self(vec![0; size.div_ceil(64)])
    }

    pub fn insert(&mut self, member: usize) {
        self.0[member / 64] |= 1 << (member % 64);
    }

    fn remove(&mut self, member: usize) {
        self.0[member / 64] &= !(1 << (member % 64));
    }

    /// A union, intersection or difference of two sets, by applying `combine` to their words.
    pub fn combined(&self, other: &Self, combine: impl Fn(u64, u64) -> u64) -> Self {
        Self(self.0.iter().zip(&other.0).map(|(&x, &y)| combine(x, y)).collect())
    }

    fn members(&self) -> impl Iterator<Item = usize> {
        self.0.iter().enumerate().flat_map(|(index, &word)| {
            let rests = std::iter::successors(Some(word), |rest| Some(rest & rest.wrapping_sub(1)))
                .take_while(|&rest| rest != 0);
            rests.map(move |rest| 64 * index + rest.trailing_zeros() as usize)
        })
    }
}

/// The state of the search.
struct BronKerbosch<'a> {
    /// The closed neighbourhood of each vertex: the vertex and its neighbours.
    closed: &'a [VertexSet],
    /// The independent set that is being extended.
    chosen: Vec<usize>,
    /// The maximal sets so far.
    found: Vec<Vec<usize>>,
    /// How many more operations on words are allowed.
    work_left: usize,
    /// How many more members the sets in `found` may have in all.
    members_left: usize,
}

/// All maximal independent sets. `None` if together they have more than `max_members` members, or take too long to
/// find.
pub fn maximal(closed_neighbourhoods: &[VertexSet], max_members: usize) -> Option<Vec<Vec<usize>>> {
    let size = closed_neighbourhoods.len();
    let mut search = BronKerbosch {
        closed: closed_neighbourhoods,
        chosen: Vec::new(),
        found: Vec::new(),
        work_left: 200 * max_members,
        members_left: max_members,
    };
    let mut all = VertexSet::empty(size);
    (0..size).for_each(|vertex| all.insert(vertex));
    search.extend(all, VertexSet::empty(size)).map(|()| search.found)
}

impl BronKerbosch<'_> {
    /// Finds every maximal set that consists of `chosen` and some `candidates`. The `excluded` vertices could extend
    /// `chosen` too, but the sets with them were found before. `None` if a limit is reached.
    fn extend(&mut self, mut candidates: VertexSet, mut excluded: VertexSet) -> Option<()> {
        let either = candidates.combined(&excluded, |x, y| x | y);
        self.work_left = self.work_left.checked_sub(20 + either.members().count() * either.0.len())?;
        // Every maximal set holds the pivot or one of its neighbours, so only those are tried. The pivot is chosen to
        // leave the fewest.
        let branches = |pivot: &usize| {
            candidates.0.iter().zip(&self.closed[*pivot].0).map(|(x, y)| (x & y).count_ones()).sum::<u32>()
        };
        let Some(pivot) = either.members().min_by_key(branches) else {
            self.members_left = self.members_left.checked_sub(self.chosen.len())?;
            self.found.push(self.chosen.clone());
            return Some(());
        };
        for vertex in candidates.combined(&self.closed[pivot], |x, y| x & y).members() {
            let [still_candidates, still_excluded] =
                [&candidates, &excluded].map(|set| set.combined(&self.closed[vertex], |x, y| x & !y));
            self.chosen.push(vertex);
            self.extend(still_candidates, still_excluded)?;
            self.chosen.pop();
            candidates.remove(vertex);
            excluded.insert(vertex);
        }
        Some(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn cycles_have_perrin_many_maximal_independent_sets() {
        let mut perrin = vec![3, 0, 2];
        for size in 3..30 {
            perrin.push(perrin[size - 2] + perrin[size - 3]);
            let closed = |vertex: usize| {
                let mut bits = VertexSet::empty(size);
                [size - 1, 0, 1].iter().for_each(|step| bits.insert((vertex + step) % size));
                bits
            };
            let cycle: Vec<_> = (0..size).map(closed).collect();
            assert_eq!(maximal(&cycle, 1 << 20).unwrap().len(), perrin[size]);
            assert!(maximal(&cycle, 2).is_none());
        }
    }
}
