//! Random laws, written in each layout and read back. The expected entropies come from the counts, by floats.

use std::collections::BTreeMap;

use fastrand::Rng;
use itertools::{Itertools, iproduct};
use sumrate::{ReadOptions, Source, Study, TableLayout};

/// A count for each pair of symbols.
struct Law {
    symbols: [Vec<String>; 2],
    counts: Vec<Vec<usize>>,
}

fn alphabet(rng: &mut Rng) -> Vec<String> {
    let (size, style) = (rng.usize(2..=5), rng.usize(..3));
    let words = ["sun", "rain", "fog", "snow", "hail"];
    (0..size).map(|index| if style == 2 { words[index].to_owned() } else { (index + style).to_string() }).collect()
}

fn entropy(counts: impl IntoIterator<Item = usize>) -> f64 {
    let counts = counts.into_iter().filter(|&count| count > 0).map(|count| count as f64).collect_vec();
    let sum: f64 = counts.iter().sum();
    counts.iter().map(|count| count / sum * (sum / count).log2()).sum()
}

impl Law {
    fn random(rng: &mut Rng) -> Self {
        let symbols = [alphabet(rng), alphabet(rng)];
        let counts = symbols[0].iter().map(|_| symbols[1].iter().map(|_| rng.usize(3..30)).collect()).collect();
        Self { symbols, counts }
    }

    /// H(A,B), H(A) and H(B).
    fn entropies(&self) -> [f64; 3] {
        let of_b = (0..self.symbols[1].len()).map(|b| self.counts.iter().map(|row| row[b]).sum());
        [entropy(self.counts.concat()), entropy(self.counts.iter().map(|row| row.iter().sum())), entropy(of_b)]
    }

    fn outcomes(&self) -> impl Iterator<Item = (&str, &str, usize)> {
        iproduct!(0..self.symbols[0].len(), 0..self.symbols[1].len())
            .map(|(a, b)| (self.symbols[0][a].as_str(), self.symbols[1][b].as_str(), self.counts[a][b]))
    }

    /// The rows of a grid without labels, with each count divided by what `divisor` gives for its row.
    fn grid(&self, divisor: impl Fn(&[usize]) -> usize) -> Vec<String> {
        self.counts.iter().map(|row| row.iter().map(|count| format!("{count}/{}", divisor(row))).join(",")).collect()
    }

    fn labelled(&self, corner: &str, rows: &[String]) -> String {
        let body = self.symbols[0].iter().zip(rows).map(|(label, row)| format!("{label},{row}\n")).join("");
        format!("{corner},{}\n{body}", self.symbols[1].join(","))
    }
}

/// The values of some expressions, or the refusal.
fn values<const N: usize>(text: &str, options: &ReadOptions, expressions: [&str; N]) -> sumrate::Result<Vec<f64>> {
    let case = Study::new(Source::from_table("file", text.as_bytes(), options)?).case(&[])?;
    expressions.iter().map(|expression| Ok(case.eval(expression)?.to_f64())).collect()
}

