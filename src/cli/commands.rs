//! From the options of each command to a question for the library.

use std::ffi::{OsStr, OsString};
use std::path::Path;
use std::time::Duration;

use clap::CommandFactory;
use sumrate::{Checked, Claims, Format, OutputFile, Report, Rows, Run, Scheme, Search, Source, Study, Style, Sweep};

use super::args::{
    Arguments, CheckArgs, Command, CommonArgs, ComputingArgs, EvalArgs, QuestionArgs, RatesArgs, RegionArgs,
    SearchArgs, SolveArgs,
};
use super::pictures::{self, Drawing};
use super::watch::GRACE_FOR_DIGITS;
use super::{Failure, Output, screen};

pub type Outcome<T = Output> = Result<T, Failure>;

pub fn answer(command: Command, run: Run) -> Outcome {
    let text = |results| Ok(Output { results, ..Output::default() });
    match command {
        Command::Rates(arguments) => rates(&arguments, run),
        Command::Eval(arguments) => eval(&arguments, run),
        Command::Region(arguments) => region(&arguments, run),
        Command::Check(arguments) => decide(&arguments, run, "check", Claims::check),
        Command::Prove(arguments) => decide(&arguments, run, "prove", Claims::prove),
        Command::Solve(arguments) => solve(&arguments, run),
        Command::Table1(question) => Ok(Output::of(&question.sweep(run)?.table1()?, question.common.style())),
        Command::Figures(arguments) => pictures::figures(&arguments, &arguments.computing.apply(run)),
        Command::Search(arguments) => search(&arguments, run),
        Command::List { name: Some(name) } => text(sumrate::builtin_file(&name)?),
        Command::List { name: None } => {
            let hint = "\n`sumrate list NAME` prints the file of one, and `sumrate list claims` the paper's claims.\n";
            text(sumrate::builtins_in(screen::for_results())? + &screen::for_results().fit(hint))
        }
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "sumrate", &mut script);
            text(String::from_utf8_lossy(&script).into_owned())
        }
    }
}

impl ComputingArgs {
    fn apply(&self, run: Run) -> Run {
        let mut run = run.engine(self.engine).threads(self.threads.unwrap_or(0));
        if let Some(seconds) = self.budget {
            run = run.budget(Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX));
        }
        if let Some(path) = &self.simd {
            run = run.simd(path);
        }
        run
    }
}

impl CommonArgs {
    fn style(&self) -> Style {
        let mut style = self.text_width.unwrap_or_default();
        style.width = screen::for_results().width;
        style.format = self.format;
        style.digits = self.digits;
        style.grace = Some(GRACE_FOR_DIGITS);
        style
    }

    fn apply(&self, run: Run) -> Run {
        self.computing.apply(run).explain(self.explain)
    }

    fn sweep(&self, source: &OsStr, settings: &[&str], run: Run) -> Outcome<Sweep> {
        let options = self.reading.options(&self.apply(run));
        let source = match source.to_str() {
            Some("-") => Source::from_reader("-", std::io::stdin().lock(), &options)?,
            Some(name) => Source::named(name, &options)?,
            None => Source::open(source, &options)?,
        };
        let mut study = Study::new(source).unit(self.unit.unwrap_or_default()).run(&options.run);
        for binding in &self.definitions {
            study = study.bind(binding)?;
        }
        if let Some(function) = &self.function {
            study = study.function(function)?;
        }
        if let Some(condition) = &self.given {
            study = study.given(condition)?;
        }
        for path in &self.schemes {
            study = study.scheme(Scheme::open(path)?)?;
        }
        Ok(study.sweep(settings)?)
    }

    fn changes_the_question(&self) -> bool {
        let has_lists = !self.definitions.is_empty() || !self.schemes.is_empty();
        self.function.is_some() || self.given.is_some() || self.unit.is_some() || has_lists
    }
}

impl QuestionArgs {
    fn sweep(&self, run: Run) -> Outcome<Sweep> {
        self.common.sweep(&self.source, &self.settings.iter().map(String::as_str).collect::<Vec<_>>(), run)
    }
}

/// The words that set a parameter, and the others.
fn split_settings(words: &[String]) -> (Vec<&str>, Vec<&str>) {
    words.iter().map(String::as_str).partition(|word| Sweep::is_setting(word))
}

/// Only the name of a file may be other than UTF-8.
fn as_text(words: &[OsString]) -> Outcome<Vec<String>> {
    let refused = |word: OsString| Failure::Usage(format!("`{}` is not valid UTF-8", word.display()), None);
    words.iter().map(|word| word.clone().into_string().map_err(refused)).collect()
}

fn rates(arguments: &RatesArgs, run: Run) -> Outcome {
    let (sweep, mut style) = (arguments.question.sweep(run)?, arguments.question.common.style());
    let mut rows = Rows::only(&arguments.only);
    rows.why.clone_from(&arguments.why);
    rows.leaks = arguments.leak;
    rows.schemes_only = arguments.map && !arguments.all;
    style.all_rows = arguments.all;
    let mut drawing = Drawing::new(&arguments.picture)?.of_rates(&sweep, &rows, arguments.map)?;
    if let Some(name) = sweep.varying().next().filter(|_| !rows.why.is_empty() && style.format != Format::Json) {
        return Err(Failure::Usage(format!("--why takes one value of {name}, and not a list or a range"), None));
    } else if arguments.formula {
        return drawing.add_to(Output::of(&sweep.rate_formulas(&rows)?, style));
    }
    let tables = sweep.rates(&rows)?;
    if !arguments.all && arguments.only.is_empty() && tables.unfinished().is_empty() {
        drawing = drawing.without_repeats(&tables);
    }
    drawing.reusing_rates(&tables).add_to(Output::of(&tables, style))
}

