//! Outcomes that look like headings, totals, rules or weights, and the other way round.

use itertools::{Itertools, iproduct};

use super::{CLEAN, assert_bits, assert_clean, exact, ran};
use crate::support::h;

/// The entropy in bits of some counts, by floats.
fn entropy(counts: impl IntoIterator<Item = usize>) -> f64 {
    let counts = counts.into_iter().map(|count| count as f64).collect_vec();
    let sum: f64 = counts.iter().sum();
    counts.iter().map(|count| count / sum * (sum / count).log2()).sum()
}

fn repeated(rows: &[(&str, usize)]) -> String {
    rows.iter().map(|(row, times)| format!("{row}\n").repeat(*times)).collect()
}

#[track_caller]
fn assert_refused(text: &str, arguments: &str, advice: &str) {
    let ran = ran(text, &format!("H(A) {arguments}"));
    assert!(ran.status == 2 && ran.err.contains(advice), "{text}\n{}", ran.err);
}

#[test]
fn a_heading_that_comes_again_is_no_sample() {
    let smokers = "smoker,cancer\n".to_owned() + &repeated(&[("smoker,yes", 6), ("smoker,no", 3), ("never,no", 3)]);
    assert_clean(smokers.as_bytes(), &Default::default());
    assert!(ran(&smokers, "H(A)").err.contains("line 1 was read as headings"));
    let samples = repeated(&[("sun,dry", 2), ("sun,wet", 1), ("rain,wet", 1)]).repeat(3);
    assert_clean(format!("x,y\n{samples}").repeat(2).as_bytes(), &Default::default());
    assert!(ran(&format!("sky,road\n{samples}").repeat(2), "H(A)").err.contains("line 1 was read as an outcome"));
    // A rare symbol may come first.
    assert_bits(&format!("snow,wet\n{samples}"), "H(A)", entropy([1, 9, 3]));
    assert_bits(&("snow,0,1\n".to_owned() + &"sun,1,1\nrain,0,1\nsun,0,0\n".repeat(4)), "H(A)", entropy([1, 8, 4]));
    // Without a header, a first row whose words come only together is a sample like any other.
    assert_bits(&repeated(&[("sun,dry", 1), ("rain,wet", 3)]).repeat(5), "H(A)", h(0.25));
    assert_bits(&("card\n".to_owned() + &"K\n2\n3\n2\n".repeat(3)), "H(card)", 1.5);
}

#[test]
fn a_long_list_keeps_a_variable_that_is_named_like_weights() {
    let count = |value: usize, sensor: usize| 100 + 7 * value * sensor % 90;
    let rows = iproduct!(1..=50, 1..=4).map(|(value, sensor)| format!("{value},{sensor},{}\n", count(value, sensor)));
    let of_value = (1..=50).map(|value| (1..=4).map(|sensor| count(value, sensor)).sum());
    assert_bits(&format!("value,sensor,count\n{}", rows.collect::<String>()), "H(value)", entropy(of_value));

    let bins: String = (0..256).map(|value| format!("{value},{}\n", count(value, 1))).collect();
    assert_bits(&format!("value,count\n{bins}"), "H(value)", entropy((0..256).map(|value| count(value, 1))));

    for shares in ["pct", "prop"] {
        let text = format!("x,y,n,{shares}\nm,u,249,27\nm,v,128,14\nf,u,441,48\nf,v,99,11\n");
        assert_bits(&text, "H(A,B)", entropy([249, 128, 441, 99]));
    }
    // Percentages that are rounded coarsely still only repeat the counts.
    let total: usize = (0..256).map(|x| count(x, 1)).sum();
    let row = |x| format!("{x},{},{:.1}\n", count(x, 1), 100.0 * count(x, 1) as f64 / total as f64);
    assert_bits(&format!("x,count,share\n{}", (0..256).map(row).collect::<String>()), "H(B)", 0.0);
}

#[test]
fn the_marginal_of_a_channel_is_the_law_of_what_is_given() {
    for text in [
        "P(Y|X),0,1\n0,0.9,0.3\n1,0.1,0.7\n",
        "P(Y|X),0,1\n0,0.9,0.1\n1,0.3,0.7\n",
        "P(Y|X),X=0,X=1\nY=0,0.9,0.1\nY=1,0.1,0.9\n",
        "Y\\X,0,1\n0,0.9,0.2\n1,0.1,0.8\n",
        "y,x,p(y|x)\n0,0,0.9\n1,0,0.1\n0,1,0.1\n1,1,0.9\n",
    ] {
        assert_bits(text, "H(X) --layout channel --marginal 0.2,0.8", h(0.2));
    }
}

