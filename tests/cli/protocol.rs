//! A worker as any gRPC client sees it.

use crate::harness::{Scratch, WorkerProcess};
use modelpoint_proto::worker_client::WorkerClient;
use modelpoint_proto::*;
use prost::Message;
use tonic::Code;
use tonic::transport::Channel;

async fn connect(worker: &WorkerProcess) -> Channel {
    Channel::from_shared(format!("http://{}", worker.address)).unwrap().connect().await.unwrap()
}

async fn put(client: &mut WorkerClient<Channel>, piece: Vec<u8>) -> Result<(), Code> {
    let request = PutRequest { run: "test".into(), piece: piece.into() };
    client.put(futures::stream::iter([request])).await.map(drop).map_err(|status| status.code())
}

fn item(kind: item::Kind) -> Vec<u8> {
    Item { kind: Some(kind) }.encode_to_vec()
}

#[tokio::test]
async fn bad_requests_are_refused_and_the_worker_lives_on() {
    let scratch = Scratch::new();
    scratch.ok("init secret --policies 10 --format parquet");
    scratch.write("root/empty", "");
    let worker = WorkerProcess::start(&format!("--root {}", scratch.path("root").display()));
    let mut client = WorkerClient::new(connect(&worker).await);
    let mismatch = client.hello(HelloRequest { protocol: 99, run: String::new() }).await.unwrap_err();
    assert!(mismatch.message().contains("protocol version 99"), "{mismatch}");

    assert_eq!(put(&mut client, vec![0xFF; 100]).await, Err(Code::InvalidArgument));
    let shard = Shard { policy_count: vec![1.0, 2.0], ..Shard::default() };
    let ragged = Shard { extras: vec![Column { values: vec![1.0] }], ..shard.clone() };
    assert_eq!(put(&mut client, item(item::Kind::Shard(ragged))).await, Err(Code::InvalidArgument));
    put(&mut client, item(item::Kind::Basis(Basis::default()))).await.unwrap();
    put(&mut client, item(item::Kind::Shard(shard))).await.unwrap();
    #[cfg(unix)]
    std::os::unix::fs::symlink(scratch.path("secret"), scratch.path("root/link")).unwrap();
    for path in ["secret/policies.parquet", "root/../secret/policies.parquet", "root/link/policies.parquet"] {
        let recipe = Recipe { file: scratch.path(path).display().to_string(), ..Recipe::default() };
        assert_eq!(put(&mut client, item(item::Kind::Recipe(recipe))).await, Err(Code::PermissionDenied));
    }

    let count = vec![Features { kind: Some(features::Kind::PolicyCount(PolicyCount {})) }];
    let tally = |clusters, labels| Some(task::Kind::Tally(Tally { features: count.clone(), clusters, labels }));
    let task = |kind| Task { run: "test".into(), shard: 0, kind };
    for kind in [
        None,
        tally(u32::MAX, vec![0, 0]),
        tally(1, vec![0, 5]),
        Some(task::Kind::Project(Project::default())),
        Some(task::Kind::Assign(Assign::default())),
        Some(task::Kind::Describe(Describe { features: count.clone(), rows: vec![7] })),
    ] {
        let refusal = client.run(task(kind)).await.unwrap_err();
        assert!(
            refusal.code() == Code::InvalidArgument && refusal.message().starts_with("the request is"),
            "{refusal}"
        );
    }
    let oversized = client.run(Task { run: "x".repeat(MAX_MESSAGE + 1), shard: 0, kind: None }).await;
    assert_eq!(oversized.unwrap_err().code(), Code::OutOfRange);
    let reply = client.run(task(tally(1, vec![0, 0]))).await.unwrap().into_inner();
    assert_eq!(reply.kind, Some(reply::Kind::Tallied(Matrix { rows: 1, columns: 1, values: vec![3.0] })));
}

#[tokio::test]
async fn health_and_reflection_answer() {
    use tonic_health::pb::{HealthCheckRequest, health_check_response::ServingStatus, health_client::HealthClient};
    use tonic_reflection::pb::v1::server_reflection_client::ServerReflectionClient;
    use tonic_reflection::pb::v1::{ServerReflectionRequest, server_reflection_request::MessageRequest};
    let worker = WorkerProcess::start("");
    let health = HealthClient::new(connect(&worker).await)
        .check(HealthCheckRequest { service: "modelpoint.v1.Worker".into() })
        .await;
    assert_eq!(health.unwrap().get_ref().status(), ServingStatus::Serving);
    let request = ServerReflectionRequest {
        host: String::new(),
        message_request: Some(MessageRequest::ListServices(String::new())),
    };
    let mut services = ServerReflectionClient::new(connect(&worker).await)
        .server_reflection_info(futures::stream::iter([request]))
        .await
        .unwrap();
    assert!(format!("{:?}", services.get_mut().message().await.unwrap()).contains("modelpoint.v1.Worker"));
}

#[tokio::test]
async fn the_bytes_of_a_round_do_not_depend_on_the_rows_of_a_shard() {
    let worker = WorkerProcess::start("");
    let mut client = WorkerClient::new(connect(&worker).await);
    put(&mut client, item(item::Kind::Basis(Basis::default()))).await.unwrap();
    let (features, axes) = (
        vec![Features { kind: Some(features::Kind::Extra(0)) }],
        Some(Matrix { rows: 1, columns: 1, values: vec![1.0] }),
    );
    let space = Space {
        features,
        size_factors: vec![0.0],
        per_size: vec![false],
        weigh_by_size: false,
        offsets: vec![0.0],
        axes,
    };
    let centres = Some(Coordinates { rows: 3, columns: 1, values: vec![0.0, 20.0, 40.0] });
    let assign = Assign { partition: Some(Partition { space: Some(space), centres, power: None }), batch: None };
    let mut sizes = Vec::new();
    for rows in [50, 100_000] {
        let extras = vec![Column { values: (0..rows).map(|row| row as f64).collect() }];
        put(&mut client, item(item::Kind::Shard(Shard { policy_count: vec![1.0; rows], extras, ..Shard::default() })))
            .await
            .unwrap();
        let reply =
            client.run(Task { run: "test".into(), shard: 0, kind: Some(task::Kind::Assign(assign.clone())) }).await;
        sizes.push(reply.unwrap().get_ref().encoded_len());
    }
    assert!(sizes[0] == sizes[1] && sizes[0] > 100, "{sizes:?}");
}

#[test]
fn few_policies_on_many_paths_keep_every_worker_busy() {
    let scratch = Scratch::example("savings", 500);
    let workers = ["--threads 1 --metrics 127.0.0.1:0"; 3].map(WorkerProcess::start);
    scratch.ok(&format!(
        "value run.toml --out out --set stresses=[] --set economy.hull_white.paths=3840 --workers {}",
        crate::harness::addresses(&workers)
    ));
    assert!(workers.iter().all(|worker| worker.metric("tasks_total{kind=\"project\"}") >= 8.0));
}
