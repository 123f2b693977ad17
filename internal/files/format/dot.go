package format

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"gonum.org/v1/gonum/graph/formats/dot"
	"gonum.org/v1/gonum/graph/formats/dot/ast"
)

func (r *reader) readDOT() error {
	r.Report.Format = "DOT"
	f, err := r.fieldReader()
	if err != nil {
		return err
	}
	text, err := r.whole()
	if err != nil {
		return err
	}
	depth := 0
	for _, c := range text { // the parser would overflow its stack
		switch c {
		case '}':
			depth = max(0, depth-1)
		case '{':
			if depth++; depth > 10_000 {
				return errors.New("braces are nested more than 10,000 deep")
			}
		}
	}
	file, err := dot.ParseBytes(text)
	if err != nil {
		return fmt.Errorf("reading DOT: %w", err)
	}
	if len(file.Graphs) != 1 {
		return errors.New("the file must hold one graph")
	}
	_, err = dotReader{f}.statements(file.Graphs[0].Stmts, nil)
	return err
}

type dotReader struct{ *fieldReader }

var dotEscapes = strings.NewReplacer(`\"`, `"`, `\\`, `\`, "\\\n", "")

func dotText(id string) string {
	if len(id) >= 2 && id[0] == '"' {
		return dotEscapes.Replace(id[1 : len(id)-1])
	}
	return id
}

func dotFields(attrs []*ast.Attr) map[string]any {
	fields := map[string]any{}
	for _, a := range attrs {
		if fields[dotText(a.Key)] = dotText(a.Val); canonicalNumber.MatchString(a.Val) {
			fields[a.Key] = typed(a.Val, "double")
		}
	}
	return fields
}

// statements returns the nodes that they name, since a subgraph can be an end of an edge.
func (d dotReader) statements(statements []ast.Stmt, edgeDefaults []*ast.Attr) (ids []string, err error) {
	for _, statement := range statements {
		var named []string
		switch s := statement.(type) {
		case *ast.NodeStmt:
			named = []string{dotText(s.Node.ID)}
			attrs := dotFields(s.Attrs)
			if !d.Positions {
				delete(attrs, "pos")
			}
			err = d.node(Node{ID: named[0], Attrs: attrs})
		case *ast.AttrStmt:
			if s.Kind == ast.EdgeKind {
				edgeDefaults = slices.Concat(edgeDefaults, s.Attrs)
			}
		case *ast.Subgraph:
			named, err = d.statements(s.Stmts, edgeDefaults)
		case *ast.EdgeStmt:
			named, err = d.chain(s, edgeDefaults)
		}
		if err != nil {
			return nil, err
		}
		ids = append(ids, named...)
	}
	return ids, nil
}

func (d dotReader) vertex(v ast.Vertex, edgeDefaults []*ast.Attr) ([]string, error) {
	if subgraph, ok := v.(*ast.Subgraph); ok {
		ids, err := d.statements(subgraph.Stmts, edgeDefaults)
		slices.Sort(ids)
		return slices.Compact(ids), err
	}
	node, _ := v.(*ast.Node)
	return []string{dotText(node.ID)}, nil
}

// chain reads a statement such as a -> {b c} -> d.
func (d dotReader) chain(s *ast.EdgeStmt, edgeDefaults []*ast.Attr) ([]string, error) {
	from, err := d.vertex(s.From, edgeDefaults)
	ids, fields := slices.Clone(from), dotFields(slices.Concat(edgeDefaults, s.Attrs))
	delete(fields, "pos")
	for link := s.To; link != nil && err == nil; link = link.To {
		var to []string
		to, err = d.vertex(link.Vertex, edgeDefaults)
		for k := 0; k < len(from)*len(to) && err == nil; k++ {
			err = d.emit(Edge{Source: from[k/len(to)], Target: to[k%len(to)]}, fields)
		}
		from, ids = to, append(ids, to...)
	}
	return ids, err
}
