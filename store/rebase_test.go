package store

import (
	"errors"
	"slices"
	"testing"
)

func TestARebaseIsWholeOrAbsent(t *testing.T) {
	dir := t.TempDir()
	s := open(t, dir)
	for space, seq := range map[string]uint64{"a": 20, "b": 30, "behind": 5} {
		change := &Change{Space: space, Records: slices.Values([][]byte{[]byte("record")})}
		check(t, s.Update(Update{Change: change, Applied: Mark{Seq: seq}}))
	}
	check(t, s.Commit(Commit{Position: Position{Log: "old", Seq: 10}}))
	expect := func(log string, a, b, behind uint64) {
		t.Helper()
		got := []uint64{s.Applied("a").Seq, s.Applied("b").Seq, s.Applied("behind").Seq}
		if s.Position().Log != log || !slices.Equal(got, []uint64{a, b, behind}) {
			t.Errorf("the store is at %+v, and its spaces at %v", s.Position(), got)
		}
	}

	to, errAway := Position{Log: "new", Seq: 1}, errors.New("the log is away")
	err := s.Rebase(to, func(old Mark) (Mark, error) {
		if old.Seq == 30 {
			return Mark{}, errAway
		}
		return Mark{Seq: 2}, nil
	})
	if !errors.Is(err, errAway) {
		t.Fatal(err)
	}
	expect("old", 20, 30, 5)

	// This one ends after its first write, as if the process had died.
	check(t, s.beginRebase(to, map[string]Mark{"a": {Seq: 2}, "b": {Seq: 3}}))
	check(t, s.Close())
	s = open(t, dir)
	expect("new", 2, 3, 0)

	check(t, s.Update(Update{Change: &Change{Space: "a", Records: slices.Values([][]byte{})}, Applied: Mark{Seq: 4}}))
	check(t, s.Close())
	s = open(t, dir)
	expect("new", 4, 3, 0)
}
