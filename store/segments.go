package store

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"

	"github.com/embedd/embedd/internal/vectors/segment"
)

// Segments are files beside Badger's. One is written and synced by the update that first lists it,
// and is deleted after the update that no longer does. What a crash leaves unlisted is swept.

func (s *Store) segmentFolder() string { return filepath.Join(s.db.Opts().Dir, "vectors") }

// Segments returns those of a space. The list must not be changed.
func (s *Store) Segments(space string) []*segment.Segment {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.segments[space]
}

func (s *Store) allSegments() map[string][]*segment.Segment {
	s.mu.Lock()
	defer s.mu.Unlock()
	return maps.Clone(s.segments)
}

// CheckSegments returns segment.ErrDamaged, with the space and the file, if a segment was damaged when
// the store was opened or is seen to be so since. It is quick. Such a store is only good for Import and Clear.
func (s *Store) CheckSegments() error {
	if s.damage != nil {
		return s.damage
	}
	for space, segments := range s.allSegments() {
		for _, each := range segments {
			// An update may have deleted it meanwhile.
			if err := each.Check(); err != nil && slices.Contains(s.Segments(space), each) {
				return inSpace(space, err)
			}
		}
	}
	return nil
}

func inSpace(space string, err error) error { return fmt.Errorf("the space %q has %w", space, err) }

// writeSegments returns what a space's list becomes with some segments. It writes and syncs those that are new.
func (s *Store) writeSegments(space string, segments []*segment.Segment) (next []*segment.Segment, err error) {
	stored := map[segment.ID]*segment.Segment{}
	for _, each := range s.Segments(space) {
		stored[each.ID] = each
	}
	var written []*segment.Segment
	for _, each := range segments {
		mapped := stored[each.ID]
		if mapped == nil {
			if mapped, err = each.Write(s.segmentFolder()); err != nil {
				return nil, fmt.Errorf("writing vectors: %w", err)
			}
			written = append(written, mapped)
		}
		next = append(next, mapped)
	}
	slices.SortFunc(next, func(a, b *segment.Segment) int { return cmp.Compare(a.ID, b.ID) })
	return next, segment.Sync(s.segmentFolder(), written)
}

// switchSegments commits some pointers together with a space's new list of segments.
func (s *Store) switchSegments(w *spill, pointers map[string]any, space string, next []*segment.Segment) error {
	old := s.Segments(space)
	if slices.Equal(old, next) {
		return w.finish(pointers)
	}
	ids := []segment.ID{}
	for _, each := range next {
		ids = append(ids, each.ID)
	}
	pointers[segmentsPrefix+space] = ids
	s.switching.RLock()
	defer s.switching.RUnlock()
	if err := w.finish(pointers); err != nil {
		return err
	}
	s.mu.Lock()
	s.segments[space] = next
	s.mu.Unlock()
	for _, each := range without(old, next) {
		s.removeSegment(each.ID.String())
	}
	return nil
}

func without(these, those []*segment.Segment) []*segment.Segment {
	return slices.DeleteFunc(slices.Clone(these), func(each *segment.Segment) bool { return slices.Contains(those, each) })
}

// removeSegment leaves a file for Collect if it cannot be deleted yet, as on Windows while it is mapped.
func (s *Store) removeSegment(name string) {
	if err := os.Remove(filepath.Join(s.segmentFolder(), name)); err != nil && !errors.Is(err, fs.ErrNotExist) {
		s.undeleted.Store(name, nil)
	}
	s.discarded(1)
}

// openSegments maps the listed segments, and deletes all other files. It gets those that are missing
// or damaged from fetch, or else notes the damage.
func (s *Store) openSegments(fetch func(segment.ID) ([]byte, error)) error {
	folder, listed := s.segmentFolder(), map[string]bool{}
	err := s.scan([]byte(segmentsPrefix), nil, func(key, value []byte) (bool, error) {
		space := string(key[len(segmentsPrefix):])
		var ids []segment.ID
		if err := json.Unmarshal(value, &ids); err != nil {
			return false, err
		}
		for _, id := range ids {
			listed[id.String()] = true
			opened, err := segment.Open(folder, id)
			if errors.Is(err, segment.ErrDamaged) && fetch != nil {
				opened, err = fetchSegment(folder, id, fetch)
			}
			switch {
			case err == nil:
				s.segments[space] = append(s.segments[space], opened)
			case errors.Is(err, segment.ErrDamaged) && fetch == nil:
				s.damage = errors.Join(s.damage, inSpace(space, err))
			default:
				return false, fmt.Errorf("the space %q: %w", space, err)
			}
		}
		return true, nil
	})
	if err != nil {
		return err
	}
	files, err := os.ReadDir(folder)
	for _, file := range files {
		if !listed[file.Name()] {
			s.removeSegment(file.Name())
		}
	}
	return err
}

func fetchSegment(folder string, id segment.ID, fetch func(segment.ID) ([]byte, error)) (*segment.Segment, error) {
	data, err := fetch(id)
	if err == nil {
		err = segment.Save(folder, id, data)
	}
	if err != nil {
		return nil, err
	}
	return segment.Open(folder, id)
}
