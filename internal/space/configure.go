package space

import (
	"encoding/json"
	"maps"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/layout"
	"github.com/embedd/embedd/internal/num/methods"
	"github.com/embedd/embedd/internal/vectors"
)

// settings returns those that the config and a space's own overrides give.
func (c *Config) settings(name string, overrides api.Patch) (api.Settings, error) {
	if listed, ok := c.Spaces[name]; ok {
		overrides = listed
	}
	merged := api.Patch{}
	maps.Copy(merged, c.Defaults)
	for key, value := range overrides {
		if _, inherited := merged[key]; !inherited || string(value) != "null" {
			merged[key] = value
		}
	}
	settings, err := api.DefaultSettings().With(merged)
	if err == nil && !c.Once {
		if err = methods.Of(settings.Method).CheckLive(); err != nil {
			err = api.Errorf(api.BadRequest, "%v", err)
		}
	}
	return settings, err
}

func (s *Space) configure(patch api.Patch) error {
	if _, listed := s.config.Spaces[s.name]; listed {
		return api.Errorf(api.BadRequest, "the space %q takes its settings from the daemon's config file", s.name)
	}
	overrides := api.Patch{}
	maps.Copy(overrides, s.meta.Overrides)
	maps.Copy(overrides, patch)
	settings, err := s.config.settings(s.name, overrides)
	if err == nil {
		err = s.changeSettings(settings)
	}
	if err != nil {
		return err
	}
	maps.DeleteFunc(overrides, func(_ string, value json.RawMessage) bool { return string(value) == "null" })
	s.meta.Overrides = overrides
	return nil
}

// Reconfigure applies a new config, which stands at seq in the log. If the
// space's data conflict with it, the space keeps its settings and says why.
func (s *Space) Reconfigure(seq uint64, config Config, grantor Grantor) error {
	s.begin(seq, grantor)
	s.setConfig(config)
	s.takeRules()
	if !config.FirstRules() {
		s.meta.Budget, s.pending.metaChanged = budget{Seq: seq}, true
	}
	settings, err := config.settings(s.name, s.meta.Overrides)
	if err == nil {
		err = s.changeSettings(settings)
	}
	if err != nil {
		s.meta.Conflict, s.pending.metaChanged = err.Error(), true
	}
	s.moveClock(beforeAll)
	s.settle()
	return err
}

// Recall tells the space which config is in force, where it has not seen that come in: because
// it was loaded from the store, or did not exist then.
func (s *Space) Recall(config Config) {
	s.setConfig(config)
	if !s.meta.Exists && !config.FirstRules() {
		s.empty()
	}
}

func (s *Space) changeSettings(settings api.Settings) error {
	old := s.meta.Settings
	switch {
	case settings.Dim != old.Dim && s.nodes.Pinned > 0:
		return api.Errorf(api.BadRequest, `"dim" cannot change while %d nodes have pins of %d coordinates; remove the pins first`, s.nodes.Pinned, old.Dim)
	case settings.Dim != old.Dim && s.nodes.Started > 0:
		return api.Errorf(api.BadRequest, `"dim" cannot change while %d nodes have starts of %d coordinates; solve first`, s.nodes.Started, old.Dim)
	case settings.Preserve == api.Distances && s.negative > 0:
		return api.Errorf(api.BadRequest, `"preserve" cannot be distances while %d edges have a negative weight`, s.negative)
	case settings.Metric == api.Cosine && old.Metric != api.Cosine && s.zeroVectors() > 0:
		return api.Errorf(api.BadRequest, `"metric" cannot be cosine while %d nodes have the zero vector, which has no direction`, s.zeroVectors())
	}
	texts, err := s.planTextChange(&settings)
	if err != nil {
		return err
	}
	next := costsOf(&settings)
	if err := s.fit(texts.growth, next); err != nil {
		return err
	}
	s.meta.Settings, s.message.costs, s.pending.metaChanged = settings, next, true
	s.meta.Conflict = ""
	if texts.any {
		s.changeTexts(texts)
	}
	if !sameObjective(old, settings) {
		s.meta.Revision++
		if s.remapsAtOnce() {
			s.activateSettings()
		}
	}
	if settings.HalfLife != old.HalfLife {
		s.layout.TouchAll(s.counts.changes)
	}
	if settings.Window != old.Window {
		s.setWindow()
	}
	s.trimKept()
	return nil
}

// remapsAtOnce reports whether a new objective applies to the live map without waiting for a
// snapshot. It may while no node is solved, since none has been promised to stay. But placing
// every node anew, or searching all neighbours, would stop a large space's intake for long.
func (s *Space) remapsAtOnce() bool {
	const mostVectors = 2000
	quick := s.graph.Nodes() <= layout.PlacedAtOnce && (!s.searchIsStale() || s.vectors.Len() <= mostVectors)
	return s.layout.Current() == nil && (quick || s.config.FirstRules())
}

// searchIsStale reports whether the settings give vectors other neighbours than they have.
func (s *Space) searchIsStale() bool {
	return !s.vectors.Follows(&s.meta.Settings)
}

func (s *Space) activateSettings() {
	if s.searchIsStale() {
		s.vectors.Reindex(vectors.SearchOf(&s.meta.Settings))
	}
	s.vectors.Update(s.threads.context())
	s.layout.Activate(&s.journal, s.meta.Settings)
}

func (s *Space) zeroVectors() (count int) {
	for slot := range s.graph.All() {
		if vectors.IsZero(s.vectors.Vector(slot)) {
			count++
		}
	}
	return count
}
