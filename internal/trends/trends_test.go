package trends

import (
	"maps"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"
	"time"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/embedd/embedd/internal/base/times"
	"github.com/embedd/embedd/internal/base/wire"
	"github.com/embedd/embedd/internal/journal"
)

var start = time.Date(2024, 1, 1, 0, 0, 0, 0, time.UTC).UnixMicro() // a Monday

func TestBinsFollowTheClocksOfAZone(t *testing.T) {
	const oneDay = 24 * time.Hour
	for _, c := range []struct {
		zone   string
		every  time.Duration
		within string
		want   []string
	}{
		{"", 7 * oneDay, "2024-01-07T23:00:00Z", []string{"2024-01-01T00:00:00Z", "2024-01-08T00:00:00Z"}},
		{"", oneDay, "1969-12-31T01:00:00Z", []string{"1969-12-31T00:00:00Z", "1970-01-01T00:00:00Z"}},
		{"+05:30", oneDay, "2024-01-01T18:30:00Z", []string{"2024-01-02T00:00:00+05:30", "2024-01-03T00:00:00+05:30"}},
		{"Asia/Kathmandu", time.Hour, "2024-01-01T00:00:00Z", []string{"2024-01-01T05:00:00+05:45", "2024-01-01T06:00:00+05:45"}},
		{"Europe/Berlin", oneDay, "2024-03-31T12:00:00Z", []string{"2024-03-31T00:00:00+01:00", "2024-04-01T00:00:00+02:00"}},
		{"Europe/Berlin", time.Hour, "2024-03-31T00:30:00Z", []string{"2024-03-31T01:00:00+01:00", "2024-03-31T03:00:00+02:00"}},
		{"Europe/Berlin", time.Hour, "2024-10-27T00:30:00Z", []string{"2024-10-27T02:00:00+02:00", "2024-10-27T02:00:00+01:00", "2024-10-27T03:00:00+01:00"}},
		{"Europe/Berlin", 7 * oneDay, "2040-12-31T12:00:00Z", []string{"2040-12-31T00:00:00+01:00", "2041-01-07T00:00:00+01:00"}},
		// These set their clocks at midnight.
		{"America/Havana", oneDay, "2024-03-10T12:00:00Z", []string{"2024-03-10T01:00:00-04:00", "2024-03-11T00:00:00-04:00"}},
		{"America/Havana", oneDay, "2024-11-03T12:00:00Z", []string{"2024-11-03T00:00:00-04:00", "2024-11-04T00:00:00-05:00"}},
		{"America/Santiago", oneDay, "2024-04-06T12:00:00Z", []string{"2024-04-06T00:00:00-03:00", "2024-04-07T00:00:00-04:00"}},
	} {
		zone, err := times.Zone(c.zone)
		if err != nil {
			t.Fatal(err)
		}
		at, _ := time.Parse(time.RFC3339, c.within)
		var got []string
		for _, bound := range (Calendar{c.every, zone}).Bounds(at.UnixMicro(), at.Add(2*c.every).UnixMicro())[:len(c.want)] {
			got = append(got, time.UnixMicro(bound).In(zone).Format(time.RFC3339))
		}
		if !slices.Equal(got, c.want) {
			t.Errorf("by %v in %q: %v, want %v", c.every, c.zone, got, c.want)
		}
		if date, _ := times.ReadPeriod(c.want[0][:10], zone); c.every == oneDay && !slices.Equal((Calendar{c.every, zone}).Bounds(date.First, date.Last), []int64{date.First, date.Last + 1}) {
			t.Errorf("%s in %q is not one bin", c.want[0][:10], c.zone)
		}
	}
}

func TestTheTailIsThatOfABetaBinomial(t *testing.T) {
	u, random := usual{share: 0.05, variation: 0.02 * 0.95 / 0.05, periods: 1e9, arrivals: 1e9}, rand.New(rand.NewPCG(1, 1))
	const draws = 50_000
	var high float64
	for range draws {
		if (distuv.Binomial{N: 300, P: distuv.Beta{Alpha: 0.05 * 49, Beta: 0.95 * 49, Src: random}.Rand(), Src: random}).Rand() >= 40 {
			high++
		}
	}
	if s := (sample{40, 300}); !u.isRare(s, 1.1*high/draws) || u.isRare(s, 0.9*high/draws) {
		t.Errorf("the chance is not near %v", high/draws)
	}
}

// simulate draws each topic's arrivals in each hour around some mean. It tests at the end of each day, for all its hours, and returns
// the days and the topics of the news.
func simulate(topics, days int, mean func(topic, day, hourOfDay int) float64) (news [][2]int) {
	random, ids, counts := rand.New(rand.NewPCG(1, 2)), make([]int, topics), make([][]int, topics)
	var surges Surges
	for today := range days {
		tally := NewTally(start+int64(today+1)*day-1, ids)
		for topic := range ids {
			ids[topic] = topic
			for h := range 24 {
				counts[topic] = append(counts[topic], int(distuv.Poisson{Lambda: max(1e-9, mean(topic, today, h)), Src: random}.Rand()))
			}
			for h := max(0, len(counts[topic])-talliedHours); h < len(counts[topic]); h++ {
				tally.Add(int32(topic), start+int64(h)*hour, counts[topic][h])
			}
		}
		var found []int
		surges, found = surges.Next(tally)
		for _, topic := range found {
			news = append(news, [2]int{today, topic})
		}
	}
	return news
}

