//! Cost follows the job: frames that name no module, and images that are nowhere, with a folder of
//! 200 assemblies as the symbols.

use std::path::Path;

use criterion::{BatchSize, Bencher};
use ilsym_testkit::{Assembly, DebugEntry, Pdb, Point, TypeDef};
use serde_json::{Value, json};
use tempfile::TempDir;

use crate::command::{folder, ilsym, succeed};
use crate::report::Report;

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

/// An event with one frame for each image, none of which is anywhere.
fn event(images: usize) -> String {
    let frame = |index| json!({"addr_mode": format!("rel:{index}"), "function_id": 1, "instruction_addr": 0});
    let image = |index: usize| {
        let (id, file) = (format!("{:032x}-80000000", index + 1), format!("Gone{index}.pdb"));
        json!({"type": "pe_dotnet", "debug_id": id, "debug_file": file})
    };
    let frames: Value = (0..images).map(frame).collect();
    let images: Value = (0..images).map(image).collect();
    json!({"stacktrace": {"frames": frames}, "debug_meta": {"images": images}}).to_string()
}

pub fn run(report: &mut Report) {
    if !report.wants("large-folder") {
        return;
    }
    let (publish, inputs, mut warm) = (folder(), folder(), folder());
    write_builds(publish.path());
    let symbolicate = |input: &str, store: &mut TempDir| {
        let mut command = ilsym();
        command.args(["symbolicate", "--strict", "--symbols"]).arg(publish.path());
        succeed(command.arg("--store").arg(store.path()).arg(inputs.path().join(input)));
    };
    let cold = |input: &str, b: &mut Bencher<'_>| {
        b.iter_batched_ref(folder, |store| symbolicate(input, store), BatchSize::PerIteration);
    };
    let write = |texts: [String; 2]| {
        for (name, text) in ["a", "b"].iter().zip(texts) {
            std::fs::write(inputs.path().join(name), text).unwrap();
        }
    };
    for modules in [1, ASSEMBLIES] {
        write(logs(modules));
        report.compare(
            "large-folder",
            &format!("cold-{modules}"),
            1,
            [("ordinary", &mut |b| cold("b", b)), ("android", &mut |b| cold("a", b))],
        );
        let warm = std::cell::RefCell::new(&mut warm);
        let again = |input: &str, b: &mut Bencher<'_>| {
            b.iter(|| symbolicate(input, &mut warm.borrow_mut()))
        };
        report.compare(
            "large-folder",
            &format!("warm-{modules}"),
            1,
            [("ordinary", &mut |b| again("b", b)), ("android", &mut |b| again("a", b))],
        );
    }
    write([event(IMAGES), event(1)]);
    report.compare(
        "large-folder",
        "images",
        1,
        [("one", &mut |b| cold("b", b)), ("2000", &mut |b| cold("a", b))],
    );
}
