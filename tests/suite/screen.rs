//! What a person sees first: the overview of `rates`, and the help.

use itertools::Itertools;

use crate::support::{Folder, h, json, output, words};

/// The cells of the table's row for an id.
fn cells<'a>(table: &'a str, id: &str) -> Option<Vec<&'a str>> {
    let line = table.lines().find(|line| line.starts_with(&format!("{id}  ")))?;
    Some(line.split("  ").map(str::trim).filter(|cell| !cell.is_empty()).collect())
}

fn in_80_columns(line: &str) -> String {
    let ran = Folder::new().command().args(words(line)).env("COLUMNS", "80").output().unwrap();
    String::from_utf8(ran.stdout).unwrap()
}

#[test]
fn the_first_table_fits_a_screen_and_names_the_four_bounds() {
    let table = in_80_columns("rates crossed m=4 p=1/10");
    assert!(table.lines().count() <= 32, "{table}");
    assert_eq!(table, output("rates crossed m=4 p=1/10"), "no line needs to be broken");
    for (id, name, place) in [
        ("sw", "Slepian–Wolf", "Sec. II"),
        ("km", "Körner–Marton for A'B", "Prop. 1"),
        ("ah", "Ahlswede–Han for A'B", "Thm. 3"),
        ("hk", "Han–Kobayashi", "Thm. 5"),
        ("z6", "Sums over F_2 and F_3", "no"),
    ] {
        assert_eq!(cells(&table, id).unwrap()[1..3], [name, place]);
    }
    assert_eq!(cells(&table, "ah-max").unwrap()[4], "unproven");
    assert!(table.contains("The gain is the Slepian–Wolf sum rate divided by"));
}

#[test]
fn every_row_is_shown_or_counted_and_all_shows_them() {
    for source in ["crossed m=2", "elementwise q=3 m=1 --function A+B", "ternary m=1"] {
        let [overview, all] = ["", "--all"].map(|option| output(&format!("rates {source} {option}")));
        let rates = json(&format!("rates {source}"));
        let rows = rates["results"].as_array().unwrap();
        let id = |row: &serde_json::Value| row["id"].as_str().unwrap().to_owned();
        assert!(rows.iter().all(|row| cells(&all, &id(row)).is_some()));
        let shown = rows.iter().filter(|row| cells(&overview, &id(row)).is_some()).collect_vec();
        assert!(shown.iter().all(|row| row["status"] != "undecodable"), "{overview}");
        let note = overview.lines().find(|line| line.starts_with("--all adds")).unwrap();
        let counted: usize = note.split(' ').filter_map(|word| word.parse::<usize>().ok()).sum();
        assert_eq!(shown.len() + counted, rows.len(), "{overview}");
        for kind in ["schemes", "converses"] {
            let best = rates["best"][0][kind].as_array().unwrap();
            assert!(shown.iter().any(|row| best.contains(&row["id"])), "{overview}");
        }
    }
}

#[test]
fn for_a_sum_the_classical_names_go_to_the_classical_bounds() {
    let table = output("rates elementwise m=1 p=1/10 --function A+B");
    let km = cells(&table, "km-sum").unwrap();
    assert_eq!(km[1], "Körner–Marton");
    approx::assert_abs_diff_eq!(km[3].parse::<f64>().unwrap(), 2.0 * h(0.1), epsilon = 1e-11);
    assert_eq!(cells(&table, "ah-aux").unwrap()[1], "Ahlswede–Han");
    assert!(cells(&table, "km").is_none() && cells(&table, "ah").is_none(), "{table}");
}

#[test]
fn a_missing_classical_scheme_is_named_and_one_that_is_asked_about_is_shown() {
    assert!(output("rates crossed m=2 l=2").contains("Körner–Marton for A'B (km) cannot give D here"));
    assert_eq!(cells(&output("rates crossed m=2 l=2 --why km"), "km").unwrap()[4], "undecodable");
}

#[test]
fn skipped_rows_take_one_line_unless_they_are_explained() {
    let line = "rates crossed m=6 l=3 --budget 1e-4";
    let [brief, explained] = ["", "--explain"].map(|option| output(&format!("{line} {option}")));
    let skipped = brief.lines().filter(|line| line.to_lowercase().contains("skipped")).collect_vec();
    assert!(skipped.len() == 1 && skipped[0].ends_with("(--explain)") && !brief.contains("--budget"), "{brief}");
    assert!(explained.contains("  skipped") && explained.contains("--budget"), "{explained}");
}

#[test]
fn search_is_suggested_only_for_a_wide_gap() {
    assert!(output("rates crossed m=4 p=1/10").contains("`search` may find a better scheme"));
    assert!(!output("rates elementwise m=1 p=0.6181").contains("search"));
}

