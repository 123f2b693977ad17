package store

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"slices"
	"testing"

	"github.com/rs/zerolog"
)

// FuzzArchives checks that no change to an archive passes, and that one with a forged
// checksum does no harm to the reader.
func FuzzArchives(f *testing.F) {
	s, err := Open(f.TempDir(), zerolog.Nop())
	if err != nil {
		f.Fatal(err)
	}
	defer s.Close()
	var sound bytes.Buffer
	err = errors.Join(s.Commit(Commit{Position: Position{Seq: 7}, Config: []byte("{}")}), s.Update(Update{Letters: []Letter{{Topic: "t", Subject: "a"}}, Change: &Change{
		Space: "a", Records: slices.Values([][]byte{[]byte("record")}), Bodies: map[uint64][]byte{1: []byte("body")}, Keep: []uint64{1},
	}}))
	if _, _, failure := s.Export(&sound); err != nil || failure != nil {
		f.Fatal(err, failure)
	}
	for k := 0; k < sound.Len(); k += 13 {
		flipped := slices.Clone(sound.Bytes())
		flipped[k] ^= 0x40
		f.Add(flipped)
		f.Add(sound.Bytes()[:k])
	}
	f.Add(sound.Bytes())
	f.Fuzz(func(t *testing.T, file []byte) {
		if at, err := CheckArchive(bytes.NewReader(file)); (err == nil && at.Seq == 7) != bytes.Equal(file, sound.Bytes()) {
			t.Fatalf("got %v and %v", at, err)
		}
		contents := file[:max(0, len(file)-sha256.Size)]
		sum := sha256.Sum256(contents)
		if s.Import(bytes.NewReader(slices.Concat(contents, sum[:])), nil) == nil {
			for _, space := range s.Spaces() {
				for record, err := range s.Records(space) {
					if err == nil && len(record) == 0 {
						t.Fatal("an empty record passed")
					}
				}
			}
		}
	})
}
