"""Read, write and search harc log archives.

`open`, `compress` and `decompress` behave as those of the `gzip` module do, and `lines` selects lines by pattern, time and
field. `scan` gives the fields as a table, for DuckDB, Polars, pandas and pyarrow. `patterns` says what kinds of message a
log holds, and `stats` sums up its fields. `harc.spark` and `harc.dask` read archives in parallel on those engines.
"""

import importlib
from types import ModuleType

from harc._errors import BadHarcFile, HarcError, HarcWarning
from harc._file import compress, decompress, open
from harc._file import open_for_fsspec as _open_for_fsspec
from harc._native import VERSION as __version__
from harc._query import lines
from harc._scan import Scan, scan
from harc._totals import patterns, stats

__all__ = [
    "BadHarcFile",
    "HarcError",
    "HarcWarning",
    "Scan",
    "__version__",
    "compress",
    "decompress",
    "lines",
    "open",
    "patterns",
    "scan",
    "stats",
]


def __getattr__(name: str) -> ModuleType:
    if name in ("dask", "spark"):
        return importlib.import_module(f"harc.{name}")
    raise AttributeError(f"module 'harc' has no attribute {name!r}")


try:
    from fsspec.compression import register_compression
except ImportError:
    pass
else:
    register_compression("harc", _open_for_fsspec, "harc", force=True)
