package nodes

import (
	"encoding/json"
	"maps"

	"github.com/tidwall/gjson"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/base/jsonout"
)

// MergeAttrs applies one JSON object to another, key by key; null removes a key.
func MergeAttrs(stored, update string) (string, error) {
	merged := map[string]json.RawMessage{}
	for _, object := range []string{stored, update} {
		if object == "" {
			continue
		}
		if err := json.Unmarshal([]byte(object), &merged); err != nil {
			return "", api.Errorf(api.BadRequest, `"attrs": %v`, err)
		}
	}
	maps.DeleteFunc(merged, func(_ string, value json.RawMessage) bool { return string(value) == "null" })
	if len(merged) == 0 {
		return "", nil
	}
	out, err := jsonout.Marshal(merged)
	if err != nil {
		return "", api.Errorf(api.BadRequest, `"attrs": %v`, err)
	}
	if len(out) > api.MaxAttrsBytes {
		return "", api.Errorf(api.TooLarge, `the node's "attrs" would take %d bytes; the limit is %d`, len(out), api.MaxAttrsBytes)
	}
	return string(out), nil
}

// Attribute returns the text of one of a node's attributes, or "".
func Attribute(attrs, key string) (text string) {
	gjson.Parse(attrs).ForEach(func(k, value gjson.Result) bool {
		if k.Str == key {
			text = value.String()
		}
		return k.Str != key
	})
	return text
}
