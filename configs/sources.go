package configs

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"slices"

	"go.yaml.in/yaml/v3"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/base/spelling"
	"github.com/embedd/embedd/internal/mapping"
)

// Source makes events of the user's own messages; docs/sources.md explains each key.
type Source struct {
	Name, Subject, Space string
	// Stream is the one to read; "" is the one that holds the subject.
	Stream string
	// Create lets the daemon create a stream on an outside server.
	Create     bool
	TimeFormat string
	// Events has the templates, each a JSON object.
	Events []json.RawMessage
}

// eachItem visits those of a list. An error gets the line of its item, unless it has one.
func eachItem(n *yaml.Node, visit func(item *yaml.Node) error) error {
	n = cmp.Or(n.Alias, n)
	if n.Kind != yaml.SequenceNode && n.Tag != "!!null" {
		return errors.New("expected a list here, with a - before each item")
	}
	for _, item := range n.Content {
		if err := visit(item); errors.As(err, new(lineError)) {
			return err
		} else if err != nil {
			return lineError{item.Line, err}
		}
	}
	return nil
}

func readSources(n *yaml.Node) (sources []Source, err error) {
	err = eachItem(n, func(item *yaml.Node) error {
		s, err := readSource(item)
		if err == nil && slices.ContainsFunc(sources, func(other Source) bool { return other.Name == s.Name }) {
			return fmt.Errorf("two sources have the name %q", s.Name)
		}
		sources = append(sources, s)
		return err
	})
	return sources, err
}

var validSubject = regexp.MustCompile(`^(([^\s.*>]+|\*)\.)*([^\s.*>]+|\*|>)$`)

func readSource(n *yaml.Node) (Source, error) {
	s := Source{Space: api.DefaultSpace}
	texts := map[string]*string{"name": &s.Name, "subject": &s.Subject, "space": &s.Space, "stream": &s.Stream, "time_format": &s.TimeFormat}
	err := each(n, func(key string, value *yaml.Node) error {
		switch field := texts[key]; {
		case key == "events":
			return eachItem(value, s.readEvent)
		case key == "create":
			if value.Decode(&s.Create) != nil {
				return errors.New(`the key "create" takes true or false`)
			}
		case field == nil:
			return fmt.Errorf("a source has no key %q%s", key, spelling.Nearest(key, []string{"name", "subject", "space", "stream", "create", "time_format", "events"}))
		case value.Decode(field) != nil:
			return fmt.Errorf("the key %q takes text", key)
		}
		return nil
	})
	switch {
	case err != nil:
		return s, err
	case s.Name == "" || s.Subject == "" || len(s.Events) == 0:
		return s, errors.New("a source needs a name, a subject and events")
	case s.Create && s.Stream != "":
		return s, errors.New(`a source cannot have both "create" and "stream": the daemon names a stream that it creates`)
	case !validSubject.MatchString(s.Subject):
		return s, fmt.Errorf("%.100q is no valid subject: use words joined by dots, * for any one, and > at the end for the rest", s.Subject)
	}
	_, err = mapping.New(s.Events, s.TimeFormat)
	return s, cmp.Or(api.CheckSpace(s.Name), api.CheckSpace(s.Space), err)
}

func (s *Source) readEvent(n *yaml.Node) error {
	if err := checkQuotes(n); err != nil {
		return err
	}
	var fields map[string]any
	if n.Decode(&fields) != nil {
		return errors.New("an event must have fields, each once, as in {op: edge, source: …, target: …}")
	}
	text, err := json.Marshal(fields)
	if err != nil {
		return fmt.Errorf("the event has a value that JSON does not: %w", err)
	}
	s.Events = append(s.Events, text)
	_, err = mapping.New([]json.RawMessage{text}, "")
	return err
}

// checkQuotes finds a path without quotes, which YAML reads as a key without a value.
func checkQuotes(n *yaml.Node) error {
	if n.Kind == yaml.MappingNode && len(n.Content) == 2 && n.Content[1].Tag == "!!null" && n.Content[1].Value == "" {
		return lineError{n.Line, fmt.Errorf(`put the path in quotes, as in "{%s}"`, n.Content[0].Value)}
	}
	for _, inner := range n.Content {
		if err := checkQuotes(inner); err != nil {
			return err
		}
	}
	return nil
}
