package stream

import (
	"context"
	"encoding/base64"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/embedd/embedd/internal/object"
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
	js      jetstream.JetStream
	objects jetstream.ObjectStore
}

func openBucket(ctx context.Context, js jetstream.JetStream, name string, replicas int) (*Bucket, error) {
	objects, err := js.ObjectStore(ctx, name)
	if errors.Is(err, jetstream.ErrBucketNotFound) {
		objects, err = js.CreateObjectStore(ctx, jetstream.ObjectStoreConfig{Bucket: name, Replicas: replicas})
	}
	if err != nil {
		return nil, fmt.Errorf("the bucket %s: %w", name, err)
	}
	return &Bucket{name, js, objects}, nil
}

// Name returns the bucket's name.
func (b *Bucket) Name() string { return b.name }

// Put stores an object.
func (b *Bucket) Put(ctx context.Context, name string, data []byte) error {
	ctx, cancel := context.WithTimeout(ctx, 10*time.Second+transferTime*time.Duration(len(data))/MaxObject)
	defer cancel()
	if _, err := b.objects.PutBytes(ctx, name, data); err != nil {
		return fmt.Errorf("storing the object %s: %w", name, err)
	}
	return nil
}

// Get returns an object, once its checksum has held.
func (b *Bucket) Get(ctx context.Context, name string) ([]byte, error) {
	ctx, cancel := context.WithTimeout(ctx, transferTime)
	defer cancel()
	data, err := object.Get(ctx, b.objects, name)
	if err != nil {
		return nil, fmt.Errorf("reading the object %s: %w", name, err)
	}
	return data, nil
}

// Delete removes an object if it exists, and leaves no marker behind.
func (b *Bucket) Delete(ctx context.Context, name string) error {
	err := b.objects.Delete(ctx, name)
	if err == nil || errors.Is(err, ErrNoObject) {
		err = b.purge(ctx, "M."+base64.URLEncoding.EncodeToString([]byte(name)))
	}
	if err != nil {
		return fmt.Errorf("deleting the object %s: %w", name, err)
	}
	return nil
}

func (b *Bucket) purge(ctx context.Context, subject string) error {
	s, err := b.js.Stream(ctx, "OBJ_"+b.name)
	if err != nil {
		return err
	}
	return s.Purge(ctx, jetstream.WithPurgeSubject("$O."+b.name+"."+subject))
}

// Object describes a stored object.
type Object struct {
	Name string
	Size int64
	Time time.Time
}

func (b *Bucket) infos(ctx context.Context) ([]*jetstream.ObjectInfo, error) {
	ctx, cancel := context.WithTimeout(ctx, 15*time.Second)
	defer cancel()
	infos, err := b.objects.List(ctx, jetstream.ListObjectsShowDeleted())
	if err != nil && !errors.Is(err, jetstream.ErrNoObjectsFound) {
		return nil, fmt.Errorf("listing the bucket %s: %w", b.name, err)
	}
	return infos, nil
}

// List returns the objects.
func (b *Bucket) List(ctx context.Context) (all []Object, err error) {
	infos, err := b.infos(ctx)
	for _, info := range infos {
		if !info.Deleted {
			all = append(all, Object{info.Name, int64(info.Size), info.ModTime})
		}
	}
	return all, err
}

// Sweep removes what interrupted calls left behind: markers of deleted objects, and
// chunks of none that are older than any call lasts.
func (b *Bucket) Sweep(ctx context.Context) error {
	s, err := b.js.Stream(ctx, "OBJ_"+b.name)
	if err != nil {
		return err
	}
	chunks := "$O." + b.name + ".C."
	info, err := s.Info(ctx, jetstream.WithSubjectFilter(chunks+">"))
	if err != nil {
		return err
	}
	orphans := info.State.Subjects
	infos, err := b.infos(ctx)
	for _, o := range infos {
		if !o.Deleted {
			delete(orphans, chunks+o.NUID)
		} else if err == nil {
			err = b.purge(ctx, "M."+base64.URLEncoding.EncodeToString([]byte(o.Name)))
		}
	}
	for subject := range orphans {
		if err != nil {
			break
		}
		if last, failure := s.GetLastMsgForSubject(ctx, subject); failure == nil && info.TimeStamp.Sub(last.Time) > 2*transferTime {
			err = b.purge(ctx, "C."+strings.TrimPrefix(subject, chunks))
		}
	}
	return err
}
