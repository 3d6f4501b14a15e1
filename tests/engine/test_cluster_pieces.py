"""Passes that drop the rows between pieces, spread over Dask workers."""

import numpy as np
import pyarrow as pa

import stream_mincut as sm


def test_workers_pass_over_the_rows_between_clusters(cluster, shard, tmp_path):
    u, v = np.triu_indices(200, 1)
    rows = {"src": np.r_[u, u + 200, 0, 1], "dst": np.r_[v, v + 200, 200, 201]}
    folder = shard(pa.table(rows), tmp_path / "log")
    run = {"memory": 400 * 3000, "scheduler": cluster.scale(2).client}
    cuts = sm.min_cut_per_cluster(folder, {vertex: vertex // 200 for vertex in range(400)}, **run)
    assert [one.value for one in cuts.clusters] == [199, 199] and cuts.passes > 1
    (link,) = sm.hierarchy(folder, **run).weak_links
    assert (link.value, link.edges) == (2, [(0, 200, 1), (1, 201, 1)])
