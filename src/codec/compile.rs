//! From a scheme on a source to the tables of a code.
//!
//! This file does the algebra. It splits the source into independent groups, and writes down for each what its encoders
//! and the receiver compute, as a [`Recipe`]. Like groups have equal recipes, and `tabulate` lists each recipe once.

use std::collections::BTreeMap;

use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

use super::blueprint::{Blueprint, Digit, Group, LinearTerm};
use super::layout::{Alphabet, Layout};
use super::limits;
use super::source::FloatSource;
use super::tabulate::{Recipe, Symbol, tabulate, undecodable};
use crate::base::error::{Error, Result};
use crate::bounds::scheme::Step;
use crate::bounds::{Instance, Scheme};
use crate::engine::{Decoding, Partition, Place};
use crate::exact::field::Field;
use crate::expr::{Atom, ENCODERS, Poly, Scope, WANTED, parse_text};

/// The block rule takes the largest blocks that it can list in the first of these times. If those are too large for a
/// code, the second time gives smaller ones.
const BLOCK_RULE_SECONDS: [f64; 2] = [10.0, 0.5];

/// A blueprint without its length and its pools.
pub struct Compiled {
    pub blueprint: Blueprint,
    /// For each kind, the stage of the scheme that each local digit belongs to.
    pub stages: Vec<Vec<usize>>,
}

/// Which symbols are global, and how the product depends on them.
struct GlobalPart {
    is_global: Vec<bool>,
    /// L, with the digits of the global symbols numbered in turn, and so those of the product.
    linear_map: Vec<LinearTerm>,
}

/// What one group reads and adds to, in the source's own atoms.
#[derive(Default)]
struct GroupTerms {
    blocks: Vec<usize>,
    locals: Vec<Symbol>,
    /// Each encoder's terms of some global symbols, and the terms of some entries of the product, by their numbers.
    globals: BTreeMap<usize, [Poly; 2]>,
    products: BTreeMap<usize, Poly>,
}

/// The tables of a scheme, or why it has none.
pub fn compile(scheme: &Scheme, instance: &Instance) -> Result<Compiled> {
    let symbols = symbols_of(scheme, instance)?;
    instance.wanted()?;
    let layout = |name: &str| Layout::of(&parse_text(name)?, Scope::Builtin, instance);
    let (inputs, (product, wanted)) = ([layout(ENCODERS[0])?.0, layout(ENCODERS[1])?.0], layout(WANTED)?);
    let compiler = Compiler {
        instance,
        source: FloatSource::new(&instance.measure.distribution)?,
        symbols: &symbols,
        wanted: &wanted,
    };
    let (global_part, groups) = compiler.split()?;
    let globals =
        symbols.iter().zip(&global_part.is_global).filter(|(_, is_global)| **is_global).map(|(symbol, _)| symbol);
    let blueprint = Blueprint {
        description: String::new(),
        length: 1,
        inputs,
        product,
        kinds: Vec::new(),
        groups: Vec::new(),
        globals: globals.flat_map(Symbol::digits).collect(),
        linear_map: global_part.linear_map.clone(),
        constant: wanted.iter().flat_map(|entry| Alphabet::of(entry.field).digits(constant_term(entry))).collect(),
        trusts_support: false,
    };
    compiler.tabulate_groups(blueprint, groups, &global_part)
}

fn constant_term(poly: &Poly) -> u32 {
    poly.minus(&poly.without_constant()).as_constant().unwrap_or(0)
}

/// The symbols that a scheme sends and sums, without constants and multiples of earlier ones, as in a symmetric matrix.
fn symbols_of(scheme: &Scheme, instance: &Instance) -> Result<Vec<Symbol>> {
    let refused = |reason: &str| Err(Error::input(reason).help("a code needs a scheme of sends and sums over fields"));
    if scheme.is_claimed() {
        return refused("its rate is only stated, and does not follow from its stages");
    }
    let messages =
        scheme.messages(instance)?.map_err(|reason| Error::input(format!("it is inapplicable: it {reason}")))?;
    let mut symbols = Vec::new();
    for (stage, step) in messages.steps.into_iter().enumerate() {
        match step {
            Step::Graph(_) => return refused("it has a graph stage"),
            Step::Send { channel: Some(_), .. } => return refused("it sends through a channel"),
            Step::RingSum(_) => return refused("it has a sum in a ring"),
            Step::Sum(parts) => {
                symbols.extend(parts.into_iter().map(|parts| Symbol { parts, senders: [true; 2], stage }))
            }
            Step::Send { encoder, symbols: sent, .. } => symbols.extend(sent.into_iter().map(|symbol| {
                let (mut parts, senders) =
                    ([0, 1].map(|_| Poly::constant(symbol.field, 0)), [encoder == 0, encoder == 1]);
                parts[encoder] = symbol;
                Symbol { parts, senders, stage }
            })),
        }
    }
    // Other linear relations must stay: a local symbol may follow from a global one, and still be needed in its group.
    let mut seen = FxHashSet::default();
    symbols.retain(|symbol| {
        let sum = symbol.sum().without_constant();
        sum.terms().first().is_some_and(|(_, coefficient)| seen.insert(sum.scaled(sum.field.inverse(*coefficient))))
    });
    Ok(symbols)
}

