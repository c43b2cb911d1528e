//! What each command does: it turns its arguments into a question for the library, and the answer into an [`Output`].

use std::ffi::{OsStr, OsString};
use std::io::Write;
use std::path::Path;
use std::time::Duration;

use clap::CommandFactory;
use sumrate::{Claims, Format, OutputFile, Report, Rows, Run, Scheme, Search, Source, Streamed, Study, Style, Sweep};

use super::args::{
    Arguments, CheckArgs, Command, CommonArgs, ComputingArgs, EvalArgs, QuestionArgs, RatesArgs, RegionArgs,
    SearchArgs, SolveArgs,
};
use super::pictures::{self, Drawing};
use super::watch::{Console, GRACE_FOR_DIGITS};
use super::{Failure, Output, codes, screen};

/// The result of a command, or of a step of one.
pub type Outcome<T = Output> = Result<T, Failure>;

/// The kind of picture that `--plot` draws of a sweep.
#[derive(Clone, Copy)]
pub enum Plot {
    /// A curve for each row or expression.
    Curves,
    /// A map over two parameters.
    Map,
}

impl Plot {
    fn chosen(has_map_option: bool) -> Self {
        if has_map_option { Self::Map } else { Self::Curves }
    }
}

/// Carries out a command. `run` has the defaults, to which the command's options are applied.
pub fn answer(command: Command, run: Run, console: &Console) -> Outcome {
    let text = |results| Ok(Output { results, ..Output::default() });
    match command {
        Command::Rates(arguments) => rates(&arguments, run, console),
        Command::Eval(arguments) => eval(&arguments, run, console),
        Command::Region(arguments) => region(&arguments, run),
        Command::Check(arguments) => decide(&arguments, run, Rigour::Check),
        Command::Prove(arguments) => decide(&arguments, run, Rigour::Prove),
        Command::Solve(arguments) => solve(&arguments, run),
        Command::Table1(question) => Ok(Output::of(&question.sweep(run)?.table1()?, question.common.style())),
        Command::Figures(arguments) => pictures::figures(&arguments, &arguments.computing.apply(run)),
        Command::Search(arguments) => search(&arguments, run),
        Command::Code(arguments) => codes::code(&arguments, run),
        Command::Encode(arguments) => codes::encode(&arguments, &run),
        Command::Decode(arguments) => codes::decode(&arguments, &run),
        Command::Sample(arguments) => codes::sample(&arguments, run),
        Command::Pmf(arguments) => codes::pmf(&arguments, run),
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
    /// The run with these options set.
    pub fn apply(&self, run: Run) -> Run {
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
    pub fn style(&self) -> Style {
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

    /// Reads the source, and sets up the question on it over the parameters in `settings`.
    pub fn sweep(&self, source: &OsStr, settings: &[&str], run: Run) -> Outcome<Sweep> {
        let options = self.reading.options(&self.apply(run));
        let source = match source.to_str() {
            Some("-") => Source::from_reader("-", std::io::stdin().lock(), &options)?,
            Some(name) => Source::named(name, &options)?,
            None => Source::open(source, &options)?,
        };
        let mut study = Study::new(source).run(&options.run);
        if let Some(unit) = self.unit {
            study = study.unit(unit);
        }
        for binding in &self.definitions {
            study = study.bind(binding)?;
        }
        if let Some(function) = &self.function {
            study = study.function(function)?;
        }
        if let Some(condition) = &self.given {
            study = study.given(condition)?;
        }
        if let Some(count) = self.letters {
            study = study.letters(count)?;
        }
        for path in &self.schemes {
            study = study.scheme(Scheme::open(path)?)?;
        }
        Ok(study.sweep(settings)?)
    }

    /// Whether an option is given that a file of claims would have to set for each claim.
    fn changes_the_question(&self) -> bool {
        self.unit.is_some() || self.needs_a_source()
    }

    /// Whether an option is given that refers to the matrices of a source.
    fn needs_a_source(&self) -> bool {
        let has_lists = !self.definitions.is_empty() || !self.schemes.is_empty();
        self.function.is_some() || self.given.is_some() || self.letters.is_some() || has_lists
    }
}

impl QuestionArgs {
    pub fn sweep(&self, run: Run) -> Outcome<Sweep> {
        self.common.sweep(&self.source, &self.settings.iter().map(String::as_str).collect::<Vec<_>>(), run)
    }
}

/// Splits words into those that set a parameter and the others, which are expressions or claims.
pub fn split_settings(words: &[String]) -> (Vec<&str>, Vec<&str>) {
    words.iter().map(String::as_str).partition(|word| Sweep::is_setting(word))
}

/// The words as text. It is an error if one is not UTF-8, which only the name of a file may be.
fn as_text(words: &[OsString]) -> Outcome<Vec<String>> {
    let refused = |word: OsString| Failure::new(format!("`{}` is not valid UTF-8", word.display()));
    words.iter().map(|word| word.clone().into_string().map_err(refused)).collect()
}

/// The output of an answer that `write` computes and writes point by point.
///
/// CSV and JSON of a sweep go straight to standard output. Anything else appears only at the end in any case, and is
/// held back so that the notices can come before it.
fn streamed(
    sweep: &Sweep,
    style: Style,
    console: &Console,
    write: impl FnOnce(&mut dyn Write) -> sumrate::Result<Streamed>,
) -> Outcome {
    console.keep_results();
    let (mut held_back, mut stdout) = (Vec::new(), console.stdout());
    let goes_out_early = matches!(style.format, Format::Csv | Format::Json) && sweep.varying().next().is_some();
    let outcome = write(if goes_out_early { &mut stdout } else { &mut held_back });
    if stdout.is_closed {
        // The reader has seen enough, as `head` does.
        return Ok(Output::default());
    }
    let Streamed { heading, unfinished, .. } = outcome?;
    Ok(Output::new(String::from_utf8_lossy(&held_back).into_owned(), &heading, &unfinished, style))
}

fn rates(arguments: &RatesArgs, run: Run, console: &Console) -> Outcome {
    let (sweep, mut style) = (arguments.question.sweep(run)?, arguments.question.common.style());
    let mut rows = Rows::only(&arguments.only);
    rows.why.clone_from(&arguments.why);
    rows.leaks = arguments.leak;
    rows.schemes_only = arguments.map && !arguments.all;
    style.all_rows = arguments.all;
    let mut drawing = Drawing::new(&arguments.picture)?.of_rates(&sweep, &rows, Plot::chosen(arguments.map))?;
    if !rows.why.is_empty()
        && style.format != Format::Json
        && let Some(name) = sweep.varying().next()
    {
        return Err(Failure::new(format!("--why takes one value of {name}, and not a list or a range")));
    }
    if arguments.formula {
        return drawing.add_to(Output::of(&sweep.rate_formulas(&rows)?, style));
    }
    if arguments.picture.plot.is_none() {
        return streamed(&sweep, style, console, |out| sweep.write_rates(&rows, style, out));
    }
    // The picture reuses the results, so they are all kept.
    let tables = sweep.rates(&rows)?;
    if !arguments.all && arguments.only.is_empty() && tables.unfinished().is_empty() {
        drawing = drawing.without_repeats(&tables);
    }
    drawing.reusing_rates(&tables).add_to(Output::of(&tables, style))
}

/// The first word of `eval`, if it is a setting or an expression such as `h(1/4)`, so that the command has no source.
/// A word that could be the name of a file is taken for one, so that a missing file is reported as such.
fn expression_in_place_of(source: &OsStr) -> Option<&str> {
    let (word, path) = (source.to_str()?, Path::new(source));
    let has_an_extension =
        path.extension().and_then(OsStr::to_str).is_some_and(|end| end.chars().all(char::is_alphabetic));
    if path.exists() || has_an_extension {
        return None;
    }
    let has_arithmetic = word.contains(['(', '+', '*', '^']) || word.starts_with(|c: char| c.is_ascii_digit());
    (has_arithmetic || Sweep::is_setting(word)).then_some(word)
}

fn eval(arguments: &EvalArgs, run: Run, console: &Console) -> Outcome {
    let EvalArgs { source, words, common, .. } = arguments;
    let first_expression = expression_in_place_of(source).map(str::to_owned);
    let words: Vec<_> = first_expression.iter().chain(words).cloned().collect();
    let ((settings, expressions), style) = (split_settings(&words), common.style());
    let sweep = if first_expression.is_none() {
        common.sweep(source, &settings, run)?
    } else if common.needs_a_source() {
        return Err(Failure::new("--function, --given, --let and --scheme need a source before the expressions"));
    } else {
        Sweep::without_source(&settings, common.unit.unwrap_or_default(), &common.apply(run))?
    };
    let drawing = Drawing::new(&arguments.picture)?.of_values(&sweep, &expressions, Plot::chosen(arguments.map))?;
    if arguments.formula {
        return drawing.add_to(Output::of(&sweep.formulas(&expressions)?, style));
    }
    if arguments.picture.plot.is_none() {
        return streamed(&sweep, style, console, |out| sweep.write_values(&expressions, style, out));
    }
    let values = sweep.eval(&expressions)?;
    drawing.reusing_values(&values).add_to(Output::of(&values, style))
}

/// The default search, with the user's seed if there is one.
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
    if let Some(file) = &file
        && file.is_at(&arguments.question.source)
    {
        let cause = format!("the best scheme would replace its source, {}", file.path().display());
        return Err(Failure::with_help(cause, "choose another --out"));
    }
    let searched = arguments.question.sweep(run)?.search(&search)?;
    let mut output = Output::of(&searched, arguments.question.common.style());
    // An interrupted search must not overwrite the file of an earlier, complete one.
    if let Some(file) = file
        && searched.unfinished().is_empty()
    {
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
            Err(Failure::with_help("solve takes one claim, or else --maximize or --minimize", help))
        }
    }
}

/// Which of the two commands on claims is run.
#[derive(Clone, Copy)]
enum Rigour {
    Check,
    Prove,
}

impl Rigour {
    /// The ways to call the command.
    fn usage(self) -> &'static str {
        match self {
            Self::Check => {
                "write `check SOURCE CLAIM`, `check FILE.toml`, or `check --only ID` for one of the paper's claims"
            }
            Self::Prove => {
                "write `prove SOURCE CLAIM`, `prove FILE.toml`, or `prove --only ID` for one of the paper's claims"
            }
        }
    }
}

