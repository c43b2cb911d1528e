//! Encoding and decoding one word, which is up to `length` samples.
//!
//! An encoder's bytes for a word hold, in this order: a bit that is set if one of its samples has probability 0; what
//! is sent of each segment of each pool; each global digit for all samples; and a checksum for each prime.

use std::collections::BTreeMap;
use std::ops::Range;

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::blueprint::{Blueprint, Coding, Digit, Kind, damaged};
use super::digits::{DigitReader, DigitWriter, Packing, add, add_checksum, add_multiple, checksum_digits};
use super::limits;
use super::polar::{self, PolarCode};
use super::tree::PrefixTree;
use crate::base::error::Result;

/// A blueprint with the indexes that coding needs.
pub struct WordCoder {
    pub blueprint: Blueprint,
    kinds: Vec<KindCoder>,
    pools: Vec<PoolCoder>,
    product_primes: Vec<u32>,
    /// For each prime that has a checksum, the encoders that send one. Digits that are sent as they are need none.
    checksums: BTreeMap<u32, [bool; 2]>,
}

struct KindCoder {
    /// The groups of this kind. An *item* is one of them in one sample, and items are numbered sample by sample.
    groups: Vec<usize>,
    /// For each encoder, the row of its table for each value of its entries.
    rows: [FxHashMap<Vec<u32>, u32>; 2],
    tree: PrefixTree,
}

struct PoolCoder {
    kind: usize,
    /// The pool's local digits, and what they all are.
    depths: Range<usize>,
    digit: Digit,
    packing: Packing,
    method: Method,
    items_per_segment: usize,
}

enum Method {
    Determined,
    Plain,
    /// With the decoder's beliefs of the pool's digits, for each node of the tree before them.
    Polar {
        code: PolarCode,
        beliefs: Vec<f32>,
    },
}

/// The items of a pool that are coded as one vector.
struct Segment<'a> {
    pool: &'a PoolCoder,
    items: Range<usize>,
    /// Its position in the word, which chooses the matrix of its checksum.
    number: u64,
}

/// An encoder's bytes for one word.
pub struct EncodedWord {
    pub bytes: Vec<u8>,
    /// The first sample that has probability 0. The word then cannot be decoded.
    pub impossible_sample: Option<usize>,
}

impl KindCoder {
    fn new(kind: &Kind, groups: Vec<usize>) -> Self {
        let rows = kind.encoders.each_ref().map(|table| table.entries.rows().map(<[u32]>::to_vec).zip(0..).collect());
        Self { groups, rows, tree: PrefixTree::new(kind) }
    }

    /// The digits of a pool are independent given the node before them, so any path below it gives their laws.
    fn beliefs(&self, depths: Range<usize>) -> Vec<f32> {
        let mut beliefs = Vec::new();
        for mut node in 0..self.tree.nodes(depths.start) {
            for depth in depths.clone() {
                beliefs.extend(polar::belief(&self.tree.law(depth, node)));
                node = self.tree.children(depth, node).start;
            }
        }
        beliefs
    }
}

impl Segment<'_> {
    fn digits(&self) -> usize {
        self.items.len() * self.pool.depths.len()
    }

    /// The digits that each of its senders sends.
    fn sent_digits(&self) -> usize {
        match &self.pool.method {
            Method::Determined => 0,
            Method::Plain => self.digits(),
            Method::Polar { code, .. } => code.syndrome_length(self.digits()),
        }
    }

    fn add_to_checksums(&self, digits: &[u32], checksums: &mut BTreeMap<u32, Vec<u32>>) {
        let prime = self.pool.digit.prime;
        if !matches!(self.pool.method, Method::Plain)
            && let Some(checksum) = checksums.get_mut(&prime)
        {
            add_checksum(checksum, digits, prime, self.number);
        }
    }
}

impl WordCoder {
    /// The items in a segment of a pool that has no polar code. It is part of the message format.
    const PLAIN_SEGMENT_ITEMS: usize = 1 << 16;

