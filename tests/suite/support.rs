//! What the tests share.

use std::cmp::Ordering;
use std::path::{Path, PathBuf};

use itertools::Itertools;
use serde_json::Value;
use sumrate::{ReadOptions, Real, Source, Study};

pub fn project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// The words of a command line, where double quotes keep spaces, and `@/` is the folder of test data.
pub fn words(line: &str) -> Vec<String> {
    let parts = line
        .split('"')
        .enumerate()
        .flat_map(|(index, part)| if index % 2 == 1 { vec![part] } else { part.split_whitespace().collect() });
    parts.map(|word| word.replace("@/", &format!("{}/", project("tests/data").display()))).collect()
}

pub struct Ran {
    pub status: i32,
    pub out: String,
    pub err: String,
}

/// An empty folder to run the command in.
pub struct Folder(tempfile::TempDir);

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn with(self, name: &str, content: impl AsRef<[u8]>) -> Self {
        std::fs::write(self.path(name), content).unwrap();
        self
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    /// The command, to run in this folder as a script would.
    pub fn command(&self) -> std::process::Command {
        let mut command = std::process::Command::new(env!("CARGO_BIN_EXE_sumrate"));
        command.current_dir(self.path("")).env_remove("COLUMNS");
        command
    }

    pub fn run_with(&self, words: &[String], input: &[u8]) -> Ran {
        let output = assert_cmd::Command::from_std(self.command()).args(words).write_stdin(input).output().unwrap();
        let [out, err] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        Ran { status: output.status.code().unwrap(), out, err }
    }

    pub fn run(&self, line: &str) -> Ran {
        self.run_with(&words(line), b"")
    }

    #[track_caller]
    pub fn output(&self, line: &str) -> String {
        let ran = self.run(line);
        assert_eq!(ran.status, 0, "{line}\n{}", ran.err);
        ran.out
    }

    #[track_caller]
    pub fn json(&self, line: &str) -> Value {
        serde_json::from_str(&self.output(&format!("{line} --format json"))).unwrap()
    }
}

#[track_caller]
pub fn output(line: &str) -> String {
    Folder::new().output(line)
}

#[track_caller]
pub fn json(line: &str) -> Value {
    Folder::new().json(line)
}

#[track_caller]
pub fn row<'a>(document: &'a Value, id: &str) -> &'a Value {
    document["results"].as_array().unwrap().iter().find(|row| row["id"] == id).unwrap_or_else(|| panic!("no row {id}"))
}

#[track_caller]
pub fn value(document: &Value, id: &str) -> f64 {
    row(document, id)["value"].as_f64().unwrap_or_else(|| panic!("no value in {}", row(document, id)))
}

/// The binary entropy in bits, by floats.
pub fn h(p: f64) -> f64 {
    [p, 1.0 - p].iter().filter(|&&x| x > 0.0).map(|x| -x * x.log2()).sum()
}

pub fn table(text: &str) -> Study {
    Study::new(Source::from_table("table", text.as_bytes(), &ReadOptions::default()).unwrap())
}

#[track_caller]
pub fn assert_equal(x: &Real, y: &Real) {
    assert_eq!(x.compare(y), Some(Ordering::Equal), "{x} is not {y}");
}

/// `SUMRATE_TEST_ROUNDS` multiplies the number of random cases.
pub fn rounds(count: u32) -> u32 {
    count * std::env::var("SUMRATE_TEST_ROUNDS").map_or(1, |rounds| rounds.parse().unwrap())
}

/// A sparse list of counts, perhaps with a column `f`, and its q as a parameter.
pub fn random_list(seed: u32) -> (String, String) {
    let mut rng = fastrand::Rng::with_seed(seed.into());
    let (q, m, l) =
        [(2, 1, 1), (3, 1, 1), (5, 1, 1), (4, 1, 1), (2, 2, 1), (3, 2, 1), (2, 3, 1), (2, 2, 2)][rng.usize(..8)];
    let has_function = rng.usize(..3) == 0;
    let names = itertools::iproduct!(["a", "b"], 1..=m, 1..=l)
        .map(|(matrix, row, column)| format!("{matrix}{row}_{column}"))
        .join(",");
    let outcomes =
        (0..rng.usize(2..24)).map(|_| (0..2 * m * l).map(|_| rng.usize(..q)).join(",")).unique().collect_vec();
    let line = |outcome: &String| {
        format!(
            "{outcome},{}{}\n",
            rng.usize(1..30),
            if has_function { format!(",{}", rng.usize(..2)) } else { String::new() }
        )
    };
    (
        format!("{names},count{}\n{}", if has_function { ",f" } else { "" }, outcomes.iter().map(line).join("")),
        format!("q={q}"),
    )
}
