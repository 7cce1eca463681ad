//! Compiles the .proto files in Rust, so that building needs no `protoc`.

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo::rerun-if-changed=modelpoint");
    let descriptors = protox::compile(["modelpoint/v1/worker.proto"], ["."])?;
    tonic_prost_build::configure().bytes(".modelpoint.v1.PutRequest.piece").compile_fds(descriptors)?;
    Ok(())
}
