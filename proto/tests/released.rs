//! The .proto files only gain fields and calls.

use std::collections::BTreeSet;
use std::path::Path;

/// A line for each field, enum value and call, with all that a peer relies on.
fn promises(folder: &Path) -> BTreeSet<String> {
    let mut compiler = protox::Compiler::new([folder]).unwrap();
    for file in folder.join("modelpoint/v1").read_dir().unwrap() {
        compiler.open_file(Path::new("modelpoint/v1").join(file.unwrap().file_name())).unwrap();
    }
    let pool = compiler.descriptor_pool();
    let mut lines = BTreeSet::new();
    for message in pool.all_messages() {
        lines.insert(message.full_name().to_owned());
        for field in message.fields() {
            let own = field.field_descriptor_proto();
            let oneof = field.containing_oneof().map(|oneof| oneof.name().to_owned());
            let kind = (own.label(), own.r#type(), own.type_name());
            lines.insert(format!("{} = {}: {kind:?} in {oneof:?}", field.full_name(), field.number()));
        }
    }
    for kind in pool.all_enums() {
        lines.extend(kind.values().map(|value| format!("{} = {}", value.full_name(), value.number())));
    }
    for service in pool.services() {
        for call in service.methods() {
            let own = call.method_descriptor_proto();
            let ends = (own.client_streaming(), own.input_type(), own.server_streaming(), own.output_type());
            lines.insert(format!("{}: {ends:?}", call.full_name()));
        }
    }
    lines
}

#[test]
#[ignore = "needs the release, as .ci/released builds it"]
fn every_released_field_and_call_is_unchanged() {
    let releases = std::env::var_os("MODELPOINT_TEST_RELEASED").expect("MODELPOINT_TEST_RELEASED names a folder");
    let now = promises(env!("CARGO_MANIFEST_DIR").as_ref());
    for release in ["fbafdc6", "27f64a1"] {
        let released = promises(&Path::new(&releases).join(release).join("proto"));
        assert!(released.len() > 100);
        assert_eq!(released.difference(&now).collect::<Vec<_>>(), [""; 0], "{release}");
    }
}
