package where

import (
	"iter"
	"slices"

	"github.com/embedd/embedd/internal/base/bitset"
)

// signatureBits is the length of a node's signature. A text of 100 bytes sets two fifths of them,
// so that a word of seven letters leaves one node in 100 to be read.
const signatureBits = 192

// signatures is a bit-sliced signature file: the index of one key for "contains". Each run of three
// bytes in a node's folded values sets one bit of its signature, and a node can contain a text only
// if it has all of that text's bits.
type signatures [signatureBits]bitset.Set

func newSignatures(key string, nodes Nodes, size int, slots iter.Seq2[int, int32]) *signatures {
	// Places come in no order, so whole signatures are collected first: that misses the cache once a node.
	byPlace, r := make([][signatureBits / 64]uint64, size), reader{nodes: nodes}
	for place, slot := range slots {
		r.read(key, slot)
		for _, v := range r.values {
			sign(byPlace[place][:], fold(v.text))
		}
	}
	s := new(signatures)
	for bit := range s {
		s[bit] = bitset.New(size)
	}
	for place := range byPlace {
		for bit := range bitset.Set(byPlace[place][:]).All() {
			s[bit].Add(place)
		}
	}
	return s
}

// sign adds the bits of a folded text to a signature.
func sign(signature bitset.Set, text string) {
	const golden = 0x9e3779b1 // 2³² over the golden ratio, for Knuth's multiplicative hash
	for k := 2; k < len(text); k++ {
		hash := (uint32(text[k-2])<<16 | uint32(text[k-1])<<8 | uint32(text[k])) * golden
		signature.Add(int(uint64(hash) * signatureBits >> 32))
	}
}

func (s *signatures) Bytes() int { return signatureBits * 8 * len(s[0]) }

func (s *signatures) Candidates(e Entry, most int) (set bitset.Set) {
	for bit := range e.signature.All() {
		if set == nil {
			set = slices.Clone(s[bit])
		}
		set.Keep(s[bit])
	}
	if set.Len() > most {
		return nil
	}
	return set
}

// sign adds the bits that a node must have to meet the condition.
func (c *condition) sign(signature bitset.Set) {
	if c.contains != nil {
		sign(signature, *c.contains)
	}
	for _, part := range c.all {
		part.sign(signature)
	}
}
