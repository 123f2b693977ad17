package stream

import (
	"context"
	"encoding/base64"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/embedd/embedd/internal/base/object"
	"github.com/embedd/embedd/internal/base/pull"
)

// MaxObject is the most bytes to put in one object. The client does not wait for
// the server while it writes one, and a much larger one overflows its queue.
const MaxObject = 32 << 20

// transferTime replaces the client's limit of 5 s for a whole object.
const transferTime = 2 * time.Minute

// ErrNoObject reports that a bucket has no object of that name.
var ErrNoObject = jetstream.ErrObjectNotFound

// Bucket is an object store, whose objects are written once under unique names.
type Bucket struct {
	name    string
	bus     *Bus
	objects jetstream.ObjectStore
}

func (b *Bus) openBucket(ctx context.Context, name string, replicas int, maxBytes int64) (*Bucket, error) {
	objects, err := b.js.ObjectStore(ctx, name)
	if errors.Is(err, jetstream.ErrBucketNotFound) {
		objects, err = b.js.CreateObjectStore(ctx, jetstream.ObjectStoreConfig{Bucket: name, Replicas: replicas, MaxBytes: maxBytes})
	}
	var s jetstream.Stream
	if err == nil {
		s, err = b.js.Stream(ctx, "OBJ_"+name)
	}
	if err == nil {
		err = checkDurable(s.CachedInfo().Config)
	}
	if err != nil {
		return nil, fmt.Errorf("the bucket %s: %w", name, b.explainSetup(err))
	}
	return &Bucket{name: name, bus: b, objects: objects}, nil
}

// Name returns the bucket's name.
func (b *Bucket) Name() string { return b.name }

// Put stores an object.
func (b *Bucket) Put(ctx context.Context, name string, data []byte) error {
	err := b.bus.persist(ctx, len(data), func(ctx context.Context) error {
		_, err := b.objects.PutBytes(ctx, name, data)
		return err
	})
	if NoRoom(err) {
		return fmt.Errorf("the bucket %s has no room for the object %s; raise its max_bytes or the storage of the NATS account, or delete data: %w", b.name, name, err)
	} else if err != nil {
		return fmt.Errorf("storing the object %s: %w", name, err)
	}
	return nil
}

// Get returns an object, once its checksum has held.
func (b *Bucket) Get(ctx context.Context, name string) ([]byte, error) {
	ctx, cancel := context.WithTimeout(ctx, transferTime)
	defer cancel()
	var data []byte
	var err error
	if b.bus.clustered {
		data, err = b.getReplicated(ctx, name)
	} else {
		data, err = object.Get(ctx, b.objects, name)
	}
	if err != nil {
		return nil, fmt.Errorf("reading the object %s: %w", name, pull.Explain(err))
	}
	return data, nil
}

// getReplicated does not believe that an object is missing until the stream's leader says so:
// any server may answer, and that may be behind. Such a one may also have only the first chunks,
// so an object counts as damaged only if it stays so.
func (b *Bucket) getReplicated(ctx context.Context, name string) (data []byte, err error) {
	confirmed := func(ctx context.Context, err error) error {
		if !errors.Is(err, ErrNoObject) {
			return err
		} else if names, failure := b.List(ctx); failure != nil {
			return failure
		} else if _, listed := slices.BinarySearch(names, name); !listed {
			return err
		}
		if info, failure := b.objects.GetInfo(ctx, name, jetstream.GetObjectInfoShowDeleted()); failure == nil && info.Deleted {
			return err
		}
		return errStale
	}
	var info *jetstream.ObjectInfo
	err = b.bus.persist(ctx, 0, func(ctx context.Context) (err error) {
		info, err = b.objects.GetInfo(ctx, name)
		return confirmed(ctx, err)
	})
	if err != nil {
		return nil, err
	}
	var last error
	err = b.bus.persist(ctx, int(info.Size), func(ctx context.Context) error {
		if data, last = b.objects.GetBytes(ctx, name); last != nil && ctx.Err() != nil {
			return ctx.Err()
		} else if errors.Is(last, jetstream.ErrDigestMismatch) {
			return errStale
		}
		return confirmed(ctx, last)
	})
	if errors.Is(last, jetstream.ErrDigestMismatch) && ctx.Err() == nil {
		return nil, last
	}
	return data, err
}

