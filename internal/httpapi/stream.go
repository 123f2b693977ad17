package httpapi

import (
	"context"
	"net/http"
	"slices"
	"time"
)

const (
	// writeTime is how long a client may take to accept one write.
	writeTime = 30 * time.Second
	// longestIdle is that for what is then left in the buffers.
	longestIdle = 2 * time.Minute
	// heartbeat keeps proxies from closing a quiet stream.
	heartbeat = 15 * time.Second
)

// patient is a response whose client is cut off once it stops reading.
type patient struct{ http.ResponseWriter }

func (p patient) Write(data []byte) (total int, err error) {
	defer http.NewResponseController(p.ResponseWriter).SetWriteDeadline(time.Now().Add(longestIdle)) //nolint:errcheck // as below
	for part := range slices.Chunk(data, 256<<10) {
		_ = http.NewResponseController(p.ResponseWriter).SetWriteDeadline(time.Now().Add(writeTime)) // the write reports it too
		n, err := p.ResponseWriter.Write(part)
		if total += n; err != nil {
			return total, err
		}
	}
	return total, nil
}

// await flushes, and waits to be woken. It reports false after a quiet while.
func (p patient) await(ctx context.Context, wake <-chan struct{}) (bool, error) {
	if err := http.NewResponseController(p.ResponseWriter).Flush(); err != nil {
		return false, err
	}
	select {
	case <-wake:
		return true, nil
	case <-time.After(heartbeat):
		return false, nil
	case <-ctx.Done():
		return false, ctx.Err()
	}
}

func startStream(w http.ResponseWriter, mediaType string) patient {
	w.Header().Set("Content-Type", mediaType)
	w.Header().Set("Cache-Control", "no-store")
	w.Header().Set("X-Accel-Buffering", "no")
	return patient{w}
}
