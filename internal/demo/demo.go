// Package demo makes up a changing graph: members who each have the title of a post, in communities that are
// born, grow, surge, split and merge.
package demo

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"sort"
	"time"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/client"
	"github.com/embedd/embedd/internal/num/rng"
)

const (
	tick       = 100 * time.Millisecond
	storyTicks = 120 // between two births, splits or merges
	joiners    = 5   // in a tick
	// The world's own clock runs fast, so that trends over days show within seconds.
	worldTick = 30 * time.Minute
	// window ages the graph, and so holds it at 4,000 to 5,000 members. They expire and are not deleted, so that
	// the kept versions stay whole.
	window = 8 * 24 * time.Hour
	// pastTicks have gone by at the start, so that there is a past to judge a surge by.
	pastTicks = int(5 * 24 * time.Hour / worldTick)
)

type community struct {
	topic
	members []string // the oldest first
	appeal  float64  // its share of the newcomers
}

type world struct {
	source      rng.Source
	communities []*community
	links       map[string][]string
	corner      map[string]int
	enrolled    map[string]time.Time // in the present community
	linked      map[string]time.Time // last, or enrolled if that was later
	joined      int
	nextTopic   int
	events      []api.Event
	now         time.Time
	// hot is the community that draws a crowd, if any.
	hot *community
	// story is the birth, split or merge under way, as steps that each take a moment.
	story []func()
}

func newWorld(start time.Time) *world {
	w := &world{
		source: rng.New(1), now: start,
		links: map[string][]string{}, corner: map[string]int{}, enrolled: map[string]time.Time{}, linked: map[string]time.Time{},
	}
	settings := map[string]any{"resolve.every": "3s", "resolve.changed": 0.3, "window": window.String()}
	w.events = append(w.events, api.Event{Op: api.OpConfigure, Settings: settings})
	for range 5 {
		w.found()
	}
	for range pastTicks {
		w.grow()
	}
	return w
}

// Run publishes the graph until ctx ends. It refuses a space that has nodes, which its window would expire.
func Run(ctx context.Context, space client.Space) error {
	status, err := space.Status(ctx, api.StatusRequest{})
	if err != nil && !errors.Is(err, api.UnknownSpace) {
		return err
	}
	if err == nil && status.Nodes > 0 {
		return fmt.Errorf("the demo needs an empty space, and %s has %d nodes; run it on a new data folder and NATS server, as it does by default", status.Space, status.Nodes)
	}
	for {
		if err := play(ctx, space); err != nil {
			return err
		}
		if _, err := space.Publish(ctx, api.Event{Op: api.OpDrop}); err != nil {
			return err
		}
	}
}

// play publishes a world until its clock reaches the present, after some hours, since an event may not lie in the future.
func play(ctx context.Context, space client.Space) error {
	w := newWorld(time.Now().AddDate(-5, 0, 0).Truncate(24 * time.Hour))
	clock := time.NewTicker(tick)
	defer clock.Stop()
	for step := 1; w.now.Before(time.Now()); step++ {
		if _, err := space.Publish(ctx, w.events...); err != nil {
			return err
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-clock.C:
		}
		w.events = w.events[:0]
		w.advance(step)
	}
	return nil
}

// grow lets a tick go by, in which the usual number of members join.
func (w *world) grow() {
	w.now = w.now.Add(worldTick)
	w.forgetExpired()
	for range joiners {
		w.join(w.pickCommunity())
	}
}

// surge has the smallest community draw a crowd for a while: soon after the start, and then in every third story.
func (w *world) surge(step int) {
	const from, until, crowd = 15, 135, 3
	switch at := step % (3 * storyTicks); {
	case at == from:
		w.hot = slices.MinFunc(w.communities, func(a, b *community) int { return len(a.members) - len(b.members) })
	case at > from && at < until:
		for range crowd {
			w.join(w.hot)
		}
	default:
		w.hot = nil
	}
}

func (w *world) advance(step int) {
	w.grow()
	w.surge(step)
	for range min(len(w.story), 12) {
		w.story[0]()
		w.story = w.story[1:]
	}
	if step%storyTicks != storyTicks/2 || len(w.story) > 0 {
		return
	}
	slices.SortStableFunc(w.communities, func(a, b *community) int { return len(b.members) - len(a.members) })
	switch n, turn := len(w.communities), step/storyTicks%3; {
	case n > 8 || turn == 2:
		w.merge(w.communities[n-2], w.communities[n-1])
	case turn == 1:
		w.split(w.communities[0])
	default:
		w.beBorn()
	}
}

