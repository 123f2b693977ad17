package main

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"os/exec"
	"slices"
	"strings"
	"time"

	"github.com/embedd/embedd/graph"
	"github.com/embedd/embedd/internal/num/rng"
	"github.com/embedd/embedd/internal/testkit/testbed"
)

const month = 30 * 24 * time.Hour

// link is a row of a data set. Its time is zero in one without times.
type link struct {
	source, target string
	weight         float64
	time           time.Time
}

// linkTrial is a graph, and the links that were held out of it.
type linkTrial struct {
	known []link // a repeated one adds to the weight
	graph graph.Graph
	clock int64
	held  [][2]int32 // the node that is asked about, and the one that should be suggested
}

// newLinkTrial keeps the held-out links that attract, are new, and join known nodes. Unless they
// are directed, each is asked for from both ends.
func newLinkTrial(known, held []link, directed bool) *linkTrial {
	const mostAsked = 6000
	t := &linkTrial{known: known, clock: math.MinInt64}
	for _, l := range known {
		a, _ := t.graph.Add(l.source)
		b, _ := t.graph.Add(l.target)
		old, _ := t.graph.Edge(a, b)
		t.graph.SetEdge(a, b, graph.Edge{Weight: old.Weight + l.weight, Time: l.time.UnixMicro()})
		t.clock = max(t.clock, l.time.UnixMicro())
	}
	seen := map[[2]int32]bool{}
	for _, l := range held {
		a, hasA := t.graph.Find(l.source)
		b, hasB := t.graph.Find(l.target)
		if !hasA || !hasB || a == b || l.weight <= 0 || seen[[2]int32{a, b}] {
			continue
		}
		seen[[2]int32{a, b}], seen[[2]int32{b, a}] = true, true
		if _, linked := t.graph.Edge(a, b); linked {
			continue
		}
		t.held = append(t.held, [2]int32{a, b})
		if !directed {
			t.held = append(t.held, [2]int32{b, a})
		}
	}
	source, all := rng.New(1), t.held
	t.held = nil
	for _, k := range source.Perm(len(all))[:min(len(all), mostAsked)] {
		t.held = append(t.held, all[k])
	}
	return t
}

// randomTenth holds out a tenth of the distinct pairs.
func randomTenth(links []link, directed bool, seed uint64) *linkTrial {
	var known, held []link
	source, seen := rng.New(seed), map[[2]string]bool{}
	for _, l := range links {
		pair := [2]string{min(l.source, l.target), max(l.source, l.target)}
		switch {
		case seen[pair] || l.source == l.target:
		case source.Float() < 0.1:
			held = append(held, l)
		default:
			known = append(known, l)
		}
		seen[pair] = true
	}
	return newLinkTrial(known, held, directed)
}

// nextMonth knows a share of a stream's rows, and holds out the 30 days after them.
func nextMonth(links []link, share float64, directed bool) *linkTrial {
	slices.SortStableFunc(links, func(a, b link) int { return a.time.Compare(b.time) })
	cut := int(share * float64(len(links)))
	end, _ := slices.BinarySearchFunc(links, links[cut].time.Add(month), func(l link, at time.Time) int { return l.time.Compare(at) })
	return newLinkTrial(links[:cut], links[cut:end], directed)
}

func linksOf(name string) (links []link) {
	for _, e := range must(testbed.Open(name)).Rows {
		l := link{source: e.Source, target: e.Target, weight: 1, time: e.Time}
		if e.HasWeight {
			l.weight = e.Weight
		}
		links = append(links, l)
	}
	return links
}

// mathoverflow links who answered to who asked. The prefixes can make those two kinds of node.
func mathoverflow(answerer, asker string) (links []link) {
	for _, l := range linksOf("mathoverflow") {
		if l.source != l.target {
			l.source, l.target = answerer+l.source, asker+l.target
			links = append(links, l)
		}
	}
	return links
}

// dependencies links each Debian package to all that its Depends names.
func (b *bench) dependencies() (links []link) {
	listing, _ := execute(exec.CommandContext(b.ctx, "apt-cache", "dumpavail"))
	var name string
	for line := range strings.SplitSeq(string(listing), "\n") {
		switch key, value, _ := strings.Cut(line, ": "); key {
		case "Package":
			name = value
		case "Depends":
			for _, needed := range strings.FieldsFunc(value, func(r rune) bool { return r == ',' || r == '|' }) {
				needed, _, _ = strings.Cut(strings.Fields(needed)[0], ":")
				links = append(links, link{source: name, target: needed, weight: 1})
			}
		}
	}
	if len(links) < 1000 {
		check(errors.New("apt-cache lists too few packages; run apt-get update"))
	}
	slices.SortStableFunc(links, func(a, b link) int { return cmp.Compare(a.source, b.source) })
	return links
}

// orders makes up a year of a shop. Each customer has two favourite departments, and buys from those four
// times in five. In each, a few items sell far better than the rest, and every two weeks a new one takes the lead.
func orders() (links []link) {
	const customers, departments, items, count = 5000, 20, 150, 60_000
	source, start := rng.New(1), time.Date(2024, 1, 1, 0, 0, 0, 0, time.UTC)
	for k := range count {
		at := 12 * month / count * time.Duration(k)
		customer := source.IntN(1 + source.IntN(customers))
		taste := rng.New(uint64(customer), uint64(source.IntN(2)))
		department := taste.IntN(departments)
		if source.IntN(5) == 0 {
			department = source.IntN(departments)
		}
		item := int(math.Pow(items, source.Float())) - int(at/(month/2))
		links = append(links, link{source: fmt.Sprint("customer:", customer), target: fmt.Sprintf("item:%d/%d", department, item), weight: 1, time: start.Add(at)})
	}
	return links
}