fn eval(arguments: &EvalArgs, run: Run) -> Outcome {
    let ((settings, expressions), style) = (split_settings(&arguments.words), arguments.common.style());
    let sweep = arguments.common.sweep(&arguments.source, &settings, run)?;
    let drawing = Drawing::new(&arguments.picture)?.of_values(&sweep, &expressions, arguments.map)?;
    if arguments.formula {
        return drawing.add_to(Output::of(&sweep.formulas(&expressions)?, style));
    }
    let values = sweep.eval(&expressions)?;
    drawing.reusing_values(&values).add_to(Output::of(&values, style))
}

fn seeded(seed: Option<u64>) -> Search {
    seed.map_or_else(Search::default, |seed| Search::default().seed(seed))
}

fn region(arguments: &RegionArgs, run: Run) -> Outcome {
    let (drawing, search) = (Drawing::new(&arguments.picture)?, arguments.search.then(|| seeded(arguments.seed)));
    let (sweep, style) = (arguments.question.sweep(run)?, arguments.question.common.style());
    let regions = sweep.regions(&Rows::only(&arguments.only), search.as_ref())?;
    let output = match sweep.varying().next() {
        Some(_) => Output::of(&regions, style),
        None => Output::of(&regions.points[0].results, style),
    };
    drawing.of_regions(&regions)?.add_to(output)
}

fn search(arguments: &SearchArgs, run: Run) -> Outcome {
    let search = seeded(arguments.seed).weights(&arguments.weights)?;
    let file = arguments.out.as_ref().map(OutputFile::new).transpose()?;
    if let Some(file) = file.as_ref().filter(|file| file.is_at(&arguments.question.source)) {
        let cause = format!("the best scheme would replace its source, {}", file.path().display());
        return Err(Failure::Usage(cause, Some("choose another --out")));
    }
    let searched = arguments.question.sweep(run)?.search(&search)?;
    let mut output = Output::of(&searched, arguments.question.common.style());
    // A search that was cut short must not replace the file of one that ran its course.
    if let Some(file) = file.filter(|_| searched.unfinished().is_empty()) {
        match file.write(searched.schemes[0].file.as_bytes()) {
            Ok(()) => output.notices.push(format!("wrote the best scheme to {}", file.path().display())),
            Err(error) => output.failures.push(error.into()),
        }
    }
    Ok(output)
}

fn solve(SolveArgs { source, words, maximize, minimize, common }: &SolveArgs, run: Run) -> Outcome {
    let ((settings, claims), style) = (split_settings(words), common.style());
    let sweep = common.sweep(source, &settings, run)?;
    match (&claims[..], maximize, minimize) {
        ([claim], None, None) => {
            let solved = sweep.solve(claim)?;
            let is_refuted = solved.points.iter().any(|point| !point.results.undecided.is_empty());
            Ok(Output { is_refuted, ..Output::of(&solved, style) })
        }
        ([], Some(expression), None) => Ok(Output::of(&sweep.maximize(expression)?, style)),
        ([], None, Some(expression)) => Ok(Output::of(&sweep.minimize(expression)?, style)),
        _ => {
            let help = "join several claims with && or ||, and put each in quotes";
            Err(Failure::Usage("solve takes one claim, or else --maximize or --minimize".to_owned(), Some(help)))
        }
    }
}

/// `check` or `prove`, by its name and what it does.
fn decide(
    arguments: &CheckArgs,
    run: Run,
    command: &str,
    verdicts: fn(&Claims) -> sumrate::Result<Checked>,
) -> Outcome {
    let CheckArgs { words, only, common } = arguments;
    let is_toml = |name: &OsStr| Path::new(name).extension().is_some_and(|ending| ending.eq_ignore_ascii_case("toml"));
    let options_for_a_file = || {
        if common.changes_the_question() {
            let cause = "--function, --given, --let, --scheme and --unit do not apply to a file of claims";
            return Err(Failure::Usage(cause.to_owned(), Some("each claim in the file sets its own")));
        }
        Ok(common.reading.options(&common.apply(run.clone())))
    };
    let claims = match &words[..] {
        [] => Claims::paper(&options_for_a_file()?)?,
        [name] if is_toml(name) => Claims::open(name, &options_for_a_file()?)?,
        [name] if Source::builtin(&name.to_string_lossy()).is_err() && !Path::new(name).exists() => {
            let help = match command {
                "check" => {
                    "write `check SOURCE CLAIM`, `check FILE.toml`, or `check --only ID` for one of the paper's claims"
                }
                _ => {
                    "write `prove SOURCE CLAIM`, `prove FILE.toml`, or `prove --only ID` for one of the paper's claims"
                }
            };
            return Err(Failure::Usage(
                format!("`{}` is neither a file of claims nor a source", name.display()),
                Some(help),
            ));
        }
        [source, words @ ..] => {
            let words = as_text(words)?;
            let (settings, claims) = split_settings(&words);
            common.sweep(source, &settings, run)?.claims(&claims)?
        }
    };
    let checked = verdicts(&claims.only(only)?)?;
    Ok(Output { is_refuted: !checked.is_as_expected(), ..Output::of(&checked, common.style()) })
}
