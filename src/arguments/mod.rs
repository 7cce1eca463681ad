//! The commands and their flags.

mod cluster;

pub use cluster::WorkerArguments;

use clap::builder::PossibleValuesParser;
use clap::{ArgAction, Args, Parser, Subcommand};
use modelpoint_coordinator::Example;
use modelpoint_simd::Level;
use std::iter::StepBy;
use std::ops::RangeInclusive;
use std::path::PathBuf;

/// Compresses life-insurance portfolios into model points, and values them.
#[derive(Parser)]
#[command(
    version,
    after_help = "Exit status: 0 done, 1 failed, 2 bad usage or input, 3 done but outside the tolerance."
)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
    /// Threads to compute on; 0 is one per core
    #[arg(
        long,
        global = true,
        help_heading = "Process",
        env = "MODELPOINT_THREADS",
        default_value_t = 0,
        value_name = "N"
    )]
    pub threads: usize,
    /// Vector instructions: avx512, avx2, neon or portable [default: the widest there is]
    #[arg(long, global = true, help_heading = "Process", env = "MODELPOINT_SIMD", value_parser = level, value_name = "SET")]
    pub simd: Option<Level>,
    /// The most policy data to hold in memory, such as 8GiB; the rest goes to TMPDIR [default: 1.5GiB, or for `worker` half of what there is]
    #[arg(long, global = true, help_heading = "Process", env = "MODELPOINT_MEMORY", value_parser = cluster::bytes, value_name = "SIZE")]
    pub memory: Option<usize>,
    /// The form of log lines
    #[arg(long, global = true, help_heading = "Process", env = "MODELPOINT_LOG_FORMAT", default_value = "text", value_parser = ["text", "json"])]
    pub log_format: String,
    /// Log more to standard error; twice for details. MODELPOINT_LOG takes a filter instead
    #[arg(short, long, global = true, help_heading = "Process", action = ArgAction::Count)]
    pub verbose: u8,
}

#[derive(Subcommand)]
pub enum Command {
    /// Choose model points, and test them against the portfolio
    #[command(after_help = "Example:\n  modelpoint compress run.toml --out out --set compress.points=500")]
    Compress(CompressArguments),
    /// Project a portfolio under the base and each stress
    #[command(after_help = "Example:\n  modelpoint value run.toml --out values --per-policy")]
    Value(ValueArguments),
    /// Read every input, show what was detected and every fault, and run nothing
    #[command(after_help = "Example:\n  modelpoint check run.toml")]
    Check(RunFileArguments),
    /// Test existing points against the portfolio
    #[command(
        after_help = "Example:\n  modelpoint validate run.toml --points last_quarter/model_points.csv --out retest"
    )]
    Validate(ValidateArguments),
    /// Check an output folder's hashes, and project its points again
    #[command(after_help = "Example:\n  modelpoint verify out")]
    Verify(VerifyArguments),
    /// Show one policy's projection, period by period
    #[command(after_help = "Example:\n  modelpoint explain run.toml --policy 1042 --out out")]
    Explain(ExplainArguments),
    /// Run several methods on one portfolio, and tabulate their errors
    #[command(
        after_help = "Example:\n  modelpoint compare run.toml --out methods --methods calibrated,kmeans:cashflows,kmedoids+calibrate"
    )]
    Compare(CompareArguments),
    /// Tabulate cluster indices and the held-out error over a range of points
    #[command(after_help = "Example:\n  modelpoint sweep run.toml --out sweep --points 2..20,50,100")]
    Sweep(SweepArguments),
    /// Run tasks for coordinators, over gRPC
    #[command(after_help = "Example:\n  modelpoint worker --listen 127.0.0.1:7461")]
    Worker(WorkerArguments),
    /// Write the run file's generated paths, or choose and weigh a few of any
    #[command(after_help = "Example:\n  modelpoint scenarios run.toml --out paths --keep 100")]
    Scenarios(ScenariosArguments),
    /// Write a runnable example with a generated portfolio
    #[command(after_help = "Example:\n  modelpoint init example --model term --policies 100000")]
    Init(InitArguments),
    /// Print a script that completes commands and flags in a shell
    #[command(
        after_help = "Example:\n  modelpoint completions bash > ~/.local/share/bash-completion/completions/modelpoint"
    )]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

#[derive(Args)]
pub struct ScenariosArguments {
    #[command(flatten)]
    pub run: RunArguments,
    /// Choose and weigh this many paths for the run's portfolio, and test them against all
    #[arg(long, value_name = "N")]
    pub keep: Option<std::num::NonZeroUsize>,
}

#[derive(Args)]
pub struct RunFileArguments {
    /// The run file
    #[arg(value_name = "RUN.toml")]
    pub run_file: PathBuf,
    /// Override a key of the run file; may be repeated
    #[arg(long, value_name = "KEY=VALUE")]
    pub set: Vec<String>,
    /// Treat a warning about the inputs as an error
    #[arg(long)]
    pub strict: bool,
}

