//! The library as a second front end would use it: its answers, its run, and the work that is kept.

use std::time::Duration;

use itertools::Itertools;
use serde_json::{Value, to_value};
use sumrate::{Claims, Engine, ErrorKind, Format, ReadOptions, Real, Report, Rows, Run, Search, Source, Status, Study};

use crate::support::{Folder, assert_equal, json, output, row};

fn study(name: &str) -> Study {
    Study::new(Source::builtin(name).unwrap())
}

#[track_caller]
fn assert_prints(command: &str, report: sumrate::Result<impl Report>) {
    let report = report.unwrap();
    assert_eq!(to_value(&report).unwrap(), json(command), "{command}");
    assert_eq!(report.write(Format::Table.into()), output(command), "{command}");
}

#[test]
fn each_answer_is_what_the_command_prints() {
    let sweep = |name, parameters| study(name).sweep(parameters).unwrap();
    let (all, range, point) = (Rows::default(), sweep("crossed", &["m=2,4", "p=0..1:3"]), sweep("ternary", &["m=1"]));
    assert_prints("rates crossed m=2,4 p=0..1:3", range.rates(&all));
    assert_prints("eval crossed m=2,4 p=0..1:3 H(W) 1/p", range.eval(&["H(W)", "1/p"]));
    assert_prints("eval crossed m=2,4 p=0..1:3 H(W) --formula", range.formulas(&["H(W)"]));
    assert_prints("rates crossed m=2,4 p=0..1:3 --only km --formula", range.rate_formulas(&Rows::only(&["km"])));
    assert_prints("check crossed m=2,4 p=0..1:3 H(A)==m", range.claims(&["H(A)==m"]).and_then(|claims| claims.check()));
    assert_prints("table1 ternary m=1", point.table1());
    assert_prints("region ternary m=1", point.region(&all, None));
    assert_prints("search ternary m=1 --weights 2,1", point.search(&Search::default().weights("2,1").unwrap()));
    let claims = Claims::paper(&ReadOptions::default()).unwrap();
    assert_prints("check --only ex3-marginal", claims.only(&["ex3-marginal"]).unwrap().check());
}

#[test]
fn a_table_of_all_rows_has_the_smaller_budget_in_the_library_too() {
    let reason = |rate: Option<&sumrate::Rate>| rate.unwrap().reason.clone().unwrap();
    let case = study("uniform").case(&["q=65537", "m=2", "l=2"]).unwrap();
    assert!(reason(case.rates().unwrap().iter().find(|rate| rate.id == "ah")).contains("the budget is 10 s"));
    assert!(reason(case.rate("ah").ok().as_ref()).contains("the budget is 60 s"));
}

#[test]
fn a_table_names_its_best_rows_and_their_gap() {
    // Example 1 at p = 1/2: sw needs 2m bits, and km 2m + 2(1 − 2^−m); each encoder needs m bits.
    let tables =
        study("crossed").sweep(&["m=2", "p=1/2"]).unwrap().rates(&Rows::only(&["km", "sw", "function", "hk"])).unwrap();
    let (point, table) = (&tables.points[0], &tables.points[0].results);
    assert_eq!([table.best_scheme(), table.best_converse()].map(|best| best.unwrap().id.as_str()), ["sw", "hk"]);
    assert_equal(&table.gap().unwrap(), &Real::from(0));
    assert_equal(&table.gain(table.get("km").unwrap()).unwrap().unwrap(), &"8/11".parse().unwrap());
    assert_eq!(
        point.parameters().iter().map(|(name, value)| format!("{name}={value:.1}")).join(" "),
        "q=2 m=2 l=1 p=0.5"
    );
}

#[test]
fn a_front_end_spells_the_options() {
    let run =
        Run::new().engine(Engine::Sliced).spelling(|name, value| format!("<{name}:{}>", value.unwrap_or_default()));
    let sweep = study("elementwise").run(&run).sweep(&["m=1,50"]).unwrap();
    let texts = [
        sweep.eval(&["H(D)"]).unwrap().unfinished()[0].to_string(),
        sweep.rates(&Rows::only(&["sw", "km"])).unwrap().write(Format::Table.into()),
        study("elementwise").run(&run).case(&["m=50"]).unwrap().eval("rate(km)").unwrap_err().message().to_owned(),
    ];
    for text in texts {
        assert!(text.contains("try <engine:auto>") && !text.contains("--"), "{text}");
    }
}

#[test]
fn deep_nesting_does_not_depend_on_the_callers_stack() {
    let deep = |inner: &str| format!("{}{inner}{}", "-(".repeat(30), ")".repeat(30));
    let mut study = study("crossed").define("Z0", "A").unwrap();
    for level in 1..60 {
        study = study.define(&format!("Z{}", 60 - level), &deep(&format!("Z{}", 59 - level))).unwrap();
    }
    let small_stack = std::thread::Builder::new().stack_size(64 << 10);
    let entropy = small_stack.spawn(move || study.case(&[])?.eval("H(Z59)")).unwrap().join().unwrap();
    assert_equal(&entropy.unwrap(), &Real::from(2));
}

