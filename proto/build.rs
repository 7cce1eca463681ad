//! Compiles the .proto files in Rust, so that building needs no `protoc`.

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo::rerun-if-changed=modelpoint");
    let descriptors = protox::compile(["modelpoint/v1/worker.proto", "modelpoint/v1/reader.proto"], ["."])?;
    let out = std::path::PathBuf::from(std::env::var("OUT_DIR")?);
    std::fs::write(out.join("descriptors.bin"), prost::Message::encode_to_vec(&descriptors))?;
    let builder = tonic_prost_build::configure().codec_path("crate::codec::Slices");
    let pieces = ["PutRequest", "ReadRequest", "ReadReply"].map(|message| format!(".modelpoint.v1.{message}.piece"));
    pieces.iter().fold(builder, |builder, piece| builder.bytes(piece)).compile_fds(descriptors)?;
    Ok(())
}
