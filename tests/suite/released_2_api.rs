//! A program that uses what the second release added to the library, with each type written out. Never edit it.
//!
//! The values are those of `crossed` at m = 2. There H(A) = 2 and H(A|B) = 2·h(p), and at p = 1/2 the scheme `km`
//! needs 11/2 bits (the paper's Example 1).

#![allow(clippy::type_complexity)]

use std::time::Duration;

use sumrate::{
    AtPoint, Checked, Claims, Counts, Engine, Error, ErrorKind, Exception, Executor, Extremum, Finding, Format,
    Formula, Found, OutputFile, Progress, Rate, RateTable, ReadOptions, Real, Regions, Report, Result, Rows, Run,
    Search, Searched, Solution, Source, Spelling, Status, Stretch, Study, Style, Sweep, Swept, TaskBatch, Totals,
    Value, Verdict,
};

fn crossed(parameters: &[&str]) -> Result<Sweep> {
    Study::new(Source::builtin("crossed")?).sweep(parameters)
}

fn exact(value: &Real) -> String {
    value.exact().unwrap()
}

#[test]
fn types_keep_their_traits() {
    fn shared<T: Clone + Send + Sync + 'static>() {}
    fn report<T: Report + serde::Serialize + Send + Sync>() {}
    let _ = [shared::<Sweep>, shared::<Run>, shared::<Rows>, shared::<Search>, shared::<Style>, shared::<Regions>];
    let _ = [report::<Swept<RateTable>>, report::<Swept<Vec<Value>>>, report::<Swept<Vec<Formula>>>];
    let _ = [report::<Swept<Solution>>, report::<Swept<Extremum>>, report::<Swept<Vec<Counts>>>];
    let _ = [report::<Regions>, report::<Swept<Regions>>, report::<Checked>, report::<Searched>];
    let _ = [ErrorKind::NoArithmetic, ErrorKind::Cancelled, ErrorKind::Executor];
    let _: fn(Vec<std::ffi::OsString>) -> u8 = sumrate::run_command_line_with;
    let _: [usize; 2] = [Real::MOST_DIGITS, Run::MOST_THREADS];
    assert_eq!(Format::default(), Format::Table);
}

#[test]
fn reals_have_arithmetic_and_are_stored() -> Result<()> {
    let (two, third): (Real, Real) = (Real::from(2), "1/3".parse()?);
    let sum: Real = [&two + &third, two.clone() - &third, -(&two * &third), (&two / &third)?].into_iter().sum();
    assert_eq!(sum.fraction().as_deref(), Some("28/3"));
    assert_eq!(exact(&third.power(&two)?), "1/9");
    let stored: String = serde_json::to_string(&sum).unwrap();
    assert_eq!(exact(&serde_json::from_str::<Real>(&stored).unwrap()), "28/3");
    Ok(())
}

#[test]
fn sources_come_from_memory() -> Result<()> {
    let mut options = ReadOptions::default();
    (options.a, options.b, options.weight) = (vec!["x".to_owned()], vec!["y".to_owned()], Some("n".to_owned()));
    (options.totals, options.marginal, options.run) = (Some(Totals::Keep), Vec::<String>::new(), Run::new());
    let plain = ReadOptions::default();
    let sources: [Source; 3] = [
        Source::from_rows("rows", &["x", "y", "n"], [[0, 0, 2], [0, 1, 1], [1, 1, 1]], &options)?,
        Source::from_array("array", &[2, 2], [0.5, 0.25, 0.0, 0.25], &plain)?,
        Source::from_reader("stream", &b"a,b,p\n0,0,1/2\n0,1,1/4\n1,1,1/4\n"[..], &plain)?,
    ];
    for source in sources {
        let bytes: Vec<u8> = source.to_bytes()?;
        assert_eq!(exact(&Study::new(Source::from_bytes(&bytes)?).case(&[])?.eval("H(A,B)")?), "3/2");
    }
    let model: Source = Source::named("crossed", &plain)?;
    assert!(model.parameter_names().contains(&"p") && Sweep::is_setting("p=1/2"));
    assert_eq!(exact(&Study::new(model).bind("Z = A")?.case(&[])?.eval("H(Z)")?), "2");
    Ok(())
}

