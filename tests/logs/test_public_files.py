"""Public files, read with their flags, folded, and solved by igraph."""

import csv

import igraph


def cases(shared):
    with open(shared / "data" / "expected.tsv", newline="") as table:
        return list(csv.DictReader(table, delimiter="\t"))


def peeled(graph, core):
    while light := [vertex for vertex, degree in enumerate(graph.strength(weights="weight")) if degree < core]:
        graph.delete_vertices(light)
    return graph


def minimum_cut(graph):
    if not graph.is_connected():
        return 0
    if min(graph.es["weight"]) == min(graph.strength(weights="weight")):
        return min(graph.es["weight"])
    return graph.mincut_value(capacity="weight") if graph.vcount() <= 800 else None  # Stoer-Wagner is slow


def test_every_public_file_gives_its_known_cut(shared, read):
    solved = 0
    for case in cases(shared):
        words = case["flags"].split()
        flags = {word[2:]: value for word, value in zip(words, [*words[1:], ""], strict=False) if word[:2] == "--"}
        core, largest, isolated = (flags.pop(name, None) for name in ("core", "largest-component", "keep-isolated"))
        found = read(shared / "data" / case["file"], **flags | {"mirrored": "mirrored" in flags})
        assert found.replays == 1, case
        if case["value"].startswith("refused"):
            assert min(found.edges.values()) < 0, case
            continue
        assert min(found.edges.values()) > 0, case
        vertices = {end for pair in found.edges for end in pair} | set(found.log.declared_keys or ())
        if isolated is not None:
            vertices |= {end for rows in found.batches for keys in rows[:2] for end in found.log.ids(keys)}
        number = {vertex: position for position, vertex in enumerate(vertices)}
        graph = igraph.Graph(len(number), [(number[u], number[v]) for u, v in found.edges])
        graph.es["weight"] = list(found.edges.values())
        graph = peeled(graph, int(core)) if core else graph
        graph = graph.connected_components().giant() if largest is not None else graph
        assert graph.vcount() == int(case["vertices"]), case
        if (value := minimum_cut(graph)) is not None:
            assert abs(value - float(case["value"])) <= 1e-9 * value, case
            solved += 1
    assert solved >= 19
