import copy
import math
from pathlib import Path

import pytest
from blrtag_experiments.check.compare import compare_folders
from blrtag_experiments.errors import InputError
from blrtag_experiments.records.folder import Folder
from blrtag_experiments.records.record import make_record, read_record
from markdown_it import MarkdownIt

(RELEASED,) = map(read_record, (Path(__file__).parents[1] / "records/format_1").glob("*.json"))


def run(seed=0, cause=None, name=None, **factors):
    """The released record on another seed, with some of its results multiplied."""
    record = copy.deepcopy(RELEASED)
    record["config"]["problem"]["name"] = name or record["config"]["problem"]["name"]
    for result, factor in factors.items():
        record["results"][result] *= factor
    outcome = {"cause": cause} if cause else {"results": record["results"]}
    outcome["provenance"] = record["provenance"] | {"code_hash": str(factors)}
    return make_record(record["config"] | {"seed": seed}, None, outcome)


@pytest.fixture
def compare(tmp_path, capsys):
    for name in ("old", "new"):
        Folder(tmp_path / name).prepare()

    def status_and_text(old, new):
        for name, records in (("old", old), ("new", new)):
            for record in records:
                Folder(tmp_path / name).store(record)
        return compare_folders(tmp_path / "old", tmp_path / "new"), capsys.readouterr().out

    return status_and_text


@pytest.mark.parametrize(
    ("factors", "status"),
    [
        ({}, 0),
        ({"time_total": 100}, 0),
        ({"rel_error": 1e-3, "matvecs_total": 0.5, "nbytes": 0.5}, 0),
        ({"rel_error": 1.5, "matvecs_total": 1.04, "nbytes": 1.04}, 0),
        ({"rel_error": 4, "matvecs_total": 0.5}, 1),
        ({"rel_error": math.nan}, 1),
        ({"rel_error": math.inf}, 1),
        ({"matvecs_total": 1.06}, 1),
        ({"nbytes": 1.06}, 1),
    ],
)
def test_only_growth_beyond_a_margin_fails(compare, factors, status):
    found, text = compare([run(0), run(1)], [run(0), run(1, **factors)])
    assert found == status == sum("WORSE" in line for line in text.splitlines() if line[:1] == "|")


def test_errors_that_are_mere_rounding_are_equal(compare):
    tiny = 1e-16 / RELEASED["results"]["rel_error"]
    assert compare([run(rel_error=0)], [run(rel_error=50 * tiny)])[0] == 0


def test_the_worst_comes_first_and_every_worse_run_is_shown(compare):
    new = [run(seed, matvecs_total=1.1 + seed / 100) for seed in range(60)]
    _, text = compare([run(seed) for seed in range(60)], new)
    rows = [line for line in text.splitlines() if "seed = " in line]
    assert [int(row.split("seed = ")[1].split()[0]) for row in rows] == [*range(60)][::-1]


@pytest.mark.parametrize(
    ("old", "new", "status"),
    [(None, "boom", 1), ("absent", "boom", 1), ("boom", "boom", 0), ("boom", None, 0)],
)
def test_a_failure_counts_if_it_is_new(compare, old, new, status):
    found, text = compare([run(0), run(2 if old == "absent" else 1, old)], [run(0), run(1, new)])
    assert found == status == ("boom" in text)


def test_folders_without_a_common_run_fail(compare):
    status, text = compare([run(0), run(2, "boom")], [run(1), run(2, "boom")])
    assert status == 1 and "no finished run in common" in text


def test_a_damaged_new_record_fails(compare, tmp_path):
    (tmp_path / "new/runs/cut.json").write_text("{")
    status, text = compare([run()], [run()])
    assert status == 1 and "cut.json" in text


def test_a_folder_without_records_is_named(tmp_path):
    with pytest.raises(InputError, match="typo"):
        compare_folders(tmp_path / "typo", tmp_path)


def test_a_users_text_stays_text(compare):
    name = "a|b *c* <i>"
    _, text = compare([run(name=name)], [run(name=name), run(1, "`x` | <b>")])
    html = MarkdownIt().enable("table").render(text)
    assert "<td>a|b *c* &lt;i&gt;," in html and "`x` | &lt;b&gt;" in html
