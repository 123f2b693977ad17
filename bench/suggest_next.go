package main

import (
	"strings"

	"github.com/embedd/embedd/internal/testkit/nextitem"
)

// next runs the library in this process, so -binary does not change it.
func (b *bench) next() {
	table("hit@10 for the next item on", "asked", "popular in 30 days", "in 1,000 events", "what followed", "`suggest`", "over the best rule")
	for _, stream := range []struct {
		name, set string
		twoKinds  bool
	}{
		{"online-retail", "online-retail", true},
		{"mathoverflow", "mathoverflow", false},
		{"mathoverflow, as two kinds", "mathoverflow", true},
		{"CollegeMsg", "CollegeMsg", false},
		{"CollegeMsg, as two kinds", "CollegeMsg", true},
	} {
		if strings.Contains(stream.name, b.only) {
			r, _, err := nextitem.Replay(b.ctx, must(nextitem.Open(stream.set, stream.twoKinds)))
			check(err)
			row(stream.name, r.Asked, r.PopularInMonth, r.PopularLately, r.Followed, r.Suggest, r.Suggest/r.BestRule())
		}
	}
}
