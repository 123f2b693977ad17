package space

import (
	"encoding/json"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/space/event"
)

// CurrentRules is the Config.Rules of this release. Rules 2 differ from those of format 1, whose
// configs have no number, in six ways:
//   - a space grows within a budget, and not by what all others take at that message;
//   - the additions under a window count toward the memory;
//   - an event that meets a limit still moves the clock of a window;
//   - a large space without a snapshot keeps its map until the first, when its objective changes;
//   - a node may have start and expires, which were unknown fields, as some settings were;
//   - a node stays where it is when its pin is removed.
//
// Rules 3 differ from those in these ways:
//   - a space notes its first event with a time, without which clock: auto acts as clock: any;
//   - kept versions keep their expired nodes, which count toward the memory;
//   - under a half-life, placement goes by how a node's weights compare, and none fades to 0;
//   - a new vector whose search strays among tight groups is searched for again;
//   - the values of vectors count for less toward the memory;
//   - the settings text and encoder are known;
//   - the arrivals of nodes that have left are kept, which count toward the memory, and surges are announced;
//   - the latest links are kept in order, and count toward the memory;
//   - a deletion reaches the names of clusters and the kept refusals.
const CurrentRules = 3

// FirstRules reports whether the config is of format 1. Spaces must then be applied one at a time.
func (c *Config) FirstRules() bool { return c.Rules < 2 }

func (c *Config) thirdRules() bool { return c.Rules >= 3 }

// takeRules gives a space that comes under rules 3 what the earlier ones did not note.
func (s *Space) takeRules() {
	if s.meta.Rules >= 3 || !s.config.thirdRules() {
		return
	}
	s.meta.Rules, s.meta.Timed = s.config.Rules, s.seemsTimed()
	s.layout.Deleting()
	for slot := range s.graph.All() { // an old store has only the time of the last event
		if at := *s.touched.At(slot); at != s.nodes.At(slot).Time {
			s.setTime(slot, at)
		}
	}
}

// seemsTimed guesses whether an event's own time has set the clock. It goes by the state alone, so
// that an old store and a replay of its log agree. The log's own times are hardly ever whole
// milliseconds, and a re-solve that events have started follows their arrival within hours.
func (s *Space) seemsTimed() bool {
	clock := time.UnixMicro(s.counts.clock)
	solvedMuchLater := func(kept api.Snapshot) bool {
		return kept.Trigger != "request" && kept.Trigger != "settings" && kept.Time.Sub(clock) > 24*time.Hour
	}
	return s.counts.clock != beforeAll && (s.counts.clock%1000 == 0 || slices.ContainsFunc(s.layout.Kept(), solvedMuchLater))
}

// checkRules refuses, in a log of earlier rules, the fields and settings that were unknown then.
func (s *Space) checkRules(e *event.Event) error {
	if s.config.thirdRules() {
		return nil
	}
	if e.Op == api.OpStartCluster || e.Op == api.OpNode && (e.Given|e.Null)&(event.Cluster|event.Part) != 0 {
		return api.Errorf(api.BadRequest, "a start takes no cluster")
	}
	if given := e.Settings["clock"]; given != nil && !s.config.FirstRules() {
		if clock := new(string); json.Unmarshal(given, clock) == nil && *clock == api.ClockAuto {
			return api.Errorf(api.BadRequest, `the setting "clock" must be any or events, not %s`, given)
		}
	}
	for _, key := range []string{"encoder", "text"} {
		if _, given := e.Settings[key]; given {
			return api.Errorf(api.BadRequest, "unknown setting %q", key)
		}
	}
	if !s.config.FirstRules() {
		return nil
	}
	switch named := e.Given | e.Null; {
	case named&event.Start != 0:
		return api.Errorf(api.BadRequest, `unknown field "start"`)
	case named&event.Expires != 0:
		return api.Errorf(api.BadRequest, `unknown field "expires"`)
	}
	for _, key := range slices.Sorted(maps.Keys(e.Settings)) {
		if key == "half_life" || key == "clock" || key == "resolve.full" && string(e.Settings[key]) != "null" || strings.HasPrefix(key, "clusters.") {
			return api.Errorf(api.BadRequest, "unknown setting %.60q", key)
		}
	}
	return nil
}
