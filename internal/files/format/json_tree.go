package format

import (
	"strconv"

	"github.com/tidwall/gjson"
)

// hasChildren reports whether an object is the root of a hierarchy, as D3 and NetworkX write them.
func hasChildren(object gjson.Result) bool { return object.Get("children.0").IsObject() }

// branch is a node of a hierarchy.
type branch struct {
	record
	parent int // its place in the list of branches, or −1
}

// appendBranches flattens a hierarchy, parents first.
func appendBranches(all []branch, r record, parent int) []branch {
	children, isList := r.fields["children"].([]any)
	if isList {
		delete(r.fields, "children")
	}
	own := len(all)
	all = append(all, branch{record: r, parent: parent})
	for _, child := range children {
		if _, isObject := child.(map[string]any); !isObject {
			child = map[string]any{"name": child}
		}
		all = appendBranches(all, recordOf(child, r.line), own)
	}
	return all
}

// readTree joins each node of a hierarchy to its parent. Names need only differ among
// siblings, so if one repeats or is missing, the nodes are numbered.
func (j *jsonReader) readTree(root record) error {
	j.Report.Format = "a hierarchy in JSON"
	branches := appendBranches(nil, root, -1)
	names := map[string]bool{}
	for k, b := range branches {
		branches[k].idKey = j.idKeyOf(b.record)
		names[textOf(b.fields[branches[k].idKey])] = true
	}
	distinct := len(names) == len(branches) && !names[""]
	if !distinct {
		j.notice("names repeat or are missing in the hierarchy, so its nodes are numbered, and the names are attributes")
	}
	ids := make([]string, len(branches))
	for k, b := range branches {
		if !distinct {
			b.idKey, b.id = "", strconv.Itoa(j.FirstID+j.seen.nodes)
		}
		ids[k] = b.nodeID()
		err := j.passNode(b.record)
		if err == nil && b.parent >= 0 {
			err = j.passEdge(Edge{Source: ids[b.parent], Target: ids[k], Line: b.line}, nil)
		}
		if err != nil {
			return err
		}
	}
	return nil
}
