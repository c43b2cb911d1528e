//! A program that uses all of the first release's library, with each type written out. Never edit it.

use std::cmp::Ordering;
use std::collections::HashSet;
use std::time::Duration;

use sumrate::{
    Case, Corner, DecimalMark, Engine, Error, ErrorKind, Finding, LetterCase, Rate, ReadOptions, Real, Region, Result,
    Scheme, Source, Status, Study, TableLayout, Unit, Verdict, Witness,
};

fn data(name: &str) -> std::path::PathBuf {
    std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data").join(name)
}

fn exact(value: &Real) -> String {
    value.exact().unwrap()
}

#[test]
fn types_keep_their_traits() {
    fn shared<T: Send + Sync + Unpin + 'static>() {}
    fn value<T: Clone + std::fmt::Debug + Send + Sync + std::panic::UnwindSafe>() {}
    fn choice<T: Copy + std::fmt::Debug + Eq>() {}
    fn failure<T: std::error::Error + Clone>() {}
    let _ = [shared::<Case>, shared::<Study>, shared::<Source>, shared::<Scheme>, failure::<Error>];
    let _ = [value::<Real>, value::<Rate>, value::<Region>, value::<Corner>, value::<Finding>, value::<Witness>];
    let _ = [value::<ReadOptions>, value::<Scheme>, value::<Error>, choice::<Status>, choice::<Verdict>];
    let _ = [choice::<Unit>, choice::<Engine>, choice::<ErrorKind>];
    let _ = [choice::<TableLayout>, choice::<DecimalMark>, choice::<LetterCase>];
    let _: fn() -> std::process::ExitCode = sumrate::run_command_line;
    assert_eq!((Unit::default(), Engine::default()), (Unit::Bits, Engine::Auto));
    let statuses = [
        Status::Achievable,
        Status::Unproven,
        Status::Undecodable,
        Status::Valid,
        Status::Inapplicable,
        Status::Skipped,
    ];
    assert_eq!(HashSet::from(statuses).len(), 6);
    assert_eq!(
        statuses.map(|status| status.to_string()).join(" "),
        "achievable unproven undecodable valid inapplicable skipped"
    );
    let verdicts = [Verdict::Proved, Verdict::Holds, Verdict::Fails, Verdict::Undecided];
    assert_eq!(verdicts.map(|verdict| verdict.to_string()), ["proved", "holds", "fails", "undecided"]);
}

#[test]
fn sources_are_read() -> Result<()> {
    let mut options = ReadOptions::default();
    options.normalize = true;
    options.layout = Some(TableLayout::Grid);
    options.decimal = Some(DecimalMark::Comma);
    options.letter_case = Some(LetterCase::Same);
    options.sheet = None::<String>;
    let _ = [TableLayout::List, TableLayout::LabelledGrid, TableLayout::RowLabels, TableLayout::ColumnLabels];
    let _ = (DecimalMark::Point, LetterCase::Distinct);
    let grid: Source = Source::from_table("grid", b"0,2;0,1\n0;0,1\n", &options)?;
    let (name, notices): (&str, &[String]) = (grid.name(), grid.notices());
    assert!(name == "grid" && notices.iter().any(|notice| notice.contains("0.4")));
    for source in [grid.clone(), Source::open(data("inputs/clean.csv"), &ReadOptions::default())?] {
        assert_eq!(exact(&Study::new(source).case(&[])?.eval("H(A,B)")?), "3/2");
    }
    let model = Source::from_model("two", "q = 2\nm = 1\n[[block]]\nentries = { a = 'A', b = 'B' }\nuniform = true")?;
    assert_eq!(exact(&Study::new(model).case(&[])?.eval("H(A,B)")?), "2");
    Ok(())
}

#[test]
fn reals_compute_and_print() -> Result<()> {
    let case: Case = Study::new(Source::builtin("elementwise")?).case(&["m=1", "p=1/4"])?;
    let (entropy, one): (Real, Real) = (case.eval("H(A|B)")?, case.eval("H(A)")?);
    assert_eq!(exact(&entropy), "2 - 3/4*log(3, 2)");
    assert_eq!(entropy.decimal(5), Some("0.81128".to_owned()));
    assert_eq!(format!("{entropy} {entropy:.3} {entropy:?}"), "0.811278124459 0.811 0.811278124459");
    let (lower, upper): (f64, f64) = entropy.bounds().unwrap();
    assert!(lower <= entropy.to_f64() && entropy.to_f64() <= upper && !entropy.is_enclosure());
    let square: Real = &(&entropy + &one) * &(&entropy - &one);
    assert_eq!(square.compare(&(&(&entropy * &entropy) + &-&one)), Some(Ordering::Equal));
    assert_eq!(square.sign(), Some(Ordering::Less));
    Ok(())
}

