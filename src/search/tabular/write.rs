//! Writing a scheme whose maps are tables, in words and as a scheme file.
//!
//! A map that is a short polynomial in the entries of its matrix is written as that, and any other as a table.

use itertools::Itertools;

use super::TabularScheme;
use super::embedding::{Component, Embedding};
use super::partition::Partitions;
use crate::bounds::Instance;
use crate::bounds::scheme::Step;
use crate::exact::field::Field;
use crate::expr::{ENCODERS, Poly};
use crate::file::quoted;
use crate::search::draft::{Draft, WrittenStage, WrittenSum, abbreviated};
use crate::search::expression::{ExpressionWriter, sum_text};
use crate::search::interpolation::{Sample, evaluate, interpolate};
use crate::search::support::Support;

/// A map is written as polynomials if they have at most this degree, and each at most this many terms.
const MAX_DEGREE: usize = 2;
const MAX_TERMS: usize = 6;
/// The linear forms that are tried one by one, at most, in writing a partition or a map into a ring.
const MAX_LINEAR_FORMS: u64 = 1024;

impl TabularScheme {
    /// The scheme as text, with the class of `first_sender` sent first.
    pub fn draft(&self, support: &Support, first_sender: usize, instance: &Instance) -> Draft {
        let mut writer = Writer { support, instance, words: Vec::new(), stages: String::new(), maps: String::new() };
        let mut origins = Vec::new();
        for encoder in [first_sender, 1 - first_sender] {
            if self.partitions.class_count(encoder) > 1 {
                writer.add_send(&self.partitions, encoder);
                origins = vec!["a partition".to_owned()];
            }
        }
        if let Some(embedding) = self.embedding.as_ref().filter(|embedding| !embedding.components.is_empty()) {
            for component in &embedding.components {
                if component.is_field() {
                    writer.add_field_sum(embedding, component);
                } else {
                    (0..component.dimension())
                        .for_each(|coordinate| writer.add_ring_sum(embedding, component, coordinate));
                }
            }
            origins.push(format!("an embedding over {}", embedding.components.iter().map(group_name).join(" and ")));
        }
        Draft::new(origins.join(", then "), writer.words, writer.stages + &writer.maps)
    }
}

fn group_name(component: &Component) -> String {
    format!("{}_{}", if component.is_field() { "F" } else { "Z" }, component.modulus())
}

/// The text of a scheme, as it grows stage by stage.
struct Writer<'a> {
    support: &'a Support,
    instance: &'a Instance,
    /// Each stage in words.
    words: Vec<String>,
    /// The file's `[[stage]]` tables.
    stages: String,
    /// The file's `[maps.NAME]` tables.
    maps: String,
}

