#!/usr/bin/env bash
# Usage: tests/fuzz/run.sh SECONDS [TARGET...]
# Seeds each target from the fixtures and fuzzes it, with overflow checks on. Needs cargo-fuzz.
set -euo pipefail
cd "$(dirname "$0")"
seconds=${1:?give the seconds for each target}
shift
fixtures=../fixtures

seed() {
    local corpus=corpus/$1 index=0
    shift
    mkdir -p "$corpus"
    for file in "$@"; do cp "$file" "$corpus/seed-$((index += 1))"; done
}

seed convert "$fixtures"/*/*.pdb "$fixtures"/embedded/*.dll
seed windows_pdb "$fixtures"/windows/*.pdb
seed inspect "$fixtures"/*/*.pdb "$fixtures"/basic-*/*.dll "$fixtures"/embedded/*.dll "$fixtures"/format-1/*.ilsym
seed cache "$fixtures"/format-1/*.ilsym "$fixtures"/format-1/store/*/*.ilsym
seed containers "$fixtures"/*/*.dll
seed il "$fixtures"/infer-*/*.dll "$fixtures"/basic-*/*.dll
seed events "$fixtures"/*/event.json
seed traces "$fixtures"/*.log "$fixtures"/*/without-pdb.log "$fixtures"/logs/*/*.in "$fixtures"/infer-*/*.log
cargo run --quiet --example seeds -- corpus

for target in ${*:-convert windows_pdb inspect cache containers il events traces}; do
    # Text gains nothing from length, and loses much speed.
    case $target in events | traces) length=1500 ;; *) length=32768 ;; esac
    cargo fuzz run --fuzz-dir . --sanitizer none --debug-assertions "$target" -- \
        "-max_total_time=$seconds" -timeout=10 -rss_limit_mb=1024 "-max_len=$length" -len_control=0
done