#[test]
fn a_point_that_is_too_large_does_not_lose_the_others() {
    for (command, first) in [
        ("eval elementwise m=1,50,2 H(A,B) --engine sliced p=1/2", "H(A,B)"),
        ("eval elementwise m=1,50,2 H(A,B) --engine sliced p=0..1 --formula", "H(A,B)"),
        ("rates elementwise m=1,2000000,2 --only sw", "sw"),
        ("table1 elementwise m=1,2000000,2", "km-recursive"),
    ] {
        let ran = Folder::new().run(&format!("{command} --format json"));
        let document: Value = serde_json::from_str(&ran.out).unwrap();
        let done =
            document["results"].as_array().unwrap().iter().filter(|row| row["id"] == first && !row["exact"].is_null());
        assert_eq!(
            (ran.status, done.map(|row| row["parameters"]["m"].as_str().unwrap()).join(",")),
            (2, "1,2".to_owned())
        );
        assert!(ran.err.starts_with("error: at m=50") || ran.err.starts_with("error: at m=2000000"), "{}", ran.err);
        assert_eq!(document["unfinished"].as_array().unwrap().len(), 1);
    }
    let ran = Folder::new().run("check elementwise m=50 H(D)<2 m==50 --engine sliced --format json");
    assert_eq!((ran.status, &row(&serde_json::from_str(&ran.out).unwrap(), "m==50")["status"]), (2, &"holds".into()));
}

#[test]
fn an_expression_without_a_formula_does_not_lose_the_others() {
    // A is uniform, and each row of B differs from A's with probability p.
    for (question, formulas, cause) in [
        ("elementwise m=2 p=0..1 H(A) ln(p-1/2) H(B|A)", ["2", "2*h(p)"], "logarithm"),
        ("crossed m=2..inf p=0..1 H(A) H(D) H(B|A)", ["m", "m*h(p)"], "H(D)"),
    ] {
        let ran = Folder::new().run(&format!("eval {question} --formula --format json"));
        let document: Value = serde_json::from_str(&ran.out).unwrap();
        assert_eq!(["H(A)", "H(B|A)"].map(|id| row(&document, id)["formula"].as_str().unwrap()), formulas);
        assert_eq!((ran.status, document["unfinished"].as_array().unwrap().len()), (2, 1));
        assert!(ran.err.contains(cause), "{}", ran.err);
    }
}

/// Cancels `work` once the run has come to the row or expression `label`.
fn cancelled_at<T: Send>(run: &Run, label: &str, work: impl FnOnce() -> T + Send) -> T {
    std::thread::scope(|scope| {
        let work = scope.spawn(work);
        while run.progress().label != label && !work.is_finished() {
            std::thread::sleep(Duration::from_millis(1));
        }
        run.cancel();
        work.join().unwrap()
    })
}

#[test]
fn each_engine_stops_when_its_run_is_cancelled() {
    // Uncancelled, each would take hours.
    for (engine, source, size, entropy) in [
        (Engine::Reference, "elementwise", "m=22", "H(D)"),
        (Engine::Sliced, "elementwise", "m=26", "H(D)"),
        (Engine::Sliced, "elementwise", "m=26", "H(U,V,W)"),
        (Engine::Structured, "ternary", "m=3000", "H(U,V,W)"),
    ] {
        let run = Run::new().engine(engine).budget(Duration::MAX);
        let case = study(source).run(&run).case(&[size]).unwrap();
        let error = cancelled_at(&run, entropy, || case.eval(entropy)).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Cancelled, "{engine:?}");
    }
}

#[test]
fn a_cancelled_table_keeps_the_rows_that_are_done() {
    let run = Run::new().budget(Duration::MAX);
    let sweep = study("uniform").run(&run).sweep(&["q=101", "m=4"]).unwrap();
    let tables = cancelled_at(&run, "km-norm", || sweep.rates(&Rows::only(&["sw", "km-norm", "hk"])));
    let tables = tables.unwrap();
    let statuses = tables.points[0].results.rows.iter().map(|rate| rate.status).collect_vec();
    assert_eq!(statuses, [Status::Achievable, Status::Skipped, Status::Skipped]);
    assert_eq!(tables.unfinished().iter().map(|error| error.kind()).collect_vec(), [ErrorKind::Cancelled]);
    assert_eq!(sweep.eval(&["1"]).err().map(|error| error.kind()), Some(ErrorKind::Cancelled));
}

#[cfg(target_os = "linux")]
#[test]
fn ctrl_c_prints_the_rows_that_are_done() {
    use std::process::{Command, Stdio};
    let child = Command::new(env!("CARGO_BIN_EXE_sumrate"))
        .args("eval elementwise m=1,26 p=1/2 H(A,B) --engine sliced --budget 1e12 --format csv".split(' '))
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    // The first point takes next to no processor time, so after half a second of it the second is under way.
    let ticks = || {
        let status = std::fs::read_to_string(format!("/proc/{}/stat", child.id())).unwrap();
        status.split(' ').nth(13).unwrap().parse::<u64>().unwrap()
    };
    while ticks() < 50 {
        std::thread::sleep(Duration::from_millis(10));
    }
    Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())]).status().unwrap();
    let ended = child.wait_with_output().unwrap();
    assert_eq!(String::from_utf8(ended.stdout).unwrap(), "m,\"H(A,B)\",unit\n1,2.00000000000,bits\n");
    assert!(ended.status.code() == Some(130) && String::from_utf8(ended.stderr).unwrap().contains("interrupted"));
}
