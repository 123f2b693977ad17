import datetime
import pickle
import socket
import threading
import time

import numpy as np
import pandas as pd
import pytest

import embedd


def blobs(count):
    """Returns vectors in three groups, and the group of each."""
    groups = np.arange(count) % 3
    noise = np.random.default_rng(1).normal(size=(count, 8))
    return noise + 20 * np.eye(8)[groups], groups


def weights(space):
    return {
        "-".join(sorted([e["source"], e["target"]])): e["weight"] for e in space.edges()
    }


def test_an_array_comes_back_as_a_map_in_its_own_order(space):
    vectors, groups = blobs(1500)
    space.add_nodes(range(1500), vectors=vectors, attrs={"group": groups})
    assert space.solve()["nodes"] == 1500
    order = np.arange(1500)[::-1]
    ids, xy = space.to_array(order)
    assert ids[0] == "1499" and xy.shape == (1500, 2) and xy.dtype == np.float32
    assert (xy == np.float32([n["coords"] for n in space.coords(order)])).all()
    centres = np.array([xy[groups[order] == g].mean(0) for g in range(3)])
    nearest = np.linalg.norm(xy[:, None] - centres, axis=2).argmin(1)
    assert (nearest == groups[order]).all()
    assert len(space.to_array(where={"attrs.group": 1})[0]) == 500


def test_every_verb(space):
    vectors, groups = blobs(90)
    space.add_nodes(range(90), vectors=vectors, attrs={"group": groups})
    space.add_edges([(0, 3), (3, 6)])
    space.solve()
    space.delete_nodes([89])
    space.delete_edges([(0, 3)])
    space.add_edges([(0, 9), (9, "new")])
    assert space.solve()["version"] == 2

    hit = space.near(vector=vectors[5:6], k=1)[0]
    assert (hit["id"], hit["distance"]) == ("5", 0)
    assert space.near(coords=np.float32(hit["coords"]), k=1)[0]["id"] == "5"
    others = space.near(
        np.int64(5), original=True, where={"attrs.group": 0}, exclude=[0]
    )
    assert all(n["attrs"] == {"group": 0} and n["id"] != "0" for n in others)
    assert space.project(vectors[5])["cluster"] == hit["cluster"]
    assert len(space.project(edges=[5, {"target": "8", "weight": 2}])["coords"]) == 2
    assert space.suggest("new", k=1)[0]["via"] == ["9"]
    basket = space.suggest(ids=np.array([5, 4040]), k=3)
    assert len(basket) == 3 and basket.missing == ["4040"]
    assert len(space.suggest(ids=[], k=2)) == 2
    with pytest.raises(embedd.Error, match="ids"):
        space.suggest()
    space.name_cluster(hit["cluster"], "mine")
    assert "mine" in [c["name"] for c in space.clusters()]
    assert space.clusters(resting=True) == []
    assert len(space.nodes(where={"attrs.group": [0, 1]})) == 60
    assert len(space.nodes(version=1)) == 89
    assert len(space.edges(9)) == 2 < len(space.edges(9, links=True))
    assert space.diff()["added"] == 1
    assert space.diff(1, 2, all=True)["removed_ids"] == ["89"]
    assert [s["version"] for s in space.snapshots()] == [2, 1]
    assert space.report(group_by="group")["label_accuracy"] > 0.95
    assert space.status()["vectors"] == 89
    assert space.export("png", color="group").startswith(b"\x89PNG")
    assert space.name in [s["space"] for s in embedd.spaces()]


def test_long_answers_are_read_to_their_end(space):
    space.add_edges(np.column_stack([np.arange(10_500), np.arange(1, 10_501)]))
    assert len(space.nodes()) == 10_501 and len(space.edges()) == 10_500


