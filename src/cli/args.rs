//! The commands and their options, as clap reads them. The doc comments here are the text of `--help`.

use std::ffi::OsString;
use std::path::PathBuf;

use clap::builder::RangedU64ValueParser;
use clap::{Args, Parser, Subcommand};
use sumrate::{Engine, Format, Real, Run, Style, Unit};

use super::codes::{CodeArgs, DecodeArgs, EncodeArgs, PmfArgs, SampleArgs};
use super::reading::ReadingArgs;

const EVAL_EXAMPLES: &str = "Examples:
  sumrate eval crossed m=4 p=0.1 \"H(U,V,W)\" \"I(A;B)\" --digits 50
  sumrate eval elementwise m=4 p=0..1 \"H(W|U,V)\" --formula
  sumrate eval my.csv \"HG(A|B)\" \"rate(sw)/rate(km)\"
  sumrate eval \"1 - h(p)\" p=0.11";

const FUNCTIONS: &str = "Variables:
  A, B, D                  The two matrices, and what the receiver wants
  A1, A2, B1, B2           Their upper and lower halves
  U, V, W, WS, WA, Y       The paper's sums; Y is A + B

Information:
  H(X,Y|Z), I(X;Y|Z)       Entropy and mutual information
  Hq(X|Z), HG(A|B)         Entropy in q-ary digits; conditional graph entropy
  h(p), H(1/2,1/4,1/4)     Binary entropy; entropy of a probability vector
  varentropy(X|Y)          The variance of -log P(X|Y)
  P(X == 1|Y == 0)         A probability
  rate(ID)                 The sum rate of a row, or of `best` or `converse`
  rate1(ID), rate2(ID)     Its rate at each encoder
  sent(ID)                 All that a scheme sends, as in I(A;sent(km))
  residual(ID), leak(ID)   H(D|sent(ID)) and H(sent(ID)|D)

Matrices, as in MATLAB:
  X'  +  -  *  .*  [X; Y]  [X, Y]  X(1:2,:)  ==  !=  <  <=  &&  ||
  sum trace diag det kron cumsum rank weight pairs lift ones zeros eye
  integer(X), and on integers: mod abs max min

Numbers:
  log2 log10 ln log exp sqrt abs max min floor ceil mod binomial
  sum(term, i, first:last)";

/// Exact entropies and rate regions for distributed matrix multiplication
///
/// Two encoders see correlated matrices A and B over F_q, and a receiver wants A'B. From their joint PMF, sumrate
/// computes the rates of coding schemes and their converses. Every digit that it prints is certain.
#[derive(Parser)]
#[command(
    name = "sumrate",
    version,
    max_term_width = 110,
    after_help = "Examples:
  sumrate rates crossed m=4 p=1/10
  sumrate rates my.csv
  sumrate eval elementwise m=4 p=0..1 \"H(W|U,V)\" --formula
  sumrate check