    pub fn new(blueprint: Blueprint) -> Result<Self> {
        let mut groups = blueprint.groups.iter().enumerate().map(|(index, group)| (group.kind, index)).into_group_map();
        let (mut kinds, mut pools, mut checksums) = (Vec::new(), Vec::new(), BTreeMap::<u32, [bool; 2]>::new());
        for (index, kind) in blueprint.kinds.iter().enumerate() {
            let coder = KindCoder::new(kind, groups.remove(&index).unwrap_or_default());
            for (pool, depths) in kind.pools_with_digits() {
                let digit = kind.digits[depths.start];
                let (method, items_per_segment) = match &pool.coding {
                    Coding::Determined => (Method::Determined, Self::PLAIN_SEGMENT_ITEMS),
                    Coding::Plain => (Method::Plain, Self::PLAIN_SEGMENT_ITEMS),
                    Coding::Polar { runs } => {
                        let items = runs.iter().sum::<u32>() as usize / pool.width;
                        let floats = coder.tree.nodes(depths.start) * pool.width * digit.prime as usize;
                        if floats > limits::TABLE_CELLS || items > blueprint.length * coder.groups.len() {
                            return Err(damaged());
                        }
                        let code = PolarCode::new(digit.prime as u8, runs);
                        (Method::Polar { code, beliefs: coder.beliefs(depths.clone()) }, items)
                    }
                };
                if !matches!(method, Method::Plain) {
                    let senders = checksums.entry(digit.prime).or_default();
                    *senders = [0, 1].map(|encoder| senders[encoder] || digit.senders[encoder]);
                }
                let packing = Packing::new(digit.prime);
                pools.push(PoolCoder { kind: index, depths, digit, packing, method, items_per_segment });
            }
            kinds.push(coder);
        }
        Ok(Self { product_primes: blueprint.product.primes(), blueprint, kinds, pools, checksums })
    }

