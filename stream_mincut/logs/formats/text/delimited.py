"""Lists of edges: CSV, TSV and SNAP, with or without a first line of counts."""

from collections.abc import Callable
from typing import Any

from stream_mincut.errors import InputError
from stream_mincut.logs.formats.byte_streams import ByteStream
from stream_mincut.logs.formats.text import counts, dialect, ragged, tokens
from stream_mincut.logs.formats.text.blocks import TextSource, sample_text
from stream_mincut.logs.formats.text.census import IdCensus
from stream_mincut.logs.formats.text.headed import NumberedParser
from stream_mincut.logs.formats.text.tokens import SPACES, DelimitedParser
from stream_mincut.logs.model import ReadOptions
from stream_mincut.logs.sources.files import File, StoreError
from stream_mincut.logs.values.roles import ROLES, Roles, is_number, is_position

_NAMES = {",": "CSV", "\t": "TSV", ";": "CSV with semicolons", "|": "text with bars", SPACES: "text"}
_KEPT_ROWS = 256


class DelimitedSource(TextSource):
    has_counts: bool | None = None  # None: the file shows it. False: every line is an edge, whatever it looks like
    _verdict = counts.Verdict(False)
    _rows: list[list[str]]

    def __init__(self, file: File, stream: ByteStream, options: ReadOptions, separator: str | None = None) -> None:
        super().__init__(file, stream, options.encoding)
        sample = sample_text(file.name, stream)
        found = dialect.sniff(file.name, sample, options, separator)
        self._counts = line = None
        if self.has_counts is not False:
            self._counts = line = counts.find(file.name, sample, found, options, forced=bool(self.has_counts))
        if line is not None and line.is_no_edge:
            without = sample[: line.start] + b"\n" * (line.end - line.start) + sample[line.end :]
            found = dialect.sniff(file.name, without, options, separator)
        columns = options.src, options.dst, options.weight, options.op, options.time
        if self.has_counts is None and not any(map(is_position, columns)):
            ragged.refuse_lists_in_fields(file.name, found.rows)
            if not any(found.fields):
                ragged.refuse_adjacency(file.name, [*found.titles, *found.rows])
            elif options.src is None and found.fields[0] in {field for row in found.rows for field in row[1:]}:
                ragged.refuse_adjacency(file.name, [found.fields, *found.rows])  # its ids only look like a header
        self.format, self.fields = _NAMES[found.separator], found.fields
        self._commented_edges = 0 if self.has_counts is False else counts.in_comments(sample[: found.offset])
        self._separator, self._header = found.separator, found.header
        self._keep(found.rows)
        self.begin_at(sample, found.offset)
        if line is not None:
            self._judge(line, sample, max(line.end, found.offset))
        self.can_grow = not self._verdict.is_counts

    def _judge(self, line: counts.CountsLine, sample: bytes, offset: int) -> None:
        def look(enough: Callable[[IdCensus], bool]) -> IdCensus:
            ends = dict(zip(("src", "dst"), line.ends, strict=True))
            parser = DelimitedParser(self._separator, len(self.fields), ends, ragged=True, header=self._header)
            batches, is_all = self.preview(parser, sample, offset)
            census = IdCensus()
            try:
                census.take(batches, enough)
            except StoreError:
                raise
            except InputError:  # the replay will meet the same row, and word it for the columns that it reads
                return census
            census.is_whole &= is_all
            return census

        self._verdict = counts.judge(line, self.row_estimate, look)
        if self._verdict.is_counts:
            self.skip_to(sample, offset)
            self.format += " below a line of counts"
            self.declared_keys, self._rows = self._verdict.vertices, self._rows[not line.is_no_edge :]

    def _keep(self, rows: list[list[str]]) -> None:
        self._rows = rows[:: len(rows) // _KEPT_ROWS + 1]
        self._ragged = not any(self.fields) and len(set(map(len, rows))) > 1
        self._marked_ids = dialect.has_marked_ids(rows)

    def sample(self, column: int) -> list[Any]:
        return [row[column] for row in self._rows if column < len(row)]

    def quotes_span_lines(self) -> bool:
        return self._separator != SPACES

    def select(self, roles: Roles) -> None:
        self.selected = roles
        numeric: list[str] = [role for role in ("weight", "time") if role in roles]
        marks = {
            role: dialect.number_marks(self.name, role, self.sample(roles[role]), self._separator) for role in numeric
        }
        comments = tokens.ALWAYS
        if not self._rows or not all(map(is_number, self.sample(0))):
            comments = tokens.NOT_IF_A_ROW if self._marked_ids else tokens.UNLESS_A_ROW
        header = self._header if len(self._header) >= len("src dst") else b""  # `u v` could be an edge
        if not any(self.fields) and self.has_counts is not False:
            ragged.notice_cut_lines(self.name, self._rows, len(roles.keys() & ROLES))
        layout = self._separator, len(self.fields), roles, self._ragged, b"#%", comments, header, marks
        self.parser = NumberedParser(*layout, self.declared_keys) if self.declared_keys else DelimitedParser(*layout)
        self._rows = []

    def verify(self, rows: int) -> None:
        if self._is_resumed:  # the rows are only its last
            return
        counts.notice_fewer(self.name, self._commented_edges, rows)
        if self._counts is not None:
            counts.verify(self._counts, self._verdict, rows)


def tsv_source(file: File, stream: ByteStream, options: ReadOptions) -> DelimitedSource:
    return DelimitedSource(file, stream, options, "\t")


class CountedSource(DelimitedSource):
    has_counts = True


class EdgeListSource(DelimitedSource):
    has_counts = False
