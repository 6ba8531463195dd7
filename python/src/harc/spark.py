"""The `harc` data source for Spark."""

import dataclasses
import posixpath
import uuid
from collections.abc import Iterator
from typing import Any

import fsspec
import pyarrow
import pyarrow.compute
from fsspec.implementations.local import LocalFileSystem
from pyspark.sql import SparkSession
from pyspark.sql.datasource import DataSource, DataSourceArrowWriter, DataSourceReader, InputPartition, WriterCommitMessage
from pyspark.sql.types import StringType, StructType
from pyspark.taskcontext import TaskContext

import harc
from harc import _store
from harc._input import name_of
from harc._spark_fields import FieldColumns, sampled_columns, schema_of
from harc._spark_options import ReadOptions, WriteOptions, has_fields, includes_path
from harc._tasks import Piece, plan

__all__ = ["HarcDataSource", "register"]


def register(spark: SparkSession) -> None:
    """Lets the session read and write the format `harc`."""
    spark.dataSource.register(HarcDataSource)


def _check_schema(schema: StructType, columns: int) -> None:
    if len(schema.fields) != columns or not all(isinstance(field.dataType, StringType) for field in schema.fields):
        expected = "one column" if columns == 1 else "two columns"
        raise ValueError(f"harc has {expected} of strings here, not {schema.simpleString()}")


def _url(piece: Piece) -> str:
    """A name that `load` takes."""
    return name_of(piece.path if isinstance(piece.filesystem, LocalFileSystem) else piece.filesystem.unstrip_protocol(piece.path))


class _Reader(DataSourceReader):
    def __init__(self, options: ReadOptions) -> None:
        self.options = options

    def partitions(self) -> list[InputPartition]:
        options = self.options
        return [InputPartition(task) for task in plan(options.urls, options.blocksize, options.selects, options.storage_options)]


class _FieldReader(_Reader):
    def __init__(self, options: ReadOptions, columns: FieldColumns) -> None:
        super().__init__(options)
        self.columns = columns

    def read(self, partition: InputPartition) -> Iterator[Any]:
        at = self.columns.path_at
        for piece, batch in self.columns.read(partition.value):
            yield batch if at is None else batch.add_column(at, "path", pyarrow.repeat(_url(piece), len(batch)))


class _LineReader(_Reader):
    def __init__(self, options: ReadOptions, schema: StructType) -> None:
        super().__init__(options)
        _check_schema(schema, 2 if options.include_path else 1)
        self.names = schema.fieldNames()

    def read(self, partition: InputPartition) -> Iterator[Any]:
        for piece, selection in partition.value.run(by_row=True):
            first = piece.first
            while buffers := selection.read_rows(first):
                first, count = False, len(buffers[0]) // 4 - 1
                columns = [pyarrow.StringArray.from_buffers(count, *map(pyarrow.py_buffer, buffers))]
                if self.options.include_path:
                    # A schema that the user gives may have the two in either order.
                    columns.insert(int(self.names[0] != "path" and self.names[1] != "value"), pyarrow.repeat(_url(piece), count))
                if count:
                    yield pyarrow.RecordBatch.from_arrays(columns, self.names)


@dataclasses.dataclass
class _Written(WriterCommitMessage):
    """The file that one attempt at a partition has finished."""

    partition: int
    path: str


class _Writer(DataSourceArrowWriter):
    """Each attempt writes a file of its own in a folder that readers pass over. Only those that Spark accepts are moved out."""

    def __init__(self, options: WriteOptions, overwrite: bool) -> None:
        self.filesystem, self.folder = fsspec.core.url_to_fs(options.url, **options.storage_options)
        self.filesystem.invalidate_cache()
        if self.filesystem.isfile(self.folder):
            raise NotADirectoryError(f"{options.url} is a file, and save() needs a folder")
        self.overwrite, self.job, self.level = overwrite, uuid.uuid4().hex, options.level
        self.staging = posixpath.join(self.folder, f"_harc-{self.job}")

    def write(self, iterator: Iterator[Any]) -> _Written:
        context = TaskContext.get()
        written = _Written(context.partitionId() if context else 0, posixpath.join(self.staging, uuid.uuid4().hex))
        self.filesystem.makedirs(self.staging, exist_ok=True)
        with self.filesystem.open(written.path, "wb") as file, harc.open(file, "wb", self.level, threads=1) as archive:
            for batch in iterator:
                # As in Spark's text source, a null is an empty line.
                rows = batch.column(0).cast(pyarrow.large_string()).fill_null("")
                nothing, newline = (pyarrow.scalar(text, pyarrow.large_string()) for text in ("", "\n"))
                lines = pyarrow.compute.binary_join_element_wise(rows, nothing, newline)
                if len(lines):
                    archive.write(lines.buffers()[2][: pyarrow.compute.sum(pyarrow.compute.binary_length(lines)).as_py()])
        return written

    def commit(self, messages: list[Any]) -> None:
        older = _store.content(self.filesystem, self.folder) if self.overwrite else []
        moved = []
        try:
            for written in messages:
                moved.append(posixpath.join(self.folder, f"part-{written.partition:05}-{self.job}.harc"))
                _store.move(self.filesystem, written.path, moved[-1])
        except BaseException:
            _store.remove(self.filesystem, [(name, False) for name in moved])
            raise
        # The old data goes last, so a failure never leaves neither.
        _store.remove(self.filesystem, [entry for entry in older if not entry[0].startswith(self.staging)])
        self._remove_staging()

    def abort(self, messages: list[Any]) -> None:
        self._remove_staging()

    def _remove_staging(self) -> None:
        _store.remove(self.filesystem, [*_store.content(self.filesystem, self.staging), (self.staging, True)])


class HarcDataSource(DataSource):
    """One row a line, in the column `value`, or with `fields` one a record. The option `include_path` adds the column `path`."""

    # Spark asks for a schema only if the user gave none.
    _is_sampled = False

    @classmethod
    def name(cls) -> str:
        return "harc"

    def schema(self) -> StructType | str:
        options = ReadOptions.of(self.options) if has_fields(self.options) else None
        if options and options.wanted:
            self._is_sampled = True
            return schema_of(sampled_columns(options, options.wanted), options.include_path)
        return "value string, path string" if includes_path(self.options) else "value string"

    def reader(self, schema: StructType) -> DataSourceReader:
        options = ReadOptions.of(self.options)
        if options.wanted:
            return _FieldReader(options, FieldColumns(schema, options.wanted, options.include_path, not self._is_sampled))
        return _LineReader(options, schema)

    def writer(self, schema: StructType, overwrite: bool) -> DataSourceArrowWriter:
        _check_schema(schema, 1)
        return _Writer(WriteOptions.of(self.options), overwrite)
