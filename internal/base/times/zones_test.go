package times

import (
	"errors"
	"testing"
	"time"
)

func TestAZoneIsReadAlikeOnEveryHost(t *testing.T) {
	defer func(host *time.Location) { time.Local = host }(time.Local)
	for _, time.Local = range []*time.Location{time.UTC, time.FixedZone("PST", 8*3600), time.FixedZone("CST", 8*3600)} {
		for _, c := range []struct{ layout, text, want string }{
			{"15:04", "12:00", "12:00"},
			{"15:04 MST", "12:00 UTC", "12:00"},
			{"15:04 MST", "12:00 PST", "20:00"},
			{"15:04 MST", "12:00 ACST", "02:30"},
			{"15:04 MST", "12:00 GMT+3", "09:00"},
			{"15:04 MST", "12:00 -03", "15:00"},
			{"15:04 -0700 MST", "12:00 -0600 CST", "18:00"},
		} {
			if got, err := byLayout(c.layout, c.text); err != nil || got.Format("15:04") != c.want {
				t.Errorf("%q gives %v, %v; want %s", c.text, got, err, c.want)
			}
		}
		for _, zone := range []string{"CST", "IST", "XYZ"} {
			if _, err := byLayout("15:04 MST", "12:00 "+zone); !errors.Is(err, UnknownZoneError{zone}) {
				t.Errorf("%s gives %v", zone, err)
			}
		}
	}
}
