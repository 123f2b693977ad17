package stream

import (
	"fmt"

	"github.com/rs/zerolog"
)

// serverLog passes on what the embedded server logs. The first fatal error goes to the one who starts it.
type serverLog struct {
	log   zerolog.Logger
	fatal chan error
}

func (l serverLog) Noticef(format string, args ...any) { l.log.Debug().Msgf(format, args...) }
func (l serverLog) Warnf(format string, args ...any)   { l.log.Warn().Msgf(format, args...) }
func (l serverLog) Errorf(format string, args ...any)  { l.log.Error().Msgf(format, args...) }
func (l serverLog) Debugf(format string, args ...any)  { l.log.Trace().Msgf(format, args...) }
func (l serverLog) Tracef(format string, args ...any)  { l.log.Trace().Msgf(format, args...) }

func (l serverLog) Fatalf(format string, args ...any) {
	select {
	case l.fatal <- fmt.Errorf(format, args...):
	default:
		l.Errorf(format, args...)
	}
}
