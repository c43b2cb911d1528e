//! The command line from end to end: its formats, its options and its manners.

use std::process::{Command, Stdio};

use itertools::Itertools;

use crate::support::{Folder, h, json, output, project, row, value, words};

#[test]
fn the_readme_shows_what_the_command_prints() {
    let table = output("rates crossed m=4 p=1/10");
    assert!(table.contains("Prop. 1   4.43976474871") && table.contains("Best converse: 3.8137"));
    assert!(std::fs::read_to_string(project("README.md")).unwrap().replace('\r', "").contains(&table));
}

#[test]
fn json_has_the_promised_shape_and_every_row() {
    let rates = json("rates crossed m=2 p=1/2");
    let km = row(&rates, "km");
    assert_eq!(rates["unit"], "bits");
    assert_eq!(
        [&km["status"], &km["decimal"], &km["exact"], &km["parameters"]["p"]],
        ["achievable", "5.50000000000", "11/2", "1/2"]
    );
    assert_eq!([&km["value"], &km["r1"], &km["r2"], &km["gain"]], [5.5, 2.75, 2.75, 4.0 / 5.5]);
    let listed = std::fs::read_dir(project("schemes")).unwrap().map(|file| file.unwrap().path());
    // Over F_2 a difference is a sum.
    for id in
        listed.map(|path| path.file_stem().unwrap().to_str().unwrap().to_owned()).filter(|id| id != "km-difference")
    {
        assert_eq!(row(&rates, &id)["kind"], "scheme");
    }
    assert_eq!(row(&rates, "km-norm")["status"], "inapplicable");
}

#[test]
fn the_unit_changes_entropies_and_nothing_else() {
    for (unit, bits) in [("bits", 1.0), ("nats", std::f64::consts::LOG2_E), ("q", 3f64.log2())] {
        let values = json(&format!("eval elementwise q=3 m=1 H(A) h(p) rate(sw) Hq(A) log2(8) --unit {unit}"));
        let expected = [
            ("H(A)", 3f64.log2() / bits),
            ("h(p)", h(0.1) / bits),
            ("rate(sw)", (3f64.log2() + h(0.1) + 0.1) / bits),
            ("Hq(A)", 1.0),
            ("log2(8)", 3.0),
        ];
        expected
            .into_iter()
            .for_each(|(id, expected)| approx::assert_abs_diff_eq!(value(&values, id), expected, epsilon = 1e-14));
        assert_eq!(values["unit"], unit);
    }
    for command in ["rates elementwise q=3 m=1", "eval elementwise q=3 m=1 H(A)", "eval elementwise q=3 m=1,2 H(A)"] {
        assert!(output(command).contains("q-ary") && !output(&format!("{command} --unit bits")).contains("q-ary"));
    }
}

#[test]
fn lists_and_ranges_give_one_row_for_each_point() {
    let expected =
        "m,p,H(A|B),unit\n1,0,0,bits\n1,0.5,1.00,bits\n1,1,0,bits\n2,0,0,bits\n2,0.5,2.00,bits\n2,1,0,bits\n";
    assert_eq!(output("eval elementwise m=1,2 p=0..1:3 H(A|B) --format csv --digits 3"), expected);
    assert_eq!(output("rates crossed p=0..1 --only sw --format csv").lines().count(), 102);
    let gains = json("eval crossed p=0..1:3 rate(sw)/rate(km)");
    assert!(gains["results"][0]["value"].is_null() && gains["results"][2]["exact"] == "1");
}

#[test]
fn a_formula_is_tidy_in_each_notation() {
    let formulas = json("eval crossed m=4 p=0..1 H(U,V,W) --formula");
    let formula = row(&formulas, "H(U,V,W)");
    assert_eq!(formula["formula"], "4*h(p) + 1 - (1 - p)^4");
    assert_eq!(formula["exact"], "4*(-p*log(p, 2) - (1 - p)*log(1 - p, 2)) + 1 - (1 - p)**4");
    assert_eq!(formula["latex"], r"4\,h\!\left(p\right) + 1 - \left(1 - p\right)^{4}");
}

