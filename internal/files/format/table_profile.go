package format

import (
	"cmp"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/embedd/embedd/internal/base/times"
	"github.com/embedd/embedd/internal/files/format/ids"
)

// cellKind is what a cell, or most of a column, holds.
type cellKind int

const (
	kindEmpty cellKind = iota
	kindWhole
	kindFraction
	kindDate
	kindList // of numbers
	kindText
)

var (
	looksNumeric = regexp.MustCompile(`^[-+−]?[0-9.,][0-9.,:/ TZ+-]*([eE][-+]?[0-9]+)?$`)
	// dressedNumber matches a number with a sign or a unit around it, such as (1.5), $3, <0.1 or 12%.
	dressedNumber = lazyPattern(`^[-(<>~\p{Sc} ]*[0-9][0-9.,]* ?([-)%*°\p{Sc}]|\pL{1,3})?$`)
)

// numeric reports whether text looks like a number or a date.
func numeric(text string) bool { return looksNumeric.MatchString(text) }

func kindOfCell(text string) cellKind {
	if missing(text) {
		return kindEmpty
	}
	if _, ok := ids.Number(text); ok {
		return kindWhole
	}
	v, err := strconv.ParseFloat(text, 64)
	switch {
	case err == nil && !strings.ContainsAny(text, "xX_nN"):
	case !inGroups.MatchString(text) && times.IsDate(text):
		return kindDate
	case isNumberList(text) && !inGroups.MatchString(text):
		return kindList
	default:
		if v, err = (&numberReader{decimal: ','}).read(text); err != nil {
			v, err = (&numberReader{decimal: '.'}).read(text)
		}
	}
	switch {
	case err != nil:
		return kindText
	case v == math.Trunc(v):
		return kindWhole
	}
	return kindFraction
}

// profile is what the sample shows of one column.
type profile struct {
	kind   cellKind
	counts [kindText + 1]int // of its cells, by kind
	dotted bool              // some number has a decimal mark, if only as in 1.0
	texts  []string          // its cells
	seen   map[string]int    // see values
}

func profileOf(rows []row, column int) *profile {
	p, dressed := &profile{texts: make([]string, len(rows))}, 0
	for i, r := range rows {
		text := r.at(column)
		kind := kindOfCell(text)
		if r.vector != nil && column == len(r.cells)-1 {
			kind = kindList
		}
		if kind == kindText && dressedNumber().MatchString(text) {
			dressed++
		}
		p.counts[kind]++
		p.texts[i], p.dotted = text, p.dotted || kind == kindFraction || kind == kindWhole && strings.ContainsAny(text, ".,")
	}
	most := func(count int) bool { return 2*count > len(rows)-p.counts[kindEmpty] }
	switch numbers := p.counts[kindWhole] + p.counts[kindFraction]; {
	case p.counts[kindEmpty] == len(rows):
	case p.counts[kindFraction] > 0 && most(numbers+dressed):
		p.kind = kindFraction
	case most(numbers):
		p.kind = kindWhole
	case most(p.counts[kindDate]):
		p.kind = kindDate
	case most(p.counts[kindList]):
		p.kind = kindList
	default:
		p.kind = kindText
	}
	return p
}

func (p *profile) number() bool { return p.kind == kindWhole || p.kind == kindFraction }

// values returns how often each text occurs.
func (p *profile) values() map[string]int {
	if p.seen == nil {
		p.seen = map[string]int{}
		for _, text := range p.texts {
			p.seen[text]++
		}
		delete(p.seen, "")
	}
	return p.seen
}

// unique reports whether each row has a value of its own.
func (p *profile) unique() bool { return len(p.values()) == len(p.texts) }

// all reports whether every cell that is not empty meets a condition.
func (p *profile) all(holds func(text string) bool) bool {
	return !slices.ContainsFunc(p.texts, func(text string) bool { return !missing(text) && !holds(text) })
}

// between reports whether the column holds numbers, all within two bounds.
func (p *profile) between(low, high float64) bool {
	return p.number() && p.all(func(text string) bool {
		v, err := strconv.ParseFloat(text, 64)
		return err == nil && low <= v && v <= high
	})
}

// rises reports whether the column's numbers never fall.
func (p *profile) rises() bool {
	value := func(text string) float64 { v, _ := strconv.ParseFloat(text, 64); return v }
	return slices.IsSortedFunc(p.texts, func(a, b string) int { return cmp.Compare(value(a), value(b)) })
}

// countsRows reports whether the column is 0, 1, 2, … or 1, 2, 3, …, perhaps with a few gaps.
func (p *profile) countsRows() bool {
	return p.kind == kindWhole && p.between(0, 1.25*float64(len(p.texts))) && p.unique() && p.rises()
}

// isTime reports whether the column holds dates, or Unix seconds or milliseconds of this age.
func (p *profile) isTime() bool {
	return p.kind == kindDate || p.between(1e8, 2.2e9) || p.between(1e11, 2.2e12)
}

// isCode reports whether the column's numbers are names: one has a leading zero, or all have 15 digits or more.
func (p *profile) isCode() bool {
	return p.kind == kindWhole && (p.padded() || !p.dotted && p.between(1e14, math.Inf(1)))
}

func (p *profile) padded() bool {
	return slices.ContainsFunc(p.texts, func(text string) bool { return len(text) > 1 && text[0] == '0' && '0' <= text[1] && text[1] <= '9' })
}