/// The global symbols and the linear map that the block rule finds, if listing its blocks takes at most `seconds`.
fn block_rule(instance: &Instance, symbols: &[Symbol], wanted: &[Poly], seconds: f64) -> Result<Option<GlobalPart>> {
    let known = symbols.iter().map(Symbol::sum).collect_vec();
    let Some(split) = instance.measure.distribution.split_into_blocks(&[&known, wanted], 0, seconds)? else {
        return Ok(None);
    };
    let map = match split.decoding(&[0], 1)? {
        Decoding::Decodes(map) => map,
        Decoding::Confused(_) => return Err(undecodable()),
        Decoding::Unknown => return Ok(None),
    };
    let is_global = |place: &Place| matches!(place, Place::Global(_));
    // The map numbers only the global entries of the product.
    let entries = split.places[1].iter().positions(is_global).collect_vec();
    let global_digits = DigitNumbers::new(map.from.iter().copied());
    let product_digits = DigitNumbers::new(wanted.iter().map(|entry| entry.field));
    let mut linear_map = Vec::new();
    for (digit, image) in &map.columns {
        let place = digit.place_value.ilog(map.from[digit.symbol].characteristic()) as usize;
        let global = global_digits.starts[digit.symbol] + place;
        for (&entry, &value) in entries.iter().zip(image) {
            let factors = Alphabet::of(wanted[entry].field).digits(value).zip(product_digits.starts[entry]..);
            let terms = factors.map(|(factor, product)| LinearTerm { product, global, factor });
            linear_map.extend(terms.filter(|term| term.factor != 0));
        }
    }
    Ok(Some(GlobalPart { is_global: split.places[0].iter().map(is_global).collect(), linear_map }))
}

struct Compiler<'a> {
    instance: &'a Instance,
    source: FloatSource<'a>,
    symbols: &'a [Symbol],
    wanted: &'a [Poly],
}

/// The numbers of the digits of some symbols, which are numbered in turn.
struct DigitNumbers {
    /// The first digit of each symbol, and then the number of digits.
    starts: Vec<usize>,
}

impl DigitNumbers {
    fn new(fields: impl Iterator<Item = Field>) -> Self {
        let mut starts = vec![0];
        for (index, field) in fields.enumerate() {
            starts.push(starts[index] + field.degree() as usize);
        }
        Self { starts }
    }

    fn of(&self, symbols: impl Iterator<Item = usize>) -> Vec<usize> {
        symbols.flat_map(|symbol| self.starts[symbol]..self.starts[symbol + 1]).collect()
    }

    fn symbol_of(&self, digit: usize) -> usize {
        self.starts.partition_point(|&start| start <= digit) - 1
    }
}

