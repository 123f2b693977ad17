package times

import (
	"slices"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"
)

// date is a date as it was written. Parts that it lacks are the first of their kind.
type date struct {
	fields [3]field // of the day, in the order of the text; after arrange, year, month and day
	count  int      // of the fields that the text has
	dotted bool     // whether a point follows the first
	// statesItself says that the year has four digits, and that the order needed no look at the values.
	statesItself bool

	hasClock bool
	clock    time.Duration // since midnight
	offset   int           // seconds east of UTC
	// zone is the abbreviation. It counts only if there is no numeric offset.
	zone      string
	hasOffset bool
}

// field is a year, a month or a day. The name of a month has no digits.
type field struct{ value, digits int }

func (d *date) instant() time.Time {
	midnight := time.Date(d.fields[0].value, time.Month(d.fields[1].value), d.fields[2].value, 0, 0, 0, 0, time.UTC)
	return midnight.Add(d.clock - time.Duration(d.offset)*time.Second)
}

// parseDate reads the parts of a day, a clock and a zone wherever they stand, in one pass and without
// allocating. That covers ISO 8601, mail, C's asctime, Twitter, web servers' logs, SQL and spreadsheets.
func parseDate(text, order string) (d date, err error) {
	isYear := len(text) == 4 && digitsAt(text, 0) == 4
	afterClock := false // whether a sign would start an offset, although the day is not complete
	for text != "" {
		length := 0 // of the part that text starts with; 0 if that makes no sense
		switch c := text[0]; {
		case isDigit(c):
			had := d.hasClock
			length = d.readDigits(text)
			afterClock = d.hasClock && !had
		case isLetter(c):
			length = d.readWord(text)
		case (c == '+' || c == '-') && (afterClock || d.count == 3):
			length = d.readOffset(text)
		case c == '(' && d.hasOffset && strings.HasSuffix(text, ")"), c == '[' && (d.hasOffset || d.zone != "") && strings.HasSuffix(text, "]"):
			length = len(text) // the zone's name
		case c == '-' && d.count == 0:
		case strings.IndexByte(" -/.,:()", c) >= 0:
			length, d.dotted = 1, d.dotted || c == '.' && d.count == 1
		default:
			if r, size := utf8.DecodeRuneInString(text); unicode.IsSpace(r) {
				length = size
			}
		}
		if length == 0 {
			return d, errNoTime
		}
		text = text[length:]
	}
	if d.count == 1 && !isYear {
		return d, errNoTime
	}
	if err := d.arrange(order); err != nil || d.zone == "" || d.hasOffset {
		return d, err
	}
	hours, known := zoneHours[strings.ToUpper(d.zone)]
	if !known {
		return d, UnknownZoneError{d.zone}
	}
	d.offset = int(hours * 3600)
	return d, nil
}

const lowerCase = 0x20 // the bit that makes an ASCII letter so

func isDigit(c byte) bool  { return '0' <= c && c <= '9' }
func isLetter(c byte) bool { return 'a' <= c|lowerCase && c|lowerCase <= 'z' }

// digitsAt counts the digits from a place on.
func digitsAt(text string, start int) (n int) {
	for start+n < len(text) && isDigit(text[start+n]) {
		n++
	}
	return n
}

func valueOf(digits string) (value int) {
	for k := range len(digits) {
		value = 10*value + int(digits[k]-'0')
	}
	return value
}

// add returns the length that it is given, or 0 if the day is complete already.
func (d *date) add(f field, length int) int {
	if d.count == len(d.fields) {
		return 0
	}
	d.fields[d.count] = f
	d.count++
	return length
}

func (d *date) readDigits(text string) int {
	switch n := digitsAt(text, 0); {
	case d.count == 0 && (n == 8 || n == 12 || n == 14): // the clock's digits come next
		d.fields, d.count = [3]field{{valueOf(text[:4]), 4}, {valueOf(text[4:6]), 2}, {valueOf(text[6:8]), 2}}, 3
		return 8
	case !d.hasClock && (d.count == 3 || n <= 2 && strings.HasPrefix(text[n:], ":")):
		return d.readClock(text)
	case n <= 2 || n == 4:
		return d.add(field{valueOf(text[:n]), n}, n)
	}
	return 0
}

// readClock reads 15, 15:09, 15:09:26.5, the same with points, or 150926.
func (d *date) readClock(text string) (end int) {
	for k, part := range [...]struct {
		length time.Duration
		most   int
	}{{time.Hour, 23}, {time.Minute, 59}, {time.Second, 60}} {
		if k > 0 && digitsAt(text, end+1) > 0 && (text[end] == ':' || text[end] == '.') {
			end++
		}
		n := min(digitsAt(text, end), 2)
		if n == 0 {
			break
		}
		value := valueOf(text[end : end+n])
		if value > part.most {
			return 0
		}
		d.clock += time.Duration(value) * part.length
		end += n
		if n = digitsAt(text, end+1); part.length == time.Second && n > 0 && (text[end] == '.' || text[end] == ',') {
			scale := time.Second
			for _, digit := range []byte(text[end+1 : end+1+n]) {
				scale /= 10
				d.clock += time.Duration(digit-'0') * scale
			}
			end += 1 + n
		}
	}
	d.hasClock = true
	return end
}

