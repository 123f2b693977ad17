package checkpoint

import (
	"context"

	"github.com/embedd/embedd/internal/base/object"
	"github.com/embedd/embedd/internal/engine/ports"
	"github.com/embedd/embedd/internal/vectors/segment"
)

// SegmentFolder has the segments in the work bucket, one in each object. Checkpoints and jobs share them.
const SegmentFolder = "segments/"

// SegmentObject returns the name of a segment's object.
func SegmentObject(id segment.ID) string { return SegmentFolder + id.String() }

// Upload stores those of some segments that the bucket lacks, and returns their bytes. A pace
// that is not 0 bounds the bytes a second.
func Upload(ctx context.Context, work ports.Bucket, segments []*segment.Segment, pace int) (bytes int64, err error) {
	err = eachLacking(ctx, work, segments, func(s *segment.Segment) error {
		data, err := s.Bytes()
		if err != nil {
			return err
		}
		bytes += int64(len(data))
		return object.Put(ctx, work, SegmentObject(s.ID), data, pace)
	})
	return bytes, err
}

// eachLacking asks about each object, since a listing also has those whose deletion was cut short.
func eachLacking(ctx context.Context, work ports.Bucket, segments []*segment.Segment, visit func(*segment.Segment) error) error {
	for _, s := range segments {
		stored, err := work.Stored(ctx, SegmentObject(s.ID))
		if err == nil && stored.IsZero() {
			err = visit(s)
		}
		if err != nil {
			return err
		}
	}
	return nil
}
