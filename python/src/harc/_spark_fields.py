"""Reads fields as the columns of a Spark DataFrame."""

from collections.abc import Iterator
from typing import Any

import pyarrow
from pyspark.sql import types

from harc import _native
from harc._columns import Column, Stream, Wanted, batches
from harc._scan import Table, through_fsspec
from harc._spark_options import ReadOptions
from harc._tasks import Piece, Task

_TYPES: dict[str, types.DataType] = {
    "bool": types.BooleanType(),
    "int": types.LongType(),
    "float": types.DoubleType(),
    "str": types.StringType(),
    "bytes": types.BinaryType(),
}
_KINDS = {kind.simpleString(): name for name, kind in _TYPES.items()}
# These are read as `bigint`, and then narrowed by a cast that fails on a value that is too large.
_NARROW = {"int": pyarrow.int32(), "smallint": pyarrow.int16(), "tinyint": pyarrow.int8()}


def sampled_columns(options: ReadOptions, wanted: Wanted) -> list[Column]:
    files = [opener for url in options.urls for opener in through_fsspec(url, options.storage_options)]
    return Table(files, options.selects, wanted, 1).columns


def schema_of(columns: list[Column], include_path: bool) -> types.StructType:
    if include_path and any(column.name == "path" for column in columns):
        raise ValueError("there is a field called path, so include_path cannot add a column of that name")
    fields = [types.StructField(column.name, _TYPES[column.kind]) for column in columns]
    return types.StructType(fields + [types.StructField("path", types.StringType())] * include_path)


class FieldColumns:
    """The columns of a schema, which `is_named` by the user or comes from a sample."""

    def __init__(self, schema: types.StructType, wanted: Wanted, include_path: bool, is_named: bool) -> None:
        names = schema.fieldNames()
        if include_path and ("path" not in names or schema["path"].dataType != types.StringType()):
            raise ValueError("with include_path, the schema needs a column of strings called path")
        self.path_at = names.index("path") if include_path else None
        given = {field.name: field.dataType.simpleString() for at, field in enumerate(schema.fields) if at != self.path_at}
        if len(given) + include_path != len(names) or wanted.names and set(given) != set(wanted.names):
            raise ValueError(f"the schema must have one column for each of the fields, not {schema.simpleString()}")
        for name, kind in given.items():
            if kind not in _KINDS and kind not in _NARROW:
                raise ValueError(f"the column {name} cannot be {kind}; the types are {', '.join([*_KINDS, *_NARROW])}")
        self.columns = [Column(name, _KINDS.get(kind, "int"), is_named) for name, kind in given.items()]
        self.narrow = {name: _NARROW[kind] for name, kind in given.items() if kind in _NARROW}
        # A schema that the user gives says which fields are wanted. One from a sample must not hide a late field.
        self.names = list(given) if is_named or wanted.names else None

    def read(self, task: Task) -> Iterator[tuple[Piece, Any]]:
        """Batches without the column of paths."""
        columns = _native.Columns(self.columns)
        for piece, records in task.records(self.names):
            for batch in pyarrow.RecordBatchReader.from_stream(Stream(columns, batches(records, columns))):
                schema = pyarrow.schema((field.name, self.narrow.get(field.name, field.type)) for field in batch.schema)
                yield piece, batch.cast(schema) if self.narrow else batch
