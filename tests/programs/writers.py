"""Writes the same rows with SQLite's shell and with Python's csv, and checks that harccat reads them back."""

import csv
import json
import sqlite3
import subprocess

ROWS = [("ann", '"hi', 1500), ("bob", "x, y", 12), ("cy", 'size 5"', 2500), ("dee", "user=eve", 7)]
NAMES = ("user", "msg", "ms")


def check(path: str, names: tuple[str, str, str]) -> None:
    command = ["harccat", "--where", f"{names[2]} > 10", "--fields", ",".join(names), "--format", "jsonl", path]
    done = subprocess.run(command, capture_output=True, check=True, text=True)
    read = [tuple(json.loads(line).values()) for line in done.stdout.splitlines()]
    assert read == [(user, msg, str(ms)) for user, msg, ms in ROWS if ms > 10] and not done.stderr, (path, done)


with sqlite3.connect("db") as db:
    db.execute("create table t (user, msg, ms)")
    db.executemany("insert into t values (?, ?, ?)", ROWS)
for mode in ["csv", "tabs", "list"]:
    for header, names in [("-header", NAMES), ("-noheader", ("column1", "column2", "column3"))]:
        with open(mode + header, "wb") as out:
            subprocess.run(["sqlite3", header, "db", f".mode {mode}", "select * from t"], stdout=out, check=True)
        check(mode + header, names)
for delimiter in ",;\t":
    with open("titled", "w", encoding="utf-8-sig", newline="") as file:
        csv.writer(file, delimiter=delimiter).writerows([("Slow requests", "", ""), ("", "", ""), NAMES, *ROWS])
    check("titled", NAMES)