// Delete removes an object if it exists, and leaves no marker behind. It needs no room.
func (b *Bucket) Delete(ctx context.Context, name string) error {
	err := b.objects.Delete(ctx, name)
	if err == nil || errors.Is(err, ErrNoObject) {
		err = b.purgeDescription(ctx, name)
	} else if NoRoom(err) {
		err = b.deleteWithoutMarker(ctx, name)
	}
	if err != nil {
		return fmt.Errorf("deleting the object %s: %w", name, err)
	}
	return nil
}

// deleteWithoutMarker writes nothing, so that watchers of the bucket do not learn of it.
func (b *Bucket) deleteWithoutMarker(ctx context.Context, name string) error {
	info, err := b.objects.GetInfo(ctx, name, jetstream.GetObjectInfoShowDeleted())
	if err != nil {
		return err
	}
	if err := b.purgeDescription(ctx, name); err != nil {
		return err
	}
	return b.purge(ctx, "C."+info.NUID)
}

func (b *Bucket) purgeDescription(ctx context.Context, name string) error {
	return b.purge(ctx, "M."+base64.URLEncoding.EncodeToString([]byte(name)))
}

func (b *Bucket) purge(ctx context.Context, subject string) error {
	s, err := b.bus.js.Stream(ctx, "OBJ_"+b.name)
	if err != nil {
		return err
	}
	return s.Purge(ctx, jetstream.WithPurgeSubject("$O."+b.name+"."+subject))
}

// subjects lists what follows "M." or "C." in the subjects of the bucket's descriptions or
// chunks. Unlike the client's own listing, it has the server read no block.
func (b *Bucket) subjects(ctx context.Context, kind string) (s jetstream.Stream, tails []string, err error) {
	prefix := "$O." + b.name + "." + kind
	var info *jetstream.StreamInfo
	if s, err = b.bus.js.Stream(ctx, "OBJ_"+b.name); err == nil {
		info, err = s.Info(ctx, jetstream.WithSubjectFilter(prefix+">"))
	}
	if err != nil {
		return nil, nil, fmt.Errorf("listing the bucket %s: %w", b.name, err)
	}
	for subject := range info.State.Subjects {
		tails = append(tails, strings.TrimPrefix(subject, prefix))
	}
	return s, tails, nil
}

// List returns the names of the objects, and of those whose deletion was cut short.
func (b *Bucket) List(ctx context.Context) (names []string, err error) {
	_, encoded, err := b.subjects(ctx, "M.")
	for _, text := range encoded {
		if name, err := base64.URLEncoding.DecodeString(text); err == nil {
			names = append(names, string(name))
		}
	}
	slices.Sort(names)
	return names, err
}

// Stored returns when an object was stored, by the server's clock; if it is gone, the zero time.
func (b *Bucket) Stored(ctx context.Context, name string) (time.Time, error) {
	info, err := b.objects.GetInfo(ctx, name)
	if errors.Is(err, ErrNoObject) {
		return time.Time{}, nil
	} else if err != nil {
		return time.Time{}, err
	}
	return info.ModTime, nil
}

// Sweep removes the chunks that an interrupted Put left behind, once they are older than
// any call lasts.
func (b *Bucket) Sweep(ctx context.Context) error {
	s, orphans, err := b.subjects(ctx, "C.")
	orphans = slices.DeleteFunc(orphans, func(id string) bool { return id == ballastID })
	if names, failure := b.List(ctx); err != nil || failure != nil || len(orphans) <= len(names) {
		return errors.Join(err, failure)
	}
	listing, cancel := context.WithTimeout(ctx, 15*time.Second)
	defer cancel()
	infos, err := b.objects.List(listing)
	if err != nil && !errors.Is(err, jetstream.ErrNoObjectsFound) {
		return err
	}
	for _, id := range orphans {
		if slices.ContainsFunc(infos, func(o *jetstream.ObjectInfo) bool { return o.NUID == id }) {
			continue
		}
		if last, err := s.GetLastMsgForSubject(ctx, "$O."+b.name+".C."+id); err == nil && s.CachedInfo().TimeStamp.Sub(last.Time) > 2*transferTime {
			if err := b.purge(ctx, "C."+id); err != nil {
				return err
			}
		}
	}
	return nil
}
