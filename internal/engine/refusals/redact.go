package refusals

import (
	"encoding/json"
	"hash/maphash"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/tidwall/gjson"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/base/wire"
	"github.com/embedd/embedd/internal/engine/ports"
	"github.com/embedd/embedd/internal/space"
	"github.com/embedd/embedd/store"
)

const withheld = "the reason is withheld, since it named what has been deleted"

// Redactor takes deleted ids out of one space's kept refusals. Each keeps its place and its code, so
// that refusals can still be counted. The zero value is ready, and one goroutine at a time may use it.
type Redactor struct {
	// mentioned has hashes of the ids that kept refusals may name, so that most deletions read none.
	// It is nil until a deletion needs it, and again once the refusals in it may have been trimmed.
	mentioned map[uint64]struct{}
	added     int
}

var seed = maphash.MakeSeed()

// Redact applies the deletions of a batch. It returns the batch's own refusals as they are to be
// kept, and the letters that replace earlier ones.
func (x *Redactor) Redact(in ports.Store, name string, deletions []space.Deletion, refused []api.Rejection) ([]api.Rejection, []store.Letter, error) {
	if x.added += len(refused); x.added > Kept {
		*x = Redactor{}
	}
	x.note(refused)
	if len(deletions) == 0 {
		return refused, nil, nil
	}
	concerned := slices.ContainsFunc(deletions, func(d space.Deletion) bool {
		_, found := x.mentioned[maphash.String(seed, d.ID)]
		return found || d.IsDrop()
	})
	if x.mentioned != nil && !concerned {
		return refused, nil, nil
	}
	latest := deleted{}
	for _, d := range deletions {
		latest[d.ID] = d
	}
	*x = Redactor{mentioned: map[uint64]struct{}{}}
	refused = slices.Clone(refused)
	latest.redactAll(refused)
	x.note(refused)
	letters, err := x.redactStored(in, name, latest)
	if _, dropped := latest[""]; dropped { // other parts may refuse messages in its name from here on
		*x = Redactor{}
	}
	return refused, letters, err
}

func (x *Redactor) redactStored(in ports.Store, name string, latest deleted) (letters []store.Letter, err error) {
	for _, topic := range keptTopics {
		failure := eachRun(in, store.Letter{Topic: topic}, name, math.MaxUint64, func(l store.Letter, run []api.Rejection) bool {
			if latest.redactAll(run) {
				var again wire.Writer
				for k := 0; k < len(run) && err == nil; k++ {
					err = write(&again, run[k])
				}
				l.Data = compress(again, len(run))
				letters = append(letters, l)
			}
			x.note(run)
			return err == nil
		})
		if failure != nil {
			return nil, failure
		}
	}
	return letters, err
}

func (x *Redactor) note(refused []api.Rejection) {
	if x.mentioned == nil {
		return
	}
	for _, r := range refused {
		for _, id := range mentions(r) {
			x.mentioned[maphash.String(seed, id)] = struct{}{}
		}
	}
}

// deleted has the last deletion of each id, and under "" the last drop.
type deleted map[string]space.Deletion

// since reports whether an id, or for "" the space, was deleted after a refusal.
func (all deleted) since(r *api.Rejection, id string) bool {
	d := all[id]
	return d.Seq > r.Seq || d.Seq == r.Seq && d.Index > r.Index
}

// redactAll reports whether it has changed any.
func (all deleted) redactAll(run []api.Rejection) (changed bool) {
	for k := range run {
		r := &run[k]
		dropped := all.since(r, "")
		gone := slices.DeleteFunc(mentions(*r), func(id string) bool { return !dropped && !all.since(r, id) })
		if len(gone) == 0 && (!dropped || string(r.Event) == "null") {
			continue
		}
		changed, r.Event = true, json.RawMessage("null")
		if slices.ContainsFunc(gone, func(id string) bool { return hasWord(r.Message, id) }) {
			r.Message = withheld
		}
		if r.Source != nil {
			r.Source = &api.SourceMessage{Name: r.Source.Name, Seq: r.Source.Seq}
		}
	}
	return changed
}

// looseValue is a string, or else a bare word, in text that may be no JSON.
var looseValue = regexp.MustCompile(`"(?:[^"\\]|\\.)*"|[^\s",;:\[\]{}]+`)

// notIDs are the fields of an event that never name a node.
var notIDs = []string{"op", "time", "weight", "add", "distance", "vector", "pin", "start", "cluster", "settings"}

// mentions returns all texts in a refusal that could be ids. The event may be broken in any way,
// so a misspelt field or an attribute counts too.
func mentions(r api.Rejection) (ids []string) {
	var walk func(key, v gjson.Result) bool
	walk = func(_, v gjson.Result) bool {
		if v.IsObject() || v.IsArray() {
			v.ForEach(walk)
		} else if v.Type == gjson.String || v.Type == gjson.Number {
			ids = append(ids, v.String())
		}
		return true
	}
	event := gjson.ParseBytes(r.Event)
	event.ForEach(func(key, v gjson.Result) bool { return slices.Contains(notIDs, key.Str) || walk(key, v) })
	for _, value := range looseValue.FindAllString(event.Str, -1) {
		if value[0] == '"' {
			value = gjson.Parse(value).Str
		}
		ids = append(ids, value)
	}
	if r.Source != nil {
		ids = append(ids, strings.Split(r.Source.Subject, ".")...)
	}
	return slices.DeleteFunc(ids, func(id string) bool { return id == "" || len(id) > api.MaxIDBytes })
}

// hasWord reports whether a text has an id that is no mere part of a word.
func hasWord(text, id string) bool {
	inWord := func(at int) bool {
		return at >= 0 && at < len(text) && strings.ContainsRune("abcdefghijklmnopqrstuvwxyz0123456789", rune(text[at]))
	}
	for from := 0; ; from++ {
		at := strings.Index(text[from:], id)
		if at < 0 {
			return false
		}
		if from += at; !inWord(from-1) && !inWord(from+len(id)) {
			return true
		}
	}
}
