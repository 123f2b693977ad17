package recipe

import (
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/embedd/embedd/internal/num/methods"
)

func TestEachMethodHasAnImplementationThatSuitsItsTraits(t *testing.T) {
	if len(implementations) != len(methods.All) {
		t.Errorf("%d implementations for %d methods", len(implementations), len(methods.All))
	}
	for _, m := range methods.All {
		impl, ok := implementations[m.Name]
		_, largerExists := methods.Find(m.Larger)
		switch {
		case !ok:
			t.Errorf("%s has no implementation", m.Name)
		case m.Direct != (impl.layOut != nil):
			t.Errorf("%s must have a layOut exactly if it is direct", m.Name)
		case impl.descend != nil && (m.Direct || !m.Squared || m.Preserve != methods.Distances):
			t.Errorf("%s has a descent, so it must preserve distances under a squared loss", m.Name)
		case !largerExists || (m.Nodes > 0) != (m.Larger != ""):
			t.Errorf("%s has the limit %d, and names %q for more nodes", m.Name, m.Nodes, m.Larger)
		}
	}
}

// documentedMethods returns the cells of each row in the table of methods.
func documentedMethods(t *testing.T) (rows [][]string) {
	page, err := os.ReadFile("../../docs/choosing.md")
	if err != nil {
		t.Fatal(err)
	}
	_, rest, _ := strings.Cut(string(page), "| method | preserves | up to nodes |")
	table, _, _ := strings.Cut(rest, "\n\n")
	for line := range strings.Lines(table) {
		if row, ok := strings.CutPrefix(line, "| `"); ok {
			rows = append(rows, strings.Split(strings.ReplaceAll(row, "`", ""), "|"))
		}
	}
	return rows
}

func TestTheDocsListEachMethodWithItsTraits(t *testing.T) {
	objectives := map[string]string{"either": "", "neighbours": methods.Neighbors, "distances": methods.Distances}
	kLimit := regexp.MustCompile(`k up to (\d+)`)
	var names []string
	for _, cells := range documentedMethods(t) {
		name, preserves, nodes, use := strings.TrimSpace(cells[0]), cells[1], cells[2], cells[3]
		names = append(names, name)
		want := methods.Of(name)
		got := want
		got.Preserve = objectives[strings.TrimSpace(preserves)]
		got.Nodes, _ = strconv.Atoi(strings.ReplaceAll(strings.Fields(nodes)[0], ",", "")) // "any" is 0
		got.Vectors = strings.Contains(nodes, "vectors")
		got.Once = strings.Contains(use, "embed only")
		got.MaxK = 0
		if match := kLimit.FindStringSubmatch(use); match != nil {
			got.MaxK, _ = strconv.Atoi(match[1])
		}
		if got != want {
			t.Errorf("the docs say %+v, and the table %+v", got, want)
		}
	}
	if !slices.Equal(names, methods.Names()) {
		t.Errorf("the docs list %v, want %v", names, methods.Names())
	}
}
