package httpapi

import "net/http"

// inTurns is a response that lets only a few long replies be encoded at a time, so that many
// readers cannot take every processor. It waits for a turn after each write, and so a reply of one
// write needs none. It holds no turn while it writes, and so a slow client delays nobody.
type inTurns struct {
	http.ResponseWriter
	turns   chan struct{}
	holding bool
}

// longWrite is the size from which a write is likely to be followed by another.
const longWrite = 32 << 10

func (t *inTurns) Write(data []byte) (int, error) {
	t.release()
	n, err := t.ResponseWriter.Write(data)
	if err == nil && len(data) >= longWrite {
		t.turns <- struct{}{}
		t.holding = true
	}
	return n, err
}

// release must be called after the last write.
func (t *inTurns) release() {
	if t.holding {
		<-t.turns
		t.holding = false
	}
}

// Unwrap serves http.ResponseController.
func (t *inTurns) Unwrap() http.ResponseWriter { return t.ResponseWriter }
