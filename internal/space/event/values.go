package event

import (
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/tidwall/gjson"

	"github.com/embedd/embedd/api"
)

// escapes matches, in a JSON string, a surrogate pair or else any one escape.
var escapes = regexp.MustCompile(`(?i)\\ud[89ab]..\\ud[c-f]..|\\u....|\\.`)

func readID(value gjson.Result) (string, error) {
	id := value.Str
	switch {
	case value.Type == gjson.String:
		// Half a surrogate pair decodes to U+FFFD, so that different ids would meet.
		if strings.ContainsRune(id, utf8.RuneError) {
			for _, escape := range escapes.FindAllString(strings.ToLower(value.Raw), -1) {
				if len(escape) == len(`\ud800`) && escape >= `\ud800` && escape <= `\udfff` {
					return "", bad("an id must be Unicode text, and %s is half a character", escape)
				}
			}
		}
	case value.Type != gjson.Number || strings.ContainsAny(value.Raw, ".eE"):
		return "", bad("an id is a string or an integer, not %.40s", value.Raw)
	case value.Raw == "-0":
		id = "0"
	default:
		id = value.Raw
	}
	return id, api.CheckID(id)
}

// Overflows reports whether a number is beyond the range of float32.
func Overflows(v float64) bool { return math.IsInf(float64(float32(v)), 0) || math.IsNaN(v) }

func readCluster(value gjson.Result) (int, error) {
	if value.Type != gjson.Number || value.Num < 1 || value.Num > math.MaxInt32 || value.Num != math.Trunc(value.Num) {
		return 0, bad("%.40s is not the id of a cluster, which is a positive whole number", value.Raw)
	}
	return int(value.Num), nil
}

func readName(value gjson.Result) (string, error) {
	switch {
	case value.Type != gjson.String:
		return "", bad("%.40s is not a string", value.Raw)
	case strings.TrimSpace(value.Str) == "":
		return "", bad("it is empty; null gives back the automatic name")
	case len(value.Str) > api.MaxNameBytes:
		return "", api.Errorf(api.TooLarge, "it has %d bytes; the limit is %d", len(value.Str), api.MaxNameBytes)
	}
	return strings.ToValidUTF8(strings.Clone(value.Str), "\ufffd"), nil
}

func readBool(value gjson.Result) (bool, error) {
	if !value.IsBool() {
		return false, bad("%.40s is neither true nor false", value.Raw)
	}
	return value.Bool(), nil
}

func readNumber(value gjson.Result) (float64, error) {
	if value.Type != gjson.Number {
		return 0, bad("%.40s is not a number", value.Raw)
	}
	if Overflows(value.Num) {
		return 0, bad("%.40s overflows float32", value.Raw)
	}
	return value.Num, nil
}

func readNumbers(value gjson.Result, limit int) (numbers []float32, err error) {
	if !value.IsArray() {
		return nil, bad("%.40s is not an array of numbers", value.Raw)
	}
	numbers = []float32{}
	value.ForEach(func(_, element gjson.Result) bool {
		if len(numbers) == limit {
			err = api.Errorf(api.TooLarge, "the limit is %d numbers", limit)
		} else if _, err = readNumber(element); err == nil {
			// Rounding twice, through float64, can be off by one bit.
			v, _ := strconv.ParseFloat(element.Raw, 32)
			numbers = append(numbers, float32(v))
		}
		return err == nil
	})
	return numbers, err
}

func readAttrs(value gjson.Result) (string, error) {
	if !value.IsObject() {
		return "", bad("%.40s is not an object", value.Raw)
	}
	if depth(value.Raw) > api.MaxAttrsDepth {
		return "", api.Errorf(api.TooLarge, "the limit is %d levels of nesting", api.MaxAttrsDepth)
	}
	return value.Raw, nil
}

// ReadTime returns the Unix microseconds of an event's time.
func ReadTime(value gjson.Result) (int64, error) {
	const farthest = 1e12 // seconds; as microseconds this leaves room in an int64
	if value.Type == gjson.Number {
		if math.Abs(value.Num) > farthest {
			return 0, bad("%.40s is out of range for Unix seconds; is it in milliseconds?", value.Raw)
		}
		return int64(math.Round(value.Num * 1e6)), nil
	}
	t, err := time.Parse(time.RFC3339, strings.ToUpper(strings.Replace(value.Str, " ", "T", 1)))
	if err != nil {
		return 0, bad("%.60s is neither RFC 3339, as in 2026-01-02T15:04:05Z, nor a number of Unix seconds", value.Raw)
	}
	return t.UnixMicro(), nil
}
