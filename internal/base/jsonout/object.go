package jsonout

import (
	"cmp"
	"math"
	"strconv"
)

// Object appends a JSON object to some text, member by member, as Marshal would write it.
type Object struct {
	Text  []byte
	begun bool
	err   error
}

// String adds a member.
func (o *Object) String(key, value string) {
	o.key(key)
	o.quote(value)
}

// Number adds a member.
func (o *Object) Number(key string, value float64) {
	o.key(key)
	if size := math.Abs(value); size == 0 || 1e-6 <= size && size < 1e21 { // others have an exponent
		o.Text = strconv.AppendFloat(o.Text, value, 'f', -1, 64)
	} else {
		o.value(value)
	}
}

// Plain adds a member whose value is a string that needs no escapes.
func (o *Object) Plain(key string, appendText func([]byte) ([]byte, error)) {
	o.key(key)
	var err error
	o.Text, err = appendText(append(o.Text, '"'))
	o.Text, o.err = append(o.Text, '"'), cmp.Or(o.err, err)
}

// Any adds a member.
func (o *Object) Any(key string, value any) {
	o.key(key)
	o.value(value)
}

// Close returns the text with the object, which must have a member, or the first error.
func (o *Object) Close() ([]byte, error) {
	if o.err != nil {
		return nil, o.err
	}
	return append(o.Text, '}'), nil
}

func (o *Object) key(key string) {
	before := byte(',')
	if !o.begun {
		before, o.begun = '{', true
	}
	o.Text = append(o.Text, before)
	o.quote(key)
	o.Text = append(o.Text, ':')
}

func (o *Object) quote(text string) {
	for k := range len(text) {
		if b := text[k]; b < ' ' || b > '~' || b == '"' || b == '\\' {
			o.value(text)
			return
		}
	}
	o.Text = append(append(append(o.Text, '"'), text...), '"')
}

func (o *Object) value(value any) {
	text, err := Marshal(value)
	o.Text, o.err = append(o.Text, text...), cmp.Or(o.err, err)
}
