package trends

import (
	"cmp"
	"slices"
)

const (
	// PastPeriods is how many earlier ones a period is compared with, and fewestPeriods how many must have arrivals.
	PastPeriods, fewestPeriods = 28, 3
	// falseAlarms is how many a steady stream may have in 30 days, in all its clusters together.
	falseAlarms = 0.1
	// A surge has at least fewestArrivals, and leastRise times the usual odds. With enough arrivals any rise is
	// beyond chance, and these keep out what nobody would call a surge.
	fewestArrivals, leastRise = 10, 1.5
	// longestDelay is the hours after which a surge that no snapshot has seen is no longer news.
	longestDelay = 7 * 24
	// talliedHours is how far back the test looks.
	talliedHours = longestDelay + (PastPeriods+1)*24
)

// periods are the lengths that are tested, in hours: one for a sharp surge, and one for a slow one.
var periods = []int{1, 24}

// Tally has the arrivals of some clusters in each of the last hours. It is filled by Add, and then read.
type Tally struct {
	now  int64 // the clock's hour
	ids  []int
	rows []row // in the order of the ids

	total      row                // nil until it is read
	active     []row              // those with any arrivals
	variations map[[2]int]float64 // typical ones that have been found
	chance     float64            // of a false alarm in one test
}

// row has arrivals by their age in hours. Once it is read, each also has those of a lower age.
type row []int

// NewTally returns one for the clusters with some ids, at the clock's time.
func NewTally(clock int64, ids []int) *Tally {
	return &Tally{now: floorDiv(clock, hour), ids: ids, rows: make([]row, len(ids))}
}

// Start returns the time before which arrivals are of no use.
func (t *Tally) Start() int64 { return (t.now - talliedHours + 1) * hour }

// Add counts arrivals of the cluster at a place among the ids.
func (t *Tally) Add(place int32, at int64, count int) {
	if at < t.Start() || at >= (t.now+1)*hour {
		return
	}
	t.rows[place].add(int(((t.now+1)*hour-1-at)/hour), count)
}

func (r *row) add(age, count int) {
	if age >= len(*r) {
		*r = append(*r, make(row, age+1-len(*r))...)
	}
	(*r)[age] += count
}

// sum returns the arrivals of some hours, of which the latest has an age.
func (r row) sum(age, hours int) int {
	below := func(age int) int {
		if age == 0 || len(r) == 0 {
			return 0
		}
		return r[min(age, len(r))-1]
	}
	return below(age+hours) - below(age)
}

// finish readies the tally to be read.
func (t *Tally) finish() {
	if t.total != nil {
		return
	}
	t.total, t.variations = row{}, map[[2]int]float64{}
	for _, r := range t.rows {
		for age, count := range r {
			t.total.add(age, count)
		}
		if len(r) > 0 {
			t.active = append(t.active, r)
		}
	}
	for _, r := range append(t.rows, t.total) {
		for age := 1; age < len(r); age++ {
			r[age] += r[age-1]
		}
	}
	t.chance = falseAlarms / float64(30*24*len(periods)*max(1, len(t.active)))
}

// Surging returns the clusters whose last hour or day is a surge.
func (t *Tally) Surging() []int { return t.surgingAt(0) }

// surgingAt is Surging as of some hours ago.
func (t *Tally) surgingAt(age int) (ids []int) {
	t.finish()
	for place, r := range t.rows {
		if slices.ContainsFunc(periods, func(hours int) bool { return t.surges(r, age, hours) }) {
			ids = append(ids, t.ids[place])
		}
	}
	return ids
}

// surges tests a cluster's share of some hours against that of the same hours on the days before. So neither
// the volume matters, nor what comes at the same time each day.
func (t *Tally) surges(r row, age, hours int) bool {
	now := sample{r.sum(age, hours), t.total.sum(age, hours)}
	if now.count < fewestArrivals {
		return false
	}
	days, weeks := t.before(r, age, hours, 24, PastPeriods), t.before(r, age, hours, 7*24, PastPeriods/7)
	past, step := days, 24
	if len(days) < fewestPeriods { // the stream is young
		past, step = t.before(r, age, hours, hours, PastPeriods), hours
	}
	if len(past) < fewestPeriods {
		return false
	}
	// A share also rises when other topics fall silent, which is no surge.
	now.total = max(now.total, medianOf(past, func(s sample) int { return s.total }))
	if !now.risesAbove(past) || !now.risesAbove(days) || len(weeks) > 1 && !now.risesAbove(weeks) {
		return false
	}
	u := usualOf(past, t.chance)
	if !u.isRare(now, t.chance) {
		return false
	}
	// Some periods may be alike by chance, so no cluster counts as steadier than the typical one.
	u.variation = max(u.variation, t.typicalVariation(age, hours, step))
	return u.isRare(now, t.chance)
}

// typicalVariation returns the median over the clusters, in the periods before one.
func (t *Tally) typicalVariation(age, hours, step int) float64 {
	key := [2]int{age, hours}
	if _, known := t.variations[key]; !known {
		t.variations[key] = medianOf(t.active, func(r row) float64 { return usualOf(t.before(r, age, hours, step, PastPeriods), t.chance).variation })
	}
	return t.variations[key]
}

// before returns those with arrivals of some earlier periods, which are a step of some hours apart.
func (t *Tally) before(r row, age, hours, step, count int) []sample {
	past := make([]sample, 0, count)
	for range count {
		if age += step; t.total.sum(age, hours) > 0 {
			past = append(past, sample{r.sum(age, hours), t.total.sum(age, hours)})
		}
	}
	return past
}

// medianOf returns the lower one of some values.
func medianOf[T any, V cmp.Ordered](items []T, value func(T) V) V {
	values := make([]V, len(items))
	for k, item := range items {
		values[k] = value(item)
	}
	slices.Sort(values)
	return values[(len(values)-1)/2]
}

// risesAbove reports whether a sample's odds are more than leastRise times those of at least half of some others.
func (s sample) risesAbove(others []sample) bool {
	below := 0
	for _, o := range others {
		if float64(s.count)*float64(o.total-o.count) > leastRise*float64(o.count)*float64(s.total-s.count) {
			below++
		}
	}
	return 2*below >= len(others)
}
