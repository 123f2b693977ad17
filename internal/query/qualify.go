package query

import (
	"time"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/layout"
	"github.com/embedd/embedd/internal/query/where"
)

// qualifier returns the test of whether a slot holds a node of a version that passes a filter
// and is not excluded. One goroutine at a time may call it. Unknown ids exclude nothing.
func (s *Reader) qualifier(w api.Where, exclude []api.ID, v *layout.Version) (func(slot int32) bool, error) {
	filter, err := where.Compile(w)
	if err != nil {
		return nil, err
	}
	return s.qualifierOf(filter, exclude, v)
}

func (s *Reader) qualifierOf(filter where.Filter, exclude []api.ID, v *layout.Version) (func(slot int32) bool, error) {
	if len(exclude) > api.MaxPage {
		return nil, api.Errorf(api.TooLarge, `"exclude" has %d ids; the limit is %d`, len(exclude), api.MaxPage)
	}
	excluded := make(map[int32]bool, len(exclude))
	for _, id := range exclude {
		if slot, ok := s.SlotIn(v, string(id)); ok {
			excluded[slot] = true
		}
	}
	passes := filter.On(filtered{s, v})
	return func(slot int32) bool { return s.Listing().Has(v, slot) && !excluded[slot] && passes(slot) }, nil
}

// filtered shows a filter the nodes of a version. Their edges are today's, and their attributes the last that they had.
type filtered struct {
	view    *Reader
	version *layout.Version
}

func (f filtered) Attrs(slot int32) string {
	_, attrs := f.view.Listing().Text(f.version, slot)
	return attrs
}

func (f filtered) Degree(slot int32) int {
	if today, ok := f.view.SlotToday(f.version, slot); ok {
		return f.view.Graph.Degree(today)
	}
	return 0
}

func (f filtered) State(slot int32) string {
	return f.view.Listing().State(f.version, slot)
}

func (f filtered) Cluster(slot int32) (cluster, part int) {
	standing := f.view.Listing().Standing(f.version, slot)
	return standing.Cluster, standing.Part
}

func (f filtered) Novelty(slot int32) (novelty float64, judged bool) {
	standing := f.view.Listing().Standing(f.version, slot)
	return standing.Novelty, standing.Judged
}

func (f filtered) Time(slot int32) time.Time { return f.view.Listing().Time(f.version, slot) }