impl Compiler<'_> {
    /// Groups that can be listed, and the symbols that are then global.
    ///
    /// A local symbol is coded given all that came before it in its group, and a global one is sent as it is. So every
    /// symbol is local if that can be done.
    fn split(&self) -> Result<(GlobalPart, Vec<GroupTerms>)> {
        let all_local = GlobalPart { is_global: vec![false; self.symbols.len()], linear_map: Vec::new() };
        let by_the_rule =
            BLOCK_RULE_SECONDS.iter().map(|&seconds| block_rule(self.instance, self.symbols, self.wanted, seconds));
        for candidate in std::iter::once(Ok(Some(all_local))).chain(by_the_rule) {
            let Some(global_part) = candidate? else { break };
            let groups = self.groups(&global_part);
            if groups.iter().all(|group| self.source.count_outcomes(self.laws_of(group)).is_some()) {
                return Ok((global_part, groups));
            }
        }
        let exponent = limits::GROUP_OUTCOMES.ilog2();
        Err(Error::too_large(format!(
            "too large: it ties together more than 2^{exponent} outcomes, and the block rule gives no decoder on fewer"
        ))
        .help("use a smaller size"))
    }

    /// The blocks that some atoms read, also through entries that a model computes. If there are none, it is an
    /// imaginary block after the last.
    fn blocks_of(&self, atoms: impl Iterator<Item = Atom>) -> Vec<usize> {
        let (computed, entries) = (&self.instance.schema().computed, self.source.algebra.entries(atoms));
        let drawn = entries.iter().filter_map(|entry| computed.get(entry)).flat_map(Poly::atoms);
        let blocks = self.source.blocks_of(entries.iter().copied().chain(drawn));
        if blocks.is_empty() { vec![self.source.blocks.len()] } else { blocks }
    }

    /// Each term of a polynomial but the constant one, as a polynomial with the blocks that it reads.
    fn terms(&self, poly: &Poly) -> Vec<(Vec<usize>, Poly)> {
        let terms =
            poly.without_constant().terms().iter().map(|term| Poly::new(poly.field, vec![term.clone()])).collect_vec();
        terms.into_iter().map(|term| (self.blocks_of(term.atoms()), term)).collect()
    }

    /// The smallest groups such that the condition, each local symbol and each other term reads only one. Groups that
    /// nothing reads are left out.
    fn groups(&self, global_part: &GlobalPart) -> Vec<GroupTerms> {
        let (mut locals, mut globals) = (Vec::new(), Vec::new());
        for (symbol, &is_global) in self.symbols.iter().zip(&global_part.is_global) {
            if is_global {
                globals.push(symbol.parts.each_ref().map(|part| self.terms(part)));
            } else {
                locals.push((self.blocks_of(symbol.parts.iter().flat_map(Poly::atoms)), symbol));
            }
        }
        let products = self.wanted.iter().map(|entry| self.terms(entry)).collect_vec();
        let mut partition = Partition::new(self.source.blocks.len() + 1);
        partition.join(&self.source.blocks_of_condition());
        locals.iter().for_each(|(blocks, _)| partition.join(blocks));
        globals.iter().flatten().chain(&products).flatten().for_each(|(blocks, _)| partition.join(blocks));

        let (sets, group_of) = partition.sets();
        let real_blocks = |set: Vec<usize>| set.into_iter().filter(|&block| block < self.source.blocks.len()).collect();
        let mut groups =
            sets.into_iter().map(|set| GroupTerms { blocks: real_blocks(set), ..GroupTerms::default() }).collect_vec();
        let by_group = |terms: Vec<(Vec<usize>, Poly)>| {
            let grouped = terms.into_iter().map(|(blocks, term)| (group_of[blocks[0]], term)).into_group_map();
            grouped.into_iter().map(|(group, terms)| (group, Poly::sum(terms[0].field, terms)))
        };
        for (blocks, symbol) in locals {
            groups[group_of[blocks[0]]].locals.push(symbol.clone());
        }
        for (number, parts) in globals.into_iter().enumerate() {
            for (encoder, terms) in parts.into_iter().enumerate() {
                for (group, sum) in by_group(terms) {
                    let zeros = [0, 1].map(|_| Poly::constant(sum.field, 0));
                    groups[group].globals.entry(number).or_insert(zeros)[encoder] = sum;
                }
            }
        }
        for (number, terms) in products.into_iter().enumerate() {
            by_group(terms).for_each(|(group, sum)| drop(groups[group].products.insert(number, sum)));
        }
        groups.retain(|group| !group.locals.is_empty() || !group.globals.is_empty() || !group.products.is_empty());
        groups
    }

    fn laws_of(&self, group: &GroupTerms) -> Vec<usize> {
        group.blocks.iter().map(|&block| self.source.blocks[block].law).collect()
    }

    /// Adds the groups and the tables of their kinds to a blueprint.
    fn tabulate_groups(
        &self,
        mut blueprint: Blueprint,
        groups: Vec<GroupTerms>,
        global_part: &GlobalPart,
    ) -> Result<Compiled> {
        let globals = self.symbols.iter().zip(&global_part.is_global).filter(|(_, is_global)| **is_global);
        let global_digits = DigitNumbers::new(globals.map(|(symbol, _)| symbol.parts[0].field));
        let product_digits = DigitNumbers::new(self.wanted.iter().map(|entry| entry.field));
        let terms_of_global = global_part.linear_map.iter().into_group_map_by(|term| term.global);
        let is_identity = blueprint.globals.is_empty() && self.decodes_by_algebra();

        let (mut kinds, mut stages) = (FxHashMap::<Recipe, usize>::default(), Vec::new());
        for mut group in groups {
            // φ = f − L·g has a term wherever f or L·g has one.
            let globals = global_digits.of(group.globals.keys().copied());
            let linear_terms = globals.iter().enumerate().flat_map(|(column, global)| {
                terms_of_global
                    .get(global)
                    .into_iter()
                    .flatten()
                    .map(move |term| LinearTerm { global: column, ..**term })
            });
            let mut linear_map = linear_terms.collect_vec();
            for entry in linear_map.iter().map(|term| product_digits.symbol_of(term.product)) {
                group.products.entry(entry).or_insert_with(|| Poly::constant(self.wanted[entry].field, 0));
            }
            let products = product_digits.of(group.products.keys().copied());
            for term in &mut linear_map {
                term.product = products.partition_point(|&digit| digit < term.product);
            }

            let (recipe, entries) = self.recipe(group, linear_map);
            let kind = match kinds.get(&recipe) {
                Some(&kind) => kind,
                None => {
                    let tabulated = tabulate(&recipe, &self.source, is_identity, self.instance.run())?;
                    blueprint.trusts_support |= tabulated.trusts_support;
                    blueprint.kinds.push(tabulated.kind);
                    stages.push(tabulated.stages);
                    *kinds.entry(recipe).or_insert(stages.len() - 1)
                }
            };
            blueprint.groups.push(Group { kind, entries, globals, products });
            self.instance.run().checkpoint()?;
        }
        Ok(Compiled { blueprint, stages })
    }

    /// Whether algebra alone shows that the symbols determine the product, for all A and B.
    fn decodes_by_algebra(&self) -> bool {
        let (bases, known) = (&self.instance.measure.bases, self.symbols.iter().map(Symbol::sum).collect_vec());
        [self.wanted, &self.instance.seen_by_either()]
            .iter()
            .any(|wanted| bases.determines(&known, wanted).unwrap_or(false))
    }

    /// The recipe of a group, and for each encoder the positions in its matrix of the entries that the recipe reads.
    fn recipe(&self, group: GroupTerms, linear_map: Vec<LinearTerm>) -> (Recipe, [Vec<usize>; 2]) {
        let (schema, algebra, laws) = (self.instance.schema(), self.source.algebra, self.laws_of(&group));
        let parts = group.locals.iter().map(|symbol| &symbol.parts).chain(group.globals.values()).flatten();
        let read = algebra.entries(parts.chain(group.products.values()).flat_map(Poly::atoms));
        let computed = read.iter().copied().filter(|atom| schema.computed.contains_key(atom)).collect_vec();
        let drawn = group.blocks.iter().flat_map(|&block| &self.source.blocks[block].entries);
        let numbers: FxHashMap<Atom, Atom> = drawn.chain(&computed).copied().zip(0..).collect();
        let renamed = |poly: &Poly| algebra.renamed(std::slice::from_ref(poly), |atom| numbers[&atom]).remove(0);

        let seen = [0, 1].map(|encoder| {
            let columns = schema.encoders[encoder].columns();
            let position = |atom: &Atom| schema.place(encoder, *atom).map(|(row, column)| row * columns + column);
            read.iter().filter_map(|atom| Some((numbers[atom], position(atom)?))).collect_vec()
        });
        let is_conditioned =
            self.source.blocks_of_condition().first().is_some_and(|first| group.blocks.contains(first));
        let recipe = Recipe {
            laws,
            computed: computed.iter().map(|atom| renamed(&schema.computed[atom])).collect(),
            condition: if is_conditioned { self.source.condition.as_ref().map(renamed) } else { None },
            seen: seen.each_ref().map(|entries| entries.iter().map(|(atom, _)| *atom).collect()),
            locals: group
                .locals
                .iter()
                .map(|symbol| Symbol { parts: symbol.parts.each_ref().map(renamed), ..*symbol })
                .collect(),
            globals: group.globals.values().map(|parts| parts.each_ref().map(renamed)).collect(),
            products: group.products.values().map(renamed).collect(),
            linear_map,
        };
        (recipe, seen.map(|entries| entries.into_iter().map(|(_, position)| position).collect()))
    }
}

impl Symbol {
    fn sum(&self) -> Poly {
        self.parts[0].plus(&self.parts[1])
    }

    fn digits(&self) -> impl Iterator<Item = Digit> + use<> {
        let alphabet = Alphabet::of(self.parts[0].field);
        std::iter::repeat_n(Digit { prime: alphabet.prime(), senders: self.senders }, alphabet.degree())
    }
}
