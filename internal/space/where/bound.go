package where

import (
	"cmp"
	"strings"
	"time"
)

// bound is one of gt, gte, lt and lte, with its limit.
type bound struct {
	limit   value
	side    int // +1 if values must be above the limit, −1 if below
	orEqual bool

	date    bool       // whether the limit is a year, or ISO text
	instant *time.Time // if it also has a time of day
}

func newBound(operator string, limit value) bound {
	b := bound{limit: limit, side: +1, orEqual: strings.HasSuffix(operator, "e"), date: isDate(limit.text)}
	if strings.HasPrefix(operator, "lt") {
		b.side = -1
	}
	if b.date && len(limit.text) > len(time.DateOnly) {
		b.instant = new(time.Time)
		*b.instant, b.date = parseInstant(limit.text)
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
	case b.date && isDate(v.text):
		return b.compareDate(v.text), true
	case b.limit.numeric || b.date:
		return 0, false
	}
	return cmp.Compare(v.text, b.limit.text), v.quoted
}

// compareDate takes a limit that is a year, a month or a day to mean all of it.
func (b *bound) compareDate(text string) int {
	if b.instant == nil {
		return cmp.Compare(text[:min(len(text), len(b.limit.text))], b.limit.text)
	}
	if instant, ok := parseInstant(text); ok {
		return instant.Compare(*b.instant)
	}
	return cmp.Compare(text, b.limit.text)
}

// isDate reports whether text is YYYY or YYYY-MM, or begins with YYYY-MM-DD.
func isDate(text string) bool {
	if len(text) < 4 || !isDigits(text[:4]) {
		return false
	}
	hasPart := func(at int) bool { return len(text) >= at+3 && text[at] == '-' && isDigits(text[at+1:at+3]) }
	return len(text) == 4 || hasPart(4) && (len(text) == 7 || hasPart(7))
}

var instantLayouts = []string{
	time.RFC3339, "2006-01-02T15:04:05", time.DateOnly, "2006-01-02T15:04", "2006-01-02T15:04Z07:00",
	"2006-01-02T15:04:05Z0700", "2006-01-02T15:04:05Z07",
}

// parseInstant reads ISO text. Without a zone it is in UTC.
func parseInstant(text string) (time.Time, bool) {
	text = strings.Replace(text, " ", "T", 1)
	for _, layout := range instantLayouts {
		if instant, err := time.Parse(layout, text); err == nil {
			return instant, true
		}
	}
	return time.Time{}, false
}