#[test]
fn studies_give_rates_and_regions() -> Result<()> {
    let scheme: Scheme = Scheme::parse("mine.toml", "[[stage]]\nsum = { a = 'Z', b = 'B' }")?;
    assert_eq!((scheme.id(), Scheme::open(data("format-1/claimed.toml"))?.id()), ("mine", "claimed"));
    for engine in [Engine::Auto, Engine::Reference, Engine::Sliced, Engine::Structured] {
        let study: Study = Study::new(Source::builtin("uniform")?)
            .function("A + B")?
            .given("A(1) == 0")?
            .define("Z", "A")?
            .scheme(scheme.clone())?
            .unit(Unit::Q)
            .engine(engine)
            .budget(Duration::from_secs(5));
        let case = study.clone().case(&["q=3", "m=2"])?;
        let Rate { id, is_converse, status, sum, corners, reason, .. } = case.rate("mine")?;
        let (corner, reason): (&[Real; 2], Option<String>) = (&corners[0], reason);
        assert_eq!((id.as_str(), is_converse, status, reason), ("mine", false, Status::Achievable, None));
        assert_eq!([&sum.unwrap(), &corner[0], &corner[1]].map(exact), ["4", "2", "2"]);
        let rates: Vec<Rate> = case.rates()?;
        assert!(rates[0].status == Status::Achievable && rates.iter().any(|rate| rate.id == "hk" && rate.is_converse));
    }
    let case =
        Study::new(Source::builtin("elementwise")?).function("A + B")?.unit(Unit::Nats).case(&["m=1", "p=1/2"])?;
    let Region { inner, outer, meets, .. } = case.region()?;
    let Corner { rates, ids, .. } = &inner[0];
    assert_eq!((inner.len(), outer.len(), meets), (1, 1, Some(true)));
    assert!(exact(&rates[0]) == "log(2)" && ids.contains(&"km-sum".to_owned()));
    let confused: Option<[String; 2]> = Study::new(Source::builtin("crossed")?).case(&[])?.confusion("km-sum")?;
    assert!(confused.unwrap().iter().all(|outcome| outcome.starts_with("A = [")));
    Ok(())
}

#[test]
fn claims_are_checked() -> Result<()> {
    let study = Study::new(Source::builtin("crossed")?);
    assert_eq!(study.check("H(A|B) == m*h(p)", &["m=2,4", "p=0..1"])?.verdict, Verdict::Proved);
    let Finding { verdict, evidence, points, witness, .. } = study.check("H(A) < 3", &["m=2,4"])?;
    let Witness { parameters, sides, command, .. } = witness.unwrap();
    assert_eq!((verdict, points, sides.each_ref().map(exact)), (Verdict::Fails, 2usize, ["4".into(), "3".into()]));
    assert!(evidence.contains("m=4") && parameters.contains(&("m".to_owned(), "4".to_owned())));
    assert!(command.starts_with("sumrate eval crossed m=4"));
    Ok(())
}

#[test]
fn errors_have_kinds() {
    let kind = |error: Option<Error>| {
        error.filter(|error| error.to_string().contains(error.message())).map(|error| error.kind())
    };
    let eval = |source, text| Study::new(source).engine(Engine::Reference).case(&[]).unwrap().eval(text).err();
    let words = Source::from_table("words", b"a,b,p\nx,y,1\n", &ReadOptions::default()).unwrap();
    assert_eq!(kind(Source::builtin("none").err()), Some(ErrorKind::Input));
    assert_eq!(kind(eval(words.clone(), "ln(0)")), Some(ErrorKind::Undefined));
    assert_eq!(kind(eval(words.clone(), "2^1e7")), Some(ErrorKind::TooLarge));
    assert_eq!(kind(eval(words, "H(A*B)")), Some(ErrorKind::NoArithmetic));
    assert_eq!(kind(Scheme::open(data("none.toml")).err()), Some(ErrorKind::Io));
    assert_ne!(ErrorKind::Internal, ErrorKind::Input);
}
