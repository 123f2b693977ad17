package stream

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/rs/zerolog"
)

// guarded runs work on an embedded server with a guarded log, and stops that.
func guarded(t *testing.T, dir string, acceptLoss bool, work func(Embedded)) error {
	s, err := NewServer(ServerOptions{Listen: "127.0.0.1:0", Dir: dir, Log: zerolog.Nop(), Prefix: "t", GuardLog: true, AcceptLoss: acceptLoss})
	if err != nil {
		return err
	}
	defer s.Stop()
	nc := must(nats.Connect("", s.InProcess()))
	defer nc.Close()
	work(must(s.Open(t.Context(), nc, Options{Prefix: "t"})))
	return nil
}

func write(e Embedded, text string) { must(e.Writer.Write(Events{Space: "a", Data: []byte(text)})) }

// fiveMessages returns the folder of a log as a clean stop leaves it, and as kill -9 does right after
// the fourth, and once the fifth, which is one of the daemon's own records, has been marked.
func fiveMessages(t *testing.T) map[string]string {
	dirs := map[string]string{"stopped": t.TempDir(), "killed at once": t.TempDir(), "killed later": t.TempDir()}
	live := dirs["stopped"]
	check(t, guarded(t, live, false, func(e Embedded) {
		for k := range 4 {
			write(e, fmt.Sprint("message-", k+1))
		}
		check(t, os.CopyFS(dirs["killed at once"], os.DirFS(live)))
		must(e.AppendControl(t.Context(), "a", "", []byte("message-5")))
		eventually(t, "the end is marked", func() bool {
			text, _ := os.ReadFile(filepath.Join(live, "T_EVENTS.mark"))
			return bytes.Contains(text, []byte(`"seq":5`))
		})
		check(t, os.CopyFS(dirs["killed later"], os.DirFS(live)))
	}))
	return dirs
}

// damaged returns a copy of a folder whose log's block was changed.
func damaged(t *testing.T, original string, change func([]byte) []byte) string {
	dir := t.TempDir()
	check(t, os.CopyFS(dir, os.DirFS(original)))
	path := filepath.Join(dir, "jetstream", "$G", "streams", "T_EVENTS", "msgs", "1.blk")
	check(t, os.WriteFile(path, change(must(os.ReadFile(path))), 0o600))
	return dir
}

func flip(text string) func([]byte) []byte {
	return func(block []byte) []byte {
		block[bytes.Index(block, []byte(text))] ^= 1
		return block
	}
}

func TestALostEndStopsEveryStartUntilItIsAccepted(t *testing.T) {
	t.Parallel()
	dirs := fiveMessages(t)
	shorten := func(block []byte) []byte {
		kept, _, _ := bytes.Cut(block, []byte("message-4"))
		return kept
	}
	empty := func([]byte) []byte { return nil }
	for _, c := range []struct {
		ending, damage string
		change         func([]byte) []byte
		lost           string
	}{
		{"stopped", "shortened", shorten, "messages 4 to 5"},
		{"stopped", "emptied", empty, "messages 1 to 5"},
		{"stopped", "flipped", flip("message-5"), "messages 5 to 5"},
		{"killed later", "shortened", shorten, "messages 4 to 5"},
		{"killed later", "emptied", empty, "messages 1 to 5"},
		{"killed at once", "flipped", flip("message-3"), "messages 3 to 4"},
		{"killed at once", "shortened", shorten, "messages 4 to 4"},
	} {
		t.Run(c.ending+" and "+c.damage, func(t *testing.T) {
			dir := damaged(t, dirs[c.ending], c.change)
			for range 2 {
				err := guarded(t, dir, false, func(Embedded) {})
				if !errors.Is(err, ErrBrokenLog) || !strings.Contains(err.Error(), c.lost) || !strings.Contains(err.Error(), "--accept-loss") {
					t.Fatalf("want %s; got %v", c.lost, err)
				}
			}
			check(t, guarded(t, dir, true, func(Embedded) {}))
			check(t, guarded(t, dir, false, func(b Embedded) { write(b, "new") }))
			check(t, guarded(t, dir, false, func(Embedded) {}))
		})
	}
}

func TestATornWriteOrATrimIsNoLoss(t *testing.T) {
	t.Parallel()
	dirs := fiveMessages(t)
	for _, written := range []int{3, 35} {
		dir := damaged(t, dirs["killed later"], func(block []byte) []byte { return append(block, block[:written]...) })
		check(t, guarded(t, dir, false, func(b Embedded) {
			if state := must(b.Log(t.Context())); state.Last != 5 {
				t.Errorf("got %+v", state)
			}
		}))
	}
	for _, before := range []uint64{4, 6} {
		killed := t.TempDir()
		check(t, guarded(t, dirs["stopped"], false, func(b Embedded) {
			check(t, b.Trim(t.Context(), must(b.Log(t.Context())).ID, before))
			check(t, os.CopyFS(killed, os.DirFS(dirs["stopped"])))
		}))
		check(t, guarded(t, killed, false, func(Embedded) {}))
		check(t, guarded(t, dirs["stopped"], false, func(Embedded) {}))
	}
}

func TestADamagedMessageWithinTheLogIsAGap(t *testing.T) {
	t.Parallel()
	dir := damaged(t, fiveMessages(t)["stopped"], flip("message-3"))
	check(t, guarded(t, dir, false, func(b Embedded) {
		ctx, cancel := context.WithTimeout(t.Context(), 30*time.Second)
		defer cancel()
		err := b.Follow(ctx, Cursor{Log: must(b.Log(ctx)).ID}, func(Entry) {})
		if gap, ok := errors.AsType[*Gap](err); !ok || gap.From != 3 || gap.To != 3 {
			t.Errorf("got %v", err)
		}
	}))
}

func TestAStreamWhoseCreationWasCutShortIsMadeAnewAndLasts(t *testing.T) {
	dir := t.TempDir()
	start := func(work func(Embedded)) {
		t.Helper()
		if err := guarded(t, dir, false, work); err != nil {
			t.Fatal(err)
		}
	}
	start(func(Embedded) {})
	// This is what a kill leaves between the server's two writes.
	folder := filepath.Join(dir, "jetstream", "$G", "streams", "T_EVENTS")
	if err := errors.Join(os.Remove(filepath.Join(folder, "meta.sum")), os.RemoveAll(filepath.Join(folder, "msgs"))); err != nil {
		t.Fatal(err)
	}
	var made LogState
	start(func(b Embedded) {
		write(b, "[]")
		made = must(b.Log(t.Context()))
	})
	start(func(b Embedded) {
		if now := must(b.Log(t.Context())); now.ID != made.ID || now.Last != 1 {
			t.Errorf("the log was %+v, and is %+v", made, now)
		}
	})
}
