package space

import (
	"maps"
	"slices"
	"strings"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/space/event"
)

// CurrentRules is the Config.Rules of this release. They differ from those of format 1, whose
// configs have no number, in six ways:
//   - a space grows within a budget, and not by what all others take at that message;
//   - the additions under a window count toward the memory;
//   - an event that meets a limit still moves the clock of a window;
//   - a large space without a snapshot keeps its map until the first, when its objective changes;
//   - a node may have start and expires, which were unknown fields, as some settings were;
//   - a node stays where it is when its pin is removed.
const CurrentRules = 2

// FirstRules reports whether the config is of format 1. Spaces must then be applied one at a time.
func (c *Config) FirstRules() bool { return c.Rules < CurrentRules }

// checkRules refuses, in a log of the first rules, the fields and settings that were unknown then.
func (s *Space) checkRules(e *event.Event) error {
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
