import doctest
from pathlib import Path

from conftest import BUILD, FIXTURES, command

MANUAL = Path(__file__).parents[3] / "docs" / "python.md"


def test_the_manuals_examples_print_what_it_shows():
    Path("tests").symlink_to(FIXTURES.parent)
    command("convert", BUILD, "--store", "symbols", "--release", "1.4.2").check_returncode()
    failed, attempted = doctest.testfile(str(MANUAL), module_relative=False, encoding="utf-8")
    assert attempted and not failed
