package httpapi

import (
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

// timedWriter is a response whose client is cut off once it stops reading.
type timedWriter struct{ http.ResponseWriter }

func (p timedWriter) Write(data []byte) (total int, err error) {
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

func startStream(w http.ResponseWriter, mediaType string) timedWriter {
	w.Header().Set("Content-Type", mediaType)
	w.Header().Set("Cache-Control", "no-store")
	w.Header().Set("X-Accel-Buffering", "no")
	return timedWriter{w}
}
