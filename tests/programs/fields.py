"""Says what harccat must print, by Python's json and csv. Its arguments are the check and the file."""

import csv
import json
import operator
import random
import re
import subprocess
import sys
from collections.abc import Iterator
from decimal import Decimal
from typing import Any

ORDERS = {"=": operator.eq, "!=": operator.ne, "<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


class Members(list[tuple[str, Any]]):
    """An object, with any duplicates of its keys."""


class Numeral(str):
    """A number, as it is written."""


def load(text: str) -> Any:
    try:
        return json.loads(text, object_pairs_hook=Members, parse_int=Numeral, parse_float=Numeral, parse_constant=str)
    except ValueError:
        return None


def values(value: Any, name: str) -> Iterator[Any]:
    if isinstance(value, Members):
        for key, member in value:
            if key == name:
                yield member
            elif name.startswith(key + "."):
                yield from values(member, name[len(key) + 1 :])
    elif isinstance(value, list):
        for element in value:
            yield from values(element, name)
    elif isinstance(value, str) and isinstance(inner := load(value), list):
        yield from values(inner, name)


def scalars(value: Any) -> Iterator[str]:
    if isinstance(value, Members):
        yield "{"
    elif isinstance(value, list):
        for element in value:
            yield from scalars(element)
    else:
        yield value if isinstance(value, str) else json.dumps(value)


def holds(text: str, sign: str, operand: Any) -> bool:
    if not isinstance(operand, Numeral):
        return bool(ORDERS[sign](text.encode(errors="replace"), operand.encode()))
    is_number = re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", text)
    return bool(is_number and ORDERS[sign](Decimal(text), Decimal(operand)))


def harccat(*arguments: str) -> str:
    return subprocess.run(["harccat", *arguments], capture_output=True, check=True).stdout.decode()


def may_be_batch(line: str) -> bool:
    """Whether its first key holds objects and it has no second. Its records then depend on the query."""
    record = load(line)
    return bool(re.search(r':\s*\[\s*\{', line)) and (not isinstance(record, Members) or len(record) == 1)


def split_records(printed: str) -> list[tuple[str, Members]]:
    records, text = [], ""
    for line in printed.split("\n")[:-1]:
        text += line + "\n"
        if isinstance(record := load(text), Members):
            records.append((text, record))
            text = ""
    assert not text, text[:200]
    return records


def check_json(path: str) -> None:
    with open(path, encoding="utf-8", newline="\n") as file:
        lines = [line for line in file if not may_be_batch(line)]
    with open(path, "w", encoding="utf-8", newline="\n") as file:
        file.writelines(lines)
    whole = [line for line in lines if isinstance(load(line), Members)]
    records = split_records(harccat("--input-format", "json", path))
    # A spoilt line may hold a record, as `[{}]` does, but it never costs another line its own.
    unseen = (text for text, _ in records)
    assert all(line in unseen for line in whole)
    assert len(records) < 1.1 * len(whole), (len(records), len(whole))
    hits = 0
    with open(path + ".asked", encoding="utf-8") as file:
        for asked in file:
            name, sign, operand = asked.split(" ", 2)
            expected = [
                line
                for line, record in records
                if any(holds(text, sign, load(operand)) for value in values(record, name) for text in scalars(value))
            ]
            assert harccat("--input-format", "json", "--where", asked, path) == "".join(expected), asked
            hits += len(expected)
    assert hits > 1000, hits
    printed = harccat("--input-format", "json", "--fields", "a.b", "--format", "jsonl", path).split("\n")[:-1]
    for row, (line, record) in zip(printed, records, strict=True):
        found = list(values(record, "a.b"))
        if not re.search("[\ud800-\udfff]", json.dumps(found, ensure_ascii=False)):
            assert load(row) == [("a.b", found if len(found) > 1 else next(iter(found), None))], line


def check_csv(path: str) -> None:
    pieces = ["a", "b c", "1", "é", ",", ";", "\t", '"', '""', "\n", "\r\n", " ", "\\", "#"]
    for seed in range(24):
        rng = random.Random(seed)
        names = [f"name {n}" for n in range(rng.randint(2, 5))]
        rows = [["".join(rng.choices(pieces, k=rng.randint(0, 4))) for _ in names] for _ in range(300)]
        with open(path, "w", encoding=rng.choice(["utf-8", "utf-8-sig", "utf-16"]), newline="") as file:
            options: dict[str, Any] = {"delimiter": rng.choice(",;\t"), "lineterminator": rng.choice(["\n", "\r\n"])}
            csv.writer(file, quoting=rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]), **options).writerows([names, *rows])
        printed = harccat("--fields", ",".join(names), "--format", "jsonl", path).split("\n")[:-1]
        assert [list(json.loads(row).values()) for row in printed] == rows, seed
        again = csv.reader(harccat("--fields", ",".join(names), "--format", "csv", path).splitlines(keepends=True))
        assert [[cell.removeprefix("'") for cell in row] for row in again] == [names, *rows], seed


{"json": check_json, "csv": check_csv}[sys.argv[1]](sys.argv[2])
