//! Schemes, converses and regions on cases that can be worked by hand.

use approx::assert_abs_diff_eq;
use itertools::Itertools;
use sumrate::{Scheme, Source, Status, Study};

use crate::support::{Folder, assert_equal, h, json, output, row, table, value};

#[test]
fn orlitsky_and_roches_cards_are_enclosed() {
    for line in
        ["eval @/inputs/cards.csv HG(A|B)", "eval uniform q=3 m=1 --given \"A != B\" --function \"A > B\" HG(A|B)"]
    {
        let document = json(line);
        let [lower, upper] = ["lower", "upper"].map(|end| row(&document, "HG(A|B)")[end].as_f64().unwrap());
        assert!(lower <= 0.540_852_082_972_755 && 0.540_852_082_972_755 <= upper && upper - lower < 1e-10);
        assert!(row(&document, "HG(A|B)")["exact"].is_null());
    }
}

#[test]
fn a_pentagon_that_side_information_hardly_reveals_has_koerners_entropy() {
    // Rare values of B make a 5-cycle of A's values. Otherwise B says nothing, so H_G is nearly log2(5/2).
    let edges = (0..5).flat_map(|edge| [0, 1].map(|end| format!("{},{edge},{end},1\n", (edge + end) % 5)));
    let rows = edges.chain((0..5).map(|a| format!("{a},5,0,1e12\n"))).join("");
    let entropy = table(&format!("a,b,f,count\n{rows}")).case(&[]).unwrap().eval("HG(A|B)").unwrap();
    assert_abs_diff_eq!(entropy.to_f64(), 2.5f64.log2(), epsilon = 1e-9);
}

#[test]
fn the_modulo_sum_has_one_corner() {
    let line = "region elementwise m=1 p=1/10 --function A+B";
    let document = json(line);
    for region in ["inner", "outer"] {
        let corners: Vec<[f64; 2]> = serde_json::from_value(document[region].clone()).unwrap();
        assert_abs_diff_eq!(corners.concat()[..], [h(0.1); 2][..], epsilon = 1e-14);
    }
    assert!(output(line).contains("both are the one corner (0.468995593589, 0.468995593589)"));
}

#[test]
fn the_identity_function_has_the_slepian_wolf_region() {
    let case = table("a,b,count\n0,0,5\n0,1,1\n1,0,2\n1,1,3\n").function("[A; B]").unwrap().case(&[]).unwrap();
    assert_equal(&case.rate("hk").unwrap().sum.unwrap(), &case.eval("H(A,B)").unwrap());
    let region = case.region().unwrap();
    assert_eq!((region.inner.len(), region.outer.len(), region.meets), (2, 2, Some(true)));
    assert_equal(&region.inner[0].rates[0], &case.eval("H(A|B)").unwrap());
}

#[test]
fn km_weight_has_the_rates_that_motivate_it() {
    let rates = json("rates elementwise m=10 p=1/100");
    for (id, bits) in [("parity-first", 2.366), ("km-weight", 2.807), ("km", 11.600), ("sw", 10.808), ("hk", 1.616)] {
        assert_abs_diff_eq!(value(&rates, id), bits, epsilon = 5e-4);
    }
    assert_eq!(rates["results"][0]["id"], "parity-first");
}

#[test]
fn a_channel_costs_its_mutual_information() {
    // S is A through a binary symmetric channel. It is independent of A + B, so it only adds 1 − h(1/4).
    let text =
        "[[stage]]\nsend = 'A'\nchannel = [['3/4', '1/4'], ['1/4', '3/4']]\n[[stage]]\nsum = { a = 'A', b = 'B' }";
    let study = Study::new(Source::builtin("elementwise").unwrap())
        .function("A + B")
        .unwrap()
        .scheme(Scheme::parse("noisy", text).unwrap())
        .unwrap();
    let case = study.case(&["m=1"]).unwrap();
    let rate = case.rate("noisy").unwrap();
    assert_eq!(rate.status, Status::Achievable);
    assert_equal(&rate.corners[0][0], &case.eval("1 - h(1/4) + h(p)").unwrap());
    assert_equal(&rate.corners[0][1], &case.eval("h(p)").unwrap());
}

#[test]
fn a_listed_scheme_reads_back_as_the_users_own() {
    let folder = Folder::new().with("mine.toml", output("list ah").replace("id = \"ah\"", "id = \"mine\""));
    let rates = folder.json("rates crossed q=3 m=2 l=2 --only ah --scheme mine.toml");
    assert_eq!(row(&rates, "mine")["corners"], row(&rates, "ah")["corners"]);
    assert_eq!(row(&rates, "mine")["corners"].as_array().unwrap().len(), 2);
}

