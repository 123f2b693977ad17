// Package times reads times that users have written, for files, sources and filters. The result is the
// same on every host, text without a zone is in UTC, and day and month are never told apart by a guess.
package times

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// Names lists the formats that have a name.
var Names = []string{dayFirst, monthFirst, yearFirst, "unix", "unix-ms", "unix-us", "unix-ns", "excel"}

// The orders of a date that is all digits.
const (
	dayFirst   = "dmy"
	monthFirst = "mdy"
	yearFirst  = "ymd"
)

// Format says what the text of a time does not. The zero value reads the dates that state their order,
// and the numbers that are plausible Unix times.
type Format struct {
	order  string // of a date such as 01/02/2024, or ""
	layout string // of package time, or ""
	unit   unit   // of plain numbers, or zero
	// If the unit was only inferred from other numbers, a positive one must have seconds between these.
	after, until float64
}

// unit says what a number counts.
type unit struct {
	name   string
	micros float64 // its length
	epoch  float64 // in Unix seconds
}

var (
	unixUnits = []unit{{name: "unix", micros: 1e6}, {name: "unix-ms", micros: 1e3}, {name: "unix-us", micros: 1}, {name: "unix-ns", micros: 1e-3}}
	excelDays = unit{name: "excel", micros: 86400e6, epoch: -25569 * 86400}
)

func (u unit) seconds(count float64) float64 { return count*u.micros/1e6 + u.epoch }

// Unless its unit is given, a number is a Unix time only between these. They are less than a factor of 1,000
// apart, so at most one unit fits.
const (
	earliestUnix = 1e8   // 1973
	latestUnix   = 7.3e9 // 2201
)

// plausibleUnit returns the unit in which a number is a plausible Unix time, or zero.
func plausibleUnit(count float64) unit {
	for _, u := range unixUnits {
		if seconds := math.Abs(u.seconds(count)); earliestUnix <= seconds && seconds <= latestUnix {
			return u
		}
	}
	return unit{}
}

// orders has the patterns that spell an order, as dmy, DD/MM/YYYY and %d/%m/%Y all do.
var orders = map[string]*regexp.Regexp{
	dayFirst:   regexp.MustCompile(`(?i)^\W*d+\W*[mb]+(\W*y|$)`),
	monthFirst: regexp.MustCompile(`(?i)^\W*[mb]+\W*d+(\W*y|$)`),
	yearFirst:  regexp.MustCompile(`(?i)^\W*y+\W*[mb]+\W*d`),
}

// ParseFormat takes one of the Names, a layout of package time, or "" for the zero Format.
func ParseFormat(name string) (Format, error) {
	if name == "" || strings.Contains(name, "06") {
		return Format{layout: name}, nil
	}
	for _, u := range append([]unit{excelDays}, unixUnits...) {
		if u.name == name {
			return Format{unit: u}, nil
		}
	}
	for order, pattern := range orders {
		if pattern.MatchString(name) {
			return Format{order: order}, nil
		}
	}
	return Format{}, fmt.Errorf(`is %.60q; use %s, or a Go layout such as "2006-01-02 15:04:05"`, name, strings.Join(Names, ", "))
}

// String says in words what the format has settled, which may be nothing.
func (f Format) String() string {
	if f.unit.name != "" {
		return "times as " + f.unit.name
	}
	return map[string]string{dayFirst: "dates with the day first", monthFirst: "dates with the month first"}[f.order]
}

// The errors of Read complete a sentence that starts with the text.
var (
	errNoTime = errors.New("is no date or Unix time that is known")
	errOrder  = errors.New("may have the day or the month first")
	errStray  = errors.New("is no plausible Unix time")
	errRange  = errors.New("is out of range")
)

// Read returns a time in UTC. Its error completes a sentence that starts with the text.
func (f Format) Read(text string) (time.Time, error) {
	at, err := f.read(text)
	if _, unknown := errors.AsType[UnknownZoneError](err); unknown {
		return at, fmt.Errorf("cannot be read: %w", err)
	}
	if err != nil && f.layout != "" {
		return at, fmt.Errorf("does not have the layout %q", f.layout)
	}
	return at, err
}

func (f Format) read(text string) (time.Time, error) {
	if f.layout != "" {
		return byLayout(f.layout, text)
	}
	count, isNumber := number(text)
	if !isNumber {
		d, err := parseDate(text, f.order)
		return d.instant(), err
	}
	u := f.unit
	if u.name == "" {
		if d, ok := digitDate(text); ok {
			return d.instant(), nil
		}
		u = plausibleUnit(count)
	}
	seconds := u.seconds(count)
	if u.name == "" || f.until > 0 && (seconds > f.until || 0 < seconds && seconds < f.after) {
		return time.Time{}, errStray
	}
	const year1, year10000 = -62135596800, 253402300800
	if seconds < year1 || seconds >= year10000 {
		return time.Time{}, errRange
	}
	return time.UnixMicro(int64(math.Round(count*u.micros + u.epoch*1e6))).UTC(), nil
}

// number reads a plain number, which may have a decimal comma.
func number(text string) (float64, bool) {
	for k := range len(text) {
		c := text[k]
		isSign := (c == '-' || c == '+') && (k == 0 || text[k-1]|lowerCase == 'e')
		if !isDigit(c) && !isSign && c != '.' && c != ',' && c|lowerCase != 'e' {
			return 0, false
		}
	}
	count, err := strconv.ParseFloat(strings.Replace(text, ",", ".", 1), 64)
	return count, err == nil
}

// digitDate reads a number that is a year or a date of these centuries: 2024, 20240314, 202403141509 or
// 20240314150926. As Unix times, these would be before 1977.
func digitDate(text string) (date, bool) {
	text = strings.TrimSuffix(text, ".0") // as pandas writes a column with gaps
	if n := len(text); n != 4 && n != 8 && n != 12 && n != 14 || text < "18" || text >= "21" || digitsAt(text, 0) != n {
		return date{}, false
	}
	d, err := parseDate(text, "")
	return d, err == nil
}

// IsDigitDate reports whether a number is also a year or a date, as 2024 and 20240314 are.
func IsDigitDate(text string) bool {
	_, ok := digitDate(text)
	return ok
}

// recognize is parseDate for text that may be anything. Numbers, and codes such as 4711/12, are no dates.
func recognize(text string) (date, error) {
	d, err := parseDate(text, "")
	if year := d.fields[0].value; errors.Is(err, errNoTime) || year < 1000 || year >= 3000 {
		return d, errNoTime
	}
	if _, isNumber := number(text); isNumber {
		return d, errNoTime
	}
	return d, err
}

// IsDate reports whether text is a date, in whatever order, and not a plain number.
func IsDate(text string) bool {
	_, err := recognize(text)
	return !errors.Is(err, errNoTime)
}

// ISO rewrites a date in ISO 8601, as exact as it was and in its own zone. It takes only text that is no plain
// number, has a year of four digits, and states its order. Other text is turned down quickly.
func ISO(text string) (iso string, ok bool) {
	d, err := recognize(text)
	if err != nil || !d.statesItself {
		return "", false
	}
	layout := time.RFC3339Nano
	if !d.hasClock {
		layout = time.DateOnly[:len("2006")+len("-01")*(d.count-1)]
	}
	return d.instant().In(time.FixedZone("", d.offset)).Format(layout), true
}