#[test]
fn subtotals_are_left_out_or_refused() {
    let rollup = "x,y,count\nu,c,20\nu,d,10\nu,Total,30\nv,d,10\nv,Total,10\nTotal,Total,40\n";
    assert_clean(rollup.as_bytes(), &Default::default());
    let wrong = rollup.replace("u,Total,30", "u,Total,35");
    assert_refused(&wrong, "", "--totals drop");
    assert_eq!(exact(&wrong, "H(A,B) H(A) H(B) --totals drop"), CLEAN);

    // The rows that decide the layout end within a group.
    let label = |index: usize| if index == 40 { "All".to_owned() } else { index.to_string() };
    let row = |(x, y)| format!("{},{},{}\n", label(x), label(y), [1, 40][x / 40] * [1, 40][y / 40]);
    assert_bits(
        &format!("x,y,count\n{}", iproduct!(0..=40, 0..=40).map(row).collect::<String>()),
        "H(A)",
        40f64.log2(),
    );
}

#[test]
fn an_outcome_that_is_named_like_a_total_is_kept() {
    let leukaemia = "truth,predicted,count\nALL,ALL,25\nALL,AML,2\nAML,ALL,1\nAML,AML,10\n";
    assert_bits(leukaemia, "H(A,B)", entropy([25, 2, 1, 10]));
    assert_bits("mode,count\ncar,25\nall terrain,47\nbus,12\n", "H(A)", entropy([25, 47, 12]));
    assert_bits("mode,count\ncar,25\nbus,12\nall modes,37\n", "H(A)", entropy([25, 12]));
    assert_bits("loss,count\ntotal,4\npartial,3\nnone,2\n", "H(A) --totals keep", entropy([4, 3, 2]));
}

#[test]
fn a_total_is_left_out_though_it_is_not_the_plain_sum_of_the_others() {
    for (text, arguments, counts) in [
        ("x,count\nr,40\ng,30\nSum warm,70\nb,20\nv,10\nSum cold,30\nSum,100\n", "", [40, 30, 20, 10]),
        ("x,count\nr,40\ng,30\nb,20\nAll valid,90\nMissing,10\n", "", [40, 30, 20, 10]),
        ("x;count\nrot;1.400\nblau;300\ngelb;2.200\nweiss;350\nSumme;4.250\n", "--decimal comma", [140, 30, 220, 35]),
        ("x,p(x)\n0,p/2\n1,p/2\n2,(1-p)/2\n3,(1-p)/2\nSum,1\n", "p=1/4", [1, 1, 3, 3]),
        ("x,y,count\nALL,u,4\nALL,v,3\nAML,u,2\nAML,v,5\nTotal,Total,14\n", "--totals keep", [4, 3, 2, 5]),
        ("x,y,count\nALL,u,4\nALL,v,3\nAML,u,2\nAML,v,6\nSum,Sum,15\n", "", [4, 3, 2, 6]),
        ("x,0,1,Totaal\n0,7,20,27\n1,47,27,73\nTotaal,53,47,100\n", "", [7, 20, 47, 27]),
        ("x,r,g,Totaal\nu,7,20,27\nv,47,27,73\nTotaal,53,47,100\n", "", [7, 20, 47, 27]),
        ("x,0,1,All\n0,7,20,26\n1,47,27,74\nAll,54,46,100\n", "", [7, 20, 47, 27]),
        ("x\\y,0,1,Totale\n0,0.3,0.2,0.5\n1,0.1,0.4,0.5\n", "", [3, 2, 1, 4]),
    ] {
        assert_bits(text, &format!("H(A,B) {arguments}"), entropy(counts));
    }
}

