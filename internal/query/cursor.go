package query

import (
	"fmt"

	"github.com/embedd/embedd/api"
)

// cursor is a place in a listing. Slots keep their order while others come and
// go, so no node that stays is skipped or repeated.
type cursor struct {
	kind    rune   // l for the live map, k for a kept snapshot, e for a node's edges, a for all
	lineage uint64 // the incarnation
	version uint64 // for a node's edges its serial, for all edges the source's slot
	next    int32

	// A listing of some of the nodes has a checksum of what was asked. It carries its total along,
	// since counting takes a pass over all nodes.
	choice uint32
	total  int
}

func (c cursor) String() string {
	text := fmt.Sprintf("%c%d.%d.%d", c.kind, c.lineage, c.version, c.next)
	if c.choice != 0 {
		text += fmt.Sprintf(".%d.%d", c.choice, c.total)
	}
	return text
}

func parseCursor(text string) (c cursor, err error) {
	// The last two numbers are optional. Any other fault shows when the cursor is written again.
	_, _ = fmt.Sscanf(text, "%c%d.%d.%d.%d.%d", &c.kind, &c.lineage, &c.version, &c.next, &c.choice, &c.total)
	if c.next < 0 || c.total < 0 || c.String() != text {
		return c, api.Errorf(api.BadRequest, `%.60q is no cursor; pass the "next" of the page before`, text)
	}
	return c, nil
}

// resume moves a cursor to where a page before left off.
func (c *cursor) resume(text string) error {
	if text == "" {
		return nil
	}
	given, err := parseCursor(text)
	c.next, c.total = given.next, given.total
	switch {
	case err != nil:
		return err
	case given.kind != c.kind || c.kind == 'k' && given.version != c.version:
		return api.Errorf(api.BadRequest, "the cursor belongs to another listing")
	case given.choice != c.choice:
		return api.Errorf(api.BadRequest, `the cursor belongs to another listing; give each page the same "where", "box" and "polygon"`)
	case c.kind == 'a' && given.lineage == c.lineage:
		*c = given
	case given != *c:
		return api.Errorf(api.StaleCursor, "what was being listed has been replaced; start again without a cursor")
	}
	return nil
}

// listedVersion returns the kept version that a list request reads, or 0 for the live map.
func listedVersion(req *api.ListRequest) uint64 {
	if c, err := parseCursor(req.Cursor); err == nil && c.kind == 'k' && req.Version == 0 {
		return c.version
	}
	return req.Version
}
