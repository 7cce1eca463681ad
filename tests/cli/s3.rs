//! A run from and to S3, against moto on loopback. `MODELPOINT_TEST_PYTHON` names a Python that has it.

use crate::harness::{Scratch, WorkerProcess, binary, finish, http, python};
use std::net::{TcpListener, TcpStream};
use std::process::{Child, Command, Stdio};

struct Moto(Child, String);

impl Moto {
    fn start() -> Self {
        let address = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap();
        let arguments = ["-m", "moto.server", "-H", "127.0.0.1", "-p", &address.port().to_string()];
        let moto = Self(
            python().args(arguments).stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap(),
            address.to_string(),
        );
        assert!((0..300).any(|_| {
            TcpStream::connect(address)
                .inspect_err(|_| std::thread::sleep(std::time::Duration::from_millis(200)))
                .is_ok()
        }));
        moto
    }

    /// Explicit credentials and endpoint, so that the client asks nobody else.
    fn client(&self, mut command: Command) -> Command {
        command.envs([
            ("AWS_ACCESS_KEY_ID", "test"),
            ("AWS_SECRET_ACCESS_KEY", "test-secret"),
            ("AWS_ALLOW_HTTP", "true"),
        ]);
        command.env("AWS_ENDPOINT", format!("http://{}", self.1));
        command
    }
}

impl Drop for Moto {
    fn drop(&mut self) {
        self.0.kill().ok();
        self.0.wait().ok();
    }
}

#[test]
#[ignore = "needs moto"]
fn inputs_outputs_and_checkpoints_may_be_on_s3() {
    let (scratch, moto) = (Scratch::new(), Moto::start());
    scratch.ok("init data --policies 6000 --format parquet");
    scratch.ok("compress data/run.toml --out local");
    http(&moto.1, "PUT /close", b"");
    for (path, content) in scratch.snapshot("data") {
        http(&moto.1, &format!("PUT /close/in/{}", path.file_name().unwrap().display()), &content.unwrap());
    }
    let worker =
        WorkerProcess::from(moto.client(binary()), "127.0.0.1:0", "--root s3://close/in --metrics 127.0.0.1:0");
    let run =
        |flags: &str| {
            finish(&mut moto.client(
                scratch.command(&format!("compress s3://close/in/run.toml --workers {} {flags}", worker.address)),
            ))
        };

    // This run fails at its very end, which leaves a whole checkpoint.
    scratch.write("blocked/run.json/in-the-way", "");
    assert_eq!(run("--out blocked --checkpoint s3://close/state").status, 1);
    assert!(worker.metric("shards_loaded_total{from=\"file\"}") >= 5.0);
    for flags in ["--checkpoint s3://close/state --resume", ""] {
        let finished = run(&format!("--out s3://close/out {flags}"));
        assert_eq!(finished.status, 0, "{}", finished.stderr);
        assert_eq!(http(&moto.1, "GET /close/out/model_points.csv", b""), scratch.read("local/model_points.csv"));
        let record = http(&moto.1, "GET /close/out/run.json", b"");
        let rounds =
            &serde_json::from_str::<serde_json::Value>(&record).unwrap()["execution"]["traffic"]["cluster"]["rounds"];
        assert!((rounds == 0) == flags.contains("resume") && !record.contains("test-secret"));
        let listing = http(&moto.1, "GET /close", b"");
        assert!(!listing.contains(".round") && !listing.contains(".modelpoint-"), "{listing}");
    }
    assert_eq!(run("--out s3://close/out --set portfolio.path=nowhere.csv").status, 2);
}