def test_a_frame_keeps_its_values(space):
    frame = pd.DataFrame(
        {
            "id": [2**60 + 1, 2, 3],
            "v": [np.float32([1, 0]), [0, 1], [1, 1]],
            "text": ["=1+1\u2028é", None, "007"],
            "count": pd.array([1, None, 3], "Int64"),
            "x": np.float32([0.1, np.nan, 2]),
            "at": pd.to_datetime(["2020-01-02 03:04:05"] * 3),
            "kind": pd.Categorical(["a", "b", None]),
            "tags": [["p", "q"], [], np.array(["r"])],
        }
    )
    space.add_frame(frame, vector="v", time="at")
    first, second = (n["attrs"] for n in space.coords(frame["id"][:2]))
    assert first["text"] == "=1+1\u2028é" and first["x"] == pytest.approx(0.1)
    assert second == {"at": "2020-01-02T03:04:05+00:00", "kind": "b", "tags": []}
    assert space.status()["clock"] == "2020-01-02T03:04:05Z"
    space.solve()
    back = space.to_frame()
    assert list(back.index) == [str(2**60 + 1), "2", "3"]
    assert list(back.columns[:4]) == ["x", "y", "state", "cluster"]
    assert back.loc["3", "text"] == "007" and back.loc["3", "attrs.x"] == 2
    assert (back[["x", "y"]].to_numpy() == space.to_array()[1]).all()


def test_an_empty_space_gives_an_empty_map(space):
    space.add_nodes([], vectors=[])
    space.add_edges([])
    assert space.to_array()[1].shape == (0, 2)
    assert space.to_frame().shape == (0, 8)


def test_edges_in_every_shape(space):
    space.add_edges(np.array([[1, 2, 0.5], [2, 3, 2]]))
    space.add_edges(zip("ab", "bc", strict=True), add=True)
    table = {"from": ["a", "a"], "to": ["b", "b"], "n": [2, 3]}
    table["time"] = [datetime.date(2020, 1, 1), np.datetime64("2020-01-02")]
    space.add_edges(table, source="from", target="to", weight="n", add=True)
    space.add_edges(pd.DataFrame({"source": [1], "target": [9], "weight": [4]}))
    assert weights(space) == {"1-2": 0.5, "2-3": 2, "a-b": 6, "b-c": 1, "1-9": 4}


def test_repeated_pairs_are_summed_and_loading_again_changes_nothing(space):
    far_apart = [("a", "b", 2), *[("c", "d", 1)] * 1500, ("b", "a", 3)]
    for _ in range(2):
        space.add_edges(far_apart)
        space.add_edges([(1, 2), ("2", 1.0), (1, 2), (2, 3)])
        assert weights(space) == {"a-b": 5, "c-d": 1500, "1-2": 3, "2-3": 1}


def test_a_repeated_pair_has_the_least_distance_and_the_latest_time(space):
    times = [
        np.datetime64("2020-01-02"),
        "2020-01-02T23:00:00.5-02:00",
        "2020-01-03T00:00:00Z",
        datetime.date(2020, 1, 1),
        1_500_000_000,
    ]
    distances = [3, 2, 1, 4, 5]
    space.add_edges(
        dict(source=[*"aabba"], target=[*"bbaab"], distance=distances, time=times)
    )
    assert [(e["weight"], e["distance"]) for e in space.edges()] == [(5, 1)]
    assert space.status()["clock"] == "2020-01-03T01:00:00.5Z"


def test_a_refused_pair_is_named_by_its_first_row(space):
    with pytest.raises(embedd.Refused) as raised:
        space.add_edges([("a", "b"), ("a", "b"), ("a", "x" * 300), ("x" * 300, "a")])
    assert [r["index"] for r in raised.value.rejected] == [2]


def test_more_refusals_than_the_daemon_keeps_are_all_raised(space):
    def events():
        yield {"op": "node", "id": 1}
        yield from [{"op": "bad"}] * 14_000
        while len(space.rejected()) == 13_999:  # all that are sent by now
            time.sleep(0.05)

    with pytest.raises(embedd.Refused, match="^14000 of .* number 1:") as raised:
        space.publish(events())
    assert [r["index"] for r in raised.value.rejected] == list(range(1, 14_001))


