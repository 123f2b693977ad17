package httpapi

import (
	"net/http"

	"github.com/embedd/embedd/internal/service"
)

// paced is a response that is encoded in stretches, from one long write to the next write. A short
// reply never waits, and a slow client delays nobody. End the pace after the last write.
type paced struct {
	http.ResponseWriter
	pace *service.Pace
}

// longWrite is the size from which a write is likely to be followed by another.
const longWrite = 32 << 10

func (p paced) Write(data []byte) (int, error) {
	p.pace.End()
	n, err := p.ResponseWriter.Write(data)
	if err == nil && len(data) >= longWrite {
		p.pace.Begin()
	}
	return n, err
}

// Unwrap serves http.ResponseController.
func (p paced) Unwrap() http.ResponseWriter { return p.ResponseWriter }
