package format

import (
	"cmp"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
)

// declaration is an attribute that GraphML's key or GEXF's attribute declares.
type declaration struct{ name, kind, fallback string }

// xmlReader reads what GraphML and GEXF share: nodes and edges with declared attributes.
type xmlReader struct {
	*fieldReader
	decoder  *xml.Decoder
	declared map[string]map[string]declaration // for "node" and "edge", by id
	class    string                            // of the GEXF attributes being declared
	open     []*element                        // a node can hold a graph
	graphs   int                               // at the top level
}

// element is a graph, a node or an edge being read.
type element struct {
	class  string
	attr   map[string]string // those of its XML tag
	line   int
	fields map[string]any
	time   string // the latest at which a GEXF edge appears
}

var xmlFormats = map[string]string{"graphml": "GraphML", "gexf": "GEXF"}

func readXML(f *fieldReader) error {
	x := &xmlReader{fieldReader: f, decoder: xml.NewDecoder(f.in), declared: map[string]map[string]declaration{"node": {}, "edge": {}}}
	x.decoder.CharsetReader = func(_ string, in io.Reader) (io.Reader, error) { return in, nil } // it is UTF-8 by now
	x.decoder.Entity = xml.HTMLEntity
	for {
		token, err := x.decoder.Token()
		switch t := token.(type) {
		case xml.StartElement:
			err = x.start(t)
		case xml.EndElement:
			err = x.end(t.Name.Local)
		}
		switch {
		case errors.Is(err, io.EOF) && f.Report.Format == "":
			return errors.New("the file has no <graphml> or <gexf> element")
		case errors.Is(err, io.EOF):
			return nil
		case err != nil:
			return fmt.Errorf("reading XML: %w", err)
		}
	}
}

func attrsOfTag(t xml.StartElement) map[string]string {
	attr := map[string]string{}
	for _, a := range t.Attr {
		if a.Name.Space != "xmlns" {
			attr[a.Name.Local] = a.Value
		}
	}
	return attr
}

func (x *xmlReader) start(t xml.StartElement) error {
	name, attr := t.Name.Local, attrsOfTag(t)
	line, _ := x.decoder.InputPos()
	if x.Report.Format == "" {
		x.Report.Format = xmlFormats[name]
		if x.Report.Format == "" {
			return fmt.Errorf("line %d: the document is <%s>, not GraphML or GEXF", line, name)
		}
		return nil
	}
	switch name {
	case "attributes":
		x.class = attr["class"]
	case "key", "attribute":
		return x.declare(t, attr)
	case "graph", "node", "edge":
		x.begin(&element{class: name, attr: attr, line: line, fields: map[string]any{}})
	case "data":
		return x.readData(attr["key"])
	case "hyperedge":
		x.Skipped["hyperedges"]++
		x.omit("the hyperedges")
		return x.decoder.Skip()
	case "port":
		x.omit("the ports")
		return x.decoder.Skip()
	case "meta":
		return x.decoder.Skip()
	case "nodes", "edges", "attvalues", "spells", "slices", "parents": // these only hold others
	default:
		x.readGEXFPart(name, attr)
	}
	return nil
}

// current returns the node or the edge that is being read, or nil.
func (x *xmlReader) current() *element {
	if len(x.open) == 0 || x.open[len(x.open)-1].class == "graph" {
		return nil
	}
	return x.open[len(x.open)-1]
}

