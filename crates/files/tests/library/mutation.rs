//! The fuzz targets' own checks, run quickly on cut and mutated fixtures.

use ilsym_testkit::{container_seeds, mutate};

use crate::checks;

#[test]
fn assemblies_and_containers_never_panic_a_scan() {
    mutate(&container_seeds(), checks::scan);
}
