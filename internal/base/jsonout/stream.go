package jsonout

import (
	"bytes"
	"encoding/json"
	"io"
	"reflect"
	"strings"
)

// Stream writes the JSON of a value, and a newline. A struct's slice Nodes or Edges is written one
// element at a time, so that the text of a large reply is never in memory as a whole.
func Stream(w io.Writer, v any, escapeHTML bool) error {
	var buffer bytes.Buffer
	encoder := json.NewEncoder(&buffer)
	encoder.SetEscapeHTML(escapeHTML)
	shell, name, list := withoutList(v)
	if err := encoder.Encode(shell); err != nil {
		return err
	}
	if !list.IsValid() {
		_, err := buffer.WriteTo(w)
		return err
	}
	empty := `"` + strings.ToLower(name) + `":[]`
	gap := bytes.Index(buffer.Bytes(), []byte(empty)) + len(empty) - 1
	end := bytes.Clone(buffer.Bytes()[gap:])
	buffer.Truncate(gap)
	for k := range list.Len() {
		if k > 0 {
			buffer.WriteByte(',')
		}
		if err := encoder.Encode(list.Index(k).Addr().Interface()); err != nil {
			return err
		}
		buffer.Truncate(buffer.Len() - len("\n"))
		if buffer.Len() < flushSize {
			continue
		}
		if _, err := buffer.WriteTo(w); err != nil {
			return err
		}
	}
	buffer.Write(end)
	_, err := buffer.WriteTo(w)
	return err
}

const (
	flushSize = 32 << 10
	// fewElements are written with the rest.
	fewElements = 4
)

// withoutList returns a copy of a struct with its slice Nodes or Edges empty, and that slice with
// its name. Any other value it returns as it is.
func withoutList(v any) (shell any, name string, list reflect.Value) {
	value := reflect.Indirect(reflect.ValueOf(v))
	if value.Kind() != reflect.Struct {
		return v, "", reflect.Value{}
	}
	for _, name := range []string{"Nodes", "Edges"} {
		if list = value.FieldByName(name); list.Kind() == reflect.Slice && list.Len() > fewElements {
			copied := reflect.New(value.Type()).Elem()
			copied.Set(value)
			copied.FieldByName(name).Set(list.Slice(0, 0))
			return copied.Interface(), name, list
		}
	}
	return v, "", reflect.Value{}
}
