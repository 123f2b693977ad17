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
	"github.com/embedd/embedd/internal/vectors/segment"
	"github.com/embedd/embedd/snapshot"
	"github.com/embedd/embedd/solver/recipe"
)

// jobFormat names the encoding of a job. Jobs last only while their leader waits, so a
// release need not read those of another.
const jobFormat = "embedd-job-3"

// packedJob is a Job as package gob can carry it.
type packedJob struct {
	Job       snapshot.Job // without its vectors, and with only the unit of its options
	HasServed bool         // gob reads an empty list as nil
	Settings  []byte
	Marker    space.Marker
	IDs       []string
	Attrs     []string
	Near      knn.Lists
	Clusters  *clusters.Set
	Retention clusters.Retention
	Starts    []clusters.Start
	Segments  []segment.ID
	Places    []place // of the task's vectors
}

// place is a row of one of the job's segments. For a vector that lies in none it is the zero value,
// and the vector follows the packedJob.
type place struct {
	Segment int32 // counts from 1
	Row     int32
}

// Encode writes the job for a worker. It only names the segments.
func (j *Job) Encode(w io.Writer) error {
	settings, err := json.Marshal(j.settings)
	if err != nil {
		return err
	}
	out := gob.NewEncoder(w)
	if err := out.Encode(jobFormat); err != nil {
		return err
	}
	p := packedJob{
		Job: j.Job, HasServed: j.Served != nil, Settings: settings, Marker: j.Marker,
		IDs: j.IDs, Attrs: j.attrs, Near: j.Near, Clusters: j.clusters, Retention: j.retention, Starts: j.starts,
	}
	p.Job.Task.Vectors, p.Job.Options = nil, recipe.Options{Unit: j.Options.Unit}
	numbers := map[*segment.Segment]int32{}
	for _, s := range j.Segments {
		p.Segments = append(p.Segments, s.ID)
		numbers[s] = int32(len(p.Segments))
	}
	for _, v := range j.Task.Vectors {
		in, row := j.Segments.Locate(v)
		p.Places = append(p.Places, place{Segment: numbers[in], Row: int32(row)})
	}
	err = out.Encode(p)
	for k, at := range p.Places { // one by one, since a value is buffered whole
		if at.Segment == 0 && err == nil {
			err = out.Encode(j.Task.Vectors[k])
		}
	}
	return err
}

// DecodeJob reads what Encode wrote. fetch returns the segments that it names, in that order.
func DecodeJob(r io.Reader, fetch func([]segment.ID) ([]*segment.Segment, error)) (*Job, error) {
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
	var segments []*segment.Segment
	if len(p.Segments) > 0 {
		var err error
		if segments, err = fetch(p.Segments); err != nil {
			return nil, err
		}
	}
	for _, at := range p.Places {
		var vector []float32
		if at.Segment > 0 {
			vector = segments[at.Segment-1].Row(int(at.Row))
		} else if err := in.Decode(&vector); err != nil {
			return nil, err
		}
		p.Job.Task.Vectors = append(p.Job.Task.Vectors, vector)
	}
	if p.HasServed && p.Job.Served == nil {
		p.Job.Served = []float32{}
	}
	job := &Job{
		Job: p.Job, Marker: p.Marker, IDs: p.IDs, Near: p.Near, Segments: segment.NewList(segments...),
		settings: settings, attrs: p.Attrs, clusters: p.Clusters, retention: p.Retention, starts: p.Starts,
	}
	job.Options = layout.Options(settings)
	job.Options.Method, job.Options.Unit = p.Marker.Event.Method, p.Job.Options.Unit
	return job, nil
}
