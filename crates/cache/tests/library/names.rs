//! Writing method names.

use ilsym_cache::{Cache, ModuleIdentity, NamesWriter, Writer};

#[test]
fn the_names_writer_keeps_any_function_text() {
    let function = "anything <F>F, even\nthis\0(ref <>c__DisplayClass0_0";
    let mut names = NamesWriter::default();
    names.add_method("A.B", "C", [("System.Int32[]", "d")], function);
    let mut writer = Writer::new([0; 20], 0, 0);
    let module = ModuleIdentity { name: "A.dll", mvid: [1; 16], timestamp: 2, image_size: 3 };
    writer.set_names(module, names);
    let bytes = writer.finish().unwrap();
    let names = Cache::parse(&bytes).unwrap().names().unwrap();
    assert_eq!(names.method_count(), 1);
    assert_eq!(names.method(1).unwrap().format_function(), function);
}
