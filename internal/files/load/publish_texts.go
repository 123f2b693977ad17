package load

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"github.com/tidwall/gjson"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/files/format"
	"github.com/embedd/embedd/internal/text"
)

// briefly is how long a question that can go unanswered waits.
var briefly = api.Request{TimeoutMS: 2000}

// target is what is known of a space before a load.
type target struct {
	api.StatusReply      // zero for a new space
	unknown         bool // no daemon has told
}

// askTarget gives the input what the space says about how files are read.
func askTarget(ctx context.Context, out *sender, in *Input) (t target) {
	if t.unknown = out.dry; !out.dry {
		status, err := out.space.Status(ctx, api.StatusRequest{Request: briefly})
		if t.unknown = err != nil && !errors.Is(err, api.UnknownSpace); err == nil {
			t.StatusReply = *status
		}
	}
	if in.Format.Text == nil && len(t.Settings.Text) > 0 {
		in.Format.Text, in.Format.MayLackText, in.Format.TextIsImplied = t.Settings.Text, true, true
	}
	in.Format.Windowed = t.Settings.Window > 0
	in.Format.Digests = !in.Numbered && in.IDs == "" && in.Init == "" && len(in.Nodes) == 0
	return t
}

// checkStart is checkTexts for the start of a pipe.
func (p *publisher) checkStart(ctx context.Context, report format.Report) error {
	if len(p.out.sources) > 1 { // what it lacks may come from another file
		return nil
	}
	p.takeReport(report)
	return p.checkTexts(ctx, report.Taken > 0 && len(report.Attrs) > 0)
}

func (p *publisher) takeReport(report format.Report) {
	if p.attrs = append(p.attrs, report.Attrs...); report.TextIDs != nil {
		p.onlyTexts = &report
	}
}

// checkTexts returns an error if the input lacks the texts that the user named, which only rows can show. If
// nobody has named any, it asks about an input that has nothing else, unless that describes nodes of the space.
func (p *publisher) checkTexts(ctx context.Context, hasRows bool) error {
	if p.in.Format.Text != nil && hasRows {
		return p.in.checkTextAttrs(p.attrs)
	}
	texts := p.onlyTexts
	if p.onlyTexts = nil; texts == nil || p.in.Format.Text != nil || p.tally.links+p.tally.withVectors+len(p.sent) > 0 || p.hasEvents {
		return nil
	}
	if p.target.unknown {
		p.in.Tell("notice: unless the space has these nodes or the setting text, they give a map only with --text")
		return nil
	}
	const most = 1000 // in one query
	if p.target.Nodes > 0 {
		var ids []api.ID
		for _, id := range texts.TextIDs[:min(len(texts.TextIDs), most)] {
			ids = append(ids, api.ID(id))
		}
		if reply, err := p.out.space.Coords(ctx, api.CoordsRequest{IDs: ids}); err != nil || len(reply.Nodes) > 0 {
			return err
		}
	}
	return texts.OnlyNodes
}

// prepareForTexts gives the space the settings that the input names, and returns their refusal.
func (p *publisher) prepareForTexts(ctx context.Context) error {
	settings, old := p.in.textSettings(), p.target.Settings
	if slices.Equal(format.TextAttrs(p.in.Format.Text), old.Text) {
		delete(settings, "text")
	}
	if p.in.Encoder == old.Encoder {
		delete(settings, "encoder")
	}
	lacks := func(name string) bool { return !slices.Contains(p.attrs, name) }
	switch {
	case len(settings) == 0:
		return nil
	case p.in.Format.Text == nil && !p.target.unknown:
		return errors.New("--encoder needs texts; name their columns with --text")
	case settings["text"] != nil && p.target.Nodes > 0 && !p.Replace && slices.ContainsFunc(old.Text, lacks):
		return fmt.Errorf("the space has its texts in %q, and its nodes would lose their vectors to other columns; "+
			"rename the file's, or load it into another --space, or first run embedd configure text=… with both", old.Text)
	}
	seq, err := p.out.space.Publish(ctx, api.Event{Op: api.OpConfigure, Settings: settings})
	if err != nil {
		return err
	}
	req := api.RejectedRequest{Request: api.Request{MinSeq: seq}, FromSeq: seq, ToSeq: seq}
	refused, err := p.out.space.Rejected(ctx, req)
	for errors.Is(err, api.Timeout) && ctx.Err() == nil { // a backlog
		refused, err = p.out.space.Rejected(ctx, req)
	}
	switch {
	case errors.Is(err, api.Unavailable): // the events can wait for a daemon
		return nil
	case err == nil && len(refused.Rejected) > 0:
		return errors.New(refused.Rejected[0].Message)
	}
	return err
}

// shortenTexts keeps only the start of texts that would make their node too large for a space.
func (p *publisher) shortenTexts(id string, attrs map[string]any) {
	const roomy = 4 * api.MaxTextBytes
	size, names := 0, format.TextAttrs(p.in.Format.Text)
	for _, name := range names {
		value, _ := attrs[name].(string)
		size += len(value)
	}
	if size <= roomy {
		return
	}
	if whole, err := json.Marshal(attrs); err != nil || len(whole) <= api.MaxAttrsBytes {
		return
	}
	for _, name := range names {
		if value, ok := attrs[name].(string); ok {
			attrs[name] = text.Cut(value)
		}
	}
	if p.shortened++; p.shortened == 1 {
		p.in.Tell(fmt.Sprintf("notice: of texts too long for a node, such as that of %.60q, the space gets the first %d bytes, which make the vector", id, api.MaxTextBytes))
	}
}

// tellVectors says what became of the texts, once the daemon has applied them.
func (p *publisher) tellVectors(ctx context.Context) error {
	status := p.out.status
	if status == nil || len(status.Settings.Text) == 0 || p.tally.withAttrs == 0 {
		return nil
	}
	// An encoder's refusal comes after the text's own message, and has nothing of the node but its id.
	req := api.RejectedRequest{FromSeq: p.out.firstSeq, Limit: 1000}
	for more := status.Settings.Encoder != api.Builtin; more; {
		page, err := p.out.space.Rejected(ctx, req)
		if err != nil {
			return err
		}
		for _, r := range page.Rejected {
			if _, ours := p.tally.ids.Find(gjson.GetBytes(r.Event, "id").Str); ours && !gjson.GetBytes(r.Event, "attrs").Exists() {
				if p.out.result.Unencoded++; p.out.result.Unencoded <= shownRefusals {
					p.in.Tell(r.Message)
				}
			}
			req.FromSeq, req.FromIndex = r.Seq, r.Index+1
		}
		more = page.More
	}
	p.in.Tell(fmt.Sprintf("the texts in %q are encoded, with the encoder %s", status.Settings.Text, status.Settings.Encoder))
	if status.Encoding > 0 {
		p.in.Tell(fmt.Sprintf("notice: %d texts of the space still wait for a new vector; embedd status counts them", status.Encoding))
	}
	return nil
}

// tellWaiting says so if it is an encoder that the load waits for: once, and again for each new reason.
func (s *sender) tellWaiting() {
	status, err := s.space.Status(s.ctx, api.StatusRequest{Request: briefly})
	if err != nil || status.Encoding == 0 || s.waitNotice != nil && *s.waitNotice == status.Notice {
		return
	}
	s.waitNotice = &status.Notice
	s.in.Tell(fmt.Sprintf("the texts are stored; waiting for %d vectors from the encoder %s, which goes on if you interrupt this", status.Encoding, status.Settings.Encoder))
	if status.Notice != "" {
		s.in.Tell("notice: " + status.Notice)
	}
}
