package where

import (
	"cmp"
	"strings"
	"time"

	"github.com/embedd/embedd/internal/base/times"
)

// bound is one of gt, gte, lt and lte, with its limit.
type bound struct {
	limit   value
	side    int // +1 if values must be above the limit, −1 if below
	orEqual bool

	date    bool       // whether the limit is a date; its text is then ISO
	instant *time.Time // if it also has a time of day
}

func newBound(operator string, limit value) bound {
	b := bound{limit: limit, side: +1, orEqual: strings.HasSuffix(operator, "e")}
	if strings.HasPrefix(operator, "lt") {
		b.side = -1
	}
	date, ok := limit.date()
	if ok && len(date) > len(time.DateOnly) {
		instant, err := times.Format{}.Read(date)
		b.instant, ok = &instant, err == nil
	}
	if ok {
		b.limit.text, b.date = date, true
	}
	return b
}

func (b *bound) admits(v value) bool {
	order, ordered := b.compare(v)
	return ordered && (order == b.side || order == 0 && b.orEqual)
}

// compare orders a value against the limit, if they are of one kind: numbers, dates, or other text.
func (b *bound) compare(v value) (order int, ordered bool) {
	switch {
	case b.limit.numeric && v.numeric:
		return compareNumbers(v, b.limit), true
	case b.date:
		return b.compareDate(v)
	case b.limit.numeric:
		return 0, false
	}
	return cmp.Compare(v.text, b.limit.text), v.quoted
}

// compareDate takes a limit that is a year, a month or a day to mean all of it.
func (b *bound) compareDate(v value) (order int, ordered bool) {
	date, ok := v.date()
	if !ok || b.instant == nil {
		return cmp.Compare(date[:min(len(date), len(b.limit.text))], b.limit.text), ok
	}
	if instant, err := (times.Format{}).Read(date); err == nil {
		return instant.Compare(*b.instant), true
	}
	// Only its day is known, as when its zone is ambiguous.
	order = cmp.Compare(date[:min(len(date), len(time.DateOnly))], b.limit.text[:len(time.DateOnly)])
	return order, order != 0
}

// date returns a value that is a date as text that starts as ISO 8601 does. Of the numbers, only years are dates.
func (v value) date() (iso string, ok bool) {
	if isISO(v.text) {
		return v.text, true
	}
	if v.numeric {
		return "", false
	}
	return times.ISO(v.text)
}

// isISO reports whether text is YYYY or YYYY-MM, or begins with YYYY-MM-DD.
func isISO(text string) bool {
	if len(text) < 4 || !isDigits(text[:4]) {
		return false
	}
	hasPart := func(at int) bool { return len(text) >= at+3 && text[at] == '-' && isDigits(text[at+1:at+3]) }
	return len(text) == 4 || hasPart(4) && (len(text) == 7 || hasPart(7))
}
