package space

import (
	"bytes"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/base/wire"
	"github.com/embedd/embedd/internal/space/event"
	"github.com/embedd/embedd/internal/text"
)

// An encoder's results enter the log on their space's subject for events, as a parcel does. So a closed log
// refuses them, and a lane that is behind need not hold them in memory.

// encodedMagic starts such a message, and names its format. The rest is in the format of package wire.
const encodedMagic = "embedd-vectors-1\n"

func isEncoded(data []byte) bool { return bytes.HasPrefix(data, []byte(encodedMagic)) }

// Message returns the results as a message for the log.
func (e Encoded) Message() []byte {
	w := wire.Writer(encodedMagic)
	w.Text(e.Encoder)
	w.Text(e.Model)
	for _, t := range e.Texts {
		w.Text(t.ID)
		w.Uint(t.Hash)
		w.Floats(t.Vector)
		w.Text(t.Refusal)
	}
	return w
}

func (s *Space) applyEncodedMessage(m Message) []api.Rejection {
	in := wire.NewReader(m.Data[len(encodedMagic):])
	e := Encoded{Encoder: in.Text(), Model: in.Text()}
	for in.More() && len(e.Texts) < maxRejections {
		e.Texts = append(e.Texts, EncodedText{ID: in.Text(), Hash: in.Uint(), Result: text.Result{Vector: in.Floats(), Refusal: in.Text()}})
	}
	if in.Close() == nil || !s.meta.Exists {
		return s.ApplyEncoded(m.Seq, e)
	}
	s.CountRefusal()
	r := Reject(s.name, m.Seq, 0, event.Raw{Text: "null"}, api.Errorf(api.BadRequest, "the message looks like one that the daemon makes for an encoder, but is none"))
	r.Refused = 1
	return []api.Rejection{r}
}
