package times

import (
	"errors"
	"math/rand/v2"
	"strings"
	"testing"
	"time"
)

// column reads texts as a file's column, and returns the times or errors with bars between them.
func column(texts ...string) string {
	f, err := Infer(texts)
	if open, ok := errors.AsType[*Ambiguity](err); ok {
		return "asks " + strings.Join(open.Formats, " ")
	}
	var results []string
	for _, text := range texts {
		at, err := f.Read(text)
		if err != nil {
			results = append(results, err.Error())
		} else {
			results = append(results, strings.TrimSuffix(at.Format("2006-01-02 15:04:05.999"), " 00:00:00"))
		}
	}
	return strings.Join(results, "|")
}

func TestWhatGoWritesIsReadBack(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	zones := []*time.Location{time.UTC, time.FixedZone("PDT", -7*3600), time.FixedZone("ACST", 9*3600+1800)}
	for range 200 {
		at := time.Unix(random.Int64N(3e9), 0).UTC()
		for _, layout := range []string{
			time.RFC3339, time.RFC1123, time.RFC1123Z, time.RFC850, time.UnixDate, time.RubyDate, "Mon, 2 Jan 2006 15:04:05 -0700 (MST)",
			"2006-01-02 15:04:05.000 -0700 MST", "20060102T150405Z0700", "02/Jan/2006:15:04:05 -0700", "2006/1/2 3:04:05 PM MST",
			"Mon Jan 02 2006 15:04:05 GMT-0700 (Some Time)", "January 2, 2006 at 3:04:05\u202fpm Z07:00", "15:04:05 MST 2.1.2006",
			time.RFC3339 + "[Some/Place]",
		} {
			text := at.In(zones[random.IntN(len(zones))]).Format(layout)
			if got, err := (Format{}).Read(text); err != nil || !got.Equal(at) {
				t.Fatalf("%q gives %v, %v", text, got, err)
			}
		}
		for _, layout := range []string{time.ANSIC, time.DateTime, "20060102150405", "20060102 150405", "2006-01-02 15.04.05"} {
			if got, err := (Format{}).Read(at.Format(layout)); err != nil || !got.Equal(at) {
				t.Fatalf("%q gives %v, %v", at.Format(layout), got, err)
			}
		}
	}
}

func TestAColumnIsReadByWhatMostOfItIs(t *testing.T) {
	const stray, unknown = "is no plausible Unix time", "is no date or Unix time that is known"
	for texts, want := range map[string]string{
		"20190708|201907081122|20190708112233": "2019-07-08|2019-07-08 11:22:00|2019-07-08 11:22:33",
		"1887|2011.0":                          "1887-01-01|2011-01-01",
		"2019-07|Sept 2019|8JUL2019|8-Jul-19":  "2019-07-01|2019-09-01|2019-07-08|2019-07-08",
		"2019-07-08 12:00:00,25+02":            "2019-07-08 10:00:00.25",
		"7/8/2019 12:05 AM|7/13/2019":          "2019-07-08 00:05:00|2019-07-13",
		"7/8/19|13/7/19|7/13/19":               "2019-08-07|2019-07-13|" + unknown,
		"7.8.2019":                             "2019-08-07",
		"7/7/2019|7/8/2019":                    "asks dmy mdy",
		"2019-02-29|2019-07-08 25:00|soon":     unknown + "|" + unknown + "|" + unknown,
		"201907081122|201907091122|77":         "2019-07-08 11:22:00|2019-07-09 11:22:00|" + stray,
		"2019-07-08|1562544000000":             "2019-07-08|2019-07-08",
		"1562544000|0|1562544000.5|20190708":   "2019-07-08|1970-01-01|2019-07-08 00:00:00.5|" + stray,
		"1562544000|1562544000|1562544000000":  "2019-07-08|2019-07-08|" + stray,
		"1562544000|1562544000000|1.562544e12": stray + "|2019-07-08|2019-07-08",
		"1562544000000000000":                  "2019-07-08",
		"-631152000|31536000|1562544000":       "1950-01-01|1971-01-01|2019-07-08",
		"0|20|2000":                            "1970-01-01|1970-01-01 00:00:20|1970-01-01 00:33:20",
		"43654|43655,5":                        "asks excel unix",
		"201907|201912":                        "asks 200601 unix",
		"2019070811":                           "asks 2006010215 unix",
		"25072019":                             "asks 02012006 unix",
		"55555555555":                          "asks unix unix-ms unix-us unix-ns",
		"2019-07-08 11:22 IST":                 `cannot be read: the zone "IST" is ambiguous or unknown; write its offset, such as -0600`,
	} {
		if got := column(strings.Split(texts, "|")...); got != want {
			t.Errorf("%s gives %s, want %s", texts, got, want)
		}
	}
}

func TestAGivenFormatDecides(t *testing.T) {
	for name, text := range map[string]string{
		"dmy": "8/7/19", "%m/%d/%Y": "7/8/2019", "YY-MM-DD": "19-07-08", "excel": "43654", "unix-us": "1562544000000000", "02012006": "08072019",
	} {
		f, _ := ParseFormat(name)
		if at, err := f.Read(text); err != nil || at.Format(time.RFC3339) != "2019-07-08T00:00:00Z" {
			t.Errorf("%s as %s gives %v, %v", text, name, at, err)
		}
	}
	if _, err := ParseFormat("milliseconds"); err == nil {
		t.Error("any word is a format")
	}
}

func TestISOTakesOnlyWhatStatesItself(t *testing.T) {
	for text, want := range map[string]string{
		"2019/7/8": "2019-07-08", "July 2019": "2019-07", "8 Jul 2019 23:30 -0700": "2019-07-08T23:30:00-07:00", "8.7.2019": "2019-07-08",
		"13/7/2019": "", "7/8/2019": "", "1.2.10": "", "2019.7": "", "20190708": "", "May": "", "mars 2019": "",
		"2010 ": "", "(2010)": "", "4711/12": "", "1,2000": "", "": "",
	} {
		if got, _ := ISO(text); got != want {
			t.Errorf("%q gives %q, want %q", text, got, want)
		}
	}
}

// FuzzTimes checks that a time means the same when it is rewritten.
func FuzzTimes(f *testing.F) {
	f.Add("Mon, 8 Jul 2019 11:22:33.5 pm -0700 (PDT)")
	f.Add("20190708T112233Z")
	f.Add("1.5e9")
	f.Fuzz(func(t *testing.T, text string) {
		column(text)
		if iso, _ := ISO(text); len(iso) > len(time.DateOnly) { // a day alone is by its own calendar
			want, _ := Format{}.Read(text)
			if got, err := (Format{}).Read(iso); !got.Equal(want) {
				t.Fatalf("%q is %v, but %q is %v, %v", text, want, iso, got, err)
			}
		}
	})
}
