// Package refusals is how refused events lie in the store: as letters that wait to be announced, and
// as those that are kept for queries.
//
// A mistaken producer has the same fault a million times. So a letter holds a run of one space's
// refusals, compressed. It stands at the place of its last. A crash can leave letters whose runs
// overlap, since a replay is batched otherwise; in that order they still have no gap.
package refusals

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"regexp"

	"github.com/klauspost/compress/zstd"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/base/jsonout"
	"github.com/embedd/embedd/internal/base/wire"
	"github.com/embedd/embedd/store"
)

// runMagic starts the data of a letter with a run. The number of its refusals follows, and then, under
// zstd, the seq, the index and the JSON of each. Before format 3 a letter had the JSON of one.
const runMagic = "run1"

// runBytes is the JSON at which a run ends.
const runBytes = 128 << 10

// The options are valid, so there are no errors.
var (
	encoder, _ = zstd.NewWriter(nil, zstd.WithEncoderLevel(zstd.SpeedFastest), zstd.WithEncoderConcurrency(2), zstd.WithWindowSize(runBytes))
	decoder, _ = zstd.NewReader(nil, zstd.WithDecoderConcurrency(2))
)

var unfitForSubject = regexp.MustCompile(`[^A-Za-z0-9_-]`)

// pack returns the letters for some refusals, which are in the order of the log.
func pack(topic string, all []api.Rejection) (letters []store.Letter, err error) {
	for len(all) > 0 {
		var run wire.Writer
		count, space := 0, all[0].Space
		for ; count < len(all) && all[count].Space == space && len(run) < runBytes; count++ {
			if err := write(&run, all[count]); err != nil {
				return nil, err
			}
		}
		last := all[count-1]
		letters = append(letters, store.Letter{
			Topic: topic, Seq: last.Seq, Index: uint64(last.Index), Data: compress(run, count),
			Subject: unfitForSubject.ReplaceAllString(space[:min(len(space), api.MaxSpaceName)], "_"),
		})
		all = all[count:]
	}
	return letters, nil
}

func write(run *wire.Writer, r api.Rejection) error {
	text, err := jsonout.Marshal(r)
	run.Uint(r.Seq)
	run.Uint(uint64(r.Index))
	run.Text(string(text))
	return err
}

func compress(run []byte, count int) []byte {
	return encoder.EncodeAll(run, binary.AppendUvarint([]byte(runMagic), uint64(count)))
}

// Count returns how many letters Unpack makes of one.
func Count(l store.Letter) int {
	rest, isRun := bytes.CutPrefix(l.Data, []byte(runMagic))
	if !isRun {
		return 1
	}
	return wire.NewReader(rest).Int()
}

// Unpack returns a letter for each refusal of a run. Any other letter stays as it is.
func Unpack(l store.Letter) (single []store.Letter, err error) {
	rest, isRun := bytes.CutPrefix(l.Data, []byte(runMagic))
	if !isRun {
		return []store.Letter{l}, nil
	}
	head := wire.NewReader(rest)
	head.Int()
	run, err := decoder.DecodeAll(head.Rest(), nil)
	if err != nil {
		return nil, fmt.Errorf("the stored refusals up to seq %d: %w", l.Seq, err)
	}
	in := wire.NewReader(run)
	for in.More() {
		single = append(single, store.Letter{Topic: l.Topic, Subject: l.Subject, Seq: in.Uint(), Index: in.Uint(), Data: in.Take(in.Int())})
	}
	return single, in.Close()
}

// decode returns the refusals in a letter.
func decode(l store.Letter) ([]api.Rejection, error) {
	single, err := Unpack(l)
	all := make([]api.Rejection, len(single))
	for k := 0; k < len(single) && err == nil; k++ {
		err = json.Unmarshal(single[k].Data, &all[k])
		if all[k].Source != nil && !bytes.HasPrefix(l.Data, []byte(runMagic)) { // in format 2 it may quote the user's whole message
			all[k].Event = json.RawMessage("null")
		}
	}
	return all, err
}
