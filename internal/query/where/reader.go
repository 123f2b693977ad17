package where

import (
	"strings"

	"github.com/tidwall/gjson"
)

// reader finds the values that nodes have for keys. It uses its memory again for each.
type reader struct {
	nodes Nodes

	values []value // those in a list count one by one
	exists bool    // also for an empty list or an object, which give no value
}

func (r *reader) read(key string, slot int32) {
	r.values, r.exists = r.values[:0], false
	switch key {
	case State:
		r.add(textValue(r.nodes.State(slot)))
	case Degree:
		r.add(numberValue(float64(r.nodes.Degree(slot))))
	case Novelty:
		if novelty, judged := r.nodes.Novelty(slot); judged {
			r.add(numberValue(novelty))
		}
	case Time:
		if at := r.nodes.Time(slot); !at.IsZero() {
			r.add(timeValue(at.UnixMicro()))
		}
	case Cluster:
		cluster, part := r.nodes.Cluster(slot)
		if cluster != 0 {
			r.add(numberValue(float64(cluster)))
		}
		if part != 0 {
			r.add(numberValue(float64(part)))
		}
	default:
		r.descend(gjson.Parse(r.nodes.Attrs(slot)), key[len(attrsPrefix):])
	}
}

func (r *reader) add(v value) {
	r.values = append(r.values, v)
	r.exists = true
}

// descend collects what a path leads to in an object, or in each object of a list. Names are
// compared as they are, so they may hold any character. A dot may be part of a name too.
func (r *reader) descend(within gjson.Result, path string) {
	if within.Type != gjson.JSON {
		return
	}
	isList := within.IsArray()
	within.ForEach(func(name, member gjson.Result) bool {
		rest, begins := strings.CutPrefix(path, name.Str)
		switch {
		case isList:
			r.descend(member, path)
		case begins && rest == "":
			r.collect(member)
			return strings.Contains(path, ".") // only then can another member fit as well
		case begins && rest[0] == '.':
			r.descend(member, rest[1:])
		}
		return true
	})
}

func (r *reader) collect(found gjson.Result) {
	switch {
	case found.Type == gjson.Null:
	case found.Type != gjson.JSON:
		r.add(valueOf(found))
	case found.IsArray():
		r.exists = true
		found.ForEach(func(_, element gjson.Result) bool {
			r.collect(element)
			return true
		})
	default:
		r.exists = true
	}
}
