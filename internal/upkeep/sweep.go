package upkeep

import (
	"context"
	"errors"
	"fmt"
	"path"
	"slices"
	"strings"
	"time"

	"github.com/embedd/embedd/internal/engine/checkpoint"
)

// abandoned is the age from which nobody is still writing the files beside an object.
const abandoned = time.Hour

// sweep deletes the objects that nothing needs. After a checkpoint that did not fit, unfinished ones go at once.
func (h *housekeeper) sweep(ctx context.Context, misfit bool) error {
	latest, work, err := checkpoint.Latest(ctx, h.Work, h.Engine.Origin().Log)
	if err != nil {
		return err
	}
	h.latest, h.swept = latest, time.Now()
	if latest != nil {
		h.checkpointed.Set(float64(latest.Time.Unix()))
		if h.aging == nil && (h.aged == nil || h.aged.Name != latest.Name) {
			h.aging = latest
		}
	}
	return errors.Join(h.sweepSnapshots(ctx), h.sweepWork(ctx, work, misfit || h.Capacity.Closed()), h.Snapshots.Sweep(ctx), h.Work.Sweep(ctx))
}

// sweepSnapshots deletes the files of versions that are not kept, and the bodies that no
// replay needs. Objects are named <space>/<version>-<attempt>/<part>.
func (h *housekeeper) sweepSnapshots(ctx context.Context) error {
	objects, err := h.Snapshots.List(ctx)
	caughtUp := h.Engine.LogEnd(ctx) <= h.Engine.Floor()
	for _, object := range objects {
		name, rest, _ := strings.Cut(object, "/")
		var version uint64
		if _, failure := fmt.Sscanf(rest, "%d-", &version); failure != nil || err != nil || h.backups.Load() > 0 {
			continue
		}
		last, kept := uint64(0), false
		if r := h.Engine.Read(name); r.View != nil {
			last, kept = r.Lineage().Parent, slices.Contains(r.Objects(), object)
		}
		garbage := !kept && version <= last
		if strings.HasSuffix(object, ".body") {
			garbage = h.aged != nil && version <= h.aged.Versions[name]
		}
		if version > last && caughtUp {
			stored, failure := h.Snapshots.Stored(ctx, object)
			garbage = failure == nil && time.Since(stored) > abandoned
		}
		if garbage {
			err = h.Snapshots.Delete(ctx, object)
		}
	}
	return err
}

// sweepWork deletes the earlier checkpoints, each from its manifest on, and the checkpoints and
// jobs that were abandoned. A younger one may be another leader's, and stays unless checkpoints are in
// the way. It also deletes the segments that are not needed.
func (h *housekeeper) sweepWork(ctx context.Context, objects []string, inTheWay bool) (err error) {
	needed, finished := h.neededWork(inTheWay), map[string]bool{}
	for _, object := range objects {
		if path.Base(object) == checkpoint.ManifestName && h.latest != nil && object != h.latest.Name && err == nil {
			finished[path.Dir(object)], err = true, h.Work.Delete(ctx, object)
		}
	}
	for _, object := range objects {
		if err != nil || needed[object] {
			continue
		}
		garbage := finished[path.Dir(object)] || inTheWay && strings.HasPrefix(object, checkpoint.Folder) || strings.HasPrefix(object, checkpoint.SegmentFolder)
		if !garbage {
			stored, failure := h.Work.Stored(ctx, object)
			garbage = failure == nil && time.Since(stored) > abandoned
		}
		if garbage {
			err = h.Work.Delete(ctx, object)
		}
	}
	return err
}

// neededWork returns the objects of the latest checkpoint, and the segments of the jobs under way.
// Unless they are in the way, the store's segments stay too, for the next of either.
func (h *housekeeper) neededWork(inTheWay bool) map[string]bool {
	needed, segments := map[string]bool{}, h.Lent()
	if h.latest != nil {
		for _, object := range h.latest.Objects() {
			needed[object] = true
		}
	}
	if !inTheWay {
		for _, name := range h.Store.Spaces() {
			segments = append(segments, h.Store.Segments(name)...)
		}
	}
	for _, s := range segments {
		needed[checkpoint.SegmentObject(s.ID)] = true
	}
	return needed
}
