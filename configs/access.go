package configs

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/base/spelling"
)

// Access is a named token; docs/operations.md explains each key.
type Access struct {
	Name string
	// Token is the secret, or "file:" and the file that holds it.
	Token string
	// Right is "read" or "write".
	Right string
	// Spaces are those that it covers, where * is any text. Without any it covers all.
	Spaces []string
}

func readAccess(n *yaml.Node) (list []Access, err error) {
	err = eachItem(n, func(item *yaml.Node) error {
		a, err := readOneAccess(item)
		if err == nil && slices.ContainsFunc(list, func(other Access) bool { return other.Name == a.Name }) {
			return fmt.Errorf("two tokens have the name %q", a.Name)
		}
		list = append(list, a)
		return err
	})
	return list, err
}

// readOneAccess never repeats a value that may be a secret.
func readOneAccess(n *yaml.Node) (a Access, err error) {
	fields := map[string]*string{"name": &a.Name, "token": &a.Token, "right": &a.Right}
	err = each(n, func(key string, value *yaml.Node) (err error) {
		switch field := fields[key]; {
		case key == "spaces":
			a.Spaces, err = readSpacePatterns(value)
		case field == nil:
			err = fmt.Errorf("an entry of access takes the keys name, token, right and spaces%s", spelling.Nearest(key, []string{"name", "token", "right", "spaces"}))
		case value.Decode(field) != nil:
			err = fmt.Errorf("the key %q takes text", key)
		}
		return err
	})
	switch {
	case err != nil:
		return a, err
	case a.Name == "" || a.Token == "":
		return a, errors.New("an entry of access needs a name and a token")
	case api.CheckSpace(a.Name) != nil:
		return a, errors.New("the name of a token has 1 to 64 letters, digits, _ and -")
	case a.Right != "read" && a.Right != "write":
		return a, fmt.Errorf("the right of the token %q must be read or write", a.Name)
	}
	return a, nil
}

// readSpacePatterns refuses an empty list, which could mean all spaces or none.
func readSpacePatterns(n *yaml.Node) (patterns []string, err error) {
	if n.Decode((*texts)(&patterns)) != nil || len(patterns) == 0 {
		return nil, errors.New(`the key "spaces" takes a name or a list of names; leave it out to cover all spaces`)
	}
	for _, pattern := range patterns {
		if api.CheckSpace(strings.ReplaceAll(pattern, "*", "x")) != nil {
			return nil, fmt.Errorf("%.80q cannot match a space: use letters, digits, _ and -, and * for any text", pattern)
		}
	}
	if slices.Contains(patterns, "*") {
		return nil, nil
	}
	return patterns, nil
}
