//! Compiles the .proto files in Rust, so that building needs no `protoc`.

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo::rerun-if-changed=modelpoint");
    let descriptors = protox::compile(["modelpoint/v1/worker.proto"], ["."])?;
    let out = std::path::PathBuf::from(std::env::var("OUT_DIR")?);
    std::fs::write(out.join("descriptors.bin"), prost::Message::encode_to_vec(&descriptors))?;
    tonic_prost_build::configure().bytes(".modelpoint.v1.PutRequest.piece").compile_fds(descriptors)?;
    Ok(())
}
