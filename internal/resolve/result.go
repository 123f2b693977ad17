package resolve

import (
	"bytes"
	"cmp"
	"context"
	"crypto/rand"
	"fmt"
	"slices"
	"time"

	"github.com/embedd/embedd/internal/engine"
	"github.com/embedd/embedd/internal/engine/ports"
	"github.com/embedd/embedd/internal/files/format"
	"github.com/embedd/embedd/internal/layout"
	"github.com/embedd/embedd/internal/num/par"
	"github.com/embedd/embedd/internal/solve"
)

// result is a solved job, on its way to the log. The leader and workers make one alike.
type result struct {
	engine.Marker
	ids     []string
	version *layout.Version
	body    []byte
}

// newResult takes a re-solve that started at some time. id names it in the marker.
func newResult(solved *solve.Result, id string, started time.Time) (*result, error) {
	event := &solved.Marker.Event
	event.Time, event.DurationMS = time.Now().UTC().Truncate(time.Millisecond), time.Since(started).Milliseconds()
	body, err := solved.Version.Body()
	marker := engine.Marker{Marker: solved.Marker, Job: id, SHA256: engine.Digest(body)}
	return &result{Marker: marker, ids: solved.IDs, version: solved.Version, body: body}, err
}

// room estimates what the result takes on the disk: its body, in the store and the bucket and again in a
// checkpoint, and its files.
func (r *result) room() int64 { return int64(4*len(r.body) + len(r.ids)*(4*r.Event.Dim+16)) }

// upload stores the body and the Parquet files, in objects of about a size at most, under
// names unique to this attempt. It lists them in the marker, also when it fails.
func (r *result) upload(ctx context.Context, to ports.Bucket, size int) error {
	folder := fmt.Sprintf("%s/%d-%s/", r.Event.Space, r.Event.Version, rand.Text()[:8])
	var body, files error
	par.Do(ctx, func() { body = r.uploadBody(ctx, to, folder, size) }, func() { files = r.uploadFiles(ctx, to, folder, size) })
	return cmp.Or(body, files)
}

func (r *result) uploadBody(ctx context.Context, to ports.Bucket, folder string, size int) error {
	for part := range slices.Chunk(r.body, size) {
		r.Body = append(r.Body, fmt.Sprintf("%s%d.body", folder, len(r.Body)))
		if err := to.Put(ctx, r.Body[len(r.Body)-1], part); err != nil {
			return err
		}
	}
	return nil
}

func (r *result) uploadFiles(ctx context.Context, to ports.Bucket, folder string, size int) error {
	x, dim := r.version.Reference.Coords()
	for ids, first := r.ids, true; first || len(ids) > 0; first = false {
		rows := 0
		for filled := 0; rows < len(ids) && filled < size; rows++ {
			filled += len(ids[rows]) + 4*dim + 16
		}
		var file bytes.Buffer
		if err := format.WriteSnapshot(&file, ids[:rows], x[:rows*dim], dim); err != nil {
			return err
		}
		r.Event.Objects = append(r.Event.Objects, fmt.Sprintf("%s%d.parquet", folder, len(r.Event.Objects)))
		if err := to.Put(ctx, r.Event.Objects[len(r.Event.Objects)-1], file.Bytes()); err != nil {
			return err
		}
		ids, x = ids[rows:], x[rows*dim:]
	}
	return nil
}
