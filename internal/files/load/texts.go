package load

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/files/format"
	"github.com/embedd/embedd/internal/num/par"
	"github.com/embedd/embedd/internal/space"
	"github.com/embedd/embedd/internal/text"
)

// checkTextAttrs returns an error unless the input's nodes have each attribute that --text names.
func (in Input) checkTextAttrs(attrs []string) error {
	if in.Format.TextIsImplied {
		return nil
	}
	for _, name := range format.TextAttrs(in.Format.Text) {
		if !slices.Contains(attrs, name) {
			return format.NoSuchText(name, slices.Compact(slices.Sorted(slices.Values(attrs))))
		}
	}
	return nil
}

// withTextSettings makes the input and the settings agree on the texts, whichever names them.
func withTextSettings(in Input, patch api.Patch) (Input, api.Patch, error) {
	settings, err := api.DefaultSettings().With(patch)
	if in.Format.Windowed = settings.Window > 0; in.Format.Text == nil {
		in.Format.Text = settings.Text
	}
	all := api.Patch{}
	for key, value := range in.textSettings() {
		all[key], _ = json.Marshal(value) // they are strings
	}
	for key, value := range patch {
		if all[key] == nil {
			all[key] = value
		}
	}
	return in, all, err
}

// textSettings returns those that the input names.
func (in Input) textSettings() map[string]any {
	settings := map[string]any{}
	if len(in.Format.Text) > 0 && !in.Format.TextIsImplied {
		settings["text"] = format.TextAttrs(in.Format.Text)
	}
	if in.Encoder != "" {
		settings["encoder"] = in.Encoder
	}
	return settings
}

// encodeTexts gives the task the vectors of the nodes' texts, unless a space has done so.
func (g *Graph) encodeTexts(ctx context.Context, in Input) (err error) {
	if len(g.Settings.Text) == 0 && g.Settings.Encoder != api.Builtin {
		return errors.New("an encoder needs texts; name their columns with --text")
	} else if len(g.Settings.Text) == 0 {
		return nil
	}
	nodes := g.Map.Nodes
	texts := make([]string, len(nodes))
	par.Ranges(ctx, len(nodes), nodesInTask, func(lo, hi int) {
		for i := lo; i < hi; i++ {
			texts[i] = text.Of(string(nodes[i].Attrs), g.Settings.Text)
		}
	})
	switch {
	case g.Settings.Encoder != api.Builtin:
		g.Job.Task.Vectors, err = g.encodeOutside(ctx, in, texts)
	case g.Job.Task.Vectors == nil:
		g.Job.Task.Vectors = text.EncodeAll(ctx, texts)
	}
	if err != nil {
		return err
	}
	encoded := g.vectors()
	if encoded == 0 {
		return fmt.Errorf("no node has a text in %q", g.Settings.Text)
	}
	in.Tell(fmt.Sprintf("encoded %d texts, with the encoder %s", encoded, g.Settings.Encoder))
	if i := slices.IndexFunc(g.Job.Task.Vectors, func(v []float32) bool { return len(v) == 0 }); i >= 0 {
		in.Tell(fmt.Sprintf("notice: %d nodes have no vector for lack of a text, such as %.60q", len(nodes)-encoded, nodes[i].ID))
	}
	return nil
}

// encodeOutside has a server encode each different text once. One that it refuses is named, and holds up no other.
func (g *Graph) encodeOutside(ctx context.Context, in Input, texts []string) ([][]float32, error) {
	encoder, err := in.OpenEncoder(g.Settings.Encoder)
	if err != nil {
		return nil, err
	}
	var distinct []string
	place := map[string]int{}
	for _, t := range texts {
		if _, seen := place[t]; !seen && t != "" {
			place[t], distinct = len(distinct), append(distinct, t)
		}
	}
	in.Tell(fmt.Sprintf("sending %d texts to the encoder %s", len(distinct), g.Settings.Encoder))
	results, err := encoder.Encode(ctx, distinct)
	if err != nil {
		return nil, err
	}
	vectors, length := make([][]float32, len(texts)), 0
	for i, t := range texts {
		if t == "" {
			continue
		}
		if err := space.CheckResult(results[place[t]], length); err != nil {
			in.Tell(fmt.Sprintf("notice: the node %.60q has no vector, since the encoder %v", g.Map.Nodes[i].ID, err))
			continue
		}
		vectors[i] = slices.Clone(results[place[t]].Vector)
		length = len(vectors[i])
	}
	return vectors, nil
}
