package format

import (
	"bufio"
	"bytes"
	"encoding/json"
	"encoding/xml"
	"fmt"
	"math"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/num/points"
)

// visibleControls replaces the control characters that XML cannot hold by Unicode's signs for
// them, so that texts which differ in them still differ.
func visibleControls(text string) string {
	const firstSign = '\u2400'
	return strings.Map(func(c rune) rune {
		if c < ' ' && c != '\t' && c != '\n' && c != '\r' {
			return firstSign + c
		}
		if c == '\ufffe' || c == '\uffff' {
			return utf8.RuneError
		}
		return c
	}, text)
}

func xmlText(text string) string {
	var out strings.Builder
	_ = xml.EscapeText(&out, []byte(visibleControls(text))) // a Builder cannot fail
	return out.String()
}

// axis returns a coordinate, or 0 beyond the last.
func axis(coords []float32, c int) float32 {
	if c < len(coords) {
		return coords[c]
	}
	return 0
}

// gexfTitle sets off the keys that readers of GEXF have their own use for.
func gexfTitle(a attribute) string {
	key := a.key
	if a.displaced || key == "" || anyPrefix.MatchString(key) || key == "viz" || slices.Contains(xmlTaken, key) {
		return attrPrefix + key
	}
	return key
}

// xmlTaken lists the names that igraph and NetworkX use beside a node's attributes.
var xmlTaken = []string{"id", "self", "node_for_adding"}

func writeGEXF(w *bufio.Writer, m Map) error {
	attributes := m.attributes()
	fmt.Fprint(w, xml.Header, `<gexf xmlns="http://www.gexf.net/1.2draft" xmlns:viz="http://www.gexf.net/1.2draft/viz" version="1.2">`,
		"\n<graph defaultedgetype=\"undirected\">\n<attributes class=\"node\">\n")
	for k, a := range attributes {
		fmt.Fprintf(w, "<attribute id=\"a%d\" title=\"%s\" type=\"%s\"/>\n", k, xmlText(gexfTitle(a)), a.kind)
	}
	fmt.Fprint(w, "</attributes>\n<attributes class=\"edge\">\n<attribute id=\"distance\" title=\"distance\" type=\"double\"/>\n</attributes>\n<nodes>\n")
	if err := m.writeNodes(w, 0, func(out *bytes.Buffer, n *api.Node) error {
		var values strings.Builder
		label := n.ID
		for k, value := range inOrder(n, attributes) {
			fmt.Fprintf(&values, `<attvalue for="a%d" value="%s"/>`, k, xmlText(AttrText(value)))
			if attributes[k].key == "label" {
				label = AttrText(value)
			}
		}
		fmt.Fprintf(out, `<node id="%s" label="%s">`, xmlText(n.ID), xmlText(label))
		if values.Len() > 0 {
			fmt.Fprintf(out, "<attvalues>%s</attvalues>", values.String())
		}
		fmt.Fprintf(out, "<viz:position x=\"%v\" y=\"%v\" z=\"%v\"/></node>\n", axis(n.Coords, 0), axis(n.Coords, 1), axis(n.Coords, 2))
		return nil
	}); err != nil {
		return err
	}
	fmt.Fprint(w, "</nodes>\n<edges>\n")
	err := m.writeEdges(w, func(out *bytes.Buffer, k int, e *api.Edge) {
		fmt.Fprintf(out, `<edge id="%d" source="%s" target="%s" weight="%v">`, k, xmlText(e.Source), xmlText(e.Target), e.Weight)
		if e.Distance != 1 {
			fmt.Fprintf(out, `<attvalues><attvalue for="distance" value="%v"/></attvalues>`, e.Distance)
		}
		fmt.Fprint(out, "</edge>\n")
	})
	fmt.Fprint(w, "</edges>\n</graph>\n</gexf>\n")
	return err
}

func writeGraphML(w *bufio.Writer, m Map) error {
	attributes, axes := m.attributes(), axisNames(m.Dim)
	key := func(id, class, name, kind string) {
		fmt.Fprintf(w, "<key id=\"%s\" for=\"%s\" attr.name=\"%s\" attr.type=\"%s\"/>\n", id, class, xmlText(name), kind)
	}
	fmt.Fprint(w, xml.Header, "<graphml xmlns=\"http://graphml.graphdrawing.org/xmlns\">\n")
	for _, name := range axes {
		key(name, "node", name, "float")
	}
	for k, a := range attributes {
		key(fmt.Sprint("a", k), "node", a.column(xmlTaken...), a.kind)
	}
	key("weight", "edge", "weight", "double")
	key("distance", "edge", "distance", "double")
	fmt.Fprint(w, "<graph edgedefault=\"undirected\">\n")
	if err := m.writeNodes(w, 0, func(out *bytes.Buffer, n *api.Node) error {
		fmt.Fprintf(out, `<node id="%s">`, xmlText(n.ID))
		for c, v := range n.Coords {
			fmt.Fprintf(out, `<data key="%s">%v</data>`, axes[c], v)
		}
		for k, value := range inOrder(n, attributes) {
			fmt.Fprintf(out, `<data key="a%d">%s</data>`, k, xmlText(AttrText(value)))
		}
		fmt.Fprint(out, "</node>\n")
		return nil
	}); err != nil {
		return err
	}
	err := m.writeEdges(w, func(out *bytes.Buffer, _ int, e *api.Edge) {
		fmt.Fprintf(out, "<edge source=\"%s\" target=\"%s\"><data key=\"weight\">%v</data><data key=\"distance\">%v</data></edge>\n",
			xmlText(e.Source), xmlText(e.Target), e.Weight, e.Distance)
	})
	fmt.Fprint(w, "</graph>\n</graphml>\n")
	return err
}

