package walks

import (
	"slices"

	"github.com/embedd/embedd/internal/num/order"
)

// signal is a kind of evidence for a next link. Each gives every node a chance.
type signal int

const (
	walked        signal = iota // where short walks end
	aroundLast                  // what others linked to just after and before the very last item
	aroundLatest                // and around the latest items
	popularNow                  // in the last dozens of links
	popularLately               // in the last thousands
	signals
)

// Lesson has the chance that each signal gave to a link, just before it was made.
type Lesson [signals]float32

// Trust is what a graph's recent links have taught of the signals. The zero value has learnt nothing. It never changes.
type Trust struct {
	lessons []Lesson
	shares  [signals]float32
}

const (
	mostLessons = 256
	// presumed is how many lessons the shares count for that hold before any.
	presumed = 20
)

// Lessons returns those that it goes by, the oldest first.
func (t Trust) Lessons() []Lesson { return t.lessons }

// With returns the trust after more lessons. Its shares are those of the mixture under which the lessons are
// likeliest, as expectation-maximization finds them.
func (t Trust) With(more ...Lesson) Trust {
	const rounds = 16
	if len(more) == 0 {
		return t
	}
	all := slices.Concat(t.lessons, more)
	next := Trust{lessons: all[max(0, len(all)-mostLessons):]}
	for s := range signals {
		next.shares[s] = 1 / float32(signals)
	}
	for range rounds {
		var credit [signals]float32
		for _, lesson := range next.lessons {
			var sum float32
			for s := range signals {
				lesson[s] = float32(lesson[s] * next.shares[s])
				sum += lesson[s]
			}
			for s := range signals {
				credit[s] += lesson[s] / max(sum, 1e-30)
			}
		}
		for s := range signals {
			next.shares[s] = credit[s] / float32(len(next.lessons))
		}
	}
	return next
}

// mixture returns what each signal counts for. Until lessons say more, order is presumed to matter only
// in a graph of users and items.
func (t Trust) mixture(sides Sides) (shares [signals]float32) {
	shares = [signals]float32{walked: 1}
	if sides != One {
		shares = [signals]float32{walked: 0.5, aroundLast: 0.2, aroundLatest: 0.3}
	}
	learnt := float32(len(t.lessons))
	for s := range signals {
		shares[s] = (float32(presumed*shares[s]) + float32(learnt*t.shares[s])) / (presumed + learnt)
	}
	return shares
}

// inVisit returns the shares for one who has just made a link. The lasting signals earn theirs mostly from links
// far down any list, so at its top they count for a quarter.
func inVisit(shares [signals]float32) [signals]float32 {
	shares[walked] /= 4
	shares[popularLately] /= 4
	return shares
}

// afterPause returns the shares for one who has made no link for a while. That one may come back at any time, and
// for something else. So the signals of the moment hand over to the lasting ones: the last items by half, and
// what is popular now, which is soon stale, nearly all.
func afterPause(shares [signals]float32) [signals]float32 {
	for _, move := range []struct {
		from, to signal
		part     float32
	}{{aroundLast, walked, 0.5}, {aroundLatest, walked, 0.5}, {popularNow, popularLately, 0.9}} {
		moved := float32(shares[move.from] * move.part)
		shares[move.from] -= moved
		shares[move.to] += moved
	}
	return shares
}

// Examines reports whether the link at a position of the order is to be a lesson. One costs as much as a query,
// so they grow rarer: 16 for each doubling of the links, and in the end one in 32,768.
func Examines(position int64) bool {
	const first, each, rarest = 256, 16, 1 << 15
	step := int64(1)
	for step < rarest && step*2*each <= position {
		step *= 2
	}
	// An even step would fall in with any regular pattern of links.
	return position >= first && position%(step+1) == 0
}

// Examine returns the lesson of a new link from the query's node, before the graph and the order have it.
// It reports false if the link teaches nothing.
func Examine(q Query, target int32) (lesson Lesson, ok bool) {
	previous := int64(-1)
	for previous = range q.Order.Of(q.Node, order.Source) {
		break
	}
	if previous < 0 {
		return lesson, false
	}
	w := begin(q)
	defer w.end()
	// A file of a plain graph lists a node's edges one after the other, in an order that means nothing.
	_, end := q.Order.Span()
	last, _ := q.Order.At(end - 1)
	inRun := previous == end-1 || last.Ends[order.Target] == target && last.Time == q.Recency.Clock
	if sides := w.wander(); inRun && sides != Two {
		return lesson, false
	}
	w.readOrder(order.Source)
	at := w.place(target)
	for s, scale := range w.scales() {
		lesson[s] = w.list[at].evidence[s] * scale
	}
	return lesson, lesson != Lesson{}
}