#[test]
fn a_printed_formula_is_proved_when_it_is_claimed() {
    let questions = [
        ("elementwise m=4 p=0..1", "H(U,V,W)"),
        ("elementwise m=3 p=0..1 --unit nats", "H(D|B)"),
        ("ternary m=2 p=0..1", "rate(km-columns)"),
        ("ternary m=2 zeta=0..1/2 --unit q", "H(D)"),
        ("crossed q=4 p=0..1 --unit q", "H(U,V,W)"),
        ("crossed q=9 p=0..1 --unit q", "H(U,V,W)"),
        ("crossed q=4 p=0..1 --unit bits", "Hq(U,V,W)"),
        ("crossed q=3 p=0..1 --unit bits", "Hq(U,V,W)"),
        ("crossed p=0..1 --unit bits", "H(U,V,W)*ln(2)"),
        ("crossed p=0..1 --unit nats", "H(U,V,W)/ln(2)"),
        ("crossed p=0..1 --unit nats", "exp(Hq(U))"),
        ("elementwise l=2 p=0..1 --given \"D == D'\"", "H(A|B)"),
        ("crossed q=3 p=0..1 --unit bits", "H(A,B)/H(A,U)"),
    ];
    for (source, quantity) in questions {
        let formulas = json(&format!("eval {source} {quantity} --formula"));
        let formula = formulas["results"][0]["formula"].as_str().unwrap();
        assert_eq!(
            json(&format!("check {source} \"{quantity} == {formula}\""))["results"][0]["status"],
            "proved",
            "{formula}"
        );
    }
}

#[test]
fn users_text_stays_text() {
    let folder = Folder::new().with("s.toml", "id = '=cmd|x'\ntitle = '50% & \\input{x}_$'\n[[stage]]\nsend = 'A'");
    let [csv, latex] = ["csv", "latex"]
        .map(|format| folder.output(&format!("rates crossed --only sw --scheme s.toml --format {format}")));
    assert!(csv.contains("\n'=cmd|x,"));
    assert!(latex.contains(r"=cmd\textbar{}x") && latex.contains(r"50\% \& \textbackslash{}input\{x\}\_\$"));
}

#[test]
fn the_planner_says_what_it_chose() {
    let method = |line: &str| Folder::new().run(&format!("eval {line} --explain")).err;
    assert!(method("crossed m=100 H(U,V,W)").contains("structured, convolving 50 groups"));
    assert!(method("elementwise m=4 l=2 --given \"D == D'\" H(A)").contains(": sliced, 65536 pairs"));
    assert!(method("@/inputs/clean.csv H(A)").contains("reference, 3 pairs"));
}

#[test]
fn list_names_files_that_all_read_back() {
    let overview = output("list");
    assert!(["crossed", "uniform", "km-nested", "side-info"].iter().all(|name| overview.contains(name)));
    let folder = Folder::new().with("mine.toml", output("list ternary"));
    assert_eq!(folder.json("eval mine.toml m=3 H(D)")["results"], json("eval ternary m=3 H(D)")["results"]);
}

#[test]
fn every_help_has_examples_and_completions_know_the_options() {
    for command in ["", "rates", "eval", "region", "check", "table1", "figures", "search", "list", "completions"] {
        assert!(output(&format!("{command} --help")).contains("Examples:\n  sumrate"), "{command}");
    }
    assert!(["bash", "zsh", "fish"].iter().all(|shell| output(&format!("completions {shell}")).contains("normalize")));
}

#[test]
fn a_closed_pipe_ends_quietly() {
    let mut command = Command::new(env!("CARGO_BIN_EXE_sumrate"));
    let mut child = command
        .args(words("eval crossed p=0..1:2000 H(A|B) --format json"))
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    drop(child.stdout.take());
    let ended = child.wait_with_output().unwrap();
    assert_eq!((ended.status.code(), ended.stderr.len()), (Some(0), 0));
}

#[test]
fn a_failed_run_leaves_an_existing_file_whole() {
    let folder = Folder::new().with("old.svg", "old").with("old.toml", "old");
    for line in
        ["eval crossed p=0..1 H(X) --plot old.svg", "search crossed --given \"A1 == 0 && A1 == 1\" --out old.toml"]
    {
        assert_eq!(folder.run(line).status, 2);
    }
    assert_eq!([folder.read("old.svg"), folder.read("old.toml")], ["old", "old"]);
    assert_eq!(std::fs::read_dir(folder.path("")).unwrap().collect_vec().len(), 2);
}
