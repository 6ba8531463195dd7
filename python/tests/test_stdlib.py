"""The file-object tests of the installed Python's own `test_gzip` and `test_bz2`, with harc in the place of each module."""

import bz2
import functools
import gzip
import sys
import types
import unittest

import harc
import pytest
from test import test_bz2, test_gzip

# The tests that do not apply, by the reason. Some are only in later Pythons.
OTHERWISE = {
    "they test gzip's own header or its bytes": """test_mtime test_metadata test_metadata_ascii_name test_compresslevel_metadata
        test_compress_mtime test_compress_correct_level test_read_with_extra test_flush_flushes_compressor test_flush_modes
        test_issue112346""",
    "they look inside GzipFile or BZ2File": """test_mode test_paddedfile_getattr test_decompress_limited test_prepend_error
        test_io_on_closed_object test_fileobj_mode testDecompressLimited""",
    "as in gzip, level 0 is allowed, and a writer can seek forward": "testBadArgs testSeekable",
    "as in gzip, junk after the archive is an error": "testReadTrailingJunk testReadMultiStreamTrailingJunk",
    "as in gzip, readline and readlines take None": "testReadLine testReadLineMultiStream testReadLines testReadLinesMultiStream",
    "a reader has no fileno, from which Polars would read the compressed bytes": "testFileno",
    "it runs only when Python's test runner is given 4 GB": "test_read_large",
    "it has bzip2 data of its own": "testReadlinesNoNewline",
}
if sys.version_info >= (3, 13):
    OTHERWISE["they now check the module's own values of name, mode and seekable too"] = """test_bytes_filename
        test_fileobj_and_filename test_fileobj_from_fdopen test_fileobj_with_name test_fileobj_without_name testOpenFilename
        testOpenBytesFilename testOpenFileWithIntName testOpenFileWithName testOpenFileWithoutName"""
SUITES = (test_gzip.TestGzip, test_gzip.TestOpen, test_bz2.BZ2FileTest, test_bz2.OpenTest)
LEFT_OUT = {name for names in OTHERWISE.values() for name in names.split()}
CASES = [suite(name) for suite in SUITES for name in unittest.defaultTestLoader.getTestCaseNames(suite) if name not in LEFT_OUT]


def gzip_file(filename=None, mode="rb", compresslevel=6, fileobj=None):
    return harc.open(filename if fileobj is None else fileobj, mode, compresslevel)


def in_place_of(module, **others):
    return types.SimpleNamespace(
        **vars(module) | {name: getattr(harc, name) for name in ("open", "compress", "decompress")} | others
    )


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.id().removeprefix("test."))
def test_pythons_own(case, monkeypatch, tmp_path):
    if case.id().endswith("test_read_truncated"):
        # It wants the text of an archive that lacks its end. A small one has its only CRC there, unless it is compatible.
        monkeypatch.setattr(harc, "compress", functools.partial(harc.compress, compatible=True))
    monkeypatch.setattr(test_gzip.BaseTest, "filename", str(tmp_path / "a"))
    monkeypatch.setattr(test_gzip, "gzip", in_place_of(gzip, GzipFile=gzip_file, BadGzipFile=harc.BadHarcFile))
    monkeypatch.setattr(test_bz2, "bz2", in_place_of(bz2, BZ2File=harc.open))
    monkeypatch.setattr(test_bz2, "BZ2File", harc.open)
    monkeypatch.setattr(test_bz2, "ext_decompress", harc.decompress)
    monkeypatch.setattr(test_bz2.BaseTest, "DATA", harc.compress(test_bz2.BaseTest.TEXT))
    case.debug()
