//! Work that goes through an executor: it gives what a local run gives, or an error, whatever the executor does.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use sumrate::{
    Engine, ErrorKind, Executor, Format, ReadOptions, Real, Report, Rows, Run, Scheme, Source, Study, TaskBatch,
    perform,
};

type Meddle = dyn Fn(&mut Vec<Vec<u8>>) + Send + Sync;

/// Does the tasks here, and hands over their replies from last to first, after `meddle` has had its way with them.
#[derive(Clone)]
struct Courier {
    tasks: Arc<AtomicUsize>,
    meddle: Arc<Meddle>,
}

impl Executor for Courier {
    fn execute(&self, batch: &mut TaskBatch) -> Result<(), Box<dyn std::error::Error>> {
        self.tasks.fetch_add(batch.tasks(), Ordering::Relaxed);
        let mut replies: Vec<_> =
            (0..batch.tasks()).map(|task| perform(batch.job(), task, &Run::new())).collect::<Result<_, _>>()?;
        (self.meddle)(&mut replies);
        // A careless executor must not be able to hide a fault.
        replies.iter().rev().for_each(|reply| drop(batch.receive(reply)));
        Ok(())
    }
}

fn courier(meddle: impl Fn(&mut Vec<Vec<u8>>) + Send + Sync + 'static) -> Courier {
    Courier { tasks: Arc::default(), meddle: Arc::new(meddle) }
}

fn study(name: &str) -> Study {
    Study::new(Source::builtin(name).unwrap())
}

/// Gives the number of tasks.
#[track_caller]
fn assert_as_local<R: Report>(study: &Study, engine: Engine, ask: impl Fn(Study) -> sumrate::Result<R>) -> usize {
    let courier = courier(|_| {});
    let [local, shared] = [Run::new(), Run::new().executor(courier.clone())].map(|run| {
        let run = run.engine(engine).spelling(|name, _| format!("<{name}>"));
        let report = ask(study.clone().run(&run)).unwrap();
        let errors: Vec<_> = report.unfinished().iter().map(ToString::to_string).collect();
        ([Format::Json, Format::Table].map(|format| report.write(format.into())), errors, run.take_notices())
    });
    assert_eq!(local, shared);
    courier.tasks.load(Ordering::Relaxed)
}

#[test]
fn shares_of_every_kind_give_the_local_values() {
    let conditioned = study("elementwise").given("weight(A + B) < 4").unwrap();
    for (study, parameters, expression) in [
        (study("elementwise"), &["m=10"][..], "H(U,V,W)"),
        (study("elementwise"), &["q=3", "m=7"], "H(D, A + B)"),
        (study("elementwise"), &["q=4", "m=5"], "H(D)"),
        (study("elementwise"), &["m=5", "l=2"], "H(D, rank(A))"),
        (study("elementwise"), &["m=2", "l=5"], "H(D)"),
        (conditioned.clone(), &["m=5", "l=2"], "H(D)"),
        (conditioned, &["m=10"], "H(U,V,W)"),
    ] {
        let tasks = assert_as_local(&study, Engine::Sliced, |study| study.sweep(parameters)?.eval(&[expression]));
        assert!(tasks > 1, "{parameters:?} {expression}");
    }
}

#[test]
fn points_give_the_local_rows_errors_and_notices() {
    let scheme = Scheme::parse("mine.toml", "[[stage]]\nsum = { a = 'A', b = 'B' }").unwrap();
    let asked = study("elementwise").bind("U = A + B").unwrap().function("U").unwrap().scheme(scheme).unwrap();
    let mut rows = Rows::default();
    (rows.leaks, rows.why) = (true, vec!["km".to_owned()]);
    let rates = |study: Study| study.sweep(&["q=2,3", "m=1,2", "p=1/(m+3)"])?.rates(&rows);
    assert_eq!(assert_as_local(&asked, Engine::Auto, rates), 4);

    // One expression is undefined at p = 0, and the other too large at m = 40.
    let values = |study: Study| study.sweep(&["m=2,40", "p=0..1/2:2"])?.eval(&["1/p", "H(D)"]);
    assert_eq!(assert_as_local(&study("elementwise"), Engine::Reference, values), 4);

    let table = "x,y,p\nsun,dry,(1-e)/2\nsun,wet,e/2\nrain,wet,1/2\n";
    let table = Study::new(Source::from_table("t", table.as_bytes(), &ReadOptions::default()).unwrap());
    let values = |study: Study| study.sweep(&["e=0..1:3"])?.eval(&["I(x;y)", "P(y == \"wet\")", "HG(A|B)"]);
    assert_eq!(assert_as_local(&table, Engine::Auto, values), 3);
}