func (w *world) found() *community {
	c := &community{appeal: 0.5 + w.source.Float()}
	for c.name == "" || slices.ContainsFunc(w.communities, func(other *community) bool { return other.name == c.name }) {
		c.topic, w.nextTopic = topics[w.nextTopic%len(topics)], w.nextTopic+1
	}
	w.communities = append(w.communities, c)
	return c
}

func (w *world) pickCommunity() *community {
	for {
		if c := w.communities[w.source.IntN(len(w.communities))]; 1.5*w.source.Float() < c.appeal {
			return c
		}
	}
}

// befriend links a node to random members of a community, most of them in its own corner. Those who
// enrolled over a window ago get no more links, and so fade away.
func (w *world) befriend(id string, c *community, count int) {
	const tries = 3
	recent := c.members[sort.Search(len(c.members), func(k int) bool { return w.now.Sub(w.enrolled[c.members[k]]) < window }):]
	for range min(count, len(recent)) {
		other := recent[w.source.IntN(len(recent))]
		for try := 0; try < tries && w.corner[other] != w.corner[id]; try++ {
			other = recent[w.source.IntN(len(recent))]
		}
		if other != id && !slices.Contains(w.links[id], other) {
			w.links[id], w.links[other] = append(w.links[id], other), append(w.links[other], id)
			w.linked[id], w.linked[other] = w.now, w.now
			w.events = append(w.events, api.Event{Op: api.OpEdge, Source: id, Target: other, Time: w.now})
		}
	}
}

func (w *world) enrol(id string, c *community) {
	c.members = append(c.members, id)
	w.enrolled[id], w.linked[id] = w.now, w.now
	title := fmt.Sprintf(headlines[w.source.IntN(len(headlines))], c.subjects[w.corner[id]])
	readers := int(math.Exp(4 + w.source.Normal()))
	w.events = append(w.events, api.Event{Op: api.OpNode, ID: id, Time: w.now, Attrs: map[string]any{"community": c.name, "title": title, "readers": readers}})
}

func (w *world) join(c *community) {
	w.joined++
	id := fmt.Sprint("member-", w.joined)
	w.links[id], w.corner[id] = nil, w.source.IntN(corners)
	w.befriend(id, c, 4+w.source.IntN(4))
	if w.source.IntN(10) == 0 || len(c.members) == 0 {
		w.befriend(id, w.pickCommunity(), 1)
	}
	w.enrol(id, c)
}

// beBorn founds a community, whose first members arrive in a run and so count as novel.
func (w *world) beBorn() {
	const founders = 120
	c := w.found()
	for range founders {
		w.story = append(w.story, func() { w.join(c) })
	}
}

// forgetExpired drops the members that the window has taken, since a link would bring one back without its attributes.
func (w *world) forgetExpired() {
	for _, c := range w.communities {
		c.members = slices.DeleteFunc(c.members, func(id string) bool {
			if w.now.Sub(w.linked[id]) < window {
				return false
			}
			for _, other := range w.links[id] {
				w.forget(other, id)
			}
			delete(w.links, id)
			delete(w.corner, id)
			delete(w.enrolled, id)
			delete(w.linked, id)
			return true
		})
	}
}

func (w *world) forget(id, other string) {
	w.links[id] = slices.DeleteFunc(w.links[id], func(linked string) bool { return linked == other })
}

// split has half of a community drop most of their ties to the rest, and make new ones.
func (w *world) split(old *community) {
	young, staying := w.found(), map[string]bool{}
	members := old.members
	old.members = nil
	for k, id := range members {
		if staying[id] = k%2 == 0; staying[id] {
			old.members = append(old.members, id)
			continue
		}
		w.enrol(id, young)
		w.story = append(w.story, func() {
			for _, other := range slices.Clone(w.links[id]) {
				if staying[other] && w.source.IntN(30) > 0 {
					w.forget(id, other)
					w.forget(other, id)
					w.events = append(w.events, api.Event{Op: api.OpDeleteEdge, Source: id, Target: other})
					w.befriend(id, young, w.source.IntN(2))
					w.befriend(other, old, w.source.IntN(2))
				}
			}
		})
	}
}

// merge has one community's members join another, one by one.
func (w *world) merge(into, from *community) {
	w.communities = slices.DeleteFunc(w.communities, func(c *community) bool { return c == from })
	hosts := &community{members: slices.Clone(into.members)}
	for _, id := range from.members {
		w.story = append(w.story, func() {
			w.befriend(id, hosts, 5)
			w.enrol(id, into)
		})
	}
}
