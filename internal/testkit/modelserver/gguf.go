package modelserver

import (
	"encoding/binary"
	"math/rand/v2"
	"strings"
)

// TinyLength is that of the vectors of TinyBERT.
const TinyLength = 64

// TinyBERT returns a GGUF file for llama.cpp: one layer with random weights, which knows some words in lower
// case and takes 512 tokens. A text's vector is close to the mean of those of its words.
func TinyBERT(words []string) []byte {
	const width, inner, positions = TinyLength, 2 * TinyLength, 512
	tokens := []string{"[PAD]", "[UNK]", "[CLS]", "[SEP]", "[MASK]"}
	for _, word := range words {
		tokens = append(tokens, "▁"+word)
	}
	g := gguf{random: rand.New(rand.NewPCG(1, 2))}
	g.set("general.architecture", "bert")
	g.set("bert.block_count", 1)
	g.set("bert.context_length", positions)
	g.set("bert.embedding_length", width)
	g.set("bert.feed_forward_length", inner)
	g.set("bert.attention.head_count", 2)
	g.set("bert.attention.layer_norm_epsilon", float32(1e-12))
	g.set("bert.attention.causal", false)
	g.set("tokenizer.ggml.model", "bert")
	g.set("tokenizer.ggml.tokens", tokens)
	g.set("tokenizer.ggml.token_type_count", 2)
	for id, kind := range []string{"padding", "unknown", "bos", "seperator", "mask"} { //nolint:misspell // the format's own spelling
		g.set("tokenizer.ggml."+kind+"_token_id", id)
	}
	g.tensor("token_embd.weight", 0, 1, width, len(tokens))
	g.tensor("token_types.weight", 0, 0.02, width, 2)
	g.tensor("position_embd.weight", 0, 0.02, width, positions)
	for _, norm := range []string{"token_embd_norm", "blk.0.attn_output_norm", "blk.0.layer_output_norm"} {
		g.tensor(norm+".weight", 1, 0, width)
		g.tensor(norm+".bias", 0, 0, width)
	}
	linear := func(name string, in, out int) {
		g.tensor("blk.0."+name+".weight", 0, 0.02, in, out)
		g.tensor("blk.0."+name+".bias", 0, 0, out)
	}
	for name := range strings.FieldsSeq("attn_q attn_k attn_v attn_output") {
		linear(name, width, width)
	}
	linear("ffn_up", width, inner)
	linear("ffn_down", inner, width)
	return g.file()
}

// gguf gathers the sections of a file of version 3.
type gguf struct {
	random               *rand.Rand
	keyCount, tableCount uint64
	keys, table, data    []byte
}

// put appends values of a fixed size, and strings after their lengths.
func put(to []byte, values ...any) []byte {
	for _, v := range values {
		if text, ok := v.(string); ok {
			to = append(put(to, uint64(len(text))), text...)
		} else {
			to, _ = binary.Append(to, binary.LittleEndian, v) // its size is fixed
		}
	}
	return to
}

func (g *gguf) set(key string, value any) {
	const asUint32, asFloat32, asBool, asString, asArray uint32 = 4, 6, 7, 8, 9
	g.keyCount++
	switch v := value.(type) {
	case int:
		g.keys = put(g.keys, key, asUint32, uint32(v))
	case float32:
		g.keys = put(g.keys, key, asFloat32, v)
	case bool:
		g.keys = put(g.keys, key, asBool, v)
	case string:
		g.keys = put(g.keys, key, asString, v)
	case []string:
		g.keys = put(g.keys, key, asArray, asString, uint64(len(v)))
		for _, text := range v {
			g.keys = put(g.keys, text)
		}
	}
}

// tensor adds one of normally distributed float32. Its size must be a multiple of the file's alignment.
func (g *gguf) tensor(name string, mean, deviation float64, shape ...int) {
	g.tableCount++
	g.table = put(g.table, name, uint32(len(shape)))
	count := 1
	for _, size := range shape {
		g.table, count = put(g.table, uint64(size)), count*size
	}
	g.table = put(g.table, uint32(0), uint64(len(g.data))) // the type and the offset
	for range count {
		g.data = put(g.data, float32(mean+deviation*g.random.NormFloat64()))
	}
}

func (g *gguf) file() []byte {
	const alignment = 32
	head := put([]byte("GGUF"), uint32(3), g.tableCount, g.keyCount, g.keys, g.table)
	return put(head, make([]byte, -len(head)&(alignment-1)), g.data)
}
