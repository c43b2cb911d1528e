//! Hidden matrices, the built-in sources that use them, ranks by counting, and parameters that depend on others.

use approx::assert_abs_diff_eq;
use itertools::Itertools;
use serde_json::Value;

use crate::support::{Folder, h, json, output, row, value};

fn assert_proved(question: &str) {
    assert_eq!(json(&format!("check {question}"))["results"][0]["status"], "proved", "{question}");
}

fn exact(question: &str) -> Vec<String> {
    let document = json(&format!("eval {question}"));
    document["results"].as_array().unwrap().iter().map(|row| row["exact"].as_str().unwrap().to_owned()).collect()
}

#[test]
fn noise_has_every_row_of_elementwise_at_large_sizes() {
    for size in [
        "m=300 p=1/100 --only sw,km,ah,km-or,embed,or-given-b,function,side-info,graph,hk",
        "q=3 m=12",
        "m=20 l=2 --only km,function,hk",
    ] {
        let [noise, elementwise] =
            ["noise", "elementwise"].map(|source| json(&format!("rates {source} {size} --digits 25")));
        for expected in elementwise["results"].as_array().unwrap().iter().filter(|row| row["status"] != "skipped") {
            let found = row(&noise, expected["id"].as_str().unwrap());
            assert_eq!(
                [&found["status"], &found["decimal"]],
                [&expected["status"], &expected["decimal"]],
                "{size}: {found}"
            );
        }
    }
}

#[test]
fn the_built_in_sources_have_their_closed_forms() {
    assert_proved("markov m=1,5,200 l=1,3 p=0..1 \"H(B|A) == m*l*h(p) && H(B) == m*l\"");
    // The second entry of the chain is 1 if exactly one of two steps is.
    assert_proved("markov m=3 p=0..1 \"P(A(2) != B(2)) == 2*p*(1-p)\"");
    output("check sparse q=2,3 m=2..6 t=0..3 \"H(B|A) == log2(sum(binomial(m,i)*(q-1)^i, i, 0:t))\"");
    // A matrix of rank 1 is a column times a row, up to a common scalar.
    output("check low-rank q=2,3,65537 m=2,9 l=3,20 \"H(A,B) == m*l*log2(q) + log2(1 + (q^m - 1)*(q^l - 1)/(q - 1))\"");
}

#[test]
fn ranks_of_uniform_matrices_are_counted_at_any_q() {
    let invertible = (1..=5).map(|i| format!("(1 - q^(-{i}))")).join("*");
    for source in ["uniform q=2,101,2^20,2^31-1", "crossed q=3 m=6 l=5", "noise q=7"] {
        let (size, matrix) = if source.contains("m=") { ("", "B(1:5,:)") } else { ("m=5 l=5", "B") };
        output(&format!("check {source} {size} \"P(rank({matrix}) == 5) == {invertible} == P(det({matrix}) != 0)\""));
    }
    output(&format!("check uniform q=4,101 m=5 l=5 \"P(det(A + B) == 1) == {invertible}/(q - 1)\""));
    output(&format!(
        "check uniform q=101 m=5 l=5 \"H(A,B) == 2*log2(q^25*{invertible})\" --given \"rank(A) == 5 && rank(B) == 5\""
    ));
}

#[test]
fn matrix_functions_are_matlabs() {
    let equal = [
        "kron([1,2;3,4], [0,1]) == [0,1,0,2;0,3,0,4]",
        "cumsum([1,2;3,4]) == [1,2;4,6]",
        "cumsum([1,2,3]) == [1,3,6]",
        "cumsum([1,2;3,4], 2) == [1,3;3,0]",
        "det([0,1,2;3,4,5;6,1,1]) == -15",
        "rank([1,2;4,1;0,0]) == 1",
        "weight([0,7,3;1,0,2]) == 3",
    ];
    let question = equal.iter().map(|claim| format!("\"P({claim})\"")).join(" ");
    assert_eq!(exact(&format!("uniform q=7 m=1 {question}")), ["1"; 7]);
}

#[test]
fn what_is_sent_can_be_measured() {
    // Körner–Marton sends A + B and nothing else, and sw also gives away A.
    let values =
        json("eval elementwise m=3 --function A+B leak(km-sum) leak(sw) I(A;sent(km-sum)) H(S|Y) --let S=sent(embed)");
    assert_eq!(["leak(km-sum)", "leak(sw)", "I(A;sent(km-sum))"].map(|id| value(&values, id)), [0.0, 3.0, 0.0]);
    // Over F_3, a + b also tells the bit wherever the two agree.
    assert_abs_diff_eq!(value(&values, "H(S|Y)"), 3.0 * 0.9, epsilon = 1e-12);
    let rates = json("rates elementwise m=3 --function A+B --only sw,km-sum,hk --leak");
    assert_eq!(
        ["sw", "km-sum", "hk"].map(|id| &row(&rates, id)["leak"]["exact"]),
        [&"3".into(), &"0".into(), &Value::Null]
    );
    let folder = Folder::new().with("s.toml", "[[stage]]\nsend = 'A'\nchannel = [[0.75, 0.25], [0.25, 0.75]]");
    let noisy = folder.json("eval elementwise m=1 --scheme s.toml I(A;sent(s)) H(sent(s)|sent(s)) H(sent(s)|A=1)");
    for (id, expected) in [("I(A;sent(s))", 1.0 - h(0.25)), ("H(sent(s)|sent(s))", 0.0), ("H(sent(s)|A=1)", h(0.25))] {
        assert_abs_diff_eq!(value(&noisy, id), expected, epsilon = 1e-14);
    }
    assert_eq!(exact("crossed H(sent(1,:)) --let sent=[A,B]"), exact("crossed H(A(1),B(1))"));
}

