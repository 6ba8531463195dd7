"""`patterns`, `stats`, and the fields that every line has."""

import datetime
import json
import random

import duckdb
import harc
import pyarrow
import pytest

pytestmark = pytest.mark.filterwarnings("error::harc.HarcWarning")

START = datetime.datetime(2024, 5, 1, tzinfo=datetime.timezone.utc)


def test_statistics_are_those_of_duckdb(tmp_path):
    dice, plain, packed = random.Random(1), tmp_path / "app.jsonl", tmp_path / "app.harc"
    records = (
        {
            "ts": (START + datetime.timedelta(seconds=second)).isoformat(),
            "path": dice.choice("aaabbc"),
            "ms": dice.randrange(10**6),
            "user": dice.randrange(3000),
        }
        for second in range(10_000)
    )
    plain.write_text("".join(json.dumps(record) + "\n" for record in records))
    packed.write_bytes(harc.compress(plain.read_bytes(), block_size=65_536))
    engine = duckdb.connect(config={"autoinstall_known_extensions": False, "autoload_known_extensions": False})
    engine.register("app", pyarrow.Table.from_pylist([json.loads(line) for line in plain.read_text().splitlines()]))
    expected = engine.sql(
        "select path, count(*), sum(ms), min(ms), count(distinct app.user), avg(ms), quantile_disc(ms, 0.9)"
        " from app group by path order by 2 desc"
    ).fetchall()
    rows = harc.stats(packed, "count, sum(ms), min(ms), distinct(user), avg(ms), p90(ms)", by="path")
    assert [tuple(row.values())[:5] for row in rows] == [row[:5] for row in expected]
    assert [row["avg(ms)"] for row in rows] == pytest.approx([row[5] for row in expected], rel=1e-12)
    assert [row["p90(ms)"] for row in rows] == pytest.approx([row[6] for row in expected], rel=0.01)
    hours = [{"time": START + datetime.timedelta(hours=hour), "count": count} for hour, count in enumerate([3600, 3600, 2800])]
    assert harc.stats(packed, histogram="1h", time_zone="UTC") == hours
    assert harc.stats([plain, packed], by=["path"], top=1, where="ms >= 0") == [{"path": "a", "count": 2 * expected[0][1]}]


def test_patterns_and_line_fields_take_in_all_files(tmp_path):
    (tmp_path / "a.log").write_text("2024-05-01 00:00:00.25 INFO user ann left\n")
    (tmp_path / "b.log").write_text("2024-05-01 00:00:01 INFO user bob left\n2024-05-01 00:00:02 WARNING took 5 ms\n")
    glob = str(tmp_path / "*.log")
    assert harc.patterns(glob, time_zone="UTC")[0] == {
        "count": 2,
        "first": START + datetime.timedelta(seconds=0.25),
        "last": START + datetime.timedelta(seconds=1),
        "pattern": "user <*> left",
        "example": "2024-05-01 00:00:00.25 INFO user ann left",
    }
    new = harc.patterns(glob, new_since=START + datetime.timedelta(seconds=1), time_zone="UTC")
    assert [row["pattern"] for row in new] == ["took <*> ms"]
    table = pyarrow.table(harc.scan(glob, ["@line", "@level", "@pattern", "@time"], time_zone="Asia/Tokyo"))
    assert list(table.to_pylist()[2].values()) == [2, "warn", "took <*> ms", "2024-05-01T00:00:02+09:00"]
    assert table["@pattern"].to_pylist()[:2] == ["user <*> left"] * 2
    selected = harc.lines(tmp_path / "b.log", where='@pattern = "took <*> ms" and @file ~= b.log')
    assert list(selected) == ["2024-05-01 00:00:02 WARNING took 5 ms\n"]


def test_groups_join_a_record_and_what_is_no_number_is_reported(tmp_path):
    log = tmp_path / "app.log"
    log.write_text('{"id":1,"msg":"took 5ms"}\n{"id":"x","msg":"took 1s"}\n{"id":2,"msg":"idle"}\n')
    with pytest.warns(harc.HarcWarning, match="1 value of 'id' is not a number"):
        rows = harc.stats(log, ["sum(id)", "sum(t)"], extract=r"^took (?<t>\w+)", extract_from="msg")
    assert rows == [{"sum(id)": 1, "sum(t)": 1.005}]
    with pytest.raises(ValueError, match="column 4"):
        harc.stats(log, "avg")
    with pytest.raises(ValueError, match="not an interval"):
        harc.stats(log, histogram="soon")
