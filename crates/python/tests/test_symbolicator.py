import copy
import gzip
import json
import re

import ilsym
import pytest
from conftest import BUILD, FIXTURES, LOG, TRUTH, command


def test_a_log_gets_the_lines_that_dotnet_printed(store):
    for symbolicator, options in [
        (ilsym.Symbolicator(symbols=[BUILD]), {}),
        (ilsym.Symbolicator(symbols=str(BUILD)), {}),
        (ilsym.Symbolicator(store=store), {"release": "1"}),
        (ilsym.Symbolicator(store=str(store)), {"any_release": True}),
    ]:
        assert symbolicator.symbolicate(LOG, **options).text == TRUTH


@pytest.mark.parametrize(
    "form",
    [str.encode, lambda text: text.encode("utf-16"), lambda text: f"\udcff é\n{text}"],
)
def test_a_log_keeps_its_type_and_its_encoding(form):
    assert ilsym.Symbolicator(symbols=BUILD).symbolicate(form(LOG)).text == form(TRUTH)


def test_frames_say_where_they_are_or_why_they_have_no_line():
    frames = ilsym.Symbolicator(symbols=BUILD).symbolicate(LOG).frames
    resolved = [frame for frame in frames if frame.status == "resolved"]
    assert len(resolved) == TRUTH.count(":line ")
    for frame in resolved:
        assert TRUTH.split("\n")[frame.input_line - 1].endswith(f"{frame.path}:line {frame.line}")
    assert any(frame.function.startswith("Shop.Stock.Check(") for frame in resolved)
    runtime = next(frame for frame in frames if frame.module == "System.Private.CoreLib.dll")
    assert (runtime.status, runtime.path, runtime.line) == ("no_symbols", None, None)
    assert runtime.reason


def test_inference_finds_the_lines_that_dotnet_printed():
    printed = gzip.decompress((FIXTURES / "inference/shop/cold.txt.gz").read_bytes()).decode()
    trace = printed.split("### ")[1]
    bare = re.sub(r" in \S+:line \d+", "", trace)
    symbolicator = ilsym.Symbolicator(symbols=FIXTURES / "inference/shop/build")
    inferred = [it for it in symbolicator.symbolicate(bare, infer=True).frames if it.candidates]
    assert inferred
    for frame in inferred:
        true_line = int(trace.split("\n")[frame.input_line - 1].rsplit(":line ")[1])
        assert frame.status == "inferred" and true_line in frame.candidates


def test_a_batch_gives_what_single_calls_do_and_asks_the_store_once(web_store):
    symbolicator = ilsym.Symbolicator(remote_store=web_store.url)
    # Single lines show that no trace continues from one log into the next.
    logs = [*LOG.split("\n\n"), "", *LOG.split("\n"), LOG.encode()]
    batch = symbolicator.symbolicate_many(iter(logs), release="1")
    assert len(web_store.requests) < len(logs) / 10
    singles = [symbolicator.symbolicate(log, release="1") for log in logs]
    assert [(it.text, it.frames) for it in batch] == [(it.text, it.frames) for it in singles]
    assert batch[-1].text == TRUTH.encode()


def test_an_event_gets_the_locations_that_dotnet_gave():
    event = json.loads((BUILD / "event.json").read_text())
    original = copy.deepcopy(event)
    result = ilsym.Symbolicator(symbols=BUILD).symbolicate_event(event)
    frames = [it for value in result["exception"]["values"] for it in value["stacktrace"]["frames"]]
    located = [
        f"{it.get('abs_path', '')}\t{it.get('lineno', 0)}\t{it.get('colno', 0)}" for it in frames
    ]
    assert located == (BUILD / "frames.tsv").read_text().splitlines()
    assert event == original


def test_failures_raise_errors(store):
    symbolicator = ilsym.Symbolicator(store=store)
    for fail, cause in [
        (lambda: symbolicator.symbolicate(LOG, release="2"), 'the nearest: "1"'),
        (lambda: symbolicator.symbolicate(LOG, release="1", any_release=True), "exclude"),
        (lambda: symbolicator.symbolicate_event({"time": object()}), "not JSON"),
        (lambda: ilsym.Symbolicator(store="ftp://symbols"), "a store is a folder"),
    ]:
        with pytest.raises(ilsym.Error, match=cause):
            fail()
    for wrong in LOG, [None]:
        with pytest.raises(TypeError):
            symbolicator.symbolicate_many(wrong)


def test_warnings_go_to_logging(store, caplog):
    next(store.glob("*/*.ilsym")).write_bytes(b"damaged")
    assert ilsym.Symbolicator(store=store).symbolicate(LOG, release="1").text == LOG
    assert [(it.name, it.levelname) for it in caplog.records] == [("ilsym", "WARNING")]


def test_a_cache_that_is_cut_in_place_does_not_crash_python(store):
    symbolicator = ilsym.Symbolicator(store=store)
    symbolicator.symbolicate(LOG, release="1")
    next(store.glob("*/*.ilsym")).write_bytes(b"")
    assert symbolicator.symbolicate(LOG, release="1").text == TRUTH


def test_a_build_resolves_as_soon_as_it_is_converted():
    symbolicator = ilsym.Symbolicator(store="later")
    event = json.loads((BUILD / "event.json").read_text())
    assert "lineno" not in str(symbolicator.symbolicate_event(event))
    command("convert", BUILD, "--store", "later").check_returncode()
    assert "lineno" in str(symbolicator.symbolicate_event(event))


def test_the_wheel_has_the_command():
    assert command("symbolicate", "--symbols", BUILD, text=LOG).stdout == TRUTH
    assert command("--version").stdout == f"ilsym {ilsym.__version__}\n"
    assert [command("check", "absent").returncode, command("--wrong").returncode] == [1, 2]