def test_a_large_whole_number_keeps_its_digits_beside_a_gap(space):
    space.add_nodes(["a", "b"], attrs=[{"order": 2**60 + 1}, {}])
    assert int(space.to_frame().loc["a", "order"]) == 2**60 + 1


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda s: s.add_nodes([1, 2], vectors=[[1, 2]]), "has 1 rows"),
        (lambda s: s.add_nodes([1, 2], vectors=[[1], [1, 2]]), "of one length"),
        (lambda s: s.add_nodes([1, 2], vectors=[[1], [np.nan]]), "row 1 of vectors"),
        (lambda s: s.add_nodes([1.5]), "whole number"),
        (lambda s: s.add_nodes([float(2**60)]), "lost digits"),
        (lambda s: s.add_nodes("ada"), "a list of ids"),
        (lambda s: s.add_nodes([1], time=[pd.NaT]), "time is missing"),
        (lambda s: s.add_nodes([1], attrs={"a": [object()]}), "event 0: JSON has no"),
        (lambda s: s.add_edges([(1, 2, np.nan)]), "weight of row 0"),
        (lambda s: s.add_edges([(1, 2), (1, 2, 3)]), "give each edge"),
        (lambda s: s.add_edges({"from": [1], "to": [2]}), "with source="),
    ],
)
def test_bad_arguments_publish_nothing(space, call, message):
    with pytest.raises(ValueError, match=message):
        call(space)
    assert space.status()["nodes"] == 0


def test_refusals_are_raised_with_their_rows(space):
    events = [{"op": "node", "id": k, "vector": [1, k]} for k in range(2500)]
    events[1700]["vector"] = [1, 2, 3]
    with pytest.raises(embedd.Refused, match="number 1700") as raised:
        space.publish(events)
    assert [r["index"] for r in pickle.loads(pickle.dumps(raised.value)).rejected] == [
        1700
    ]
    assert space.status()["nodes"] == 2499 and len(space.rejected()) == 1
    with pytest.raises(embedd.Error) as raised:
        space.coords([1700])
    assert raised.value.code == "unknown_node"


def test_a_query_waits_for_what_was_only_stored(space):
    space.add_nodes(range(5000), vectors=blobs(5000)[0], wait=False)
    assert space.status()["vectors"] == 5000


def test_a_batch_counts_once_when_its_reply_is_lost(space, lossy):
    embedd.Space(space.name, lossy).add_edges([("a", "b")] * 3500, add=True)
    assert weights(space) == {"a-b": 3500}


def test_failures_name_their_cause(space):
    with pytest.raises(embedd.Error, match="valid token") as raised:
        embedd.Space(space.name, token="wrong").status()
    assert raised.value.code == "unauthorized"
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{unused.getsockname()[1]}"
        with pytest.raises(embedd.Error, match=f"no answer from embedd at {url}"):
            embedd.Space("a", url, retry_for=0.2).status()


def test_snapshots_come_once_and_in_order(space):
    space.add_edges([(1, 2)])
    space.solve()
    later = space.watch(timeout=30)
    solver = threading.Thread(target=lambda: [space.solve() for _ in range(3)])
    solver.start()
    assert [next(later)["version"] for _ in range(3)] == [2, 3, 4]
    solver.join()
    space.configure(keep=1)
    with pytest.warns(UserWarning, match="2 to 3 are no longer kept"):
        assert [s["version"] for s in space.watch(after=1, timeout=0)] == [4]


def test_a_notebook_shows_the_page_without_the_token():
    cell = embedd.Space('a"<b', "http://host:1/", token="secret")._repr_html_()
    assert 'src="http://host:1/#space=a%22%3Cb"' in cell and "secret" not in cell
