package times

import (
	"errors"
	"fmt"
	"math"
	"slices"
)

// Ambiguity is the error for times that can be read in several ways.
type Ambiguity struct {
	Example string
	Cause   error    // completes a sentence that starts with the example
	Formats []string // for ParseFormat, one for each way
}

func (a *Ambiguity) Error() string { return fmt.Sprintf("the time %.40q %v", a.Example, a.Cause) }

// Infer returns the format of a column from some of its values, or an *Ambiguity. What most of them are
// decides, so that a stray value is refused by Read, and does not change how the others are read.
func Infer(sample []string) (Format, error) {
	var dates, numbers []string
	for _, text := range sample {
		if _, isNumber := number(text); isNumber && !IsDigitDate(text) {
			numbers = append(numbers, text)
		} else {
			dates = append(dates, text)
		}
	}
	if len(numbers) > len(dates) {
		return inferUnit(numbers)
	}
	return inferOrder(dates)
}

// inferOrder takes the order from the first date that can have only one.
func inferOrder(dates []string) (f Format, open error) {
	for _, text := range dates {
		fits := func(order string) bool {
			_, err := parseDate(text, order)
			return err == nil
		}
		switch _, err := parseDate(text, ""); {
		case fits(dayFirst) && !fits(monthFirst):
			return Format{order: dayFirst}, nil
		case fits(monthFirst) && !fits(dayFirst):
			return Format{order: monthFirst}, nil
		case errors.Is(err, errOrder) && open == nil:
			open = &Ambiguity{Example: text, Cause: err, Formats: []string{dayFirst, monthFirst}}
		}
	}
	return f, open
}

// digitLayouts are the dates that look like numbers, beside those of digitDate.
var digitLayouts = []string{"200601", "060102", "02012006", "01022006", "2006010215", "0601021504"}

// inferUnit takes the unit from the median. Small numbers are seconds from some start, as in many
// data sets, unless they may all be dates.
func inferUnit(numbers []string) (Format, error) {
	var counts []float64
	for _, text := range numbers {
		if count, _ := number(text); count != 0 { // which often stands for an unknown time
			counts = append(counts, math.Abs(count))
		}
	}
	f := Format{unit: unixUnits[0], until: latestUnix}
	if len(counts) == 0 {
		return f, nil
	}
	slices.Sort(counts)
	median := counts[len(counts)/2]
	if median >= earliestUnix {
		const endOf1970 = 364 * 86400 // where a number in a coarser unit lands, or a date such as 20240314
		f.unit, f.after = plausibleUnit(median), endOf1970
	}
	var others []string
	if median < earliestUnix || median > 1.9e9 { // from 2030 on, Unix seconds start as years do
		others = slices.DeleteFunc(slices.Clone(digitLayouts), func(layout string) bool { return !allFit(layout, numbers) })
	}
	if counts[0] > 20_000 && counts[len(counts)-1] < 80_000 { // 1954 to 2119
		others = append(others, excelDays.name)
	}
	switch {
	case f.unit.name == "":
		return f, &Ambiguity{Example: numbers[0], Cause: errStray, Formats: append(others, "unix", "unix-ms", "unix-us", "unix-ns")}
	case len(others) > 0:
		return f, &Ambiguity{Example: numbers[0], Cause: errors.New("may be a date or a count of seconds"), Formats: append(others, f.unit.name)}
	}
	return f, nil
}

// allFit reports whether a layout reads all texts as dates of these centuries.
func allFit(layout string, texts []string) bool {
	return !slices.ContainsFunc(texts, func(text string) bool {
		at, err := byLayout(layout, text)
		return err != nil || at.Year() < 1900 || at.Year() >= 2100
	})
}
