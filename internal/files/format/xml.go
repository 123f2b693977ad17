package format

import (
	"bytes"
	"cmp"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/net/html/charset"
)

// xmlReader reads GraphML and GEXF. Both have nodes and edges with declared attributes.
type xmlReader struct {
	*fieldReader
	declared map[string]map[string]declaration // for "node" and "edge", by id
	defaults map[string]map[string]any         // for the same, by name
	implied  int                               // values that came from the defaults
}

// declaration is an attribute that GraphML's key or GEXF's attribute declares.
type declaration struct{ name, kind string }

// element is one that is open.
type element struct {
	xml.StartElement
	parent *element
	owner  *element // the node or the edge that it is or describes, or nil
	opaque *element // the outermost around it whose contents are no part of the graph, or nil
	line   int
	text   []byte
	fields map[string]any // of a node or an edge
	starts []string       // the times at which a GEXF edge appears
}

func (e *element) attr(name string) string {
	for _, a := range e.Attr {
		if a.Name.Local == name && a.Name.Space != "xmlns" {
			return a.Value
		}
	}
	return ""
}

func parseXML(f *fieldReader) error {
	x := &xmlReader{
		fieldReader: f,
		declared:    map[string]map[string]declaration{"node": {}, "edge": {}},
		defaults:    map[string]map[string]any{"node": {}, "edge": {}},
	}
	decoder := xml.NewDecoder(f.in)
	decoder.CharsetReader = func(label string, in io.Reader) (io.Reader, error) {
		if strings.HasPrefix(strings.ToLower(label), "utf") || f.Encoding != "" { // it is UTF-8 by now
			return in, nil
		}
		return charset.NewReaderLabel(label, in)
	}
	decoder.Entity = xml.HTMLEntity
	for open := new(element); ; {
		token, err := decoder.Token()
		switch t := token.(type) {
		case xml.StartElement:
			open = &element{StartElement: t, parent: open, owner: open.owner, opaque: open.opaque}
			open.line, _ = decoder.InputPos()
			err = x.start(open)
		case xml.CharData:
			if len(bytes.TrimSpace(t)) > 0 {
				open.text = append(open.text, t...)
			}
		case xml.EndElement:
			err, open = x.end(open), open.parent
		}
		switch {
		case x.implied > allowance(int(decoder.InputOffset())):
			return errImplied
		case errors.Is(err, io.EOF) && f.Report.Format == "":
			return errors.New("the file has no <graphml> or <gexf> element")
		case errors.Is(err, io.EOF):
			return nil
		case err != nil:
			return fmt.Errorf("reading XML: %w", err)
		}
	}
}

// xmlOmitted has words for the elements and attributes that a graph has no place for.
var xmlOmitted = map[string]string{
	"port": "the ports", "sourceport": "the ports", "targetport": "the ports", "hyperedge": "the hyperedges",
	"parent": "the nodes' hierarchy", "pid": "the nodes' hierarchy", "yfiles.foldertype": "the nodes' hierarchy",
	"position": "the drawing's position", "color": "the drawing's color", "size": "the drawing's size",
	"shape": "the drawing's shape", "thickness": "the drawing's thickness",
}

func (x *xmlReader) start(e *element) error {
	name := e.Name.Local
	switch {
	case x.Report.Format == "":
		if x.Report.Format = map[string]string{"graphml": "GraphML", "gexf": "GEXF"}[name]; x.Report.Format == "" {
			return fmt.Errorf("line %d: the document is <%s>, not GraphML or GEXF", e.line, name)
		}
	case e.opaque != nil:
	case name == "graph" || name == "node" || name == "edge":
		if e.owner != nil {
			x.omit(xmlOmitted["parent"])
		}
		if e.owner = nil; name != "graph" {
			e.owner, e.fields = e, map[string]any{}
		}
		x.readTag(e)
	case name == "spell" || name == "slice" || name == "attvalue":
		x.readTag(e)
	case name == "position" && e.owner != nil && x.Positions:
		e.owner.fields["position"] = []any{typed(e.attr("x"), "double"), typed(e.attr("y"), "double")}
		if z, _ := strconv.ParseFloat(e.attr("z"), 64); z != 0 {
			x.omit("the positions' z")
		}
	case slices.Contains([]string{"nodes", "edges", "attributes", "attvalues", "spells", "slices", "parents"}, name): // these only hold others
	case slices.Contains([]string{"key", "attribute", "data", "meta"}, name):
		e.opaque = e
	default:
		e.opaque = e
		x.omit(cmp.Or(xmlOmitted[name], fmt.Sprintf("<%.40s>", name)))
	}
	return nil
}

// gexfTimes are the attributes by which a dynamic graph says when something exists.
var gexfTimes = strings.Fields("timestamp timestamps start startopen end endopen intervals")