#[test]
fn a_total_takes_no_symbol_with_it() {
    for (text, counts) in [
        ("a,b,count\nf,not at all,5\nf,a bit,3\nm,not at all,7\nm,a bit,6\nTotal,,21\n", [5, 3, 7, 6]),
        ("a,b,count\nf,ALL,30\nf,AML,20\nm,ALL,20\nm,AML,30\n", [30, 20, 20, 30]),
        ("a,b,count\nf,ALL,30\nf,AML,20\nm,ALL,71\nm,AML,80\n", [30, 20, 71, 80]),
        ("a,b,count\npass,0,3\npass,1,4\nmarginal,0,3\nmarginal,1,4\n", [3, 4, 3, 4]),
        ("a,b,count\nf,ALL,2\nf,AML,1\nf,Sum,3\nm,ALL,3\nm,AML,4\nm,Sum,7\nSum,Sum,10\n", [2, 1, 3, 4]),
        ("a,b,count\nALL,ALL,25\nALL,AML,2\nAML,ALL,1\nAML,AML,10\nTotal,Total,38\n", [25, 2, 1, 10]),
        ("a,b,n,pct\n0,0,2,20\n0,1,1,10\n0,Sum,3,30\n1,0,3,30\n1,1,4,40\n1,Sum,7,70\nSum,Sum,10,100\n", [2, 1, 3, 4]),
        ("a,b,n,pct\nALL,0,2,20\nALL,1,1,10\nAML,0,3,30\nAML,1,4,40\nSum,Sum,10,100\n", [2, 1, 3, 4]),
        ("a,b,p\nTotal,Total,1.0\nsome,some,0.1\nsome,all,0.2\nall,some,0.4\nall,all,0.3\n", [1, 2, 4, 3]),
        ("a\\b,0,1,All\n0,11,33,44\n1,22,33,56\n", [11, 33, 22, 33]),
        ("a\\b,0,1\n0,4,44\n1,12,39\nAll,17,83\n", [4, 44, 12, 39]),
        // The sum is stale, or counts missing answers too.
        ("a,b,count\n0,0,40\n0,1,20\n1,0,10\n1,1,20\nSum,Sum,80\n", [40, 20, 10, 20]),
        ("a,b,count\nAll,All,100\n0,0,40\n0,1,20\n1,0,10\n1,1,20\n", [40, 20, 10, 20]),
        ("a\\b,0,1,Overall\n0,300,200,503\n1,600,410,1015\n", [300, 200, 600, 410]),
        ("a\\b,0,1,*\n0,3,2,5\n1,1,4,5\n", [3, 2, 1, 4]),
        ("X\\Y,partial,total\n0,9,6\n1,6,8\n", [9, 6, 6, 8]),
        ("X\\Y,0,1\nsome,9,6\ntotal,6,8\n", [9, 6, 6, 8]),
        ("a b count\n-- -- --\n++ 0 3\n++ 1 2\n+- 0 1\n+- 1 4\n-- -- --\n", [3, 2, 1, 4]),
    ] {
        assert_bits(text, "H(A,B)", entropy(counts));
    }
    assert_bits(",u,v,Totale\nf,3,3,6\nm,3,1,4\n", "H(A,B)", entropy([3, 3, 3, 1]));
    for text in [
        "X\\Y,0,1\n0,9,6\nTotal,6,8\n",
        "a\\b,m,f,Both\nlow,18,24,41\nmid,23,21,44\nhigh,8,6,15\n",
        "x,y,count\npass,pass,40\npass,marginal,37\nmarginal,pass,4\nmarginal,marginal,40\nTotal,Total,121\n",
    ] {
        assert_refused(text, "", "--totals keep");
    }
}

#[test]
fn a_crosstab_is_no_list_though_a_label_could_head_weights() {
    let cases: [(&str, &[usize]); 9] = [
        (",n,p,All\nu,0.1,0.2,0.3\nv,0.6,0.1,0.7\n", &[1, 2, 6, 1]),
        (",yes,no,Total\nr,3,2,5\ng,2,6,8\nb,3,4,7\nk,6,2,8\nTotal,14,14,28\n", &[3, 2, 2, 6, 3, 4, 6, 2]),
        (",yes,no,Total\n0,3,2,5\n1,2,6,8\n2,3,4,7\n3,6,2,8\n", &[3, 2, 2, 6, 3, 4, 6, 2]),
        (",controls,kin,cases\na,6,5,6\nb,6,9,8\nc,9,4,0\nd,4,4,5\n", &[6, 5, 6, 6, 9, 8, 9, 4, 4, 4, 5]),
        ("sex,never,rarely,frequently\nf,9,2,6\nm,5,3,6\n", &[9, 2, 6, 5, 3, 6]),
        (",Y,N\nf,8/29,4/29\nm,8/29,9/29\n", &[8, 4, 8, 9]),
        (",N,S,E,W\nx,2,1,2,2\ny,2,2,2,3\n", &[2, 1, 2, 2, 2, 2, 2, 3]),
        ("a\\b,no,maybe,yes\nno,10,15,25\nyes,10,15,25\n", &[10, 15, 25, 10, 15, 25]),
        ("a\\b,0,1,more\n0,3,2,4\n1,60,41,100\n", &[3, 2, 4, 60, 41, 100]),
    ];
    for (text, counts) in cases {
        assert_bits(text, "H(A,B)", entropy(counts.iter().copied()));
    }
    for list in [",x,y,cases\nr,1,1,36\ns,0,0,54\nt,0,1,6\nu,1,0,7\n", ",n,x,y\nr,36,0,0\ns,54,1,1\nt,6,0,1\nu,7,1,0\n"]
    {
        assert_bits(list, "H(A,B)", entropy([36, 54, 6, 7]));
    }
    assert_refused("yes,no,Total\n3,2,5\n2,6,8\n3,4,7\n6,2,8\n14,14,28\n", "", "--totals drop");
    assert_refused("cases,sex,grade\n17,0,0\n37,0,1\n14,1,1\n32,1,0\n", "", "--weight cases");
    assert_refused(",a,b,w\nr,0,0,7\ns,0,1,9\nt,1,0,1\nu,1,1,1\n", "", "--weight w");
    // What pandas writes for forty people, each of another age.
    let column = |sex: usize| (18..58).map(|age| format!("\"{age}\":{}", usize::from(age % 2 == sex))).join(",");
    let sparse = format!("{{\"f\":{{{}}},\"m\":{{{}}}}}", column(0), column(1));
    assert_refused(&sparse, "", "--layout labelled-grid");
    assert_bits(&sparse, "H(A,B) --layout labelled-grid", 40f64.log2());
    assert_bits(&sparse, "H(A,B) --layout samples", 1.0);
}

