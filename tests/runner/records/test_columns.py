from pathlib import Path

from blrtag_experiments.records.columns import RESULTS, Use, results_for
from blrtag_experiments.records.folder import Folder

ROOT = Path(__file__).parents[3]


def test_every_result_of_a_run_is_defined_and_documented(here):
    keys = ("problem.backend=dense", "n=100", "solve=true", "out=out")
    assert here.blrtag("-m", "method=tag,entries", *keys).status == 0
    records, _ = Folder(here.path / "out").read_all()
    results = {name for record in records for name in record["results"]}
    lists, settings = {"aspect_ratios", "initial_aspect_ratios"}, {"n", "backend"}
    assert results - lists - settings <= RESULTS.keys() <= set(here.table())
    manual = (ROOT / "docs/records.md").read_text("utf-8")
    assert [name for name in RESULTS if f"`{name}`" not in manual] == []


def test_format_1_requires_what_it_did_at_its_release():
    assert set(results_for(Use.REQUIRED)) == {
        *("blocks", "max_block", "max_rank", "nbytes", "peak_memory"),
        *("rel_error", "matvecs_basis", "matvecs_total", "matvec_floor"),
        *("time_sketch", "time_basis", "time_operator", "time_total"),
    }