#[test]
fn a_long_enumeration_is_counted_once_for_all_points() {
    let courier = courier(|_| {});
    let run = Run::new().engine(Engine::Reference).executor(courier.clone());
    let sweep = study("elementwise").run(&run).sweep(&["m=10", "p=1/4,1/2,3/4"]).unwrap();
    let values = sweep.eval(&["H(A + B)"]).unwrap();
    let exact: Vec<_> = values.points.iter().flat_map(|point| point.results[0].value.as_ref().ok()?.exact()).collect();
    // 10·h(p)
    assert_eq!(exact, ["20 - 15/2*log(3, 2)", "10", "20 - 15/2*log(3, 2)"]);
    // All three come back. The client does one, and the two others go out again with its counts.
    assert_eq!(courier.tasks.load(Ordering::Relaxed), 5);
}

#[test]
fn a_reply_that_is_wrong_in_any_way_stops_the_run() {
    let ask = |parameters: &[&str], courier: Courier| {
        let run = Run::new().engine(Engine::Sliced).executor(courier);
        study("elementwise").run(&run).sweep(parameters)?.eval(&["H(U,V,W)"])
    };
    let foreign = Arc::new(std::sync::Mutex::new(Vec::new()));
    let kept = foreign.clone();
    ask(&["m=11"], courier(move |replies| kept.lock().unwrap().clone_from(&replies[0]))).unwrap();
    for (courier, expected) in [
        (courier(|replies| drop(replies.remove(1))), "is missing"),
        (courier(|replies| replies.push(replies[1].clone())), "twice"),
        (courier(|replies| replies[0] = replies[1].clone()), "twice"),
        (courier(move |replies| replies[0].clone_from(&foreign.lock().unwrap())), "from another job"),
        (courier(|replies| replies[0]["sumrate ".len()] = b'9'), "from another version of sumrate: 9"),
        (courier(|replies| *replies[0].last_mut().unwrap() ^= 1), "damaged"),
        (courier(|replies| replies[0].truncate(10)), "damaged"),
    ] {
        let error = ask(&["m=10"], courier.clone()).err().unwrap();
        assert!(error.kind() == ErrorKind::Executor && error.message().contains(expected), "{error:?}");
        let error = ask(&["m=1,2"], courier).map_or_else(Some, |partial| partial.unfinished().first().cloned());
        assert!(error.is_some_and(|error| error.message().contains(expected)), "{expected}");
    }
}

#[test]
fn a_value_saved_today_can_be_read_and_a_damaged_one_is_refused() {
    // (8·ln 8 − 6·ln 6 − 2·ln 2)/8, over ln 2.
    let saved = r#"[{"logs":[[["8","8"],["6","-6"],["2","-2"]],"8"]},{"logs":[[["2","1"]],"1"]},{"inverse":1},{"product":[0,2]}]"#;
    let value: Real = serde_json::from_str(saved).unwrap();
    assert_eq!(value.exact().as_deref(), Some("2 - 3/4*log(3, 2)"));
    for damaged in ["[]", r#"[{"ratio":["1","0"]}]"#, r#"[{"inverse":0}]"#, r#"[{"between":["2","1",0]}]"#] {
        assert!(serde_json::from_str::<Real>(damaged).is_err(), "{damaged}");
    }
}
