package order

import (
	"iter"
	"sync/atomic"
)

// Before returns a view as it was before the link at a position.
func (l *Log) Before(position int64) *Log {
	view := *l
	view.end = max(l.first, min(l.end, position))
	return &view
}

// At returns the link at a position, unless there is none.
func (l *Log) At(position int64) (Link, bool) {
	if position < l.first || position >= l.end {
		return Link{}, false
	}
	link := l.at(position).Link
	return link, link.Time > l.expired
}

// Latest yields all links with their positions, the newest first.
func (l *Log) Latest() iter.Seq2[int64, Link] {
	return func(yield func(int64, Link) bool) {
		for p := l.end - 1; p >= l.first; p-- {
			if link := l.at(p).Link; link.Time > l.expired && !yield(p, link) {
				return
			}
		}
	}
}

// Of is Latest for the links in which a node has a role.
func (l *Log) Of(node int32, role Role) iter.Seq2[int64, Link] {
	return func(yield func(int64, Link) bool) {
		for p := l.head(node, role); p >= l.first; p = l.earlier(p, role) {
			if link := l.at(p).Link; p < l.end && link.Time > l.expired && !yield(p, link) {
				return
			}
		}
	}
}

// Earlier fills dst, up to a length, with the links that a node made before one of its links, the nearest first.
// The node is the one with a role in the link at a position.
func (l *Log) Earlier(dst []Link, position int64, role Role, limit int) []Link {
	for p := l.earlier(position, role); p >= l.first && len(dst) < limit; p = l.earlier(p, role) {
		if e := l.at(p); e.Time > l.expired {
			dst = append(dst, e.Link)
		}
	}
	return dst
}

// Later is Earlier for the links after.
func (l *Log) Later(dst []Link, position int64, role Role, limit int) []Link {
	for e := l.at(position); len(dst) < limit; {
		distance := atomic.LoadUint32(&e.later[role])
		if position += int64(distance); distance == 0 || position >= l.end {
			break
		}
		if e = l.at(position); e.Time > l.expired {
			dst = append(dst, e.Link)
		}
	}
	return dst
}
