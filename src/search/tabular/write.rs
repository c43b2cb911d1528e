//! Writing a scheme whose maps are tables, in words and as a scheme file.

use itertools::Itertools;

use super::TabularScheme;
use super::embedding::{Component, Embedding};
use super::partition::Partitions;
use crate::bounds::scheme::Instance;
use crate::expr::{ENCODERS, Poly};
use crate::file::quoted;
use crate::search::draft::{Draft, abbreviated};
use crate::search::support::Support;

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
                writer.add_sum(embedding, component);
            }
            origins.push(format!("an embedding over {}", embedding.components.iter().map(group_name).join(" and ")));
        }
        Draft::new(origins.join(", then "), writer.words, writer.stages + &writer.maps)
    }
}

fn group_name(component: &Component) -> String {
    format!("F_{}", component.modulus())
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
    /// Adds the stage in which an encoder sends its class.
    fn add_send(&mut self, partitions: &Partitions, encoder: usize) {
        let matrix = ENCODERS[encoder];
        let (mut message, mut words) = (matrix.to_owned(), matrix.to_owned());
        if partitions.class_count(encoder) < self.support.sizes()[encoder] {
            let class_of = |value: usize| partitions.class_of(encoder, value);
            message = format!("class_of_{}", matrix.to_lowercase());
            self.add_map(&message, encoder, None, |value| vec![class_of(value)]);
            let classes = self.values(encoder).into_iter().into_group_map_by(|&value| class_of(value));
            let sets = classes.into_iter().sorted().map(|(_, values)| {
                format!("{{{}}}", values.into_iter().map(|value| self.value_in_words(encoder, value)).join(", "))
            });
            words = format!("which class {matrix} is in: {}", abbreviated(sets.collect()));
        }
        self.words.push(format!("encoder {}: send {words}", encoder + 1));
        self.stages += &format!("\n[[stage]]\nsend = \"{message}\"\n");
    }

    /// Adds the stage that sums the images in one component.
    fn add_sum(&mut self, embedding: &Embedding, component: &Component) {
        let modulus = component.modulus();
        let names = ["a", "b"].map(|matrix| format!("{matrix}_mod_{modulus}"));
        for (encoder, name) in names.iter().enumerate() {
            let image = |value| embedding.image(component, encoder, value).iter().map(|&digit| digit.into()).collect();
            self.add_map(name, encoder, Some(modulus), image);
        }
        let [of_a, of_b] = [0, 1].map(|encoder| {
            let arrow = |value| {
                let image = embedding.image(component, encoder, value).iter().join("");
                format!("{} -> {image}", self.value_in_words(encoder, value))
            };
            abbreviated(self.values(encoder).into_iter().map(arrow).collect())
        });
        let group = group_name(component);
        self.words.push(format!("both encoders: sum over {group} the images of A ({of_a}) and of B ({of_b})"));
        self.stages += &format!("\n[[stage]]\nsum = {{ a = \"{}\", b = \"{}\" }}\n", names[0], names[1]);
    }

    /// Adds the table of a map on an encoder's values. Its last row is for values that only other parameters allow.
    fn add_map(&mut self, name: &str, encoder: usize, modulus: Option<u8>, image: impl Fn(usize) -> Vec<usize>) {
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
