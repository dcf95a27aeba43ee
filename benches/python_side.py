"""The Python side of the benchmark in python.rs. It prints the seconds for each kind of work."""

import json
import sys
import timeit
from pathlib import Path

import ilsym

folder = Path(sys.argv[1])
event = json.loads((folder / "event.json").read_text())
logs = json.loads((folder / "logs.json").read_text())
cache = ilsym.Cache.open(folder / "Shop.ilsym")
symbolicator = ilsym.Symbolicator(store=folder / "store")

for count, work in [
    (100_000, lambda: cache.lookup(0x6000036, 0x10).line),
    (1000, lambda: symbolicator.symbolicate_event(event)),
    (1, lambda: [result.text for result in symbolicator.symbolicate_many(logs, release="1")]),
]:
    print(min(timeit.repeat(work, setup="import gc; gc.enable()", number=count, repeat=3)) / count)