Exit status: 0 for success, 1 if a claim did not get its expected verdict or is not solved in full, or if a word
failed to decode, 2 for bad input or a job over a limit, 130 after Ctrl-C. With 2 and 130, the results that are done are
still printed."
)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// The schemes and converses, best first, and the gap between them
    #[command(
        after_help = "Examples:
  sumrate rates crossed m=4 p=1/10
  sumrate rates my.csv q=3 --function A+B",
        after_long_help = "Examples:
  sumrate rates crossed m=4 p=1/10
  sumrate rates my.csv q=3 --only sw,km,ah,hk --format json
  sumrate rates crossed m=2 l=2 --why km
  sumrate rates ternary m=2,10,100 p=0..1 --only sw,km-columns \\
    --plot rates.pdf --log-y
  sumrate rates crossed m=2..16 p=0..1 --only sw,km,z6 --map --plot best.tex"
    )]
    Rates(RatesArgs),
    /// Any entropy expression
    #[command(
        after_help = format!("{EVAL_EXAMPLES}\n\n--help lists the functions, and more options."),
        after_long_help = format!("{FUNCTIONS}\n\n{EVAL_EXAMPLES}")
    )]
    Eval(EvalArgs),
    /// The corners of the inner and the outer (R1, R2) region
    #[command(after_help = "Examples:
  sumrate region elementwise m=1 p=1/10 --function \"A+B\"
  sumrate region crossed p=1/100,1/10 --plot regions.pdf --size 3.5inx2.6in
  sumrate region my.csv --search --plot region.svg")]
    Region(RegionArgs),
    /// Try a claim at many points, quickly, and find its counterexample
    #[command(after_help = "Examples:
  sumrate check
  sumrate check --only ex1-km,ex3-km-bound
  sumrate check claims.toml
  sumrate check crossed m=2,4,6 p=0..1 \\
    \"2*H(U,V,W) == 2*m*h(p) + 2*(1 - (1-p)^m)\"")]
    Check(CheckArgs),
    /// Prove a claim on the whole of its ranges, or for every size
    #[command(after_help = "Examples:
  sumrate prove
  sumrate prove crossed m=4 p=0..0.19 \"rate(km) < rate(sw)\"
  sumrate prove crossed m=2..inf p=0..1 \\
    \"rate(km) == 2*m*h(p) + 2*(1 - (1-p)^m)\"")]
    Prove(CheckArgs),
    /// Where in a range a claim is true, or an expression is largest or least
    #[command(after_help = "Examples:
  sumrate solve crossed m=4 p=0..1 \"rate(km) < rate(sw)\"
  sumrate solve crossed m=2..40 p=1/5 \"rate(km) < rate(sw)\"
  sumrate solve crossed m=2,4 p=0..1 --maximize \"rate(km)\"")]
    Solve(SolveArgs),
    /// The bounds and multiplication counts of the paper's Table I, beside the exact rates
    #[command(after_help = "Examples:
  sumrate table1 ternary m=4 p=1/10 --unit q")]
    Table1(QuestionArgs),
    /// The paper's figures, or your own, as SVG, PNG, PDF, pgfplots code and CSV
    #[command(after_help = "Examples:
  sumrate figures --out pictures
  sumrate figures fig4 --size 3.5inx2.6in --title \"\"
  sumrate list fig3 > mine.toml && sumrate figures mine.toml")]
    Figures(FiguresArgs),
    /// Look for a better scheme for a source
    #[command(after_help = "Examples:
  sumrate search elementwise q=3 m=2 p=1/100
  sumrate search my.csv --function \"A+B\" --weights 6,1 --out best.toml")]
    Search(SearchArgs),
    /// Build a real code for a scheme, and see what a finite length costs
    #[command(after_help = "Examples:
  sumrate code crossed m=4 --use km --length 65536 --out km.code
  sumrate code crossed m=4 --length 256,1024,4096 --plot lengths.svg")]
    Code(CodeArgs),
    /// Turn one encoder's samples into its message
    #[command(after_help = "Examples:
  sumrate encode km.code A a.npy --out a.msg")]
    Encode(EncodeArgs),
    /// Compute the products from the two messages
    #[command(after_help = "Examples:
  sumrate decode km.code a.msg b.msg --out products.npy

A word that fails to decode is named, and the exit status is 1. Its samples
get nan in CSV, and -1 in an array.")]
    Decode(DecodeArgs),
    /// Draw samples of a matrix from a source
    #[command(after_help = "Examples:
  sumrate sample crossed m=4 A --count 65536 --seed 7 --out a.npy")]
    Sample(SampleArgs),
    /// The exact joint law of some matrices, as a list
    #[command(after_help = "Examples:
  sumrate pmf crossed m=2 A B > crossed.csv
  sumrate pmf elementwise m=4 \"weight(A - B)\" D")]
    Pmf(PmfArgs),
    /// The built-in sources, schemes and figures, or the file of one
    #[command(after_help = "Examples:
  sumrate list
  sumrate list crossed > my-model.toml
  sumrate list claims")]
    List {
        /// A source, a scheme, a figure, or `claims`
        name: Option<String>,
    },
    /// A script that completes sumrate's options in a shell
    #[command(after_help = "Examples:
  sumrate completions bash > ~/.local/share/bash-completion/completions/sumrate
  sumrate completions zsh > ~/.zfunc/_sumrate")]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

// The structs below have plain comments, since clap would show a doc comment as a command's description.

// A source with its parameters, for the commands that take no further words.
#[derive(Args)]
pub struct QuestionArgs {
    /// A built-in source, a model or table file, or - for a table on standard input
    pub source: OsString,
    /// A value (p=1/10, p=0.1, p=1/m), a list (m=2,4,8) or a range (p=0..1, or p=0..1:21 for 21 points)
    #[arg(value_name = "NAME=VALUE")]
    pub settings: Vec<String>,
    #[command(flatten)]
    pub common: CommonArgs,
}

