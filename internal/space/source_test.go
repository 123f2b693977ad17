package space_test

import (
	"errors"
	"testing"
	"time"

	"github.com/embedd/embedd/internal/space"
	"github.com/embedd/embedd/internal/space/parcel"
	. "github.com/embedd/embedd/internal/testkit/spacetest"
)

// parcelOf returns one with a message for each position after from, up to to. Each adds 1 to an edge.
func parcelOf(from, to uint64) string {
	position := func(seq uint64) parcel.Position { return parcel.Position{Seq: seq, Time: int64(seq)} }
	var body []byte
	for seq := from + 1; seq <= to; seq++ {
		body = parcel.AppendMessage(body, seq, LogTime.Add(-time.Hour), "a.b")
		body = append(body, Edge("a", "b", `,"add":1`)+"\n"...)
	}
	return string(parcel.Header{Source: "s", From: position(from), To: position(to), Messages: to - from}.Seal(body))
}

func TestAParcelCountsOnlyWhereItsSourceHasComeTo(t *testing.T) {
	r := NewRig(t, "")
	r.Stream(parcelOf(0, 2), parcelOf(0, 2), parcelOf(0, 3), parcelOf(3, 5), parcelOf(2, 4))
	r.Restart()
	r.Stream(parcelOf(2, 4))
	expectWeight(r, "a", "b", 4)
	if clock := r.Status().Clock; !clock.Equal(LogTime.Add(-time.Hour)) {
		t.Errorf("the clock is %v, and not when the user's stream stored the messages", clock)
	}
	r.Send(`{"op":"drop"}`)
	r.Restart()
	r.Stream(parcelOf(0, 2), parcelOf(4, 5))
	expectWeight(r, "a", "b", 1)
	if got := r.Source("s"); got.Messages != 5 || got.At.Seq != 5 {
		t.Errorf("got %+v", got)
	}
}

func TestBadParcelsAreRefused(t *testing.T) {
	header, origin := parcel.Header{Source: "s"}, parcel.AppendMessage(nil, 7, LogTime, "a.b")
	for _, message := range [][]byte{
		header.Seal([]byte(Edge("a", "b"))),
		header.Seal([]byte("@7 x a.b\n" + Edge("a", "b"))),
		header.Seal([]byte(string(origin) + "!{}")),
		header.Seal([]byte(string(origin) + `{"op":"drop"}`)),
		header.Seal(parcel.AppendUnfit(origin, errors.New("no"))),
		header.Seal(nil)[:20],
	} {
		r := NewRig(t, "")
		if refused := r.Try(string(message)); len(refused) != 1 || !r.Exists() || !space.ExistsAfter(space.Message{Data: message}, false) {
			t.Errorf("%q gives %+v", message, refused)
		}
	}
}
