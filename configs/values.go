package configs

import (
	"errors"
	"slices"
	"time"

	"github.com/dustin/go-humanize"
	"go.yaml.in/yaml/v3"

	"github.com/embedd/embedd/api"
)

// Limits bound what a deployment holds.
type Limits struct {
	Spaces       int
	Nodes, Edges int // per space
	// Memory bounds all spaces together. 0 means three quarters of what the machine has.
	Memory int64
}

// Tokens lists the tokens with each right. One that starts with "file:" names a file that holds it.
type Tokens struct{ Read, Write, Admin []string }

// Device says what solves.
type Device string

// The devices.
const (
	Auto = "auto" // a GPU where it pays
	CPU  = "cpu"
	GPU  = "gpu" // any that a driver offers, at any size
)

// Devices lists them.
var Devices = []string{Auto, CPU, GPU}

// UnmarshalYAML takes one of Devices.
func (d *Device) UnmarshalYAML(n *yaml.Node) error {
	if *d = Device(n.Value); !slices.Contains(Devices, n.Value) {
		return errors.New("auto, cpu or gpu")
	}
	return nil
}

// size reads a number of bytes, such as 512MB or 2GiB.
type size int64

func (s *size) UnmarshalYAML(n *yaml.Node) error {
	bytes, err := humanize.ParseBytes(n.Value)
	if *s = size(bytes); n.Value == "auto" {
		return nil
	} else if err != nil || *s < 0 {
		return errors.New("a size such as 512MB, or auto")
	}
	return nil
}

type duration time.Duration

func (d *duration) UnmarshalYAML(n *yaml.Node) error {
	if (*api.Duration)(d).UnmarshalJSON([]byte(n.Value)) != nil || *d < duration(100*time.Millisecond) {
		return errors.New("a duration such as 90s or 1h, of at least 100ms")
	}
	return nil
}

// texts reads a list, or one value.
type texts []string

func (t *texts) UnmarshalYAML(n *yaml.Node) error {
	if n.Kind == yaml.ScalarNode {
		*t = texts{n.Value}
	} else if n.Decode((*[]string)(t)) != nil {
		return errors.New("text, or a list of that")
	}
	return nil
}

type count int

func (c *count) UnmarshalYAML(n *yaml.Node) error {
	if n.Decode((*int)(c)) != nil || *c < 1 {
		return errors.New("a whole number from 1")
	}
	return nil
}
