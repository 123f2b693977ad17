// Package query answers the verbs, on a view of a space. It has no socket or store, and serves the
// daemon and livemap alike.
package query

import (
	"slices"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/layout"
	"github.com/embedd/embedd/internal/space"
	"github.com/embedd/embedd/snapshot"
)

// Reader answers queries about a space at one moment. Any number of goroutines may use it. In its
// methods a nil *layout.Version stands for the live map.
type Reader struct {
	*space.View
	// Seq is the position in the log up to which the view has all of the space's messages.
	Seq uint64
	// Budget is the bytes of JSON that a page may take.
	Budget  int
	History History
	// Beside is handed the building of indexes that would make later queries quicker. That takes a
	// while on a large map. It may run the work at any time, or never.
	Beside func(work func())
	// Encode returns the vector that an outside encoder gives a phrase. It may be nil.
	Encode func(encoder, phrase string) ([]float32, error)
}

// History has what a view does not hold of its kept versions.
type History interface {
	// Version returns a kept one that is not the current.
	Version(number uint64) (*layout.Version, error)
	// IDs returns those of a version by row, with the ones that have been deleted since.
	IDs(v *layout.Version) ([]string, error)
	// Compare is snapshot.Compare, whose result it may remember for the next page.
	Compare(from, to *layout.Version) snapshot.Diff
}

// Head returns the start of a reply about the live map.
func (s *Reader) Head() api.Reply {
	return api.Reply{Space: s.Name(), Version: s.Version(), Seq: s.Seq}
}

// Open returns a kept version, or nil for 0, and starts the reply about it.
func (s *Reader) Open(number uint64, reply *api.Reply) (v *layout.Version, err error) {
	if *reply = s.Head(); number != 0 {
		reply.Version = number
		v, err = s.kept(number)
	}
	return v, err
}

func (s *Reader) kept(number uint64) (*layout.Version, error) {
	switch kept := s.Kept(); {
	case len(kept) == 0:
		return nil, api.Errorf(api.UnknownVersion, "the space %q has no snapshot yet", s.Name())
	case number < kept[0].Version || number > s.Version():
		return nil, api.Errorf(api.UnknownVersion, "version %d is not kept; versions %d to %d are", number, kept[0].Version, s.Version())
	case number == s.Version():
		return s.Current(), nil
	}
	return s.History.Version(number)
}

// count checks a requested number of results and supplies its default.
func count(name string, given, usual, most int) (int, error) {
	switch {
	case given < 0:
		return 0, api.Errorf(api.BadRequest, "%q cannot be negative", name)
	case given > most:
		return 0, api.Errorf(api.TooLarge, "%q is %d; the limit is %d", name, given, most)
	case given == 0:
		return usual, nil
	}
	return given, nil
}

// Snapshots answers a snapshots query.
func (s *Reader) Snapshots(req *api.SnapshotsRequest, reply *api.SnapshotsReply) error {
	reply.Reply = s.Head()
	limit, err := count("limit", min(req.Limit, len(s.Kept())), len(s.Kept()), len(s.Kept()))
	reply.Snapshots = append([]api.Snapshot{}, s.Kept()[len(s.Kept())-limit:]...)
	slices.Reverse(reply.Snapshots)
	s.WithoutDeleted(reply.Snapshots)
	return err
}
