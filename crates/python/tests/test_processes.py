"""One symbolicator in threads, in pickles and in forked children."""

import copy
import multiprocessing
import os
import pickle
import threading
from concurrent.futures import ThreadPoolExecutor

import ilsym
import pytest
from conftest import LOG, TRUTH

PATIENCE = 60


def test_threads_work_at_the_same_time(web_store):
    # The server is in this process, so it can answer only while both calls have released the GIL.
    both_have_asked = threading.Barrier(2, timeout=PATIENCE)
    web_store.before_answer = lambda: len(web_store.requests) <= 2 and both_have_asked.wait()
    symbolicator = ilsym.Symbolicator(remote_store=web_store.url)
    with ThreadPoolExecutor(2) as pool:
        texts = pool.map(lambda _: symbolicator.symbolicate(LOG, release="1").text, range(2))
    assert list(texts) == [TRUTH] * 2
    assert not both_have_asked.broken


def test_a_pickle_works_like_the_original(store):
    symbolicator = ilsym.Symbolicator(store=store.name)
    symbolicator.symbolicate(LOG, release="1")
    os.chdir(store)
    assert copy.deepcopy(symbolicator) is symbolicator
    assert pickle.loads(pickle.dumps(symbolicator)).symbolicate(LOG, release="1").text == TRUTH


@pytest.mark.parametrize(
    "settings",
    [
        {"remote_store": "http://user:secret@127.0.0.1:1/store"},
        {"remote_store": "http://127.0.0.1:1/store?a=*;b&sig=secret"},
        {"remote_store": "http://u:secret/x@127.0.0.1:1/store"},
        {"symbols": ["http://127.0.0.1:1/store;b?r=x;sig=secret"]},
        {"symbols": ["http://secret:p@ss*secret@127.0.0.1:1/store"]},
        {"symbols": ["srv*http://127.0.0.1:1/a?secret;srv*http://u:secret@127.0.0.1:1/store"]},
    ],
)
def test_a_pickle_has_no_secrets(settings, monkeypatch, caplog):
    monkeypatch.setenv("ILSYM_SYMBOLS_TOKEN", "secret")
    pickled = pickle.dumps(ilsym.Symbolicator(**settings))
    assert b"secret" not in pickled and b"http://127.0.0.1:1/store" in pickled
    assert "left out of the pickle" in caplog.text


@pytest.mark.skipif(not hasattr(os, "fork"), reason="this system cannot fork")
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_forked_child_can_download_while_its_parent_is_downloading(web_store):
    symbolicator = ilsym.Symbolicator(remote_store=web_store.url, timeout=PATIENCE)
    parent_is_downloading, child_has_finished = threading.Event(), threading.Event()

    def hold_the_first_cache():
        if web_store.requests[-1].endswith(".ilsym") and not parent_is_downloading.is_set():
            parent_is_downloading.set()
            child_has_finished.wait(PATIENCE)

    def resolve():
        assert symbolicator.symbolicate(LOG, release="1").text == TRUTH

    web_store.before_answer = hold_the_first_cache
    with ThreadPoolExecutor(1) as pool:
        in_parent = pool.submit(resolve)
        assert parent_is_downloading.wait(PATIENCE)
        child = multiprocessing.get_context("fork").Process(target=resolve, daemon=True)
        child.start()
        child.join(PATIENCE / 2)
        child_has_finished.set()
        assert child.exitcode == 0
        in_parent.result()
