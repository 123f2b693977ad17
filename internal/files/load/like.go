package load

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/embedd/embedd/api"
)

// Like is the map of a space, for a new one to take over.
type Like struct {
	Space    string
	Settings api.Settings
	Nodes    []api.Node // at least one
	// Clusters has the parts and the resting names too.
	Clusters []api.Cluster
}

// group has the ids of a node's cluster and part, or 0.
type group struct{ cluster, part int }

func (l *Like) starts() *starts {
	s := &starts{
		layoutFile: &layoutFile{path: fmt.Sprintf("the space %q", l.Space), dim: len(l.Nodes[0].Coords), at: map[string][]float32{}},
		flag:       "--like", groups: map[string]group{}, seen: map[string]bool{},
	}
	for _, n := range l.Nodes {
		s.at[n.ID], s.groups[n.ID] = n.Coords, group{n.Cluster, n.Part}
	}
	return s
}

// beginLike comes before the files are read, and checks that the space can take over the other's map.
func (p *publisher) beginLike(ctx context.Context) error {
	status, err := p.out.space.Status(ctx, api.StatusRequest{})
	isNew := errors.Is(err, api.UnknownSpace)
	if err == nil && status.Version > 0 {
		return errors.New("--like is for a new space, and this one has a snapshot; name another with --space, or drop it")
	} else if err != nil && !isNew {
		return err
	}
	p.starts, p.out.prepare = p.Like.starts(), func(ctx context.Context) error { return p.prepareForLike(ctx, isNew) }
	return nil
}

// prepareForLike gives the space the ids of the other's clusters and the user's names, and if it is new the settings.
func (p *publisher) prepareForLike(ctx context.Context, isNew bool) error {
	status, err := p.createdStatus(ctx)
	if err != nil {
		return err
	}
	if status, err = p.takeSettings(ctx, status, isNew); err != nil {
		return err
	}
	if err := p.starts.suit(p.in, status.Settings, "first set dim to %d"); err != nil {
		return err
	}
	events, names := p.Like.clusterEvents()
	if len(events) > 0 {
		after, err := p.statusAfter(ctx, events...)
		if err != nil {
			return err
		} else if after.Rejected > status.Rejected {
			return errors.New("--like: the space refused the other's clusters; embedd rejected says why")
		}
	}
	p.in.Tell(fmt.Sprintf("%s: the places and clusters of %d nodes, and %d names of yours", p.starts.path, len(p.Like.Nodes), names))
	if p.tally.withAttrs == 0 && slices.ContainsFunc(p.Like.Clusters, func(c api.Cluster) bool { return len(c.Terms) > 0 }) {
		p.in.Tell("notice: --like brings no attributes, from which automatic names come; the input has none, and --nodes adds some")
	}
	return nil
}

// clusterEvents returns those that tell of the named clusters and of the highest id, and counts the former.
func (l *Like) clusterEvents() (events []api.Event, names int) {
	highest := 0
	for _, c := range l.Clusters {
		if highest = max(highest, c.ID); c.Named {
			events = append(events, api.Event{Op: api.OpStartCluster, Cluster: c.ID, Name: c.Name})
		}
	}
	if names = len(events); highest > 0 {
		events = append(events, api.Event{Op: api.OpStartCluster, Cluster: highest})
	}
	return events, names
}

// takeSettings gives a new space the other's. One that the user or the config file has set up keeps its own.
func (p *publisher) takeSettings(ctx context.Context, status *api.StatusReply, isNew bool) (*api.StatusReply, error) {
	wanted, own := mapSettings(p.Like.Settings), mapSettings(status.Settings)
	if len(status.Settings.Text) != 0 {
		delete(wanted, "metric") // texts have their own default
	}
	patch, told := map[string]any{}, []string(nil)
	for _, key := range slices.Sorted(maps.Keys(wanted)) {
		if string(own[key]) != string(wanted[key]) {
			patch[key], told = wanted[key], append(told, fmt.Sprintf("%s=%s", key, wanted[key]))
		}
	}
	if len(patch) == 0 {
		return status, nil
	}
	verdict := "notice: the space keeps its own settings, and does not take these"
	if isNew {
		after, err := p.statusAfter(ctx, api.Event{Op: api.OpConfigure, Settings: patch})
		if err != nil {
			return nil, err
		} else if after.Rejected == status.Rejected {
			verdict = "the space takes these settings"
		}
		status = after
	}
	p.in.Tell(fmt.Sprintf("%s of %q: %s", verdict, p.Like.Space, strings.Join(told, " ")))
	return status, nil
}

// mapSettings returns the settings that shape a map and its clusters. It leaves out where the vectors come from, what
// ages, and when re-solves happen.
func mapSettings(s api.Settings) (patch api.Patch) {
	text, _ := json.Marshal(s)    // a daemon has sent them
	_ = patch.UnmarshalJSON(text) // and they are an object
	maps.DeleteFunc(patch, func(key string, _ json.RawMessage) bool {
		return strings.HasPrefix(key, "resolve.") || slices.Contains([]string{"text", "encoder", "window", "half_life", "clock", "keep"}, key)
	})
	return patch
}