#[derive(Args)]
pub struct RunArguments {
    #[command(flatten)]
    pub file: RunFileArguments,
    /// The folder for the outputs
    #[arg(long, value_name = "DIR")]
    pub out: PathBuf,
    /// Go on from the checkpoint, if there is one
    #[arg(long)]
    pub resume: bool,
    /// The folder for the checkpoint [default: the output folder's name plus .checkpoint]
    #[arg(long, value_name = "DIR")]
    pub checkpoint: Option<PathBuf>,
    /// Keep no checkpoint
    #[arg(long, conflicts_with_all = ["resume", "checkpoint"])]
    pub no_checkpoint: bool,
    #[command(flatten)]
    pub pool: cluster::PoolArguments,
}

#[derive(Args)]
pub struct CompressArguments {
    /// Write the membership as a folder of parts, which workers with --write-root write themselves
    #[arg(long)]
    pub parts: bool,
    #[command(flatten)]
    pub run: RunArguments,
}

#[derive(Args)]
pub struct ValueArguments {
    /// Also write each policy's present values
    #[arg(long)]
    pub per_policy: bool,
    /// Write those as a folder of parts, which workers with --write-root write themselves
    #[arg(long, requires = "per_policy")]
    pub parts: bool,
    /// Also give the totals by the values of these portfolio columns
    #[arg(long, value_delimiter = ',', value_name = "COLUMN,...")]
    pub by: Vec<String>,
    /// full projects every policy on every path; analytic sums coefficients over the policies first
    #[arg(long, default_value = "full", value_parser = ["full", "analytic"])]
    pub engine: String,
    #[command(flatten)]
    pub run: RunArguments,
}

#[derive(Args)]
pub struct CompareArguments {
    #[arg(long, value_delimiter = ',', value_name = "METHOD,...")]
    #[arg(help = "Each as METHOD[:FEATURES][+calibrate] [default: all that suit the run]")]
    pub methods: Vec<String>,
    #[command(flatten)]
    pub run: RunArguments,
}

#[derive(Args)]
pub struct SweepArguments {
    /// Numbers of points, each N, FIRST..LAST or FIRST..LAST:STEP [default: up to the run file's]
    #[arg(long, value_delimiter = ',', value_parser = range, value_name = "RANGE,...")]
    pub points: Vec<StepBy<RangeInclusive<usize>>>,
    #[command(flatten)]
    pub run: RunArguments,
}

#[derive(Args)]
pub struct ValidateArguments {
    /// The points, with the portfolio's columns and a policy count
    #[arg(long, value_name = "FILE")]
    pub points: PathBuf,
    #[command(flatten)]
    pub run: RunArguments,
}

#[derive(Args)]
pub struct VerifyArguments {
    /// The output folder
    #[arg(value_name = "DIR")]
    pub folder: PathBuf,
    /// Where the run file is now, if it and its inputs have moved
    #[arg(long, value_name = "RUN.toml")]
    pub run_file: Option<PathBuf>,
    /// Project the whole portfolio again too
    #[arg(long)]
    pub full: bool,
}

#[derive(Args)]
pub struct ExplainArguments {
    #[command(flatten)]
    pub file: RunFileArguments,
    /// The policy's id
    #[arg(long, value_name = "ID", allow_hyphen_values = true)]
    pub policy: String,
    /// An output folder of compress, to show the policy's point and its members from
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
    /// A stress [default: base]
    #[arg(long, value_name = "NAME")]
    pub scenario: Option<String>,
    /// One path of the economy [default: the mean over all]
    #[arg(long, value_name = "NAME")]
    pub path: Option<String>,
    /// Print only the periods, as CSV with every digit
    #[arg(long, conflicts_with = "out")]
    pub csv: bool,
    /// Write the projection to a workbook instead
    #[arg(long, value_name = "FILE", conflicts_with = "csv")]
    pub xlsx: Option<PathBuf>,
}

#[derive(Args)]
pub struct InitArguments {
    /// The folder for the example
    #[arg(value_name = "DIR")]
    pub folder: PathBuf,
    /// The product. Those after mixed come as a .model file of formulas
    #[arg(long, default_value = "term", value_parser = PossibleValuesParser::new(Example::MODELS))]
    pub model: String,
    /// How many policies to generate
    #[arg(long, default_value_t = 10_000, value_name = "N")]
    pub policies: usize,
    /// The portfolio's file format
    #[arg(long, default_value = "csv", value_parser = ["csv", "parquet"])]
    pub format: String,
    /// Decides the policies
    #[arg(long, default_value_t = 1)]
    pub seed: u64,
}

fn level(name: &str) -> Result<Level, String> {
    let names = || Level::available().map(Level::name).collect::<Vec<_>>().join(", ");
    Level::available().find(|level| level.name() == name).ok_or_else(|| format!("this processor has {}", names()))
}

fn range(text: &str) -> Result<StepBy<RangeInclusive<usize>>, String> {
    let (ends, step) = text.split_once(':').unwrap_or((text, "1"));
    let (first, last) = ends.split_once("..").unwrap_or((ends, ends));
    match [first, last, step].map(|number| number.trim().parse::<usize>()) {
        [Ok(first @ 1..), Ok(last), Ok(step @ 1..)] if first <= last && (last - first) / step < 1000 => {
            Ok((first..=last).step_by(step))
        }
        _ => Err("expected N, FIRST..LAST or FIRST..LAST:STEP, above zero and with at most 1,000 steps".into()),
    }
}
