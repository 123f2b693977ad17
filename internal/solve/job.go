package solve

import (
	"encoding/gob"
	"encoding/json"
	"fmt"
	"io"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/clusters"
	"github.com/embedd/embedd/internal/layout"
	"github.com/embedd/embedd/internal/num/knn"
	"github.com/embedd/embedd/internal/space"
	"github.com/embedd/embedd/snapshot"
	"github.com/embedd/embedd/solver/recipe"
)

// jobFormat names the encoding of a job. Jobs last only while their leader waits, so a
// release need not read those of another.
const jobFormat = "embedd-job-3"

// packedJob is a Job without its functions.
type packedJob struct {
	Settings           []byte
	Task               recipe.Task
	Slots              []int32
	Serials            []uint64
	Served             []float32
	HasServed          bool // gob reads an empty list as nil
	Previous           *snapshot.Snapshot
	Changed, Stability float64
	Fresh, Local       bool
	Marker             space.Marker
	IDs                []string
	Near               knn.Lists
	Started            []bool
	Unit               float64
	Attrs              []string
	Clusters           *clusters.Set
	Retention          clusters.Retention
}

// Encode writes the job for a worker.
func (j *Job) Encode(w io.Writer) error {
	settings, err := json.Marshal(j.settings)
	if err != nil {
		return err
	}
	out := gob.NewEncoder(w)
	if err := out.Encode(jobFormat); err != nil {
		return err
	}
	// The vectors go one by one, since a value is buffered whole.
	task := j.Task
	task.Vectors = nil
	err = out.Encode(packedJob{
		Settings: settings, Task: task, Slots: j.Slots, Serials: j.Serials, Served: j.Served, HasServed: j.Served != nil, Previous: j.Previous,
		Changed: j.Changed, Stability: j.Stability, Fresh: j.Fresh, Local: j.Local, Marker: j.Marker, IDs: j.IDs, Near: j.Near, Started: j.Started,
		Unit: j.Options.Unit, Attrs: j.attrs, Clusters: j.clusters, Retention: j.retention,
	})
	for k := 0; k < len(j.Task.Vectors) && err == nil; k++ {
		err = out.Encode(j.Task.Vectors[k])
	}
	return err
}

// DecodeJob reads what Encode wrote.
func DecodeJob(r io.Reader) (*Job, error) {
	in, format, p, settings := gob.NewDecoder(r), "", packedJob{}, api.Settings{}
	if err := in.Decode(&format); err != nil {
		return nil, err
	} else if format != jobFormat {
		return nil, fmt.Errorf("the job has the format %.40q; run the same release of embedd as the leader", format)
	}
	if err := in.Decode(&p); err != nil {
		return nil, err
	}
	if err := json.Unmarshal(p.Settings, &settings); err != nil {
		return nil, err
	}
	for {
		var vector []float32
		if err := in.Decode(&vector); err == io.EOF { //nolint:errorlint // an end in mid-value is another error
			break
		} else if err != nil {
			return nil, err
		}
		p.Task.Vectors = append(p.Task.Vectors, vector)
	}
	if p.HasServed && p.Served == nil {
		p.Served = []float32{}
	}
	job := &Job{Marker: p.Marker, IDs: p.IDs, Near: p.Near, settings: settings, attrs: p.Attrs, clusters: p.Clusters, retention: p.Retention, Job: snapshot.Job{
		Task: p.Task, Options: layout.Options(settings), Slots: p.Slots, Serials: p.Serials, Served: p.Served, Previous: p.Previous,
		Changed: p.Changed, Stability: p.Stability, Fresh: p.Fresh, Local: p.Local, Started: p.Started, Expiring: settings.Window > 0,
	}}
	job.Options.Method, job.Options.Unit = p.Marker.Event.Method, p.Unit
	return job, nil
}