var dotQuotes = strings.NewReplacer(`\`, `\\`, `"`, `\"`)

// dotQuote returns text as a string of DOT. Graphviz cannot scan more than 16 kB at
// once, so a long text is continued over lines.
func dotQuote(text string) string {
	const piece = 4096
	var pieces []string
	for text = visibleControls(text); len(text) > piece; {
		end := piece
		for end > piece-utf8.UTFMax && !utf8.RuneStart(text[end]) {
			end--
		}
		pieces = append(pieces, dotQuotes.Replace(text[:end]))
		text = text[end:]
	}
	return `"` + strings.Join(append(pieces, dotQuotes.Replace(text)), "\\\n") + `"`
}

// dotValue returns an attribute as DOT. Only a number goes without quotes.
func dotValue(value json.RawMessage) string {
	if canonicalNumber.Match(value) && len(value) < 100 {
		return string(value)
	}
	return dotQuote(AttrText(value))
}

// dotActs lists the attributes by which Graphviz would read a file, make a link, or
// move, resize or hide a node. A user's attribute of such a name gets attrPrefix.
var dotActs = strings.Fields(`pos pin image shapefile fontname URL href target labelURL labelhref width height shape style
	fontsize margin penwidth peripheries sides skew distortion regular fixedsize samplepoints layer`)

// dotName returns an attribute's name in DOT. A label that is too long to draw is set off too.
func dotName(a attribute) string {
	const longestLabel = 1000
	if (a.key == "label" || a.key == "xlabel") && a.longest > longestLabel {
		return attrPrefix + a.key
	}
	return a.column(dotActs...)
}

// writeDOT pins each node where the map has it. The layout attribute makes every
// Graphviz command keep those places, and inputscale sets the drawing's size.
func writeDOT(w *bufio.Writer, m Map) error {
	const labelled = 200 // the most nodes whose names stay readable
	plane := make([]float32, 0, 2*len(m.Nodes))
	for _, n := range m.Nodes {
		plane = append(plane, axis(n.Coords, 0), axis(n.Coords, 1))
	}
	inches, shape := min(1+math.Sqrt(float64(len(m.Nodes)))/2, 8), "plaintext, fontsize=10, margin=0, height=0, width=0"
	if len(m.Nodes) > labelled {
		shape = "point, width=0.04"
	}
	scale := points.Radius(plane, 2) / inches
	if scale == 0 {
		scale = 1
	}
	fmt.Fprintf(w, "graph %s {\n  layout=neato; inputscale=\"%.4g\"; outputorder=edgesfirst;\n  node [shape=%s];\n  edge [color=\"#00000030\"];\n",
		dotQuote(m.Name), scale, shape)
	attributes := m.attributes()
	if err := m.writeNodes(w, 0, func(out *bytes.Buffer, n *api.Node) error {
		fmt.Fprintf(out, `  %s [pos="%v,%v!"`, dotQuote(n.ID), axis(n.Coords, 0), axis(n.Coords, 1))
		if strings.HasPrefix(n.ID, "%") { // Graphviz would draw a number in place of such a name
			fmt.Fprintf(out, ", label=%s", dotQuote(n.ID))
		}
		for k, value := range inOrder(n, attributes) {
			fmt.Fprintf(out, ", %s=%s", dotQuote(dotName(attributes[k])), dotValue(value))
		}
		fmt.Fprint(out, "];\n")
		return nil
	}); err != nil {
		return err
	}
	err := m.writeEdges(w, func(out *bytes.Buffer, _ int, e *api.Edge) {
		fmt.Fprintf(out, "  %s -- %s", dotQuote(e.Source), dotQuote(e.Target))
		if e.Weight != 1 || e.Distance != 1 {
			fmt.Fprintf(out, ` [weight="%v", distance="%v"]`, e.Weight, e.Distance)
		}
		fmt.Fprint(out, ";\n")
	})
	fmt.Fprint(w, "}\n")
	return err
}
