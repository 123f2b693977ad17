package format

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/embedd/embedd/internal/base/times"
)

// timeReader reads the times of one file. Times without a zone are UTC.
type timeReader struct {
	order  string  // of dates such as 01/02/2024: "dmy", "mdy", "ymd", or "" while unknown
	unit   float64 // of plain numbers, in seconds; 0 makes them dates such as 20240102
	epoch  float64
	layout string // a Go layout that the user gave
}

var timeUnits = map[string]float64{"unix": 1, "unix-ms": 1e-3, "unix-us": 1e-6, "unix-ns": 1e-9, "excel": 86400}

var (
	digitDate   = regexp.MustCompile(`^(\d{1,4})([-/.]) ?(\d{1,2})[-/.] ?(\d{1,4})(.*)$`)
	compactDate = regexp.MustCompile(`^(19|20)\d\d((0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])(T?\d{6}Z?)?)?$`)
	plainNumber = regexp.MustCompile(`^-?\d+([.,]\d+)?([eE]\+?\d+)?$`)
	ornaments   = regexp.MustCompile(`(?i)^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? |,| at\b| of\b`)
	ordinal     = regexp.MustCompile(`(?i)(\d)(st|nd|rd|th|\.) `)
)

func (r *reader) timeReader(sample []string) (*timeReader, error) {
	sample = slices.DeleteFunc(sample, missing)
	t := &timeReader{unit: timeUnits[r.TimeFormat]}
	switch letters := strings.ToLower(r.TimeFormat); {
	case r.TimeFormat == "":
		t.infer(r, sample)
	case t.unit > 0:
		if r.TimeFormat == "excel" {
			t.epoch = float64(time.Date(1899, 12, 30, 0, 0, 0, 0, time.UTC).Unix())
		}
	case strings.Contains(letters, "06"):
		t.layout = r.TimeFormat
	case strings.Contains(letters, "d") && strings.Contains(letters, "m"):
		// dmy, DD/MM/YYYY and %d/%m/%Y all say the same.
		if t.order = "mdy"; strings.Index(letters, "d") < strings.Index(letters, "m") {
			t.order = "dmy"
		} else if strings.HasPrefix(strings.TrimPrefix(letters, "%"), "y") {
			t.order = "ymd"
		}
	default:
		return nil, fmt.Errorf("--time-format is %q; use dmy, mdy, ymd, unix, unix-ms, unix-us, unix-ns, excel, or a Go layout", r.TimeFormat)
	}
	return t, nil
}

func (t *timeReader) infer(r *reader, sample []string) {
	low, high, dates := math.Inf(1), 0.0, len(sample) > 0
	for _, text := range sample {
		dates = dates && compactDate.MatchString(text)
		if v, err := strconv.ParseFloat(text, 64); err == nil {
			low, high = min(low, v), max(high, v)
		}
		if parts := digitDate.FindStringSubmatch(text); parts != nil && len(parts[1]) <= 2 && t.order == "" {
			first, _ := strconv.Atoi(parts[1])
			second, _ := strconv.Atoi(parts[3])
			if first > 12 || parts[2] == "." && second <= 12 {
				t.order = "dmy"
				r.detail("dates with the day first")
			} else if second > 12 {
				t.order = "mdy"
				r.detail("dates with the month first")
			}
		}
	}
	if dates {
		r.detail("times as years or dates")
		return
	}
	name := "unix"
	for _, finer := range []string{"unix-ms", "unix-us", "unix-ns"} {
		if high*timeUnits[name] > 1e11 { // past the year 5000
			name = finer
		}
	}
	if t.unit = timeUnits[name]; high > 0 {
		r.detail("times as %s", name)
	}
	if low > 20_000 && high > 0 && high < 80_000 {
		r.notice("the times were read as Unix seconds, on 1 January 1970; if they are Excel's days, pass --time-format excel")
	}
}

func (t *timeReader) read(text string) (time.Time, error) {
	at, err := t.parse(text)
	if err != nil {
		return at, fmt.Errorf("the time %.40q %w", text, err)
	}
	if at.Year() < 1 || at.Year() > 9999 {
		return at, fmt.Errorf("the time %.40q is out of range; name its unit with --time-format", text)
	}
	return at, nil
}

var errNoTime = errors.New("is no date or Unix time that is known; describe it with --time-format")

func (t *timeReader) parse(text string) (time.Time, error) {
	switch {
	case t.layout != "":
		return firstLayout(text, []string{t.layout}, []string{""})
	case t.unit > 0 && plainNumber.MatchString(text):
		v, _ := strconv.ParseFloat(strings.Replace(text, ",", ".", 1), 64)
		return time.UnixMicro(int64(math.Round(min(max(v*t.unit+t.epoch, -1e12), 1e12) * 1e6))).UTC(), nil
	case compactDate.MatchString(text):
		return firstLayout(text, []string{"2006", "20060102"}, []string{"", "150405", "T150405", "T150405Z"})
	}
	dates := []string{"2006-1-2"}
	if parts := digitDate.FindStringSubmatch(text); parts != nil {
		order := t.order
		if len(parts[1]) > 2 {
			order = "ymd"
		} else if order == "" && strings.TrimLeft(parts[1], "0") != strings.TrimLeft(parts[3], "0") {
			return time.Time{}, errors.New("may have the day or the month first; say which with --time-format dmy or --time-format mdy")
		}
		places := map[string][3]int{"ymd": {1, 3, 4}, "mdy": {4, 1, 3}, "dmy": {4, 3, 1}, "": {4, 3, 1}}[order]
		text, dates = parts[places[0]]+"-"+parts[places[1]]+"-"+parts[places[2]]+parts[5], []string{"2006-1-2", "06-1-2"}
	} else {
		dates = append(dates, "2 Jan 2006", "2 January 2006", "Jan 2 2006", "January 2 2006", "Jan. 2 2006", "2-Jan-2006", "2-Jan-06", "2 Jan 06",
			"2/Jan/2006", "2Jan2006", "2006-Jan-2", "2006-01", "Jan 2006", "January 2006")
	}
	text = ordinal.ReplaceAllString(ornaments.ReplaceAllString(strings.Replace(text, "Sept ", "Sep ", 1), " "), "$1 ")
	text = strings.Join(strings.Fields(strings.ToUpper(text)), " ")
	return firstLayout(strings.TrimSuffix(strings.TrimSuffix(text, " UTC"), " GMT"), dates, clocks)
}

// clocks lists the layouts that may follow a date.
var clocks = func() (layouts []string) {
	for _, zone := range []string{"Z07:00", "", " Z07:00", "Z0700", " Z0700", "Z07"} {
		for _, clock := range []string{"T15:04:05", " 15:04:05", "T15:04", " 15:04", " 3:04:05 PM", " 3:04 PM", " 3:04PM", ":15:04:05"} {
			layouts = append(layouts, clock+zone)
		}
	}
	return append([]string{""}, layouts...)
}()

func firstLayout(text string, dates, clocks []string) (time.Time, error) {
	for _, date := range dates {
		for _, clock := range clocks {
			at, err := times.Parse(date+clock, text)
			if err == nil {
				return at, nil
			}
			if _, unknown := errors.AsType[times.UnknownZoneError](err); unknown {
				return at, fmt.Errorf("cannot be read: %w", err)
			}
		}
	}
	return time.Time{}, errNoTime
}