#[test]
fn a_random_law_is_read_back_from_each_layout() {
    let mut rng = Rng::with_seed(28);
    for _ in 0..40 {
        let law = Law::random(&mut rng);
        let total: usize = law.counts.iter().flatten().sum();
        let mut outcomes = law.outcomes().collect_vec();
        rng.shuffle(&mut outcomes);
        let list = |divisor: &str| outcomes.iter().map(|(a, b, count)| format!("{a},{b},{count}{divisor}\n")).join("");
        let mut samples = law.outcomes().flat_map(|(a, b, count)| vec![format!("{a},{b}\n"); count]).collect_vec();
        rng.shuffle(&mut samples);
        let indexed = samples.iter().zip(1..).map(|(sample, number)| format!("{number},{sample}")).join("");
        let counts = law.counts.iter().map(|row| row.iter().join(",")).collect_vec();

        let (plain, mut as_samples, mut as_grid, mut as_channel): (ReadOptions, ReadOptions, ReadOptions, ReadOptions) =
            Default::default();
        as_samples.layout = Some(TableLayout::Samples);
        as_grid.layout = Some(TableLayout::Grid);
        as_channel.marginal = law.counts.iter().map(|row| format!("{}/{total}", row.iter().sum::<usize>())).collect();
        let tables = [
            (format!("x,y,count\n{}", list("")), &plain),
            (format!("sky,road,p\n{}", list(&format!("/{total}"))), &plain),
            (list(&format!("/{total}")), &plain),
            (format!("sky,road\n{}", samples.concat()), &plain),
            (format!("rownames,sky,road\n{indexed}"), &plain),
            (samples.concat(), &as_samples),
            (law.grid(|_| total).join("\n"), &plain),
            (counts.join("\n"), &as_grid),
            (law.labelled("x\\y", &counts), &plain),
            (law.labelled("", &law.grid(|_| total)), &plain),
            (law.labelled("x\\y", &law.grid(|row| row.iter().sum())), &as_channel),
        ];
        let separator = [",", ";", "\t"][rng.usize(..3)];
        for (text, options) in tables {
            let text = text.replace(',', separator);
            let found =
                values(&text, options, ["H(A,B)", "H(A)", "H(B)"]).unwrap_or_else(|error| panic!("{error}\n{text}"));
            assert!(found.iter().zip(law.entropies()).all(|(x, y)| (x - y).abs() < 1e-10), "{found:?}\n{text}");
        }
    }
}

#[test]
fn shuffling_the_rows_of_samples_never_changes_the_result() {
    let (mut rng, mut read) = (Rng::with_seed(25), 0);
    for _ in 0..150 {
        let alphabets = (0..rng.usize(2..=4)).map(|_| alphabet(&mut rng)).collect_vec();
        let (height, has_measurement) = ([4, 6, 9, 15, 40][rng.usize(..5)], rng.bool());
        let index = [None, None, Some(""), Some("id"), Some("person")][rng.usize(..5)];
        let names = [["x", "y", "z", "u"], ["dose", "grade", "site", "arm"]][rng.usize(..2)];
        let mut pairs = BTreeMap::new();
        let mut rows = Vec::new();
        for number in 1..=height {
            let mut cells =
                alphabets.iter().map(|alphabet| alphabet[rng.usize(..alphabet.len())].clone()).collect_vec();
            *pairs.entry((cells[0].clone(), cells[1].clone())).or_insert(0) += 1;
            cells.extend(has_measurement.then(|| format!("{}.5", rng.usize(1..90))));
            rows.push(index.map(|_| number.to_string()).into_iter().chain(cells).join(","));
        }
        let headings = names[..alphabets.len()].iter().copied().chain(has_measurement.then_some("mass"));
        let header = index.into_iter().chain(headings).join(",");
        let joint = format!("H({},{})", names[0], names[1]);
        let result = |rows: &[String]| {
            let found = values(&format!("{header}\n{}", rows.join("\n")), &ReadOptions::default(), [&joint, "H(A,B)"]);
            found.ok().map(|values| values.iter().map(|value| (value * 1e9).round()).collect_vec())
        };
        let first = result(&rows);
        // A few distinct rows may be guessed to be a list or a grid, whatever their order.
        let source =
            Source::from_table("file", format!("{header}\n{}", rows.join("\n")).as_bytes(), &ReadOptions::default());
        let is_counted =
            source.is_ok_and(|source| source.notices().iter().any(|notice| notice.ends_with("samples were counted")));
        if is_counted && let Some(values) = &first {
            assert!((values[0] / 1e9 - entropy(pairs.into_values())).abs() < 1e-8, "{header}\n{}", rows.join("\n"));
            read += 1;
        }
        rows.sort_by_key(|row| row.split(',').skip(usize::from(index.is_some())).join(","));
        for _ in 0..3 {
            assert_eq!(result(&rows), first, "{header}\n{}", rows.join("\n"));
            rng.shuffle(&mut rows);
        }
    }
    assert!(read > 100, "only {read} tables were read");
}
