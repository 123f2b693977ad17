import datetime

import pandas as pd
import pytest

import embedd

TOPICS = ["my bank card was declined", "the parcel has not arrived", "reset a password"]
MONDAY = pd.Timestamp("2024-03-11", tz="UTC")


def tickets(count=90):
    words = ["again", "today", "please", "now", "yesterday", "twice", "somehow"]
    return pd.DataFrame(
        {
            "body": [f"{TOPICS[k % 3]} {words[k % 7]} {k}" for k in range(count)],
            "topic": [k % 3 for k in range(count)],
            "at": [
                MONDAY + pd.Timedelta(days=k // 30, minutes=k) for k in range(count)
            ],
        }
    )


def test_texts_give_topics_and_trends(space):
    given = tickets()
    ids = space.add_texts(given["body"], attrs=given[["topic"]], time=given["at"])
    space.solve()

    found = space.near(text="declined card", k=5)
    assert [node["attrs"]["topic"] for node in found] == [0] * 5
    assert space.project(text="declined card")["cluster"] == found[0]["cluster"]

    frame = space.to_frame().loc[ids]
    assert frame["time"].tolist() == given["at"].tolist()
    assert frame["text"].tolist() == given["body"].tolist()
    assert frame["part"].dtype == "Int64"

    trends = space.trends(datetime.timedelta(days=1))
    days = frame.groupby([frame["time"].dt.floor("D"), "cluster"]).size()
    counts = trends[trends["count"] > 0].set_index(["time", "cluster"])["count"]
    assert counts.to_dict() == days.to_dict()
    assert set(trends["total"]) == {30}
    assert set(trends["time"][trends["partial"]]) == {MONDAY + pd.Timedelta(days=2)}

    local = space.trends("1d", zone="+05:30", start=datetime.date(2024, 3, 12))
    assert local["time"].min().isoformat() == "2024-03-12T00:00:00+05:30"


def test_a_second_call_adds_to_the_first(space):
    first, second = space.add_texts(TOPICS), space.add_texts([*TOPICS, None])
    assert len({*first, *second}) == space.status()["nodes"] == 7
    assert space.trends().empty


def test_texts_go_where_the_space_has_them(space):
    space.add_frame(tickets(9), text="body", time="at")
    space.add_texts(["a zebra crossing"], ids=["new"])
    assert space.near(text="zebra", k=1)[0]["attrs"] == {"body": "a zebra crossing"}
    with pytest.raises(ValueError, match="would lose their vectors"):
        space.add_frame(pd.DataFrame({"message": TOPICS}), text="message")


def test_bad_texts_change_nothing(space):
    with pytest.raises(ValueError, match="row 1"):
        space.add_texts(["a text", 7])
    with pytest.raises(ValueError, match="a list"):
        space.add_texts("a text")
    with pytest.raises(ValueError, match="'body', 'topic'"):
        space.add_frame(tickets(), text="bdoy")
    assert "text" not in space.status()["settings"]
    space.add_nodes(["a"], vectors=[[1, 2]])
    with pytest.raises(embedd.Refused):
        space.add_texts(TOPICS)
    assert space.status()["nodes"] == 1
