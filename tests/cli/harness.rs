//! Runs the binary in a scratch folder and reads what it wrote.

use std::collections::{BTreeMap, HashMap};
use std::fs;
use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use tempfile::TempDir;

pub struct Scratch(TempDir);

pub struct Finished {
    pub status: i32,
    pub stdout: String,
    pub stderr: String,
}

pub fn binary() -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_modelpoint"));
    for (name, _) in std::env::vars().filter(|(name, _)| name.starts_with("MODELPOINT_") || name.starts_with("AWS_")) {
        command.env_remove(name);
    }
    command
}

pub fn finish(command: &mut Command) -> Finished {
    let output = command.output().unwrap();
    let text = |bytes: Vec<u8>| String::from_utf8(bytes).unwrap();
    let finished = Finished {
        status: output.status.code().unwrap_or(-1),
        stdout: text(output.stdout),
        stderr: text(output.stderr),
    };
    assert!(!finished.stderr.contains("panicked"), "{}", finished.stderr);
    finished
}

impl Scratch {
    pub fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    /// With run.toml and its data, and no tolerance.
    pub fn example(model: &str, policies: usize) -> Self {
        let scratch = Self::new();
        scratch.ok(&format!("init . --model {model} --policies {policies}"));
        scratch.write("run.toml", scratch.read("run.toml").split("# The largest errors").next().unwrap());
        scratch
    }

    /// One new term policy of three years at age 40, without interest. `keys` follow the product's model.
    pub fn one_policy(keys: &str) -> Self {
        let scratch = Self::new();
        scratch.write(
            "run.toml",
            format!("[portfolio]\npath = 'p.csv'\n[economy]\nrate = 0\n[products.term]\nmodel = 'term'\n{keys}\n"),
        );
        scratch.write(
            "p.csv",
            "policy_id,age_at_entry,sex,duration_mth,policy_term,sum_assured,premium\n1,40,F,0,3,1000,10\n",
        );
        scratch.write("q.csv", "age,qx\n40,0.01\n41,0.02\n42,0.03\n43,0.04\n44,0.05\n");
        scratch
    }

    /// A base total from `value`, which must raise no warning.
    #[track_caller]
    pub fn base(&self, metric: &str, flags: &str) -> f64 {
        self.ok(&format!("value run.toml --out out --strict {flags}"));
        self.table("out/totals.csv").total("base", metric)
    }

    /// One of the Solvency II figures that `value` has written to `out`.
    pub fn capital_figure(&self, name: &str) -> f64 {
        self.table("out/solvency2.csv").having(&[("metric", name)])[0].number("value")
    }

    /// Expects a run that succeeds, with a warning that has all these words, and that fails under `--strict`.
    #[track_caller]
    pub fn warns(&self, arguments: &str, words: &[&str]) {
        let finished = self.run(arguments);
        let is_it = |line: &str| line.starts_with("warning: ") && words.iter().all(|word| line.contains(word));
        assert!(
            finished.status == 0 && finished.stderr.lines().any(is_it),
            "{arguments}: no {words:?} in:\n{}",
            finished.stderr
        );
        self.fails(&format!("{arguments} --strict"), 2, words);
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    /// The arguments are split at spaces.
    pub fn command(&self, arguments: &str) -> Command {
        let mut command = binary();
        command.current_dir(self.0.path()).args(arguments.split_whitespace());
        command
    }

    pub fn run(&self, arguments: &str) -> Finished {
        finish(&mut self.command(arguments))
    }

    #[track_caller]
    pub fn ok(&self, arguments: &str) -> String {
        let finished = self.run(arguments);
        assert_eq!(finished.status, 0, "{arguments}\n{}{}", finished.stdout, finished.stderr);
        finished.stdout
    }

    /// Runs the commands of a page of the manual, and saves each block that it says to save.
    #[track_caller]
    pub fn follow(&self, page: &str) {
        let page = fs::read_to_string(format!("{}/docs/{page}", env!("CARGO_MANIFEST_DIR"))).unwrap();
        let parts: Vec<&str> = page.split("```").collect();
        for pair in parts.chunks_exact(2) {
            let (prose, (language, block)) = (pair[0], pair[1].split_once('\n').unwrap());
            if let Some((_, rest)) = prose.rsplit_once("Save this as `") {
                self.write(rest.split('`').next().unwrap(), block);
            }
            for command in
                block.lines().filter_map(|line| line.strip_prefix("modelpoint ")).filter(|_| language == "sh")
            {
                self.ok(&command.replace('\'', ""));
            }
        }
    }

    /// Expects this exit status, and an error that has all these words.
    #[track_caller]
    pub fn fails(&self, arguments: &str, status: i32, words: &[&str]) {
        let finished = self.run(arguments);
        assert_eq!(finished.status, status, "{arguments}\n{}{}", finished.stdout, finished.stderr);
        words.iter().for_each(|word| assert!(finished.stderr.contains(word), "no {word:?} in:\n{}", finished.stderr));
    }

    #[track_caller]
    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), content).unwrap();
    }

    #[track_caller]
    pub fn replace(&self, name: &str, old: &str, new: &str) {
        let text = self.read(name);
        assert!(text.contains(old), "no {old:?} in {name}");
        self.write(name, text.replacen(old, new, 1));
    }

    /// Rewrites one column of a CSV file, given each row's position and cell.
    pub fn edit_column(&self, name: &str, column: &str, change: impl Fn(usize, &str) -> String) {
        let mut table = self.table(name);
        if !table.header.iter().any(|name| name == column) {
            table.header.push(column.into());
        }
        let mut writer = csv::Writer::from_path(self.path(name)).unwrap();
        writer.write_record(&table.header).unwrap();
        for (at, row) in table.rows.iter_mut().enumerate() {
            let cell = row.0.entry(column.into()).or_default();
            *cell = change(at, cell);
            writer.write_record(table.header.iter().map(|name| row.text(name))).unwrap();
        }
    }

    #[track_caller]
    pub fn table(&self, name: &str) -> Table {
        let mut reader = csv::Reader::from_path(self.path(name)).unwrap();
        let header: Vec<String> = reader.headers().unwrap().iter().map(String::from).collect();
        let row =
            |record: csv::StringRecord| Row(header.iter().cloned().zip(record.iter().map(String::from)).collect());
        Table { rows: reader.records().map(|record| row(record.unwrap())).collect(), header }
    }

    pub fn json(&self, name: &str) -> serde_json::Value {
        serde_json::from_str(&self.read(name)).unwrap()
    }

    /// Every entry of a folder, with the content of those that are files.
    pub fn snapshot(&self, folder: &str) -> BTreeMap<PathBuf, Option<Vec<u8>>> {
        fs::read_dir(self.path(folder))
            .unwrap()
            .map(|entry| entry.unwrap().path())
            .map(|path| (path.clone(), fs::read(path).ok()))
            .collect()
    }
}

