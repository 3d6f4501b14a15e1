"""Which rows a refresh takes for new, in files that are added, appended to, unfinished, rewritten and removed."""

import gzip
import io
import json
import os
import time

import networkx as nx
import pyarrow as pa
import pyarrow.feather as feather
import pyarrow.orc as orc
import pyarrow.parquet as pq
import pytest

from stream_mincut import InputError, min_cut, refresh
from stream_mincut.logs.growing import file_marks, snapshots

PATH = pa.table({"src": [0, 0], "dst": [2, 3], "weight": [1, 1]})


def append(path, text):
    with open(path, "ab") as file:
        file.write(text if isinstance(text, bytes) else text.encode())


@pytest.fixture
def fresh(tmp_path):
    """A refresh that is checked against a run on the whole log, unless some of that is to wait."""

    def run(log, whole=True, **options):
        found = refresh(log, state=tmp_path / "_state", **options)
        if whole:
            solved = min_cut(log, **options)
            assert (found.value, found.vertices, found.updates) == (solved.value, solved.vertices, solved.updates)
        return found

    return run


LINES = {
    "log.csv": ("src,dst,weight,op\n", "{},{},{},{}\n"),
    "crlf.csv": ("\ufeffsrc;dst;weight;op\r\n", '"{}";"{}";{};{}\r\n'),
    "log.txt": ("# a comment\n", "{} {} {} {}\n"),
    "log.jsonl": ("", '{{"src": "{}", "dst": "{}", "weight": {}, "op": "{}"}}\n'),
}


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("name", LINES)
def test_text_that_is_appended_a_few_bytes_at_a_time_counts_each_whole_line_once(tmp_path, fresh, name, threads):
    (header, line), log = LINES[name], tmp_path / name
    rows = [("é", "b", 50, "add"), ("b", "c", 90, "add"), ("c", "é", 12, "add"), ("é", "b", 11, "delete")]
    append(log, header + "".join(line.format(*row) for row in rows))
    assert fresh(log, threads=threads).value == 51
    added = "".join(line.format(*row) for row in [("c", "é", 100, "add"), ("b", "c", 75, "delete")]).encode()
    read, ends = 0, line[-1].encode()
    for start in range(0, len(added), 5):
        append(log, added[start : start + 5])
        found = fresh(log, whole=added[: start + 5].endswith(ends), threads=threads)
        lines, read = added[: start + 5].count(ends), read + found.rows_read
        assert (found.value, found.updates, read, found.replayed) == ([51, 129, 54][lines], 4 + lines, lines, False)
        assert any("no line end" in text for text in found.notices) != added[: start + 5].endswith(ends)


def test_a_bad_line_is_named_by_its_place_in_the_file_and_can_be_mended(tmp_path, fresh):
    (log := tmp_path / "log.csv").write_text(good := "src,dst,weight\na,b,1\nb,c,2\n")
    fresh(log)
    append(log, "a,c,3\na,c,many\n")
    with pytest.raises(InputError, match=r"log\.csv, line 5"):
        fresh(log)
    log.write_text(good + "a,c,3\n")
    assert ((found := fresh(log)).value, found.rows_read) == (3, 1)


def test_a_log_that_starts_as_a_header_is_refused_until_it_has_rows(tmp_path, fresh):
    (log := tmp_path / "log.csv").touch()
    for text in ("", "src,d", "st\n"):
        append(log, text)
        with pytest.raises(InputError, match="has no rows"):
            fresh(log, whole=False)
    append(log, "1,2\n")
    assert fresh(log).value == 1


def test_a_string_among_integer_ids_changes_their_spelling_as_in_solve(tmp_path, fresh):
    (log := tmp_path / "log.csv").write_text("src,dst,weight\n1,2,1\n2,3,5\n")
    assert fresh(log).side == [1]
    append(log, "3,x,4\n")
    assert ((found := fresh(log)).side, found.replayed) == (min_cut(log).side, False) and found.side == ["1"]


def encoded(kind):
    sink = io.BytesIO()
    if kind == "csv.gz":
        return gzip.compress(b"src,dst,weight\n0,2,1\n0,3,1\n")
    {"parquet": pq.write_table, "arrow": feather.write_feather, "orc": orc.write_table}[kind](PATH, sink)
    return sink.getvalue()


