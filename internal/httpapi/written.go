package httpapi

import (
	"context"
	"net/http"
	"strconv"
	"time"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/service"
)

// checkWritten fails if the header Embedd-Written names a position beyond the log's end. That
// position was acknowledged, so it is of an earlier log, and a min_seq would wait for it in vain.
// Only NATS can tell: a daemon that is cut off or behind also knows of no such position.
func checkWritten(s *service.Service, w http.ResponseWriter, r *http.Request) error {
	written, _ := strconv.ParseUint(r.Header.Get("Embedd-Written"), 10, 64) // 0 without one
	if written == 0 || s.Engine.Read(r.PathValue("space")).Seq >= written {
		return nil
	}
	ctx, cancel := context.WithTimeout(r.Context(), time.Second)
	defer cancel()
	if log, err := s.Bus.Log(ctx); err == nil && log.Last < written {
		w.Header().Set("Embedd-Log-End", strconv.FormatUint(log.Last, 10))
		return api.Errorf(api.StaleCursor, "the log ends at %d, before your last write at %d, as after a restore", log.Last, written)
	}
	return nil
}
