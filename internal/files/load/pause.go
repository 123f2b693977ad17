package load

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/client"
)

const autoSetting = "resolve.auto"

// pause turns off a space's automatic re-solves during a load with starts. A snapshot of a part
// of the input would use up those nodes' starts, and move them for want of their neighbours.
type pause struct {
	space client.Space
	tell  func(text string)
	on    bool
}

// status returns that of the space, which it creates if need be. Without a daemon it returns nil.
func (p *pause) status(ctx context.Context) (*api.StatusReply, error) {
	status, err := p.space.Status(ctx, api.StatusRequest{})
	if errors.Is(err, api.UnknownSpace) {
		status, err = p.setAuto(ctx, nil)
	}
	if errors.Is(err, api.Unavailable) {
		return nil, nil //nolint:nilnil // the events can wait for a daemon
	}
	return status, err
}

// setAuto changes the setting, to its default for nil, and returns the status after that.
func (p *pause) setAuto(ctx context.Context, value any) (*api.StatusReply, error) {
	seq, err := p.space.Publish(ctx, api.Event{Op: api.OpConfigure, Settings: map[string]any{autoSetting: value}})
	if err != nil {
		return nil, err
	}
	for {
		status, err := p.space.Status(ctx, api.StatusRequest{Request: api.Request{MinSeq: seq}})
		if backlog := errors.Is(err, api.Timeout) && ctx.Err() == nil; !backlog {
			return status, err
		}
	}
}

// begin is for a space that re-solves automatically.
func (p *pause) begin(ctx context.Context) error {
	p.on = true
	status, err := p.setAuto(ctx, false)
	switch {
	case err != nil:
		return err
	case status.Settings.Resolve.Auto:
		p.on = false
		p.tell("notice: the config file fixes the space's settings, so it may solve a part of the input, which moves nodes further from --init")
	default:
		p.tell("resolve.auto is off until the load ends")
	}
	return nil
}

// end turns the re-solves on again, also after an interrupt. It leaves no setting behind that
// only repeats the default.
func (p *pause) end(ctx context.Context) error {
	if !p.on {
		return nil
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), 30*time.Second)
	defer cancel()
	status, err := p.setAuto(ctx, nil)
	if err == nil && !status.Settings.Resolve.Auto {
		_, err = p.setAuto(ctx, true)
	}
	if err != nil {
		return fmt.Errorf("resolve.auto may still be off; run embedd configure resolve.auto=true: %w", err)
	}
	return nil
}