// volume has busy Mondays, quiet weekends and quiet nights, and a mean of 1.
func volume(day, hourOfDay int) float64 {
	return []float64{2, 1, 1, 1, 1, 0.5, 0.5}[day%7] * (1 - 0.9*math.Cos(float64(hourOfDay)*math.Pi/12))
}

func TestFalseAlarmsAreAsRareAsStated(t *testing.T) {
	t.Parallel()
	const topics, months = 20, 12
	for _, c := range []struct {
		perDay  float64
		spreads []float64 // of the topics' popularity from day to day, in turn
		most    int
	}{{300, []float64{0}, 2}, {300, []float64{0.2}, 2}, {30_000, []float64{0.2}, 2}, {3000, []float64{0, 0.1, 0.2, 0.3}, months / 2}} {
		news := simulate(topics, 30*months, func(topic, day, h int) float64 {
			mood := math.Exp(c.spreads[topic%len(c.spreads)] * rand.New(rand.NewPCG(uint64(topic), uint64(day))).NormFloat64())
			return c.perDay / 24 / 3.6 / float64(topic+1) * volume(day, h) * mood
		})
		if len(news) > c.most {
			t.Errorf("%+v gives the alarms %v", c, news)
		}
	}
}

func TestWhatIsASurge(t *testing.T) {
	t.Parallel()
	during := func(on bool, perDay float64) float64 {
		if on {
			return perDay
		}
		return 0
	}
	for name, c := range map[string]struct {
		extra func(day, hourOfDay int) float64 // of the topic 0, beside 20 topics of 15 a day
		want  []int
	}{
		"a day":             {func(d, _ int) float64 { return during(d == 16, 70) }, []int{16}},
		"on a Monday":       {func(d, _ int) float64 { return during(d == 21, 70) }, []int{21}},
		"on a Sunday":       {func(d, _ int) float64 { return during(d == 20, 70) }, []int{20}},
		"in the first week": {func(d, _ int) float64 { return during(d == 5, 70) }, []int{5}},
		"an hour":           {func(d, h int) float64 { return during(d == 16 && h == 3, 24*20) }, []int{16}},
		"three days":        {func(d, _ int) float64 { return during(d >= 15 && d < 18, 70) }, []int{15}},
		"for good":          {func(d, _ int) float64 { return during(d >= 15, 70) }, []int{15}},
		"again":             {func(d, _ int) float64 { return during(d == 15 || d == 18 || d == 29, 70) }, []int{15, 18, 29}},
		"each night":        {func(_, h int) float64 { return during(h == 2, 24*40) }, nil},
		"each Friday":       {func(d, _ int) float64 { return during(d%7 == 4, 70) }, []int{4, 11}},
		"others fall quiet": {func(d, _ int) float64 { return during(d < 20, 3000) }, nil},
	} {
		var got []int
		for _, news := range simulate(20, 42, func(topic, day, h int) float64 { return (15*volume(day, h) + during(topic == 0, c.extra(day, h))) / 24 }) {
			if news[0] >= fewestPeriods { // until then nothing is known of a day
				got = append(got, news[0]+1000*news[1])
			}
		}
		if !slices.Equal(got, c.want) {
			t.Errorf("%s: announced on the days %v, want %v", name, got, c.want)
		}
	}
}

func TestASurgeIsNoNewsInAnotherCluster(t *testing.T) {
	now := start / hour
	members := slices.Concat(
		slices.Repeat([]Member{{start, 1, 7}}, 60), slices.Repeat([]Member{{start, 1, 1}}, 10), // splits off
		[]Member{{start, 1, 2}}, slices.Repeat([]Member{{start, 2, 2}}, 9), // one strays
		slices.Repeat([]Member{{start, 3, 4}}, 40), slices.Repeat([]Member{{start, 4, 4}}, 90), // merges
	)
	next := Surges{Until: map[int]int64{1: now, 3: now}}.Follow(Succession{Members: slices.Values(members)})
	if got := slices.Sorted(maps.Keys(next.Until)); !slices.Equal(got, []int{1, 3, 4, 7}) {
		t.Errorf("%v surge", got)
	}
}

// stored is an archive with its journal.
type stored struct {
	Archive
	journal  journal.Writer
	clusters map[int]bool
	version  uint64
}

func (s *stored) leave(cluster int, days ...int64) {
	for _, d := range days {
		for range 100 {
			s.Add(&s.journal, cluster, start+d*day, start+30*day)
		}
	}
}

