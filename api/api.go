// Package api has the JSON that crosses the wire between embedd and its users,
// with its limits and error codes. docs/events.md and docs/queries.md describe it.
package api

import (
	"encoding/json"
	"fmt"
	"strings"
	"unicode/utf8"
)

// Limits on what users send.
const (
	MaxIDBytes    = 256
	MaxSpaceName  = 64
	MaxDim        = 256
	MaxIDs        = 1000     // per coords query, and nodes per near query
	MaxPage       = 10_000   // nodes or edges per page
	MaxAttrsBytes = 64 << 10 // a node's attributes, as JSON
	MaxAttrsDepth = 32
	MaxTextBytes  = 8192    // that an encoder gets of a node's text or of a phrase; the rest is left out
	MaxEvents     = 250_000 // per message
)

// Defaults of the names that a deployment and the command line use.
const (
	DefaultPrefix = "embedd"
	DefaultSpace  = "default"
)

// CheckSpace returns an error unless name can name a space.
func CheckSpace(name string) error {
	foreign := func(r rune) bool {
		return r != '_' && r != '-' && (r < '0' || r > '9') && (r < 'a' || r > 'z') && (r < 'A' || r > 'Z')
	}
	if name == "" || len(name) > MaxSpaceName || strings.ContainsFunc(name, foreign) {
		return Errorf(BadRequest, "%.80q is no valid name: use 1 to %d letters, digits, _ and -", name, MaxSpaceName)
	}
	return nil
}

// CheckID returns an error unless id can name a node.
func CheckID(id string) error {
	switch {
	case id == "":
		return Errorf(BadRequest, "an id cannot be empty")
	case len(id) > MaxIDBytes:
		return Errorf(TooLarge, "an id has %d bytes; the limit is %d", len(id), MaxIDBytes)
	case !utf8.ValidString(id):
		return Errorf(BadRequest, "the id %q is not UTF-8", id)
	}
	return nil
}

// ID is a node's id in a request. In JSON it is a string, or an integer of any
// size, which means its decimal text.
type ID string

// UnmarshalJSON implements json.Unmarshaler.
func (id *ID) UnmarshalJSON(data []byte) error {
	switch text := string(data); {
	case text == "null":
	case text[0] == '"':
		return json.Unmarshal(data, (*string)(id))
	case text == "-0":
		*id = "0"
	case strings.Trim(text, "-0123456789") == "":
		*id = ID(text)
	default:
		return fmt.Errorf("an id is a string or an integer, not %.40s", text)
	}
	return nil
}
