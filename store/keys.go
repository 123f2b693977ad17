package store

import (
	"encoding/binary"
	"slices"
)

// The key layout since format 2. Numbers are big-endian, so keys sort by them.
//
//	format                          the format's number, in decimal
//	position                        a Position, as JSON
//	config                          Commit.Config
//	h/<space>                       the space's head, as JSON
//	p/<space>/r<generation><index>  a record
//	p/<space>/b<version><index>     a piece of a snapshot's body
//	s/<space>                       the ids of the space's segments, as JSON; since format 3
//	o/<topic>/<seq><index>          a letter: its subject, a newline, its data
//	n/<name>                        a note, as JSON
//	x/<name>                        an attachment of an imported archive
const (
	formatKey        = "format"
	positionKey      = "position"
	configKey        = "config"
	flushKey         = "flush"     // only ever there for a moment
	importingKey     = "importing" // marks a store that is only partly there
	rebasingKey      = "rebasing"  // marks a store whose heads may still be of another log
	attachmentPrefix = "x/"
	notePrefix       = "n/"
	headPrefix       = "h/"
	partsPrefix      = "p/"
	outboxPrefix     = "o/"
	segmentsPrefix   = "s/"
	filePrefix       = "v/" // only in a backup: the id of a segment follows, and the value is its file

	recordKind = 'r'
	bodyKind   = 'b'
)

func numbered(prefix []byte, n uint64) []byte {
	return binary.BigEndian.AppendUint64(prefix[:len(prefix):len(prefix)], n)
}

func partPrefix(kind byte, space string, group uint64) []byte {
	return numbered(append([]byte(partsPrefix+space+"/"), kind), group)
}

// pointedTo reports whether a key under partsPrefix is part of its space.
func pointedTo(heads map[string]head, key []byte) bool {
	space, kind, group, index, ok := parsePart(key)
	h := heads[space]
	return ok && (kind == recordKind && group == h.Generation && index < h.Records || kind == bodyKind && slices.Contains(h.Bodies, group))
}

// parsePart takes apart a key under partsPrefix.
func parsePart(key []byte) (space string, kind byte, group, index uint64, ok bool) {
	end := len(key) - len("/r") - 16
	if end < len(partsPrefix) {
		return "", 0, 0, 0, false
	}
	return string(key[len(partsPrefix):end]), key[end+1], binary.BigEndian.Uint64(key[end+2:]), binary.BigEndian.Uint64(key[end+10:]), true
}