// readOffset reads a sign, and then 7, 07, 0700 or 07:00.
func (d *date) readOffset(text string) int {
	n := digitsAt(text, 1)
	hours, minutes, end := text[1:1+n], "", 1+n
	if n == 4 {
		hours, minutes = hours[:2], hours[2:]
	} else if strings.HasPrefix(text[end:], ":") && digitsAt(text, end+1) == 2 {
		minutes, end = text[end+1:end+3], end+3
	}
	if !d.hasClock && minutes == "" { // 2024-03-14-15 has an hour, if anything
		return 0
	}
	if d.hasOffset { // Go writes a zone without a name as +0300 +03
		return end
	}
	if n == 0 || len(hours) > 2 || valueOf(hours) > 18 || valueOf(minutes) > 59 {
		return 0
	}
	d.offset, d.hasOffset = valueOf(hours)*3600+valueOf(minutes)*60, true
	if text[0] == '-' {
		d.offset = -d.offset
	}
	return end
}

var (
	months   = strings.Fields("january february march april may june july august september october november december")
	weekdays = strings.Fields("monday tuesday wednesday thursday friday saturday sunday")
	fillers  = strings.Fields("at of st nd rd th")
)

// abbreviated returns the place of the name that starts with a word of three letters or more, or −1.
func abbreviated(names []string, word string) int {
	return slices.IndexFunc(names, func(name string) bool {
		return len(word) >= 3 && len(word) <= len(name) && name[0] == word[0]|lowerCase && strings.EqualFold(name[:len(word)], word)
	})
}

func (d *date) readWord(text string) (n int) {
	for n < len(text) && isLetter(text[n]) {
		n++
	}
	word := text[:n]
	is := func(other string) bool { return len(other) == n && strings.EqualFold(word, other) }
	if is("t") && d.count == 3 {
		return n
	}
	if month := abbreviated(months, word); month >= 0 {
		return d.add(field{value: month + 1}, n)
	}
	const noon = 12 * time.Hour
	switch {
	case is("z") && d.count == 3:
		d.zone = "UTC"
	case abbreviated(weekdays, word) >= 0, d.count > 0 && slices.ContainsFunc(fillers, is):
	case is("am") && d.hasClock && d.clock < noon+time.Hour:
		d.clock %= noon
	case is("pm") && d.hasClock:
		d.clock = d.clock%noon + noon
	case (d.hasClock || d.count == 3) && d.zone == "" && n >= 2 && n <= 5:
		d.zone = word
	default:
		return 0
	}
	return n
}

// arrange puts the fields in the order year, month, day. The given order is for text that does not state its own.
func (d *date) arrange(order string) error {
	a, b, c := d.fields[0], d.fields[1], d.fields[2]
	first := field{1, 1}
	switch {
	case d.count == 0, d.count < 3 && (d.hasClock || a.digits != 4 && b.digits != 4 || d.dotted && a.digits > 0):
		return errNoTime
	case d.count == 1:
		d.fields = [3]field{a, first, first}
	case d.count == 2 && a.digits == 4:
		d.fields = [3]field{a, b, first}
	case d.count == 2:
		d.fields = [3]field{b, a, first}
	case a.digits == 4, order == yearFirst && c.digits != 4 && a.digits > 0:
	case a.digits == 0:
		d.fields = [3]field{c, a, b}
	case b.digits == 0:
		d.fields = [3]field{c, b, a}
	default:
		return d.arrangeDigits(order)
	}
	d.statesItself = d.fields[0].digits == 4
	return d.check()
}

// arrangeDigits is arrange for a date such as 01/02/2024. With points, the day is first wherever they are in use.
// Otherwise it needs an order even if only one fits, or else a stream would be read from the 13th of each month on.
func (d *date) arrangeDigits(order string) error {
	a, b, year := d.fields[0], d.fields[1], d.fields[2]
	known := order == dayFirst || order == monthFirst || d.dotted
	d.fields = [3]field{year, b, a}
	if order == monthFirst || !known && b.value > 12 {
		d.fields = [3]field{year, a, b}
	}
	d.statesItself = known && year.digits == 4
	err := d.check()
	if err == nil && !known && a.value != b.value {
		return errOrder
	}
	return err
}

// check gives a short year its century, as POSIX does, and refuses a day that the calendar lacks.
func (d *date) check() error {
	year, month, day := &d.fields[0], d.fields[1], d.fields[2]
	if year.digits == 2 {
		year.value = 1969 + (year.value+31)%100
	}
	if year.digits < 2 || year.value == 0 || month.digits > 2 || month.value < 1 || month.value > 12 || day.digits == 0 || day.value < 1 {
		return errNoTime
	}
	if day.value > 28 && day.value > time.Date(year.value, time.Month(month.value+1), 0, 0, 0, 0, 0, time.UTC).Day() {
		return errNoTime
	}
	return nil
}
