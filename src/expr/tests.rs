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
fn integer_functions_agree_with_machine_integers() {
    type Direct = fn([i64; 4]) -> i64;
    let cases: [(&str, Direct); 11] = [
        ("x'*y", |[a, b, c, d]| a * c + b * d),
        ("sum(abs(x - y))", |[a, b, c, d]| (a - c).abs() + (b - d).abs()),
        ("abs(-3 - x(1))", |[a, ..]| 3 + a),
        ("mod(x(1) + y(1), 4)", |[a, _, c, _]| (a + c) % 4),
        ("mod(x(1) - 5*y(2) - 7, 36)", |[a, _, _, d]| (a - 5 * d - 7).rem_euclid(36)),
        ("mod(-x'*y, 8) + mod(x(1), 1) + mod(y(1), 1000)", |[a, b, c, d]| (-a * c - b * d).rem_euclid(8) + c),
        ("max([x; -y; 1])", |[a, b, ..]| a.max(b).max(1)),
        ("min(x(1) - 2, y(1), 3 - y(2))", |[a, _, c, d]| (a - 2).min(c).min(3 - d)),
        ("sum(max(x, y) .* min([x, y])')", |[a, b, c, d]| a.max(c) * a.min(b) + b.max(d) * c.min(d)),
        ("integer(max(x) == mod(7, 4)) + max(2, 3)", |[a, b, ..]| i64::from(a.max(b) == 3) + 3),
        ("mod(abs(x(1) - 2)*max(y), 6)", |[a, _, c, d]| (a - 2).abs() * c.max(d) % 6),
    ];
    for q in [2, 3, 4, 7] {
        let (mut variables, numbers) = (variables(q.into(), 2, 1), Numbers::default());
        for (name, value) in [("x", "integer(A)"), ("y", "integer(B)")] {
            variables.define(name, &parse_text(value).unwrap()).unwrap();
        }
        for (text, direct) in cases {
            let value = Expander::new(&variables, &numbers).matrix(&parse_text(text).unwrap()).unwrap();
            let algebra = &variables.schema.algebra;
            let narrowed = algebra.narrowed(&value[[0, 0]]);
            let mut program = Program::new(&[value[[0, 0]].clone(), narrowed.clone()], algebra);
            let mut values = Vec::new();
            for (a, b, c, d) in itertools::iproduct!(0..q, 0..q, 0..q, 0..q) {
                let (integer, residue) = program.run(&[a, b, c, d]).collect_tuple().unwrap();
                let expected = direct([a, b, c, d].map(i64::from));
                assert_eq!(Field::INTEGERS.signed(integer), expected, "{text} at {a} {b} {c} {d} over F_{q}");
                values.push((expected, residue));
            }
            // What the engines see must tell the same values apart.
            assert!(values.iter().unique().map(|(_, residue)| residue).all_unique(), "{text} over F_{q}");
            assert!(values.iter().unique().map(|(integer, _)| integer).all_unique(), "{text} over F_{q}");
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