#[test]
fn the_best_rows_have_ids() {
    assert_eq!(exact("elementwise m=1 p=1/3 --function A+B rate(converse)-2*h(p)"), ["0"]);
    let values = json("eval crossed m=8 p=1/10,1/2 rate(best) rate(converse)-rate(envelope)");
    // Example 1: km wins at a small p, and sw at 1/2.
    let expected = [16.0 * h(0.1) + 2.0 * (1.0 - 0.9f64.powi(8)), 0.0, 16.0, 0.0];
    for (row, expected) in values["results"].as_array().unwrap().iter().zip_eq(expected) {
        assert_abs_diff_eq!(row["value"].as_f64().unwrap(), expected, epsilon = 1e-12);
    }
}

#[test]
fn a_parameter_may_depend_on_others() {
    let points = |question: &str| {
        output(&format!("eval {question} --format csv --digits 2"))
            .lines()
            .map(|line| line.trim_end_matches(",bits"))
            .join(" ")
    };
    assert_eq!(points("elementwise m=1,2 l=m p=1/(m+l) H(A)"), "m,l,p,H(A),unit 1,1,0.5,1.0 2,2,0.25,4.0");
    assert_eq!(points("crossed m=1..7 H(A)"), "m,H(A),unit 2,2.0 4,4.0 6,6.0");
    assert_eq!(points("uniform q=2^8 m=3 l=1..m-1 n=max(1,l-1) H(B)"), "l,n,H(B),unit 1,1,24 2,1,24");
    assert_proved("ternary m=2 p=0..1 zeta=p/2 \"H(A,B) == m*(h(p) + 1 - p + h(p))\"");
    let model = output("list uniform").replace("format = 1", "require = [{ condition = 'l <= m' }]");
    let table = Folder::new().with("m.toml", model).output("eval m.toml m=1..2 l=1..3 H(A) --format csv --digits 1");
    assert_eq!(table, "m,l,H(A),unit\n1,1,1,bits\n2,1,2,bits\n2,2,4,bits\n");
    let refuted = Folder::new().run("check elementwise m=1..3 l=m H(A)<5").out;
    assert!(refuted.contains("rerun: sumrate eval elementwise m=3 l=3 "), "{refuted}");
}

#[test]
fn what_came_later_gives_way_to_a_users_names() {
    assert_eq!(exact("uniform sum(n,n,1:3) H(n) --let n=A"), ["6", "2"]);
    let folder = Folder::new()
        .with("noise", "a,b,p\n0,0,1\n")
        .with("s.toml", "id = 'best'\n[[stage]]\nsend = { for = 'n = 1:m', value = 'A(n)' }");
    assert_eq!(value(&folder.json("eval noise H(A)"), "H(A)"), 0.0);
    assert_eq!(value(&folder.json("eval uniform rate(best) --scheme s.toml"), "rate(best)"), 2.0);
}

#[test]
fn a_number_that_is_no_true_rate_comes_with_a_notice() {
    let notices = |line: &str| Folder::new().run(line).err;
    assert!(notices("eval crossed m=4 l=2 p=0..1 rate1(km)").matches("km is undecodable").count() == 1);
    assert!(notices("check crossed rate(ah-max)>0").contains("ah-max is unproven"));
    assert!(notices("eval ternary rate(hk) --formula").contains("hk is inapplicable"));
    #[cfg(feature = "plot")]
    assert!(notices("rates crossed p=0..1:3 --only km-sum --plot x.svg").contains("km-sum is undecodable"));
    assert!(notices("eval uniform m=40 H(A(1)) --given \"weight(A) + rank(B) <= 41\"").contains("always true"));
    assert!(notices("eval noise H(A) --given \"B - A == E\"").contains("always true"));
    assert_eq!(notices("eval elementwise m=3 p=0..1/2 H(D) --given weight(A-B)<=1 --formula"), "");
    assert!(notices("eval uniform m=3 H(A) --given \"weight(A) != 1 || A(1)*A(2) == 0\"").contains("always true"));
    assert_eq!(notices("eval crossed p=0..1 H(A) --given \"U == 0 || V == 0\""), "");
    assert_eq!(notices("eval crossed rate(km)/rate(sw) rate(hk)"), "");
}
