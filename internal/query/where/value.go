package where

import (
	"cmp"
	"math"
	"strconv"
	"strings"

	"github.com/tidwall/gjson"
)

// value is a number, a text or a truth value. Files often bring the other two as text, so text
// that reads as one of them is that as well.
type value struct {
	text    string // as it was written; empty for a number that was computed
	quoted  bool   // whether it was a JSON string
	numeric bool
	number  float64
}

func numberValue(number float64) value { return value{numeric: true, number: number} }

func textValue(text string) value {
	v := value{text: text, quoted: true}
	if mayBeNumber(text) {
		number, err := strconv.ParseFloat(text, 64)
		v.number, v.numeric = number, err == nil
	}
	return v
}

// mayBeNumber keeps words such as "inf" and "0x10" from being numbers, and dates from being parsed in vain.
func mayBeNumber(text string) bool {
	for k := range len(text) {
		switch c := text[k]; {
		case c >= '0' && c <= '9', c == '.', k > 0 && (c == 'e' || c == 'E'):
		case (c == '-' || c == '+') && (k == 0 || text[k-1] == 'e' || text[k-1] == 'E'):
		default:
			return false
		}
	}
	return text != ""
}

// valueOf takes a JSON string, number or truth value.
func valueOf(scalar gjson.Result) value {
	if scalar.Type == gjson.String {
		return textValue(scalar.Str)
	}
	return value{text: scalar.Raw, numeric: scalar.Type == gjson.Number, number: scalar.Num}
}

// equals compares two texts letter by letter, and anything else by what it means.
func (v value) equals(other value) bool {
	switch {
	case v.quoted && other.quoted:
		return v.text == other.text
	case v.numeric || other.numeric:
		return v.numeric && other.numeric && compareNumbers(v, other) == 0
	}
	return strings.EqualFold(v.text, other.text)
}

// bucket is the same for all values that equal each other.
type bucket struct {
	text   string
	number float64
}

func (v value) bucket() bucket {
	switch {
	case v.numeric:
		return bucket{number: v.number}
	case strings.EqualFold(v.text, "true"):
		return bucket{text: "true"}
	case strings.EqualFold(v.text, "false"):
		return bucket{text: "false"}
	}
	return bucket{text: v.text}
}

// compareNumbers is exact for integers of any size, and otherwise as exact as float64.
func compareNumbers(a, b value) int {
	const exactBelow = 1 << 53
	if a.number != b.number || math.Abs(a.number) < exactBelow {
		return cmp.Compare(a.number, b.number)
	}
	x, y := strings.TrimLeft(a.text, "+-0"), strings.TrimLeft(b.text, "+-0")
	if !isDigits(x) || !isDigits(y) {
		return 0
	}
	order := cmp.Or(cmp.Compare(len(x), len(y)), cmp.Compare(x, y))
	if a.number < 0 {
		return -order
	}
	return order
}

func isDigits(text string) bool {
	for k := range len(text) {
		if text[k] < '0' || text[k] > '9' {
			return false
		}
	}
	return text != ""
}
