package space

import (
	"encoding/json"
	"maps"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/num/methods"
)

// resolve returns the settings that a config and the space's own overrides give.
func (s *Space) resolve(config Config, overrides api.Patch) (api.Settings, error) {
	if listed, ok := config.Spaces[s.name]; ok {
		overrides = listed
	}
	merged := api.Patch{}
	maps.Copy(merged, config.Defaults)
	for key, value := range overrides {
		if _, inherited := merged[key]; !inherited || string(value) != "null" {
			merged[key] = value
		}
	}
	settings, err := api.DefaultSettings().With(merged)
	if err == nil && !config.Once {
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
	settings, err := s.resolve(s.config, overrides)
	if err == nil {
		err = s.adopt(settings)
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
func (s *Space) Reconfigure(seq uint64, config Config, elsewhere int64) error {
	s.config, s.pending.elsewhere = config, elsewhere
	settings, err := s.resolve(config, s.meta.Overrides)
	if err == nil {
		err = s.adopt(settings)
	}
	s.expire()
	s.settle(seq)
	return err
}

func (s *Space) adopt(settings api.Settings) error {
	old := s.meta.Settings
	switch {
	case settings.Dim != old.Dim && len(s.pins) > 0:
		return api.Errorf(api.BadRequest, `"dim" cannot change while %d nodes have pins of %d coordinates; remove the pins first`, len(s.pins), old.Dim)
	case settings.Preserve == api.Distances && s.negative > 0:
		return api.Errorf(api.BadRequest, `"preserve" cannot be distances while %d edges have a negative weight`, s.negative)
	case settings.Metric == api.Cosine && old.Metric != api.Cosine && s.zeroVectors() > 0:
		return api.Errorf(api.BadRequest, `"metric" cannot be cosine while %d nodes have the zero vector, which has no direction`, s.zeroVectors())
	}
	if err := s.fit(size{}, &settings); err != nil {
		return err
	}
	s.meta.Settings, s.pending.metaChanged = settings, true
	if !sameObjective(old, settings) {
		s.meta.Revision++
		if s.current == nil { // no node is solved, so none has been promised to stay
			if s.meta.Active = settings; !sameSearch(old, settings) {
				s.reindex()
			}
			s.remap()
		}
	}
	if settings.Window != old.Window {
		s.setWindow()
	}
	s.trimKept()
	return nil
}

func (s *Space) trimKept() {
	s.meta.Kept = s.meta.Kept[max(0, len(s.meta.Kept)-s.meta.Settings.Keep):]
}
