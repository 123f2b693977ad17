package store

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/dgraph-io/badger/v4"
	"github.com/rs/zerolog"

	"github.com/embedd/embedd/internal/base/disk"
)

func open(t *testing.T, dir string) *Store {
	t.Helper()
	s, err := Open(dir, zerolog.Nop())
	check(t, err)
	t.Cleanup(func() { s.Close() })
	return s
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func records(t *testing.T, s *Store, space string) (all [][]byte) {
	t.Helper()
	for record, err := range s.Records(space) {
		check(t, err)
		all = append(all, slices.Clone(record))
	}
	return all
}

func TestACommitLargerThanATransactionIsWholeOrAbsent(t *testing.T) {
	dir := t.TempDir()
	s := open(t, dir)
	large, body := slices.Repeat([][]byte{bytes.Repeat([]byte("r"), 300<<10)}, 20), bytes.Repeat([]byte("body"), 1<<20)
	check(t, s.Update(Update{Applied: Mark{Seq: 1}, Change: &Change{Space: "a", Records: slices.Values(large), Bodies: map[uint64][]byte{1: body}, Keep: []uint64{1}}}))
	check(t, s.Update(Update{Change: &Change{Space: "a-b", Records: slices.Values([][]byte{[]byte("other")})}}))
	// These commits write all but their pointers, as if the process had died.
	for _, replace := range []bool{false, true} {
		w := spill{store: s}
		w.write(s.heads["a"], Change{Space: "a", Records: slices.Values(large), Replace: replace, Bodies: map[uint64][]byte{2: body}, Keep: []uint64{2}})
		check(t, w.commit())
	}
	check(t, s.Close())

	s = open(t, dir)
	kept, err := s.Body("a", 1)
	if _, lost := s.Body("a", 2); err != nil || !bytes.Equal(kept, body) || !errors.Is(lost, ErrNoBody) || len(records(t, s, "a")) != 20 || s.Applied("a").Seq != 1 {
		t.Fatalf("after the crash: %v, %v, %d records at %v", err, lost, len(records(t, s, "a")), s.Applied("a"))
	}
	check(t, s.Update(Update{Change: &Change{Space: "a", Records: slices.Values([][]byte{[]byte("new")}), Replace: true}}))
	keys := 0
	check(t, s.scan([]byte(partsPrefix), nil, func(_, _ []byte) (bool, error) { keys++; return true, nil }))
	if got := records(t, s, "a"); keys != 2 || len(got) != 1 || string(got[0]) != "new" || string(records(t, s, "a-b")[0]) != "other" {
		t.Errorf("after a replacement: %d keys and %d records", keys, len(got))
	}
}

func TestARewriteKeepsWhatIsAddedMeanwhile(t *testing.T) {
	dir := t.TempDir()
	s, seq := open(t, dir), uint64(0)
	add := func(record string, replace bool) {
		seq++
		check(t, s.Update(Update{Change: &Change{Space: "a", Records: slices.Values([][]byte{[]byte(record)}), Replace: replace}, Applied: Mark{Seq: seq}}))
	}
	for _, c := range []struct {
		replace bool
		want    string
	}{{false, "all before,early,late,after"}, {true, "late,after"}} {
		add("old", false)
		finish := s.BeginRewrite("a")
		add("early", false)
		check(t, finish(t.Context(), func(yield func([]byte) bool) {
			yield([]byte("all before"))
			add("late", c.replace)
		}))
		add("after", false)
		keys := 0
		check(t, s.scan([]byte(partsPrefix), nil, func(_, _ []byte) (bool, error) { keys++; return true, nil }))
		check(t, s.Close())
		s = open(t, dir)
		if got := records(t, s, "a"); string(bytes.Join(got, []byte(","))) != c.want || keys != len(got) || s.Applied("a").Seq != seq {
			t.Errorf("got %q under %d keys at %v, want %s", got, keys, s.Applied("a"), c.want)
		}
	}
}

func TestLettersComeInOrderUpToAPosition(t *testing.T) {
	s := open(t, t.TempDir())
	var letters []Letter
	for k := range uint64(600) {
		letters = append(letters, Letter{"t", 1 + k/300, k % 300, "space", []byte("a\nb")})
	}
	check(t, s.Update(Update{Letters: append(letters, Letter{Topic: "u", Seq: 1})}))
	check(t, s.TrimLetters(letters[285]))
	var got []Letter
	check(t, s.Letters(Letter{Topic: "t"}, 1, func(l Letter) bool { got = append(got, l); return true }))
	if len(got) != 15 || got[0].Index != 285 || got[0].Subject != "space" || string(got[0].Data) != "a\nb" {
		t.Errorf("got %d letters: %v", len(got), got)
	}
}

func TestOpenSurvivesEmptyFilesAndRefusesWhatItCannotRead(t *testing.T) {
	dir := t.TempDir()
	s := open(t, dir)
	if _, err := Open(dir, zerolog.Nop()); err == nil || !strings.Contains(err.Error(), "another embedd") {
		t.Errorf("a second open gave %v", err)
	}
	check(t, s.Commit(Commit{Position: Position{Seq: 7}}))
	check(t, s.Close())
	for _, name := range []string{"00009.mem", "000009.vlog"} {
		check(t, os.WriteFile(filepath.Join(dir, name), nil, 0o600))
	}
	if s = open(t, dir); s.Position().Seq != 7 {
		t.Errorf("the position is %v", s.Position())
	}
	check(t, s.db.Update(func(txn *badger.Txn) error { return txn.Set([]byte(formatKey), []byte("99")) }))
	check(t, s.Close())
	if _, err := Open(dir, zerolog.Nop()); err == nil || !strings.Contains(err.Error(), "format 99") {
		t.Errorf("a newer format gave %v", err)
	}
}

func TestCollectFreesReplacedRecords(t *testing.T) {
	dir := t.TempDir()
	s, large := open(t, dir), slices.Repeat([][]byte{bytes.Repeat([]byte("r"), 256<<10)}, 80)
	for seq := range uint64(8) {
		check(t, s.Update(Update{Applied: Mark{Seq: seq}, Change: &Change{Space: "a", Records: slices.Values(large), Replace: true}}))
	}
	check(t, s.Collect())
	if used := disk.Used(dir); used > 70<<20 || len(records(t, s, "a")) != 80 {
		t.Errorf("20 MB of records, written eight times, take %d MB", used>>20)
	}
}

// Badger cannot begin its next file of values while a value of the last is being read.
func TestAReaderThatWaitsHoldsUpNoUpdate(t *testing.T) {
	s, record := open(t, t.TempDir()), bytes.Repeat([]byte("x"), 1<<20)
	add := func(count int) error {
		return s.Update(Update{Change: &Change{Space: "a", Records: slices.Values(slices.Repeat([][]byte{record}, count))}})
	}
	check(t, add(1))
	check(t, s.scan([]byte(partsPrefix), nil, func(_, value []byte) (bool, error) {
		added := make(chan error, 1)
		go func() { added <- add(40) }()
		select {
		case err := <-added:
			if !bytes.Equal(value, record) {
				t.Error("the value changed while it was being read")
			}
			return false, err
		case <-time.After(time.Minute):
			return false, errors.New("the update waits for the reader")
		}
	}))
}
