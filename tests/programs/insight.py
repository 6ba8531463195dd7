"""Checks statistics and the @ fields against plain Python, on generated logs in every form and at two thread counts."""

import json
import math
import random
import subprocess
from collections import Counter, defaultdict
from datetime import datetime, timedelta
from fractions import Fraction
from pathlib import Path
from typing import Any

dice = random.Random(31)
LEVELS = {"INFO": "info", "WARNING": "warn", "ERROR": "error"}
MESSAGES = ["cache miss for key {}", "request {} served", "user {} signed in", "disk is {}% full"]


def record(second: int) -> dict[str, Any]:
    return {
        "ts": f"{(datetime(2024, 5, 1) + timedelta(seconds=second)).isoformat()}Z",
        "level": dice.choice(list(LEVELS)),
        "msg": dice.choice(MESSAGES).format(dice.randrange(100)),
        "path": dice.choice(["/a", "/a", "/b", "/c", f"/rare{dice.randrange(40)}"]),
        "status": dice.choice([200, 200, 500]),
        "ms": round(dice.lognormvariate(3, 2) - 5, 3),
        "big": dice.randrange(10**19),
        "took": f"{dice.randrange(1, 900)}{dice.choice(['ms', 's'])}",
        "user": f"u{dice.randrange(500)}",
    }


# No record falls into the third hour.
RECORDS = [record(second) for second in range(0, 14_400, 2) if not 7200 <= second < 10_800]
for some in RECORDS[::50]:
    del some["ms"]


def pairs(row: dict[str, Any]) -> str:
    return " ".join(f"{key}={json.dumps(value) if key == 'msg' else value}" for key, value in row.items())


KEYS = list(RECORDS[1])
LOGS = {
    "json": [json.dumps(row) for row in RECORDS],
    "logfmt": [pairs(row) for row in RECORDS],
    "csv": [",".join(KEYS), *(",".join(str(row.get(key, "")) for key in KEYS) for row in RECORDS)],
    "text": [f"{row['ts']} {row['level']} [main] {row['msg']}" for row in RECORDS],
}
for name, lines in LOGS.items():
    Path(name).write_text("\n".join(lines) + "\n")
    subprocess.run(["harc", "-b", "64K", name], check=True)


def ask(log: str, *options: str) -> list[list[Any]]:
    """The rows, which must be the same from the plain file on one thread and from small blocks on several."""
    answers = [
        subprocess.run(["harccat", *options, "--format", "jsonl", *how], check=True, capture_output=True, text=True)
        for how in (["-j1", log], ["-j4", f"{log}.harc"])
    ]
    assert answers[0].stdout == answers[1].stdout and not answers[0].stderr + answers[1].stderr, (log, options, answers[1].stderr)
    return [list(json.loads(line, parse_float=Fraction).values()) for line in answers[0].stdout.splitlines()]


def seconds(took: str) -> Fraction:
    return Fraction(took[:-2]) / 1000 if took.endswith("ms") else Fraction(took[:-1])


def is_near(found: Any, expected: Fraction, share: float) -> bool:
    return bool(abs(found - expected) <= abs(expected) * share)


def check_statistics(log: str) -> None:
    percents = ["0", "1", "50", "99.9", "100"]
    exact = "count, sum(big), sum(ms), min(ms), max(ms), distinct(user), sum(took), max(took)"
    rows = ask(log, "--stats", f"{exact}, avg(ms), " + ", ".join(f"p{p}(ms)" for p in percents), "--by", "path,status")
    groups = defaultdict(list)
    for row in RECORDS:
        groups[row["path"], str(row["status"])].append(row)
    assert [(row[0], str(row[1])) for row in rows] == sorted(groups, key=lambda key: (-len(groups[key]), key))
    for path, status, *found in rows:
        group = groups[path, str(status)]
        ms = sorted(Fraction(str(row["ms"])) for row in group if "ms" in row)
        took = [seconds(row["took"]) for row in group]
        users = len({row["user"] for row in group})
        assert found[:8] == [len(group), sum(row["big"] for row in group), sum(ms), ms[0], ms[-1], users, sum(took), max(took)]
        assert is_near(found[8], sum(ms, Fraction()) / len(ms), 1e-13)
        for percent, value in zip(percents, found[9:], strict=True):
            assert is_near(value, ms[max(1, math.ceil(Fraction(percent) * len(ms) / 100)) - 1], 0.01), (path, percent, value)
    assert ask(log, "--stats", "count", "--by", "path,status", "--top", "3") == [row[:3] for row in rows[:3]]


def check_intervals(log: str) -> None:
    def hour(row: dict[str, Any]) -> str:
        return f"{row['ts'][:13]}:00:00+00:00"

    counts = Counter((hour(row), LEVELS[row["level"]]) for row in RECORDS)
    expected = sorted(([*key, count] for key, count in counts.items()), key=lambda row: (row[0], -row[2], row[1]))
    assert ask(log, "--histogram", "1h", "--by", "@level") == expected
    if log != "text":
        hours = [f"2024-05-01T0{number}:00:00+00:00" for number in range(4)]
        bigs = [[row["big"] for row in RECORDS if hour(row) == start] for start in hours]
        expected = [[start, len(big), max(big, default=None)] for start, big in zip(hours, bigs, strict=True)]
        assert ask(log, "--histogram", "1h", "--stats", "count, max(big)") == expected


def check_lines_and_patterns(log: str) -> None:
    def pattern(row: dict[str, Any]) -> str:
        return " ".join("<*>" if word[0].isdigit() else word for word in row["msg"].split())

    def time(row: dict[str, Any]) -> str:
        return str(row["ts"].replace("Z", "+00:00"))

    first = 2 if log == "csv" else 1
    expected = [[i, time(row), LEVELS[row["level"]], row["msg"], pattern(row)] for i, row in enumerate(RECORDS, first)]
    assert ask(log, "--fields", "@line,@time,@level,@message,@pattern") == expected
    chosen = [[row[0]] for row in expected if row[0] > 3000 and row[2] == "warn" and row[4] == "request <*> served"]
    assert ask(log, "--fields", "@line", "--where", '@line > 3000 and @level = warn and @pattern = "request <*> served"') == chosen
    kinds = defaultdict(list)
    for line, row in zip(LOGS[log][first - 1 :], RECORDS, strict=True):
        kinds[pattern(row)].append((time(row), line))
    rows = [[len(kind), kind[0][0], kind[-1][0], text, kind[0][1]] for text, kind in kinds.items()]
    assert ask(log, "--patterns") == sorted(rows, key=lambda row: -row[0])


for log in LOGS:
    if log != "text":
        check_statistics(log)
    check_intervals(log)
    check_lines_and_patterns(log)
print("checked", len(RECORDS))
