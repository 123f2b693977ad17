package service

import (
	"slices"

	"github.com/rs/zerolog"

	"github.com/embedd/embedd/internal/base/access"
	"github.com/embedd/embedd/internal/space/event"
)

// Audit logs the token behind a stored message, if that drops or configures its space. Each door calls it.
func Audit(log zerolog.Logger, token access.Token, space string, seq uint64, message []byte) {
	ops := event.Commands(message)
	slices.Sort(ops)
	for _, op := range slices.Compact(ops) {
		line := log.Info().Str("op", op).Str("space", space).Uint64("seq", seq)
		if token.Name != "" {
			line.Str("token", token.Name)
		}
		line.Msg(op + " was published")
	}
}
