package format

import (
	"cmp"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"strings"
)

// declaration is an attribute that GraphML's key or GEXF's attribute declares.
type declaration struct{ name, kind, fallback string }

// xmlReader reads GraphML and GEXF, which differ only in how they write attributes.
type xmlReader struct {
	*fieldReader
	decoder  *xml.Decoder
	declared map[string]map[string]declaration // for "node" and "edge", by id
	class    string                            // of the GEXF attributes being declared
	open     []*element                        // GraphML nodes can hold graphs
}

// element is a node or an edge being read.
type element struct {
	class  string
	node   Node
	edge   Edge
	fields map[string]any
}

func (r *reader) readXML() error {
	f, err := r.fieldReader()
	if err != nil {
		return err
	}
	x := &xmlReader{fieldReader: f, decoder: xml.NewDecoder(r.in), declared: map[string]map[string]declaration{"node": {}, "edge": {}}}
	x.decoder.CharsetReader = func(_ string, in io.Reader) (io.Reader, error) { return in, nil } // it is UTF-8 by now
	for {
		token, err := x.decoder.Token()
		switch t := token.(type) {
		case xml.StartElement:
			err = x.start(t)
		case xml.EndElement:
			if t.Name.Local == "node" || t.Name.Local == "edge" {
				err = x.end()
			}
		}
		if errors.Is(err, io.EOF) && r.Report.Format != "" {
			return nil
		}
		if err != nil {
			return fmt.Errorf("reading XML: %w", err)
		}
	}
}

func (x *xmlReader) start(t xml.StartElement) error {
	attr := map[string]string{}
	for _, a := range t.Attr {
		attr[a.Name.Local] = a.Value
	}
	line, _ := x.decoder.InputPos()
	if x.Report.Format == "" {
		if x.Report.Format = map[string]string{"graphml": "GraphML", "gexf": "GEXF"}[t.Name.Local]; x.Report.Format == "" {
			return fmt.Errorf("line %d: the document is <%s>, not GraphML or GEXF", line, t.Name.Local)
		}
	}
	switch name := t.Name.Local; name {
	case "attributes":
		x.class = attr["class"]
	case "key", "attribute":
		return x.declare(t, attr)
	case "node", "edge":
		e := &element{name, Node{ID: attr["id"], Line: line}, Edge{Source: attr["source"], Target: attr["target"], Line: line}, map[string]any{}}
		for _, d := range x.declared[name] {
			if d.fallback != "" {
				e.fields[d.name] = typed(d.fallback, d.kind)
			}
		}
		if key := map[string]string{"node": "label", "edge": "weight"}[name]; attr[key] != "" {
			e.fields[key] = attr[key]
		}
		x.open = append(x.open, e)
	case "attvalue":
		x.set(cmp.Or(attr["for"], attr["id"]), attr["value"])
	case "data":
		var data struct {
			Text string `xml:",chardata"`
		}
		if err := x.decoder.DecodeElement(&data, &t); err != nil {
			return err
		}
		x.set(attr["key"], data.Text)
	case "hyperedge":
		x.Skipped["hyperedges"]++
	}
	return nil
}

func (x *xmlReader) declare(t xml.StartElement, attr map[string]string) error {
	var body struct {
		Default string `xml:"default"`
	}
	if err := x.decoder.DecodeElement(&body, &t); err != nil {
		return err
	}
	d := declaration{cmp.Or(attr["attr.name"], attr["title"], attr["id"]), cmp.Or(attr["attr.type"], attr["type"]), body.Default}
	for class, known := range x.declared {
		if scope := cmp.Or(attr["for"], x.class, "all"); scope == class || scope == "all" {
			known[attr["id"]] = d
		}
	}
	return nil
}

func (x *xmlReader) set(id, text string) {
	if len(x.open) > 0 && strings.TrimSpace(text) != "" {
		e := x.open[len(x.open)-1]
		d := x.declared[e.class][id]
		e.fields[cmp.Or(d.name, id)] = typed(text, d.kind)
	}
}

func (x *xmlReader) end() error {
	e := x.open[len(x.open)-1]
	if x.open = x.open[:len(x.open)-1]; e.class == "edge" {
		return x.emit(e.edge, e.fields)
	}
	e.node.Attrs = e.fields
	return x.node(e.node)
}
