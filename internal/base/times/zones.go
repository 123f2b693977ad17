package times

import (
	"fmt"
	"strconv"
	"strings"
	"time"
)

// zoneHours has the offsets of the abbreviations that commonly mean one zone. CST, CDT, IST, BST and AST
// are missing because they do not.
var zoneHours = map[string]float64{
	"UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "CET": 1, "CEST": 2, "EET": 2, "EEST": 3, "MSK": 3,
	"WAT": 1, "CAT": 2, "SAST": 2, "EAT": 3,
	"PKT": 5, "WIB": 7, "HKT": 8, "SGT": 8, "JST": 9, "KST": 9,
	"AWST": 8, "ACST": 9.5, "ACDT": 10.5, "AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13,
	"HST": -10, "AKST": -9, "AKDT": -8, "PST": -8, "PDT": -7, "MST": -7, "MDT": -6, "EST": -5, "EDT": -4,
}

// UnknownZoneError is the error of a time that fits its layout, but whose zone has no certain offset.
type UnknownZoneError struct{ Name string }

func (e UnknownZoneError) Error() string {
	return fmt.Sprintf("the zone %q is ambiguous or unknown; write its offset, such as -0600", e.Name)
}

// byLayout reads text by a Go layout, and returns the time in UTC. Text without a zone is in UTC.
//
// time.Parse looks an abbreviation up in the host's zone, and takes any other for UTC. Here it is a fixed
// offset or an UnknownZoneError, unless the layout also has a numeric offset.
func byLayout(layout, text string) (time.Time, error) {
	at, err := time.ParseInLocation(layout, text, time.UTC)
	if err != nil || !strings.Contains(layout, "MST") || strings.Contains(layout, "-07") || strings.Contains(layout, "Z07") {
		return at.UTC(), err
	}
	name, _ := at.Zone()
	hours, known := zoneHours[name]
	if whole, err := strconv.Atoi(strings.TrimPrefix(name, "GMT")); err == nil { // as in GMT+3 and -03
		hours, known = float64(whole), true
	}
	if !known {
		return time.Time{}, UnknownZoneError{name}
	}
	return at.UTC().Add(-time.Duration(hours * float64(time.Hour))), nil
}
