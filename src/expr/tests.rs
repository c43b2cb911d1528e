//! Expanded expressions against direct matrix arithmetic, and the parser against arbitrary text.

use itertools::Itertools;
use ndarray::{Array2, s};

use super::*;
use crate::exact::Real;
use crate::exact::field::Field;

fn variables(q: u64, rows: usize, columns: usize) -> Variables {
    let schema = Schema::of_shapes(Field::new(q).unwrap(), [(rows, columns); 2]);
    Variables::standard(&schema.into(), None).unwrap()
}

fn symbols(variables: &Variables, list: &[&str]) -> Vec<Poly> {
    let numbers = Numbers::default();
    list.iter()
        .flat_map(|text| Expander::new(variables, &numbers).symbols(&parse_text(text).unwrap()).unwrap())
        .collect()
}

#[test]
fn expansions_agree_with_integer_matrix_arithmetic() {
    let mut rng = fastrand::Rng::with_seed(1);
    for q in [2i64, 3, 7, 65537] {
        let variables = variables(q as u64, 4, 3);
        for _ in 0..10 {
            let [a, b] = [(); 2].map(|()| Array2::from_shape_simple_fn((4, 3), || rng.i64(0..q)));
            let reduced = |x: Array2<i64>| x.mapv(|entry| entry.rem_euclid(q));
            let d = reduced(a.t().dot(&b));
            let (upper, lower) = (s![..2, ..], s![2.., ..]);
            let cases = [
                ("A^T*B", d.clone()),
                ("A'B - 2", reduced(&d - 2)),
                ("U", reduced(&a.slice(lower) + &b.slice(upper))),
                ("W", reduced(a.slice(lower).t().dot(&a.slice(upper)) + b.slice(upper).t().dot(&b.slice(lower)))),
                ("D^4", reduced(reduced(d.dot(&d)).dot(&reduced(d.dot(&d))))),
                ("-A(2:end, [3, 1]) .* B(1:3, 1:2)", reduced(-&a.slice(s![1.., ..;-2]) * b.slice(s![..3, ..2]))),
                ("lift(A, 5) + lift(B, 5)", (&a + &b) % 5),
                (
                    "[trace(D), A(6); A(1,1) < B(1,1), A == A]",
                    reduced(ndarray::array![[d.diag().sum(), a[[1, 1]]], [(a[[0, 0]] < b[[0, 0]]).into(), 1]]),
                ),
            ];
            let outcome = a.iter().chain(&b).map(|&entry| entry as u32).collect_vec();
            for (text, expected) in cases {
                let found = Program::new(&symbols(&variables, &[text]), &variables.schema.algebra)
                    .run(&outcome)
                    .map(i64::from)
                    .collect_vec();
                assert_eq!(found, expected.into_iter().collect_vec(), "{text} over F_{q}");
            }
        }
    }
}

#[test]
fn keys_show_the_papers_identities_and_no_false_ones() {
    let determines = |variables: &Variables, known: &[&str]| {
        let key = |list: &[&str]| Basis::of(&symbols(variables, list)).unwrap().key;
        key(known) == key(&[known, &["D"]].concat())
    };
    assert!(determines(&variables(5, 6, 1), &["U", "V", "W"]));
    assert!(determines(&variables(4, 3, 2), &["A1", "B2", "U", "WA"]));
    assert!(!determines(&variables(5, 6, 2), &["U", "V", "W"]));
    assert!(!determines(&variables(2, 2, 1), &["U", "V", "WS"]));
}

#[test]
fn real_arithmetic_follows_the_usual_precedence() {
    let numbers = Numbers::default().with("m", Real::integer(4));
    let cases =
        [("-2^2", "-4"), ("2^3^2", "512"), ("1 - 2 - 3", "-4"), ("12/m/3", "1"), ("2^-1", "1/2"), ("sqrt(9/4)", "3/2")];
    for (text, value) in cases.into_iter().chain([("sum(binomial(m, i), i, 0:m)", "16"), ("mod(-1, m)", "3")]) {
        assert_eq!(
            Context::plain(&numbers).real(&parse_text(text).unwrap()).unwrap().exact().unwrap(),
            value,
            "{text}"
        );
    }
}
