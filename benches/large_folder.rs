//! Symbolicating with a folder of 200 assemblies, for inputs that could force a search of all of
//! them: frames that name no module, and debug images that are missing.

use std::path::Path;

use ilsym_testkit::{Assembly, DebugEntry, Pdb, Point, TypeDef};
use serde_json::json;
use tempfile::TempDir;

use crate::command::{folder, ilsym, succeed};
use crate::fixture::event_with_images;
use crate::report::{Report, Side};

const ASSEMBLIES: usize = 200;
const TYPES: usize = 100;
const METHODS: [&str; 8] = ["Add", "Clear", "Count", "Find", "Load", "Remove", "Save", "Total"];
const FRAMES: usize = 4000;
const IMAGES: usize = 2000;

fn write_builds(publish: &Path) {
    let mut rng = fastrand::Rng::with_seed(9);
    for module in 0..ASSEMBLIES {
        let mut pdb = Pdb::with_document("/src/Cart.cs");
        rng.fill(&mut pdb.id);
        pdb.id[19] |= 0x80;
        let mut assembly = Assembly::new(&format!("Shop{module}.dll"), rng.u128(..).to_le_bytes());
        assembly.debug.push(DebugEntry::code_view(pdb.id, &format!("Shop{module}.pdb")));
        for ty in 0..TYPES {
            let methods = METHODS.map(|name| (name, &[0x00, 0, 0x01][..]));
            let (namespace, name) = (&format!("Shop{module}"), &format!("Cart{ty}"));
            assembly.add_type(TypeDef { namespace, name, methods: &methods });
            METHODS.iter().for_each(|_| _ = pdb.method(&[Point::at(0, 12)]));
        }
        std::fs::write(publish.join(format!("Shop{module}.dll")), assembly.build()).unwrap();
        std::fs::write(publish.join(format!("Shop{module}.pdb")), pdb.build()).unwrap();
    }
}

/// The same frames as Android and as .NET print them, drawn from the first `modules` assemblies.
fn logs(modules: usize) -> [String; 2] {
    let mut rng = fastrand::Rng::with_seed(10);
    let [mut android, mut ordinary] = [String::new(), String::new()];
    for _ in 0..FRAMES {
        let (module, ty, method) =
            (rng.usize(..modules), rng.usize(..TYPES), rng.usize(..METHODS.len()));
        let name = format!("Shop{module}.Cart{ty}.{}", METHODS[method]);
        let token = 0x0600_0001 + ty * METHODS.len() + method;
        android += &format!("\tat {name} + 0x1(Unknown Source)\n");
        ordinary += &format!("   at {name}() in Shop{module}.dll:token {token:#x}+0x1\n");
    }
    [android, ordinary]
}

/// An event with one frame for each image. No image has symbols in the folder.
fn event(images: usize) -> String {
    let image = |index: usize| {
        let (id, file) = (format!("{:032x}-80000000", index + 1), format!("Gone{index}.pdb"));
        json!({"type": "pe_dotnet", "debug_id": id, "debug_file": file})
    };
    event_with_images((0..images).map(image).collect())
}

pub fn run(report: &mut Report) {
    if !report.wants("large-folder") {
        return;
    }
    let (publish, inputs, warm_store) = (folder(), folder(), &folder());
    write_builds(publish.path());
    let symbolicate = |input: &str, store: &TempDir| {
        let mut command = ilsym();
        command.args(["symbolicate", "--strict", "--symbols"]).arg(publish.path());
        succeed(command.arg("--store").arg(store.path()).arg(inputs.path().join(input)));
    };
    let write =
        |input: &str, text: String| std::fs::write(inputs.path().join(input), text).unwrap();
    // Each side reads the input file that has the side's name.
    let cold = |input| Side::in_empty_folder(input, move |store| symbolicate(input, store));
    let warm = |input| Side::new(input, move || symbolicate(input, warm_store));
    for modules in [1, ASSEMBLIES] {
        let [android, ordinary] = logs(modules);
        write("android", android);
        write("ordinary", ordinary);
        let sides = ["ordinary", "android"];
        report.compare("large-folder", &format!("cold-{modules}"), 1, sides.map(cold));
        report.compare("large-folder", &format!("warm-{modules}"), 1, sides.map(warm));
    }
    write("one", event(1));
    write("2000", event(IMAGES));
    report.compare("large-folder", "images", 1, ["one", "2000"].map(cold));
}
