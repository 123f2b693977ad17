package format

import (
	"maps"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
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

var looksNumeric = regexp.MustCompile(`^[-+−]?[0-9.,][0-9.,:/ TZ+-]*([eE][-+]?[0-9]+)?$`)

// numeric reports whether text looks like a number or a date.
func numeric(text string) bool { return looksNumeric.MatchString(text) }

// dressedNumber matches a number with a sign or a unit around it, such as (1.5), $3, <0.1 or 12%.
var dressedNumber = regexp.MustCompile(`^[-(<>~\p{Sc} ]*[0-9][0-9.,]* ?([-)%*°\p{Sc}]|\pL{1,3})?$`)

func kindOfCell(text string) cellKind {
	if missing(text) {
		return kindEmpty
	}
	if strings.IndexByte("0123456789+-.", text[0]) < 0 && !strings.HasPrefix(text, "−") {
		if isNumberList(text) {
			return kindList
		}
		return kindText
	}
	if v, err := strconv.ParseFloat(text, 64); err == nil && !strings.ContainsAny(text, "xX_nN") {
		return kindOfNumber(v)
	}
	if digitDate.MatchString(text) && strings.Count(text, ".") < 3 || numeric(text) && strings.ContainsAny(text, ":/") {
		return kindDate
	}
	if isNumberList(text) && !inGroups.MatchString(text) {
		return kindList
	}
	for _, mark := range []byte{',', '.'} {
		if v, err := (&numberReader{decimal: mark}).read(text); err == nil {
			return kindOfNumber(v)
		}
	}
	return kindText
}

func kindOfNumber(v float64) cellKind {
	if v == math.Trunc(v) {
		return kindWhole
	}
	return kindFraction
}

// profile is what the sample shows of one column.
type profile struct {
	kind   cellKind
	counts [kindText + 1]int // of its cells, by kind
	filled int               // those that are not empty
	// dressed counts the texts that are numbers with something around them, as (1.5) and <0.1 are.
	dressed int
	dotted  bool // some number has a decimal mark, if only as in 1.0

	rows   []row
	column int
	seen   map[string]int // see values
}

func profileOf(rows []row, column int) *profile {
	p := &profile{rows: rows, column: column}
	for _, r := range rows {
		text := r.at(column)
		kind := kindOfCell(text)
		if r.vector != nil && column == len(r.cells)-1 {
			kind = kindList
		}
		p.counts[kind]++
		if kind == kindText && dressedNumber.MatchString(text) {
			p.dressed++
		}
		p.dotted = p.dotted || kind == kindFraction || kind == kindWhole && strings.ContainsAny(text, ".,")
	}
	p.filled = len(rows) - p.counts[kindEmpty]
	most := func(count int) bool { return 2*count > p.filled }
	switch numbers := p.counts[kindWhole] + p.counts[kindFraction]; {
	case p.filled == 0:
		p.kind = kindEmpty
	case most(numbers) && p.counts[kindFraction]*10 > numbers:
		p.kind = kindFraction
	case most(numbers):
		p.kind = kindWhole
	case p.counts[kindFraction] > 0 && most(numbers+p.dressed):
		p.kind = kindFraction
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
		for _, r := range p.rows {
			if text := r.at(p.column); text != "" {
				p.seen[text]++
			}
		}
	}
	return p.seen
}

// unique reports whether each row has a value of its own.
func (p *profile) unique() bool { return len(p.values()) == len(p.rows) }

// cells returns the share of the rows whose cell meets a condition.
func (p *profile) cells(holds func(text string) bool) float64 {
	return share(p.rows, func(r row) bool { return holds(r.at(p.column)) })
}

// mostlyOutside reports whether few cells are numbers between two bounds.
func (p *profile) mostlyOutside(low, high float64) bool {
	return p.cells(func(text string) bool {
		v, err := strconv.ParseFloat(text, 64)
		return err == nil && low <= v && v <= high
	}) < 0.5
}

// countsRows reports whether the column is 0, 1, 2, … or 1, 2, 3, …, perhaps with a few gaps.
func (p *profile) countsRows() bool {
	if p.kind != kindWhole {
		return false
	}
	last := -1.0
	for k, r := range p.rows {
		v, err := strconv.ParseFloat(r.at(p.column), 64)
		if err != nil || v <= last || v > 1+float64(k)+float64(len(p.rows)/4) {
			return false
		}
		last = v
	}
	return true
}

// isTime reports whether the column holds dates, or Unix times of this age.
func (p *profile) isTime() bool {
	return p.kind == kindDate || p.number() && (!p.mostlyOutside(6e8, 2.2e9) || !p.mostlyOutside(6e11, 2.2e12))
}

// overlap returns the share of the values of the column with fewer that the other has too.
func overlap(a, b *profile) float64 {
	if len(a.values()) > len(b.values()) {
		a, b = b, a
	}
	return share(slices.Collect(maps.Keys(a.values())), func(text string) bool { return b.values()[text] > 0 })
}
