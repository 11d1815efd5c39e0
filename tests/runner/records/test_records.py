import getpass
import json
import math
import shutil
import socket
from pathlib import Path

import pytest
from blrtag_experiments.presentation.settings import swept_columns
from blrtag_experiments.records import tables
from blrtag_experiments.records.folder import Folder
from blrtag_experiments.records.privacy import scrub_text
from blrtag_experiments.records.record import (
    DamagedRecordError,
    make_record,
    read_record,
    run_id,
    to_json,
)
from hypothesis import given
from hypothesis import strategies as st

# Written by release 0.1.0. Never regenerate it: every later release must read it.
(FORMAT_1,) = (Path(__file__).parent / "format_1").glob("*.json")


def changed(**settings):
    record = read_record(FORMAT_1)
    return make_record(record["config"] | settings, None, record)


def test_a_record_of_format_1_still_opens_under_its_old_name():
    record = read_record(FORMAT_1)
    assert run_id(record["config"]) == FORMAT_1.stem
    (row,) = tables.runs_table([record]).to_dict("records")
    assert (row["problem"], row["backend"], row["method"]) == ("laplace2d", "gemm", "tag")
    assert (row["n"], row["blocks"], row["matvecs_basis"]) == (1225, 16, 1040)
    assert list(tables.aspect_ratios_table([record])["block"]) == list(range(16))


def test_a_record_of_format_1_can_still_be_repeated(here):
    assert here.blrtag("--repeat", FORMAT_1, "out=out").status == 0
    (row,) = here.table().to_dict("records")
    assert (row["id"], row["matvecs_basis"]) == (FORMAT_1.stem, 1040)


@given(st.lists(st.floats(), min_size=1, max_size=5))
def test_any_floats_survive_as_strict_json(tmp_path_factory, ratios):
    record = changed()
    record["results"] |= {"aspect_ratios": ratios, "rel_error": ratios[0]}
    path = tmp_path_factory.mktemp("record") / "record.json"
    path.write_text(to_json(record))
    json.loads(path.read_text(), parse_constant=pytest.fail)
    assert repr(read_record(path)) == repr(record)


@pytest.mark.parametrize(
    "damage",
    [
        lambda text: "",
        lambda text: text[: len(text) // 2],
        lambda text: "[]",
        lambda text: '{"format_version": 1}',
        lambda text: text.replace('"rel_error"', '"rel_eror"'),
        lambda text: text.replace('"matvecs_basis": 1040', '"matvecs_basis": "many"'),
        lambda text: text.replace('"aspect_ratios": [', '"aspect_ratios": ["wide",'),
        lambda text: text.replace('"status": "ok"', '"status": "odd"'),
    ],
)
def test_damage_is_noticed(tmp_path, damage):
    (tmp_path / "record.json").write_text(damage(FORMAT_1.read_text()))
    with pytest.raises(DamagedRecordError):
        read_record(tmp_path / "record.json")


def test_a_copy_under_another_name_is_not_counted_twice(tmp_path):
    shutil.copytree(FORMAT_1.parent, tmp_path / "runs")
    shutil.copy(FORMAT_1, tmp_path / "runs/copy.json")
    records, damaged = Folder(tmp_path).read_all()
    assert len(records) == 1 and list(damaged) == [tmp_path / "runs/copy.json"]


def test_an_interrupted_write_leaves_the_earlier_record_whole(tmp_path, monkeypatch):
    def disk_full(descriptor):
        raise OSError("no space left")

    shutil.copytree(FORMAT_1.parent, tmp_path / "runs")
    monkeypatch.setattr("os.fsync", disk_full)
    with pytest.raises(OSError, match="no space"):
        Folder(tmp_path).store(changed() | {"experiment": "later"})
    assert [path.read_bytes() for path in (tmp_path / "runs").iterdir()] == [FORMAT_1.read_bytes()]


@given(st.permutations([5, 10, 100, 20]))
def test_tables_are_in_numerical_order_whatever_that_of_the_records(ranks):
    assert list(tables.runs_table([changed(rank=k) for k in ranks])["rank"]) == [5, 10, 20, 100]


def test_counts_stay_integers_beside_a_failed_row():
    good = changed()
    failed = make_record(good["config"] | {"seed": 1}, None, good | {"cause": "x", "results": {}})
    runs = tables.runs_table([good, failed])
    assert math.isnan(runs["matvecs_basis"][1])
    assert ",1040," in tables.to_csv(runs)


def test_a_setting_that_only_follows_the_method_is_not_swept():
    methods = [{"name": "bn"}, changed()["config"]["method"]]
    records = [changed(method=method, rank=rank) for method in methods for rank in (5, 6)]
    assert swept_columns(tables.runs_table(records)) == ["method", "rank"]


@pytest.mark.parametrize(
    ("message", "scrubbed"),
    [
        ("no file '/home/a b/data/mesh.dat'", "no file '<path>/mesh.dat'"),
        ("cannot open /srv/x/libfmm.so: no file", "cannot open <path>/libfmm.so: no file"),
        ("in (/opt/code/a.py) and ~/b/c.py", "in (<path>/a.py) and <path>/c.py"),
        ("need n/2 or (a)/b of 1 / 3 and/or more", "need n/2 or (a)/b of 1 / 3 and/or more"),
        (f"{getpass.getuser()}@{socket.gethostname()} failed", "<user>@<host> failed"),
    ],
)
def test_a_cause_keeps_no_path_user_or_host(message, scrubbed):
    assert scrub_text(message) == scrubbed


def test_a_path_in_the_config_is_hidden_yet_tells_runs_apart_and_is_asked_for_again(here):
    problem = changed()["config"]["problem"]
    first, second = (changed(problem=problem | {"mesh": f"/home/{x}/m.dat"}) for x in "ab")
    assert first["config"] != second["config"] and first["id"] != second["id"]
    assert "/home" not in to_json(first)
    (here.path / "record.json").write_text(to_json(first))
    assert "Add problem.mesh=" in here.blrtag("--repeat", "record.json").err