#[test]
fn an_undecodable_scheme_shows_two_outcomes_that_it_confuses() {
    for size in ["m=1", "m=40"] {
        let rates = json(&format!("rates elementwise {size} --only km-sum --why km-sum"));
        let digits = |outcome: usize| {
            row(&rates, "km-sum")["confuses"][outcome]
                .as_str()
                .unwrap()
                .chars()
                .filter_map(|c| c.to_digit(2))
                .collect_vec()
        };
        let [(first_sum, first_product), (second_sum, second_product)] = [0, 1].map(|outcome| {
            let digits = digits(outcome);
            let (a, b) = digits[..digits.len() - 1].split_at(digits.len() / 2);
            (a.iter().zip(b).map(|(x, y)| x ^ y).collect_vec(), a.iter().zip(b).map(|(x, y)| x * y).sum::<u32>() % 2)
        });
        assert!(first_sum == second_sum && first_product != second_product);
    }
}

#[test]
fn statuses_follow_the_support_at_the_ends_of_a_range() {
    let rates = json("rates elementwise m=2 p=0..1:3 --only km-sum");
    let statuses = rates["results"].as_array().unwrap().iter().map(|row| row["status"].as_str().unwrap()).collect_vec();
    // At p = 0, Y = 0 says nothing of A'A. At p = 1, D is always 0.
    assert_eq!(statuses, ["undecodable", "undecodable", "achievable"]);
}

#[test]
fn the_hk_condition_is_answered_without_full_support_at_large_sizes() {
    assert_eq!(row(&json("rates ternary m=100 --only hk"), "hk")["status"], "inapplicable");
    assert_eq!(row(&json("rates crossed m=100 p=0 --only hk"), "hk")["status"], "valid");
}

#[test]
fn too_many_independent_sets_skip_one_row_only() {
    // A path on 200 vertices has about 1.32^200 maximal independent sets, and y = 200 keeps it from being exact.
    let path = (0..199).flat_map(|edge| [0, 1].map(|end| format!("{},{edge},{end},1\n", edge + end)));
    let text = format!("a,b,f,count\n{}", path.chain((0..200).map(|a| format!("{a},200,0,1\n"))).join(""));
    let case = table(&text).case(&[]).unwrap();
    let graph = case.rate("or-given-b").unwrap();
    assert_eq!(graph.status, Status::Skipped);
    assert!(graph.reason.unwrap().contains("independent sets"));
    assert_eq!(case.rate("sw").unwrap().status, Status::Achievable);
}

#[test]
fn an_enclosure_that_the_budget_leaves_wide_says_so() {
    let line = "eval crossed q=3 m=2 l=2 --given \"D == D'\" HG(A|B) --format json --budget";
    let [hasty, full] = ["0.002", "60"].map(|budget| Folder::new().run(&format!("{line} {budget}")));
    let [wide, narrow] =
        [&hasty, &full].map(|ran| serde_json::from_str::<serde_json::Value>(&ran.out).unwrap()["results"][0].clone());
    assert!(wide["lower"].as_f64() <= narrow["lower"].as_f64() && narrow["upper"].as_f64() <= wide["upper"].as_f64());
    assert!(hasty.err.contains("may narrow that") && full.err.is_empty(), "{}", hasty.err);
    assert!(wide["decimal"].as_str().unwrap().len() < narrow["decimal"].as_str().unwrap().len());
}

#[test]
fn a_column_that_both_encoders_see_is_paid_by_the_one_that_is_named() {
    // y is a fair bit, and x is 1 with probability 1/4 whatever y is.
    let folder = Folder::new().with("t.csv", "x,y,count\n0,0,3\n0,1,3\n1,0,1\n1,1,1\n");
    let question = "t.csv q=2 --a x,y --b y --function A,B";
    let rates = folder.json(&format!("eval {question} rate1(or-given-b) rate2(or-given-b)"));
    assert_abs_diff_eq!(value(&rates, "rate1(or-given-b)"), h(0.25), epsilon = 1e-12);
    assert_abs_diff_eq!(value(&rates, "rate2(or-given-b)"), 1.0, epsilon = 1e-12);
    assert!(folder.output(&format!("region {question}")).contains("The regions meet"));
}

#[test]
fn sending_both_matrices_decodes_a_comparison_at_any_size() {
    let rates = json("rates elementwise m=40 p=1/4 --function weight(A)>weight(B) --only sw");
    assert_eq!(row(&rates, "sw")["status"], "achievable");
    assert_abs_diff_eq!(value(&rates, "sw"), 40.0 * (1.0 + h(0.25)), epsilon = 1e-10);
}

#[test]
fn the_bounds_of_a_skipped_envelope_hold_its_value() {
    let question = "rates uniform q=3 m=5 --function rank([A,B])";
    let computed = value(&json(&format!("{question} --only graph")), "graph");
    let rates = json(&format!("{question} --budget 0.0002"));
    let envelope = row(&rates, "envelope");
    // The envelope is the graph bound and something more.
    assert!(envelope["status"] == "skipped" && envelope["upper"].as_f64().unwrap() >= computed, "{envelope}");
}
