"""New versions of tables, and new objects in a store on loopback."""

import io
import os

import boto3
import deltalake
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from moto.server import ThreadedMotoServer
from pyiceberg.catalog.memory import InMemoryCatalog

from stream_mincut import min_cut, refresh

FEED = {"delta.enableChangeDataFeed": "true"}


def edges(*rows):
    return pa.table(dict(zip(("src", "dst", "weight"), zip(*rows, strict=True), strict=True)))


TRIANGLE = edges(("a", "b", 5), ("b", "c", 9), ("a", "c", 2))


@pytest.fixture
def table(tmp_path):
    return str(tmp_path / "table")


@pytest.fixture
def fresh(tmp_path):
    def run(log, **options):
        found = refresh(log, state=tmp_path / "state", **options)
        assert found.value == min_cut(log, **options).value
        return found.value, found.rows_read, found.replay_reason

    return run


def test_a_change_feed_gives_insertions_updates_and_deletions(table, fresh):
    deltalake.write_deltalake(table, TRIANGLE, configuration=FEED)
    assert fresh(table) == (7, 3, None) and fresh(table) == (7, 0, None)
    deltalake.write_deltalake(table, edges(("a", "d", 6)), mode="append")
    assert fresh(table) == (6, 1, None)
    deltalake.DeltaTable(table).update({"weight": "20"}, predicate="dst = 'd'")
    deltalake.DeltaTable(table).delete("weight = 2")
    assert fresh(table) == (5, 3, None)
    deltalake.DeltaTable(table).optimize.compact()
    assert fresh(table) == (5, 0, None)


def test_a_feed_that_starts_late_serves_from_then_on(table, fresh):
    deltalake.write_deltalake(table, TRIANGLE)
    deltalake.DeltaTable(table).alter.set_table_properties(FEED)
    assert fresh(table) == (7, 3, None)
    deltalake.DeltaTable(table).delete("weight = 2")
    assert fresh(table) == (5, 1, None)


@pytest.mark.parametrize("partitions", [None, ["src"]])
def test_without_a_feed_appends_are_new_rows_and_a_deletion_is_a_replay(table, fresh, partitions):
    deltalake.write_deltalake(table, TRIANGLE, partition_by=partitions)
    fresh(table)
    deltalake.write_deltalake(table, edges(("d e%", "a", 6), ("a", "b", 1)), mode="append")
    assert fresh(table) == (6, 2, None)
    deltalake.DeltaTable(table).delete("weight = 6")
    value, _, reason = fresh(table)
    assert value == 8 and "no change feed" in reason


def test_a_vacuumed_or_replaced_table_is_replayed(table, fresh, tmp_path):
    deltalake.write_deltalake(table, TRIANGLE, configuration=FEED)
    fresh(table)
    deltalake.write_deltalake(table, edges(("a", "b", 1)), mode="append")
    deltalake.write_deltalake(table, edges(("x", "y", 4)), mode="overwrite")
    deltalake.DeltaTable(table).vacuum(0, dry_run=False, enforce_retention_duration=False)
    assert "vacuum" in fresh(table)[2]
    (tmp_path / "table").rename(tmp_path / "old")
    for _ in range(9):
        deltalake.write_deltalake(table, edges(("x", "y", 1)), mode="append")
    assert fresh(table) == (9, 9, f"{table} was replaced")


def test_an_iceberg_table_is_replayed_for_each_snapshot(tmp_path, fresh):
    catalog = InMemoryCatalog("test", warehouse=str(tmp_path / "warehouse"))
    catalog.create_namespace("logs")
    (iceberg := catalog.create_table("logs.edges", TRIANGLE.schema)).append(TRIANGLE)
    assert fresh(iceberg.location()) == (7, 3, None) and fresh(iceberg.location()) == (7, 0, None)
    iceberg.append(edges(("a", "b", 1)))
    assert "Iceberg" in fresh(iceberg.location())[2]


def test_objects_that_are_added_and_overwritten(fresh, tmp_path, monkeypatch):
    monkeypatch.setenv("AWS_EC2_METADATA_DISABLED", "true")
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    (server := ThreadedMotoServer("127.0.0.1", 0, verbose=False)).start()
    try:
        endpoint, secret = f"http://127.0.0.1:{server.get_host_and_port()[1]}", "dummy-secret-0123"
        for name in [name for name in os.environ if name.startswith("AWS_") and "METADATA" not in name]:
            monkeypatch.delenv(name)
        monkeypatch.setenv("AWS_ENDPOINT_URL", endpoint)  # what a client would fall back on is this server too
        monkeypatch.setenv("AWS_CONFIG_FILE", os.devnull)
        monkeypatch.setenv("AWS_SHARED_CREDENTIALS_FILE", os.devnull)
        keys = {"aws_access_key_id": "dummy", "aws_secret_access_key": secret, "region_name": "us-east-1"}
        (client := boto3.client("s3", endpoint_url=endpoint, **keys)).create_bucket(Bucket="watched")
        options = {"storage_options": {"key": "dummy", "secret": secret, "endpoint_url": endpoint}}

        def put(name, rows):
            pq.write_table(rows, sink := io.BytesIO())
            client.put_object(Bucket="watched", Key=f"log/{name}.parquet", Body=sink.getvalue())
            return fresh("s3://watched/log/", **options)

        assert put("1", TRIANGLE) == (7, 3, None)
        assert put("2", edges(("a", "b", 1))) == (8, 1, None)
        assert put("2", edges(("a", "b", 2))) == (9, 4, "s3://watched/log/2.parquet was rewritten")
    finally:
        server.stop()
    assert not any(secret.encode() in file.read_bytes() for file in (tmp_path / "state").iterdir())