// readTag reads the times in a tag, and the other attributes in that of a node or an edge.
func (x *xmlReader) readTag(e *element) {
	isEdge := e.Name.Local == "edge"
	for _, a := range e.Attr {
		switch name := a.Name.Local; {
		case a.Value == "" || a.Name.Space == "xmlns":
		case slices.Contains(gexfTimes, name):
			x.readTimes(e, name, a.Value)
		case e.owner != e || name == "id" || isEdge && slices.Contains([]string{"source", "target", "type", "directed"}, name):
		case name == "label" || isEdge && (name == "weight" || name == "kind"):
			e.fields[name] = a.Value
		default:
			x.omit(cmp.Or(xmlOmitted[name], fmt.Sprintf("the %ss' %.40q", e.Name.Local, name)))
		}
	}
}

// readTimes keeps the times at which an edge appears. Several are written as <[1, 2]; [5, 6]>.
func (x *xmlReader) readTimes(e *element, name, list string) {
	texts := []string{list}
	if name == "timestamps" || name == "intervals" {
		texts = strings.FieldsFunc(list, func(c rune) bool { return strings.ContainsRune("<>[](),; ", c) })
	}
	for k, text := range texts {
		switch {
		case strings.Contains(strings.ToLower(text), "inf"):
		case e.Name.Local == "attvalue":
			x.omit("all but the last value of attributes that change over time")
		case e.owner == nil:
			x.omit("the graph's own time")
		case e.owner.Name.Local == "node":
			x.omit("the nodes' times")
		case strings.HasPrefix(name, "end") || name == "intervals" && k%2 == 1:
			x.omit("the times at which edges end")
		case isFloat(text) && x.TimeFormat == "":
			x.notice("left out the edges' times, which are numbers of no known unit; to use them, name it, as in --time-format unix")
		default:
			e.owner.starts = append(e.owner.starts, text)
		}
	}
}

func (x *xmlReader) end(e *element) error {
	switch name := e.Name.Local; {
	case e.opaque != nil && e.opaque != e:
		x.endInner(e)
	case name == "key" || name == "attribute":
		x.declare(e)
	case name == "data":
		x.set(e.owner, e.attr("key"), string(e.text))
	case name == "attvalue":
		x.set(e.owner, cmp.Or(e.attr("for"), e.attr("id")), e.attr("value"))
	case name == "hyperedge":
		x.Skipped["hyperedges"]++
	case e.owner == e:
		return x.pass(e)
	}
	return nil
}

// endInner takes from within an opaque element a declaration's default, and the first label of yEd's drawings.
func (x *xmlReader) endInner(e *element) {
	name := e.Name.Local
	if name == "default" {
		e.parent.text = e.text
	}
	if e.owner == nil || e.opaque.Name.Local != "data" {
		return
	}
	x.omit("the drawing and other XML within <data>")
	label := strings.TrimSpace(cmp.Or(e.attr("Text"), string(e.text)))
	if label != "" && e.owner.fields["label"] == nil && slices.Contains([]string{"NodeLabel", "EdgeLabel", "Label", "Label.Text"}, name) {
		e.owner.fields["label"] = label
	}
}

func (x *xmlReader) declare(e *element) {
	d := declaration{name: cmp.Or(e.attr("attr.name"), e.attr("title"), e.attr("id")), kind: cmp.Or(e.attr("attr.type"), e.attr("type"))}
	for class, known := range x.declared {
		if scope := cmp.Or(e.attr("for"), e.parent.attr("class"), "all"); scope == class || scope == "all" {
			if known[e.attr("id")] = d; len(e.text) > 0 {
				x.defaults[class][d.name] = typed(string(e.text), d.kind)
			}
		}
	}
}

// set gives a node or an edge the attribute that was declared with an id.
func (x *xmlReader) set(e *element, id, text string) {
	switch {
	case strings.TrimSpace(text) == "":
	case e == nil:
		x.omit("the graph's own attributes")
	default:
		d := x.declared[e.Name.Local][id]
		e.fields[cmp.Or(d.name, id)] = typed(text, d.kind)
	}
}

// pass gives a node or an edge to the sink. An edge has its latest time, as a pair has that a table repeats.
func (x *xmlReader) pass(e *element) error {
	for name, value := range x.defaults[e.Name.Local] {
		if e.fields[name] == nil {
			e.fields[name] = value
			x.implied++
		}
	}
	if e.Name.Local == "node" {
		x.restoreKeys(e.fields)
		return x.node(Node{ID: e.attr("id"), Attrs: e.fields, Line: e.line})
	}
	if len(e.starts) > 1 {
		x.omit("all but the latest time of each edge")
	}
	if len(e.starts) > 0 && e.fields["timestamp"] == nil {
		e.fields["timestamp"] = slices.MaxFunc(e.starts, func(a, b string) int {
			first, _ := strconv.ParseFloat(a, 64) // 0 for dates, which are in the order of their text
			second, _ := strconv.ParseFloat(b, 64)
			return cmp.Or(cmp.Compare(first, second), cmp.Compare(a, b))
		})
	}
	return x.emit(Edge{Source: e.attr("source"), Target: e.attr("target"), Line: e.line}, e.fields)
}
