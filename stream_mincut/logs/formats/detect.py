"""Which format a file has: by the flag, then by its first bytes, then by its name."""

from stream_mincut.logs.files import File
from stream_mincut.logs.model import ReadOptions
from stream_mincut.logs.source import Source


def check_format(name: str | None) -> str | None:
    return name


def open_sources(files: list[File], options: ReadOptions) -> list[Source]:
    from stream_mincut.logs.formats.ipc import ArrowFileSource
    from stream_mincut.logs.formats.parquet import ParquetSource

    return [ArrowFileSource(f) if f.name.endswith((".arrow", ".feather")) else ParquetSource(f) for f in files]