func (x *xmlReader) begin(e *element) {
	if x.current() != nil {
		x.omit("the nodes' hierarchy")
	}
	if e.class == "graph" && len(x.open) == 0 {
		x.graphs++
		if x.graphs > 1 {
			x.notice("the file holds several graphs, which were joined: nodes of the same id are one")
		}
	}
	x.open = append(x.open, e)
	if e.class == "graph" {
		if hasTimes(e.attr) {
			x.omit("the graph's own time")
		}
		return
	}
	for _, d := range x.declared[e.class] {
		if d.fallback != "" {
			e.fields[d.name] = typed(d.fallback, d.kind)
		}
	}
	x.readTimes(e, e.attr)
	for _, name := range slices.Sorted(maps.Keys(e.attr)) {
		isEdge := e.class == "edge"
		switch value := e.attr[name]; {
		case value == "" || name == "id" || slices.Contains(gexfTimes, name):
		case isEdge && (name == "source" || name == "target" || name == "type" || name == "directed"):
		case name == "sourceport" || name == "targetport":
			x.omit("the ports")
		case name == "pid" || name == "yfiles.foldertype":
			x.omit("the nodes' hierarchy")
		case name == "label" || isEdge && (name == "weight" || name == "kind"):
			e.fields[name] = value
		default:
			x.omit(fmt.Sprintf("the %ss' %.40q", e.class, name))
		}
	}
}

func (x *xmlReader) declare(t xml.StartElement, attr map[string]string) error {
	var body struct {
		Default string `xml:"default"`
	}
	if err := x.decoder.DecodeElement(&body, &t); err != nil {
		return err
	}
	d := declaration{name: cmp.Or(attr["attr.name"], attr["title"], attr["id"]), kind: cmp.Or(attr["attr.type"], attr["type"])}
	if strings.TrimSpace(body.Default) != "" {
		d.fallback = body.Default
	}
	for class, known := range x.declared {
		if scope := cmp.Or(attr["for"], x.class, "all"); scope == class || scope == "all" {
			known[attr["id"]] = d
		}
	}
	return nil
}

// set gives the current element the attribute that was declared with an id.
func (x *xmlReader) set(id, text string) {
	switch e := x.current(); {
	case strings.TrimSpace(text) == "":
	case e == nil:
		x.omit("the graph's own attributes")
	default:
		d := x.declared[e.class][id]
		e.fields[cmp.Or(d.name, id)] = typed(text, d.kind)
	}
}

// yEdLabels are the elements whose text is a label in the drawings of yEd and yFiles.
var yEdLabels = []string{"NodeLabel", "EdgeLabel", "Label.Text"}

// readData reads a data element of GraphML. It holds text, or a drawing, whose first label is kept.
func (x *xmlReader) readData(key string) error {
	var text, label strings.Builder
	var within, labels []string
	for {
		token, err := x.decoder.Token()
		if err != nil {
			return err
		}
		switch t := token.(type) {
		case xml.StartElement:
			within = append(within, t.Name.Local)
			if t.Name.Local == "Label" {
				label.WriteString(attrsOfTag(t)["Text"])
			}
			if x.current() != nil {
				x.omit("the drawing and other XML within <data>")
			}
		case xml.CharData:
			if len(within) == 0 {
				text.Write(t)
			} else if slices.Contains(yEdLabels, within[len(within)-1]) {
				label.Write(t)
			}
		case xml.EndElement:
			if len(within) == 0 {
				x.set(key, text.String())
				x.setLabel(labels)
				return nil
			}
			within = within[:len(within)-1]
			if found := strings.TrimSpace(label.String()); found != "" {
				labels = append(labels, found)
			}
			label.Reset()
		}
	}
}

func (x *xmlReader) setLabel(labels []string) {
	if e := x.current(); e != nil && len(labels) > 0 && e.fields["label"] == nil {
		e.fields["label"] = labels[0]
	}
}

func (x *xmlReader) end(name string) error {
	if name != "graph" && name != "node" && name != "edge" {
		return nil
	}
	e := x.open[len(x.open)-1]
	x.open = x.open[:len(x.open)-1]
	switch name {
	case "node":
		x.restoreKeys(e.fields)
		return x.node(Node{ID: e.attr["id"], Attrs: e.fields, Line: e.line})
	case "edge":
		if e.time != "" && e.fields["timestamp"] == nil {
			e.fields["timestamp"] = e.time
		}
		return x.emit(Edge{Source: e.attr["source"], Target: e.attr["target"], Line: e.line}, e.fields)
	}
	return nil
}
