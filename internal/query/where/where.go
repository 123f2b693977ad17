// Package where is the language in which queries choose nodes. docs/queries.md has its rules.
package where

import (
	"encoding/json"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/agnivade/levenshtein"
	"github.com/tidwall/gjson"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/base/bitset"
	"github.com/embedd/embedd/internal/base/spelling"
)

// The keys that are no attribute.
const (
	State   = "state"
	Cluster = "cluster"
	Degree  = "degree"
	Novelty = "novelty"
	Time    = "time"
)

const attrsPrefix = "attrs."

// Nodes is what a filter reads, by slot.
type Nodes interface {
	// Attrs returns a JSON object, or "".
	Attrs(slot int32) string
	State(slot int32) string
	Degree(slot int32) int
	// Cluster returns 0 for none.
	Cluster(slot int32) (cluster, part int)
	Novelty(slot int32) (novelty float64, judged bool)
	// Time returns the zero time for none.
	Time(slot int32) time.Time
}

// Filter is a list of entries that must all hold, the quickest to test first. It never changes.
type Filter []Entry

// Entry is a condition on the values of one key.
type Entry struct {
	Key string

	text      string // the condition as JSON
	condition *condition
	spans     []span
	signature bitset.Set
}

// Compile checks a filter and prepares it. Its errors have a code.
func Compile(w api.Where) (Filter, error) {
	var quick, slow Filter
	var c compiler
	for _, key := range slices.Sorted(maps.Keys(w)) {
		if err := checkKey(key); err != nil {
			return nil, err
		}
		text, err := json.Marshal(w[key])
		if err != nil {
			return nil, api.Errorf(api.BadRequest, "where %.60q: %v", key, err)
		}
		c.key = key
		entry := Entry{Key: key, text: string(text)}
		if entry.condition, err = c.compile(gjson.Parse(entry.text)); err != nil {
			return nil, err
		}
		entry.spans, entry.signature = entry.condition.spans(), bitset.New(signatureBits)
		entry.condition.sign(entry.signature)
		if isAttribute(key) {
			slow = append(slow, entry)
		} else {
			quick = append(quick, entry)
		}
	}
	return append(quick, slow...), nil
}

func isAttribute(key string) bool { return strings.HasPrefix(key, attrsPrefix) }

func checkKey(key string) error {
	known := []string{State, Cluster, Degree, Novelty, Time}
	if slices.Contains(known, key) || isAttribute(key) && key != attrsPrefix {
		return nil
	}
	name := key
	if _, after, dotted := strings.Cut(key, "."); dotted {
		name = after
	}
	if name == "" || name == "attrs" {
		name = "NAME"
	}
	hint := ""
	if slices.ContainsFunc(known, func(word string) bool { return isSlipFor(key, word) }) {
		hint = spelling.Nearest(key, known)
	}
	return api.Errorf(api.BadRequest, "where: unknown key %.60q%s; a key is state, cluster, degree, novelty, time, or an attribute as in %.70q",
		key, hint, attrsPrefix+name)
}

// isSlipFor reports whether a key is more likely a misspelt word than the name of an attribute.
func isSlipFor(key, word string) bool {
	return len(key) < 2*len(word) && levenshtein.ComputeDistance(strings.ToLower(key), word) <= 2
}

// String returns the same text for filters that were written alike.
func (f Filter) String() string {
	var text []byte
	for _, e := range f {
		key, _ := json.Marshal(e.Key) // a string cannot fail
		text = append(append(text, key...), e.text...)
	}
	return string(text)
}

// On returns the test of whether the node in a slot passes. One goroutine at a time may call it.
func (f Filter) On(nodes Nodes) func(slot int32) bool {
	r := reader{nodes: nodes}
	return func(slot int32) bool {
		for k := range f {
			r.read(f[k].Key, slot)
			if !f[k].condition.holds(r.values, r.exists) {
				return false
			}
		}
		return true
	}
}

// AllowsState reports whether a node in a state can pass.
func (f Filter) AllowsState(state string) bool {
	for _, e := range f {
		if e.Key == State {
			return e.condition.holds([]value{textValue(state)}, true)
		}
	}
	return true
}
