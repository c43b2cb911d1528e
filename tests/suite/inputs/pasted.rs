//! What other programs save or print, and what people copy from code and papers.

use sumrate::{ReadOptions, Source, Study};

use super::{assert_clean, exact, ran};
use crate::support::{Folder, project};

#[test]
fn every_producer_gives_the_entropies_of_its_counts() {
    let entropy = |counts: &[f64]| counts.iter().map(|count| -count / 60.0 * (count / 60.0).log2()).sum::<f64>();
    let expected = [
        ("H(A,B)", entropy(&[7.0, 7.0, 17.0, 6.0, 10.0, 13.0])),
        ("H(A)", entropy(&[31.0, 29.0])),
        ("H(B)", entropy(&[13.0, 17.0, 30.0])),
    ];
    let listed = std::fs::read_to_string(project("tests/data/producers/README.md")).unwrap();
    let names: Vec<_> = listed.lines().filter_map(|line| line.strip_prefix("| `")?.split('`').next()).collect();
    assert_eq!(names.len() + 1, std::fs::read_dir(project("tests/data/producers")).unwrap().count());
    for name in names {
        let source = Source::open(project("tests/data/producers").join(name), &ReadOptions::default());
        let case = Study::new(source.unwrap_or_else(|error| panic!("{error}"))).case(&[]).unwrap();
        let is_rounded = ["pandas-crosstab.md", "pandas-float32.csv", "numpy-print.txt"].contains(&name);
        for (text, bits) in expected {
            let found: f64 = case.eval(text).unwrap().decimal(15).unwrap().parse().unwrap();
            assert!((found - bits).abs() < if is_rounded { 1e-5 } else { 1e-12 }, "{name}: {text} is {found}");
        }
    }
}

#[test]
fn literals_and_latex_are_read_alike() {
    for text in [
        "import numpy as np\np = np.array([[2, 1],  # sun\n  [0, 1]], dtype=float) / 4\n",
        "% by columns\nP = (1/4) * [2 ...\n 0\n 1 1]';",
        "P = [[1/2 1/4]; [0, 1/4]]",
        "{{1/2, 2.5*^-1}, (* rain *) {0, 1/4}} // MatrixForm",
        "{(0, 0): 0.5, (0, 1): np.float64(0.25), (1, 1): Fraction(1, 4)}",
        "dit.Distribution(['00', '01', '11'], [1/2, 1/4, 1/4])",
        r#"{"sun": {"dry": 2, "wet": 1}, "rain": {"wet": 1}}"#,
        r#"{"x": [0, 0, 1], "y": [0, 1, 1], "p": [0.5, 0.25, 0.25]}"#,
        r"\frac{1}{4} \begin{pmatrix} 2 & 1 \\ 0 & 1 \end{pmatrix}",
        r"\begin{tabular}{|c|cc|} \diagbox{$X$}{$Y$} & $y_1$ & $y_{2}$ \\ \hline $x_1$ & $\tfrac12$ & 25\% \\[2pt]
          $x_2$ & -- & \textbf{0{,}25} % rare
          \end{tabular}",
        r"\begin{array}{cc|cc} & & \multicolumn{2}{c}{Y} \\ & & 0 & 1 \\ \cline{2-4}
          \multirow{2}{*}{X} & 0 & 2^{-1} & 1/4 \\ & 1 & 0 & \frac{1}{2} \cdot \frac{1}{2} \end{array}",
        "Class: Distribution\nAlphabet: ('0', '1') for all rvs\nOutcome Class: str\n\nx   p(x)\n00  0.5\n01  1/4\n11  1/4\n",
        "# A tibble: 3 × 3\n  x     y         n\n  <chr> <chr> <int>\n1 a     u         2\n2 a     v         1\n3 b     v         1\n",
        "            Level\nCause        P1 P2\n  late train  2  1\n  lost bag    0  1\n",
        "P =\n\n    0.5000    0.2500\n         0    0.2500\n",
        "[Table 1]\n0.5,0.25\n0,0.25\n",
    ] {
        assert_clean(text.as_bytes(), &ReadOptions::default());
    }
}

#[test]
fn single_floats_may_miss_1_by_their_own_error_and_other_numbers_may_not() {
    let third = f64::from(1f32 / 3.0);
    assert_eq!(exact(&format!("{third:.18e} {third:.18e}\n0 {third:.18e}\n"), "H(A,B)"), ["log(3, 2)"]);
    assert_eq!(ran(&format!("{0:.18e} {0:.18e}\n0 {0:.18e}\n", third + 1e-9), "H(A,B)").status, 2);
}

#[test]
fn a_workbook_is_read_as_it_shows() {
    let saved = |fill: fn(&mut rust_xlsxwriter::Worksheet)| {
        let mut workbook = rust_xlsxwriter::Workbook::new();
        let sheet = workbook.add_worksheet();
        sheet.write_row(0, 0, ["a", "b", "p (%)"]).unwrap();
        sheet.write_row_matrix(1, 0, [[0.0, 0.0, 0.5], [0.0, 1.0, 0.25], [1.0, 1.0, 0.25]]).unwrap();
        fill(sheet);
        workbook.add_worksheet().set_hidden(true).write(0, 0, "settings").unwrap();
        workbook.save_to_buffer().unwrap()
    };
    let computed = saved(|sheet| {
        sheet.write_formula(3, 2, rust_xlsxwriter::Formula::new("1-C2-C3").set_result("0.25")).unwrap();
    });
    assert_clean(&computed, &ReadOptions::default());
    let uncomputed = saved(|sheet| {
        sheet.write_formula(3, 0, "1-A2").unwrap();
    });
    assert!(Folder::new().with("t", uncomputed).run("eval t H(A)").err.contains("a formula with no saved value"));
}