#[test]
fn a_sweep_gives_values_rates_and_regions() -> Result<()> {
    let sweep: Sweep = crossed(&["m=2", "p=0,1/2"])?;
    assert_eq!(sweep.varying().collect::<Vec<&str>>(), ["p"]);
    let values: Swept<Vec<Value>> = sweep.eval(&["H(A|B)"])?;
    let point: &AtPoint<Vec<Value>> = &values.points[1];
    let parameters: Vec<(&str, Real)> = point.parameters();
    assert!(parameters.iter().any(|(name, value)| *name == "p" && exact(value) == "1/2"));
    assert_eq!((point.results[0].id.as_str(), exact(&point.results[0].value.clone()?).as_str()), ("H(A|B)", "2"));

    let mut rows = Rows::only(&["sw", "km", "km-sum", "hk"]);
    (rows.why, rows.leaks, rows.schemes_only) = (vec!["km-sum".to_owned()], true, false);
    let tables: Swept<RateTable> = sweep.rates(&rows)?;
    let table: &RateTable = &tables.points[1].results;
    let km: &Rate = table.get("km").unwrap();
    let _: (&Vec<Rate>, &Option<Real>, &Vec<(String, Option<Real>)>) = (&table.rows, &km.enclosure, &table.leaks);
    let _: &Vec<(String, Option<[String; 2]>)> = &table.confusions;
    assert_eq!([table.best_scheme(), table.best_converse()].map(|row| row.unwrap().id.as_str()), ["sw", "hk"]);
    assert_eq!([exact(&table.gap().unwrap()), exact(&table.gain(km).unwrap()?)], ["0", "8/11"]);

    let mut style: Style = Style::from(Format::Csv).text_width("3.5in")?;
    (style.digits, style.all_rows, style.grace, style.width) = (Some(3), true, None::<Duration>, Some(80));
    let _ = [Format::Table, Format::Json, Format::Latex, Format::Markdown];
    let (unfinished, heading): (&[Error], Vec<String>) = (tables.unfinished(), tables.heading());
    assert!(tables.write(style).contains("5.50") && unfinished.is_empty() && heading[0].contains("crossed"));
    assert!(style.fit("text").contains("text"));

    let regions: Swept<Regions> = sweep.regions(&Rows::only(&["sw", "hk"]), None)?;
    let one: Regions = crossed(&["m=2", "p=1/2"])?.region(&Rows::only(&["sw", "hk"]), None::<&Search>)?;
    assert_eq!((regions.points.len(), one.region.meets, one.rows.len()), (2, Some(true), 2));
    let counts: Swept<Vec<Counts>> = Study::new(Source::builtin("ternary")?).sweep(&["m=1"])?.table1()?;
    let Counts { rate, bound, multiplications, formulas, .. } = &counts.points[0].results[0];
    let _: (&Rate, &Real, &Real, &[String; 2]) = (rate, bound, multiplications, formulas);
    Ok(())
}

#[test]
fn a_sweep_gives_formulas_proofs_and_solutions() -> Result<()> {
    let sweep = crossed(&["m=2", "p=0..1"])?;
    let formulas: Swept<Vec<Formula>> = sweep.formulas(&["H(A|B)"])?;
    let formula: &Formula = &formulas.points[0].results[0];
    let _: (&String, Option<Status>, &Option<String>) = (&formula.id, formula.status, &formula.condition);
    let _: fn(&Exception) -> (&Real, &Option<Real>, Option<Status>) = |point| (&point.at, &point.value, point.status);
    assert_eq!(formula.text().as_deref(), Some("2*h(p)"));
    assert!(formula.exact().is_some() && formula.latex().is_some() && formula.reason().is_none());
    assert!(formula.exceptions.is_empty() && formula.exceptions_complete);
    assert_eq!(sweep.rate_formulas(&Rows::only(&["sw"]))?.points[0].results[0].status, Some(Status::Achievable));

    let claims: Claims = sweep.claims(&["H(A|B) <= 2"])?;
    let checked: Checked = claims.prove()?;
    let findings: Vec<(&str, &Finding)> = checked.findings().collect();
    assert!(checked.is_as_expected() && findings[0].1.verdict == Verdict::Proved);
    let options = ReadOptions::default();
    let text = "[[claim]]\nsource = \"crossed\"\nclaim = \"H(A) == m\"\n";
    assert!(Claims::parse("mine.toml", text, &options)?.check()?.is_as_expected());
    assert!(Claims::paper(&options)?.only(&["ex1-sw"]).is_ok() && Claims::open("absent.toml", &options).is_err());
    assert_eq!(Study::new(Source::builtin("crossed")?).prove("H(A) < 2", &["m=2"])?.verdict, Verdict::Fails);

    let solutions: Swept<Solution> = sweep.solve("H(A|B) > 0")?;
    let Solution { id, parameter, intervals, undecided, reason, undefined, .. } = &solutions.points[0].results;
    let inside: &Stretch = &intervals[0];
    assert_eq!((id.as_str(), parameter.as_str(), inside.includes), ("H(A|B) > 0", "p", [false, false]));
    assert!(exact(&inside.ends[1]) == "1" && undecided.is_empty() && undefined.is_empty() && reason.is_none());
    let maxima: Swept<Extremum> = sweep.maximize("H(A|B)")?;
    let Extremum { id: _, parameter: _, is_maximum, value, is_reached, at, is_placed, .. } = &maxima.points[0].results;
    assert!(*is_maximum && *is_reached && *is_placed);
    assert_eq!([exact(value.as_ref().unwrap()), exact(&at[0].ends[0])], ["2", "1/2"]);
    assert_eq!(exact(sweep.minimize("H(A|B)")?.points[0].results.value.as_ref().unwrap()), "0");
    Ok(())
}

