package nextitem

import (
	"slices"
	"time"
)

// rules are what suggest is compared with. They keep all counts, and rank by brute force.
type rules struct {
	numbers map[string]int32
	linked  map[[2]int32]bool // in both directions
	items   [][]int32         // of each user, in order
	follows []map[int32]float64
	all     []numbered

	inMonth, lately popularity
}

type numbered struct {
	item int32
	time time.Time
}

// popularity counts each item's events from some event on.
type popularity struct {
	from   int
	counts []float64
}

func newRules() *rules { return &rules{numbers: map[string]int32{}, linked: map[[2]int32]bool{}} }

func (r *rules) number(id string) int32 {
	n, known := r.numbers[id]
	if !known {
		n = int32(len(r.numbers))
		r.numbers[id] = n
		r.items, r.follows = append(r.items, nil), append(r.follows, map[int32]float64{})
		r.inMonth.counts, r.lately.counts = append(r.inMonth.counts, 0), append(r.lately.counts, 0)
	}
	return n
}

func (r *rules) hasPast(user int32) bool { return len(r.items[user]) > 0 }

func (r *rules) isNew(user, item int32) bool { return user != item && !r.linked[[2]int32{user, item}] }

// lastItems returns a user's last ten, the latest first.
func (r *rules) lastItems(user int32) []int32 {
	last := slices.Clone(r.items[user][max(0, len(r.items[user])-10):])
	slices.Reverse(last)
	return last
}

// add counts an item after each of the user's last ones by 1/gap, and half of that backwards.
func (r *rules) add(user, item int32, at time.Time) {
	for k, earlier := range r.lastItems(user) {
		if gap := float64(k + 1); earlier != item {
			r.follows[earlier][item] += 1 / gap
			r.follows[item][earlier] += 0.5 / gap
		}
	}
	r.items[user] = append(r.items[user], item)
	r.linked[[2]int32{user, item}], r.linked[[2]int32{item, user}] = true, true
	r.all = append(r.all, numbered{item, at})
	r.inMonth.advance(r.all, func(k int) bool { return at.Sub(r.all[k].time) > 30*24*time.Hour })
	r.lately.advance(r.all, func(k int) bool { return len(r.all)-k > 1000 })
}

// advance counts the last event, and forgets those that are too old.
func (p *popularity) advance(all []numbered, tooOld func(k int) bool) {
	p.counts[all[len(all)-1].item]++
	for ; tooOld(p.from); p.from++ {
		p.counts[all[p.from].item]--
	}
}

// followed ranks by what followed the user's last items, each worth 0.6 of the next, with each item's counts scaled
// to sum to 1. Recent popularity fills up.
func (r *rules) followed(user int32) []int32 {
	scores, worth := make([]float64, len(r.items)), 1.0
	for _, item := range r.lastItems(user) {
		var sum float64
		for _, count := range r.follows[item] {
			sum += count
		}
		for next, count := range r.follows[item] {
			scores[next] += worth * count / sum
		}
		worth *= 0.6
	}
	return r.fill(r.fill(nil, user, scores), user, r.lately.counts)
}

// fill completes a list of ten with the items of the highest positive scores that are new to the user.
func (r *rules) fill(list []int32, user int32, scores []float64) []int32 {
	given := len(list)
	for n, score := range scores {
		item, place := int32(n), len(list)
		for place > given && scores[list[place-1]] < score {
			place--
		}
		if score > 0 && place < firstRanks && r.isNew(user, item) && !slices.Contains(list, item) {
			list = slices.Insert(list, place, item)
			list = list[:min(len(list), firstRanks)]
		}
	}
	return list
}
