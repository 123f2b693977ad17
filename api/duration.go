package api

import (
	"encoding/json"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// Duration is a length of time in the settings. In JSON it is text such as "90s",
// "1h30m", "14d" or "2w", or a number of seconds; 0 is written "off".
type Duration time.Duration

func (d Duration) String() string {
	if d == 0 {
		return "off"
	}
	text := time.Duration(d).String()
	if strings.HasSuffix(text, "m0s") {
		text = strings.TrimSuffix(text, "0s")
	}
	if strings.HasSuffix(text, "h0m") {
		text = strings.TrimSuffix(text, "0m")
	}
	return text
}

// MarshalJSON implements json.Marshaler.
func (d Duration) MarshalJSON() ([]byte, error) { return json.Marshal(d.String()) }

var (
	daysOrWeeks = regexp.MustCompile(`[0-9.]+[dw]`)
	// wellFormed is text that time.ParseDuration refuses only if it overflows.
	wellFormed = regexp.MustCompile(`^([0-9]+(\.[0-9]*)?(ns|us|ms|s|m|h))+$`)
)

// UnmarshalJSON implements json.Unmarshaler.
func (d *Duration) UnmarshalJSON(data []byte) error {
	text := strings.Trim(string(data), `"`)
	if text == "off" || text == "false" || text == "null" {
		*d = 0
		return nil
	}
	if seconds, err := strconv.ParseFloat(text, 64); err == nil {
		text = strconv.FormatFloat(seconds, 'f', -1, 64) + "s"
	}
	text = daysOrWeeks.ReplaceAllStringFunc(text, inHours)
	parsed, err := time.ParseDuration(text)
	if err != nil && wellFormed.MatchString(text) {
		return fmt.Errorf(`is too long: it can be at most 292 years, or "off", and not %.60s`, data)
	}
	if err != nil || parsed < 0 || parsed > 0 && parsed < time.Millisecond {
		return fmt.Errorf(`must be "off" or a duration of at least 1ms, such as "90s", "1h" or "14d", not %.60s`, data)
	}
	*d = Duration(parsed)
	return nil
}

func inHours(text string) string {
	count, err := strconv.ParseFloat(text[:len(text)-1], 64)
	if err != nil {
		return text
	}
	if strings.HasSuffix(text, "w") {
		count *= 7
	}
	return strconv.FormatFloat(24*count, 'f', -1, 64) + "h"
}
