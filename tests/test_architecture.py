"""docs/architecture.md describes the code as it is."""

import re
from pathlib import Path

ROOT = Path(__file__).parents[1]
PAGE = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
PATH = r"(?:blrtag|experiments|conf|tests|benchmarks|examples|results|docs|\.ci|\.github)/[\w./]*"


def test_it_names_every_folder():
    folders = {
        file.parent.relative_to(ROOT).as_posix()
        for top in ("blrtag", "experiments", "conf", "benchmarks")
        for file in (ROOT / top).rglob("*")
        if file.suffix in (".py", ".yaml")
    }
    assert len(folders) > 20
    assert [folder for folder in sorted(folders) if f"`{folder}/`" not in PAGE] == []


def test_the_paths_that_it_names_exist():
    paths = re.findall(rf"`({PATH})`", PAGE)
    assert len(paths) > 50
    assert [path for path in paths if not (ROOT / path).exists()] == []


def test_the_names_in_its_recipes_stand_in_their_files():
    places = re.findall(rf"`(\w+)`\s+(?:in|of)\s+`({PATH}\.py)`", PAGE)
    assert len(places) > 10
    texts = {path: (ROOT / path).read_text(encoding="utf-8") for _, path in places}
    assert [name for name, path in places if not re.search(rf"\b{name}\b", texts[path])] == []