#[derive(Args)]
pub struct RatesArgs {
    /// Only these schemes and converses
    #[arg(long, value_name = "ID,...", value_delimiter = ',')]
    pub only: Vec<String>,
    /// Every row, with its status, R1 and R2
    #[arg(long)]
    pub all: bool,
    /// Show two outcomes that these undecodable schemes confuse
    #[arg(long, value_name = "ID,...", value_delimiter = ',', conflicts_with = "formula")]
    pub why: Vec<String>,
    /// Also show what each scheme tells the receiver beyond D: H(sent | D)
    #[arg(long, alias = "leaks", conflicts_with = "formula")]
    pub leak: bool,
    /// Each sum rate as a formula over a range
    #[arg(long)]
    pub formula: bool,
    #[command(flatten)]
    pub question: QuestionArgs,
    #[command(flatten)]
    pub picture: PictureArgs,
    /// Over two ranges or lists, draw which scheme is best where. Converses are left out, unless you ask for them
    #[arg(long, requires = "plot", help_heading = "Picture")]
    pub map: bool,
}

#[derive(Args)]
pub struct EvalArgs {
    /// A built-in source, a model or table file, or - for a table on standard input. Expressions without variables
    /// need none
    pub source: OsString,
    /// Parameters, as in m=4 or p=0..1, and expressions, as in "H(U,V|W)"
    #[arg(value_name = "NAME=VALUE | EXPR")]
    pub words: Vec<String>,
    /// Each value as a formula over a range
    #[arg(long)]
    pub formula: bool,
    #[command(flatten)]
    pub common: CommonArgs,
    #[command(flatten)]
    pub picture: PictureArgs,
    /// Over two ranges or lists, draw the expression as a heat map
    #[arg(long, requires = "plot", help_heading = "Picture")]
    pub map: bool,
}

#[derive(Args)]
pub struct RegionArgs {
    /// Only these schemes and converses
    #[arg(long, value_name = "ID,...", value_delimiter = ',')]
    pub only: Vec<String>,
    /// Trace the boundary by searching for schemes at several weights
    #[arg(long)]
    pub search: bool,
    /// The seed of the search's random starts [default: 1]
    #[arg(long, value_name = "N", requires = "search")]
    pub seed: Option<u64>,
    #[command(flatten)]
    pub question: QuestionArgs,
    #[command(flatten)]
    pub picture: PictureArgs,
}

#[derive(Args)]
pub struct CheckArgs {
    /// Nothing for the paper's claims; or a file of claims; or a source, its parameters, and claims
    #[arg(value_name = "FILE | SOURCE NAME=VALUE... CLAIM")]
    pub words: Vec<OsString>,
    /// Only the claims with these ids
    #[arg(long, value_name = "ID,...", value_delimiter = ',')]
    pub only: Vec<String>,
    #[command(flatten)]
    pub common: CommonArgs,
}

#[derive(Args)]
pub struct SolveArgs {
    /// A built-in source, a model or table file, or - for a table on standard input
    pub source: OsString,
    /// Parameters, of which one has a range, and a claim
    #[arg(value_name = "NAME=VALUE | CLAIM")]
    pub words: Vec<String>,
    /// Find the largest value of this, and where it is reached
    #[arg(long, value_name = "EXPR", allow_hyphen_values = true, alias = "maximise", conflicts_with = "minimize")]
    pub maximize: Option<String>,
    /// Find the least value of this, and where it is reached
    #[arg(long, value_name = "EXPR", allow_hyphen_values = true, alias = "minimise")]
    pub minimize: Option<String>,
    #[command(flatten)]
    pub common: CommonArgs,
}

#[derive(Args)]
pub struct FiguresArgs {
    /// Built-in figures or figure files [default: all built-in figures]
    #[arg(value_name = "NAME | FILE")]
    pub names: Vec<OsString>,
    /// The folder to write to
    #[arg(long, value_name = "DIR", default_value = "figures")]
    pub out: PathBuf,
    #[command(flatten)]
    pub look: LookArgs,
    #[command(flatten)]
    pub computing: ComputingArgs,
    #[command(flatten)]
    pub reading: ReadingArgs,
}

#[derive(Args)]
pub struct SearchArgs {
    /// Minimise W1*R1 + W2*R2
    #[arg(long, value_name = "W1,W2", default_value = "1,1", allow_hyphen_values = true)]
    pub weights: String,
    /// Write the best scheme to a file that --scheme reads
    #[arg(long, value_name = "FILE")]
    pub out: Option<PathBuf>,
    /// The seed of the random starts [default: 1]
    #[arg(long, value_name = "N")]
    pub seed: Option<u64>,
    #[command(flatten)]
    pub question: QuestionArgs,
}

