package load

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"

	"github.com/embedd/embedd/internal/files/format"
)

// measurer gathers the spread of the vectors that it is given.
type measurer struct {
	format.Discard
	spread *format.Spread
}

func (m measurer) Node(n format.Node) error {
	m.spread.Add(n.Vector)
	return nil
}

func (measurer) Event(_ json.RawMessage, line int) error {
	return fmt.Errorf("line %d: --standardize is for rows with vectors, and this is an event", line)
}

// standardizer passes on vectors at a common scale.
type standardizer struct {
	format.Sink
	spread *format.Spread
}

func (s standardizer) Node(n format.Node) error {
	s.spread.Standardize(n.Vector)
	return s.Sink.Node(n)
}

// standardize reads all sources once to measure their vectors, so that later readings give these
// mean 0 and variance 1 in each column.
func (in Input) standardize(ctx context.Context, sources []source) error {
	spread := new(format.Spread)
	for k := range sources {
		if err := in.hold(ctx, &sources[k]); err != nil {
			return err
		}
		if _, err := in.readUntil(ctx, sources[k], measurer{spread: spread}); err != nil {
			return err
		}
		sources[k].spread = spread
	}
	if spread.Count() == 0 {
		return errors.New("--standardize needs vectors, and the input has none; if its rows are vectors, pass --vectors too")
	}
	return nil
}

// hold reads a pipe into memory.
func (in Input) hold(ctx context.Context, s *source) (err error) {
	if s.rereadable() {
		return nil
	}
	s.held, err = until(ctx, func() ([]byte, error) {
		file, err := in.open(*s)
		if err != nil {
			return nil, err
		}
		defer file.Close()
		return io.ReadAll(file)
	})
	return err
}
