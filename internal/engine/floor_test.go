package engine

import (
	"errors"
	"testing"

	"github.com/rs/zerolog"

	"github.com/embedd/embedd/internal/engine/ports"
	"github.com/embedd/embedd/store"
)

// unwritableStore fails every Commit.
type unwritableStore struct{ ports.Store }

func (unwritableStore) Commit(store.Commit) error { return errors.New("an injected fault") }

func TestASaveAfterAFailedOneStoresTheConfig(t *testing.T) {
	st, err := store.Open(t.TempDir(), zerolog.Nop())
	if err != nil {
		t.Fatal(err)
	}
	defer st.Close()
	const config = `{"rules":1}`
	f := &floor{shared: &shared{progress: newProgress(store.Mark{Seq: 2})}}
	f.note(routerChange{at: store.Mark{Seq: 1}, config: []byte(config)})
	f.Store = unwritableStore{Store: st}
	if f.save() == nil {
		t.Fatal("the first save did not fail")
	}
	f.Store = st
	if err := f.save(); err != nil || st.Position().Seq != 2 || string(st.Config()) != config {
		t.Errorf("the store is at %d with the config %q; %v", st.Position().Seq, st.Config(), err)
	}
}
