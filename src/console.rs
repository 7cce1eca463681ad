//! Standard error: logs, and a progress bar where it is a terminal.

use crate::arguments::{Arguments, Command};
use indicatif::{ProgressBar, ProgressStyle};
use modelpoint_coordinator::Progress;
use std::io::{self, IsTerminal, Write};
use std::sync::Arc;
use std::time::Duration;
use tracing_subscriber::EnvFilter;

#[derive(Clone)]
pub struct Console(ProgressBar);

impl Console {
    pub fn start(arguments: &Arguments) -> Self {
        let template = "{spinner} {msg:10} {bar:30} {pos}/{len} tasks  {elapsed}";
        let console =
            Self(ProgressBar::new(0).with_style(ProgressStyle::with_template(template).expect("a sound template")));
        if arguments.log_format == "json" {
            console.0.set_draw_target(indicatif::ProgressDrawTarget::hidden());
        }
        // Where nobody watches, the log says more.
        let detail = usize::from(arguments.verbose)
            + usize::from(matches!(arguments.command, Command::Worker(_)) || arguments.log_format == "json");
        let level = ["warn", "info", "debug"][detail.min(2)];
        let filter = EnvFilter::try_from_env("MODELPOINT_LOG")
            .unwrap_or_else(|_| EnvFilter::new(format!("warn,modelpoint={level}")));
        let writer = console.clone();
        let logs = tracing_subscriber::fmt().with_env_filter(filter).with_writer(move || writer.clone());
        match arguments.log_format.as_str() {
            "json" => logs.json().flatten_event(true).with_span_list(false).with_target(false).init(),
            _ => logs.with_ansi(io::stderr().is_terminal()).with_target(false).init(),
        }
        console
    }

    pub fn progress(&self) -> Option<Arc<dyn Progress>> {
        (!self.0.is_hidden()).then(|| {
            self.0.enable_steady_tick(Duration::from_millis(120));
            Arc::new(self.clone()) as _
        })
    }

    pub fn finish(&self) {
        self.0.finish_and_clear();
    }
}

impl Progress for Console {
    fn phase(&self, name: &str) {
        self.0.set_position(0);
        self.0.set_length(0);
        self.0.set_message(name.to_owned());
    }

    fn planned(&self, tasks: usize) {
        self.0.inc_length(tasks as u64);
    }

    fn advance(&self) {
        self.0.inc(1);
    }
}

/// A log line goes above the bar.
impl Write for Console {
    fn write(&mut self, line: &[u8]) -> io::Result<usize> {
        self.0.suspend(|| io::stderr().write(line))
    }

    fn flush(&mut self) -> io::Result<()> {
        io::stderr().flush()
    }
}
