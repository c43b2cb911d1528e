//! Random models with hidden matrices and unequal widths: all engines against each other, and against the table of
//! (A, B) that a brute force in integers makes here.

use std::collections::BTreeMap;

use fastrand::Rng;
use itertools::Itertools;
use ndarray::{Array2, Axis};
use sumrate::{Case, Engine, ErrorKind, Real, Run, Source, Status, Study};

use crate::support::{assert_equal, rounds};

type Integers = Array2<i64>;

/// The text of a computed matrix, and the same in integers, from X (m×l), E (m×n) and K (l×n).
type Recipe = (&'static str, fn(&[Integers; 3]) -> Integers);

const FOR_A: [Recipe; 3] = [
    ("X", |[x, ..]| x.clone()),
    ("X + E(:,1)*ones(1,l)", |[x, e, _]| x + &e.column(0).insert_axis(Axis(1))),
    ("E*K'", |[_, e, k]| e.dot(&k.t())),
];
const FOR_B: [Recipe; 5] = [
    ("E", |[_, e, _]| e.clone()),
    ("X*ones(l,n) + E", |[x, e, _]| e + &x.sum_axis(Axis(1)).insert_axis(Axis(1))),
    ("X*K + E", |[x, e, k]| x.dot(k) + e),
    ("kron(X(:,1), ones(1,n)) - cumsum(E, 1)", |[x, e, _]| {
        let mut sums = -e;
        sums.accumulate_axis_inplace(Axis(0), |above, own| *own += above);
        sums + x.column(0).insert_axis(Axis(1))
    }),
    ("E.*E + X(end,end)", |[x, e, _]| e * e + x[[x.nrows() - 1, x.ncols() - 1]]),
];

struct Hidden {
    text: String,
    q: i64,
    /// The weight of each (A, B).
    law: BTreeMap<[Vec<Vec<i64>>; 2], i64>,
}

/// X and K are uniform, and each entry of E has the weights 1, 2, ... or some zeros among them.
fn random_model(rng: &mut Rng, most: f64) -> Hidden {
    loop {
        let (q, m, l, n) = ([2, 2, 3, 5][rng.usize(..4)], rng.usize(1..=5), rng.usize(1..=3), rng.usize(1..=3));
        let outcomes = (q as f64).powi((m * l + m * n + l * n) as i32);
        if outcomes > most || outcomes < most / 40.0 {
            continue;
        }
        let (a, b) = (FOR_A[rng.usize(..FOR_A.len())], FOR_B[rng.usize(..FOR_B.len())]);
        let weights = (0..q).map(|symbol| if symbol > 1 && rng.bool() { 0 } else { rng.i64(1..4) }).collect_vec();
        let row = |(symbol, weight)| {
            format!("{{ values = [{symbol}], probability = '{weight}/{}' }}", weights.iter().sum::<i64>())
        };
        let text = format!(
            "q = {q}\n[parameters]\nm = {m}\nl = {l}\nn = {n}\n[matrices]\nB = \"{}\"\nA = \"{}\"\n\
             X = {{ rows = 'm', columns = 'l' }}\nE = {{ rows = 'm', columns = 'n' }}\nK = {{ rows = 'l', columns = 'n' }}\n\
             [[block]]\nentries = {{ x = 'X', k = 'K' }}\nuniform = true\n\
             [[block]]\nfor = ['i = 1:m', 'j = 1:n']\nentries = {{ e = 'E(i,j)' }}\ntable = [{}]\n",
            b.0,
            a.0,
            weights.iter().enumerate().map(row).join(", ")
        );
        let mut law = BTreeMap::new();
        for outcome in std::iter::repeat_n(0..q, m * l + m * n + l * n).multi_cartesian_product() {
            let mut entries = outcome.into_iter();
            let drawn =
                [(m, l), (m, n), (l, n)].map(|shape| Array2::from_shape_simple_fn(shape, || entries.next().unwrap()));
            let rows = |recipe: Recipe| {
                recipe.1(&drawn).mapv(|x| x.rem_euclid(q)).rows().into_iter().map(|row| row.to_vec()).collect()
            };
            *law.entry([rows(a), rows(b)]).or_insert(0) +=
                drawn[1].iter().map(|&e| weights[e as usize]).product::<i64>();
        }
        law.retain(|_, weight| *weight > 0);
        return Hidden { text, q, law };
    }
}

/// The rank, as the logarithm of the number of vectors that the rows span.
fn rank(rows: &[Vec<i64>], q: i64) -> i64 {
    let combinations = std::iter::repeat_n(0..q, rows[0].len()).multi_cartesian_product();
    let image = |factors: Vec<i64>| {
        rows.iter().map(|row| row.iter().zip(&factors).map(|(x, y)| x * y).sum::<i64>() % q).collect_vec()
    };
    combinations.map(image).unique().count().ilog(q as usize).into()
}

fn weight(rows: &[Vec<i64>]) -> i64 {
    rows.iter().flatten().filter(|&&entry| entry != 0).count() as i64
}

impl Hidden {
    fn case(&self, run: &Run) -> Case {
        Study::new(Source::from_model("hidden", &self.text).unwrap()).run(run).case(&[]).unwrap()
    }

    /// The text of the entropy of a function of A and B, as one of probabilities.
    fn entropy<T: Ord>(&self, function: impl Fn(&[Vec<i64>], &[Vec<i64>]) -> T) -> String {
        let (mut masses, total) = (BTreeMap::<T, i64>::new(), self.law.values().sum::<i64>());
        self.law.iter().for_each(|([a, b], weight)| *masses.entry(function(a, b)).or_default() += weight);
        masses
            .values()
            .counts()
            .iter()
            .map(|(mass, count)| format!("{count}*{mass}/{total}*log2({total}/{mass})"))
            .join(" + ")
    }
}

#[test]
fn a_model_has_the_law_that_a_brute_force_gives() {
    for seed in 0..rounds(40) {
        let model = random_model(&mut Rng::with_seed(seed.into()), 5e3);
        let (q, case) = (model.q, model.case(&Run::new()));
        let product = |a: &[Vec<i64>], b: &[Vec<i64>]| {
            let entry = |(i, j): (usize, usize)| a.iter().zip(b).map(|(x, y)| x[i] * y[j]).sum::<i64>() % q;
            (0..a[0].len()).cartesian_product(0..b[0].len()).map(entry).collect_vec()
        };
        let padded_sum = |a: &[Vec<i64>], b: &[Vec<i64>]| {
            let rows = a.iter().zip(b).flat_map(|(x, y)| x.iter().copied().zip_longest(y.iter().copied()));
            rows.map(|pair| pair.reduce(|x, y| (x + y) % q)).collect_vec()
        };
        let expected = [
            ("H(A,B)", model.entropy(|a, b| (a.to_vec(), b.to_vec()))),
            ("H(B)", model.entropy(|_, b| b.to_vec())),
            ("H(D)", model.entropy(product)),
            ("H(Y)", model.entropy(padded_sum)),
            ("H(rank(A), rank(B))", model.entropy(|a, b| (rank(a, q), rank(b, q)))),
            ("H(weight(A) - 2*weight(B))", model.entropy(|a, b| weight(a) - 2 * weight(b))),
            ("H(rank(A)*weight(B) < weight(A) - 1)", model.entropy(|a, b| rank(a, q) * weight(b) < weight(a) - 1)),
        ];
        for (text, expected) in expected {
            assert_eq!(
                case.eval(&format!("{text} - ({expected})")).unwrap().to_string(),
                "0",
                "seed {seed}: {text} on\n{}",
                model.text
            );
        }
    }
}

#[test]
fn all_engines_agree_on_hidden_matrices_ranks_and_events() {
    let variables = [
        "A",
        "B",
        "B",
        "E",
        "X",
        "D",
        "Y",
        "U,V",
        "W",
        "WA",
        "B2",
        "rank(X)",
        "rank(B)",
        "rank(D)",
        "rank([A, B])",
        "det(A'*A)",
        "det(K*K')",
        "det(X(1,1))",
        "weight(B)",
        "weight(E) + rank(X)",
        "weight(D) <= 1",
        "sent(ah)",
        "cumsum(B)",
    ];
    let events = [
        "rank(X) == 1",
        "rank(K) >= 1 && rank(X) < 2",
        "weight(E) <= 2",
        "weight(B) > weight(A)",
        "D == 0",
        "B != 0",
        "E == 0",
        "det(X'*X) == 0",
        "det(B*B') == 1 || A(1) == 0",
    ];
    let mut methods = String::new();
    for seed in 0..rounds(120) {
        let mut rng = Rng::with_seed(seed.into());
        let model = random_model(&mut rng, 2e4);
        let mut pick = |choices: &[&'static str]| choices[rng.usize(..choices.len())];
        let [x, y, z] = [(); 3].map(|()| pick(&variables));
        let [event, other] = [(); 2].map(|()| pick(&events));
        let runs = [Engine::Reference, Engine::Sliced, Engine::Structured]
            .map(|engine| Run::new().engine(engine).explain(true));
        let cases = runs.each_ref().map(|run| model.case(run));
        for text in [format!("H({x},{y})"), format!("H({z}|({event})=1)"), format!("P({other}|{event})")] {
            let [expected, others @ ..] = cases.each_ref().map(|case| case.eval(&text).map_err(|error| error.kind()));
            assert!(matches!(expected, Ok(_) | Err(ErrorKind::Undefined)), "seed {seed}: {text}");
            for found in others {
                let difference = found.and_then(|found| Ok((found - expected.clone()?).to_string()));
                assert_eq!(
                    difference,
                    expected.clone().map(|_| "0".to_owned()),
                    "seed {seed}: {text} on\n{}",
                    model.text
                );
            }
        }
        methods += &runs[2].take_notices().concat();
    }
    for rule in
        ["eliminating linear symbols", "counting uniform matrices by rank", "functions of convolved sums", "convolving"]
    {
        assert!(methods.matches(rule).count() >= 10, "{rule} is hardly tested");
    }
}

#[test]
fn each_row_is_that_of_the_table_of_a_and_b() {
    for seed in 0..rounds(25) {
        let model = random_model(&mut Rng::with_seed(seed.into()), 1e3);
        let [a, b] = model.law.keys().next().unwrap();
        let names = |matrix: &str, rows: &[Vec<i64>]| {
            (1..=rows.len()).cartesian_product(1..=rows[0].len()).map(|(i, j)| format!("{matrix}{i}_{j}")).join(",")
        };
        let lines =
            model.law.iter().map(|(pair, weight)| format!("{},{weight}\n", pair.iter().flatten().flatten().join(",")));
        let table =
            crate::support::table(&format!("{},{},count\n{}", names("a", a), names("b", b), lines.collect::<String>()));
        let (table, case) = (table.case(&[&format!("q={}", model.q)]).unwrap(), model.case(&Run::new()));
        for expected in table.rates().unwrap().into_iter().filter(|rate| rate.status != Status::Skipped) {
            let found = case.rate(&expected.id).unwrap();
            assert_eq!(found.status, expected.status, "seed {seed}: {} on\n{}", found.id, model.text);
            let numbers =
                |corners: &[[Real; 2]], sum: &Option<Real>| corners.iter().flatten().chain(sum).cloned().collect_vec();
            for (x, y) in numbers(&found.corners, &found.sum).iter().zip_eq(&numbers(&expected.corners, &expected.sum))
            {
                if x.is_enclosure() { assert_eq!(x.compare(y), None) } else { assert_equal(x, y) }
            }
        }
    }
}
