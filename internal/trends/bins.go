package trends

import (
	"iter"
	"slices"
	"time"

	"github.com/embedd/embedd/internal/base/times"
)

// Calendar cuts time into bins of one length, by the clocks of a zone. So a day runs from midnight to midnight, also
// if it has 23 or 25 hours. Whole weeks start on a Monday, and other bins at a multiple of their length after 1970 began.
type Calendar struct {
	Every time.Duration
	Zone  *time.Location
}

// place returns the number of the bin that the zone's clocks show at some time, and how long they take from there to the next.
func (c Calendar) place(at int64) (number, left int64) {
	_, offset := time.UnixMicro(at).In(c.Zone).Zone()
	every, shown := c.Every.Microseconds(), at+int64(offset)*1e6
	if every%week == 0 {
		shown -= monday
	}
	number = floorDiv(shown, every)
	return number, (number+1)*every - shown
}

// next returns the first start of a bin after some time.
func (c Calendar) next(at int64) int64 {
	from, _ := c.place(at)
	for {
		number, left := c.place(at)
		end := at + left + (from-number)*c.Every.Microseconds()
		_, change := time.UnixMicro(at).In(c.Zone).ZoneBounds()
		if change.IsZero() || change.UnixMicro() > end {
			return end
		}
		// The clocks may be set before the bin ends. An hour that they repeat has its own bins; a longer bin takes it in.
		if at < change.UnixMicro() {
			at = change.UnixMicro()
		} else { // on the last day of a leap year, ZoneBounds can end too early
			at = min(at+hour, end)
		}
		if number, _ := c.place(at); number > from || at == end && c.Every <= time.Hour {
			return at
		}
	}
}

// Earliest returns a time that is some bins before another, or else one in the first bin that surely starts after the year 0.
func (c Calendar) Earliest(before int64, bins int) int64 {
	const year1 = -62_135_596_800e6
	every := c.Every.Microseconds()
	first := year1 + day + every
	if (before-first)/every >= int64(bins) {
		return before - int64(bins)*every
	}
	return first
}

// Bounds returns the starts of the bins from the one with a first time to the one with a last, and then the end of that.
func (c Calendar) Bounds(first, last int64) []int64 {
	bounds := []int64{c.next(first - 2*c.Every.Microseconds())}
	for bounds[len(bounds)-1] <= last {
		bounds = append(bounds, c.next(bounds[len(bounds)-1]))
	}
	return bounds[max(0, Bin(bounds, first)):]
}

// Bin returns the one that a time is in. That is −1 before the first, and their number after the last.
func Bin(bounds []int64, at int64) int {
	after, _ := slices.BinarySearch(bounds, at+1)
	return after - 1
}

// SuitableBin returns an hour, a day or a week: the shortest of which a hundred hold nine in ten of a period's arrivals.
func SuitableBin(p times.Period, arrivals iter.Seq[Arrivals]) time.Duration {
	const day = 24 * time.Hour
	var all, byHour, byDay int
	for a := range arrivals {
		if at := a.Middle(); p.First <= at && at <= p.Last {
			all += a.Count
			if p.Last-at < 100*time.Hour.Microseconds() {
				byHour += a.Count
			}
			if p.Last-at < 100*day.Microseconds() {
				byDay += a.Count
			}
		}
	}
	switch {
	case 10*byHour >= 9*all && all > 0:
		return time.Hour
	case 10*byDay >= 9*all:
		return day
	}
	return 7 * day
}
