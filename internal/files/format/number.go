package format

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// missing reports whether a cell that should hold a number or a time says there is none.
func missing(text string) bool {
	return text == "" || len(text) <= 4 && text[0]-'0' > 9 && slices.Contains([]string{"na", "n/a", "#n/a", "nan", "null", "none", `\n`}, strings.ToLower(text))
}

// numberReader reads the numbers of one file.
type numberReader struct {
	// decimal is the decimal mark, or 0 while the file has not shown it.
	decimal byte
	// doubtDots says that 1.234 may be a thousand and more, as it often is in
	// files with semicolons.
	doubtDots bool
}

var (
	grouping = strings.NewReplacer(" ", "", "\u00a0", "", "\u202f", "", "\u2009", "", "'", "", "’", "", "−", "-")
	// These match numbers whose one mark may be either kind, and whole numbers in groups.
	eitherWay = regexp.MustCompile(`^[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}$`)
	inGroups  = regexp.MustCompile(`^[-+]?[1-9][0-9]{0,2}([.,][0-9]{2,3})*[.,][0-9]{3}$`)
)

// markOf returns the decimal mark that a number proves, or 0.
func markOf(text string) byte {
	last := strings.LastIndexAny(text, ".,")
	switch {
	case last < 0 || eitherWay.MatchString(text):
		return 0
	case strings.IndexByte(text, text[last]) < last: // a mark that repeats makes groups
		return '.' + ',' - text[last]
	}
	return text[last]
}

func (r *reader) numberReader(separator byte, sample []string) *numberReader {
	n := &numberReader{doubtDots: separator == ';'}
	if r.Decimal != "" {
		n.decimal = r.Decimal[0]
	}
	for _, text := range sample {
		if n.decimal == 0 && numeric(grouping.Replace(text)) {
			n.decimal = markOf(grouping.Replace(text))
		}
	}
	if n.decimal == ',' {
		r.detail("decimal commas")
	}
	return n
}

// optional reads the value of a role, which may be missing.
func (n *numberReader) optional(role, text string) (v float64, given bool, err error) {
	if missing(text) {
		return 0, false, nil
	}
	if v, err = n.read(text); err != nil {
		return 0, false, fmt.Errorf("the %s %.40q %w", role, text, err)
	}
	return v, true, nil
}

// edgeValues gives an edge the weight and the distance that it has.
func (n *numberReader) edgeValues(e *Edge, weight, distance string) (err error) {
	if e.Weight, e.HasWeight, err = n.optional(roleWeight, weight); err == nil {
		e.Distance, e.HasDistance, err = n.optional(roleDistance, distance)
	}
	return err
}

// finite reads a finite decimal number as Go writes it.
func finite(text string) (float64, bool) {
	v, err := strconv.ParseFloat(text, 64)
	for k := range len(text) {
		if text[k]|0x20 > 'e' { // the x of hexadecimal, an underscore, or a letter of Inf or NaN
			return 0, false
		}
	}
	return v, err == nil
}

func (n *numberReader) read(text string) (float64, error) {
	if n.decimal == '.' || n.decimal == 0 && !n.doubtDots { // the usual case
		if v, ok := finite(text); ok {
			return v, nil
		}
	}
	if strings.ContainsFunc(text, func(r rune) bool { return r > '9' || r < '+' }) {
		text = grouping.Replace(text)
	}
	if strings.ContainsAny(text, ".,") {
		mark := n.decimal
		if mark == 0 {
			if mark = markOf(text); mark == 0 && (n.doubtDots || strings.Contains(text, ",")) {
				return 0, errors.New("may have a decimal mark or a thousands mark; say which with --decimal . or --decimal ,")
			}
		}
		if mark == 0 {
			mark = '.'
		}
		whole, fraction, _ := strings.Cut(text, string(mark))
		if group := string('.' + ',' - mark); strings.Contains(text, group) {
			if !inGroups.MatchString(whole) || strings.Contains(fraction, group) {
				return 0, fmt.Errorf("is no number with the decimal mark %q", mark)
			}
			whole = strings.ReplaceAll(whole, group, "")
		}
		if text = whole; fraction != "" {
			text += "." + fraction
		}
	}
	v, ok := finite(text)
	if !ok {
		return 0, errors.New("is not a finite number")
	}
	return v, nil
}
