package store

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/rs/zerolog"
)

// largeValues are what filledStore keeps in Badger's value log, each by its repeated word.
var largeValues = []string{"<record>", "<old body>", "<new body>", "<letter>"}

func repeated(word string) []byte { return bytes.Repeat([]byte(word), 2000) }

// filledStore returns a closed store with a table of several blocks, and a value log
// in which every value is in use.
func filledStore(t *testing.T) string {
	t.Helper()
	dir := t.TempDir()
	s := open(t, dir)
	small := slices.Repeat([][]byte{[]byte("a small record")}, 400)
	check(t, s.Commit(Commit{Position: Position{Seq: 1}}))
	check(t, s.Update(Update{
		Change: &Change{
			Space:   "a",
			Records: slices.Values(append(small, repeated("<record>"))),
			Bodies:  map[uint64][]byte{1: repeated("<old body>"), 2: repeated("<new body>")},
			Keep:    []uint64{1, 2},
		},
		Letters: []Letter{{Topic: "t", Seq: 1, Subject: "a", Data: repeated("<letter>")}},
	}))
	check(t, s.Close())
	return dir
}

func copyFolder(t *testing.T, dir string) string {
	t.Helper()
	copied := filepath.Join(t.TempDir(), "store")
	check(t, os.CopyFS(copied, os.DirFS(dir)))
	return copied
}

// largestFile returns the name and the content of the largest file that fits a pattern.
func largestFile(t *testing.T, dir, pattern string) (name string, content []byte) {
	t.Helper()
	paths, err := filepath.Glob(filepath.Join(dir, pattern))
	check(t, err)
	for _, path := range paths {
		data, err := os.ReadFile(path)
		check(t, err)
		if len(data) > len(content) {
			name = filepath.Base(path)
			content = data
		}
	}
	if name == "" {
		t.Fatalf("the store has no %s", pattern)
	}
	return name, content
}

// expectDamage opens a copy of a store in which a file has other content, or for nil is missing.
func expectDamage(t *testing.T, dir, name string, content []byte, how string) {
	t.Helper()
	dir = copyFolder(t, dir)
	check(t, os.Remove(filepath.Join(dir, name)))
	if content != nil {
		check(t, os.WriteFile(filepath.Join(dir, name), content, 0o600))
	}
	// A refused start must not turn the damage into something that the next one accepts.
	for attempt := range 2 {
		var logged bytes.Buffer
		s, err := Open(dir, zerolog.New(zerolog.SyncWriter(&logged)).Level(zerolog.ErrorLevel))
		if err == nil {
			check(t, s.Close())
			t.Fatalf("%s %s: attempt %d opened the store", name, how, attempt)
		}
		if !strings.Contains(err.Error(), "is damaged") || !strings.Contains(err.Error(), "restore a backup") || logged.Len() > 0 {
			t.Errorf("%s %s: got %v, and logged %s", name, how, err, &logged)
		}
	}
}

func flipped(content []byte, at int) []byte {
	content = slices.Clone(content)
	content[at] ^= 0x10
	return content
}

func TestATruncatedOrMissingFileIsRefusedWithTheRemedy(t *testing.T) {
	dir := filledStore(t)
	for _, pattern := range []string{"*.sst", "*.vlog"} {
		name, whole := largestFile(t, dir, pattern)
		for _, length := range []int{0, 3, 19, 20, 100, 4096, len(whole) / 2, len(whole) - 4, len(whole) - 1} {
			expectDamage(t, dir, name, whole[:length], fmt.Sprint("cut to ", length))
		}
		expectDamage(t, dir, name, nil, "missing")
	}
	expectDamage(t, dir, "MANIFEST", nil, "missing")
}

func TestAFlippedBitIsRefusedWithTheRemedy(t *testing.T) {
	dir := filledStore(t)
	name, whole := largestFile(t, dir, "*.sst")
	for _, at := range []int{0, 5000, len(whole) / 2, len(whole) - 40, len(whole) - 6, len(whole) - 1} {
		expectDamage(t, dir, name, flipped(whole, at), fmt.Sprint("altered at ", at))
	}
	// Badger itself reads through its newest value log, but not the older ones.
	older := copyFolder(t, dir)
	check(t, open(t, older).Close())
	for _, dir := range []string{dir, older} {
		name, whole = largestFile(t, dir, "*.vlog")
		for _, word := range largeValues {
			expectDamage(t, dir, name, flipped(whole, bytes.Index(whole, []byte(word))), "altered in "+word)
		}
	}
}

func TestWhatAKillLeavesIsNoDamage(t *testing.T) {
	dir := filledStore(t)
	_, table := largestFile(t, dir, "*.sst")
	valuesName, values := largestFile(t, dir, "*.vlog")
	_, manifest := largestFile(t, dir, "MANIFEST")
	for name, content := range map[string][]byte{
		"000008.sst": {},                   // created
		"000009.sst": table[:len(table)/2], // half written
		valuesName:   slices.Concat(values, values[20:1000], make([]byte, 4096)),
		"MANIFEST":   append(manifest, 0, 0, 0), // the start of a change
	} {
		check(t, os.WriteFile(filepath.Join(dir, name), content, 0o600))
	}
	body, err := open(t, dir).Body("a", 1)
	if err != nil || !bytes.Equal(body, repeated("<old body>")) {
		t.Errorf("got %d bytes, and %v", len(body), err)
	}
}
