package format

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/embedd/embedd/internal/base/times"
)

// noTime is the name by which --columns says that no column is the time.
const noTime = "none"

// arrivalWords are in the names of the times at which things came to be, unlike closed_at or due.
var arrivalWords = strings.Fields("created creation opened received submitted sent posted published reported")

// arrivalTime returns the place of the name that is surely that of a node's time, or −1.
func arrivalTime(names []string) int {
	if k := slices.IndexFunc(names, func(name string) bool { return hasWord(name, arrivalWords) }); k >= 0 {
		return k
	}
	return named(names, roleTime)
}

// holdsTimes reports whether a column's values are times. Plain numbers are only under a name that says so.
func (r *reader) holdsTimes(name string, p *profile) bool {
	if p.kind == kindDate || p.kind == kindEmpty || arrivalTime([]string{name}) < 0 {
		return p.kind == kindDate
	}
	if format, err := times.ParseFormat(r.TimeFormat); err == nil && r.TimeFormat != "" {
		return share(p.texts, func(text string) bool { _, err := format.Read(text); return err == nil }) >= 0.5
	}
	const excelFrom, excelTo, yearDigits = 20_000, 80_000, 4
	isDay := func(text string) bool { return len(text) > yearDigits && times.IsDigitDate(text) }
	return p.isTime() || p.between(1e14, 2.2e18) || p.all(isDay) || p.between(excelFrom, excelTo) && plain(name) != "time"
}

// timeAmong returns the place of the nodes' time among the columns that hold times, or −1. Without a telling name
// it is the only one that has none in the future; of several it asks.
func (r *reader) timeAmong(names []string, profiles []*profile) (int, error) {
	names = slices.Clone(names)
	var past []int
	var choices []Choice
	for k, p := range profiles {
		if p == nil || !r.holdsTimes(names[k], p) {
			names[k] = ""
		} else if format, _ := times.Infer(slices.Clone(p.texts)); !slices.ContainsFunc(p.texts, func(text string) bool { at, _ := format.Read(text); return inFuture(at) }) {
			past = append(past, k)
			choices = append(choices, Choice{r.columnsFlag("time=" + nameOrNumber(names[k], k)), "the times there"})
		}
	}
	switch k := arrivalTime(names); {
	case k >= 0 || len(past) == 0:
		return k, nil
	case len(past) == 1:
		return past[0], nil
	}
	return -1, ask(errors.New("several columns may be the time at which a row arrived"), append(choices, Choice{r.columnsFlag("time=" + noTime), "no times"})...)
}

func nameOrNumber(name string, column int) string {
	if name == "" || strings.ContainsAny(name, ",=") {
		return fmt.Sprint(column + 1)
	}
	return name
}

func inFuture(at time.Time) bool { return at.After(time.Now()) }

var clockTime = lazyPattern(`^[0-9]{1,2}:[0-9]{2}(:[0-9.]+)?( ?[AaPp][Mm])?$`)

// nodeTimes returns the function that gives a row's time, or none. Its column stays an attribute too.
// If times are optional, as they are for vectors unless --columns names them, what is doubtful or bad has none.
func (t *table) nodeTimes(available func(column int) bool, optional bool) (func(*row) (time.Time, error), error) {
	none := func(*row) (time.Time, error) { return time.Time{}, nil }
	column, err := t.at(roleTime), error(nil)
	if optional = optional && column < 0; t.given.untimed || optional && (t.Windowed || t.Nodes) {
		return none, nil
	}
	if column < 0 && !t.given.byPlace {
		names, profiles := make([]string, t.breadth()), make([]*profile, t.breadth())
		for _, k := range t.columnsWhere(func(k int) bool { return t.free(k) && available(k) }) {
			names[k], profiles[k] = t.name(k), t.profiles[k]
		}
		column, err = t.timeAmong(names, profiles)
	}
	var reader *timeReader
	if column >= 0 {
		reader, err = t.timeReader(slices.Clone(t.profiles[column].texts))
	}
	switch {
	case err != nil && optional:
		t.notice("the nodes have no times, since those of the table are not clear; name their column, as in --columns time=NAME")
		return none, nil
	case err != nil || column < 0:
		return none, err
	}
	t.column[roleTime] = column
	// A spreadsheet often has the day in one column, and the time of day in the next.
	clock := t.profiles[column+1]
	hasClock := t.TimeFormat == "" && clock.kind != kindEmpty && clock.all(clockTime().MatchString) && isName(t.name(column+1), roleTime) &&
		t.profiles[column].kind == kindDate && t.profiles[column].all(func(text string) bool { return !strings.Contains(text, ":") })
	return func(r *row) (time.Time, error) {
		text := r.at(column)
		if missing(text) {
			return time.Time{}, nil
		} else if hasClock {
			text = strings.TrimSpace(text + " " + r.at(column+1))
		}
		at, err := reader.read(text)
		if sound := err == nil && !inFuture(at); sound || !optional {
			return at, err
		}
		return time.Time{}, nil
	}, nil
}