/// Runs `check` or `prove` on the paper's claims, on a file of claims, or on claims that are typed after a source.
fn decide(arguments: &CheckArgs, run: Run, rigour: Rigour) -> Outcome {
    let CheckArgs { words, only, common } = arguments;
    let is_toml = |name: &OsStr| Path::new(name).extension().is_some_and(|ending| ending.eq_ignore_ascii_case("toml"));
    let options_for_a_file = || {
        if common.changes_the_question() {
            let cause = "--function, --given, --let, --letters, --scheme and --unit do not apply to a file of claims";
            return Err(Failure::with_help(cause, "each claim in the file sets its own"));
        }
        Ok(common.reading.options(&common.apply(run.clone())))
    };
    let claims = match &words[..] {
        [] => Claims::paper(&options_for_a_file()?)?,
        [name] if is_toml(name) => Claims::open(name, &options_for_a_file()?)?,
        [name] if Source::builtin(&name.to_string_lossy()).is_err() && !Path::new(name).exists() => {
            let cause = format!("`{}` is neither a file of claims nor a source", name.display());
            return Err(Failure::with_help(cause, rigour.usage()));
        }
        [source, words @ ..] => {
            let words = as_text(words)?;
            let (settings, claims) = split_settings(&words);
            common.sweep(source, &settings, run)?.claims(&claims)?
        }
    };
    let claims = claims.only(only)?;
    let checked = match rigour {
        Rigour::Check => claims.check()?,
        Rigour::Prove => claims.prove()?,
    };
    Ok(Output { is_refuted: !checked.is_as_expected(), ..Output::of(&checked, common.style()) })
}
