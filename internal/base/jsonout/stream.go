package jsonout

import (
	"bytes"
	"encoding/json"
	"io"
	"reflect"
)

// Stream writes the JSON of a value, and a newline. A struct's slice Nodes is written one element
// at a time, so that the text of a large reply is never in memory as a whole.
func Stream(w io.Writer, v any, escapeHTML bool) error {
	var buffer bytes.Buffer
	encoder := json.NewEncoder(&buffer)
	encoder.SetEscapeHTML(escapeHTML)
	shell, nodes := withoutNodes(v)
	if err := encoder.Encode(shell); err != nil {
		return err
	}
	if !nodes.IsValid() {
		_, err := buffer.WriteTo(w)
		return err
	}
	const empty = `"nodes":[]`
	gap := bytes.Index(buffer.Bytes(), []byte(empty)) + len(empty) - 1
	end := bytes.Clone(buffer.Bytes()[gap:])
	buffer.Truncate(gap)
	for k := range nodes.Len() {
		if k > 0 {
			buffer.WriteByte(',')
		}
		if err := encoder.Encode(nodes.Index(k).Addr().Interface()); err != nil {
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
	// fewNodes are written with the rest.
	fewNodes = 4
)

// withoutNodes returns a copy of a struct with its slice Nodes empty, and that slice. Any other
// value it returns as it is.
func withoutNodes(v any) (shell any, nodes reflect.Value) {
	value := reflect.Indirect(reflect.ValueOf(v))
	if value.Kind() != reflect.Struct {
		return v, reflect.Value{}
	}
	nodes = value.FieldByName("Nodes")
	if nodes.Kind() != reflect.Slice || nodes.Len() <= fewNodes {
		return v, reflect.Value{}
	}
	copied := reflect.New(value.Type()).Elem()
	copied.Set(value)
	copied.FieldByName("Nodes").Set(nodes.Slice(0, 0))
	return copied.Interface(), nodes
}
