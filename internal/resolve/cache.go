package resolve

import (
	"context"
	"slices"
	"sync"

	"github.com/embedd/embedd/internal/engine/checkpoint"
	"github.com/embedd/embedd/internal/engine/ports"
	"github.com/embedd/embedd/internal/vectors/segment"
)

// segmentCache keeps the segments of a worker's last jobs in memory, since a space's next job names most of them again.
type segmentCache struct {
	mu     sync.Mutex
	recent []cachedSegment // the latest first
}

type cachedSegment struct {
	*segment.Segment
	space string
}

// otherSpaces bounds the bytes that are kept beside those of the last job.
const otherSpaces = 512 << 20

// fetch returns the segments of a job, and downloads those that are not at hand.
func (c *segmentCache) fetch(ctx context.Context, work ports.Bucket, space string, ids []segment.ID) (segments []*segment.Segment, err error) {
	kept := c.keep(space, ids)
	for _, id := range ids {
		if kept[id] == nil {
			data, err := work.Get(ctx, checkpoint.SegmentObject(id))
			if err == nil {
				kept[id], err = segment.Parse(id, data)
			}
			if err != nil {
				return nil, err
			}
			c.mu.Lock()
			c.recent = slices.Insert(c.recent, 0, cachedSegment{kept[id], space})
			c.mu.Unlock()
		}
		segments = append(segments, kept[id])
	}
	return segments, nil
}

// keep returns those of a job's segments that are at hand. It forgets the space's others, and the oldest of other spaces.
func (c *segmentCache) keep(space string, ids []segment.ID) map[segment.ID]*segment.Segment {
	c.mu.Lock()
	defer c.mu.Unlock()
	var own, others []cachedSegment
	kept, bytes := map[segment.ID]*segment.Segment{}, 0
	for _, s := range c.recent {
		if slices.Contains(ids, s.ID) {
			own, kept[s.ID] = append(own, s), s.Segment
		} else if s.space != space && bytes+s.Size() <= otherSpaces {
			others, bytes = append(others, s), bytes+s.Size()
		}
	}
	c.recent = slices.Concat(own, others)
	return kept
}
