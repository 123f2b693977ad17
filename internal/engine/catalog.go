package engine

import (
	"bytes"
	"strconv"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/engine/ports"
	"github.com/embedd/embedd/internal/space"
	"github.com/embedd/embedd/stream"
)

// catalog knows which spaces exist at the router's position. It follows from the log alone, so
// limits.spaces holds exactly, however far each space has come. The name of a dropped space is
// remembered, for its version numbers.
type catalog struct {
	exists   map[string]bool
	existing int
}

// admit returns an error unless a space exists, or may be created under a limit.
func (c *catalog) admit(name string, limit int) error {
	if err := api.CheckSpace(name); err != nil {
		return err
	}
	switch exists, known := c.exists[name]; {
	case limit == 0 || exists:
	case c.existing >= limit:
		return api.Errorf(api.TooLarge, "there are %d spaces, which is the limit (limits.spaces)", limit)
	case !known && len(c.exists) >= 100*limit:
		return api.Errorf(api.TooLarge, "%d names of spaces were used, which is the limit (100 times limits.spaces); use one again", 100*limit)
	}
	return nil
}

// set reports whether it changes anything.
func (c *catalog) set(name string, exists bool) bool {
	before, known := c.exists[name]
	if before {
		c.existing--
	}
	if exists {
		c.existing++
	}
	c.exists[name] = exists
	return !known || before != exists
}

// existsAfter is space.ExistsAfter, but survives a bug. The lane then refuses the message.
func existsAfter(entry stream.Entry, before bool) (exists bool) {
	defer func() {
		if recover() != nil {
			exists = before
		}
	}()
	return space.ExistsAfter(space.Message{Time: entry.Time, Data: entry.Data}, before)
}

// catalogNote names the note that says whether a space exists at the store's position.
func catalogNote(name string) string { return "exists/" + name }

// recall adds a stored space to the catalog, which is of the store's position. A space that is
// not beyond that tells by itself whether it exists, and its note is brought in line.
func (c *catalog) recall(st ports.Store, loaded *space.Space) (fix map[string][]byte, err error) {
	name := loaded.Name()
	note, err := st.Note(catalogNote(name))
	if err != nil {
		return nil, err
	}
	if st.Applied(name).Seq <= st.Position().Seq {
		if actual := strconv.AppendBool(nil, loaded.Exists()); !bytes.Equal(note, actual) {
			note, fix = actual, map[string][]byte{catalogNote(name): actual}
		}
	}
	if note != nil {
		c.set(name, string(note) == "true")
	}
	return fix, nil
}