#[test]
fn a_column_of_erasures_holds_no_totals() {
    let joint = entropy([4980, 5020, 5035, 4965]);
    for label in ["e", "blank"] {
        assert_bits(&format!("X\\Y,0,1,{label}\n0,4980,0,5020\n1,0,5035,4965\n"), "H(A,B)", joint);
        assert_bits(&format!("X\\Y,0,1,{label}\n0,1/4,0,1/4\n1,0,1/4,1/4\n"), "I(A;B)", 0.5);
        assert_bits(&format!("X\\Y,0,1,{label}\n0,.5,0,.5\n1,0,.5,.5\n"), "I(A;B) --marginal uniform", 0.5);
    }
    assert_clean("X\\Y,0,1,Итого\n0,20,10,30\n1,0,10,10\n".as_bytes(), &Default::default());
}

#[test]
fn samples_that_may_be_weights_are_refused() {
    let trial = |number: usize| format!("{number},{},{},{}\n", number % 2, 1 + number % 3, number / 2 % 2);
    assert_refused(&format!("trial,stimulus,n,response\n{}", (0..40).map(trial).collect::<String>()), "", "--weight n");

    let series = (0..40).map(|index| format!("{index:<4}{}\n", index % 4)).join("") + "dtype: int64\n";
    assert_refused(&series, "", "--layout samples");
    assert_bits(&series, "H(A) --layout samples", 2.0);
    assert_bits(&series, "H(A) --layout list", entropy([1, 2, 3].repeat(10)));
}

#[test]
fn samples_under_numbers_are_no_counts() {
    let respondent =
        |n: usize| format!("{},{},{},{},{}\n", ["f", "m"][n % 4 / 3], ["u", "v"][n % 2], n % 5, n % 3, n % 2);
    assert_bits(&format!("sex,group,1,2,3\n{}", (0..60).map(respondent).collect::<String>()), "H(sex)", h(0.25));

    // What pandas writes for a frame without its first rows.
    let column = |bits: [u8; 4]| (4..64).map(|index| format!("\"{index}\":{}", bits[index % 4])).join(",");
    let frame = format!("{{\"x\":{{{}}},\"y\":{{{}}}}}", column([0, 0, 0, 1]), column([0, 0, 1, 1]));
    assert_clean(frame.as_bytes(), &Default::default());
    let die = (1..=40).map(|face| format!("\"{face}\":0.0125")).join(",");
    assert_bits(&format!("{{\"fair\":{{{die}}},\"same\":{{{die}}}}}"), "H(A)", 1.0);
}

#[test]
fn signs_are_no_rules_and_a_precision_is_no_digit() {
    let outcomes = repeated(&[("--", 5), ("++", 6), ("+-", 2), ("-+", 1)]);
    assert_bits(&format!("outcome\n-------\n{outcomes}"), "H(A)", entropy([5, 6, 2, 1]));
    assert_clean(b"{{0.5`20.,2.5`20.*^-1},{0,0.25``30}}", &Default::default());
}

#[test]
fn a_row_that_reads_like_a_header_or_a_comment_is_not_lost_in_silence() {
    assert_bits("c1,c2,c3,count\na,a,n,4\na,b,e,5\na,b,n,3\nb,a,n,7\n", "H(c1,c2,c3)", entropy([4, 5, 3, 7]));
    let tags = "tag,mood\n".to_owned() + &repeated(&[("news,good", 6), ("#ai,bad", 1), ("sport,bad", 6)]);
    assert!(ran(&tags, "H(A)").err.contains("line 8 looks like a row, but is a comment"));
}