#[test]
fn a_search_gives_schemes() -> Result<()> {
    let study = Study::new(Source::builtin("elementwise")?).function("A + B")?;
    let searched: Searched = study.sweep(&["m=1", "p=1/2"])?.search(&Search::default().weights("2,1")?.seed(1))?;
    let Searched { schemes, bound, converses, is_optimal, is_complete, candidates, .. } = &searched;
    let Found { rate, value, is_builtin, origin, stages, file, .. } = &schemes[0];
    let _: (&Vec<String>, &bool, &usize) = (converses, is_complete, candidates);
    let _: (&Rate, &bool, &String, &Vec<String>, &String) = (rate, is_builtin, origin, stages, file);
    // Two independent uniform bits must both be sent.
    assert!(*is_optimal && exact(value) == "3" && exact(bound) == "3");
    Ok(())
}

/// Performs each task in this process.
struct InProcess;

impl Executor for InProcess {
    fn execute(&self, batch: &mut TaskBatch<'_>) -> std::result::Result<(), Box<dyn std::error::Error>> {
        let job: Vec<u8> = batch.job().to_vec();
        for task in 0..batch.tasks() {
            assert!(!batch.is_cancelled());
            batch.receive(&sumrate::perform(&job, task, &Run::new())?)?;
        }
        Ok(())
    }
}

#[test]
fn a_run_is_set_watched_and_cancelled() -> Result<()> {
    let spelling: Spelling = |name, _| format!("<{name}>");
    let run: Run = Run::default().budget(Duration::from_secs(5)).threads(1).engine(Engine::Auto).simd("portable");
    let run = run.explain(false).spelling(spelling).executor(InProcess);
    let sweep = Study::new(Source::builtin("crossed")?).run(&run).sweep(&["m=2,4"])?;
    assert_eq!(exact(&sweep.eval(&["H(A)"])?.points[1].results[0].value.clone()?), "4");
    let Progress { label, fraction, .. } = run.progress();
    let _: (String, f64, Vec<String>) = (label, fraction, run.take_notices());
    run.cancel();
    let error: Error = sweep.eval(&["H(B)"]).err().unwrap().spelled(spelling);
    assert!(run.is_cancelled() && error.kind() == ErrorKind::Cancelled);
    Ok(())
}

#[test]
fn built_in_files_are_listed_and_written() -> Result<()> {
    assert!(sumrate::builtins()?.contains("crossed") && sumrate::builtins_in(Style::default())?.contains("crossed"));
    let folder = tempfile::tempdir().unwrap();
    let file: OutputFile = OutputFile::new(folder.path().join("km.toml"))?;
    file.write(sumrate::builtin_file("km")?.as_bytes())?;
    assert!(file.is_at(file.path()) && sumrate::Scheme::open(file.path())?.id() == "km");
    Ok(())
}

#[cfg(feature = "plot")]
#[test]
fn figures_are_drawn() -> Result<()> {
    use sumrate::{Axes, Figure, Look, Picture};

    let (sweep, rows, mut axes) = (crossed(&["m=2", "p=0..1:3"])?, Rows::only(&["sw"]), Axes::default());
    (axes.log_x, axes.log_y) = (false, false);
    let look: Look = Look::default().size("3.5inx2.6in")?.font_size("8pt")?.legend("bottom")?.title("Title");
    let (look, tables) = (look.x_limits("0..1")?.y_limits("0..")?, sweep.rates(&rows)?);
    let figure: Figure = Figure::of_rates(&sweep, &rows, axes)?.without_repeats(&tables).reusing_rates(&tables);
    let picture: Picture = figure.look(&look)?.draw()?;
    assert!(picture.svg()?.contains("Title") && picture.pgfplots()?.contains("axis") && picture.data().contains("sw"));

    let folder = tempfile::tempdir().unwrap();
    picture.save(&Picture::file(folder.path().join("rates.svg"))?)?;
    let values = Figure::of_values(&sweep, &["H(A)"], axes)?.reusing_values(&sweep.eval(&["H(A)"])?);
    let regions = crossed(&["m=2", "p=1/2"])?.regions(&rows, None)?;
    let _: Picture = Picture::of_regions(&regions.points[0].results, axes);
    let plane = crossed(&["m=2,4", "p=0..1:3"])?;
    let _: [Figure; 4] = [
        values,
        Figure::of_regions(&regions, axes)?,
        Figure::map_of_rates(&plane, &rows, axes)?,
        Figure::map_of_values(&plane, &["H(A)"], axes)?,
    ];
    let options = ReadOptions::default();
    let _: Vec<Figure> = Figure::named(&["fig3"], &options)?;
    let mine = Figure::open(crate::support::project("tests/data/released-2/curves.toml"), &options)?;
    let mut written: Vec<std::path::PathBuf> = Vec::new();
    Figure::save_all(&[mine], folder.path(), |path| written.push(path))?;
    assert!(written.iter().any(|path| path.with_extension("pdf").is_file()));
    Ok(())
}