impl Writer<'_> {
    fn add_step(&mut self, step: &Step) {
        self.add_stage(&WrittenStage::of(step, self.instance.schema()));
    }

    fn add_stage(&mut self, stage: &WrittenStage) {
        self.words.push(stage.in_words());
        self.stages += &stage.table();
    }

    /// Adds the stage in which an encoder sends its class.
    fn add_send(&mut self, partitions: &Partitions, encoder: usize) {
        let class_of = |value: usize| partitions.class_of(encoder, value);
        let symbols = if partitions.class_count(encoder) == self.support.sizes()[encoder] {
            Some(self.instance.seen_by(encoder))
        } else {
            self.as_linear_forms(partitions, encoder)
        };
        if let Some(symbols) = symbols {
            return self.add_step(&Step::Send { encoder, symbols, channel: None });
        }
        let (matrix, name) = (ENCODERS[encoder], format!("class_of_{}", ENCODERS[encoder].to_lowercase()));
        self.add_map(&name, encoder, None, |value| vec![class_of(value)]);
        let classes = self.values(encoder).into_iter().into_group_map_by(|&value| class_of(value));
        let sets = classes.into_iter().sorted().map(|(_, values)| {
            format!("{{{}}}", values.into_iter().map(|value| self.value_in_words(encoder, value)).join(", "))
        });
        let sets = abbreviated(sets.collect());
        self.words.push(format!("encoder {}: send which class {matrix} is in: {sets}", encoder + 1));
        self.stages += &format!("\n[[stage]]\nsend = \"{name}\"\n");
    }

    /// Adds the stage that sums the images in a component over a field.
    fn add_field_sum(&mut self, embedding: &Embedding, component: &Component) {
        if let [Some(of_a), Some(of_b)] = [0, 1].map(|encoder| self.as_polynomials(embedding, component, encoder)) {
            // A multiple of a sum tells the same, so each is scaled to start with the coefficient 1.
            let scaled = |(a, b): (Poly, Poly)| {
                let leading = a.terms().iter().chain(b.terms()).next().map_or(1, |(_, coefficient)| *coefficient);
                [a, b].map(|part| part.scaled(part.field.inverse(leading)))
            };
            return self.add_step(&Step::Sum(of_a.into_iter().zip(of_b).map(scaled).collect()));
        }
        let image = |encoder: usize, value: usize| embedding.image(component, encoder, value).to_vec();
        self.add_sum_of_tables(component, &format!("mod_{}", component.modulus()), image);
    }

    /// Adds the stage that sums one `coordinate` of the images in a component over a ring.
    fn add_ring_sum(&mut self, embedding: &Embedding, component: &Component, coordinate: usize) {
        let digit = |encoder: usize, value: usize| embedding.image(component, encoder, value)[coordinate];
        let coefficients =
            [0, 1].map(|encoder| self.as_integer_form(component, encoder, |value| digit(encoder, value)));
        let [Some(of_a), Some(of_b)] = coefficients else {
            let suffix = format!("mod_{}_{}", component.modulus(), coordinate + 1);
            return self.add_sum_of_tables(component, &suffix, |encoder, value| vec![digit(encoder, value)]);
        };
        let scale = of_a.iter().chain(&of_b).find_map(|&coefficient| component.inverse(coefficient)).unwrap_or(1);
        let part = |encoder: usize, coefficients: &[u8]| {
            let writer = ExpressionWriter { schema: self.instance.schema(), encoder };
            let term = |(entry, &coefficient): (Poly, &u8)| match component.multiply_add(coefficient, scale, 0) {
                0 => "0".to_owned(),
                1 => format!("integer({})", writer.symbol(&entry)),
                factor if factor + 1 == component.modulus() => format!("-integer({})", writer.symbol(&entry)),
                factor => format!("{factor}*integer({})", writer.symbol(&entry)),
            };
            sum_text(self.instance.seen_by(encoder).into_iter().zip(coefficients).map(term))
        };
        let parts = [part(0, &of_a), part(1, &of_b)];
        self.add_stage(&WrittenStage::Sum(vec![WrittenSum {
            parts,
            repetition: None,
            modulus: Some(component.modulus().into()),
        }]));
    }

    /// Adds a stage that sums two maps, whose names end in `suffix`. `image` takes an encoder and one of its values.
    fn add_sum_of_tables(&mut self, component: &Component, suffix: &str, image: impl Fn(usize, usize) -> Vec<u8>) {
        // A map into a field names its modulus itself. For a ring, the message does.
        let modulus = Some(u32::from(component.modulus()));
        let (of_maps, of_message) = if component.is_field() { (modulus, None) } else { (None, modulus) };
        let names = ["a", "b"].map(|matrix| format!("{matrix}_{suffix}"));
        for (encoder, name) in names.iter().enumerate() {
            self.add_map(name, encoder, of_maps, |value| image(encoder, value).into_iter().map(usize::from).collect());
        }
        let separator = if component.modulus() > 10 { " " } else { "" };
        let [of_a, of_b] = [0, 1].map(|encoder| {
            let arrow = |value| {
                format!("{} -> {}", self.value_in_words(encoder, value), image(encoder, value).iter().join(separator))
            };
            abbreviated(self.values(encoder).into_iter().map(arrow).collect())
        });
        let group = group_name(component);
        self.words.push(format!("both encoders: sum over {group} the images of A ({of_a}) and of B ({of_b})"));
        self.stages +=
            &WrittenStage::Sum(vec![WrittenSum { parts: names, repetition: None, modulus: of_message }]).table();
    }

    /// Coefficients c for an encoder's entries x, if there are such that each value's `image` in the ring of a component is
    /// c·x plus a constant.
    fn as_integer_form(&self, component: &Component, encoder: usize, image: impl Fn(usize) -> u8) -> Option<Vec<u8>> {
        let (modulus, points) = (component.modulus(), &self.support.entries[encoder]);
        if !self.is_numeric(encoder) || u64::from(modulus).checked_pow(points[0].len() as u32)? > MAX_LINEAR_FORMS {
            return None;
        }
        std::iter::repeat_n(0..modulus, points[0].len()).multi_cartesian_product().find(|coefficients| {
            let constant = |(value, point): (usize, &Vec<u32>)| {
                let form: i64 = point.iter().zip(coefficients).map(|(&x, &c)| i64::from(x) * i64::from(c)).sum();
                (i64::from(image(value)) - form).rem_euclid(modulus.into())
            };
            points.iter().enumerate().map(constant).all_equal()
        })
    }

    /// Whether the entries of an encoder's matrix are plain numbers that can be multiplied.
    fn is_numeric(&self, encoder: usize) -> bool {
        let schema = self.instance.schema();
        let has_labels = schema.encoders[encoder].atoms.iter().any(|atom| schema.labels.contains_key(atom));
        schema.field.require_arithmetic().is_ok() && schema.field.multiplies() && !has_labels
    }

    /// Linear forms in an encoder's entries whose values tell just its class, if there are such.
    fn as_linear_forms(&self, partitions: &Partitions, encoder: usize) -> Option<Vec<Poly>> {
        let (field, entries) = (self.instance.schema().field, self.instance.seen_by(encoder));
        let form_count = u64::from(field.order()).checked_pow(entries.len() as u32)?;
        if !self.is_numeric(encoder) || form_count > MAX_LINEAR_FORMS {
            return None;
        }
        let points = &self.support.entries[encoder];
        // For each value of the matrix, the values of the forms that were chosen so far.
        let (mut forms, mut images) = (Vec::new(), vec![Vec::new(); points.len()]);
        for number in 1..form_count {
            let mut coefficients = vec![0; entries.len()];
            field.write_digits(number, &mut coefficients);
            let dot = |point: &Vec<u32>| {
                point.iter().zip(&coefficients).fold(0, |sum, (&x, &c)| field.add(sum, field.mul(x, c)))
            };
            let values = points.iter().map(dot).collect_vec();
            let with_classes =
                values.iter().enumerate().map(|(value, image)| (partitions.class_of(encoder, value), image));
            let is_constant_on_classes = with_classes.unique().count() == partitions.class_count(encoder);
            if is_constant_on_classes && images.iter().zip(&values).unique().count() > images.iter().unique().count() {
                images.iter_mut().zip(values).for_each(|(image, value)| image.push(value));
                forms.push(Poly::sum(field, entries.iter().zip(&coefficients).map(|(entry, &c)| entry.scaled(c))));
            }
        }
        (images.iter().unique().count() == partitions.class_count(encoder)).then_some(forms)
    }

    /// An encoder's images in a component as short polynomials in its entries, lifted to the component's field, if there
    /// are such. Constant terms are left out, since they only shift the sum.
    fn as_polynomials(&self, embedding: &Embedding, component: &Component, encoder: usize) -> Option<Vec<Poly>> {
        let field = Field::new(component.modulus().into()).ok().filter(|field| field.degree() == 1)?;
        if !self.is_numeric(encoder) {
            return None;
        }
        let sample = |(value, entries): (usize, &Vec<u32>)| Sample {
            point: entries.iter().map(|entry| entry % field.order()).collect(),
            values: embedding.image(component, encoder, value).iter().map(|&digit| digit.into()).collect(),
        };
        let samples = self.support.entries[encoder].iter().enumerate().map(sample).collect_vec();
        let polynomials =
            (1..=MAX_DEGREE).map_while(|degree| interpolate(field, &samples, degree)).find(|polynomials| {
                let fits = |sample: &Sample| {
                    polynomials.iter().map(|poly| evaluate(poly, &sample.point)).eq(sample.values.iter().copied())
                };
                samples.iter().all(fits)
            })?;
        let algebra = &self.instance.schema().algebra;
        let lifted = self.instance.seen_by(encoder).iter().map(|entry| algebra.lift(entry, field)).collect_vec();
        let in_entries = |poly: &Poly| {
            let symbol = poly.without_constant().substitute(usize::MAX, |atom| lifted[atom as usize].clone())?;
            (symbol.terms().len() <= MAX_TERMS).then_some(symbol)
        };
        polynomials.iter().map(in_entries).collect()
    }

    /// Adds the table of a map on an encoder's values. Its last row is for values that only other parameters allow.
    fn add_map(&mut self, name: &str, encoder: usize, modulus: Option<u32>, image: impl Fn(usize) -> Vec<usize>) {
        let mut text = format!("\n[maps.{name}]\nof = \"{}\"\n", ENCODERS[encoder]);
        if let Some(modulus) = modulus {
            text += &format!("modulo = {modulus}\n");
        }
        text += "table = [\n";
        for value in self.values(encoder) {
            let entries = self.entries(encoder, value, quoted).join(", ");
            text += &format!("    {{ values = [{entries}], image = [{}] }},\n", image(value).iter().join(", "));
        }
        text += &format!("    {{ image = [{}] }},\n]\n", vec!["0"; image(0).len()].join(", "));
        self.maps += &text;
    }

    /// The values of an encoder's matrix, in the order of their entries.
    fn values(&self, encoder: usize) -> Vec<usize> {
        let entries = &self.support.entries[encoder];
        (0..entries.len()).sorted_by_key(|&value| &entries[value]).collect()
    }

    /// The entries of one value as the source writes them, with each label passed through `write_label`.
    fn entries(&self, encoder: usize, value: usize, write_label: fn(&str) -> String) -> Vec<String> {
        let schema = self.instance.schema();
        let write = |(symbol, &entry): (Poly, &u32)| {
            let has_labels = symbol.as_atom().is_some_and(|atom| schema.labels.contains_key(&atom));
            if has_labels { write_label(&schema.show(&symbol, entry)) } else { entry.to_string() }
        };
        self.instance.seen_by(encoder).into_iter().zip(&self.support.entries[encoder][value]).map(write).collect()
    }

    fn value_in_words(&self, encoder: usize, value: usize) -> String {
        match &self.entries(encoder, value, str::to_owned)[..] {
            [only] => only.clone(),
            entries => format!("[{}]", entries.join(" ")),
        }
    }
}