@pytest.mark.parametrize("kind", ["parquet", "arrow", "orc", "csv.gz"])
def test_a_file_that_is_still_being_written_waits(ring, fresh, kind):
    data, path = encoded(kind), ring.log / f"next.{kind}"
    fresh(ring.log)
    for size in (0, 2, 4, 11, len(data) // 2, len(data) - 3):
        path.write_bytes(data[:size])
        found = fresh(ring.log, whole=False)
        assert (found.updates, found.replayed) == (5, False) and any(path.name in one for one in found.notices) == (
            size > 0
        )
    ring.add([(1, 4, 1)])
    assert fresh(ring.log, whole=False).updates == 6
    path.write_bytes(data)
    assert ((found := fresh(ring.log)).rows_read, found.replayed, found.notices) == (2, False, [])


def test_a_file_that_stays_unreadable_is_an_error(ring):
    (path := ring.log / "next.parquet").write_bytes(encoded("parquet")[:-3])
    os.utime(path, (time.time() - 7200,) * 2)
    with pytest.raises(InputError, match=r"next\.parquet: cannot be read"):
        ring.refresh()


def test_a_file_that_sorts_first_is_new_too(ring):
    ring.add([(0, 1, 1)]).rename(ring.log / "000.parquet")
    assert ((found := ring.refresh()).updates, found.rows_read, found.replayed) == (6, 1, False)


def test_compaction_is_said_and_counts_no_row_twice(ring, fresh, caplog):
    ring.add([(0, 1, -2)])
    fresh(ring.log)
    files = sorted(ring.log.iterdir())
    pq.write_table(pa.concat_tables(map(pq.read_table, files)), ring.log / "compacted.parquet")
    for file in files:
        file.unlink()
    found = fresh(ring.log)
    assert (found.value, found.updates, found.replay_reason) == (4, 6, "2 files that were read are gone")
    assert "is replayed: 2 files" in caplog.text


def test_a_file_that_is_rewritten_with_its_size_and_time_kept_is_noticed(tmp_path, fresh):
    (log := tmp_path / "log.csv").write_text("src,dst,weight\na,b,1\nb,c,5\n")
    fresh(log)
    before = log.stat()
    time.sleep(0.02)
    log.write_text("src,dst,weight\na,b,2\nb,c,5\n")
    os.utime(log, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert ((found := fresh(log)).value, found.replay_reason) == (2, f"{log} was rewritten")


@pytest.mark.parametrize("text", ["src,dst,weight\na,b,3\nb,c,5\na,c,1\n", "src,dst,weight\na,b,4\n"])
def test_text_whose_old_lines_changed_is_read_from_the_start(tmp_path, fresh, text):
    (log := tmp_path / "log.csv").write_text("src,dst,weight\na,b,1\nb,c,5\n")
    fresh(log)
    log.write_text(text)
    assert ((found := fresh(log)).value, found.replayed) == (4, True)


def test_a_file_that_is_only_touched_or_linked_is_not_read(ring, tmp_path):
    os.utime(file := next(ring.log.iterdir()), (1, 1))
    os.link(file, tmp_path / "link")
    assert ring.refresh().rows_read == 0


def test_large_text_is_known_by_blocks_of_it_and_by_its_inode(tmp_path, fresh, monkeypatch):
    monkeypatch.setattr(file_marks, "_TEXT_DIGESTED", 2 << 16)
    (log := tmp_path / "log.csv").write_text("src,dst\n" + "a,b\nb,c\n" * 50_000)
    fresh(log)
    append(log, "a,c\n")
    assert fresh(log).rows_read == 1
    (draft := tmp_path / "draft").write_text(
        log.read_text().replace("a,b\n", "a,c\n", 30_000).replace("a,c", "a,b", 20_000) + "a,c\n"
    )
    draft.replace(log)
    assert fresh(log).replayed


def test_a_replay_that_finds_other_old_rows_starts_again(halves, monkeypatch):
    halves.refresh()
    monkeypatch.setattr(file_marks.Mark, "is_start_of", lambda *_: True)
    table = pq.read_table(first := halves.log / "001.parquet")
    pq.write_table(table.slice(0, len(table) - 5), first)
    halves.graph.remove_edges_from((at, 200 + at) for at in range(2, 7))
    halves.delete(list(nx.edge_boundary(halves.graph, range(20, 110)))[3:])
    found = halves.refresh()
    assert (found.value, found.replay_reason) == (2, "its old rows are not those that were read")


@pytest.mark.parametrize("name", ["log.csv.gz", "log.graphml", "log.mtx", "utf16.csv", "log.json", "log.konect"])
def test_a_file_that_cannot_be_resumed_is_read_whole_when_it_changes(tmp_path, fresh, name):
    def write(edges):
        text = "src,dst\n" + "".join(f"{u},{v}\n" for u, v in edges)
        matrix = f"%%MatrixMarket matrix coordinate pattern symmetric\n3 3 {len(edges)}\n"
        contents = {
            "log.csv.gz": gzip.compress(text.encode()),
            "log.graphml": "\n".join(nx.generate_graphml(nx.Graph(edges))).encode(),
            "log.mtx": (matrix + "\n".join(f"{v} {u}" for u, v in edges)).encode(),
            "log.json": json.dumps([{"src": u, "dst": v} for u, v in edges]).encode(),
            "log.konect": ("% sym unweighted\n" + "".join(f"{u} {v}\n" for u, v in edges)).encode(),
            "utf16.csv": text.encode("utf-16"),
        }
        (tmp_path / name).write_bytes(contents[name])

    write([(1, 2), (2, 3)])
    assert fresh(tmp_path / name).value == 1 and fresh(tmp_path / name).rows_read == 0
    write([(1, 2), (2, 3), (1, 3)])
    assert ((found := fresh(tmp_path / name)).value, found.replayed) == (2, True)


def test_an_unfinished_line_of_utf16_waits_too(tmp_path, fresh):
    (log := tmp_path / "log.csv").write_bytes("src,dst,weight\r\na,b,5\r\nੁĀ,b,3".encode("utf-16"))
    assert fresh(log, whole=False).value == 5
    append(log, "0\r\n".encode("utf-16-le"))
    assert ((found := fresh(log)).value, found.vertices) == (5, 3)


@pytest.mark.parametrize(
    ("more", "value", "replayed"),
    [("\na,c,4\n", 7, False), ("\r\na,c,4\r\n", 7, False), ("0\n", 5, True), ("", 3, False)],
)
def test_a_last_line_with_no_end_counts_once_the_file_is_left_alone(
    tmp_path, fresh, monkeypatch, more, value, replayed
):
    (log := tmp_path / "log.csv").write_text("src,dst,weight\na,b,5\nb,c,3")
    assert fresh(log, whole=False).value == 5
    with monkeypatch.context() as later:
        later.setattr(snapshots, "_WRITING_SECONDS", -1)
        assert ((found := fresh(log)).value, found.rows_read, found.notices) == (3, 1, [])
    append(log, more)
    log.touch()
    assert ((found := fresh(log)).value, found.replayed) == (value, replayed)


def test_an_old_file_needs_no_last_line_end(tmp_path, fresh):
    (log := tmp_path / "log.csv").write_text("src,dst,weight\na,b,5\nb,c,3")
    os.utime(log, (0, time.time() - 7200))
    assert fresh(log).value == 3
    append(log, "0")
    assert ((found := fresh(log, whole=False)).value, found.replayed) == (5, True)


def test_partitions_and_patterns(tmp_path, fresh):
    for folder, rows in ("op=insert", "a,b,5\nb,c,5\na,c,5\n"), ("op=delete", "a,b,1\n"):
        (tmp_path / "log" / folder).mkdir(parents=True)
        (tmp_path / "log" / folder / "0.csv").write_text("src,dst,weight\n" + rows)
    assert fresh(pattern := str(tmp_path / "log" / "*" / "*.csv")).value == 9
    append(tmp_path / "log" / "op=delete" / "0.csv", "a,c,2\n")
    (tmp_path / "log" / "op=delete" / "1.csv").write_text("src,dst,weight\na,b,3\n")
    assert ((found := fresh(pattern)).value, found.rows_read) == (4, 2)


def test_a_span_of_time_holds_for_new_rows(tmp_path, fresh):
    (log := tmp_path / "log.csv").write_text(
        "src,dst,weight,time\na,b,9,2024-01-01\na,b,2,2024-02-01\nb,c,7,2024-02-02\n"
    )
    span = {"since": "2024-01-15", "until": "2024-03-01"}
    assert fresh(log, **span).value == 2
    append(log, "a,c,1,2024-02-20\na,c,50,2024-03-02\n")
    assert ((found := fresh(log, **span)).value, found.rows_read, found.updates) == (3, 2, 3)


def test_edges_with_an_end_are_replayed_when_the_latest_start_moves(tmp_path, fresh):
    (log := tmp_path / "log.csv").write_text("src,dst,weight,time,end\na,b,2,1,5\nb,c,7,2,\na,c,1,3,\n")
    assert fresh(log, end="end").value == 3
    append(log, "b,c,1,6,\n")
    assert (found := fresh(log, end="end")).value == 1 and "latest start" in found.replay_reason


def test_a_column_of_ops_is_judged_with_the_old_rows(tmp_path, fresh):
    rows = [{"src": 1, "dst": 2, "kind": "x"}] * 3 + [{"src": 1, "dst": 2, "kind": "y"}]
    (log := tmp_path / "log.jsonl").write_text("".join(json.dumps(row) + "\n" for row in rows))
    options = {"op": "kind", "deletes": "y", "strict": True}
    assert fresh(log, **options).value == 2
    append(log, json.dumps(rows[0]) + "\n")
    assert ((found := fresh(log, **options)).value, found.rows_read, found.notices) == (3, 1, [])


def test_a_new_file_with_other_columns_is_refused(ring):
    pq.write_table(pa.table({"a": [1], "b": [2]}), ring.log / "other.parquet")
    with pytest.raises(InputError, match=r"other\.parquet has the columns"):
        ring.refresh()


@pytest.mark.parametrize("source", [[(1, 2)], PATH, "-"])
def test_what_cannot_show_its_new_rows_is_refused(tmp_path, source):
    with pytest.raises(InputError, match="watched"):
        refresh(source, state=tmp_path)
