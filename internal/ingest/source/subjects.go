package source

import (
	"cmp"
	"context"
	"regexp"
	"slices"
	"strings"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go/jetstream"
)

// subjects is a set of them, as patterns that may have wildcards.
type subjects []string

func (s subjects) String() string { return cmp.Or(strings.Join(s, ", "), "nothing") }

// cover reports whether one of the patterns matches all that another does.
func (s subjects) cover(pattern string) bool {
	return slices.ContainsFunc(s, func(have string) bool { return server.SubjectMatchesFilter(pattern, have) })
}

// outside returns the patterns that match more than another does.
func (s subjects) outside(pattern string) subjects {
	return slices.DeleteFunc(slices.Clone(s), func(have string) bool { return server.SubjectMatchesFilter(have, pattern) })
}

// matching returns the part that a filter matches. An empty filter matches all.
func (s subjects) matching(filter string) (part subjects) {
	for _, pattern := range s {
		if server.SubjectsCollide(pattern, cmp.Or(filter, ">")) {
			part = append(part, intersect(pattern, cmp.Or(filter, ">")))
		}
	}
	return part
}

// intersect returns the pattern of what two overlapping ones both match.
func intersect(a, b string) string {
	if a == ">" || b == "" {
		return b
	} else if b == ">" {
		return a
	}
	token, restOfA, _ := strings.Cut(a, ".")
	other, restOfB, _ := strings.Cut(b, ".")
	if token == "*" {
		token = other
	}
	return strings.TrimSuffix(token+"."+intersect(restOfA, restOfB), ".")
}

// These match where a transform's destination computes one token, and from where on it may compute several.
var (
	computedToken  = regexp.MustCompile(`(?i){{ *(partition|random)[^}]*}}`)
	computedTokens = regexp.MustCompile(`(?i){{ *(split|slice|left|right).*`)
)

// transformed returns what a transform makes of the part that it matches, or a wider pattern.
func (s subjects) transformed(t jetstream.SubjectTransformConfig) subjects {
	const anyToken, anyTokens = "\x01", "\x02" // a destination cannot have wildcards of its own
	destination := computedToken.ReplaceAllString(t.Destination, anyToken)
	if destination = computedTokens.ReplaceAllString(destination, anyTokens); strings.HasSuffix(t.Destination, ">") && !strings.HasSuffix(destination, ">") {
		destination += ".>"
	}
	part := s.matching(t.Source)
	transform, err := server.NewSubjectTransform(t.Source, destination)
	if err != nil {
		return subjects{">"}
	} else if transform == nil { // it only filters
		return part
	}
	for k, pattern := range part {
		part[k] = strings.ReplaceAll(transform.TransformSubject(pattern), anyToken, "*")
		if start, _, found := strings.Cut(part[k], anyTokens); found {
			part[k] = start + ">"
		}
	}
	return part
}

// storedAs returns the subjects under which a stream stores what it gets on these.
func (s subjects) storedAs(c jetstream.StreamConfig) subjects {
	if t := c.SubjectTransform; t != nil {
		return append(s.outside(cmp.Or(t.Source, ">")), s.transformed(*t)...)
	}
	return s
}

// intake returns the subjects on which a stream gets messages, from publishers and from the streams that
// it copies. It follows copies of copies for some steps, and takes a stream that it cannot see to have any subject.
func (s *source) intake(ctx context.Context, c jetstream.StreamConfig, steps int) subjects {
	all := subjects(slices.Clone(c.Subjects))
	origins := c.Sources
	if c.Mirror != nil {
		origins = []*jetstream.StreamSource{c.Mirror}
	}
	for _, origin := range origins {
		has := subjects{">"}
		if origin.External == nil && steps > 0 {
			if info, err := s.describe(ctx, origin.Name); err == nil {
				has = s.intake(ctx, info.Config, steps-1).storedAs(info.Config)
			}
		}
		if len(origin.SubjectTransforms) == 0 {
			all = append(all, has.matching(origin.FilterSubject)...)
		}
		for _, t := range origin.SubjectTransforms {
			all = append(all, has.transformed(t)...)
		}
	}
	return all
}
