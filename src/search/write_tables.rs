//! A scheme whose maps are tables, in words and as a scheme file.

use itertools::Itertools;

use super::cells::Support;
use super::tabular::Tabular;
use super::write::{Draft, listed};
use crate::bounds::scheme::Instance;
use crate::expr::ENCODERS;
use crate::file::quoted;

struct MapWriter<'a> {
    cells: &'a Support,
    instance: &'a Instance,
}

impl MapWriter<'_> {
    /// The entries of one value, as the source writes them. `label` writes a label.
    fn entries(&self, encoder: usize, value: usize, label: fn(&str) -> String) -> Vec<String> {
        let schema = self.instance.schema();
        let symbols = self.instance.seen_by(encoder).into_iter().zip(&self.cells.entries[encoder][value]);
        let show = |(symbol, &entry): (crate::expr::Poly, _)| {
            let has_labels = symbol.as_atom().is_some_and(|atom| schema.labels.contains_key(&atom));
            if has_labels { label(&schema.show(&symbol, entry)) } else { entry.to_string() }
        };
        symbols.map(show).collect()
    }

    /// The values of a matrix, in their natural order.
    fn values(&self, encoder: usize) -> impl Iterator<Item = usize> {
        let entries = &self.cells.entries[encoder];
        (0..entries.len()).sorted_by_key(|&value| &entries[value])
    }

    fn in_words(&self, encoder: usize, value: usize) -> String {
        match &self.entries(encoder, value, str::to_owned)[..] {
            [only] => only.clone(),
            entries => format!("[{}]", entries.join(" ")),
        }
    }

    fn map(&self, name: &str, encoder: usize, modulo: Option<u8>, image: impl Fn(usize) -> Vec<usize>) -> String {
        let row = |value: usize| {
            let values = self.entries(encoder, value, quoted).join(", ");
            format!("    {{ values = [{values}], image = [{}] }},\n", image(value).iter().join(", "))
        };
        // The last row is for values that only other parameters allow.
        let (rows, zeros) = (self.values(encoder).map(row).join(""), image(0).iter().map(|_| 0).join(", "));
        let modulo = modulo.map_or_else(String::new, |prime| format!("modulo = {prime}\n"));
        let of = ENCODERS[encoder];
        format!("\n[maps.{name}]\nof = \"{of}\"\n{modulo}table = [\n{rows}    {{ image = [{zeros}] }},\n]\n")
    }
}

impl Tabular {
    /// `first` sends its class first.
    pub fn draft(&self, cells: &Support, first: usize, instance: &Instance) -> Draft {
        let (writer, mut stages, mut body, mut maps) =
            (MapWriter { cells, instance }, Vec::new(), String::new(), String::new());
        for encoder in [first, 1 - first].into_iter().filter(|&encoder| self.classes.count(encoder) > 1) {
            let (labels, matrix) = (&self.classes.0[encoder], ENCODERS[encoder]);
            let (mut name, mut sent) = (matrix.to_owned(), matrix.to_owned());
            if self.classes.count(encoder) < labels.len() {
                name = format!("class_of_{}", matrix.to_lowercase());
                maps += &writer.map(&name, encoder, None, |value| vec![labels[value]]);
                let classes = writer.values(encoder).into_group_map_by(|&value| labels[value]).into_iter().sorted();
                let class = |(_, members): (_, Vec<usize>)| {
                    format!("{{{}}}", members.into_iter().map(|value| writer.in_words(encoder, value)).join(", "))
                };
                sent = format!("which class {matrix} is in: {}", listed(classes.map(class).collect()));
            }
            stages.push(format!("encoder {}: send {sent}", encoder + 1));
            body += &format!("\n[[stage]]\nsend = \"{name}\"\n");
        }
        let mut fields = Vec::new();
        for (embedding, index) in
            self.embedding.iter().flat_map(|own| (0..own.spaces.len()).map(move |index| (own, index)))
        {
            let prime = embedding.spaces[index].prime;
            let names = ["a", "b"].map(|matrix| format!("{matrix}_mod_{prime}"));
            let image = |encoder: usize, value: usize| embedding.image(index, encoder, value);
            let images = |encoder: usize| {
                let arrow =
                    |value| format!("{} -> {}", writer.in_words(encoder, value), image(encoder, value).iter().join(""));
                listed(writer.values(encoder).map(arrow).collect())
            };
            for (encoder, name) in names.iter().enumerate() {
                maps += &writer.map(name, encoder, Some(prime), |value| {
                    image(encoder, value).iter().map(|&digit| digit.into()).collect()
                });
            }
            stages.push(format!(
                "both encoders: sum over F_{prime} the images of A ({}) and of B ({})",
                images(0),
                images(1)
            ));
            body += &format!("\n[[stage]]\nsum = {{ a = \"{}\", b = \"{}\" }}\n", names[0], names[1]);
            fields.push(format!("F_{prime}"));
        }
        let sends = (stages.len() > fields.len()).then(|| "a partition".to_owned());
        let sums = (!fields.is_empty()).then(|| format!("an embedding over {}", fields.join(" and ")));
        Draft::new(sends.into_iter().chain(sums).join(", then "), stages, body + &maps)
    }
}
