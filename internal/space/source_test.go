package space_test

import (
	"errors"
	"testing"
	"time"

	"github.com/embedd/embedd/internal/space"
	"github.com/embedd/embedd/internal/space/parcel"
)

// parcelOf returns one with a message for each position after from, up to to. Each adds 1 to an edge.
func parcelOf(from, to uint64) string {
	position := func(seq uint64) parcel.Position { return parcel.Position{Seq: seq, Time: int64(seq)} }
	var body []byte
	for seq := from + 1; seq <= to; seq++ {
		body = parcel.AppendMessage(body, seq, logTime.Add(-time.Hour), "a.b")
		body = append(body, edge("a", "b", `,"add":1`)+"\n"...)
	}
	return string(parcel.Header{Source: "s", From: position(from), To: position(to), Messages: to - from}.Seal(body))
}

func TestAParcelCountsOnlyWhereItsSourceHasComeTo(t *testing.T) {
	r := newRig(t, "")
	r.stream(parcelOf(0, 2), parcelOf(0, 2), parcelOf(0, 3), parcelOf(3, 5), parcelOf(2, 4))
	r.restart()
	r.stream(parcelOf(2, 4))
	r.expectWeight("a", "b", 4)
	if clock := r.status().Clock; !clock.Equal(logTime.Add(-time.Hour)) {
		t.Errorf("the clock is %v, and not when the user's stream stored the messages", clock)
	}
	r.send(`{"op":"drop"}`)
	r.restart()
	r.stream(parcelOf(0, 2), parcelOf(4, 5))
	r.expectWeight("a", "b", 1)
	if got := r.Source("s"); got.Messages != 5 || got.At.Seq != 5 {
		t.Errorf("got %+v", got)
	}
}

func TestBadParcelsAreRefused(t *testing.T) {
	header, origin := parcel.Header{Source: "s"}, parcel.AppendMessage(nil, 7, logTime, "a.b")
	for _, message := range [][]byte{
		header.Seal([]byte(edge("a", "b"))),
		header.Seal([]byte("@7 x a.b\n" + edge("a", "b"))),
		header.Seal([]byte(string(origin) + "!{}")),
		header.Seal([]byte(string(origin) + `{"op":"drop"}`)),
		header.Seal(parcel.AppendUnfit(origin, errors.New("no"))),
		header.Seal(nil)[:20],
	} {
		r := newRig(t, "")
		if refused := r.try(string(message)); len(refused) != 1 || !r.Exists() || !space.ExistsAfter(space.Message{Data: message}, false) {
			t.Errorf("%q gives %+v", message, refused)
		}
	}
}
