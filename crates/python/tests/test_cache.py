import re

import ilsym
import pytest
from conftest import BUILD, FIXTURES, LOG, TRUTH

PDB, ASSEMBLY = (BUILD / "Shop.pdb").read_bytes(), (BUILD / "Shop.dll").read_bytes()


def test_a_lookup_gives_the_line_that_dotnet_printed(tmp_path):
    data = ilsym.convert(PDB, assembly=ASSEMBLY)
    (tmp_path / "Shop.ilsym").write_bytes(data)
    logged, printed = next(
        pair for pair in zip(LOG.split("\n"), TRUTH.split("\n"), strict=True) if "Check" in pair[0]
    )
    token, offset = (int(number, 16) for number in re.findall("0x[0-9a-f]+", logged))
    for cache in ilsym.Cache(data), ilsym.Cache.open(tmp_path / "Shop.ilsym"):
        at = cache.lookup(token, offset)
        assert printed.endswith(f" in {at.path}:line {at.line}")


def test_every_visible_point_is_as_microsofts_reader_has_it():
    cache = ilsym.Cache(ilsym.convert(bytearray(PDB)))
    rows = [line.split("\t") for line in (BUILD / "points.tsv").read_text().splitlines()]
    visible = [row for row in rows if row[2] != "hidden"]
    assert visible
    for method, offset, *expected in visible:
        at = cache.lookup(int(method), int(offset))
        assert [
            str(n) for n in (at.line, at.column, at.end_line, at.end_column, at.path)
        ] == expected


@pytest.mark.parametrize("query", [(0x6FFFFFF, 0), (0x6000036, -1), (0, 0), (1 << 40, 0)])
def test_a_miss_is_none(query):
    assert ilsym.Cache(ilsym.convert(PDB)).lookup(*query) is None


def test_bad_input_raises_an_error_that_names_the_cause():
    damaged = bytearray(ilsym.convert(PDB))
    damaged[100] ^= 1
    other_assembly = (FIXTURES / "inference/shop/build/App.dll").read_bytes()
    for fail, cause in [
        (lambda: ilsym.convert(b"text"), "PDB"),
        (lambda: ilsym.convert(PDB, other_assembly), "wants the PDB"),
        (lambda: ilsym.Cache(damaged), "damaged"),
        (lambda: ilsym.Cache.open("absent.ilsym"), "absent.ilsym"),
    ]:
        with pytest.raises(ilsym.Error, match=cause):
            fail()
