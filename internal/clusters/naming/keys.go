package naming

import (
	"cmp"
	"maps"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/tidwall/gjson"
)

const (
	maxKeys       = 8
	maxDepth      = 3    // of objects within objects
	maxValueBytes = 600  // of a text, or of all the items of a list
	maxClassRunes = 48   // a longer value is text, however often it comes
	maxJudged     = 2000 // members by which a key is judged
	maxSurveyed   = 500  // keys
	// maxNumbered is the most values that a key has whose numbers stand for classes.
	maxNumbered = 128
)

// value is an attribute's value, or an item of its list.
type value struct {
	text   string
	number bool // an integer or a boolean, which means nothing without its key
	tag    bool // an item of a list
}

// eachAttribute visits an object's attributes. Those of inner objects have dots in their keys.
func eachAttribute(object gjson.Result, prefix string, depth int, visit func(key string, v gjson.Result)) {
	if !object.IsObject() {
		return
	}
	object.ForEach(func(key, v gjson.Result) bool {
		if !v.IsObject() {
			visit(prefix+key.Str, v)
		} else if depth < maxDepth {
			eachAttribute(v, prefix+key.Str+".", depth+1, visit)
		}
		return true
	})
}

// appendValues appends an attribute's value or its items. A measurement has no text.
func appendValues(values []value, v gjson.Result) []value {
	switch {
	case v.IsArray():
		room := maxValueBytes
		v.ForEach(func(_, item gjson.Result) bool {
			if item.Type == gjson.String {
				values = append(values, value{text: cut(item.Str), tag: true})
			}
			room -= len(item.Raw)
			return room > 0
		})
		return values
	case v.IsBool():
		return append(values, value{text: v.Raw, number: true})
	case v.Type == gjson.Number && v.Num == math.Trunc(v.Num) && math.Abs(v.Num) < 10_000:
		return append(values, value{text: strconv.Itoa(int(v.Num)), number: true})
	case v.Type == gjson.Number:
		return append(values, value{})
	}
	text := cut(v.Str)
	if isList(text) {
		for item := range strings.FieldsFuncSeq(text, func(r rune) bool { return r == '|' || r == ',' || r == ';' }) {
			values = append(values, value{text: item, tag: true})
		}
		return values
	}
	if text == "" {
		return values
	}
	return append(values, value{text: text, number: len(text) <= 5 && numberLike.MatchString(text)})
}

var numberLike = regexp.MustCompile(`^(-?[0-9]{1,4}|(?i:true|false|yes|no))$`)

// isList reports whether a text is tags as a table's cell holds them, such as "Drama|Film Noir".
func isList(text string) bool {
	at := strings.IndexAny(text, "|,;")
	if at <= 0 || at == len(text)-1 || text[at+1] == ' ' {
		return false
	}
	return strings.Count(text, " ") <= strings.Count(text, text[at:at+1]) && !strings.Contains(text, "://")
}

// cut returns the start of a text, up to a whole word.
func cut(text string) string {
	if len(text) > maxValueBytes {
		text = text[:maxValueBytes]
		if space := strings.LastIndexByte(text, ' '); space > maxValueBytes/2 {
			text = text[:space]
		}
	}
	return strings.TrimSpace(text)
}

func isShort(text string) bool {
	return len(text) <= maxClassRunes || utf8.RuneCountInString(text) <= maxClassRunes
}

// profile sums up the values of one key.
type profile struct {
	members int
	values  int
	numbers int // values that are small integers or booleans
	wordy   int // values that are mostly words
	short   int
	phrases int // values of more than three words
	counts  map[string]int
}

// survey returns the profile of each wanted key.
func survey(attrs []string, wanted func(key string) bool) map[string]*profile {
	profiles := map[string]*profile{}
	var values []value
	var spans []span
	for _, object := range attrs {
		eachAttribute(gjson.Parse(object), "", 1, func(key string, v gjson.Result) {
			p := profiles[key]
			if p == nil {
				if len(profiles) == maxSurveyed || !wanted(key) {
					return
				}
				p = &profile{counts: map[string]int{}}
				profiles[key] = p
			}
			values = appendValues(values[:0], v)
			p.members += min(len(values), 1)
			for _, one := range values {
				spans = split(spans[:0], one.text)
				p.add(one, spans)
			}
		})
	}
	return profiles
}

func (p *profile) add(v value, words []span) {
	p.values++
	p.counts[v.text]++
	if isShort(v.text) {
		p.short++
	}
	if len(words) > 3 && !words[0].piece {
		p.phrases++
	}
	if v.number {
		p.numbers++
	} else if len(words) > 0 && !mostlyDigits(v.text) {
		p.wordy++
	}
}

// mostlyDigits is true of "Mon, 2 Jan 2006 15:04" and of "order-1234", but not of "class 3".
func mostlyDigits(text string) bool {
	digits, letters := 0, 0
	for _, r := range text {
		if unicode.IsDigit(r) {
			digits++
		} else if unicode.IsLetter(r) {
			letters++
		}
	}
	return digits > 3 && 2*digits > letters
}

// isClass reports whether the values are short and come again, so that each stands whole.
func (p *profile) isClass() bool {
	repeated := 0
	for _, count := range p.counts {
		if count > 1 {
			repeated += count
		}
	}
	return 10*repeated >= 6*p.values && 10*p.short >= 8*p.values
}

var (
	// The values of an idKey may look like words, and those of a drawingKey like numbered classes.
	idKey      = regexp.MustCompile(`(?i)(^|[._ -])(id|uuid|guid|hash|sha\d*|md5|token|ur[il]|href|date|time|timestamp)$`)
	drawingKey = regexp.MustCompile(`(?i)(^|\.)(fontsize|size|width|height|[xyzrgb])$`)
)

// worth is 0 for a key that names should not come from, and else grows with its use.
func (p *profile) worth(key string) float64 {
	worth := float64(p.members)
	switch {
	case 2*p.numbers > p.values:
		if !p.isClass() || len(p.counts) > maxNumbered || drawingKey.MatchString(key) {
			return 0
		}
		worth /= 4
	case 2*p.wordy < p.values, idKey.MatchString(key) && !p.isClass():
		return 0
	}
	if len(p.counts) == 1 {
		return lastResort * worth / maxJudged
	}
	return worth
}

// lastResort is below the worth of any key that tells nodes apart.
const lastResort = 0.1

// Keys returns the attributes that names should come from, judged on a sample of all nodes: texts,
// classes and tags, but no ids, addresses, times or measurements. Dots descend into objects.
func Keys(attrs []string) []string {
	worths := map[string]float64{}
	for key, p := range survey(spread(attrs, maxJudged), func(string) bool { return true }) {
		if worth := p.worth(key); worth > 0 {
			worths[key] = worth
		}
	}
	keys := slices.SortedFunc(maps.Keys(worths), func(a, b string) int {
		return cmp.Or(cmp.Compare(worths[b], worths[a]), cmp.Compare(a, b))
	})
	if len(keys) > 0 && worths[keys[0]] > lastResort {
		keys = slices.DeleteFunc(keys, func(key string) bool { return worths[key] <= lastResort })
	}
	return keys[:min(len(keys), maxKeys)]
}

// spread returns at most some items, evenly spaced.
func spread[T any](items []T, most int) []T {
	if len(items) <= most {
		return items
	}
	chosen := make([]T, most)
	for k := range chosen {
		chosen[k] = items[k*len(items)/most]
	}
	return chosen
}
