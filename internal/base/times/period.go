package times

import (
	"errors"
	"fmt"
	"time"
	_ "time/tzdata" // for hosts without zone files
)

// Zone returns the one with a name such as Europe/Berlin, or an offset such as +05:30. No name means UTC.
func Zone(name string) (*time.Location, error) {
	if at, err := time.Parse("-07:00", name); err == nil {
		_, offset := at.Zone()
		return time.FixedZone(name, offset), nil
	}
	zone, err := time.LoadLocation(name)
	if err != nil || name == "Local" { // that would be the daemon's
		return nil, fmt.Errorf("the zone %.60q is unknown; give a name such as Europe/Berlin, or an offset such as +05:30", name)
	}
	return zone, nil
}

// Period is what a time or a date stands for, in Unix microseconds with both ends. A year, a month or a day is all of it.
type Period struct{ First, Last int64 }

// ReadPeriod reads a date, a time or Unix seconds. What names no zone is in the given one. The error completes a
// sentence that starts with the text.
func ReadPeriod(text string, zone *time.Location) (Period, error) {
	if _, isNumber := number(text); isNumber && !IsDigitDate(text) {
		at, err := Format{unit: unixUnits[0]}.Read(text)
		if err != nil {
			return Period{}, errors.New("is out of range for Unix seconds")
		}
		return Period{at.UnixMicro(), at.UnixMicro()}, nil
	}
	d, err := parseDate(text, "")
	if err != nil {
		return Period{}, fmt.Errorf("%w; write it as 2026-01-31 or 2026-01-31T09:30:00Z", errNoTime)
	}
	inZone := func(shown time.Time) int64 {
		if d.hasOffset || d.zone != "" {
			return shown.UnixMicro()
		}
		at := time.Date(shown.Year(), shown.Month(), shown.Day(), shown.Hour(), shown.Minute(), shown.Second(), shown.Nanosecond(), zone)
		if _, change := at.ZoneBounds(); at.Day() != shown.Day() { // the clocks skip that midnight
			at = change
		}
		return at.UnixMicro()
	}
	first := inZone(d.instant())
	if d.hasClock {
		return Period{first, first}, nil
	}
	var step [3]int
	step[d.count-1] = 1
	return Period{first, inZone(d.instant().AddDate(step[0], step[1], step[2])) - 1}, nil
}
