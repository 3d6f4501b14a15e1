"""Which format a file has: by the flag, then by its first bytes, then by its name."""

import re
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from pathlib import PurePath

from stream_mincut.errors import InputError
from stream_mincut.logs.formats import unread
from stream_mincut.logs.formats.byte_streams import ByteStream, as_utf8, check_encoding, open_bytes
from stream_mincut.logs.formats.registry import FORMATS, TEXT, Format, format_called, load
from stream_mincut.logs.model import ReadOptions
from stream_mincut.logs.sources.files import File, is_url, reading
from stream_mincut.logs.sources.source import Source
from stream_mincut.notices import reading_notice

_REMOTE_THREADS = 16


def open_sources(files: list[File], options: ReadOptions) -> list[Source]:
    """Files of no rows and no columns are left out, since writers leave them among their shards."""
    check_encoding(options.encoding)
    if len(files) > 1 and is_url(files[0].name):
        pool = ThreadPoolExecutor(_REMOTE_THREADS)
        try:
            contexts = [copy_context() for _ in files]  # so that notices reach the result
            opened = list(pool.map(lambda context, file: context.run(open_source, file, options), contexts, files))
        finally:
            pool.shutdown(cancel_futures=True)
    else:
        opened = [open_source(file, options) for file in files]
    sources = [source for source in opened if source is not None and source.fields]
    if not sources:
        state = "is empty" if opened[0] is None else "has no columns, or only comments and blank lines"
        raise InputError(f"{files[0].name} {state}, so the log has no rows. Check what wrote it.")
    if len(sources) > 1:
        _reconcile_vertices(sources)
    if any(file.partition for file in files):
        from stream_mincut.logs.sources.partitions import with_partition

        return list(map(with_partition, sources))
    return sources


def _reconcile_vertices(sources: list[Source]) -> None:
    """A log takes the vertices of the file that declares most, so those must hold the ids of all."""
    for source in sources:
        if source.declared_keys is not None and not isinstance(source.declared_keys, range):
            raise InputError(f"{source.name} holds a whole graph, with ids of its own. Pass it alone.")
    if len({getattr(source.declared_keys, "start", None) for source in sources}) > 1:
        first = next(source for source in sources if source.declared_keys is not None)
        reading_notice(
            f"{first.name} declares its vertices, and another file does not, or numbers them differently. "
            "So only vertices with an edge count. If the files are separate graphs, pass one at a time."
        )
        for source in sources:
            source.declared_keys = None


def open_source(file: File, options: ReadOptions) -> Source | None:
    """One file on its own. None if it has no bytes."""
    flag = format_called(options.format)
    extension = PurePath(re.sub(r"\.(gz|gzip|zst|zstd|bz2|xz|lz4)$", "", file.name.lower())).suffix
    with reading(file.name, "a log"):
        stream = open_bytes(file)
        try:
            return _source(file, stream, flag, extension, options)
        finally:
            if file.size is not None:
                stream.close()


def _source(file: File, stream: ByteStream, flag: Format | None, extension: str, options: ReadOptions) -> Source | None:
    named = next((one for one in FORMATS if extension in one.extensions.split()), None)
    if not (start := stream.peek(512)):
        if (flag or named or TEXT).magic:
            raise InputError(f"{file.name} is empty: it has 0 bytes. Write it again, or leave it out.")
        return None
    by_name = named if named and named.binary else None
    format = flag or next((one for one in FORMATS if start.startswith(one.magic)), by_name)
    if format is None:
        size = file.size if stream.is_plain else None
        format = next((one for one in FORMATS if one.fits and load(one.fits)(start, size)), None)
    if format is None or not format.binary:
        if flag is None or b"\0" in start:
            unread.refuse_binary(file.name, stream.peek(2**12), extension)
        stream = as_utf8(stream, options.encoding)
        start = stream.peek(unread.START_BYTES)
        _refuse_bytes(file.name, start)
        format = flag or _by_first_lines(start)
        if flag is None and (format is None or format.name in ("adjacency", "jsonl")):
            unread.refuse_text(file.name, start, extension)
        format = format or named or TEXT
    return load(format.reader or TEXT.reader)(file, stream, options)


def _refuse_bytes(name: str, start: bytes) -> None:
    if (at := start.find(b"\0", 0, 4096)) >= 0:
        raise InputError(
            f"{name} is binary (byte {at + 1:,} is NUL), and in no format that is known. "
            "Name its format with --format, or its encoding with --encoding."
        )


def _by_first_lines(start: bytes) -> Format | None:
    """Lines are stripped and in lower case, and rows are the lines that are no comments."""
    lines = [line.strip().lower() for line in start.splitlines()[:1000] if line.strip()] or [b""]
    rows = [line for line in lines if not re.match(rb"c\b|c\w*\s\D|[%#]", line)]
    return min((one for one in FORMATS if one.shows and one.shows(lines, rows)), key=lambda one: one.rank, default=None)