pub struct Table {
    pub header: Vec<String>,
    pub rows: Vec<Row>,
}

#[derive(Debug)]
pub struct Row(HashMap<String, String>);

impl Row {
    #[track_caller]
    pub fn text(&self, column: &str) -> &str {
        self.0.get(column).unwrap_or_else(|| panic!("no {column} in {self:?}"))
    }

    #[track_caller]
    pub fn number(&self, column: &str) -> f64 {
        let number: f64 = self.text(column).parse().unwrap();
        assert!(number.is_finite(), "{self:?}");
        number
    }
}

impl Table {
    /// The rows with these cells. There must be one at least.
    #[track_caller]
    pub fn having(&self, cells: &[(&str, &str)]) -> Vec<&Row> {
        let rows: Vec<_> =
            self.rows.iter().filter(|row| cells.iter().all(|(column, cell)| row.text(column) == *cell)).collect();
        assert!(!rows.is_empty(), "no row has {cells:?}");
        rows
    }

    /// A figure of totals.csv.
    #[track_caller]
    pub fn total(&self, scenario: &str, metric: &str) -> f64 {
        self.having(&[("scenario", scenario), ("metric", metric)])[0].number("value")
    }

    /// The largest absolute error among some rows of validation.csv.
    #[track_caller]
    pub fn worst(&self, cells: &[(&str, &str)]) -> f64 {
        self.having(cells).iter().map(|row| row.number("error").abs()).fold(0.0, f64::max)
    }

    pub fn sum(&self, column: &str) -> f64 {
        self.rows.iter().map(|row| row.number(column)).sum()
    }
}

#[track_caller]
pub fn assert_close(found: f64, expected: f64, relative: f64) {
    assert!((found - expected).abs() <= relative * expected.abs(), "{found} is not {expected} to {relative}");
}

/// A worker on a free port of loopback. It ends with the test.
pub struct WorkerProcess {
    pub child: Child,
    pub address: String,
    metrics: Option<String>,
}

impl WorkerProcess {
    pub fn start(flags: &str) -> Self {
        Self::at("127.0.0.1:0", flags)
    }

    pub fn at(address: &str, flags: &str) -> Self {
        Self::from(binary(), address, flags)
    }

    pub fn from(mut command: Command, address: &str, flags: &str) -> Self {
        command.args(["worker", "--listen", address]).args(flags.split_whitespace());
        let mut child = command.stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
        let mut lines = BufReader::new(child.stdout.take().unwrap()).lines();
        let mut announced = || lines.next().expect("the worker starts").unwrap().rsplit(' ').next().unwrap().to_owned();
        Self { child, address: announced(), metrics: flags.contains("--metrics").then(announced) }
    }

    /// A series that has not begun is zero.
    pub fn metric(&self, name: &str) -> f64 {
        let text = http(self.metrics.as_ref().unwrap(), "GET /metrics", b"");
        assert!(text.contains("modelpoint_runs"), "{text}");
        text.lines()
            .find_map(|line| line.strip_prefix(&format!("modelpoint_{name} ")))
            .map_or(0.0, |value| value.parse().unwrap())
    }
}

/// The body of a successful reply. moto wants an authorization header, and does not check it.
pub fn http(address: &str, request: &str, body: &[u8]) -> String {
    let (mut stream, mut reply) = (TcpStream::connect(address).unwrap(), String::new());
    let headers = format!(
        "Host: {address}\r\nContent-Length: {}\r\nAuthorization: AWS4-HMAC-SHA256 Credential=test/20260101/us-east-1/s3/aws4_request",
        body.len()
    );
    stream.write_all(&[format!("{request} HTTP/1.0\r\n{headers}\r\n\r\n").as_bytes(), body].concat()).unwrap();
    stream.read_to_string(&mut reply).unwrap();
    assert!(reply[8..].starts_with(" 200"), "{request}: {reply}");
    reply.split_once("\r\n\r\n").unwrap().1.to_owned()
}

/// A Python with the packages of .ci/requirements.txt.
pub fn python() -> Command {
    Command::new(std::env::var_os("MODELPOINT_TEST_PYTHON").expect("MODELPOINT_TEST_PYTHON names a Python"))
}

impl Drop for WorkerProcess {
    fn drop(&mut self) {
        self.child.kill().ok();
        self.child.wait().ok();
    }
}

pub fn addresses(workers: &[WorkerProcess]) -> String {
    workers.iter().map(|worker| worker.address.as_str()).collect::<Vec<_>>().join(",")
}
