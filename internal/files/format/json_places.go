package format

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/tidwall/gjson"
)

// maxNesting is how deep within a value records and vectors are looked for.
const maxNesting = 8

// readDocument reads the only value of a file.
func (j *jsonReader) readDocument(document gjson.Result) error {
	if j.Records == "" && document.IsObject() && j.tableReader(document) == nil {
		if err := j.search(document); err != nil {
			return err
		}
	}
	if j.Records != "" {
		return j.readPlace(document)
	}
	return j.readCollection(document)
}

// readOneOfSeries reads a line, or an element of the list that is a file. The first says where all have their records.
func (j *jsonReader) readOneOfSeries(value gjson.Result, early *parsed) error {
	if err := j.search(value); err != nil {
		return err
	}
	switch {
	case j.Records != "":
		return j.readPlace(value)
	case early == nil:
		return j.readSeries(valuesOf(value))
	}
	return j.record(*early, "", j.lineOf(value))
}

// readCollection reads a document, or the place within one that has the records.
func (j *jsonReader) readCollection(value gjson.Result) error {
	if read := j.tableReader(value); read != nil {
		return read()
	}
	members := membersOf(value)
	switch g, isGraph := j.nodeLinkOf(members); {
	case isGraph && !value.Get("op").Exists():
		return j.readNodeLink(g)
	case value.IsArray() && !isVector(value.Raw) && j.Records == "":
		return j.readSeries(valuesOf(value))
	case value.IsArray() && !isVector(value.Raw):
		return each(valuesOf(value), j.element)
	case j.isKeyed(value, members):
		return j.readKeyed(members)
	}
	return j.element(value)
}

// readPlace reads what a value has under the path Records.
func (j *jsonReader) readPlace(value gjson.Result) error {
	found := valuesAt(value, strings.TrimPrefix(strings.ReplaceAll(j.Records, "[]", ""), "."))
	if len(found) == 0 {
		return j.bad(j.lineOf(value), fmt.Errorf("there is no list or object under %.80q; the keys are %.40q", j.Records, firstFew(keysOf(membersOf(value)))))
	}
	return each(found, j.readCollection)
}

// valuesAt returns the lists and objects at the end of a path of keys. It leads through each element of a list.
func valuesAt(value gjson.Result, path string) (found []gjson.Result) {
	if path == "" && value.Type == gjson.JSON {
		return []gjson.Result{value}
	}
	if value.IsArray() {
		for _, element := range valuesOf(value) {
			found = append(found, valuesAt(element, path)...)
		}
	}
	for _, m := range membersOf(value) {
		if m.key == path || strings.HasPrefix(path, m.key+".") { // a key may have dots of its own
			found = append(found, valuesAt(m.value, strings.TrimPrefix(path[len(m.key):], "."))...)
		}
	}
	return found
}

// search sets Records if the first object of a file has one place with records, and asks if it has several.
// Where no place has edges or vectors, any list of objects counts, unless the object is a node.
func (j *jsonReader) search(object gjson.Result) error {
	if j.searched || !object.IsObject() {
		return nil
	}
	j.searched = true
	members := membersOf(object)
	if _, isGraph := j.nodeLinkOf(members); isGraph || j.isRecord(object) {
		return nil
	}
	paths := placesIn(object, "", j.holdsRecords)
	if len(paths) == 0 && !j.hasID(object) && !hasChildren(object) && (len(members) == 1 || !j.isKeyed(object, members)) {
		paths = placesIn(object, "", func(_ string, v gjson.Result) bool { return v.IsArray() && firstOf(v).Type == gjson.JSON })
	}
	if object.Get("schema.fields").Exists() && slices.Contains(paths, "data") { // as pandas writes it
		paths = []string{"data"}
	}
	if len(paths) > 1 {
		return askRecords("the file has records in several places", paths)
	}
	if len(paths) == 1 {
		j.Records = paths[0]
		j.detail("the records under %.80q", j.Records)
	}
	return nil
}

func askRecords(cause string, paths []string) error {
	var choices []Choice
	for _, path := range firstFew(paths) {
		choices = append(choices, Choice{"--records " + ShellWord(path), fmt.Sprintf("those under %.80q", path)})
	}
	return ask(errors.New(cause), choices...)
}

// placesIn returns the paths to the outermost values that fit. The first element of a list stands for all.
func placesIn(value gjson.Result, prefix string, fits func(path string, value gjson.Result) bool) (paths []string) {
	if value.IsArray() {
		value = firstOf(value)
	}
	for _, m := range membersOf(value) {
		switch path := prefix + m.key; {
		case m.value.Type != gjson.JSON:
		case fits(path, m.value):
			paths = append(paths, path)
		case strings.Count(path, ".") < maxNesting:
			paths = append(paths, placesIn(m.value, path+".", fits)...)
		}
	}
	return paths
}

// holdsRecords reports whether a list or an object has edges or vectors right within it.
func (j *jsonReader) holdsRecords(path string, value gjson.Result) bool {
	first := firstOf(value)
	if value.IsObject() {
		_, isGraph := j.nodeLinkOf(membersOf(value))
		return isGraph || j.tableReader(value) != nil || first.IsObject() && j.isRecord(first) && j.isKeyed(value, membersOf(value))
	}
	if _, isGraph := j.nodeLinkOf(membersOf(first)); isGraph || !first.IsObject() {
		return isGraph || isVector(first.Raw) && vectorName.MatchString(path)
	}
	// A list of edges may start with nodes, and one of vectors with a record that has none. Cytoscape's has them in any order.
	elements := valuesOf(value)
	return path == "elements" || slices.ContainsFunc([]gjson.Result{first, elements[len(elements)-1]}, func(element gjson.Result) bool {
		return j.isRecord(element) || len(j.vectorsIn(element)) > 0
	})
}

// isRecord reports whether an object is an event, an edge or a text, or has a vector: under a key of its
// own, or at any depth if it has an id.
func (j *jsonReader) isRecord(object gjson.Result) bool {
	if object.Get("op").Exists() || j.hasEnds(object) || j.hasText(object) {
		return true
	}
	vectors := j.vectorsIn(object)
	isOwn := func(m member) bool { return !strings.Contains(m.key, ".") }
	return slices.ContainsFunc(vectors, isOwn) || len(vectors) > 0 && j.hasID(object)
}

func (j *jsonReader) hasID(object gjson.Result) bool {
	keys := keysOf(membersOf(object))
	return slices.Contains(keys, cmp.Or(j.given.names[roleID], "id")) || named(keys, roleID) >= 0
}

func firstFew[T any](things []T) []T { return things[:min(len(things), maxListed)] }
