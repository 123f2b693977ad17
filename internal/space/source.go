package space

import (
	"encoding/json"
	"maps"
	"time"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/space/parcel"
)

// Source is what a space has taken from one. It outlives a drop, so that no message counts twice.
type Source struct {
	At       parcel.Position `json:"at"`
	Memory   parcel.Memory   `json:"memory,omitzero"`
	Messages uint64          `json:"messages"`
	Rejected uint64          `json:"rejected,omitempty"`
	Lost     uint64          `json:"lost,omitempty"`
	// LastLoss describes the last, and LastLossAt says when it was noticed.
	LastLoss   string    `json:"last_loss,omitempty"`
	LastLossAt time.Time `json:"last_loss_at,omitzero"`
}

// Source returns that with a name; the zero value if it has sent nothing yet.
func (s *state) Source(name string) Source { return s.sources[name] }

func (s *Space) setSource(name string, source Source) {
	sources := map[string]Source{}
	maps.Copy(sources, s.sources)
	sources[name] = source
	s.sources = sources
}

// applyParcel does nothing with one that does not start where its source has come to. That is a
// repeat, or is from a daemon that no longer leads.
func (s *Space) applyParcel(m Message) (rejected []api.Rejection) {
	header := m.Decoded.header
	s.create()
	source := s.sources[header.Source]
	if source.At != header.From {
		return nil
	}
	before := s.counts.rejected
	rejected = s.applyEvents(m)
	source.At, source.Memory = header.To, header.Memory
	source.Messages += header.Messages
	source.Rejected += s.counts.rejected - before
	if loss := header.Loss; loss.Text != "" {
		source.Lost += loss.Count
		source.LastLoss, source.LastLossAt = loss.Text, m.Time.UTC()
		rejected = append(rejected, api.Rejection{
			Space: s.name, Seq: m.Seq, Index: len(m.Decoded.raw), Code: api.Unavailable, Message: loss.Text, Event: json.RawMessage("null"),
			Source: &api.SourceMessage{Name: header.Source, Subject: loss.Subject, Seq: loss.First},
		})
	}
	s.setSource(header.Source, source)
	writeSource(&s.journal, header.Source, source)
	return rejected
}