#[test]
fn samples_that_hardly_repeat_are_never_said_to_give_an_optimal_rate() {
    // Each word of A is seen with one word of B, so on the samples A alone gives the Hamming distance.
    let mut rng = fastrand::Rng::with_seed(1);
    let header = itertools::iproduct!(["a", "b"], 1..=24).map(|(matrix, row)| format!("{matrix}{row}")).join(",");
    let samples = (0..40).map(|_| (0..48).map(|_| rng.usize(..2)).join(",") + "\n").join("");
    let folder = Folder::new()
        .with("rare.csv", format!("{header}\n{samples}"))
        .with("repeated.csv", format!("{header}\n{}", samples.repeat(10)));
    let ask = |command: &str, file: &str| format!("{command} {file} --function weight(A-B) --budget 0.01");
    assert!(folder.output(&ask("rates --only a-alone,function", "repeated.csv")).contains("is optimal"));
    for command in ["rates", "region --only a-alone,function", "search"] {
        let text = folder.output(&ask(command, "rare.csv"));
        assert!(!text.contains("optimal") && text.contains("40 of the 40 samples occur only once"), "{text}");
        assert!(text.contains("cannot support a rate") && text.contains("A model of the source can"));
    }
    let best = &folder.json(&ask("rates --only a-alone,function", "rare.csv"))["best"][0];
    assert!(best["optimal"] == false && best["gap"] == 0.0 && best["caution"].is_string());
}

#[test]
fn the_table_of_a_larger_field_fits_too() {
    for source in ["crossed q=3 m=2", "elementwise q=3 m=2"] {
        let table = output(&format!("rates {source} --budget 0.01"));
        let rows = table.lines().skip(4).take_while(|line| !line.starts_with("The gain"));
        assert!(table.contains("q-ary") && rows.map(|row| row.chars().count()).all(|width| width <= 80), "{table}");
    }
}

#[test]
fn a_sweep_shows_the_best_scheme_and_the_gap() {
    // At p = 1/2 the matrices are independent and uniform, and at p = 0 the product is always 0.
    let table = output("rates crossed m=2 p=0,1/2");
    assert_eq!(cells(&table, "p").unwrap(), ["p", "sw", "km", "ah", "hk", "best", "its rate", "converse", "gap"]);
    assert_eq!(cells(&table, "0.5").unwrap()[5..], ["sw", "4.00000", "4.00000", "0"]);
    // At p = 1/10, km costs 4·h(p) + 2·(1 − 0.81) and hk is 4·h(p).
    let chosen = output("rates crossed m=2 p=1/10,1/2 --only sw,km,hk");
    assert_eq!(cells(&chosen, "0.1").unwrap()[4..], ["km", "0.380000000000"]);
}

#[test]
fn table1_ends_with_slepian_wolf_which_is_not_padded() {
    let table = json("table1 uniform q=3 m=3 l=2 --unit q --budget 0.01");
    let last = table["results"].as_array().unwrap().last().unwrap();
    assert_eq!(
        [&last["id"], &last["exact"], &last["bound"]["exact"], &last["multiplications"]["exact"]],
        ["sw", "12", "12", "12"]
    );
}

#[test]
fn short_help_fits_a_screen_and_long_help_has_everything() {
    let [short, long] = ["rates -h", "rates --help"].map(in_80_columns);
    assert!(short.lines().count() <= 25 && short.contains("--function") && !short.contains("--budget"), "{short}");
    assert!(long.contains("--budget") && long.contains("--log-y"));
    let eval = output("eval --help");
    assert!(["HG(A|B)", "leak(ID)", "kron", "binomial"].iter().all(|function| eval.contains(function)));
}

#[test]
fn an_expression_without_variables_needs_no_source() {
    assert_eq!(output("eval h(1/2)+1 --digits 3"), "expression  bits  exact\nh(1/2)+1    2.00  2\n");
    assert_eq!(output("eval x=1,2 m*x m=3 --digits 2 --format csv"), "x,m*x,unit\n1,3.0,\n2,6.0,\n");
    assert_eq!(json("eval h(p)/2 p=0..1 --formula")["results"][0]["formula"], "1/2*h(p)");
    let values = json("eval H(1/2,1/4,1/4) --unit nats");
    assert!(values["source"].is_null());
    approx::assert_abs_diff_eq!(values["results"][0]["value"].as_f64().unwrap(), 1.5 * 2f64.ln(), epsilon = 1e-15);
    for (words, cause) in [
        ("H(A)", "`A` has no meaning without a source"),
        ("m=4 H(U,V)", "`U` has no meaning without a source"),
        ("2*m", "`m` has no meaning without a source"),
        ("rate(km)", "a rate needs a source"),
        ("run(1).csv H(A)", "cannot read run(1).csv"),
    ] {
        let ran = Folder::new().run(&format!("eval {words}"));
        assert!(ran.status == 2 && ran.err.contains(cause), "{}", ran.err);
    }
}

#[test]
fn a_parameter_that_is_typed_as_an_option_gets_a_hint() {
    for (typed, hint) in [("--m 4", "m=4"), ("--p=1/10", "p=1/10"), ("-q 3", "q=3"), ("--zeta 0.2", "zeta=0.2")] {
        let ran = Folder::new().run(&format!("rates crossed {typed}"));
        assert!(ran.status == 2 && ran.err.contains(&format!("without dashes: {hint}")), "{}", ran.err);
    }
    assert!(Folder::new().run("rates crossed --digit 4").err.contains("'--digits'"));
}