    /// The segments of a word of `count` samples, in the order in which they are sent and decoded.
    fn segments(&self, count: usize) -> impl Iterator<Item = Segment<'_>> {
        let of_pools = self.pools.iter().flat_map(move |pool| {
            let (items, step) = (count * self.kinds[pool.kind].groups.len(), pool.items_per_segment);
            (0..items).step_by(step).map(move |start| (pool, start..items.min(start + step)))
        });
        of_pools.zip(0..).map(|((pool, items), number)| Segment { pool, items, number })
    }

    fn zero_checksums(&self) -> BTreeMap<u32, Vec<u32>> {
        self.checksums.keys().map(|&prime| (prime, vec![0; checksum_digits(prime)])).collect()
    }

    /// The bytes of an encoder for a word of `count` samples.
    pub fn word_bytes(&self, encoder: usize, count: usize) -> usize {
        let segments = self.segments(count).filter(|segment| segment.pool.digit.senders[encoder]);
        let globals = self.blueprint.globals.iter().filter(|digit| digit.senders[encoder]);
        let checksums = self.checksums.iter().filter(|(_, senders)| senders[encoder]);
        let bits = (segments.map(|segment| segment.pool.packing.bits(segment.sent_digits())))
            .chain(globals.map(|digit| Packing::new(digit.prime).bits(count)))
            .chain(checksums.map(|(&prime, _)| Packing::new(prime).bits(checksum_digits(prime))));
        (1 + bits.sum::<usize>()).div_ceil(8)
    }

    /// Encodes the samples of one word, which are the encoder's entries one sample after another.
    pub fn encode(&self, encoder: usize, samples: &[u32]) -> EncodedWord {
        let samples = samples.chunks_exact(self.blueprint.inputs[encoder].entries.len());
        let count = samples.len();
        // For each kind, the row of the encoder's table for each item; and each global digit for all samples in turn.
        let (mut rows, mut globals) =
            (vec![Vec::new(); self.kinds.len()], vec![0; self.blueprint.globals.len() * count]);
        let mut seen = Vec::new();
        for (index, sample) in samples.enumerate() {
            for group in &self.blueprint.groups {
                seen.clear();
                seen.extend(group.entries[encoder].iter().map(|&entry| sample[entry]));
                let Some(&row) = self.kinds[group.kind].rows[encoder].get(&seen) else {
                    let mut bytes = vec![0; self.word_bytes(encoder, count)];
                    bytes[0] = 1;
                    return EncodedWord { bytes, impossible_sample: Some(index) };
                };
                rows[group.kind].push(row);
                let terms = self.blueprint.kinds[group.kind].encoders[encoder].globals.row(row);
                for (&global, &term) in group.globals.iter().zip(terms) {
                    let sum = &mut globals[global * count + index];
                    *sum = add(*sum, term, self.blueprint.globals[global].prime);
                }
            }
        }

        let (mut writer, mut checksums) = (DigitWriter::default(), self.zero_checksums());
        writer.write(&[0], Packing::new(2));
        for segment in self.segments(count).filter(|segment| segment.pool.digit.senders[encoder]) {
            let PoolCoder { kind, depths, packing, method, .. } = segment.pool;
            let (table, mut digits) = (&self.blueprint.kinds[*kind].encoders[encoder].locals, Vec::new());
            for &row in &rows[*kind][segment.items.clone()] {
                digits.extend_from_slice(&table.row(row)[depths.clone()]);
            }
            segment.add_to_checksums(&digits, &mut checksums);
            match method {
                Method::Determined => {}
                Method::Plain => writer.write(&digits, *packing),
                Method::Polar { code, .. } => writer.write(&code.syndrome(&digits), *packing),
            }
        }
        for (digit, values) in self.blueprint.globals.iter().zip(globals.chunks(count)) {
            if digit.senders[encoder] {
                writer.write(values, Packing::new(digit.prime));
            }
        }
        for (prime, checksum) in checksums.iter().filter(|(prime, _)| self.checksums[prime][encoder]) {
            writer.write(checksum, Packing::new(*prime));
        }
        EncodedWord { bytes: writer.finish(), impossible_sample: None }
    }

    /// The entries of the product for each of a word's `count` samples in turn. `None` if the word fails to decode.
    pub fn decode(&self, words: [&[u8]; 2], count: usize) -> Option<Vec<u32>> {
        let mut readers = words.map(DigitReader::new);
        // The sums of the next digits of the senders.
        let mut receive = |senders: [bool; 2], digits: usize, packing: Packing| {
            let mut sums = vec![0; digits];
            for (reader, _) in readers.iter_mut().zip(senders).filter(|(_, sends)| *sends) {
                reader.add_to(&mut sums, packing);
            }
            sums
        };
        for senders in [[true, false], [false, true]] {
            if receive(senders, 1, Packing::new(2)) != [0] {
                return None;
            }
        }

        // For each kind and item, the node of the tree that the digits so far lead to. At the end it is a class.
        let mut nodes = self.kinds.iter().map(|kind| vec![0; count * kind.groups.len()]).collect_vec();
        let mut checksums = self.zero_checksums();
        for segment in self.segments(count) {
            let pool = segment.pool;
            let received = receive(pool.digit.senders, segment.sent_digits(), pool.packing);
            let digits = self.decode_segment(pool, received, &mut nodes[pool.kind][segment.items.clone()])?;
            segment.add_to_checksums(&digits, &mut checksums);
        }
        let globals =
            self.blueprint.globals.iter().map(|digit| receive(digit.senders, count, Packing::new(digit.prime)));
        let globals = globals.collect_vec();
        for (&prime, checksum) in &checksums {
            if receive(self.checksums[&prime], checksum.len(), Packing::new(prime)) != *checksum {
                return None;
            }
        }
        Some(self.products(count, &nodes, &globals))
    }

    /// The digits of a segment. It moves the node of each item past them, and fails if they have probability 0.
    fn decode_segment(&self, pool: &PoolCoder, received: Vec<u32>, nodes: &mut [u32]) -> Option<Vec<u32>> {
        let (tree, width) = (&self.kinds[pool.kind].tree, pool.depths.len());
        let mut digits = match &pool.method {
            Method::Determined => vec![0; nodes.len() * width],
            Method::Plain => received,
            Method::Polar { code, beliefs } => {
                let floats = width * polar::belief_width(pool.digit.prime);
                let mut of_items = vec![0.0; nodes.len() * floats];
                for offset in 0..floats {
                    for (of_item, &node) in of_items.chunks_exact_mut(floats).zip(&*nodes) {
                        of_item[offset] = beliefs[node as usize * floats + offset];
                    }
                }
                code.decode(&received, &of_items)
            }
        };
        let is_determined = matches!(pool.method, Method::Determined);
        for (offset, depth) in pool.depths.clone().enumerate() {
            for (node, digits) in nodes.iter_mut().zip(digits.chunks_exact_mut(width)) {
                if is_determined {
                    digits[offset] = tree.value(depth, tree.children(depth, *node as usize).start);
                }
                *node = tree.child(depth, *node as usize, digits[offset])? as u32;
            }
        }
        Some(digits)
    }

    /// D = constant + Σ φ(class) + L·G for each sample.
    fn products(&self, count: usize, classes: &[Vec<u32>], globals: &[Vec<u32>]) -> Vec<u32> {
        let Blueprint { constant, groups, kinds, linear_map, product, .. } = &self.blueprint;
        let (mut digits, width) = (constant.repeat(count), constant.len());
        for ((kind, coder), classes) in kinds.iter().zip(&self.kinds).zip(classes) {
            for (position, &group) in coder.groups.iter().enumerate() {
                for (column, &target) in groups[group].products.iter().enumerate() {
                    let prime = self.product_primes[target];
                    for (sums, classes) in digits.chunks_exact_mut(width).zip(classes.chunks_exact(coder.groups.len()))
                    {
                        sums[target] = add(sums[target], kind.product_terms.row(classes[position])[column], prime);
                    }
                }
            }
        }
        for term in linear_map {
            let prime = self.product_primes[term.product];
            for (sums, &global) in digits.chunks_exact_mut(width).zip(&globals[term.global]) {
                sums[term.product] = add_multiple(sums[term.product], term.factor, global, prime);
            }
        }
        if width == product.entries.len() {
            return digits;
        }
        let (mut rest, mut symbols) = (digits.as_slice(), Vec::new());
        for entry in product.entries.iter().cycle().take(count * product.entries.len()) {
            let (of_entry, later) = rest.split_at(entry.alphabet.degree());
            symbols.push(entry.alphabet.symbol(of_entry));
            rest = later;
        }
        symbols
    }
}