// The options of every command that asks a question about a source.
#[derive(Args)]
pub struct CommonArgs {
    /// What the receiver wants, called D [default: A'*B]
    ///
    /// "A,B" asks for both matrices, which is the default for a table of labels.
    #[arg(long, value_name = "EXPR", allow_hyphen_values = true, help_heading = "The question")]
    pub function: Option<String>,
    /// Condition the source, as in "D == D'"
    #[arg(long, value_name = "CONDITION", allow_hyphen_values = true, help_heading = "The question")]
    pub given: Option<String>,
    /// Take N independent copies of the source as one; rates are per copy
    ///
    /// Every matrix becomes the stack of its N copies, and D is the function of each. A scheme can then work across
    /// copies, and so can the search.
    #[arg(long, value_name = "N", help_heading = "The question")]
    pub letters: Option<usize>,
    /// Name a variable, as in "Z = A - B"
    #[arg(long = "let", value_name = "NAME = EXPR", help_heading = "The question")]
    pub definitions: Vec<String>,
    /// Add a scheme from a file
    #[arg(long = "scheme", value_name = "FILE", help_heading = "The question")]
    pub schemes: Vec<PathBuf>,
    /// The unit of entropies and rates [default: bits]
    #[arg(long, help_heading = "Output")]
    pub unit: Option<Unit>,
    /// Significant digits [default: 12]
    #[arg(long, value_name = "N", value_parser = up_to(Real::MOST_DIGITS), help_heading = "Output")]
    pub digits: Option<usize>,
    /// How results are written
    #[arg(long, default_value = "table", help_heading = "Output")]
    pub format: Format,
    /// The width that a LaTeX table must fit, as in 3.5in or 252pt [default: an article's text]
    #[arg(long, value_name = "LENGTH", value_parser = text_width, help_heading = "Output")]
    pub text_width: Option<Style>,
    /// Say which engine computed each entropy, and why
    #[arg(long, help_heading = "Computing")]
    pub explain: bool,
    #[command(flatten)]
    pub computing: ComputingArgs,
    #[command(flatten)]
    pub reading: ReadingArgs,
}

#[derive(Args)]
#[command(next_help_heading = "Computing")]
pub struct ComputingArgs {
    /// How entropies are computed
    #[arg(long, default_value = "auto")]
    pub engine: Engine,
    /// Estimated seconds on one core for each entropy [default: 60, or 10 in a table of all rows], for a whole
    /// search [default: 8], or for the proof of one claim [default: 600]
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    pub budget: Option<f64>,
    /// Threads to use; results do not depend on it [default: all cores]
    #[arg(long, value_name = "N", value_parser = up_to(Run::MOST_THREADS))]
    pub threads: Option<usize>,
    /// The instructions of the sliced engine [default: the best that the processor has]
    #[arg(long, value_name = "PATH", value_parser = ["avx512", "avx2", "portable"])]
    pub simd: Option<String>,
}

#[derive(Args)]
#[command(next_help_heading = "Picture", mut_group("LookArgs", |group| group.requires("plot")))]
pub struct PictureArgs {
    /// Also draw it, as .svg, .png, .pdf or .tex (pgfplots)
    #[arg(long, value_name = "FILE")]
    pub plot: Option<PathBuf>,
    /// Make the x axis logarithmic
    #[arg(long, requires = "plot")]
    pub log_x: bool,
    /// Make the y axis logarithmic
    #[arg(long, requires = "plot")]
    pub log_y: bool,
    #[command(flatten)]
    pub look: LookArgs,
}

#[derive(Args)]
#[command(next_help_heading = "Picture")]
pub struct LookArgs {
    /// The printed size, as in 3.5inx2.6in, or the width alone. The units are in, cm, mm and pt
    #[arg(long, value_name = "WIDTHxHEIGHT")]
    pub size: Option<String>,
    /// The printed size of all text [default: 8pt in one column]
    #[arg(long, value_name = "SIZE")]
    pub font_size: Option<String>,
    /// The ends of the x axis, as in 0..1/2, or one of them, as in 0..
    #[arg(long, value_name = "RANGE", allow_hyphen_values = true)]
    pub x_limits: Option<String>,
    /// The ends of the y axis
    #[arg(long, value_name = "RANGE", allow_hyphen_values = true)]
    pub y_limits: Option<String>,
    /// below, above, right, inside, top-left, top-right, bottom-left, bottom-right, top, bottom or none [default: below]
    #[arg(long, value_name = "PLACE")]
    pub legend: Option<String>,
    /// The title; "" leaves it out
    #[arg(long, value_name = "TEXT")]
    pub title: Option<String>,
}

/// A parser of whole numbers from 1 to `max`.
fn up_to(max: usize) -> RangedU64ValueParser<usize> {
    RangedU64ValueParser::new().range(1..=max as u64)
}

/// Parses `--text-width` into a style that has only that setting.
fn text_width(text: &str) -> sumrate::Result<Style> {
    Style::default().text_width(text)
}

/// Parses `--budget`.
fn seconds(text: &str) -> Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|seconds: &f64| *seconds > 0.0 && seconds.is_finite())
        .ok_or("expected a positive number of seconds")
}
