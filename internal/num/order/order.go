// Package order keeps a graph's latest links in the order in which they were made. Each link is chained to the
// one before and the one after at both of its ends, so a node's links can be read from any of them, in both directions.
package order

import (
	"math"
	"slices"
	"sync/atomic"
	"unsafe"

	"github.com/embedd/embedd/internal/base/cow"
	"github.com/embedd/embedd/internal/kernel"
)

// Role is an end of a link.
type Role int

// The source has made the link, to the target.
const (
	Source Role = iota
	Target
)

// Other returns the opposite end.
func (r Role) Other() Role { return 1 - r }

// Link is one event of an edge.
type Link struct {
	Ends [2]int32 // by Role
	Time int64
	// Repeat says that the edge was there already.
	Repeat bool
}

// Never is earlier than all links. One that is forgotten keeps its position, and has this time.
const Never = math.MinInt64

const (
	mostLinks = 1 << 19
	chunkSize = 1024
	chainRun  = 128 // how many links are chained together, so that the waits for memory overlap
)

// entry is a link with the distances to its neighbours in both chains. 0 is none.
type entry struct {
	Link
	earlier [2]uint32
	// later is set once, to lead beyond the end of all views so far. So it is the one thing that changes while they read.
	later [2]uint32
}

type chunk struct {
	entries    *[chunkSize]entry
	generation uint64
}

// Log numbers its links by position, from 0 on. The zero value is empty. One goroutine changes it, and others read its views.
type Log struct {
	chunks     []chunk // from that of first on
	first, end int64
	chained    int64               // the links from here on are in no chain yet
	heads      cow.Array[[2]int64] // by node and role, the position of its latest link plus 1
	expired    int64               // a view hides the links up to this time
	generation uint64              // counts the views
	ownChunks  bool                // whether no view shares the list
}

// View returns the log as it is now, without the links up to a time. Only a view may be read.
func (l *Log) View(expired int64) *Log {
	view := *l.Peek(expired)
	view.heads = l.heads.View()
	l.generation, l.ownChunks = l.generation+1, false
	return &view
}

// Peek is a View that is valid only until the log changes, which spares that its copying.
func (l *Log) Peek(expired int64) *Log {
	l.chain()
	view := *l
	view.expired = expired
	return &view
}

// Span returns the position of the oldest link, and that of the next to come.
func (l *Log) Span() (first, end int64) { return l.first, l.end }

// room returns how many links are kept for a graph with some edges.
func room(edges int) int { return min(edges+edges/2, mostLinks) }

// MostBytes returns what the links of a graph with some edges can take, beyond the first chunk.
func MostBytes(edges int) int { return room(edges) * int(unsafe.Sizeof(entry{})) }

func (l *Log) chunkOf(position int64) int {
	return int(uint64(position)/chunkSize - uint64(l.first)/chunkSize)
}

func (l *Log) at(position int64) *entry {
	return &l.chunks[l.chunkOf(position)].entries[uint64(position)%chunkSize]
}

// edit returns an entry that no view shares.
func (l *Log) edit(position int64) *entry {
	if k := l.chunkOf(position); l.chunks[k].generation != l.generation {
		if !l.ownChunks {
			l.chunks, l.ownChunks = slices.Clone(l.chunks), true
		}
		copied := *l.chunks[k].entries
		l.chunks[k] = chunk{&copied, l.generation}
	}
	return l.at(position)
}

// Add appends a link. One at the time Never only takes up a position.
func (l *Log) Add(link Link) {
	if l.chunkOf(l.end) == len(l.chunks) {
		l.chunks = append(l.chunks, chunk{new([chunkSize]entry), l.generation})
	}
	l.at(l.end).Link = link
	if l.end++; l.end-l.chained == chainRun {
		l.chain()
	}
}

// chain enters the new links in their chains.
func (l *Log) chain() {
	for p := l.chained; p < l.end; p++ {
		for _, node := range l.at(p).Ends {
			if int(node) >= l.heads.Len() {
				l.heads.Grow(int(node) + 1)
			}
			kernel.Prefetch(l.heads.One(node))
		}
	}
	for p := l.chained; p < l.end; p++ {
		e := l.at(p)
		if e.Time == Never {
			continue
		}
		for role, node := range e.Ends {
			head := &l.heads.Edit(node)[role]
			if before := *head - 1; before >= l.first {
				e.earlier[role] = uint32(p - before)
				kernel.Prefetch(unsafe.Slice(l.at(before), 1))
			}
			*head = p + 1
		}
	}
	for p := l.chained; p < l.end; p++ {
		for role, distance := range l.at(p).earlier {
			if distance != 0 {
				atomic.StoreUint32(&l.at(p - int64(distance)).later[role], distance)
			}
		}
	}
	l.chained = l.end
}

// Trim lets the oldest links go, while they are no later than a time or too many for a graph with some edges.
func (l *Log) Trim(expired int64, edges int) {
	first := max(l.first, l.end-int64(room(edges)+chunkSize))
	for first < l.end && l.at(first).Time <= expired {
		first++
	}
	l.StartAt(first)
}

// StartAt lets the links before a position go. The position may be beyond the end.
func (l *Log) StartAt(first int64) {
	if first <= l.first {
		return
	}
	if gone := l.chunkOf(first); gone > 0 {
		l.chunks, l.ownChunks = slices.Clone(l.chunks[min(gone, len(l.chunks)):]), true
	}
	l.first, l.chained, l.end = first, max(l.chained, first), max(l.end, first)
}

// head returns the position of a node's latest link, or one before the first.
func (l *Log) head(node int32, role Role) int64 {
	if int(node) >= l.heads.Len() {
		return -1
	}
	return l.heads.At(node)[role] - 1
}

// earlier steps back in a chain, or to before the first.
func (l *Log) earlier(position int64, role Role) int64 {
	if distance := l.at(position).earlier[role]; distance != 0 {
		return position - int64(distance)
	}
	return -1
}

// ForgetNode forgets a node's links.
func (l *Log) ForgetNode(node int32) {
	l.chain()
	for _, role := range []Role{Source, Target} {
		for p := l.head(node, role); p >= l.first; p = l.earlier(p, role) {
			l.edit(p).Time = Never
		}
	}
	if int(node) < l.heads.Len() {
		*l.heads.Edit(node) = [2]int64{}
	}
}

// ForgetEdge forgets the links between two nodes. Those are in the chains of both, so it reads only as far as the shorter goes.
func (l *Log) ForgetEdge(a, b int32) {
	l.chain()
	for _, ends := range [][2]int32{{a, b}, {b, a}} {
		at := [2]int64{l.head(ends[Source], Source), l.head(ends[Target], Target)}
		for min(at[Source], at[Target]) >= l.first {
			for role, p := range at {
				if e := l.at(p); e.Ends == ends && e.Time != Never {
					l.edit(p).Time = Never
				}
				at[role] = l.earlier(p, Role(role))
			}
		}
	}
}

// ForgetUntil forgets all links up to a time.
func (l *Log) ForgetUntil(time int64) {
	for p := l.first; p < l.end; p++ {
		if l.at(p).Time <= time {
			l.edit(p).Time = Never
		}
	}
}

// SetTimes gives all links one time.
func (l *Log) SetTimes(time int64) {
	for p := l.first; p < l.end; p++ {
		if l.at(p).Time != Never {
			l.edit(p).Time = time
		}
	}
}