func (s *stored) become(ids []int, merged map[int]int, members ...Member) {
	after := map[int]bool{}
	for _, id := range ids {
		after[id] = true
	}
	s.version++
	s.Follow(&s.journal, Succession{Version: s.version, Clock: start + 30*day, Before: s.clusters, After: after, Merged: merged, Members: slices.Values(members)})
	s.clusters = after
}

// expect compares the first three days, and checks that the journal and a dump both give the archive.
func (s *stored) expect(t *testing.T, want map[int][3]int) {
	t.Helper()
	got := map[int][3]int{}
	for a := range s.Since(0, func(id int) bool { return s.clusters[id] }) {
		counts := got[a.Cluster]
		counts[(a.Middle()-start)/day] += a.Count
		got[a.Cluster] = counts
	}
	if !maps.Equal(got, want) {
		t.Errorf("the counts are %v, want %v", got, want)
	}
	s.expectStored(t)
}

func (s *stored) expectStored(t *testing.T) {
	t.Helper()
	dump := func(a *Archive) []byte {
		var j journal.Writer
		a.Dump(&j)
		return slices.Concat(j.Take()...)
	}
	copied := s.journal
	for _, records := range [][]byte{slices.Concat(copied.Take()...), dump(&s.Archive)} {
		var read Archive
		in := wire.NewReader(records)
		for in.More() {
			read.Replay(in, journal.Op(in.Byte()))
		}
		if in.Close() != nil || !reflect.DeepEqual(dump(&read), dump(&s.Archive)) || read.Bytes() != s.Bytes() || len(dump(&read)) > s.Bytes() {
			t.Errorf("the archive is not read as it was")
		}
	}
}

func TestCountsFollowTheirTopics(t *testing.T) {
	var s stored
	s.become([]int{1, 2}, nil)
	s.leave(1, 0, 1)
	s.leave(2, 1)
	before := s.Archive
	s.become([]int{1}, map[int]int{2: 1})
	s.leave(1, 2)
	s.expect(t, map[int][3]int{1: {100, 200, 100}})

	// It is back with its own past, and with a share of the time between.
	s.become([]int{1, 2}, nil, Member{0, 1, 1}, Member{0, 1, 2})
	s.expect(t, map[int][3]int{1: {100, 100, 50}, 2: {0, 100, 50}})

	// The share is that of the older members.
	s.become([]int{1, 2, 3, 4}, nil, slices.Concat(slices.Repeat([]Member{{0, 1, 1}}, 7), []Member{{0, 1, 3}, {0, 1, 3}, {0, 1, 4}}, slices.Repeat([]Member{{9, 1, 3}}, 9))...)
	s.expect(t, map[int][3]int{1: {70, 70, 35}, 2: {0, 100, 50}, 3: {20, 20, 10}, 4: {10, 10, 5}})

	s.become([]int{1, 3}, map[int]int{4: 3})
	s.expect(t, map[int][3]int{0: {0, 100, 50}, 1: {70, 70, 35}, 3: {30, 30, 15}})
	s.become([]int{1, 2}, map[int]int{3: 1})
	s.expect(t, map[int][3]int{1: {100, 100, 50}, 2: {0, 100, 50}})

	// Counts follow a group that moves, but no stray.
	stay := slices.Repeat([]Member{{0, 1, 1}}, 45)
	s.become([]int{1, 2}, nil, append(stay, Member{0, 1, 2})...)
	s.become([]int{1, 2}, nil, append(stay, slices.Repeat([]Member{{0, 1, 2}}, 5)...)...)
	s.expect(t, map[int][3]int{1: {90, 90, 44}, 2: {10, 110, 56}})

	for id := 10; id < 20+mostEnded; id++ { // so many end that the first are forgotten
		s.become([]int{1, 2, id}, nil)
	}
	s.become([]int{1, 2, 3}, nil)
	if s.expect(t, map[int][3]int{1: {90, 90, 44}, 2: {10, 110, 56}}); len(s.byCluster) > mostEnded+3 {
		t.Errorf("it has %d clusters", len(s.byCluster))
	}
	sum := 0
	for a := range before.Since(0, func(int) bool { return true }) {
		sum += a.Cluster * a.Count
	}
	if sum != 400 {
		t.Errorf("a view has changed")
	}
}

func TestTheArchiveIsBounded(t *testing.T) {
	t.Parallel()
	var s stored
	random, clock, sum := rand.New(rand.NewPCG(1, 1)), start, 0
	const quarters = 4 * 365 * 96
	for range quarters {
		clock += quarter
		s.Add(&s.journal, 1, clock, clock)
		s.Add(&s.journal, 2, clock-random.Int64N(2000*365*day), clock) // wild
	}
	for a := range s.Since(math.MinInt64, func(id int) bool { return id == 1 }) {
		sum += a.Cluster * a.Count
		if age := clock - a.First; age < 5*week && a.Last-a.First >= quarter || age < 57*week && a.Last-a.First >= hour {
			t.Fatalf("%+v is too rough", a)
		}
	}
	if s.expectStored(t); sum != quarters || s.Bytes() > 500_000 {
		t.Errorf("it has %d of %d arrivals in %d bytes", sum, quarters, s.Bytes())
	}
}
