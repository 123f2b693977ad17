package where

import (
	"hash/maphash"
	"iter"
	"math"
	"slices"
	"strconv"
	"time"

	"github.com/embedd/embedd/internal/base/bitset"
)

// column is the index of one key for values and ranges. It lists the nodes by their values, which are reduced to codes.
type column struct {
	size   int      // one more than the highest place
	codes  []uint32 // rising
	starts []int32  // for each code where its places begin, and then their end
	places []int32
}

func newColumn(key string, nodes Nodes, size int, slots iter.Seq2[int, int32], maxBytes int) Index {
	r := reader{nodes: nodes}
	pairs := make([]uint64, 0, size) // a code above a place
	for place, slot := range slots {
		r.read(key, slot)
		for _, v := range r.values {
			pairs = append(pairs, uint64(v.code())<<32|uint64(place))
		}
		if 4*len(pairs) > maxBytes {
			return nil
		}
	}
	slices.Sort(pairs)
	c := &column{size: size, places: make([]int32, len(pairs))}
	for k, pair := range pairs {
		if k == 0 || pair>>32 != pairs[k-1]>>32 {
			c.codes = append(c.codes, uint32(pair>>32))
			c.starts = append(c.starts, int32(k))
		}
		c.places[k] = int32(uint32(pair))
	}
	c.starts = append(c.starts, int32(len(pairs)))
	if c.Bytes() > maxBytes {
		return nil
	}
	return c
}

func (c *column) Bytes() int { return 4 * (cap(c.codes) + cap(c.starts) + cap(c.places)) }

func (c *column) Candidates(e Entry, most int) bitset.Set {
	count := 0
	for _, s := range e.spans {
		count += len(c.within(s))
	}
	if count > most {
		return nil
	}
	set := bitset.New(c.size)
	for _, s := range e.spans {
		for _, place := range c.within(s) {
			set.Add(int(place))
		}
	}
	return set
}

func (c *column) within(s span) []int32 {
	first, _ := slices.BinarySearch(c.codes, s.first)
	end, found := slices.BinarySearch(c.codes, s.last)
	if found {
		end++
	}
	return c.places[c.starts[first]:c.starts[max(first, end)]]
}

// span is a range of codes, with both ends.
type span struct{ first, last uint32 }

// spans returns ranges of which a node must have a code to meet the condition, or nil if there are none such.
func (c *condition) spans() []span {
	if c.literals != nil && !c.orMissing {
		spans := []span{}
		for _, alike := range c.literals {
			spans = append(spans, span{alike[0].code(), alike[0].code()})
		}
		for _, p := range c.periods {
			spans = append(spans, span{timeValue(p.First).code(), timeValue(p.Last).code()})
		}
		return spans
	}
	if slices.ContainsFunc(c.bounds, bound.ordersCodes) {
		return []span{spanWithin(c.bounds)}
	}
	for _, part := range c.all {
		if spans := part.spans(); spans != nil {
			return spans
		}
	}
	return nil
}

func spanWithin(bounds []bound) span {
	s := span{numberCode(math.Inf(-1)), numberCode(math.Inf(1))}
	for _, b := range bounds {
		switch {
		case !b.ordersCodes():
		case b.side > 0:
			s.first = max(s.first, numberCode(b.outermost()))
		default:
			s.last = min(s.last, numberCode(b.outermost()))
		}
	}
	return s
}

func (b bound) ordersCodes() bool { return b.limit.numeric || b.date }

// outermost returns a number beyond which the bound admits neither a number nor a date's years.
func (b bound) outermost() float64 {
	switch {
	case !b.date:
		return b.limit.number
	case b.instant != nil:
		const zonesApart = 50 * time.Hour // more than a value's day can differ from that in UTC
		year, month, day := b.instant.UTC().Add(time.Duration(-b.side) * zonesApart).Date()
		return yearsOf(year, int(month), day)
	case b.side > 0:
		return years(b.limit.text)
	}
	return years(b.limit.text + "9999-99-99"[len(b.limit.text):])
}

// years returns a number that rises with a date as its text does. The whole part is the year.
func years(date string) float64 {
	part := func(from, to int) int {
		number, _ := strconv.Atoi(date[min(from, len(date)):min(to, len(date))]) // a missing part is 0
		return number
	}
	return yearsOf(part(0, 4), part(5, 7), part(8, 10))
}

func yearsOf(year, month, day int) float64 {
	return float64(year) + float64(month)/100 + float64(day)/10_000
}

var textSeed = maphash.MakeSeed()

// code is the same for values that are equal. Those of numbers and dates keep their order, and lie
// below those of other text.
func (v value) code() uint32 {
	if v.numeric {
		return numberCode(v.number)
	}
	if date, ok := v.date(); ok {
		return numberCode(years(date))
	}
	return 1<<31 | uint32(maphash.String(textSeed, v.bucket().text))
}

// numberCode has 31 bits, and never falls as the number rises.
func numberCode(number float64) uint32 {
	const zero = 1 << 30
	magnitude := math.Float32bits(float32(min(math.Abs(number), math.MaxFloat32))) >> 1
	if number < 0 {
		return zero - magnitude
	}
	return zero + magnitude
}
